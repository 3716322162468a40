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
from ...inputs import Flows, Points, Search, Shapes, Study, Travel
from ...population.scene import Scene, build_scene, footprint_of, people_of
from ...results import Network
from ...runtime.progress import Monitor, Progress
from ...runtime.threads import Pool
from ...words import tr
from ..ground import Ground
from .choice import Choice, cheapest
from .cuts import bridges
from .drawing import lines_of, routes_of, shared_km
from .existing import Joining, read_existing
from .junctions import with_contacts, with_ways_round
from .plan import direct_km
from .problem import LinkProblem, pose
from .search import Searcher
from .state import links_of
from .survival import surviving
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
    survive: bool = False,
) -> Network:
    """Link the facilities. Their populations are `facilities.people`, or else counted from `study`.

    `delta` runs from 0 (travellers mind only distance) to 1 (only the number of legs).
    `alternatives` also sketches cheaper and dearer networks, for a plot.
    Links follow the roads, friction and barriers of `travel`. `flows` replace the products of the
    populations. Existing lines join each other as roads do, and facilities within `link_reach_km`;
    with `links_are_direct`, straight ones are boarded only at their ends, as flights are.
    With `survive`, the loss of any one link cuts nobody off, nor along roads that of any one street
    that has a way round.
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
        if survive and existing.track:
            junctions = with_ways_round(existing.track, xy, problem.junctions, problem.unit_km)
            problem = problem.with_junctions(junctions, monitor.span(0.1, 0.1))
        choose = surviving if survive else cheapest
        choice = choose(problem, gamma, max_length_km, search, alternatives, pool, monitor)
        result = _result(problem, choice, survive, monitor)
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


def _result(problem: LinkProblem, choice: Choice, survives: bool, monitor: Monitor) -> Network:
    plan, gamma = choice.plan, choice.gamma
    count, ground, delta, loads = problem.count, problem.ground, problem.delta, plan.loads
    problem.existing.warn_unused(plan.unused, plan.unused_km, monitor)
    new, routes = np.flatnonzero(~plan.is_existing), routes_of(problem, plan)
    t = float(plan.cost[new].sum() / problem.unit)
    z = float(loads.flow @ ((1 - delta) * plan.cost / problem.unit + delta * plan.legs))
    direct_trip_km = direct_km(problem, monitor) / loads.total if loads.total > 0 else 0.0
    own = plan.trade_off
    shared = 0.0 if ground.is_flat else shared_km([routes[k] for k in new], plan.km[new])
    if survives and shared > 1e-6 * own.length_km and choice.weak_stretches is None:
        monitor.warn(
            tr(
                "Over FRICTION or round BARRIERS, links are taken to fail one at a time, although "
                "{:,.4g} km of route is shared. Only along ROADS alone are they kept apart."
            ).format(shared)
        )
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
        spanning_tree=choice.least,
        alternatives=choice.others,
        total_population=float(problem.traffic.people.sum()),
        total_traffic=loads.total,
        shared_km=shared,
        link_cost=plan.cost if ground.model.is_timed else None,
        junctions=ground.plane.back(plan.xy[count:], problem.facilities.crs),
        cuts_off=np.minimum(loads.flow / (loads.total or 1.0), 1) * bridges(plan.links),
        survives=survives,
        weak_stretches=choice.weak_stretches,
    )
