"""Market Share: the published optima of maximum capture, Porto Alegre, and New York."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from against_routers import NO_TRIP
from bench import PLANE, Bench, header, row, timed
from in_qgis import measured, new_profile
from instances import numbers, tabled
from on_comparisons import cpu_seconds
from osgeo import ogr

from facility_networks.algorithms import HuffDecay, Plan, Points, Travel, market_share

# With 10 stores of size 3, on OSRM's times: the decay, its rate, and the best known share.
PORTO_ALEGRE = [
    (HuffDecay.EXPONENTIAL, 0.5, 25.612),
    (HuffDecay.EXPONENTIAL, 0.2, 23.288),
    (HuffDecay.POWER, 2.0, 24.156),
]


def _quiet(_: Any) -> bool:
    return False


def with_own_rivals(
    trips: np.ndarray, rival_trips: np.ndarray, people: np.ndarray
) -> dict[str, Any]:
    """The keywords for a table in which each person has a rival whom nobody else can reach."""
    job = tabled(trips, people)
    matrix, person = job["travel"].matrix, np.arange(len(people), dtype=np.int64)
    keys = trips.shape[1] + person
    matrix = replace(
        matrix,
        person=np.append(matrix.person, person),
        site=np.append(matrix.site, keys),
        cost=np.append(matrix.cost, rival_trips),
    )
    rivals = Plan.of(Points(job["study"].population.xy, PLANE), key=keys)
    del job["cells"]
    return {**job, "travel": Travel(matrix=matrix), "rivals": rivals}


def capture_jobs(data: Path) -> Iterator[tuple[str, dict[str, Any], float]]:
    """Each instance's name, its keywords, and the people won by its published optimum."""
    folder = data / "optima" / "capture"
    with (folder / "best_known.csv").open() as table:
        known = list(csv.DictReader(table))
    tables = {name: numbers(folder / f"{name}.csv") for name in {own["instance"] for own in known}}
    for own in known:
        given = dict(pair.split("=") for pair in own["parameters"].split(";"))
        columns = tables[own["instance"]]
        job = with_own_rivals(columns[:, 2:], float(given["alpha"]) * columns[:, 1], columns[:, 0])
        job.update(count=int(given["r"]), decay_rate=float(given["beta"]))
        yield own["instance"], job, float(own["value"])


def capture(bench: Bench) -> None:
    title = "Maximum capture: Haase and Müller's instances"
    header(title, "instance", "optimal", "worst loss", "largest proven gap", "mean time")
    runs: dict[str, list[tuple[float, float, float]]] = {}
    for name, job, best in capture_jobs(bench.data):
        found, seconds = timed(
            market_share, **job, search=bench.search(), prove=True, progress=_quiet
        )
        loss = 100 * (1 - found.customers.sum() / best)
        runs.setdefault(name, []).append((loss, found.proof.gap_percent, seconds))
    for name, own in runs.items():
        loss, gap, time = np.array(own).T
        optimal = f"{(loss < 1e-5).sum()} of {len(loss)}"
        row(name, optimal, f"{loss.max():.4f}%", f"{gap.max():.2f}%", f"{time.mean():.2f} s")


def hexagons(data: Path) -> tuple[np.ndarray, np.ndarray]:
    """Porto Alegre's people and health facilities, and the minutes between them."""
    dataset = ogr.Open(str(data / "roads" / "porto_alegre.gpkg"))
    layer = dataset.GetLayerByName("population")
    counts = np.array([(own["population"] or 0, own["healthcare"] or 0) for own in layer], float)
    seconds = np.load(data / "routers" / "porto_alegre_car_osrm.npz")["seconds"]
    return counts, np.where(seconds == NO_TRIP, np.inf, seconds / 60)


def porto_alegre_job(data: Path) -> dict[str, Any]:
    counts, minutes = hexagons(data)
    job, keys = tabled(minutes, counts[:, 0]), np.flatnonzero(counts[:, 1])
    rivals = Plan.of(Points(job["candidates"].xy[keys], PLANE), size=counts[keys, 1], key=keys)
    del job["cells"]
    return {**job, "rivals": rivals, "count": 10, "new_size": 3.0}


def markets(bench: Bench) -> None:
    title = "Market Share: 10 stores in Porto Alegre, on OSRM's times, in the core"
    header(title, "decay", "best known", "found", "proven gap", "time, with two other rates")
    job = {**porto_alegre_job(bench.data), "prove": True, "sensitivity": True, "progress": _quiet}
    for decay, rate, best in PORTO_ALEGRE:
        found, seconds = timed(
            market_share, **job, decay=decay, decay_rate=rate, search=bench.search()
        )
        figures = (
            f"{found.share_percent:.3f}%",
            f"{found.proof.gap_percent:.2f}%",
            f"{seconds:.1f} s",
        )
        row(f"{decay.name.lower()} {rate:g}", f"{best}%", *figures)


def large_markets(bench: Bench) -> None:
    header("Market Share: 50 stores against 500 in New York", "job", "whole run", "CPU", "memory")
    path, profile = bench.data / "roads" / "new_york.gpkg", new_profile(bench)
    people = f"{path}|layername=population"
    job = {"POPULATION": people, "FIELD": "population", "COUNT": 50}
    job.update(RIVALS=_drawn_by_people(path, 500, bench.scratch), REPORT=bench.scratch / "ny.html")
    by_road = {"ROADS": f"{path}|layername=roads"}
    jobs: dict[str, dict[str, Any]] = {
        "straight lines": {},
        "by road": by_road,
        "by road, among the block groups, by a power": {
            **by_road,
            "CANDIDATES": people,
            "DECAY": 1,
        },
    }
    for label, more in jobs.items():
        before = cpu_seconds()
        seconds, memory = measured(profile, "marketshare", **job, **more)
        row(label, f"{seconds:.1f} s", f"{cpu_seconds() - before:.1f} s", f"{memory:.2f} GB")


def _drawn_by_people(path: Path, count: int, folder: Path) -> Path:
    """A file of so many of the population's points."""
    source = ogr.Open(str(path))
    layer = source.GetLayerByName("population")
    ids, people = np.array([(own.GetFID(), own["population"] or 0) for own in layer]).T
    drawn = np.random.default_rng(0).choice(ids, count, replace=False, p=people / people.sum())
    layer.SetAttributeFilter(f"fid IN ({', '.join(str(int(own)) for own in drawn)})")
    target = ogr.GetDriverByName("GPKG").CreateDataSource(str(folder / "rivals.gpkg"))
    target.CopyLayer(layer, "rivals")
    return folder / "rivals.gpkg"


SUITES = [capture, markets, large_markets]
