"""Reading roads and building their network, at growing sizes; and reading a table of trips."""

from __future__ import annotations

import json
import sqlite3
import struct
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from lib.checkout import import_plugin

import_plugin()

from bench import Bench, header, row, timed  # noqa: E402
from osgeo import ogr, osr  # noqa: E402

EDGES = (100_000, 300_000, 1_000_000, 3_000_000)
PEOPLE, SITES = 20_000, 500


def write_grid(path: Path, edges: int) -> None:
    """A jittered grid in degrees, tagged like OpenStreetMap, a fifth missing, in random order."""
    rng, side = np.random.default_rng(0), int((edges / 1.6) ** 0.5) + 3
    corner = np.indices((side, side)).transpose(1, 2, 0) + rng.uniform(-0.3, 0.3, (side, side, 2))
    corner = (10, 50) + corner * (0.0014, 0.0009)
    pairs = (corner[:-1], corner[1:]), (corner[:, :-1], corner[:, 1:])
    ends = np.concatenate([np.concatenate(pair, axis=2).reshape(-1, 4) for pair in pairs])
    ends = ends[rng.permutation(len(ends))[:edges]]
    kinds = rng.choice(["residential", "tertiary", "primary"], edges, p=[0.8, 0.15, 0.05])
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(4326)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer("roads", crs, ogr.wkbLineString, ["SPATIAL_INDEX=NO"])
    for name in ("highway", "oneway"):
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTString))
    del layer, dataset
    # GDAL's Python bindings would take minutes to write the rows.
    lead = b"GP" + struct.pack("<BBiBII", 0, 1, 4326, 1, 2, 2)
    rows = zip(
        (lead + line for line in ends.view("V32").ravel().tolist()),
        kinds.tolist(),
        ("yes" if chance < 0.1 else None for chance in rng.random(edges).tolist()),
    )
    with closing(sqlite3.connect(path)) as database, database:
        database.executemany("INSERT INTO roads (geom, highway, oneway) VALUES (?, ?, ?)", rows)
        box = (*corner.min(axis=(0, 1)), *corner.max(axis=(0, 1)))
        database.execute("UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", box)


def in_fresh_process(*arguments: Any) -> list[float]:
    """So that each has a peak of memory of its own."""
    command = [sys.executable, __file__, *map(str, arguments)]
    return list(json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL)))


def roads(bench: Bench) -> None:
    header(
        "Reading roads and building their network",
        *("roads", "lines", "read, s", "build, s", "attach 200,000 points, s"),
        *("longest wait for Cancel, s", "peak GB"),
    )
    names = ("porto_alegre.gpkg", "porto_alegre.osm.pbf", "us_highways.gpkg", "new_york.gpkg")
    files = [(name, bench.data / "roads" / name) for name in names]
    for edges in EDGES:
        files.append(("generated", bench.scratch / f"grid_{edges}.gpkg"))
        write_grid(files[-1][1], edges)
    for name, path in files:
        lines, *figures = in_fresh_process("roads", path, bench.threads)
        row(name, f"{lines:,}", *(f"{figure:.2f}" for figure in figures))


def tables(bench: Bench) -> None:
    header("Reading a table of trips", "rows", "seconds", "longest wait for Cancel, s", "peak GB")
    path, rng = bench.scratch / "trips.csv", np.random.default_rng(0)
    with path.open("w") as file:
        file.write("from_id,to_id,travel_time\n")
        for person in range(PEOPLE):
            minutes = enumerate(rng.uniform(1, 90, SITES).tolist())
            file.writelines(f"{person:09},site {site},{cost:.2f}\n" for site, cost in minutes)
    trips, *figures = in_fresh_process("table", path, bench.threads)
    row(f"{trips:,}", *(f"{figure:.2f}" for figure in figures))


def _measure(kind: str, path: str, threads: str) -> list[float]:
    from pyproj import CRS
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    from facility_networks.algorithms import Mode, Travel
    from facility_networks.algorithms.geometry.plane import Plane
    from facility_networks.algorithms.geometry.projection import footprint
    from facility_networks.algorithms.runtime.progress import Monitor
    from facility_networks.algorithms.runtime.threads import Pool
    from facility_networks.algorithms.travel.roads.model import road_model
    from facility_networks.processing_provider.locations import RESOURCES
    from facility_networks.processing_provider.reading.matrix import read_matrix
    from facility_networks.processing_provider.reading.roads import read_roads
    from facility_networks.processing_provider.reading.vectors import read_points
    from facility_networks.processing_provider.run import Run
    from facility_networks.processing_provider.tools.optimal_facilities import OptimalFacilities

    checks: list[float] = []

    def is_cancelled(*_: Any) -> bool:
        checks.append(time.perf_counter())
        return False

    class Watch(QgsProcessingFeedback):
        isCanceled = is_cancelled

    algorithm, monitor = OptimalFacilities().create(), Monitor(is_cancelled)

    def run_with(**parameters: Any) -> Run:
        return Run(algorithm, parameters, QgsProcessingContext(), Watch())

    def on_roads(source: str) -> list[float]:
        found, read_seconds = timed(read_roads, run_with(ROADS=source), Mode.DRIVING)
        xy, crs = found.lines.xy, CRS(found.lines.crs)
        plane = Plane.fitted(crs, footprint(xy, crs, source), None, monitor)
        way, build_seconds = timed(road_model, Travel(found), plane, Pool(int(threads)), monitor)
        rng = np.random.default_rng(0)
        homes = rng.choice(way.network.xy, 200_000) + rng.normal(0, 0.1, (200_000, 2))
        return [len(found.lines.feature), read_seconds, build_seconds, timed(way.people, homes)[1]]

    if kind == "roads":
        on_roads(f"{RESOURCES}/sample/streets.gpkg")  # loads the kernels
        checks[:] = [time.perf_counter()]
        figures = on_roads(path)
    else:
        run = run_with(
            MATRIX=path,
            POPULATION=_named_points([f"{k:09}" for k in range(PEOPLE)]),
            CANDIDATES=_named_points([f"site {k}" for k in range(SITES)]),
        )
        layers = read_points(run, "POPULATION"), None, read_points(run, "CANDIDATES")
        matrix, seconds = timed(read_matrix, run, *layers)
        figures = [len(matrix.cost), seconds]
    # getrusage's figure would include the parent's memory at the fork.
    peak_gb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return [*figures, float(np.diff([*checks, time.perf_counter()]).max()), peak_gb]


def _named_points(names: list[str]) -> Any:
    from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

    layer = QgsVectorLayer("Point?crs=EPSG:4326&field=id:string", "points", "memory")
    features = [QgsFeature(layer.fields()) for _ in names]
    for feature, name in zip(features, names):
        feature.setGeometry(QgsGeometry.fromWkt("POINT(10 50)"))
        feature.setAttributes([name])
    layer.dataProvider().addFeatures(features)
    return layer


SUITES = (roads, tables)

if __name__ == "__main__":
    from lib.maps import start_qgis

    application = start_qgis()
    print(json.dumps(_measure(*sys.argv[1:])))
