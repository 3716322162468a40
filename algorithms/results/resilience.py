"""What holds when facilities are busy or lost, and which losses would harm most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Risk
from ..result_frames import HasFrames
from .facilities import Facilities
from .trips import Homes, Trips


@dataclass(frozen=True)
class Resilience:
    """How deep one plan's cover is. The percentages are of all the people.

    `lose_cover` are the people whom each facility's loss would uncover. The other arrays have a row
    for each of the `Homes`: the facilities `in_reach` of its median resident, its people with none
    and with exactly one, and the facility that most of the latter have as their `only` one, or -1.
    """

    covered_percent: float
    twice_percent: float
    expected_percent: float
    after_loss_percent: float
    lose_cover: np.ndarray
    in_reach: np.ndarray
    uncovered: np.ndarray
    once: np.ndarray
    only: np.ndarray

    @property
    def worst(self) -> int:
        """The facility whose loss uncovers the most people, or -1 if none uncovers any."""
        return int(self.lose_cover.argmax()) if self.lose_cover.any() else -1


@dataclass(frozen=True)
class ResilientPlan(HasFrames):
    """`count` facilities were found. `before` is of the existing alone, in the rows of them all.

    If the count was sought, no plan passes `most_percent`; and with a proof, no fewer than
    `least_count` reach the target, or what was sought in its place.
    """

    facilities: Facilities
    count: int
    risk: Risk
    busy_percent: float
    after: Resilience
    before: Resilience | None
    homes: Homes
    target_percent: float | None = None
    is_met: bool | None = None
    most_percent: float | None = None
    least_count: int | None = None

    @property
    def is_proven_fewest(self) -> bool | None:
        return None if self.least_count is None else self.least_count == self.count


@dataclass(frozen=True)
class Harm:
    """What the loss of each link or facility would do, by itself.

    `lose_cover` people leave the limit (NaN without one), and `cut_off` people have no trip left.
    `added` is the change in the mean trip of those who have one, and so is below 0 if the people
    cut off had long trips. `detoured` people still have a trip, longer by `detour` on average.

    `rank` is 1 for the worst, and 0 for a loss that harms nobody. It goes by `lose_cover`, then by
    `cut_off`, and then by the sum of the detours.
    """

    rank: np.ndarray
    lose_cover: np.ndarray
    cut_off: np.ndarray
    added: np.ndarray
    detoured: np.ndarray
    detour: np.ndarray

    def worst(self, count: int) -> np.ndarray:
        """The rows of the first ranks, in order."""
        rows = np.flatnonzero((self.rank > 0) & (self.rank <= count))
        return rows[np.argsort(self.rank[rows])]


@dataclass(frozen=True)
class WeakRoads:
    """A row for each link, from junction to junction. `feature` is the roads' at its middle.

    Of the people cut off, `residents` get on at the link itself. So do the `facilities` that its
    loss leaves with no road.
    """

    harm: Harm
    lines: list[bytes]
    crs: str
    feature: np.ndarray
    name: list[str]
    road_class: list[str]
    length_km: np.ndarray
    residents: np.ndarray
    facilities: np.ndarray


@dataclass(frozen=True)
class WeakPoints(HasFrames):
    """`trips` are with nothing lost. There are no `links` without roads, or by public transport."""

    links: WeakRoads | None
    sites: Harm
    xy: np.ndarray
    crs: str
    trips: Trips
    total_population: float
