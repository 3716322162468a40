"""Optimal Network: the links that minimise T + gamma Z (Gastner and Newman, section IV)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import limits
from ...errors import InputError
from ...geometry.plane import Plane
from ...geometry.projection import read_crs
from ...inputs import Flows, Method, Points, Search, Shapes, Study, Travel
from ...population.scene import Scene, build_scene, footprint_of, people_of
from ...results import Network, TradeOff
from ...runtime.progress import Monitor, Progress
from ...runtime.threads import Pool
from ...words import tr
from ..ground import Ground
from .budget import QUENCH_MOVES, within_budget
from .cuts import bridges
from .drawing import lines_of, routes_of, shared_km
from .existing import Joining, read_existing
from .junctions import with_contacts
from .plan import LinkPlan, direct_km, plan_of
from .problem import LinkProblem, pose
from .search import SMALL, Searcher
from .state import T, links_of
from .traffic import people_served, traffic_of


def optimal_network(
    facilities: Points,
    delta: float = 0.0,
    *,
    study: Study | None = None,
    travel_weight: float = 1.0,
    gamma: float | None = None,
    existing_links: Shapes | None = None,
    max_length_km: float | None = None,
    crs: str | None = None,
    search: Search = Search(),
    alternatives: bool = False,
    progress: Progress = None,
    travel: Travel = Travel(),
    flows: Flows | None = None,
    link_reach_km: float | None = None,
    links_are_direct: bool = False,
    join_m: float = 1.0,
    join_crossings: bool = False,
    datum_shifts: Sequence[tuple[str, str, str]] = (),
) -> Network:
    """Link the facilities. Their populations are `facilities.people`, or else counted from `study`.

    `delta` runs from 0 (travellers mind only distance) to 1 (only the number of legs).
    `alternatives` also sketches cheaper and dearer networks, for a plot.
    Links follow the roads, friction and barriers of `travel`. `flows` replace the products of the
    populations. Existing lines join each other as roads do, and facilities within `link_reach_km`;
    with `links_are_direct`, straight ones are boarded only at their ends, as flights are.
    """
    amounts = {"TRAVEL_WEIGHT": travel_weight, "GAMMA": gamma, "MAX_LENGTH_KM": max_length_km}
    _check(facilities, delta, {**amounts, "LINK_REACH_KM": link_reach_km})
    monitor = Monitor(progress)
    with Pool(search.threads) as pool:
        plane, scene = _plane(facilities, study, crs, datum_shifts, monitor.span(0, 0.05))
        xy, ground = plane.points(facilities), Ground.open(plane, pool, monitor.span(0.05, 0.05))
        joining = Joining(link_reach_km, links_are_direct, join_m, join_crossings)
        spacing_km = ground.spacing_km(xy, facilities.name)
        existing = read_existing(existing_links, joining, xy, ground, spacing_km, monitor)
        ground = ground.with_travel(
            travel, np.vstack([xy, existing.points(existing.places_near(xy))])
        )
        people = people_served(scene, xy, ground) if scene else people_of(facilities, len(xy))
        traffic = traffic_of(people, flows, facilities.name, monitor)
        problem = pose(facilities, xy, ground, existing, traffic, delta, monitor.span(0.05, 0.1))
        gamma = traffic.default_gamma(travel_weight) if gamma is None else gamma
        problem = _with_drafted_junctions(problem, gamma, search, monitor)
        task = problem.task(max_length_km is not None, monitor)
        searcher = Searcher(task, search.generator(), pool, monitor.span(0.1, 0.9))
        tree = plan_of(problem, searcher.best, pool, monitor).trade_off
        if max_length_km is not None:
            gamma = _spend(problem, searcher, max_length_km, tree, search)
        elif gamma > 0:
            searcher.aim(min(gamma * traffic.crowd**2, 1e100))
            solve = searcher.tuned if search.method == Method.TUNED else searcher.plain
            solve(search.effort, searcher.monitor)
        monitor.step(0.9)
        plan = plan_of(problem, searcher.best, pool, monitor)
        others = _alternatives(problem, searcher, gamma) if alternatives else []
        result = _result(problem, plan, gamma, tree, others, monitor)
    monitor.step(1)
    return result


def _check(facilities: Points, delta: float, amounts: dict[str, float | None]) -> None:
    if len(facilities.xy) < 2:
        raise InputError(
            tr("A network needs at least two facilities, and '{}' has {}.").format(
                facilities.name, len(facilities.xy)
            )
        )
    limits.check_nodes(len(facilities.xy))
    if not 0 <= delta <= 1:
        raise InputError(tr("DELTA must lie between 0 and 1."))
    for name, value in amounts.items():
        if value is not None and not 0 <= value < math.inf:
            raise InputError(
                tr("{} must be a finite number, zero or more, not {:g}.").format(name, value)
            )


def _plane(
    facilities: Points,
    study: Study | None,
    crs: str | None,
    datum_shifts: Sequence[tuple[str, str, str]],
    monitor: Monitor,
) -> tuple[Plane, Scene | None]:
    if study:
        scene = build_scene(
            replace(study, crs=crs or study.crs, datum_shifts=study.datum_shifts or datum_shifts),
            monitor,
        )
        return scene.plane, scene
    source = read_crs(facilities.crs, facilities.name)
    return Plane.fitted(source, footprint_of(facilities), crs, monitor, datum_shifts), None


def _with_drafted_junctions(
    problem: LinkProblem, gamma: float, search: Search, monitor: Monitor
) -> LinkProblem:
    """A route over the ground may meet an existing line far from its nearest point, and would then
    be built along it. A draft network shows where.
    """
    track, model = problem.existing.track, problem.ground.model
    if track is None or problem.ground.is_flat:
        return problem
    draft = Searcher(problem.task(False, monitor), search.generator(), model.pool, monitor.quiet())
    links = links_of(draft.best)
    if gamma > 0:
        draft.aim(min(gamma * problem.traffic.crowd**2, 1e100))
        draft.start()
    links = problem.order[np.unique(np.concatenate([links, links_of(draft.best)]), axis=0)]
    routes = problem.ground.routes(links, problem.xy) if len(links) else []
    xy, near_km = problem.xy[: problem.count], model.grain_km / 2
    junctions = with_contacts(track, xy, problem.junctions, routes, near_km, problem.unit_km)
    if len(junctions) == len(problem.junctions):
        return problem
    return problem.with_junctions(junctions, monitor.span(0.1, 0.1))


def _spend(
    problem: LinkProblem, searcher: Searcher, budget_km: float, tree: TradeOff, search: Search
) -> float:
    """Returns the gamma at the margin."""
    if budget_km < tree.length_km:
        raise InputError(
            tr(
                "MAX_LENGTH_KM is {:.10g} but joining all the facilities takes {:.10g} km (their "
                "spanning tree); raise it."
            ).format(budget_km, math.ceil(tree.length_km * 100) / 100)
        )
    scale = problem.traffic.crowd**2
    budget = max(budget_km / problem.unit_km * (1 - 1e-11), searcher.best.totals[T])
    guess = problem.traffic.default_gamma(1.0) * scale
    return within_budget(searcher, budget, guess, search, searcher.monitor) / scale


def _alternatives(problem: LinkProblem, searcher: Searcher, gamma: float) -> list[TradeOff]:
    if not (gamma > 0 and searcher.count <= 2 * SMALL):
        return []
    links, others = links_of(searcher.best), []
    for factor in (3, 9, 1 / 3, 1 / 9, 1 / 27):
        searcher.aim(min(factor * gamma * problem.traffic.crowd**2, 1e100))
        searcher.quench(3 * QUENCH_MOVES)
        others.append(plan_of(problem, searcher.best, searcher.pool, searcher.monitor).trade_off)
        searcher.restore(links)
    return others


def _result(
    problem: LinkProblem,
    plan: LinkPlan,
    gamma: float,
    tree: TradeOff,
    others: list[TradeOff],
    monitor: Monitor,
) -> Network:
    count, ground, delta, loads = problem.count, problem.ground, problem.delta, plan.loads
    problem.existing.warn_unused(plan.unused, plan.unused_km, monitor)
    new, routes = np.flatnonzero(~plan.is_existing), routes_of(problem, plan)
    t = float(plan.cost[new].sum() / problem.unit)
    z = float(loads.flow @ ((1 - delta) * plan.cost / problem.unit + delta * plan.legs))
    direct_trip_km = direct_km(problem, monitor) / loads.total if loads.total > 0 else 0.0
    own = plan.trade_off
    return Network(
        crs=problem.facilities.crs,
        links=plan.links,
        lines=lines_of(problem, plan, routes),
        link_km=plan.km,
        flow=loads.flow,
        existing=plan.is_existing,
        population=problem.traffic.people,
        degree=np.bincount(plan.links.ravel())[:count],
        throughput=loads.throughput,
        cost=t + gamma * z,
        t=t,
        z=z,
        gamma=gamma,
        unit_km=problem.unit_km,
        length_km=own.length_km,
        mean_trip_km=own.mean_trip_km,
        direct_trip_km=direct_trip_km,
        mean_legs=plan.mean(plan.legs),
        mean_detour=own.mean_trip_km / direct_trip_km if direct_trip_km > 0 else 1.0,
        spanning_tree=tree,
        alternatives=others,
        total_population=float(problem.traffic.people.sum()),
        total_traffic=loads.total,
        shared_km=0.0 if ground.is_flat else shared_km([routes[k] for k in new], plan.km[new]),
        link_cost=plan.cost if ground.model.is_timed else None,
        junctions=ground.plane.back(plan.xy[count:], problem.facilities.crs),
        cuts_off=np.minimum(loads.flow / (loads.total or 1.0), 1) * bridges(plan.links),
    )
