"""Fair Facilities: whole qgis_process runs on real countries, and known optima."""

from __future__ import annotations

import csv
import resource
from typing import Any

import instances
import numpy as np
from bench import PLANE, Bench, header, row, timed
from in_qgis import new_profile
from osgeo import gdal, ogr
from scipy import optimize, sparse
from scipy.spatial.distance import cdist
from shapely.geometry import box

from facility_networks.algorithms import Points, Shapes, Study, Travel, fair_facilities

# Seeded jobs on a square of this many metres: people, candidates, zones along a side, limit,
# target and count. The MILP gets this many seconds for each.
SIDE = 100_000
SEEDED = [
    (600, 150, 3, 9000, 60, 20),
    (900, 250, 4, 7000, 60, 36),
    (800, 200, 3, 6000, 75, 62),
    (1200, 300, 6, 6000, 50, 44),
]
MILP_SECONDS = 60


def _senegal(bench: Bench) -> dict[str, Any]:
    folder, layers = bench.data / "terrain" / "senegal", {}
    for name, test in (("EXISTING", "LIKE"), ("CANDIDATES", "NOT LIKE")):
        layers[name] = bench.scratch / f"{name.lower()}.gpkg"
        where = f"country = 'Senegal' AND type9 {test} '%hospital%'"
        gdal.VectorTranslate(str(layers[name]), str(folder / "facilities.gpkg"), where=where)
    return {
        "RASTER": folder / "population.tif",
        "FRICTION": folder / "friction.tif",
        "WITHIN_MINUTES": 60,
        "ZONES": folder / "regions.gpkg",
        "COUNT": 20,
        **layers,
    }


def _malawi(bench: Bench) -> dict[str, Any]:
    """Its districts are made up: the raster cut five ways by five."""
    folder, path = bench.data / "terrain" / "malawi", bench.scratch / "districts.gpkg"
    people = gdal.Open(str(folder / "population.tif"))
    left, width, _, top, _, height = people.GetGeoTransform()
    xs = left + width * np.linspace(0, people.RasterXSize, 6).round()
    ys = top + height * np.linspace(0, people.RasterYSize, 6).round()
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer("districts", people.GetSpatialRef(), ogr.wkbPolygon)
    for square in _squares(xs, ys):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(square))
        layer.CreateFeature(feature)
    return {
        "RASTER": folder / "population.tif",
        "FRICTION": folder / "speed_kmh.tif",
        "WITHIN_MINUTES": 120,
        "ZONES": path,
    }


def _squares(xs: np.ndarray, ys: np.ndarray) -> list[bytes]:
    columns, rows = list(zip(xs, xs[1:])), list(zip(ys, ys[1:]))
    return [box(x0, y0, x1, y1).wkb for x0, x1 in columns for y0, y1 in rows]


def fair(bench: Bench) -> None:
    columns = "new sites", "nation", "worst zone", "proven gap", "whole run", "CPU"
    header("A target of 60% for every zone, with the report", "job", *columns)
    profile, senegal = new_profile(bench), _senegal(bench)
    shared = {"OUTPUT": "TEMPORARY_OUTPUT", "REPORT": bench.scratch / "fair.html"}
    for label, job in (
        ("Senegal, within an hour", senegal),
        ("the same, with PROVE", {**senegal, "PROVE": True}),
        ("Malawi, within two hours, the fewest free sites", _malawi(bench)),
    ):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        found, seconds = timed(
            profile.run, "fairfacilities", ZONE_TARGET_PERCENT=60, **job, **shared
        )
        cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        gap = f"{found['GAP_PERCENT']:.2f}%" if job.get("PROVE") else ""
        percents = (f"{found[name]:.2f}%" for name in ("COVERED_PERCENT", "WORST_ZONE_PERCENT"))
        row(label, found["COUNT"], *percents, gap, f"{seconds:.1f} s", f"{cpu:.1f} s")


def fair_optima(bench: Bench) -> None:
    header("The equivalent trip in San Francisco", "sites", "aversion", "found", "optimum")
    job = instances.tabled(*instances.san_francisco(bench.data))
    with (bench.data / "optima" / "equity" / "best_known.csv").open() as table:
        for known in csv.DictReader(table):
            terms = dict(term.split("=") for term in known["parameters"].split(";"))
            count, aversion = int(terms["p"]), -float(terms["epsilon"])
            found = fair_facilities(count=count, aversion=aversion, search=bench.search(), **job)
            row(count, f"{aversion:g}", f"{found.equivalent_trip:.4f}", known["value"])
    columns = "candidates", "zones", "sites", "shortfall", "covered", "time", "MILP", "its time"
    header("A zone target on seeded points, beside HiGHS", "people", *columns)
    for seed, seeded in enumerate(SEEDED):
        _beside_a_milp(bench, seed, *seeded)


def _beside_a_milp(
    bench: Bench, seed: int, homes: int, sites: int, side: int, limit: int, target: int, count: int
) -> None:
    generator = np.random.default_rng(seed)
    xy, people = SIDE * generator.random((homes, 2)), generator.lognormal(0, 1, homes)
    edges = np.linspace(0, SIDE, side + 1)
    found, seconds = timed(
        fair_facilities,
        Study(Points(xy, PLANE, people), crs=PLANE),
        count,
        candidates=Points(xy[:sites], PLANE),
        zones=Shapes(_squares(edges, edges), PLANE),
        zone_target_percent=target,
        travel=Travel(within_km=limit / 1000),
        search=bench.search(),
        cells=False,
        progress=lambda _: False,
    )
    in_zone = np.arange(side**2)[:, None] == (xy * side // SIDE) @ [side, 1]
    points = 100 * in_zone * people / (in_zone @ people)[:, None]
    # Of sites, people and shortfalls: the most covered with no more shortfall than was found.
    blocks = [
        [cdist(xy, xy[:sites]) <= limit, -sparse.identity(homes), None],
        [None, points, sparse.identity(side**2)],
        [-np.ones((1, sites)), None, None],
        [None, None, -np.ones((1, side**2))],
    ]
    least = np.r_[np.zeros(homes), np.full(side**2, target), -count, -found.shortfall - 1e-7]
    best, its_seconds = timed(
        optimize.milp,
        np.r_[np.zeros(sites), -100 * people / people.sum(), np.zeros(side**2)],
        constraints=optimize.LinearConstraint(sparse.bmat(blocks), least, np.inf),
        integrality=np.arange(sites + homes + side**2) < sites,
        bounds=optimize.Bounds(0, np.r_[np.ones(sites + homes), np.full(side**2, target)]),
        options={"time_limit": MILP_SECONDS, "mip_rel_gap": 1e-7},
    )
    theirs = "none" if best.fun is None else f"{-best.fun:.3f}%"
    theirs += "" if best.success else ", unproven"
    ours = f"{found.shortfall:.2f}", f"{found.facilities.value:.3f}%", f"{seconds:.1f} s"
    row(homes, sites, side**2, count, *ours, theirs, f"{its_seconds:.1f} s")


SUITES = [fair, fair_optima]
