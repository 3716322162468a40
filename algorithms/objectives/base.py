"""What an objective supplies: its needs, a plan's score, its search, its bound and its words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from ..inputs import Objective, Search
from ..results import Trips
from ..runtime.progress import Monitor
from ..service.losses import Loss

if TYPE_CHECKING:
    from ..solvers.bounds.lagrangian import Bound, Relaxation
    from ..solvers.discrete.local_search import LocalSearch, SearchBudget


class Achieved(NamedTuple):
    """Of the plan that a bound is for. `travel` is the total trip of those `served`."""

    value: float
    served: float
    everyone: float
    travel: float


@dataclass(frozen=True)
class Wording:
    """Sentences with named places, which a front end fills with numbers in its own format.

    `answer` may name: opening, everyone, served, share, value, mean, p90, limit, covered and use.
    `gain` may name the unit of the trips, and `none_passes` the bound.
    With capacities, a report adds `when_full`. `before` is its sentence on the earlier worst trip.
    """

    answer: str
    gain: str
    none_is_better: str
    none_passes: str
    when_full: str = ""
    before: str = ""


@dataclass(frozen=True)
class ObjectiveFunction(ABC):
    """By default it is a sum of the `loss` over everyone, and the least is best.

    `limit` is in the unit of the trips, or 0 if there is none. `share` is of all the people.
    """

    limit: float = 0.0
    share: float = 1.0

    kind: ClassVar[Objective]
    # The settings that it must have, and those that it may.
    needs_limit: ClassVar[bool] = False
    takes_share: ClassVar[bool] = False
    takes_travel_cost: ClassVar[bool] = False
    # A sum gains less from each further site, and so can be ranked and bounded person by person.
    is_sum: ClassVar[bool] = True
    # Whether its value is the mean trip, which the paper's solver for the plane minimises.
    is_mean_trip: ClassVar[bool] = False

    @property
    def loss(self) -> Loss:
        """It also says what is needed of travel: all sites within its limit, or the nearest few."""
        return Loss()

    @property
    def counts_people(self) -> bool:
        """Whether its value is a percentage of the people, and the most is best."""
        return self.loss.counts_people

    @property
    def is_concave(self) -> bool:
        return self.is_sum and self.loss.is_concave

    @property
    def weighs_people(self) -> bool:
        """Whether it matters how many live at a place, and not just that some do."""
        return True

    @abstractmethod
    def value(self, cost: np.ndarray, people: np.ndarray) -> float:
        """Of these trips, which are infinite for those without one."""

    @abstractmethod
    def reported(self, trips: Trips, everyone: float) -> float | None:
        """The value from the measured figures; None if it takes the trips themselves."""

    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        """For each row of trips, what orders plans: a smaller row is better, column by column.

        The last column is the total trip.
        """
        is_reached = np.isfinite(cost)
        travel = np.where(is_reached, cost, 0.0) @ people
        return np.column_stack([~is_reached @ people, travel])

    def radius(self, cost: np.ndarray, people: np.ndarray, total: float) -> float:
        """Given these trips, the one beyond which people do not pull on a site."""
        return self.loss.limit or np.inf

    def improved(
        self, search: LocalSearch, is_open: np.ndarray, budget: SearchBudget
    ) -> np.ndarray:
        return search.shortened(is_open, self.loss, budget)

    @abstractmethod
    def bound(
        self, relaxed: Relaxation, achieved: Achieved, search: Search, monitor: Monitor
    ) -> Bound:
        """With a `value` that no plan can beat."""

    @abstractmethod
    def wording(self, served_share: float = 1.0) -> Wording:
        """Of a plan that serves this share of the people."""
