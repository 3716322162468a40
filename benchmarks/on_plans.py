"""Plans by road, across country and on the globe, as whole qgis_process runs on real data."""

from __future__ import annotations

import json
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, header, row
from in_qgis import TOWNS, measured, new_profile
from on_surfaces import generated
from osgeo import gdal, ogr
from pyproj import Geod
from scipy.spatial import cKDTree

HOSPITALS = "country = 'Senegal' AND type9 LIKE '%ospital%'"
OTHERS = "country = 'Senegal' AND type9 NOT LIKE '%ospital%'"


class _Runner:
    """Times are beyond QGIS's own start, with the kernels compiled."""

    def __init__(self, bench: Bench, title: str) -> None:
        header(title, "job", "reference", "result", "bound and gap", "time", "peak memory")
        self.bench, self.profile = bench, new_profile(bench)
        self.profile.run("compile")
        self.start = min(
            measured(self.profile, "native:centroids", INPUT=TOWNS)[0] for _ in range(2)
        )

    def run(self, **job: Any) -> tuple[dict[str, Any], float, float]:
        outputs = {name: self.bench.scratch / f"{name}.gpkg" for name in ("OUTPUT", "CELLS")}
        command = self.profile.command(
            "optimalfacilities", THREADS=self.bench.threads, **outputs, **job
        )
        began = time.perf_counter()
        done = subprocess.run(
            ["time", "-f", "%M", *command],
            env=self.profile.environment,
            capture_output=True,
            text=True,
        )
        seconds = time.perf_counter() - began - self.start
        if done.returncode:
            raise RuntimeError(done.stderr)
        return (
            json.loads(done.stdout)["results"],
            seconds,
            int(done.stderr.split()[-1]) * 1024 / 1e9,
        )

    def row(self, label: str, reference: float | None, figure: str, **job: Any) -> float:
        results, seconds, gigabytes = self.run(**job)
        value, proof = results[figure], ""
        if job.get("PROVE"):
            proof = f"{results['BOUND']:.6g}, {results['GAP_PERCENT']:.3f}%"
        against = f" ({value / reference - 1:+.3%})" if reference else ""
        row(
            label,
            reference or "",
            f"{value:.6g}{against}",
            proof,
            f"{seconds:.1f} s",
            f"{gigabytes:.2f} GB",
        )
        return seconds


def porto_alegre(bench: Bench) -> None:
    """The references give each road the speed of its class, with no speed limits or delays."""
    source, roads = bench.data / "roads/porto_alegre.gpkg", bench.scratch / "classes.gpkg"
    fields = ["highway", "oneway", "access", "junction"]
    gdal.VectorTranslate(str(roads), str(source), layers=["roads"], selectFields=fields)
    runner, people = (
        _Runner(bench, "Porto Alegre, mean minutes by car"),
        f"{source}|layername=population",
    )
    travel = bench.scratch / "classes.json"
    runner.profile.run("describetravel", ROADS=roads, JOIN_M=0, JUNCTION_DELAYS=0, OUTPUT=travel)
    job = {"POPULATION": people, "FIELD": "population", "TRAVEL": travel, "CRS": "EPSG:31982"}
    for label, sites, references in (
        ("hexagon centres", {"CANDIDATES": people}, {10: 3.26460, 40: 2.02222}),
        ("anywhere on the roads", {}, {10: 3.04270, 40: 1.84185}),
    ):
        for count, reference in references.items():
            for proof in ({}, {"PROVE": 1}):
                runner.row(
                    f"{label}, p = {count}",
                    reference,
                    "MEAN_MINUTES",
                    COUNT=count,
                    **job,
                    **sites,
                    **proof,
                )


def _vertices(path: Path, layer: str) -> list[Any]:
    dataset = ogr.Open(str(path))
    return [feature.geometry().GetPoints() for feature in dataset.GetLayer(layer)]


def _saved_points(path: Path, lonlat: np.ndarray) -> Path:
    np.savetxt(path, lonlat, "%.9f", ",", header="lon,lat", comments="")
    return path


def new_york(bench: Bench) -> None:
    source = bench.data / "roads/new_york.gpkg"
    ends = np.array(_vertices(source, "roads"))[:, :, :2]
    places, node = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    homes = np.array(_vertices(source, "population"))[:, 0, :2]
    flat = [np.cos(np.radians(homes[:, 1].mean())), 1]
    nodes = np.unique(cKDTree(places * flat).query(homes * flat)[1])
    runner = _Runner(bench, "New York, mean km along roads")
    job = {"POPULATION": f"{source}|layername=population", "FIELD": "population", "MODE": 3}
    job |= {"ROADS": f"{source}|layername=roads", "CRS": "EPSG:32618"}
    sites = {"CANDIDATES": _saved_points(bench.scratch / "nodes.csv", places[nodes])}
    references, figure = {100: 2.6853, 1000: 0.8041}, "MEAN_DISTANCE_KM"
    ours = [
        runner.row(f"p = {p}", known, figure, COUNT=p, **job, **sites)
        for p, known in references.items()
    ]
    runner.row("p = 1000", references[1000], figure, COUNT=1000, PROVE=1, **job, **sites)
    km = Geod(ellps="WGS84").inv(*ends[:, 0].T, *ends[:, 1].T)[2] / 1000
    pairs, first = np.unique(np.sort(node.reshape(-1, 2)), axis=0, return_index=True)
    given = {
        "edges": np.column_stack([pairs, km[first]]),
        "nodes": nodes,
        "counts": list(references),
    }
    (matrix, found), _ = bench.peer("matrix_and_fasterpam", threads=bench.threads, **given)
    for (count, known), (seconds, chosen), own in zip(references.items(), found, ours):
        theirs = _saved_points(bench.scratch / "theirs.csv", places[chosen])
        value, total = runner.run(COUNT=0, EXISTING=theirs, **job)[0][figure], matrix + seconds
        label, result = (
            f"scipy's matrix and FasterPAM, p = {count}",
            f"{value:.6g} ({value / known - 1:+.3%})",
        )
        row(label, known, result, "", f"{total:.0f} s, {total / own:.0f} times ours", "")


def senegal(bench: Bench) -> None:
    folder, runner = bench.data / "terrain/senegal", _Runner(bench, "Senegal, over friction")
    job = {
        "RASTER": folder / "population.tif",
        "FRICTION": folder / "friction.tif",
        "WITHIN_MINUTES": 60,
    }
    job["EXISTING"] = f"{folder}/facilities.gpkg|subset={HOSPITALS}"
    listed = {"COUNT": 20, "CANDIDATES": f"{folder}/facilities.gpkg|subset={OTHERS}"}
    runner.row("29 hospitals, mean minutes", 42.86, "MEAN_MINUTES", COUNT=0, **job)
    for proof in ({}, {"PROVE": 1}):
        runner.row("20 more, mean minutes", 29.775, "MEAN_MINUTES", **job, **listed, **proof)
        runner.row(
            "20 more, % within an hour",
            86.54,
            "COVERED_PERCENT",
            OBJECTIVE=1,
            **job,
            **listed,
            **proof,
        )
    runner.row("20 placed freely, mean minutes", 29.775, "MEAN_MINUTES", COUNT=20, **job)
    runner.row(
        "20 placed freely, % within an hour", 86.54, "COVERED_PERCENT", COUNT=20, OBJECTIVE=1, **job
    )


def large_surfaces(bench: Bench) -> None:
    """The references were found without a coarse model, and on larger samples."""
    runner = _Runner(bench, "Plans on a large surface, and round barriers")
    friction, people, sites = generated(bench, side=1580, sites=300)
    job = {"RASTER": people, "FRICTION": friction, "COUNT": 20}
    label = "2.5 million cells, 20 {}, mean minutes"
    runner.row(label.format("among 300"), 69.1212, "MEAN_MINUTES", CANDIDATES=sites, **job)
    runner.row(label.format("placed freely"), None, "MEAN_MINUTES", **job)
    folder = bench.data / "terrain/malawi"
    runner.row(
        "Malawi round its rivers, 20 placed freely, mean km",
        11.7893,
        "MEAN_DISTANCE_KM",
        RASTER=folder / "population.tif",
        BARRIERS=f"{folder}/malawi.gpkg|layername=barrier_rivers",
        COUNT=20,
    )


def large_plans(bench: Bench) -> None:
    data, runner = bench.data, _Runner(bench, "Large plans")
    groups = {"POPULATION": data / "us/blockgroups_2000.gpkg", "FIELD": "population"}
    job = {**groups, "ROADS": data / "roads/us_highways.gpkg", "COUNT": 1000}
    runner.row("US block groups by highway, p = 1000, mean minutes", None, "MEAN_MINUTES", **job)
    job = {
        "RASTER": data / "us/people_per_cell_2000.tif",
        "COUNT": 1000,
        "OBJECTIVE": 1,
        "WITHIN_KM": 20,
    }
    runner.row("US raster, p = 1000, % within 20 km", None, "COVERED_PERCENT", **job)
    job = {"POPULATION": data / "world/cities_world.csv", "FIELD": "population"}
    for count, known in {1: 5983.85, 5: 1961.6, 50: 405.0}.items():
        runner.row(
            f"world cities, p = {count}, mean km", known, "MEAN_DISTANCE_KM", COUNT=count, **job
        )
    job = {"POPULATION": data / "world/brittany_communes.geojson", "FIELD": "POP_2020", "COUNT": 8}
    job |= {"CAPACITY": 1.03 * 3_373_835 / 8, "SPLIT": "false"}
    runner.row(
        "Brittany in 8 territories of whole communes, mean km", None, "MEAN_DISTANCE_KM", **job
    )


SUITES = (porto_alegre, new_york, senegal, large_surfaces, large_plans)
