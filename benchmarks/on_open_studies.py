"""The Planner's engine, through its host: from a question to its answer, in a child process."""

from __future__ import annotations

import atexit
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, header, row, timed
from lib import maps
from osgeo import gdal

from facility_networks.algorithms import (
    Cancelled,
    Effort,
    Objective,
    Plan,
    Problem,
    Status,
    Study,
    Travel,
    optimal_facilities,
)
from facility_networks.algorithms.planning.views import Score

MOVES = 20


@dataclass(frozen=True)
class Meeting:
    name: str
    study: Study
    travel: Travel
    existing: Plan
    problem: Problem


def meetings(data: Path, scratch: Path) -> Iterator[Meeting]:
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    from facility_networks.processing_provider.reading.question import read_inputs
    from facility_networks.processing_provider.run import Run
    from facility_networks.processing_provider.tools.optimal_facilities import OptimalFacilities

    def meeting(name: str, problem: Problem, **given: Any) -> Meeting:
        run = Run(algorithm, given, QgsProcessingContext(), QgsProcessingFeedback())
        algorithm.prepare_run(run)
        inputs = read_inputs(run)
        existing = Plan.of(inputs.existing.data if inputs.existing else None)
        return Meeting(name, inputs.population.study, inputs.travel, existing, problem)

    def city(file: str) -> dict[str, Any]:
        path = data / "roads" / file
        layers = {name: f"{path}|layername={name.lower()}" for name in ("POPULATION", "ROADS")}
        return {**layers, "FIELD": "population", "WITHIN_MINUTES": 10}

    algorithm = OptimalFacilities().create()
    senegal, hospitals = data / "terrain" / "senegal", str(scratch / "hospitals.gpkg")
    where = "country = 'Senegal' AND type9 LIKE '%hospital%'"
    gdal.VectorTranslate(hospitals, str(senegal / "facilities.gpkg"), where=where)
    yield meeting("Porto Alegre, 10 sites", Problem(10), **city("porto_alegre.gpkg"))
    yield meeting("New York, 100 sites", Problem(100), **city("new_york.gpkg"))
    yield meeting(
        "Senegal, 20 more hospitals",
        Problem(20, Objective.COVERAGE),
        RASTER=str(senegal / "population.tif"),
        FRICTION=str(senegal / "friction.tif"),
        EXISTING=hospitals,
        WITHIN_MINUTES=60,
    )
    raster = str(data / "us" / "people_per_cell_2000.tif")
    yield meeting("US raster, 200 sites", Problem(200), RASTER=raster, WITHIN_KM=50)


def dragged(plan: Plan, site: int, share: float) -> Plan:
    """One site, this `share` of the way to the third nearest."""
    xy = plan.xy.copy()
    towards = xy[np.argsort(np.hypot(*(xy - xy[site]).T))[3]]
    xy[site] += share * (towards - xy[site])
    return replace(plan, xy=xy)


def planner(bench: Bench) -> None:
    from facility_networks.processing_provider.host.study_host import StudyHost

    # Not at the end: it takes GDAL's drivers with it, and another suite may follow.
    atexit.register(maps.start_qgis().exitQgis)
    header(
        "An open study: seconds, and in brackets the CPU's",
        *("study", "opening", "fresh run", "figures after a move", "slowest", "difference"),
        *("picture", "Where next", "first better plan"),
    )
    for meeting in meetings(bench.data, bench.scratch):
        host = StudyHost()
        try:
            row(meeting.name, *_held(bench, meeting, host))
        finally:
            host.close()


def _half_won_back(before: Score, after: Score) -> Callable[[Any], bool]:
    """A plan that is better by a trifle, as by putting the site on a road, does not count."""
    cost = after.value - before.value
    return lambda better: abs(better.score.value - after.value) >= abs(cost) / 2


def _cpu_seconds(host: Any) -> float:
    """Of this process and the child, on Linux."""
    return time.process_time() + time.clock_gettime(~host._link._child._process.pid << 3 | 2)


def _held(bench: Bench, meeting: Meeting, host: Any) -> list[str]:
    from facility_networks.processing_provider.host.job import Better

    times: dict[str, list[tuple[float, float]]] = {}
    heard: list[Any] = []

    def call(method: str, *arguments: Any, is_enough: Any = None) -> Any:
        def is_cancelled() -> bool:
            return bool(is_enough) and any(
                is_enough(each) for each in heard if isinstance(each, Better)
            )

        heard.clear()
        start, cpu = time.perf_counter(), _cpu_seconds(host)
        try:
            return host.call(method, *arguments, hear=heard.append, is_cancelled=is_cancelled)
        except Cancelled:
            return None
        finally:
            taken = time.perf_counter() - start, _cpu_seconds(host) - cpu
            times.setdefault(method, []).append(taken)

    def shown(method: str, summary: Any = np.median) -> str:
        return "{:.3f} ({:.3f})".format(*summary(times[method], axis=0))

    host.call("start", hear=heard.append, is_cancelled=bool)
    call("open", meeting.study, meeting.travel, None)
    best = call("improve", meeting.existing, meeting.problem, bench.search(Effort.QUICK))
    problem, today = replace(meeting.problem, count=0), best.status == Status.EXISTING
    start = call("score", best, problem)
    call("picture", best, "trips")
    del times["improve"], times["score"], times["picture"]
    sites = np.random.default_rng(0).choice(np.flatnonzero(~today), 3, replace=False)
    for site in sites:
        for share in np.linspace(0.05, 0.9, MOVES):
            plan = dragged(best, site, share)
            score = call("score", plan, problem)
            call("picture", plan, "trips")
            for other in (best.select(today), plan.select(np.arange(len(plan)) != site)):
                host.call("score", other, problem, hear=heard.append, is_cancelled=bool)
        call("where_next", plan, problem)
        call("improve", plan, problem, bench.search(), is_enough=_half_won_back(start, score))
        host.call("start", hear=heard.append, is_cancelled=bool)  # until the search has stopped
    asked = {"travel": meeting.travel, "objective": problem.objective, "progress": lambda _: False}
    for _ in range(2):  # the first loads the kernels
        cpu = time.process_time()
        fresh, seconds = timed(
            optimal_facilities, meeting.study, 0, existing=plan.points, cells=False, **asked
        )
    times["fresh"] = [(seconds, time.process_time() - cpu)]
    ours, theirs = (
        np.array(
            [each.value, each.trips.mean, each.trips.covered, *each.trips.within, *each.population]
        )
        for each in (score, fresh)
    )
    return [
        *map(shown, ("open", "fresh", "score")),
        shown("score", np.max),
        f"{np.max(np.abs(ours - theirs) / np.maximum(theirs, 1e-9)):.0e}",
        *map(shown, ("picture", "where_next", "improve")),
    ]


SUITES = [planner]
