"""What a plan is judged by. None of these files imports numba, so that a dialog can use them."""

from __future__ import annotations

from ..inputs import Aim, Objective
from .base import ObjectiveFunction
from .cover_after_loss import CoverAfterLoss as CoverAfterLoss
from .equivalent_trip import EquivalentTrip as EquivalentTrip
from .expected_cover import ExpectedCover as ExpectedCover
from .huff import Huff as Huff
from .huff import HuffDecay as HuffDecay
from .maximal_attendance import MaximalAttendance
from .maximal_covering import MaximalCovering
from .p_center import PCenter
from .p_median import PMedian
from .zone_target import ZoneTarget as ZoneTarget

_FUNCTIONS: dict[Objective, type[ObjectiveFunction]] = {
    function.member: function for function in (PMedian, MaximalCovering, PCenter, MaximalAttendance)
}


def objective_for(
    kind: Objective | Aim, limit: float | None = None, target_percent: float = 100.0
) -> ObjectiveFunction:
    """`limit` is in the unit of the trips."""
    if isinstance(kind, Aim):
        return kind.function(limit or 0.0)
    return _FUNCTIONS[Objective(kind)](limit or 0.0, target_percent / 100)
