"""Who goes where when it is not simply to the nearest: within capacities, or in whole features."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.progress import Monitor
from ..travel.costs import ROUNDING, Costs, Entries
from ..travel.model import Locations
from .demand_points import DemandPoints, Served
from .flow import Sharing, share
from .losses import Loss, PenalisedCost, covering
from .packing import packed
from .ties import Ties
from .whole import made_whole

# Everyone is first offered this many facilities, and more while that might help.
FIRST_CHOICES = 4
# A limit that is too short grows by this factor, and by this share of the longest trip in case it
# is 0. Once it is so many times that trip, it is lifted.
WIDENING, LEAST_WIDENING, WIDEST = 1.6, 0.05, 4
# A table of this many trips takes about a gigabyte to share.
MOST_TRIPS = 15_000_000
# Prices for more people than this are first found for one in COARSER of them.
MANY_PEOPLE, COARSER = 3000, 6
WHOLE_MOVES, FEW_FEATURES = 8000, 100
# Among more different trips than this, the worst is found to a part in 10,000.
EXACT_RADII = 5000


class Criterion(Protocol):
    """What sharing people out asks of an objective. Unless it `is_sum`, its radius comes first."""

    @property
    def loss(self) -> Loss: ...
    @property
    def share(self) -> float: ...
    @property
    def is_sum(self) -> bool: ...
    def radius(self, cost: np.ndarray, people: np.ndarray, total: float) -> float: ...


@dataclass(frozen=True)
class Assigned:
    """`prices`, added to the trips, give the same catchments. They are None if none would."""

    served: Served
    prices: np.ndarray | None


@dataclass(frozen=True)
class _Units:
    """What is shared out: whole features, or else the points. `of_point` says which each is in."""

    is_whole: bool
    of_point: np.ndarray
    people: np.ndarray


def assign(
    demand_points: DemandPoints,
    sites: Locations,
    capacity: np.ndarray,
    objective: Criterion,
    split: bool,
    monitor: Monitor,
) -> Assigned:
    """`capacity` is infinite for a site that has none."""
    model = demand_points.model
    nearest = Served.at_nearest(model.nearest(demand_points.locations, sites), demand_points.people)
    loads = np.bincount(nearest.facility + 1, nearest.people, len(sites) + 1)[1:]
    is_whole = not split and demand_points.feature.max() + 1 < len(demand_points.people)
    if (loads <= capacity).all() and not is_whole:
        return Assigned(nearest, np.zeros(len(sites)))
    of_point = demand_points.feature if is_whole else nearest.point
    units = _Units(is_whole, of_point, np.bincount(of_point, demand_points.people))

    # Share people among the sites within their limits, and widen any limit that may have mattered.
    limit = _first_limits(demand_points, sites, units, objective.loss)
    while True:
        trips = model.within(demand_points.locations, sites, limit, with_km=True)
        table = _means(trips, of_point, demand_points, len(sites)) if is_whole else trips
        penalised, found = _best_sharing(table, units.people, capacity, objective, split, monitor)
        least_beyond = penalised.of(limit) * (1 + 1e-9) + found.prices.min()
        is_short = _most_paid(table, penalised, found)[of_point] > least_beyond
        is_short &= np.isfinite(nearest.cost) & np.isfinite(limit)
        if not is_short.any() or len(trips.site) > MOST_TRIPS / 2:
            break
        limit = np.where(is_short, _widened(limit, trips.cost.max(initial=0)), limit)

    # Of the sharings that are as good, take one with compact catchments.
    xy = demand_points.locations.xy
    homes = xy[demand_points.middles()] if is_whole else xy
    longest = np.inf
    if not objective.is_sum:
        longest = objective.radius(table.cost, found.amount, float(units.people.sum()))
    solve = partial(_coarse_to_fine, monitor=monitor)
    divided = found if split else shared_out(table, penalised, units.people, capacity, monitor)
    ties = Ties.of(table, penalised, capacity, divided, solve)
    ties = ties.compact(homes, sites.xy, longest, solve)
    compact = ties.found if split else packed(ties, penalised, units.people, homes, monitor)
    if _is_as_good(compact, found, table, objective):
        found = compact

    # Rounding can leave a sliver of a person at a facility that has no room at all.
    found = replace(found, amount=found.amount * (capacity[table.site] > 0))
    loads = np.bincount(table.site, found.amount, len(sites))
    is_full = ties.stays_full | (loads >= capacity * (1 - ROUNDING))
    idle = _idle_trips(table, found, is_full, homes)
    served = _rows(trips, table, found, idle, of_point if is_whole else None, nearest)
    # Each border splits a person. Where more than those are tied, prices do not say who goes.
    is_tied = ties.has_choice.sum() >= len(sites)
    is_priced = split and not (penalised.missed or found.left.any() or is_tied)
    return Assigned(served, found.prices - found.prices.min() if is_priced else None)


def _first_limits(
    demand_points: DemandPoints, sites: Locations, units: _Units, loss: Loss
) -> np.ndarray:
    """The dearest trip that each point is offered at first."""
    points = len(demand_points.people)
    if points * len(sites) < MOST_TRIPS // 20:
        return np.full(points, np.inf)
    choices = min(FIRST_CHOICES, len(sites))
    last_choice = demand_points.model.nearest(demand_points.locations, sites, choices).cost[:, -1]
    limit = np.maximum(last_choice, loss.limit)
    if units.is_whole:  # a feature can use only a site that all its points are offered
        return 2 * _largest(units.of_point, limit)[units.of_point]
    return limit


def _most_paid(table: Costs, penalised: PenalisedCost, found: Sharing) -> np.ndarray:
    """Each row's trip plus price, or its penalty if some go unserved. No dearer trip can help."""
    paid = np.where(found.left > 0, penalised.unserved, 0.0)
    used = found.amount > 0
    person = table.persons()[used]
    with_price = penalised.of(table.cost[used]) + found.prices[table.site[used]]
    paid[person] = np.maximum(paid[person], with_price)
    return paid


def _widened(limit: np.ndarray, longest: float) -> np.ndarray:
    return np.where(limit < WIDEST * longest, WIDENING * limit + LEAST_WIDENING * longest, np.inf)


def shared_out(
    table: Costs,
    penalised: PenalisedCost,
    people: np.ndarray,
    capacity: np.ndarray,
    monitor: Monitor,
) -> Sharing:
    """Of a table of trips, whose rows are in order along the map."""
    penalised_trips = table._replace(cost=penalised.of(table.cost))
    return _coarse_to_fine(penalised_trips, penalised.unserved, people, capacity, monitor)


def _coarse_to_fine(
    table: Costs, unserved: float, people: np.ndarray, capacity: np.ndarray, monitor: Monitor
) -> Sharing:
    prices = np.zeros(len(capacity))
    if len(people) > max(MANY_PEOPLE, 2 * COARSER * len(capacity)):
        kept = table.where(table.persons() % COARSER == 0)
        start = np.append(kept.start[:-1:COARSER], kept.start[-1])
        gathered = np.add.reduceat(people, np.arange(0, len(people), COARSER))
        coarse = kept._replace(start=start)
        prices = _coarse_to_fine(coarse, unserved, gathered, capacity, monitor).prices
    return share(table, unserved, people, capacity, prices, monitor)


def _is_as_good(trial: Sharing, found: Sharing, table: Costs, objective: Criterion) -> bool:
    """By the first thing that counts in which the two differ."""

    def merits(sharing: Sharing) -> list[float]:
        amount, total = sharing.amount, float(sharing.amount.sum() + sharing.left.sum())
        served, trips = amount.sum(), -amount @ table.cost
        if not objective.is_sum:
            worst = objective.radius(table.cost, amount, total)
            return [served, -worst, trips]
        return [amount @ (1 - objective.loss.misses(table.cost)), served, trips]

    for new, old in zip(merits(trial), merits(found)):
        if not math.isclose(new, old, rel_tol=ROUNDING):
            return new > old
    return True


def _best_sharing(
    table: Costs,
    people: np.ndarray,
    capacity: np.ndarray,
    objective: Criterion,
    split: bool,
    monitor: Monitor,
) -> tuple[PenalisedCost, Sharing]:
    longest, populated = float(table.cost.max(initial=0)), people[people > 0]

    # The worst trip takes a dozen attempts, so each of many features gets a part of the moves.
    is_bisected = not objective.is_sum and len(people) > FEW_FEATURES
    moves = WHOLE_MOVES // 12 if is_bisected else WHOLE_MOVES

    def attempt(loss: Loss) -> tuple[PenalisedCost, Sharing]:
        penalised = PenalisedCost.fitted(loss, longest, populated)
        found = shared_out(table, penalised, people, capacity, monitor)
        if not split:
            penalised_trips, left = (
                table._replace(cost=penalised.of(table.cost)),
                penalised.unserved,
            )
            found = made_whole(penalised_trips, left, people, capacity, found, moves, monitor)
        return penalised, found

    best = attempt(objective.loss)
    if objective.is_sum or not best[1].amount.any():
        return best
    total = float(people.sum())
    needed = min(objective.share * total, best[1].amount.sum()) * (1 - ROUNDING)
    radii = np.unique(table.cost)
    low, high = 0, int(np.searchsorted(radii, objective.radius(table.cost, best[1].amount, total)))
    while low < high and radii[high] - radii[low] > 1e-4 * radii[high] * (len(radii) > EXACT_RADII):
        middle = (low + high) // 2
        trial = attempt(covering(radii[middle]))
        if trial[1].amount[table.cost <= radii[middle]].sum() >= needed:
            best, high = trial, middle
        else:
            low = middle + 1
    return best


def _largest(unit: np.ndarray, values: np.ndarray) -> np.ndarray:
    order, largest = np.argsort(values, kind="stable"), np.zeros(unit.max() + 1)
    largest[unit[order]] = values[order]
    return largest


def _means(trips: Costs, unit: np.ndarray, demand_points: DemandPoints, sites: int) -> Costs:
    """Each feature's mean trip to the facilities that the most of its people can reach."""
    person = trips.persons()
    pairs, pair = np.unique(unit[person] * sites + trips.site, return_inverse=True)
    weight = demand_points.presence[person]
    reached, feature = np.bincount(pair, weight), pairs // sites
    mean = np.bincount(pair, weight * trips.cost) / np.maximum(reached, 1e-300)
    found = Entries(feature.astype(np.int32), (pairs % sites).astype(np.int32), mean, np.empty(0))
    if len(pairs):
        found = found.where(reached >= _largest(feature, reached)[feature] * (1 - ROUNDING))
    return Costs.of([found], int(unit.max()) + 1, sites, demand_points.model.pool)


def _idle_trips(table: Costs, found: Sharing, is_full: np.ndarray, homes: np.ndarray) -> np.ndarray:
    """A trip for each row without people: to its nearest facility, or if that is full, to the one
    that its neighbours use. It would otherwise be a hole in their catchment.
    """
    owner, count = table.persons(), len(homes)
    is_empty = np.bincount(owner, found.amount, count) + found.left == 0
    rows, used = np.flatnonzero(is_empty & (np.diff(table.start) > 0)), found.amount > 0
    trip = table.start[:-1].copy()
    moved = rows[is_full[table.site[trip[rows]]]]
    if len(moved) and used.any():
        wanted = np.full(count, -1, np.int64)
        wanted[moved] = table.site[used][cKDTree(homes[owner[used]]).query(homes[moved])[1]]
        there = np.flatnonzero(wanted[owner] == table.site)
        trip[owner[there]] = there
    return trip[rows]


def _rows(
    trips: Costs,
    table: Costs,
    found: Sharing,
    idle: np.ndarray,
    feature: np.ndarray | None,
    nearest: Served,
) -> Served:
    """A row without people goes with the rest of its feature, or takes its `idle` trip."""
    owner, count = table.persons(), len(table.start) - 1
    taken = found.amount > 1e-12 * np.bincount(owner, found.amount, count)[owner]
    taken[idle] = True
    point, amount, left = trips.persons(), found.amount, found.left
    if feature is not None:
        chosen = np.full(count, -1, np.int64)
        chosen[owner[taken]] = table.site[taken]
        taken, amount = chosen[feature[point]] == trips.site, nearest.people[point]
    has_trip = np.bincount(point[taken], minlength=len(nearest.point)) > 0
    if feature is not None:
        left = nearest.people * ~has_trip
    rest = np.flatnonzero((left > 1e-12 * nearest.people) | ~has_trip)
    return Served(
        np.concatenate([point[taken], rest]).astype(np.int64),
        np.concatenate([trips.site[taken], np.full(len(rest), -1)]).astype(np.int64),
        np.concatenate([amount[taken], left[rest]]),
        np.concatenate([trips.cost[taken], np.full(len(rest), np.inf)]),
        np.concatenate([trips.km[taken], np.full(len(rest), np.nan)]),
        np.concatenate([np.zeros(taken.sum(), bool), nearest.facility[rest] >= 0]),
    )
