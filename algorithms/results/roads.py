"""Roads as Prepare Roads understood them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Mode
from ..result_frames import HasFrames

# The kinds of problem that Prepare Roads finds.
NEAR_MISS, CROSSING = "near miss", "crossing"
# What may stand at the end of a prepared road.
SIGNAL = "signal"
# Its chance follows, as in "likely signal 40%".
LIKELY_SIGNAL = "likely signal"
BARRIER_TO = {
    Mode.DRIVING: "barrier to cars",
    Mode.CYCLING: "barrier to bikes",
    Mode.WALKING: "barrier to all",
}


@dataclass(frozen=True)
class PreparedRoads(HasFrames):
    """Links as they were understood, in the roads' CRS, with one-way ones drawn forward.

    `feature` is the input's, or -1 for a link that was added. Part 1 is the largest, and
    those up to `large_parts` are boarded. `road_km` leaves out the ties between them. `level` is
    over the ground. `problem_splits` says whether a problem's two lines are in different parts.

    `from_stop` and `to_stop` are the signal or barrier at each end, and `from_bans` and `to_bans`
    the links, counted from 1, that may not be turned into there. `delay_s` is the mean for a trip
    along a link and on to another, and is not in its `minutes`.
    """

    lines: list[bytes]
    feature: np.ndarray
    speed_kmh: np.ndarray
    is_one_way: np.ndarray
    length_km: np.ndarray
    minutes: np.ndarray
    part: np.ndarray
    parts: int
    main_percent: float
    problem_xy: np.ndarray
    problem_kind: list[str]
    problem_gap_m: np.ndarray
    problem_splits: np.ndarray
    road_class: list[str]
    level: np.ndarray
    large_parts: int
    road_km: float
    back_speed_kmh: np.ndarray
    structure: list[str]
    is_closed: np.ndarray
    has_delays: np.ndarray
    delay_s: np.ndarray
    from_stop: list[str]
    to_stop: list[str]
    from_bans: list[str]
    to_bans: list[str]
    crs: str = ""
