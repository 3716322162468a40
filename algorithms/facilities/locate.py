"""Optimal Facilities: the continuous p-median of Gastner and Newman (2006), section II."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import limits
from ..errors import InputError
from ..geometry.apollonius import priced_cells
from ..geometry.circles import hilbert_order
from ..geometry.paths import Paths
from ..geometry.region import region_of
from ..geometry.voronoi import voronoi_cells
from ..inputs import Points, Search, Shapes, Study
from ..population.scene import Scene, build_scene, merged
from ..results import Facilities
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..service.allocation import allocate
from ..service.measure import Gauge
from ..service.nearest import priced
from .plane.candidates import Candidates
from .plane.capacity import Balanced, balance, solve_within
from .plane.solver import Problem, solve


def optimal_facilities(
    study: Study,
    count: int,
    *,
    existing: Points | None = None,
    candidates: Points | Shapes | None = None,
    capacity: float | None = None,
    search: Search = Search(),
    cells: bool = True,
    allocation: bool = False,
    progress: Progress = None,
) -> Facilities:
    """Place `count` new facilities so that the mean straight-line trip is shortest.

    `candidates` are points to choose among, or polygons to build in. `capacity` is in people.
    """
    total = count + (len(existing.xy) if existing else 0)
    if count < 0 or total == 0:
        raise InputError("COUNT must be at least 1, or 0 with existing facilities to score.")
    limits.check_facilities(count)
    if capacity is not None:
        limits.check_capacity_facilities(total)
    monitor = Monitor(progress)
    scene = build_scene(study, monitor.span(0, 0.08))
    problem = pose(scene, count, existing, candidates)
    if capacity is not None:
        _check_capacity(capacity, problem)
    if count > (most := most_sites(problem, capacity is not None)):
        kind = "candidate sites" if problem.candidates else "distinct populated points"
        raise InputError(f"COUNT is {count:,} but there are only {most:,} {kind}; lower it.")
    with Pool(search.threads) as pool:
        searching = monitor.span(0.08, 0.4 if capacity else 0.88)
        xy = solve(problem, search, pool, searching)
        gauge = Gauge(problem.demand)
        xy = _in_order(xy, len(problem.existing))
        found = Balanced(priced(xy), gauge.measure(priced(xy), pool, monitor), None)
        if capacity is not None and found.service.people.max() > capacity:
            xy = solve_within(problem, xy, capacity, search, pool, monitor.span(0.4, 0.75))
            xy = _in_order(xy, len(problem.existing))
            found = balance(problem, xy, capacity, gauge, pool, monitor.span(0.75, 0.88))
            if (load := found.service.people.max()) > capacity * 1.001:
                monitor.warn(f"The fullest catchment is {load / capacity - 1:.2%} over CAPACITY.")
        monitor.step(0.92)
        before = None
        if len(problem.existing) and count:
            before = gauge.measure(priced(problem.existing), pool, monitor).trips
        shares = allocate(scene, found.sites, found.assignment, pool) if allocation else None
    area_km2, shapes = _catchments(scene, found.sites, cells, monitor)
    service, is_existing = found.service, np.arange(total) < len(problem.existing)
    candidate = np.full(total, -1)
    if problem.candidates and count:
        candidate[~is_existing] = problem.candidates.choose(xy[~is_existing])
    crs = study.population.crs
    placed = scene.plane.back(xy, crs)
    # A round trip through the plane would move given sites by a rounding error.
    if existing and existing.crs == crs:
        placed[is_existing] = existing.xy
    if isinstance(candidates, Points) and candidates.crs == crs:
        placed[~is_existing] = np.asarray(candidates.xy)[candidate[~is_existing]]
    if idle := int((service.people == 0).sum()):
        monitor.warn(f"{idle:,} of the {total:,} facilities serve nobody.")
    monitor.step(1)
    return Facilities(
        xy=placed,
        existing=is_existing,
        candidate=candidate,
        population=service.people,
        area_km2=area_km2,
        mean_km=service.travel / np.where(service.people > 0, service.people, np.nan),
        max_km=np.where(service.people > 0, service.max_km, np.nan),
        trips=service.trips,
        trips_before=before,
        cells=shapes,
        allocation=shares,
        total_population=problem.demand.total,
    )


def pose(
    scene: Scene, count: int, existing: Points | None, candidates: Points | Shapes | None
) -> Problem:
    fixed = scene.plane.points(existing) if existing else np.empty((0, 2))
    problem = Problem(scene.populated, count, fixed, scene.region)
    if isinstance(candidates, Points):
        return replace(problem, candidates=Candidates(scene.plane.points(candidates)))
    if candidates is not None:
        land = merged(scene.plane.paths(candidates), candidates.name)
        return replace(problem, region=region_of(Paths.from_wkb([land.wkb])))
    return problem


def most_sites(problem: Problem, may_coincide: bool = False) -> int:
    """The most new facilities that can each have a place of their own. At least `problem.count` if
    enough.
    """
    if problem.candidates:
        return len(problem.candidates.xy)
    if may_coincide or not problem.demand.is_points:
        return limits.MAX_FACILITIES
    homes = problem.demand.xy[:, 0] + 1j * problem.demand.xy[:, 1]
    distinct = len(np.unique(homes[: 4 * problem.count]))
    return distinct if distinct >= problem.count else len(np.unique(homes))


def _check_capacity(capacity: float, problem: Problem) -> None:
    if not 0 < capacity < math.inf:
        raise InputError("CAPACITY must be above zero; leave it blank for no limit.")
    people, fixed = problem.demand.total, len(problem.existing)
    needed = math.ceil(people / capacity * (1 - 1e-12)) - fixed
    if problem.count < needed:
        total = problem.count + fixed
        raise InputError(
            f"{total:,} facilities with a CAPACITY of {capacity:,.10g} cannot serve {people:,.0f} "
            f"people; raise COUNT to at least {needed} or CAPACITY to {math.ceil(people / total)}."
        )


def _in_order(xy: np.ndarray, fixed: int) -> np.ndarray:
    """New sites numbered along a Hilbert curve, so that near numbers are near places."""
    new = xy[fixed:]
    return np.concatenate([xy[:fixed], new[hilbert_order(new)]]) if len(new) else xy


def _catchments(
    scene: Scene, sites: np.ndarray, wanted: bool, monitor: Monitor
) -> tuple[np.ndarray, list[bytes] | None]:
    if sites[:, 2].any():
        shapes = priced_cells(sites, scene.area, monitor)
        area_km2 = Paths.from_wkb(shapes).areas()
    else:
        cells = voronoi_cells(sites[:, :2], scene.region)
        area_km2, shapes = cells.area_km2, cells.clipped(scene.area, monitor) if wanted else []
    return area_km2, scene.plane.shapes_back(shapes, scene.study.population.crs) if wanted else None
