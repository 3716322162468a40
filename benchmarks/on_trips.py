"""Table of Trips beside scipy's Dijkstra and QGIS's own graph, and as whole runs."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from bench import PLANE, Bench, header, row
from in_qgis import measured, new_profile
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from facility_networks.algorithms import Lines, Mode, Points, Roads, Travel, travel_times

SIDE, ORIGINS, DESTINATIONS = 300, 100, 2000


def _clocked(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, and the seconds on the clock and of the processors."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return result, time.perf_counter() - wall, time.process_time() - cpu


def trips(bench: Bench) -> None:
    from qgis.analysis import QgsGraph, QgsGraphAnalyzer
    from qgis.core import QgsPointXY

    rng, node = np.random.default_rng(0), np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    xy = 100 * (np.column_stack(np.divmod(node.ravel(), SIDE)) - SIDE / 2)
    xy += rng.uniform(-30, 30, xy.shape)
    tail, head = np.r_[node[:-1].flat, node[:, :-1].flat], np.r_[node[1:].flat, node[:, 1:].flat]
    km = np.hypot(*(xy[tail] - xy[head]).T) / 1000
    starts, ends = (rng.choice(node.size, size, replace=False) for size in (ORIGINS, DESTINATIONS))
    count = len(tail)
    lines = Lines(xy[np.c_[tail, head].ravel()], 2 * np.arange(count + 1), np.arange(count), PLANE)
    travel = Travel(Roads(lines, mode=Mode.DISTANCE))

    def ours(threads: int) -> np.ndarray:
        places = Points(xy[starts], PLANE), Points(xy[ends], PLANE)
        found = travel_times(*places, travel, threads=threads, progress=lambda _: None)
        table = np.full((ORIGINS, DESTINATIONS), np.inf)
        table[found.origin, found.destination] = found.km
        return table

    def with_scipy() -> np.ndarray:
        graph = csr_matrix((np.r_[km, km], (np.r_[tail, head], np.r_[head, tail])))
        return dijkstra(graph, indices=starts)[:, ends]

    def with_qgis() -> np.ndarray:
        graph = QgsGraph()
        for x, y in xy.tolist():
            graph.addVertex(QgsPointXY(x, y))
        for a, b, length in zip(tail.tolist(), head.tolist(), km.tolist()):
            graph.addEdge(a, b, [length])
            graph.addEdge(b, a, [length])
        costs = (QgsGraphAnalyzer.dijkstra(graph, start, 0)[1] for start in starts.tolist())
        return np.array([np.array(cost)[ends] for cost in costs])

    header(
        f"{ORIGINS} × {DESTINATIONS:,} trips on {node.size:,} junctions",
        *("method", "time", "CPU time", "largest difference from scipy, km"),
    )
    ours(1)
    truth = with_scipy()
    for name, work in {
        "`travel_times`, from bare lines, 1 thread": lambda: ours(1),
        f"`travel_times`, from bare lines, {bench.threads} threads": lambda: ours(bench.threads),
        "scipy's `dijkstra`, from numbered links": with_scipy,
        "`QgsGraphAnalyzer`, from numbered links": with_qgis,
    }.items():
        table, wall, cpu = _clocked(work)
        row(name, f"{wall:.2f} s", f"{cpu:.2f} s", f"{abs(table - truth).max():.0e}")


def trip_files(bench: Bench) -> None:
    header("Porto Alegre by car, as whole `qgis_process` runs", "job", "time", "peak memory")
    profile, city = new_profile(bench), bench.data / "roads/porto_alegre.gpkg"
    homes = f"{city}|layername=population"
    given = {"ORIGINS": homes, "DESTINATIONS": homes, "ROADS": f"{city}|layername=roads"}
    table = bench.scratch / "trips.csv"
    measured(profile, "traveltimes", **given, NEAREST=1)
    jobs: dict[str, dict[str, Any]] = {
        "1,227 × 1,227 to CSV": {"OUTPUT": table},
        "1,227 × 1,227 to GeoPackage": {"OUTPUT": table.with_suffix(".gpkg")},
        "1,227 × 1,227 to a temporary output": {},
        "204 × 1,227, one batch, to CSV": {
            "ORIGINS": f"{homes}|subset=fid <= 204",
            "OUTPUT": table,
        },
        "the 5 nearest, with routes": {"NEAREST": 5, "ROUTES": bench.scratch / "routes.gpkg"},
    }
    for name, job in jobs.items():
        seconds, gigabytes = measured(profile, "traveltimes", **{**given, **job})
        row(name, f"{seconds:.1f} s", f"{gigabytes:.2f} GB")


SUITES = (trips, trip_files)
