"""What Prepare Roads returns. Like `results.py`, it imports no more than numpy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...results import PreparedRoads

NEAR_MISS, CROSSING = "near miss", "crossing"


@dataclass(frozen=True)
class PreparedLinks(PreparedRoads):
    """With what else it takes to read the links back: their class, and their level over the ground.

    Parts up to `large_parts` are boarded. `road_km` leaves out the ties between them.
    `problem_splits` says whether the two lines of a problem are in different parts.
    """

    road_class: list[str]
    level: np.ndarray
    large_parts: int
    road_km: float
    problem_splits: np.ndarray
