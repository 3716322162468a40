"""Optimal Network: the links that minimise T + gamma Z (Gastner and Newman, section IV)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from .. import limits
from ..errors import InputError
from ..geometry.circles import hilbert_order
from ..geometry.paths import line_wkb
from ..geometry.plane import Plane
from ..geometry.projection import read_crs
from ..inputs import Method, Points, Search, Shapes, Study
from ..population.scene import build_scene, footprint_of, people_of
from ..results import Network, TradeOff
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..service.measure import Gauge
from ..service.nearest import priced
from .budget import QUENCH_MOVES, within_budget
from .existing import match_links
from .graph import EXISTING, links_of
from .routes import Traffic, route_all, spanning_tree
from .search import SMALL, Searcher, Task

# The paper's gamma, and the population and number of facilities that it was chosen for.
PAPER_GAMMA, PAPER_PEOPLE, PAPER_COUNT = 1e-14, 2.8e8, 200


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
) -> Network:
    """Link the facilities. Their populations are `facilities.people`, or else counted from `study`.

    `delta` runs from 0 (travellers mind only distance) to 1 (only the number of legs).
    `alternatives` also sketches cheaper and dearer networks, for a plot.
    """
    count = len(facilities.xy)
    _check(facilities, delta, travel_weight, gamma, max_length_km)
    monitor = Monitor(progress)
    with Pool(search.threads) as pool:
        plane, xy_km, people = _nodes(facilities, study, crs, pool, monitor.span(0, 0.05))
        total = float(people.sum())
        unit_km = _unit(xy_km, facilities.name)
        if gamma is None:
            gamma = (
                travel_weight
                * PAPER_GAMMA
                * (PAPER_PEOPLE / total) ** 2
                * math.sqrt(count / PAPER_COUNT)
            )
        order = hilbert_order(xy_km)
        xy = (xy_km[order] - xy_km.mean(axis=0)) / unit_km
        existing = np.empty((0, 2), np.int64)
        if existing_links:
            lines = plane.paths(existing_links, whole=False)
            labels = list(existing_links.ids or range(len(existing_links.wkb)))
            existing = match_links(
                lines, xy_km[order], unit_km, existing_links.name, labels, monitor
            )
        task = Task(xy, people[order] / total, delta, existing, spanning_tree(xy, existing))
        searcher = Searcher(task, search.generator(), pool, monitor.span(0.05, 0.9))

        def survey() -> tuple[np.ndarray, np.ndarray, np.ndarray, Traffic, TradeOff]:
            links = links_of(searcher.best)
            is_existing = searcher.best.link[links[:, 0], links[:, 1]] == EXISTING
            link_km = np.hypot(*(xy_km[order[links[:, 0]]] - xy_km[order[links[:, 1]]]).T)
            traffic = route_all(xy, people[order], links, delta, pool, monitor)
            trade_off = TradeOff(
                float(link_km[~is_existing].sum()), unit_km * _ratio(traffic.length, traffic.pairs)
            )
            return links, is_existing, link_km, traffic, trade_off

        tree = survey()[-1]
        if max_length_km is not None:
            if max_length_km < tree.length_km:
                raise InputError(
                    f"MAX_LENGTH_KM is {max_length_km:.10g} but joining all the facilities takes "
                    f"{math.ceil(tree.length_km * 100) / 100:.10g} km (their spanning tree); "
                    "raise it."
                )
            guess = PAPER_GAMMA * PAPER_PEOPLE**2 * math.sqrt(count / PAPER_COUNT)
            budget = max(max_length_km / unit_km * (1 - 1e-11), searcher.best.totals[0])
            gamma = within_budget(searcher, budget, guess, search, searcher.monitor) / total**2
        elif gamma > 0:
            searcher.aim(min(gamma * total**2, 1e100))
            (searcher.tuned if search.method == Method.TUNED else searcher.plain)(
                search.effort, searcher.monitor
            )
        monitor.step(0.9)
        links, is_existing, link_km, traffic, own = survey()
        others = []
        if alternatives and gamma > 0 and count <= 2 * SMALL:
            for factor in (3, 9, 1 / 3, 1 / 9, 1 / 27):
                searcher.aim(min(factor * gamma * total**2, 1e100))
                searcher.quench(3 * QUENCH_MOVES)
                others.append(survey()[-1])
                searcher.restore(links)
    pairs = np.sort(order[links], axis=1)
    rows = np.lexsort(pairs.T[::-1])
    pairs = pairs[rows]
    monitor.step(1)
    t = own.length_km / unit_km
    return Network(
        links=pairs,
        lines=_lines(plane, facilities, xy_km, pairs),
        link_km=link_km[rows],
        flow=traffic.flow[rows],
        existing=is_existing[rows],
        population=people,
        degree=np.bincount(pairs.ravel(), minlength=count),
        throughput=traffic.throughput[np.argsort(order)],
        cost=t + gamma * traffic.effective,
        t=t,
        z=traffic.effective,
        gamma=gamma,
        unit_km=unit_km,
        length_km=own.length_km,
        mean_trip_km=own.mean_trip_km,
        direct_trip_km=unit_km * _ratio(traffic.direct, traffic.pairs),
        mean_legs=_ratio(traffic.legs, traffic.pairs),
        mean_detour=_ratio(traffic.length, traffic.direct) or 1.0,
        spanning_tree=tree,
        alternatives=others,
        total_population=total,
    )


def _check(
    facilities: Points,
    delta: float,
    travel_weight: float,
    gamma: float | None,
    max_length_km: float | None,
) -> None:
    if len(facilities.xy) < 2:
        raise InputError(
            f"A network needs at least two facilities, and '{facilities.name}' has "
            f"{len(facilities.xy)}."
        )
    limits.check_nodes(len(facilities.xy))
    if not 0 <= delta <= 1:
        raise InputError("DELTA must lie between 0 and 1.")
    for name, value in (
        ("TRAVEL_WEIGHT", travel_weight),
        ("GAMMA", gamma),
        ("MAX_LENGTH_KM", max_length_km),
    ):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"{name} must be a finite number, zero or more, not {value:g}.")


def _nodes(
    facilities: Points, study: Study | None, crs: str | None, pool: Pool, monitor: Monitor
) -> tuple[Plane, np.ndarray, np.ndarray]:
    """The plane, the facilities in it, and the people that each serves."""
    if study:
        scene = build_scene(replace(study, crs=crs or study.crs), monitor)
        xy_km = scene.plane.points(facilities)
        return (
            scene.plane,
            xy_km,
            Gauge(scene.populated).measure(priced(xy_km), pool, monitor).people,
        )
    plane = Plane.fitted(
        read_crs(facilities.crs, facilities.name), footprint_of(facilities), crs, monitor
    )
    people = people_of(facilities, len(facilities.xy))
    if not people.sum() > 0:
        raise InputError(
            f"The facilities in '{facilities.name}' serve no people: every weight is zero or NULL."
        )
    return plane, plane.points(facilities), people


def _unit(xy_km: np.ndarray, name: str) -> float:
    """The mean distance to the nearest neighbour; between distinct places, if all have a twin."""
    for places in (xy_km, np.unique(xy_km.round(6), axis=0)):
        unit = float(cKDTree(places).query(places, 2)[0][:, 1].mean())
        if 1e-6 < unit < math.inf:
            return unit
    raise InputError(
        f"All the facilities in '{name}' stand at one spot, so there is nothing to link."
    )


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else 0.0


def _lines(plane: Plane, facilities: Points, xy_km: np.ndarray, pairs: np.ndarray) -> list[bytes]:
    """Two vertices each, exactly on the facilities, unless the link crosses the edge of the map."""
    cut = plane.shapes_back(
        [line_wkb(ends) for ends in xy_km[pairs]], facilities.crs, densify=False
    )
    exact = (line_wkb(ends) for ends in np.asarray(facilities.xy)[pairs])
    return [whole if len(whole) == len(parts) else parts for whole, parts in zip(exact, cut)]
