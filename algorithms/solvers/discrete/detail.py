"""How many people and sites each level of a search can afford."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...inputs import Effort
from ...travel.coarse import CoarseModel
from ..instance import FIXED, Instance
from .budget import SearchBudget


@dataclass(frozen=True)
class SearchLimits:
    """A level may hold this many `trips`, found in this many `steps` of a search.

    A large model is first searched on a stand-in of this many `nodes`.
    """

    trips: float
    steps: float
    budget: SearchBudget
    rounds: int
    nodes: int


SEARCH_LIMITS = {
    Effort.QUICK: SearchLimits(1e6, 8e6, SearchBudget(40, 3e7), 3, 30_000),
    Effort.STANDARD: SearchLimits(3e6, 3e7, SearchBudget(440, 2.5e8), 6, 60_000),
    Effort.THOROUGH: SearchLimits(12e6, 2e8, SearchBudget(4400, 3e9), 14, 400_000),
}
# A level that has everything needs no finer ones, so it may hold this many times more.
WHOLE_TRIPS, WHOLE_STEPS = 2, 3
# Each finer level gets these shares, but the last has all the trips.
ROUND_TRIPS, ROUND_STEPS = 0.4, 0.25
# People list the sites as far as this many open ones: at first, when sites move little, and with
# capacities.
CHOICES, NEAR_CHOICES, PACKED_CHOICES = 3, 2, 6
# For each facility, the coarse level has at least this many people and sites.
PEOPLE_EACH, SITES_EACH = 24, 8
# And at most this many sites, or with capacities the second number.
MOST_SITES_EACH, PACKED_SITES_EACH = 1200, 30
# Finer levels offer each facility between this few and this many sites.
FEWEST_OFFERS, MOST_OFFERS = 6, 80
# Sharing people out is slower than finding their nearest site, by about this much.
PACKED_SLOWER = 6
# A coarse model has at least this many nodes for each facility, and one in so many is at a home.
NODES_EACH, HOME_NODES = 400, 12


class Detail:
    """`count` is the number of new sites, or a guess at it where money decides."""

    def __init__(self, instance: Instance, effort: Effort) -> None:
        self.instance, self.limits = instance, SEARCH_LIMITS[effort]
        is_packed = instance.has_capacity
        self.radius = instance.objective.loss.limit
        self.choices = PACKED_CHOICES if is_packed else CHOICES
        self.near_choices = PACKED_CHOICES if is_packed else NEAR_CHOICES
        nearest, limit = instance.objective.needs
        if nearest is None:
            self.radius = limit
        else:
            self.choices += nearest - 1
            self.near_choices += nearest - 1
        self.count = _likely_count(instance)
        self._total = self.count + len(instance.existing) - instance.close
        self._trips = self.limits.trips / (PACKED_SLOWER if is_packed else instance.model.slowness)

    @cached_property
    def _in_radius(self) -> float:
        return _share_within(self.instance, self.radius)

    def coarse_model(self) -> CoarseModel | None:
        """It keeps the given sites and some of the people, so a small town is not one node."""
        instance = self.instance
        if not instance.model.can_coarsen:
            return None
        nodes = max(self.limits.nodes, NODES_EACH * self._total)
        every = 1 + HOME_NODES * len(instance.people) // nodes
        kept = instance.existing.locations.joined(instance.people.select(slice(None, None, every)))
        if len(instance.candidates) <= nodes:
            kept = kept.joined(instance.candidates.locations)
        return instance.model.coarsened(nodes, kept)

    def coarse(self) -> tuple[int, int]:
        """The people and the sites of the first level."""
        instance, model = self.instance, self.instance.model
        people, sites = (
            len(instance.people),
            np.inf if instance.feasible else len(instance.candidates),
        )
        share = self._share_listed(self.choices)
        pairs, searches = self._trips / share, self.limits.steps / (share * model.size + 1)
        fits = (
            people * sites <= WHOLE_TRIPS * pairs and min(people, sites) <= WHOLE_STEPS * searches
        )
        if fits or not model.has_map:
            return people, int(sites)
        # A site near a good one is nearly as good in straight lines, but not on a slower road.
        most = max(pairs**0.5 / 2, pairs / people * (0.33 if model.is_continuous else 1.4))
        each = PACKED_SITES_EACH if instance.has_capacity else MOST_SITES_EACH
        most = min(most, each * self._total, searches if people > searches else np.inf)
        most = max(most, SITES_EACH * self._total)
        sites = int(sites if sites <= 2.5 * most else most)
        return int(min(people, max(pairs / max(sites, 1), PEOPLE_EACH * self._total))), sites

    def people_in_round(self, present: int, is_last: bool) -> int:
        """The `present` number, unless there is room for everyone or for twice as many."""
        everyone, trips = (
            len(self.instance.people),
            self._trips * (1 if is_last else ROUND_TRIPS / 2),
        )
        most = max(trips / (self._listed_near() * FEWEST_OFFERS), PEOPLE_EACH * self._total)
        if everyone <= (1.5 if is_last else 1) * most:
            return everyone
        return int(most) if most > 2 * present else present

    def offers_in_round(self, people: int, is_last: bool) -> int:
        listed, steps = self._listed_near(), ROUND_STEPS * self.limits.steps
        each = self._trips * (1 if is_last else ROUND_TRIPS) / (listed * people)
        # Searches start from the people or from the sites, whichever are fewer.
        if people * self.instance.model.size * listed / max(self.count, 1) > steps:
            each = min(each, steps / (listed * self.instance.model.size))
        return int(np.clip(each, FEWEST_OFFERS, MOST_OFFERS))

    def finishing_rounds(self) -> int:
        """How many rounds on the true model there is time for, after a coarse one."""
        return max(int(self.limits.steps / (FEWEST_OFFERS * self.instance.model.size)), 1)

    def _listed_near(self) -> float:
        """About how many of the new facilities have offers that a person will list."""
        return max(self.count * self._share_listed(self.near_choices), 0.1)

    def _share_listed(self, choices: int) -> float:
        instance = self.instance
        fixed = (instance.existing.kind == FIXED).sum() if instance.stops_at_nearest else 0
        return min(1.0, max(choices / (self._total + (choices - 1) * fixed), self._in_radius))


def _likely_count(instance: Instance) -> int:
    if instance.count is not None:
        return instance.count
    count = len(instance.candidates) ** (1 if instance.travel_cost is None else 0.5)
    cheap = float(np.percentile(instance.candidates.cost, 30))
    return max(int(min(count, instance.budget / cheap) if cheap else count), 1)


def _share_within(instance: Instance, radius: float) -> float:
    """Of pairs of people, from a few of them."""
    model, people = instance.model, instance.people
    if not radius or not model.has_map:
        return 0.0
    few = people.select(slice(None, None, 1 + len(people) // 24))
    others = model.sites(people.xy[:: 1 + len(people) // 1000].copy())
    return len(model.within(few, others, np.full(len(few), radius)).site) / (len(few) * len(others))
