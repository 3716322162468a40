"""A plan of facilities, its proof, and the curve of plans by their count."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Aim, Objective
from ..result_frames import HasFrames
from .trips import Beyond, DesireLines, Shares, Trips


@dataclass(frozen=True)
class Proof:
    """No plan does better than `bound`, which is in the unit of `Facilities.value`.

    With `is_among_same_people`, that is proven only of plans that serve the same people, and
    another may leave fewer out. `caveat` says so, and why the bound is loose if it is. `omissions`
    says what the trips leave out, for no proof is better than they are. It holds among plans that
    keep the sites that were pinned, of which there are `pinned`.

    A bound on another figure than the value is in that figure's unit, and its `claim` says which.
    """

    bound: float
    gap_percent: float
    caveat: str = ""
    is_among_same_people: bool = False
    omissions: str = ""
    pinned: int = 0
    claim: str = ""


@dataclass(frozen=True)
class Closures:
    """The facilities that close, by their index among the existing, and whom each served."""

    index: np.ndarray
    xy: np.ndarray
    population: np.ndarray
    mean_before: np.ndarray
    mean_after: np.ndarray


@dataclass(frozen=True)
class Facilities(HasFrames):
    """The facilities that were given, then those that were found, in the population's CRS.

    `given` is a facility's row in the plan that the search was given, or -1. Those rows come first,
    in their order. `candidate` is the index of the candidate point that it stands on, or -1.
    `value` is the plan's objective: a mean or worst trip, a percentage of people, or a total cost.
    `rank` orders the new sites from 1 (NaN for the existing), and `gain` is how much each improves
    the objective; it is NaN for a first site of all, where there was no trip to improve.
    `capacity` is None if no facility has one, and else infinite for those that have none.
    """

    xy: np.ndarray
    existing: np.ndarray
    candidate: np.ndarray
    population: np.ndarray
    area_km2: np.ndarray
    mean_km: np.ndarray
    max_km: np.ndarray
    trips: Trips
    trips_before: Trips | None
    cells: list[bytes] | None
    allocation: Shares | None
    total_population: float
    mean_min: np.ndarray | None = None
    max_min: np.ndarray | None = None
    covered: np.ndarray | None = None
    objective: Objective | Aim = Objective.MEAN
    value: float = np.nan
    rank: np.ndarray | None = None
    gain: np.ndarray | None = None
    lines: DesireLines | None = None
    proof: Proof | None = None
    closures: Closures | None = None  # the open existing facilities keep their order
    build_cost: float | None = None
    total_cost: float | None = None
    capacity: np.ndarray | None = None
    given: np.ndarray | None = None
    key: np.ndarray | None = None  # what a table of trips calls each facility
    crs: str = ""
    id: np.ndarray | None = None  # None if the sites came without: they then count from 1
    name: list[str | None] | None = None
    beyond: Beyond | None = None  # with a limit, it comes with the allocation

    @property
    def pinned(self) -> np.ndarray:
        """Which facilities are new, and were given rather than found."""
        return ~self.existing & (False if self.given is None else self.given >= 0)


@dataclass(frozen=True)
class CountCurve(HasFrames):
    """`needed` is None without a target, or if no count allowed meets it.

    `layout` is the one that meets the target, or else the largest that was tried. No layout brings
    more than `reachable_percent` of the people within the limit.
    """

    count: np.ndarray
    mean_km: np.ndarray
    p90_km: np.ndarray
    needed: int | None
    total_population: float
    mean_min: np.ndarray | None = None
    p90_min: np.ndarray | None = None
    covered_percent: np.ndarray | None = None
    unreached: float = 0.0
    reachable_percent: float | None = None
    layout: Facilities | None = None
    covered_if_slower_percent: np.ndarray | None = None
