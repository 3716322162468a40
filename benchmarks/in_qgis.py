"""Whole runs in QGIS: against Heatmap, at ten times the usual size, and the wait to start."""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, header, row, timed
from lib import maps
from lib.checkout import ROOT
from lib.profile import Profile
from osgeo import gdal, osr

from facility_networks.algorithms import Effort

TOWNS = f"{ROOT}/resources/sample/us_towns.gpkg|layername=towns"


def new_profile(bench: Bench) -> Profile:
    return Profile(Path(tempfile.mkdtemp(dir=bench.scratch)))


def measured(profile: Profile, algorithm: str, **parameters: Any) -> tuple[float, float]:
    """Seconds and peak GB of one qgis_process run."""
    command = profile.command(algorithm, **{"OUTPUT": "TEMPORARY_OUTPUT", **parameters})
    start = time.perf_counter()
    # GNU time, because a child's own figure would include this process's memory at the fork.
    done = subprocess.run(
        ["time", "-f", "%M", *command], env=profile.environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start, int(done.stderr.split()[-1]) * 1024 / 1e9


def density(bench: Bench) -> None:
    from qgis.core import QgsApplication

    from facility_networks.processing_provider.provider import Provider

    header("Density of the block groups", "timed", "Smooth Density", "Heatmap")
    source = str(bench.scratch / "albers.gpkg")
    gdal.VectorTranslate(
        source, str(bench.data / "us/blockgroups_2000.gpkg"), dstSRS="EPSG:5070", reproject=True
    )
    # A quartic kernel of this radius has the variance of a Gaussian of 20 km.
    jobs = {
        "facilitynetworks:smoothdensity": {
            "POPULATION": source,
            "FIELD": "population",
            "WIDTH_KM": 20,
            "CELL_KM": 4,
        },
        "qgis:heatmapkerneldensityestimation": {
            "INPUT": source,
            "WEIGHT_FIELD": "population",
            "RADIUS": 56_569,
            "PIXEL_SIZE": 4000,
        },
    }
    application, provider, profile = maps.start_qgis(), Provider(), new_profile(bench)
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    import processing
    from processing.core.Processing import Processing

    Processing.initialize()
    provider.register()
    inside = [
        [timed(processing.run, name, {**job, "OUTPUT": "TEMPORARY_OUTPUT"})[1] for _ in range(4)]
        for name, job in jobs.items()
    ]
    row(
        "layer to raster, in a running QGIS", *(f"{np.median(times[1:]):.2f} s" for times in inside)
    )
    whole = [[measured(profile, name, **job)[0] for _ in range(4)] for name, job in jobs.items()]
    row("the whole `qgis_process` run", *(f"{np.median(times[1:]):.2f} s" for times in whole))
    # Not now: it takes GDAL's drivers with it, and another suite may follow.
    atexit.register(application.exitQgis)


def _points_file(bench: Bench, name: str, count: int) -> str:
    """Block groups drawn at random, each moved by up to a few kilometres."""
    path, source = bench.scratch / f"{name}.gpkg", bench.data / "us/blockgroups_2000.gpkg"
    copies = " UNION ALL ".join(["SELECT 1"] * (1 + count // 206_960))
    moved = (
        "MakePoint(ST_MinX(GEOMETRY) + random() / 3e20, ST_MinY(GEOMETRY) + random() / 3e20, 4269)"
    )
    order = "ORDER BY random()" if count < 206_960 else ""
    query = f"SELECT AsGPB({moved}) AS geom, population FROM blockgroups, ({copies})"
    query += f" {order} LIMIT {count}"
    options = {
        "dstSRS": "EPSG:4269",
        "reproject": False,
        "geometryType": "POINT",
        "layerCreationOptions": ["SPATIAL_INDEX=NO"],
    }
    gdal.VectorTranslate(str(path), str(source), SQLStatement=query, layerName=name, **options)
    return str(path)


def _huge_raster(bench: Bench) -> tuple[str, float]:
    """20,000 by 20,000 cells, all populated, and their total."""
    path, crs = str(bench.scratch / "huge.tif"), osr.SpatialReference()
    crs.ImportFromEPSG(3035)
    dataset = gdal.GetDriverByName("GTiff").Create(
        path, 20_000, 20_000, 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE", "ZLEVEL=1", "TILED=YES"]
    )
    dataset.SetGeoTransform((3.8e6, 50, 0, 3.6e6, 0, -50))
    dataset.SetProjection(crs.ExportToWkt())
    strip = np.tile(1 + np.arange(20_000) % 7000 // 700, (1000, 1)).astype(np.float32)
    for top in range(0, 20_000, 1000):
        dataset.GetRasterBand(1).WriteArray(strip, 0, top)
    return path, 20 * strip.sum(dtype=float)


def scale(bench: Bench) -> None:
    header("Scale, as whole `qgis_process` runs", "job", "time", "peak memory")
    profile, us = new_profile(bench), bench.data / "us/people_per_cell_2000.tif"
    groups = {"POPULATION": bench.data / "us/blockgroups_2000.gpkg", "FIELD": "population"}

    def job(label: str, algorithm: str, **parameters: Any) -> None:
        seconds, gigabytes = measured(profile, algorithm, **parameters)
        row(label, f"{seconds:.1f} s", f"{gigabytes:.2f} GB")

    measured(profile, "optimalfacilities", RASTER=us, EFFORT=0)
    job(
        "Smooth Density, 8 million points",
        "smoothdensity",
        POPULATION=_points_file(bench, "many", 8_000_000),
        FIELD="population",
        WIDTH_KM=20,
        CELL_KM=4,
    )
    huge, total = _huge_raster(bench)
    found = profile.run("smoothdensity", RASTER=huge, OUTPUT="TEMPORARY_OUTPUT")["TOTAL_POPULATION"]
    job(
        f"20 facilities on 400 million cells (total off by {abs(found / total - 1):.0e})",
        "optimalfacilities",
        RASTER=huge,
    )
    job("p = 5000", "optimalfacilities", RASTER=us, COUNT=5000)
    job("p = 50,000", "optimalfacilities", RASTER=us, COUNT=50_000)
    job(
        "p = 500 of 20,000 candidates, 206,960 points",
        "optimalfacilities",
        **groups,
        COUNT=500,
        CANDIDATES=_points_file(bench, "sites", 20_000),
    )
    job(
        "p = 40 with a capacity 2% above the mean",
        "optimalfacilities",
        RASTER=us,
        COUNT=40,
        CAPACITY=7_129_378,
        CELLS="TEMPORARY_OUTPUT",
    )


def large_networks(bench: Bench) -> None:
    header("Large networks, as whole `qgis_process` runs", "job", "time", "peak memory")
    profile, nodes = new_profile(bench), bench.scratch / "nodes.gpkg"
    measured(profile, "optimalnetwork", FACILITIES=bench.data / "us/facilities_200.gpkg", EFFORT=0)
    for count, effort in ((200, Effort.STANDARD), (2000, Effort.STANDARD), (5000, Effort.QUICK)):
        profile.run(
            "optimalfacilities",
            RASTER=bench.data / "us/people_per_cell_2000.tif",
            COUNT=count,
            EFFORT=0,
            OUTPUT=nodes,
        )
        seconds, gigabytes = measured(
            profile, "optimalnetwork", FACILITIES=nodes, EFFORT=int(effort)
        )
        row(
            f"{count:,} nodes, δ = 0, {effort.name.lower()}",
            f"{seconds:.1f} s",
            f"{gigabytes:.2f} GB",
        )


def waiting(bench: Bench) -> None:
    header("Waiting, beyond QGIS's own start", "algorithm", "first run, empty cache", "later runs")
    profile, few = new_profile(bench), f"{TOWNS}|subset=state = 'NE'"
    small = {"POPULATION": few, "FIELD": "population"}
    states = f"{TOWNS.replace('=towns', '=states')}|subset=name LIKE 'N%'"
    hubs = f"{few} AND population > 9000"
    jobs: dict[str, dict[str, Any]] = {
        "smoothdensity": small,
        "optimalfacilities": {**small, "COUNT": 10},
        "facilitycount": {**small, "TARGET_MEAN_KM": 20},
        "optimalnetwork": {"FACILITIES": hubs},
        "voronoidensityfit": {**small, "FACILITIES": hubs},
        "powercartogram": {"POPULATION": states},
        "exponenttest": {**small, "FACILITIES": hubs},
    }
    measured(profile, "smoothdensity", **small)
    for algorithm, parameters in jobs.items():
        profile.environment["NUMBA_CACHE_DIR"] = str(bench.scratch / algorithm)
        times = [
            measured(profile, algorithm, **parameters)[0]
            - measured(profile, "native:centroids", INPUT=few)[0]
            for _ in range(4)
        ]
        row(algorithm, f"{times[0]:.1f} s", f"{np.median(times[1:]):.2f} s")


SUITES = (scale, large_networks, waiting, density)
