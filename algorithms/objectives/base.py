"""What an objective supplies: its needs, a plan's score, its search, its bound and its words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ..inputs import Aim, Objective, Points, Search, Shapes
from ..results import Trips
from ..runtime.progress import Monitor
from ..service.losses import Loss, Needs

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

    from ..solvers.bounds.lagrangian import Bound, Relaxation
    from ..solvers.discrete.local_search import LocalSearch, SearchBudget
    from ..solvers.instance import Instance, Sites
    from ..travel.columns import TripColumns
    from ..travel.costs import Costs
    from ..travel.model import Locations, TravelModel


class Achieved(NamedTuple):
    """Of the plan that a bound is for. `travel` is the total trip of those `served`."""

    value: float
    served: float
    everyone: float
    travel: float
    outcomes: np.ndarray


class SiteGains(NamedTuple):
    """Of one more site at each place. `gain` is in the unit of the value, and in real people.

    `merit` orders the places as the objective does: more is better, and 0 is of no use.
    """

    gain: np.ndarray
    merit: np.ndarray


class Grounds(Protocol):
    """What an objective may learn of a job. Arrays have a row for each of the instance's people."""

    @property
    def model(self) -> TravelModel: ...
    @property
    def locations(self) -> Locations: ...
    @property
    def people(self) -> np.ndarray:
        """How many really live at each."""

    @property
    def variance(self) -> np.ndarray:
        """A trip is reported as the root of this plus its cost squared."""

    @property
    def columns(self) -> TripColumns:
        """The people's trips to any site. It outlives the job, and so can keep what is costly."""

    @property
    def existing(self) -> Sites:
        """The sites that stay where they are: the existing, and the pinned."""

    @property
    def existing_sizes(self) -> np.ndarray:
        """Of the existing alone, as they were given."""

    def located(self, points: Points | None, keys: np.ndarray | None = None) -> Locations:
        """Other sites than the plan's. A table of trips knows them by `keys`."""

    def residents(self, zones: Shapes | None) -> csr_matrix:
        """The real people of each zone, in its row. None stands for the workspace's zones."""

    def priorities(
        self, zones: Shapes | None, priority: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """For each zone, and for each person unless all are 1."""

    def least_trips(self) -> np.ndarray:
        """With a facility at every allowed place."""

    def plain_trips(self, kind: Objective) -> np.ndarray:
        """In the best plan found for that objective; or as it stands, where none is sought."""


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
    One that has an `aim` is `fitted` to each job, and the search then weighs each person by their
    `priority`. Plans are judged by each person's outcome, which by default is their trip.
    """

    limit: float = 0.0
    share: float = 1.0
    aim: Aim | None = None
    priority: np.ndarray | None = field(default=None, compare=False)

    member: ClassVar[Objective]
    # The settings that it must have, and those that it may.
    needs_limit: ClassVar[bool] = False
    takes_share: ClassVar[bool] = False
    takes_travel_cost: ClassVar[bool] = False
    takes_capacity: ClassVar[bool] = True
    # A sum gains less from each further site, and so can be ranked and bounded person by person.
    is_sum: ClassVar[bool] = True
    # Whether its loss only steers the search, and `gains` and `standing` say what a site is worth.
    has_own_gains: ClassVar[bool] = False
    # Whether a site never gains more for another being open, and `outcomes_with` is quick.
    is_submodular: ClassVar[bool] = False
    # Whether its value is an average over those who are served, which leaves out the rest.
    is_average: ClassVar[bool] = False
    # Whether its value is the mean trip, which the paper's solver for the plane minimises.
    is_mean_trip: ClassVar[bool] = False

    @property
    def kind(self) -> Objective | Aim:
        """As it was asked for."""
        return self.member if self.aim is None else self.aim

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def loss(self) -> Loss:
        """A search lists at least the trips within its limit."""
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

    @property
    def stand_in(self) -> ObjectiveFunction | None:
        """Another to search by, where this one cannot tell plans apart."""
        return None

    def sizes(self, given: Any, is_existing: np.ndarray, name: str) -> np.ndarray:
        """For `Sites.size`, from those that were `given` for the layer of this name, or None."""
        return np.full(len(is_existing), np.nan)

    def fitted(self, grounds: Grounds) -> ObjectiveFunction:
        """With what it must know of these people. It is called for each plan that is scored."""
        return self

    def gathered(self, rows: np.ndarray, home: np.ndarray) -> ObjectiveFunction:
        """For a sample of these `rows`, in which row `home[i]` stands for person i."""
        return self

    def outcomes(self, trips: Costs, sites: Sites) -> np.ndarray:
        """Where it needs more than the nearest: from at least those trips, to the open sites."""
        raise NotImplementedError

    def outcomes_with(self, sites: Sites, now: np.ndarray | None = None) -> np.ndarray | None:
        """A quicker way to `outcomes`, if it has one: with these sites besides those of `now`."""
        return None

    def customers(self, sites: Sites, outcomes: np.ndarray) -> np.ndarray | None:
        """The people of each site, if they do not all go to the nearest."""
        return None

    def mapped(self, columns: TripColumns, sites: Sites) -> np.ndarray:
        """A figure for each of other places than the people's, if it has a map of its own."""
        raise NotImplementedError

    def offering(self, places: Sites) -> ObjectiveFunction:
        """With what `reach` and `gains` must know of these places."""
        return self

    def reach(self, now: np.ndarray) -> np.ndarray:
        """Given their outcomes, the longest trip to one more site that would matter to each."""
        if self.needs.is_nearest:
            return np.minimum(now, self.loss.limit or np.inf)
        return np.full(len(now), self.needs.limit)

    def at_stake(self, now: np.ndarray) -> np.ndarray:
        """About how much one more site could do for each. A sample is drawn by it."""
        return self.loss.of(now) if self.needs.is_nearest else np.ones(len(now))

    def gains(
        self, now: np.ndarray, trips: Costs, rows: np.ndarray, scale: np.ndarray, places: int
    ) -> SiteGains:
        """If it `has_own_gains`. `now` are everyone's outcomes.

        The `trips` are those within `reach` of these `rows`, who stand for `scale` times as many.
        """
        raise NotImplementedError

    @abstractmethod
    def value(self, cost: np.ndarray, people: np.ndarray) -> float:
        """Of these trips, which are infinite for those without one."""

    @abstractmethod
    def reported(self, trips: Trips, everyone: float) -> float | None:
        """The value from the measured figures; None if it takes the trips themselves."""

    def figures(self, outcomes: np.ndarray) -> dict[str, float]:
        """By name, any others than its value that a plan's score should show."""
        return {}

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

    def placed(
        self,
        instance: Instance,
        search: Search,
        monitor: Monitor,
        start: np.ndarray,
        on_plan: Callable[[Sites], None],
    ) -> Sites | None:
        """By a schedule of its own. With None, the usual one calls `improved` at each level.

        There is something to choose, and `start` may have no rows.
        """
        return None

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
