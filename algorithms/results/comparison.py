"""Plans side by side, each with its changes from the first."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..result_frames import HasFrames
from .access import ZoneAccess
from .trips import Beyond, Homes, Trips

# A trip that changes by less than this many km or minutes is the same: a site that has been saved
# in another CRS or format moves by centimetres.
SAME_TRIP = 1e-3


@dataclass(frozen=True)
class Change:
    """From one plan to another. The arrays have a row for each of the `Homes`.

    Trips are means, in minutes if timed and else in km, and NaN where there is none. `gain` is
    what those save who have a trip in both plans. `better_off` and `worse_off` are people, among
    whom are the `newly_reached` and the `cut_off`.
    """

    before: np.ndarray
    after: np.ndarray
    gain: np.ndarray
    better_off: np.ndarray
    worse_off: np.ndarray
    newly_reached: float
    cut_off: float


@dataclass(frozen=True)
class ZoneChange:
    """People, for each zone."""

    better_off: np.ndarray
    worse_off: np.ndarray


@dataclass(frozen=True)
class PlanScore:
    """One plan under one way of travelling. Its changes are from the first plan.

    `served` are the people of each site. With no limit, those `beyond` are the people with no
    trip, or one longer than the 90th percentile. `after_loss_percent` of the people stay within
    the limit after the worst loss of one facility. It is None with no limit, and for cells or
    polygons under straight lines.
    """

    trips: Trips
    change: Change
    zones: ZoneAccess | None
    zone_change: ZoneChange | None
    served: np.ndarray
    beyond: Beyond
    steps: BuildSteps | None = None
    after_loss_percent: float | None = None


@dataclass(frozen=True)
class ComparedPlan:
    """`xy` is in the population's CRS. `is_shared` sites are also in the first plan, and the first
    plan's sites that this one lacks are true in `drops`. `is_new` sites are yet to be built.
    """

    name: str
    xy: np.ndarray
    existing: np.ndarray
    is_shared: np.ndarray
    drops: np.ndarray

    @property
    def is_new(self) -> np.ndarray:
        """A layer of the user's own does not say which sites are new, but the first plan does."""
        return ~(self.is_shared if self.existing.all() else self.existing)


@dataclass(frozen=True)
class BuildSteps:
    """`order` has the rows of a plan's new sites. The first `given` go by the plan's own rank.

    `values[k]` is with the first k built: the people within the limit or, with no limit, the mean
    trip. `helped` are those whom each site brings within the limit, or else whose trip it shortens.
    """

    order: np.ndarray
    given: int
    helped: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Comparison(HasFrames):
    """`scores[t][p]` is plan p under travel t. The first `added` plans were not given: a lone plan
    is put after its own existing facilities.
    """

    plans: list[ComparedPlan]
    scores: list[list[PlanScore]]
    homes: Homes
    total_population: float
    added: int
    crs: str = ""
