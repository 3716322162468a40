"""The trip raster over a friction surface, beside GRASS's `r.cost -k`."""

from __future__ import annotations

import math
import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from bench import Bench, header, row, timed
from in_qgis import measured, new_profile
from osgeo import gdal, ogr, osr
from scipy import ndimage

from facility_networks.algorithms import Friction, Points, Raster, Study, Travel
from facility_networks.algorithms.population.scene import build_scene
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.service.trip_grid import trip_grid
from facility_networks.algorithms.travel.choose import model_for
from facility_networks.algorithms.travel.model import TripGrid

CELL_M, CORNER, UTM = 100.0, (250_000.0, 1_800_000.0), "EPSG:32628"
CELLS_BETWEEN_ROADS = 167
# Only r.cost itself is timed. With 4 GB it keeps all of its grid in memory.
GRASS = """set -e
r.in.gdal -o input="$1" output=friction --quiet
g.region raster=friction
for run in $(seq "$4"); do
    command time -f "took %e" r.cost -k input=friction output=trips start_coordinates="$2" \
        memory=4000 --quiet --overwrite
done
r.out.gdal -cf input=trips output="$3" type=Float32 --quiet --overwrite
"""


def _raster(path: Path) -> Raster:
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray()
    values[values < 0] = np.nan
    return Raster(values, dataset.GetGeoTransform(), dataset.GetProjection())


def _write(path: Path, values: np.ndarray, cell_m: float) -> Path:
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), *values.shape[::-1], 1, gdal.GDT_Float32
    )
    reference = osr.SpatialReference()
    reference.SetFromUserInput(UTM)
    dataset.SetGeoTransform((CORNER[0], cell_m, 0, CORNER[1], 0, -cell_m))
    dataset.SetProjection(reference.ExportToWkt())
    dataset.GetRasterBand(1).WriteArray(values)
    return path


def _senegal(bench: Bench) -> tuple[Path, Path, str]:
    folder = bench.data / "terrain" / "senegal"
    hospitals = str(bench.scratch / "hospitals.gpkg")
    where = "country = 'Senegal' AND type9 LIKE '%hospital%'"
    gdal.VectorTranslate(hospitals, str(folder / "facilities.gpkg"), where=where)
    return folder / "friction.tif", folder / "population.tif", hospitals


def generated(bench: Bench, side: int = 5000, sites: int = 100) -> tuple[Path, Path, str]:
    """Rough country with a net of fast roads, people on a grid of 1 km, and some sites."""
    generator = np.random.default_rng(0)
    hills = ndimage.gaussian_filter(generator.normal(0, 4, (side // 10, side // 10)), 2)
    friction = np.kron(0.015 * np.exp(hills), np.ones((10, 10))).astype(np.float32)
    friction *= 0.8 + 0.4 * generator.random((side, side), np.float32)
    roads = math.ceil(side / CELLS_BETWEEN_ROADS)
    friction[generator.integers(0, side, roads)] = 0.001
    friction[:, generator.integers(0, side, roads)] = 0.001
    xy = CORNER + generator.uniform(0, side * CELL_M, (sites, 2)) * [1, -1]
    table, layer = bench.scratch / "sites.csv", str(bench.scratch / "sites.gpkg")
    table.write_text("id,WKT\n" + "".join(f"{k},POINT({x} {y})\n" for k, (x, y) in enumerate(xy)))
    gdal.VectorTranslate(layer, str(table), dstSRS=UTM, reproject=False, geometryType="POINT")
    return (
        _write(bench.scratch / "friction.tif", friction, CELL_M),
        _write(bench.scratch / "people.tif", generator.lognormal(3, 1, hills.shape), 10 * CELL_M),
        layer,
    )


def _ours(friction: Raster, people: Raster, sites: Points, runs: int) -> tuple[TripGrid, float]:
    """From the friction's values to the raster's, on one thread."""
    quiet = Monitor(lambda _: None)
    scene = build_scene(Study(people), quiet)
    xy, outline = scene.plane.points(sites), scene.outline

    def work() -> TripGrid:
        way = model_for(
            Travel(friction=Friction(friction)), scene.plane, outline.xy, Pool(1), quiet
        )
        return trip_grid(scene, way, way.sites(xy), quiet)

    seconds = [timed(work)[1] for _ in range(runs - 1)]
    grid, last = timed(work)
    return grid, float(np.median([*seconds, last]))


def _grass(bench: Bench, friction: Path, sites: Points, runs: int) -> tuple[Raster, float]:
    home, trips = tempfile.mkdtemp(dir=bench.scratch), bench.scratch / "r_cost.tif"
    given = [str(friction), ",".join(map(str, sites.xy.ravel())), str(trips), str(runs)]
    done = subprocess.run(
        ["grass", "--tmp-location", str(friction), "--exec", "bash", "-c", GRASS, "-", *given],
        env={**os.environ, "HOME": home},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds = [float(took) for took in re.findall(r"took ([\d.]+)", done.stderr)]
    return _raster(trips), float(np.median(seconds))


def surfaces(bench: Bench) -> None:
    columns = ("cells", "ours", "`r.cost -k`", "times as fast", "largest difference")
    header("The trip raster over friction", "surface", *columns, "whole run", "its memory")
    profile = new_profile(bench)
    for name, make, runs in (("Senegal", _senegal, 5), ("generated", generated, 1)):
        friction_file, people_file, sites_file = make(bench)
        friction, dataset = _raster(friction_file), ogr.Open(sites_file)
        xy = np.array([site.geometry().GetPoint_2D() for site in dataset.GetLayer(0)])
        sites = Points(xy, friction.crs)
        grid, seconds = _ours(friction, _raster(people_file), sites, runs)
        theirs, their_seconds = _grass(bench, friction_file, sites, runs)
        # r.cost counts in cells, and takes a cell in degrees to be square.
        difference = "–"
        if name == "generated":
            is_far = grid.values > 10
            ratio = grid.values[is_far] / (CELL_M * theirs.values[is_far])
            difference = f"{np.abs(ratio - 1).max():.2%}"
        wanted = dict.fromkeys(("ISOCHRONES", "CELLS", "REPORT"), "TEMPORARY_OUTPUT")
        layers = {"FRICTION": friction_file, "RASTER": people_file, "FACILITIES": sites_file}
        whole, gigabytes = measured(profile, "access", **layers, **wanted)
        row(
            name,
            f"{friction.values.size:,}",
            f"{seconds:.2f} s",
            f"{their_seconds:.2f} s",
            f"{their_seconds / seconds:.1f}",
            difference,
            f"{whole:.1f} s",
            f"{gigabytes:.2f} GB",
        )


SUITES = (surfaces,)
