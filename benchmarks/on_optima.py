"""Published optima, from arrays in memory to a result, beside spopt where it finishes."""

from __future__ import annotations

from functools import partial
from typing import Any

import instances
import numpy as np
from bench import Bench, header, row, timed
from scipy.spatial.distance import cdist

from facility_networks.algorithms import (
    Capacities,
    Effort,
    Objective,
    Study,
    Travel,
    budget_facilities,
    facility_count,
    optimal_facilities,
)

Known = dict[str, Any]
# More than any of the set-covering rows needs.
MAX_COUNT = 300
# Capacitated instances of this many points are slow, and have a suite of their own.
MANY_POINTS = 1000


def _solved(bench: Bench, known: Known, effort: Effort, **more: Any) -> tuple[float, float, Any]:
    """The objective in the instance's own terms, the seconds, and the result."""
    name, problem, radius = known["instance"], known["problem"], known["radius"]
    job: dict[str, Any] = {"search": bench.search(effort), "progress": lambda _: False, **more}
    unit, people = 1000.0, None
    if problem.endswith("location"):
        cost, people, room, fixed = instances.warehouses(bench.data, name)
        own = Capacities(None, None if problem.startswith("un") else room)
        job |= {**instances.tabled(cost, people), "capacity": known["capacity"], "capacities": own}
        result, seconds = timed(budget_facilities, costs=fixed, travel_cost=1, **job)
        return result.total_cost, seconds, result
    if name.startswith(("pmed", "sf")):
        cost, people = _matrix(bench, name)
        job, unit = job | instances.tabled(cost, people, radius), 1.0
    else:
        points = instances.planar(bench.data, name)
        travel = Travel(within_km=radius and radius / 1000)
        job |= {"study": Study(points), "candidates": points, "travel": travel, "cells": False}
    if problem == "set covering":
        del job["cells"]
        result, seconds = timed(facility_count, max_count=MAX_COUNT, target_percent=100, **job)
        return result.needed, seconds, result
    objective = {"p-median": Objective.MEAN, "p-center": Objective.WORST}.get(problem)
    job["objective"] = Objective.COVERAGE if objective is None else objective
    result, seconds = timed(optimal_facilities, count=known["p"], **job)
    if objective is None:
        return result.trips.covered, seconds, result
    if objective == Objective.MEAN:
        return result.value * result.total_population, seconds, result
    return round(result.value * unit, 2 if unit > 1 else 6), seconds, result


def _matrix(bench: Bench, name: str) -> tuple[np.ndarray, np.ndarray]:
    if name == "sf":
        return instances.san_francisco(bench.data)
    if name.startswith("pmed"):
        return (cost := instances.pmed(bench.data, name)), np.ones(len(cost))
    points = instances.planar(bench.data, name)
    return cdist(points.xy, points.xy), np.asarray(points.people)


def _summary(bench: Bench, label: str, rows: list[Known], effort: Effort = Effort.STANDARD) -> None:
    _solved(bench, rows[0], Effort.QUICK)
    runs = [_solved(bench, known, effort)[:2] for known in rows]
    gaps = np.array([value / known["value"] - 1 for (value, _), known in zip(runs, rows)])
    gaps *= [-1 if known["problem"] == "maximal covering" else 1 for known in rows]
    beaten = [
        f"p = {known['p']}: {run[0]}" for known, run, gap in zip(rows, runs, gaps) if gap < -1e-6
    ]
    matched = f"{(gaps < 1e-7).sum()} of {len(rows)}" + (
        f" (better: {', '.join(beaten)})" if beaten else ""
    )
    row(
        label,
        effort.name.lower(),
        matched,
        f"{max(gaps.max(), 0):.3%}",
        f"{max(t for _, t in runs):.2f} s",
    )


def _header(title: str) -> None:
    header(title, "instances", "effort", "best known value reached", "worst gap", "longest")


def optima(bench: Bench) -> None:
    _header("Published optima")
    known = partial(instances.known, bench.data)
    _summary(bench, "pmed, mean trip", known("p-median", "pmed"))
    _summary(bench, "pmed, worst trip", known("p-center", "pmed"))
    problems = ("p-median", "p-center", "maximal covering", "set covering")
    _summary(bench, "San Francisco, four questions", [known(p, "sf")[0] for p in problems])
    _summary(bench, "SJC, coverage", known("maximal covering", "SJC"))
    _summary(bench, "SJC, fewest that cover all", known("set covering", "SJC"))
    _summary(bench, "warehouses", known("uncapacitated facility location"))
    _summary(bench, "warehouses with capacities", known("capacitated facility location"))


def worst_trips(bench: Bench) -> None:
    _header("The worst trip on TSPLIB")
    _summary(bench, "u1060 and u1817", instances.known(bench.data, "p-center", "u1"))


def worst_trips_unproven(bench: Bench) -> None:
    _header("The worst trip, where the best known is unproven")
    _summary(bench, "pcb3038", instances.known(bench.data, "p-center", "pcb"))


def worst_trips_thorough(bench: Bench) -> None:
    _header("The worst trip at thorough effort")
    for label, prefix in (("u1060 and u1817", "u1"), ("pcb3038, unproven", "pcb")):
        _summary(bench, label, instances.known(bench.data, "p-center", prefix), Effort.THOROUGH)


def spopt(bench: Bench) -> None:
    header("Beside spopt with HiGHS", "job", "ours", "spopt", "ratio", "same value")
    jobs = [("p-median", f"pmed{k}", None, None) for k in (1, 10)] + [
        ("p-center", "pmed1", None, None),
        ("maximal covering", "SJC818", 800, 10),
        ("set covering", "SJC818", 800, 0),
    ]
    for problem, name, radius, count in jobs:
        (known,) = (
            known
            for known in instances.known(bench.data, problem, name)
            if (known["instance"], known["radius"]) == (name, radius)
            and count in (None, known["p"])
        )
        _solved(bench, known, Effort.QUICK)
        (ours, seconds, _), (cost, people) = (
            _solved(bench, known, Effort.STANDARD),
            _matrix(bench, name),
        )
        job = {"problem": problem, "count": known["p"], "radius": radius, "threads": bench.threads}
        theirs, slow = bench.peer("spopt_matrix", cost=cost, people=people, **job)
        same = "yes" if np.isclose(ours, theirs) else f"{ours:g}, {theirs:g}"
        row(
            f"{problem}, {name}", f"{seconds:.2f} s", f"{slow:.1f} s", f"{slow / seconds:.0f}", same
        )


def proofs(bench: Bench) -> None:
    """Every bound is held against the proven optimum."""
    header(
        "Proofs", "instances", "largest gap", "gaps of 0.01% or less", "longest", "bounds that hold"
    )

    def report(label: str, runs: list[tuple[Any, float, bool]]) -> None:
        gaps = np.array([result.proof.gap_percent for result, _, _ in runs])
        counts = (
            f"{count} of {len(runs)}"
            for count in ((gaps <= 0.01).sum(), sum(run[2] for run in runs))
        )
        row(
            label,
            f"{gaps.max():.3f}%",
            next(counts),
            f"{max(run[1] for run in runs):.1f} s",
            next(counts),
        )

    def against(known: Known) -> tuple[Any, float, bool]:
        value, seconds, result = _solved(bench, known, Effort.STANDARD, prove=True)
        sign = -1 if known["problem"] == "maximal covering" else 1
        bound = result.proof.bound * value / result.value
        return result, seconds, sign * bound <= sign * known["value"] + max(1e-8 * value, 0.006)

    known = partial(instances.known, bench.data)
    against(known("p-median", "pmed")[0])
    report("pmed, mean trip", list(map(against, known("p-median", "pmed"))))
    report("pmed, worst trip", list(map(against, known("p-center", "pmed"))))
    report("SJC, coverage", list(map(against, known("maximal covering", "SJC"))))
    report("warehouses", list(map(against, known("uncapacitated facility location"))))
    runs = []
    for name, count in (
        ("pcb3038", 100),
        ("pcb3038", 500),
        ("rl5934", 500),
        ("usa13509", 1000),
        ("usa13509", 5000),
    ):
        points, job = instances.planar(bench.data, name), {"prove": True, "cells": False}
        result, seconds = timed(
            optimal_facilities,
            Study(points),
            count,
            candidates=points,
            search=bench.search(),
            **job,
        )
        # The published optima round each distance down, and so are lower than the true ones.
        runs.append((result, seconds, result.proof.bound <= result.value))
    report("TSPLIB candidates", runs)


def _capacitated(bench: Bench, title: str, rows: list[Known]) -> None:
    header(title, "instance", "above the best known", "proven gap", "bound holds", "time")
    job: dict[str, Any] = {"search": bench.search(), "prove": True, "progress": lambda _: False}
    smallest = instances.known_capacitated(bench.data)[0]
    optimal_facilities(**instances.capacitated(bench.data, smallest), **job)
    for known in rows:
        given = instances.capacitated(bench.data, known)
        result, seconds = timed(optimal_facilities, **given, **job)
        people, best = result.total_population, known["value"]
        row(
            known["instance"],
            f"{result.value * people / best - 1:.2%}",
            f"{result.proof.gap_percent:.2f}%",
            "yes" if result.proof.bound * people <= best + 0.006 else "no",
            f"{seconds:.1f} s",
        )


def capacities(bench: Bench) -> None:
    rows = [known for known in instances.known_capacitated(bench.data) if known["n"] < MANY_POINTS]
    _capacitated(bench, "Whole features within capacities", rows)


def capacities_large(bench: Bench) -> None:
    rows = [known for known in instances.known_capacitated(bench.data) if known["n"] >= MANY_POINTS]
    _capacitated(bench, "Thousands of whole features within capacities", rows)


SUITES = (
    optima,
    worst_trips,
    worst_trips_unproven,
    worst_trips_thorough,
    spopt,
    proofs,
    capacities,
    capacities_large,
)
