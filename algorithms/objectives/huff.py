"""Maximum capture (Benati and Hansen, 2002) by Huff's model: the most of Σ wᵢ Uᵢ / (Uᵢ + Cᵢ).

Uᵢ is the pull of our stores on person i, and Cᵢ that of our rivals. A store pulls by its size times
e^(−rate × trip), or times max(trip, 1)^(−rate). Pulls are held as logarithms, so that a ratio of
tiny ones is still a share. A person's outcome is ln Uᵢ.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..inputs import Aim, Objective, Points, Search
from ..results import ROUNDING, Trips
from ..runtime.progress import Monitor
from ..service.losses import Loss, Needs, Uncovered
from ..words import tr
from .base import Achieved, Grounds, ObjectiveFunction, SiteGains, Wording
from .maximal_covering import MaximalCovering
from .p_median import PMedian

if TYPE_CHECKING:
    from ..solvers.bounds.lagrangian import Bound, Relaxation
    from ..solvers.instance import Instance, Sites
    from ..travel.columns import TripColumns
    from ..travel.costs import Costs
    from ..travel.model import Locations

# Long before this, everyone goes to the nearest store; beyond it, sizes are lost in rounding.
MOST_RATE = 1e6
# A power has no unit, and so suits trips of any scale. This is Reilly's.
USUAL_POWER = 2.0
# With these odds a store has all of a person, to the digits by which plans are ordered.
_SURE_ODDS = 1e10
# Among more pairs than this, a gain is estimated without the people on whom a place has less than
# this share of the pull that could matter.
_EXACT_PAIRS, _FAINT = 2e6, 0.02


class HuffDecay(IntEnum):
    EXPONENTIAL = 0  # exp(−rate × trip)
    POWER = 1  # max(trip, 1) ^ −rate


@dataclass(frozen=True, eq=False)
class Huff(Aim):
    """Our share of the people, against `rivals`. A table of trips knows them by `rival_keys`.

    A new site without a size has `new_size`, and a store that stands has the median of the others.
    With no `rate`, one is fitted to the trips to the rivals. If it `stops_at_limit`, nobody shops
    beyond the travel's limit.
    """

    rivals: Points | None = None
    rival_sizes: np.ndarray | None = None
    rival_keys: np.ndarray | None = None
    new_size: float = 1.0
    decay: HuffDecay = HuffDecay.EXPONENTIAL
    rate: float | None = None
    stops_at_limit: bool = True

    def __post_init__(self) -> None:
        check_market(self.new_size, self.decay, self.rate)
        rivals = None if self.rivals is None else Points.of(self.rivals, name="rivals")
        sizes = np.empty(0)
        if rivals is not None:
            sizes = checked_sizes(self.rival_sizes, len(rivals.xy), rivals.name)
        object.__setattr__(self, "rivals", rivals if len(sizes) else None)
        object.__setattr__(self, "rival_sizes", sizes)

    def function(self, limit: float) -> ObjectiveFunction:
        return MaximumCapture(limit if self.stops_at_limit else 0.0, aim=self)

    def usual_size(self, existing_sizes: np.ndarray) -> float:
        """For a store that stands, and has none."""
        sizes = np.append(existing_sizes, np.asarray(self.rival_sizes))
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0


def check_market(new_size: float, decay: int, rate: float | None) -> None:
    if not 0 < new_size < np.inf:
        raise InputError(tr("NEW_SIZE must be above zero, in the unit of the other stores' sizes."))
    if decay not in list(HuffDecay):
        raise InputError(tr("DECAY must be 0 (exponential) or 1 (power)."))
    if rate is not None and not 0 <= rate <= MOST_RATE:
        text = tr("DECAY_RATE must be from 0 to {:,.0f}; leave it blank to fit the trips.")
        raise InputError(text.format(MOST_RATE))


def checked_sizes(sizes: Any, count: int, name: str) -> np.ndarray:
    """One for each of so many sites, or NaN."""
    text = tr("Each site of '{}' needs a size that is a number of zero or more, or NULL.")
    try:
        found = np.full(count, np.nan) if sizes is None else np.array(sizes, float)
    except (TypeError, ValueError):
        raise InputError(text.format(name)) from None
    if found.shape != (count,) or (found < 0).any() or np.isinf(found).any():
        raise InputError(text.format(name))
    return found


def log_of(amount: Any) -> np.ndarray:
    """Of zero, it is minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(amount))


def share_of(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """From the logarithms of two pulls. Where nothing pulls, it is 0."""
    return np.exp(part - np.where(whole > -np.inf, whole, 0.0))


class Stores(NamedTuple):
    locations: Locations
    size: np.ndarray


class Trade(NamedTuple):
    """For each store: its customers, counted in each of the ways asked for, and their trips."""

    customers: np.ndarray
    travel: np.ndarray


@dataclass(frozen=True)
class PullCurve:
    """Nothing pulls from beyond `limit`, which may be infinite."""

    decay: HuffDecay
    rate: float
    limit: float

    def log_pull(self, trip: np.ndarray, size: np.ndarray) -> np.ndarray:
        felt = np.log(np.maximum(trip, 1.0)) if self.decay == HuffDecay.POWER else trip
        found = log_of(size) - (self.rate * felt if self.rate else np.zeros(trip.shape))
        if self.limit < np.inf or not self.rate:
            found[np.isinf(trip) | (trip > self.limit * (1 + 2 * ROUNDING))] = -np.inf
        return found

    def reach(self, log_pull: np.ndarray, size: float) -> np.ndarray:
        """The trips beyond which a store of this size has less than these pulls."""
        if not (self.rate and size):
            return np.full(len(log_pull), self.limit)
        with np.errstate(over="ignore"):
            felt = np.maximum(np.log(size) - log_pull, 0.0) / self.rate
            return np.minimum(np.exp(felt) if self.decay == HuffDecay.POWER else felt, self.limit)

    def total(self, columns: TripColumns, stores: Stores) -> np.ndarray:
        """The logarithm of their pull on each person."""
        found = np.full(len(columns.people), -np.inf)
        for rows, trips in columns.blocks(stores.locations, self.limit):
            each = self.log_pull(trips, stores.size[rows, None])
            most = each.max(axis=0)
            found = np.logaddexp(found, most + log_of(share_of(each, most).sum(axis=0)))
        return found

    def trade(
        self, columns: TripColumns, stores: Stores, whole: np.ndarray, people: np.ndarray
    ) -> Trade:
        """`whole` is the pull of all stores. Each row of `people` is a way to count them."""
        found = Trade(np.zeros((len(people), len(stores.size))), np.zeros(len(stores.size)))
        for rows, trips in columns.blocks(stores.locations, self.limit):
            share = share_of(self.log_pull(trips, stores.size[rows, None]), whole)
            found.customers[:, rows] = people @ share.T
            found.travel[rows] = (share * np.where(share > 0, trips, 0.0)) @ people[0]
        return found


@dataclass(frozen=True, eq=False)
class MaximumCapture(ObjectiveFunction):
    """Once fitted, its `aim` has a rate. `offered` are the sizes of the places for `gains`."""

    aim: Huff = field(default_factory=Huff)
    grounds: Any = None
    rivals: Any = None
    offered: np.ndarray = field(default_factory=lambda: np.empty(0))

    takes_capacity = False
    has_own_gains = True
    is_submodular = True

    @property
    def needs(self) -> Needs:
        return Needs(None, self.curve.limit)

    @property
    def loss(self) -> Loss:
        """It says only that the value is a share of the people."""
        return Uncovered(self.curve.limit)

    @property
    def curve(self) -> PullCurve:
        return PullCurve(self.aim.decay, self.aim.rate or 0.0, self.limit or np.inf)

    @cached_property
    def rival_pull(self) -> np.ndarray:
        return self._rival_pull_on(self.grounds.columns)

    @property
    def stand_in(self) -> ObjectiveFunction | None:
        """With no rivals, all that is left to want is that people are near."""
        if (self.rival_pull > -np.inf).any():
            return None
        return MaximalCovering(self.limit) if self.limit else PMedian()

    def sizes(self, given: Any, is_existing: np.ndarray, name: str) -> np.ndarray:
        sizes = checked_sizes(given, len(is_existing), name)
        usual = np.where(is_existing, self.aim.usual_size(sizes[is_existing]), self.aim.new_size)
        return np.where(np.isnan(sizes), usual, sizes)

    def fitted(self, grounds: Grounds) -> MaximumCapture:
        aim, sizes = self.aim, np.asarray(self.aim.rival_sizes)
        locations = grounds.located(aim.rivals, aim.rival_keys)
        sizes = np.where(np.isnan(sizes), aim.usual_size(grounds.existing_sizes), sizes)
        if aim.rate is None:
            aim = replace(aim, rate=self._usual_rate(grounds, locations.select(sizes > 0)))
        return replace(self, aim=aim, grounds=grounds, rivals=Stores(locations, sizes))

    def stores(self, sites: Sites) -> Stores:
        return Stores(sites.locations, np.nan_to_num(sites.size, nan=self.aim.new_size))

    def outcomes(self, trips: Costs, sites: Sites) -> np.ndarray:
        each = self.curve.log_pull(trips.cost, self.stores(sites).size[trips.site])
        found, has_trips = np.full(len(trips.start) - 1, -np.inf), np.diff(trips.start) > 0
        if len(each):
            found[has_trips] = np.logaddexp.reduceat(each, trips.start[:-1][has_trips])
        return found

    def outcomes_with(self, sites: Sites, now: np.ndarray | None = None) -> np.ndarray:
        pull = self.curve.total(self.grounds.columns, self.stores(sites))
        return pull if now is None else np.logaddexp(now, pull)

    def shares(self, outcomes: np.ndarray) -> np.ndarray:
        return share_of(outcomes, np.logaddexp(outcomes, self.rival_pull))

    def value(self, cost: np.ndarray, people: np.ndarray) -> float:
        return min(float(100 * (self.shares(cost) @ people) / people.sum()), 100.0)

    def reported(self, trips: Trips, everyone: float) -> None:
        return None

    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        return np.column_stack([-self.shares(cost) @ people, np.zeros(len(cost))])

    def figures(self, outcomes: np.ndarray) -> dict[str, float]:
        percent = 100 * self.grounds.people / self.grounds.people.sum()
        whole = np.logaddexp(outcomes, self.rival_pull)
        return {
            "decay_rate": self.curve.rate,
            "rivals_percent": float(percent @ share_of(self.rival_pull, whole)),
            "no_store_percent": float(percent @ np.isinf(whole)),
        }

    def customers(self, sites: Sites, outcomes: np.ndarray) -> np.ndarray:
        whole, people = np.logaddexp(outcomes, self.rival_pull), self.grounds.people[None]
        trade = self.curve.trade(self.grounds.columns, self.stores(sites), whole, people)
        return np.asarray(trade.customers[0])

    def mapped(self, columns: TripColumns, sites: Sites) -> np.ndarray:
        ours = self.curve.total(columns, self.stores(sites))
        whole = np.logaddexp(ours, self._rival_pull_on(columns))
        return np.where(np.isinf(whole), np.nan, share_of(ours, whole))

    def offering(self, places: Sites) -> MaximumCapture:
        return replace(self, offered=self.stores(places).size)

    def at_stake(self, now: np.ndarray) -> np.ndarray:
        return 1 - self.shares(now)

    def reach(self, now: np.ndarray) -> np.ndarray:
        if len(now) * len(self.offered) <= _EXACT_PAIRS:
            return np.full(len(now), self.curve.limit)
        # No trip gives a store more pull than its size, and more than all the rest is little use.
        size = float(self.offered.max())
        useful = np.minimum(np.logaddexp(now, self.rival_pull), log_of(size))
        return self.curve.reach(useful + np.log(_FAINT), size)

    def gains(
        self, now: np.ndarray, trips: Costs, rows: np.ndarray, scale: np.ndarray, places: int
    ) -> SiteGains:
        contest, own = self._contest(now), trips.persons()
        odds = contest.odds_of(trips.cost, rows[own], self.offered[trips.site])
        gain = np.bincount(
            trips.site, (contest.stake[rows] * scale)[own] * odds / (1 + odds), places
        )
        gain = 100 * gain / self.grounds.people.sum()
        return SiteGains(gain, gain.copy())

    def placed(
        self,
        instance: Instance,
        search: Search,
        monitor: Monitor,
        start: np.ndarray,
        on_plan: Callable[[Sites], None],
    ) -> Sites:
        from ..solvers.capture.solver import solve

        contest = self._contest(self.outcomes_with(instance.existing))
        return solve(instance, contest, search, monitor, start, on_plan)

    def bound(
        self, relaxed: Relaxation, achieved: Achieved, search: Search, monitor: Monitor
    ) -> Bound:
        from ..solvers.bounds.lagrangian import Bound
        from ..solvers.bounds.tangents import most_captured

        if self.stand_in and not self.limit:
            return Bound(100.0)
        people, before = self.grounds.people, self.outcomes_with(self.grounds.existing)
        contest = self._contest(before)
        lost = share_of(contest.standing, np.logaddexp(achieved.outcomes, self.rival_pull))
        won = np.where(np.isinf(contest.standing), np.isfinite(achieved.outcomes), 1 - lost)
        found = most_captured(relaxed, contest, won, search, monitor)
        if points := 100 * found.allowance / people.sum():
            text = tr(
                "The bound leaves out the longest trips, and allows {:.2g} [point|points] for them."
            )
            monitor.info(text.format(points))
        # Odds are capped, which leaves a sliver of each person who is won whole.
        gain = found.people * (1 + 2 / _SURE_ODDS)
        most = self.value(before, people) + 100 * gain / people.sum()
        return Bound(min(max(most, achieved.value), 100.0))

    def wording(self, served_share: float = 1.0) -> Wording:
        return Wording(
            answer=tr("{opening}, our stores win a market share of {value}."),
            gain=tr("Market share won (points)"),
            none_is_better=tr("no plan wins a larger market share."),
            none_passes=tr("no plan can win a market share over {bound}."),
        )

    def _contest(self, ours: np.ndarray) -> _HuffContest:
        standing = np.logaddexp(ours, self.rival_pull)
        theirs = np.where(np.isinf(standing), 1.0, share_of(self.rival_pull, standing))
        stake = self.grounds.people * theirs
        return _HuffContest(self.curve, standing, stake, self.aim.new_size, self.grounds.columns)

    def _rival_pull_on(self, columns: TripColumns) -> np.ndarray:
        name = self.curve, _name_of(columns, self.rivals.locations), self.rivals.size.tobytes()
        return columns.kept(name, lambda: self.curve.total(columns, self.rivals))

    def _usual_rate(self, grounds: Grounds, rivals: Locations) -> float:
        """One over the usual trip, rounded so that it can be typed in again."""
        if self.aim.decay == HuffDecay.POWER:
            return USUAL_POWER
        columns = grounds.columns

        def mean(trips: np.ndarray) -> float:
            has_trip = np.isfinite(trips)
            if not has_trip.any():
                return 0.0
            return float(np.average(trips[has_trip], weights=grounds.people[has_trip]))

        def to_rivals(count: int) -> float:
            cost = grounds.model.nearest(grounds.locations, rivals, count).cost[:, -1]
            return mean(np.sqrt(cost**2 + grounds.variance))

        if len(rivals):  # there may be one at every home
            trip = columns.kept(_name_of(columns, rivals), lambda: to_rivals(1) or to_rivals(2))
        else:
            trip = mean(grounds.plain_trips(Objective.MEAN))
        return min(float(f"{1 / trip:.2g}"), MOST_RATE) if trip else 1.0


def _name_of(columns: TripColumns, sites: Locations) -> bytes:
    keys = columns.model.keys_of(sites)
    return (sites.xy if keys is None else keys).tobytes()


@dataclass(frozen=True)
class _HuffContest:
    """The solvers' `Contest`. `standing` is the pull of all the stores that are there already."""

    curve: PullCurve
    standing: np.ndarray
    stake: np.ndarray
    new_size: float
    columns: TripColumns

    @property
    def limit(self) -> float:
        return self.curve.limit

    def sizes(self, sites: Sites) -> np.ndarray:
        return np.nan_to_num(sites.size, nan=self.new_size)

    def odds_of(self, trip: np.ndarray, person: np.ndarray, size: np.ndarray) -> np.ndarray:
        found = self.curve.log_pull(trip, size)
        found -= np.maximum(self.standing, -np.finfo(float).max)[person]
        return np.asarray(np.exp(np.minimum(found, np.log(_SURE_ODDS), out=found), out=found))

    def reach(self, odds: float, size: float) -> np.ndarray:
        return self.curve.reach(self.standing + log_of(odds), size)
