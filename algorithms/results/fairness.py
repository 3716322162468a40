"""A plan that is fair to zones, or to those with long trips."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..result_frames import HasFrames
from .access import ZoneAccess
from .facilities import Facilities
from .trips import Trips


@dataclass(frozen=True)
class FairZones:
    """A row for each zone: with the existing facilities alone, in the plain plan, and in this one.

    A zone has `most_percent` within the limit if there is a facility at every allowed place. It
    `cannot_reach` the target if that falls short.
    """

    names: list[str]
    priority: np.ndarray | None
    before: ZoneAccess | None
    plain: ZoneAccess
    after: ZoneAccess
    most_percent: np.ndarray | None
    cannot_reach: np.ndarray


@dataclass(frozen=True)
class TargetCurve:
    """The best plan found for each target, with as many facilities.

    It `is_met` if every zone has the target, or else the most that it could have.
    """

    target_percent: np.ndarray
    covered_percent: np.ndarray
    worst_zone_percent: np.ndarray
    is_met: np.ndarray


@dataclass(frozen=True)
class FairPlan(HasFrames):
    """`count` facilities were found. Every figure counts real people, whatever their priority.

    The `plain` plan has as many, for the most coverage if there is a target and else for the mean
    trip; its new sites are at `plain_xy`. All the equivalent trips have one `kappa`. `shortfall` is
    the points below the target, summed over the zones. If the count was sought, and a proof asked
    for, no fewer than `least_count` leave as little.
    """

    facilities: Facilities
    count: int
    plain: Trips
    plain_xy: np.ndarray
    equivalent_trip: float
    plain_equivalent_trip: float
    equivalent_trip_before: float | None
    kappa: float
    aversion: float
    target_percent: float | None = None
    worst_zone_percent: float | None = None
    shortfall: float | None = None
    least_count: int | None = None
    zones: FairZones | None = None
    curve: TargetCurve | None = None

    @property
    def is_proven_fewest(self) -> bool | None:
        return None if self.least_count is None else self.least_count == self.count
