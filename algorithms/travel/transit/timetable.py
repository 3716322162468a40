"""What the vehicles of all the feeds do around one window of departures."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np


@dataclass(frozen=True)
class Timetable:
    """A run is one journey of one vehicle, and a call is its halt at one stop.

    Run r makes the calls `start[r]:start[r + 1]`, in order, and at least two. It may call at a
    stop twice, and may overtake another run. Times are seconds from `opens`, and never decrease
    along a run. Calls that leave before the window opens, or arrive too late for any trip, are
    left out, so only a first arrival can be negative. Every stop has a call.
    """

    opens: datetime  # Local time, with no zone.
    lonlat: np.ndarray  # (stops, 2) float64, in WGS 84
    names: np.ndarray  # (stops,) of str objects
    start: np.ndarray  # (runs + 1,) int64
    stop: np.ndarray  # (calls,) int32
    arrival: np.ndarray  # (calls,) int32
    departure: np.ndarray  # (calls,) int32
    may_board: np.ndarray  # (calls,) bool
    may_alight: np.ndarray  # (calls,) bool
