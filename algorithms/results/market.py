"""The shares of a market that stores win."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Aim
from ..result_frames import HasFrames
from .facilities import Proof
from .trips import Beyond, Homes


@dataclass(frozen=True)
class RateTrial:
    """At another decay `rate`, the plan wins `share_percent`, and the best found `best_percent`.

    That one's new sites are at `xy`, each `moved_km` from the same row of those that the plan
    found. One that moved no more than `near_km` is kept.
    """

    rate: float
    share_percent: float
    best_percent: float
    xy: np.ndarray
    moved_km: np.ndarray
    near_km: float

    @property
    def kept(self) -> int:
        return int((self.moved_km <= self.near_km).sum())

    @property
    def lost_points(self) -> float:
        return self.best_percent - self.share_percent


@dataclass(frozen=True)
class Market(HasFrames):
    """Our stores, in the rows and with the names of `Facilities`. `gain` is in points of share.

    "Before" is with the existing stores alone. A new store's `customers` come `from_rivals`,
    `from_own` existing stores, or `from_nowhere`, if they had no store in reach. `share` is a
    fraction for each of the `homes`. `no_store` people have none in reach, ours or a rival's.
    """

    xy: np.ndarray
    existing: np.ndarray
    candidate: np.ndarray
    given: np.ndarray
    key: np.ndarray | None
    size: np.ndarray
    customers: np.ndarray
    customers_before: np.ndarray
    from_rivals: np.ndarray
    from_own: np.ndarray
    from_nowhere: np.ndarray
    mean_trip: np.ndarray
    rank: np.ndarray
    gain: np.ndarray
    share_percent: float
    share_before_percent: float
    no_store: float
    total_population: float
    is_timed: bool
    homes: Homes
    share: np.ndarray
    share_before: np.ndarray
    rival_xy: np.ndarray
    rival_size: np.ndarray
    rival_customers: np.ndarray
    rival_customers_before: np.ndarray
    decay: int
    decay_rate: float
    objective: Aim
    crs: str
    is_rate_default: bool = False
    proof: Proof | None = None
    rates: tuple[RateTrial, ...] = ()
    id: np.ndarray | None = None
    name: list[str | None] | None = None
    beyond: Beyond | None = None  # with a limit, those who have no store

    @property
    def pinned(self) -> np.ndarray:
        return np.asarray(~self.existing & (self.given >= 0))
