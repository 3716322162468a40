"""What one more facility would gain at each of many places, with everyone at the nearest.

A person gains only from places that are nearer than their facility, so each search stops there.
Where that is still too much work, a sample of the people stands for them all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..objectives import ObjectiveFunction
from ..solvers.instance import Sites
from ..travel.costs import Costs
from ..travel.model import Locations, TravelModel
from .solution import Solution

# Most of a second's work, in nodes searched. Listing a trip takes as long as several of them.
STEPS, _LISTING = 6e6, 2.5
# The people whose searches show how much work each takes, and the fewest in a sample.
_FIRST_PILOT, _PILOT, _FEWEST = 3, 24, 100
# Where even so few are too much work, a coarse model of this size stands in, if there is one.
_COARSE_NODES = 10_000
# A worst trip is worked out place by place, from this many people at most.
_MOST_IN_TAIL = 1000
# Those whose trip is under this share of the worst are taken to have no say in it.
_TAIL = 0.5


class Sampled(NamedTuple):
    """These `rows` of the people stand for `weight`, and have these `trips` to the places."""

    rows: np.ndarray
    weight: np.ndarray
    trips: Costs


def gain_between(before: Solution, after: Solution) -> float:
    change = after.value - before.value
    return change if after.objective.counts_people else -change


class PlaceGains:
    """Each place's `gain`, in the objective's unit. With no trips yet, it is against the worst.

    Its `merit` is the part of that which no place that has been taken would bring as well.
    """

    def __init__(self, gain: np.ndarray, merit: np.ndarray | None = None) -> None:
        self.gain = gain
        self.merit = gain.copy() if merit is None else merit

    def take(self, place: int) -> None:
        """By default places do not share their gains out, as only one can cure a worst trip."""


class _SharedGains(PlaceGains):
    """Each of the `trips` makes a `saving` for its person."""

    def __init__(self, gain: np.ndarray, trips: Costs, saving: np.ndarray) -> None:
        super().__init__(gain)
        self._person, self._place, self._saving = trips.persons(), trips.site, saving
        self._people = len(trips.start) - 1
        self._whole = np.bincount(self._place, saving, len(gain))
        self._left = self._whole.copy()

    def take(self, place: int) -> None:
        saved, own = np.zeros(self._people), np.flatnonzero(self._place == place)
        saved[self._person[own]] = self._saving[own]
        rows = np.flatnonzero((saved > 0).take(self._person))
        shared = np.minimum(self._saving[rows], saved[self._person[rows]])
        self._saving[rows] -= shared
        self._left -= np.bincount(self._place[rows], shared, len(self.gain))
        self.merit = self.gain * self._left / np.maximum(self._whole, 1e-300)


def estimated_gains(now: Solution, offered: Sites) -> PlaceGains:
    points, objective, places = now.workspace.demand_points, now.objective, offered.locations
    if not len(places):
        return PlaceGains(np.empty(0))
    if objective.has_own_gains:
        return _own_gains(now, offered)
    find = _gains_in_sum if objective.is_sum else _gains_in_worst
    cost = now.nearest.cost[:, 0]
    return find(objective, now.instance.model, points.locations, points.people, cost, places)


def cut_off_people(now: Solution) -> np.ndarray:
    """At each demand point, those with no trip, if reaching them comes before the objective."""
    people = now.workspace.demand_points.people
    if now.objective.counts_people or now.instance.model.is_planar:
        return np.zeros(len(people))
    return np.asarray(people * np.isinf(now.nearest.cost[:, 0]))


def estimated_reach(now: Solution, places: Locations) -> PlaceGains:
    """Its gains are the `cut_off_people` to whom each place gives a trip."""
    weight = cut_off_people(now)
    if not (len(places) and weight.any()):
        return PlaceGains(np.zeros(len(places)))
    homes, no_limit = now.workspace.demand_points.locations, np.full(len(weight), np.inf)
    found = sampled_trips(now.instance.model, homes, weight, weight, no_limit, places)
    each = found.weight[found.trips.persons()]
    return _SharedGains(np.bincount(found.trips.site, each, len(places)), found.trips, each)


def as_reported(trips: Costs, variance: np.ndarray) -> Costs:
    """People are spread across a part, and so are further on average than its centre."""
    if not variance.any():
        return trips
    return trips._replace(cost=np.sqrt(trips.cost**2 + variance[trips.persons()]))


def systematic_sample(mass: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """About `count` rows, evenly spaced by their `mass`, and each one's chance of being drawn.

    People are in order along a Hilbert curve, so the sample is spread over the map.
    """
    rows = np.flatnonzero(mass > 0)
    if len(rows) <= count:
        return rows, np.ones(len(rows))
    chance = np.minimum(mass[rows] * (count / mass.sum()), 1)
    is_drawn = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    return rows[is_drawn], chance[is_drawn]


def sampled_trips(
    model: TravelModel,
    people: Locations,
    weight: np.ndarray,
    mass: np.ndarray,
    limit: np.ndarray,
    places: Locations,
    steps: float = STEPS,
    most: float = np.inf,
) -> Sampled:
    """Of as many people as the `steps` allow, drawn by their `mass`, each within their `limit`."""

    def affordable(pilot: int) -> float:
        rows = systematic_sample(mass, pilot)[0]
        listed = len(model.within(people.select(rows), places, limit[rows]).site) / len(rows) + 1
        searched = model.size * listed / len(places)
        listed *= _LISTING
        count = steps / (listed + searched)
        if len(places) < count:  # the searches then start from the places, however many people
            count = max(count, (steps - searched * len(places)) / listed)
        return count

    if not (mass > 0).any():
        rows = np.empty(0, np.int64)
        return Sampled(rows, weight[rows], Costs.of([], 0, len(places), model.pool))
    # With few facilities, each search crosses most of the map.
    if model.can_coarsen and affordable(_FIRST_PILOT) < _FEWEST:
        model = model.coarsened(_COARSE_NODES, places.select(slice(0))) or model
    count = affordable(_PILOT)
    rows, chance = systematic_sample(mass, int(min(max(count, _FEWEST), most)))
    return Sampled(
        rows, weight[rows] / chance, model.within(people.select(rows), places, limit[rows])
    )


def _own_gains(now: Solution, offered: Sites) -> PlaceGains:
    instance, outcomes, places = now.instance, now.outcomes, offered.locations
    objective = now.objective.offering(offered)
    stake = objective.at_stake(outcomes)
    is_known = np.isfinite(stake)
    mass = instance.weight * np.where(is_known, stake, stake[is_known].max(initial=0) or 1.0)
    rows, stands_for, trips = sampled_trips(
        instance.model, instance.people, instance.weight, mass, objective.reach(outcomes), places
    )
    trips = as_reported(trips, now.workspace.variance[rows])
    scale = stands_for / instance.weight[rows]
    return PlaceGains(*objective.gains(outcomes, trips, rows, scale, len(places)))


def _gains_in_sum(
    objective: ObjectiveFunction,
    model: TravelModel,
    people: Locations,
    weight: np.ndarray,
    cost: np.ndarray,
    places: Locations,
) -> PlaceGains:
    loss, is_reached = objective.loss, np.isfinite(cost)
    lost = loss.of(cost)
    usual = lost[is_reached].mean() if is_reached.any() else 1.0
    mass = weight * np.sqrt(np.where(np.isfinite(lost), lost, usual))
    limit = np.minimum(cost, loss.limit or np.inf)
    rows, stands_for, trips = sampled_trips(model, people, weight, mass, limit, places)
    person = trips.persons()
    each, before = stands_for[person], lost[rows][person]

    def total(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(trips.site, amounts, len(places))

    if loss.counts_people:
        saving = each * np.maximum(before - loss.of(trips.cost), 0)
        return _SharedGains(100 * total(saving) / weight.sum(), trips, saving)
    # A mean leaves out those with no trip, until a place gives them one.
    reached, joins = weight[is_reached].sum(), np.isinf(before)
    mean = weight[is_reached] @ cost[is_reached] / reached if reached else trips.cost.max(initial=0)
    saving = each * (np.where(joins, mean, before) - trips.cost)
    counted = reached + total(each * joins)
    gain = total(saving) / np.where(counted > 0, counted, np.nan)
    return _SharedGains(gain if reached else _against_the_worst(mean - gain), trips, saving.clip(0))


def _gains_in_worst(
    objective: ObjectiveFunction,
    model: TravelModel,
    people: Locations,
    weight: np.ndarray,
    cost: np.ndarray,
    places: Locations,
) -> PlaceGains:
    floor = np.nan_to_num(_TAIL * objective.value(cost, weight))
    is_in_tail = (cost > floor) & (weight > 0)
    mass = weight * is_in_tail
    if not objective.weighs_people:  # the further someone is, the likelier to be the worst off
        longest = cost[is_in_tail & np.isfinite(cost)].max(initial=1e-300)
        mass = is_in_tail * (np.minimum(cost, longest) / longest) ** 8
    rows, stands_for, trips = sampled_trips(
        model, people, weight, mass, cost, places, most=_MOST_IN_TAIL
    )
    # Trips that are nearly in order are several times quicker to sort again for each place.
    by_cost = np.argsort(-cost[rows], kind="stable")
    before, stands_for = np.append(cost[rows[by_cost]], floor), stands_for[by_cost]
    rest = weight @ ~is_in_tail
    stands_for = np.append(stands_for * (weight @ is_in_tail) / (stands_for.sum() or 1.0), rest)
    before[-1] = floor if rest else np.inf
    worst = objective.value(before, stands_for)
    values, order = np.full(len(places), worst), np.argsort(trips.site, kind="stable")
    start = np.searchsorted(trips.site[order], np.arange(len(places) + 1))
    person, nearer = np.argsort(by_cost)[trips.persons()[order]], trips.cost[order]
    for place in np.flatnonzero(np.diff(start)):
        model.monitor.check()
        after, own = before.copy(), slice(start[place], start[place + 1])
        after[person[own]] = nearer[own]
        values[place] = objective.value(after, stands_for)
    return PlaceGains(_against_the_worst(values) if np.isnan(worst) else worst - values)


def _against_the_worst(values: np.ndarray) -> np.ndarray:
    return np.asarray(values[~np.isnan(values)].max(initial=0) - values)
