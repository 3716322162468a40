"""Quality and time beside the peers. Both sides are timed from arrays in memory to a result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import scoring
from bench import PLANE, Bench, header, row, timed

from facility_networks.algorithms import (
    Effort,
    Method,
    Points,
    Search,
    Shapes,
    Study,
    optimal_facilities,
    optimal_network,
    power_cartogram,
)
from facility_networks.algorithms.network.links.search import PLAIN_MOVES

# The best that a simple prototype found in minutes; not proven optima.
RASTER_REFERENCES = {200: 41.247, 5000: 8.860}
NETWORK_REFERENCES = {0: 6177.74, 0.5: 4347.35, 0.8: 2931.06, 1: 1769.02}
CANDIDATE_ROWS = (
    ("pcb3038", 100),
    ("pcb3038", 500),
    ("rl5934", 500),
    ("usa13509", 1000),
    ("usa13509", 5000),
)
GAMMA = 1e-14


def _cell(score: float, seconds: float, reference: float) -> str:
    return f"{score / reference - 1:+.3%}, {seconds:.{1 + (seconds < 1)}f} s"


def _seeded(
    bench: Bench, solve: Callable[[Search], Any], effort: Effort, seed: int
) -> tuple[Any, float]:
    return timed(solve, bench.search(effort, seed))


def _efforts(
    bench: Bench,
    solve: Callable[[Search], Any],
    score: Callable[[Any], float],
    reference: float,
    *efforts: Effort,
) -> list[str]:
    """Thorough effort and the slow peers get one seed; the rest, the median of all."""
    solve(bench.search(Effort.QUICK))
    return [
        _cell(
            *bench.median(
                partial(_seeded, bench, solve, effort),
                score,
                effort == Effort.THOROUGH,
            ),
            reference,
        )
        for effort in efforts
    ]


def _sites(study: Study, count: int, candidates: Points | None, search: Search) -> np.ndarray:
    return optimal_facilities(study, count, candidates=candidates, search=search, cells=False).xy


def raster(bench: Bench) -> None:
    header(
        "Facilities on the US raster",
        "p",
        "reference (km)",
        "quick",
        "standard",
        "thorough",
        "KMeans",
    )
    grid = bench.us_raster()
    score = partial(scoring.raster_mean_km, grid.values, grid.transform)
    xy, people = scoring.cell_centres(grid.values, grid.transform)
    for count, reference in RASTER_REFERENCES.items():
        ours = _efforts(bench, partial(_sites, Study(grid), count, None), score, reference, *Effort)
        sites, seconds = bench.peer("kmeans", xy=xy, people=people, count=count, seed=0)
        row(count, f"{reference:.3f}", *ours, _cell(score(sites), seconds, reference))


def candidates(bench: Bench) -> None:
    header("Candidate sites on TSPLIB", "instance", "p", "quick", "standard", "FasterPAM")
    for name, count in CANDIDATE_ROWS:
        xy, best = bench.tsplib(name)
        layer, score = Points(xy, PLANE), partial(scoring.point_cost, xy, rounded_down=True)
        ours = _efforts(
            bench,
            partial(_sites, Study(layer), count, layer),
            score,
            best[count],
            Effort.QUICK,
            Effort.STANDARD,
        )
        sites, seconds = bench.peer("fasterpam", xy=xy, count=count, seed=0, threads=bench.threads)
        row(name, count, *ours, _cell(score(sites), seconds, best[count]))


def planar(bench: Bench) -> None:
    header("Free placement on p654", "effort", "worst gap over 21 values of p", "time for all")
    xy, best = bench.tsplib("p654")
    study = Study(Points(xy, PLANE))
    _sites(study, 2, None, bench.search(Effort.QUICK))
    for effort in (Effort.STANDARD, Effort.THOROUGH):
        runs = [
            bench.median(
                partial(_seeded, bench, partial(_sites, study, count, None), effort),
                partial(scoring.point_cost, xy),
                effort == Effort.THOROUGH,
            )
            for count in best
        ]
        gaps = [cost / known - 1 for (cost, _), known in zip(runs, best.values())]
        row(
            effort.name.lower(),
            f"{max(gaps):+.4%}",
            f"{sum(seconds for _, seconds in runs):.1f} s",
        )


def _nodes(bench: Bench) -> Points:
    geometries, people = bench.layer("us/facilities_200.gpkg", "population")
    return Points(np.array([point.GetPoint_2D() for point in geometries]), "EPSG:5070", people)


def _links(nodes: Points, delta: float, search: Search) -> np.ndarray:
    return optimal_network(nodes, delta, gamma=GAMMA, search=search).links


def _plain_for(
    bench: Bench, solve: Callable[[Search], Any], seconds: float, seed: int
) -> tuple[Any, float]:
    """Plain annealing with its cooling stretched to last about this long."""
    search = bench.search(seed=seed, method=Method.PLAIN_ANNEALING)
    moves = round(PLAIN_MOVES[search.effort] * seconds / timed(solve, search)[1])
    with mock.patch.dict(PLAIN_MOVES, {search.effort: moves}):
        return timed(solve, search)


def _network_jobs(bench: Bench) -> Iterator[tuple[float, float, Any, Any]]:
    """For each δ: itself, its reference, and functions that solve and score."""
    nodes = _nodes(bench)
    for delta, reference in NETWORK_REFERENCES.items():
        people = np.asarray(nodes.people)
        score = partial(scoring.network_cost, nodes.xy, people, delta=delta, gamma=GAMMA)
        yield delta, reference, partial(_links, nodes, delta), score


def network(bench: Bench) -> None:
    header("Networks of 200 nodes", "δ", "reference", "standard")
    for delta, reference, solve, score in _network_jobs(bench):
        row(delta, reference, *_efforts(bench, solve, score, reference, Effort.STANDARD))


def annealing(bench: Bench) -> None:
    header("Networks, given longer", "δ", "thorough", "plain annealing, about as long")
    for delta, reference, solve, score in _network_jobs(bench):
        cost, seconds = bench.median(partial(_seeded, bench, solve, Effort.THOROUGH), score, 1)
        plain = bench.median(partial(_plain_for, bench, solve, seconds), score, 1)
        row(delta, _cell(cost, seconds, reference), _cell(*plain, reference))


def cartograms(bench: Bench) -> None:
    header("Cartograms", "layer", "median error, worst, invalid", "time", "carto-flow", "its time")
    for name, field in (("states", "pop2000"), ("counties", "pop2020")):
        geometries, people = bench.layer(f"us/{name}.gpkg", field)
        wkb = [bytes(geometry.ExportToWkb()) for geometry in geometries]
        study = Study(Shapes(wkb, "EPSG:5070", people))
        power_cartogram(study)
        ours = [timed(power_cartogram, study) for _ in range(bench.seeds)]
        theirs = [bench.peer("carto_flow", wkb=wkb, people=people) for _ in range(bench.seeds)]
        row(
            name,
            scoring.cartogram_quality(ours[0][0].shapes, people),
            f"{np.median([seconds for _, seconds in ours]):.3f} s",
            scoring.cartogram_quality(theirs[0][0], people),
            f"{np.median([seconds for _, seconds in theirs]):.3f} s",
        )


def threads(bench: Bench) -> None:
    header("Threads", "job", "one thread", "two threads", "ratio", "same result")
    jobs = {
        "5000 facilities on the US raster": partial(_sites, Study(bench.us_raster()), 5000, None),
        "network of 200 nodes, δ = 0": partial(_links, _nodes(bench), 0),
    }
    for label, solve in jobs.items():
        solve(bench.search(Effort.QUICK))
        runs = [
            [timed(solve, Search(seed=seed, threads=count)) for count in (1, 2)]
            for seed in range(bench.seeds)
        ]
        one, two = np.median([[seconds for _, seconds in pair] for pair in runs], axis=0)
        is_same = all(np.array_equal(first[0], second[0]) for first, second in runs)
        row(label, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}", "yes" if is_same else "NO")


SUITES = (raster, candidates, planar, network, annealing, cartograms, threads)
