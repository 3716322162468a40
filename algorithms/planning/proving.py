"""How much better than a plan any other could be, and a better plan if proving shows one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.plane import WARN_ERROR
from ..inputs import Effort, Objective, Search
from ..results import Proof
from ..runtime.progress import Monitor
from ..solvers.bounds.continuous import lower_bound
from ..solvers.bounds.lagrangian import Relaxation, least_total, least_worst
from ..solvers.discrete.solver import among
from ..solvers.instance import CLOSABLE, NEW, Question, Sites
from ..travel.omissions import omissions
from ..travel.straight import Globe, Straight
from ..words import tr
from .solving import Placed, plane_problem, served_by, sites_at

# Sites that stand in for free ones, for each facility and in all.
STAND_INS_EACH, STAND_INS = 400, (12_000, 200_000)
# With many people there are fewer, for about this many trips between the two.
STAND_IN_TRIPS = 1e8
# No part of a cell or polygon reaches further from its centre than this many times its spread.
PART_RADIUS = 3.5
# A plan that is this near its bound is not searched again.
CLOSED = 1e-6


def proven(placed: Placed, search: Search, monitor: Monitor) -> tuple[Placed, Proof]:
    question, left_out = placed.question, omissions(placed.setting.travel)
    if placed.is_optimal or _is_the_only_plan(placed):
        return placed, Proof(_value(placed), 0.0, omissions=left_out)
    caveats: list[str] = []
    is_mean = question.aim.objective == Objective.MEAN and not question.close
    if is_mean and placed.setting.is_flat and question.land and not len(question.listed):
        placed, bound = _in_the_plane(placed, search, caveats, monitor)
    else:
        placed, bound = _by_costs(placed, search, caveats, monitor)
    bound = _value(placed) if abs(_gap(placed, bound)) < 1e-9 else max(bound, 0.0)
    gap = 100 * _gap(placed, bound)
    # What loosens a bound is of no account once it is met. What narrows its claim always is.
    caveats = caveats if gap else []
    if question.land and question.land.on_roads:
        caveats.insert(0, tr("Only sites on the roads are considered."))
    if is_narrow := _could_serve_others(placed):
        caveats.insert(0, tr("Another plan may leave fewer people out."))
    return placed, Proof(bound, gap, " ".join(caveats), is_narrow, left_out)


def _is_the_only_plan(placed: Placed) -> bool:
    """With the sites given, what is left to choose is who goes where."""
    return placed.question.is_scoring and placed.is_best_allocation


def _could_serve_others(placed: Placed) -> bool:
    """Whether the plan leaves out anyone whom another might serve, where that comes first."""
    question, census = placed.question, placed.setting.census
    rounding = 1e-9 * census.people.sum()
    if question.aim.counts_people or placed.left_out <= rounding:
        return False
    if question.land:
        return True
    sites = question.existing.joined(question.listed) if question.count != 0 else question.existing
    beyond_all = np.isinf(question.way.nearest(census.stops, sites.stops).cost[:, 0])
    return bool(placed.left_out > census.people @ beyond_all + rounding)


def _in_the_plane(
    placed: Placed, search: Search, caveats: list[str], monitor: Monitor
) -> tuple[Placed, float]:
    setting, question = placed.setting, placed.question
    if question.has_capacity:
        caveats.append(_without_capacity())
    if not (question.split or setting.has_point_features):
        caveats.append(_with_splitting())
    problem = plane_problem(setting, question)
    found = lower_bound(problem, placed.sites.xy, search, setting.way.pool, monitor)
    if found.better_xy is not None and not question.has_capacity:
        placed = _better(placed, sites_at(question, problem, found.better_xy), monitor)
    return placed, found.mean_km


def _by_costs(
    placed: Placed, search: Search, caveats: list[str], monitor: Monitor
) -> tuple[Placed, float]:
    question = placed.question
    relaxed, pace, is_exact = _relaxed(placed, search, caveats)
    aim, total = relaxed.question.aim, placed.setting.scene.demand.total
    if aim.objective == Objective.WORST:
        needed = min(aim.share * total, placed.service.people.sum())
        needed = total if needed > total * (1 - 1e-12) else needed
        needed *= relaxed.question.weight.sum() / total
        bound = pace * least_worst(relaxed, needed, placed.value / pace, search, monitor)
    else:
        found = least_total(relaxed, aim, search, monitor.span(0, 0.85))
        if question.has_capacity and not found.keeps_capacity:
            caveats.append(_without_capacity())
        bound = pace * found.least / relaxed.question.weight.sum()
        if aim.counts_people:
            bound = 100 * min(1 - found.least / total, _most_room(question) / total)
        elif question.travel_cost is not None:
            bound = pace * found.least * question.exchange_rate
            # Travel that costs nothing was given a trifling price, to break ties.
            bound -= (question.exchange_rate - question.travel_cost) * _travel(placed)
        if is_exact and not question.is_scoring and _gap(placed, bound) > CLOSED:
            placed = _searched_again(
                placed, relaxed.sites, found.openness, search, monitor.span(0.85, 1)
            )
    return placed, bound


def _value(placed: Placed) -> float:
    return placed.value if placed.question.travel_cost is None else placed.total_cost


def _travel(placed: Placed) -> float:
    return placed.service.trips.mean * float(placed.service.people.sum())


def _gap(placed: Placed, bound: float) -> float:
    value = _value(placed)
    gain = bound - value if placed.question.aim.counts_people else value - bound
    return gain / (value or abs(gain) or 1.0)


def _without_capacity() -> str:
    return tr("The bound leaves out capacity, and is loose where facilities are full.")


def _with_splitting() -> str:
    return tr("The bound lets features be split, and is looser for it.")


def _relaxed(placed: Placed, search: Search, caveats: list[str]) -> tuple[Relaxation, float, bool]:
    """Also what a cost of 1 in it stands for, and whether its sites are real ones."""
    setting, question, plan = placed.setting, placed.question, placed.sites
    census, way, land, aim = setting.census, setting.way, question.land, question.aim
    is_partial = aim.objective == Objective.MEAN and placed.left_out
    people = _served_people(placed) if is_partial else census.people
    rows = np.flatnonzero(people > 0)
    is_whole = not question.split and setting.has_point_features
    if not (question.split or is_whole):
        caveats.append(_with_splitting())
    question = replace(
        question, people=census.stops.select(rows), weight=people[rows], split=not is_whole
    )
    blur = PART_RADIUS * np.sqrt(census.variance[rows]) * isinstance(way, Straight)
    if land is None:
        closable = question.existing.select(question.existing.kind == CLOSABLE)
        return Relaxation(question, plan, question.listed.joined(closable), 0.0, blur), 1.0, True
    most = min(STAND_INS_EACH * len(plan), STAND_IN_TRIPS * len(plan) / len(rows))
    most = int(
        np.clip(most, *STAND_INS) * {Effort.QUICK: 0.25, Effort.THOROUGH: 4}.get(search.effort, 1)
    )
    is_concave, pace = aim.objective in (Objective.MEAN, Objective.USE), 1.0
    found = way.stand_ins(question.people, land.region, is_concave, most)
    if setting.travel.roads and not land.on_roads:  # plots need not lie on the roads
        found = None
    if found is None:
        caveats.append(tr("The bound takes trips as straight and at top speed, so it is loose."))
        walking = 60 / setting.travel.off_road_kmh if way.is_timed else 1.0
        pace, plane = min(way.least_pace(), walking) / (1 + WARN_ERROR), setting.scene.plane
        way = (
            Globe(plane, way.pool, way.monitor)
            if plane.is_globe
            else Straight(way.pool, way.monitor)
        )
        existing, listed, plan = (
            replace(sites, stops=way.sites(sites.xy))
            for sites in (question.existing, question.listed, plan)
        )
        aim = replace(aim, limit=aim.limit and aim.limit / pace)
        people_at = way.people(question.people.xy)
        question = replace(
            question, way=way, people=people_at, aim=aim, existing=existing, listed=listed
        )
        found = way.stand_ins(people_at, land.region or setting.scene.region, False, most)
    if found is None:
        raise TypeError(way)
    if not found.is_exact:
        caveats.append(tr("Free sites are bounded in small groups, which loosens the bound."))
    real = question.listed.joined(question.existing.select(question.existing.kind == CLOSABLE))
    sites = Sites.of(found.stops, NEW, land.capacity, is_listed=False)
    sites = sites.joined(replace(real, stops=found.stops.adapted(real.stops)))
    is_real = found.is_exact and land.region is None and type(sites.stops) is type(plan.stops)
    return Relaxation(question, plan, sites, found.slack, blur), pace, is_real


def _most_room(question: Question) -> float:
    if question.land and question.count:
        new = question.count * max([question.land.capacity, *question.listed.capacity])
    else:
        new = np.sort(question.listed.capacity)[::-1][: question.count].sum()
    return float(new + question.existing.capacity.sum())


def _searched_again(
    placed: Placed, sites: Sites, openness: np.ndarray, search: Search, monitor: Monitor
) -> Placed:
    """Among the few sites that the relaxation likes, the search is far quicker."""
    question = placed.question
    liked = np.argsort(-openness * (sites.kind == NEW), kind="stable")[: 4 * len(placed.sites) + 20]
    liked = liked[(sites.kind[liked] == NEW) & (openness[liked] > 1e-3)]
    sites = sites.select(liked)
    if question.land:
        stops = question.way.firm(sites.stops.select(sites.index < 0), question.people)
        free = Sites.of(stops, NEW, question.land.capacity, is_listed=False)
        sites = free.joined(sites.select(sites.index >= 0))
    found = among(question, placed.sites, sites, search, monitor)
    return _better(placed, found, monitor)


def _better(placed: Placed, sites: Sites, monitor: Monitor) -> Placed:
    other = served_by(placed.setting, placed.question, sites, monitor)
    # Unless only the objective counts, the bound is for the people who were served.
    serves_all = placed.question.aim.counts_people or _serves_the_same(placed, other)
    return other if serves_all and _gap(placed, _value(other)) > 1e-12 else placed


def _serves_the_same(placed: Placed, other: Placed) -> bool:
    if not (placed.left_out or other.left_out):
        return True
    return bool(np.allclose(_served_people(placed), _served_people(other)))


def _served_people(placed: Placed) -> np.ndarray:
    """For each row of the census."""
    served, rows = placed.served, len(placed.setting.census.people)
    return np.bincount(served.point, served.people * (served.facility >= 0), rows)
