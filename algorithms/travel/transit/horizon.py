"""How long a journey is looked for. The search's work grows with the calls that it must cover."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .timetable import Timetable

# Enough for a city, and the most whose seconds fit the 16 bits that they are kept in.
LEAST_MINUTES, MOST_MINUTES = 120, 1000
# A slow journey across a region, in straight km, with its waits.
_CROSSING_KMH = 30.0
# So many calls are quick to search, and hold the whole day of a town or a rural district.
_CHEAP_CALLS = 50_000


def longest_minutes(timetable: Timetable, window: int, across_km: float, limit: float) -> int:
    """Enough for the trip `limit` and to cross the study, and more where that costs little."""
    if len(timetable.arrival) <= _CHEAP_CALLS:
        return MOST_MINUTES
    cheap = np.partition(timetable.arrival, _CHEAP_CALLS)[_CHEAP_CALLS] / 60 - window
    wanted = max(LEAST_MINUTES, limit, 60 * across_km / _CROSSING_KMH, cheap)
    return int(np.ceil(min(wanted, MOST_MINUTES)))


def until(timetable: Timetable, seconds: int) -> Timetable:
    """Without the calls that arrive later, or the runs and stops that are then of no use."""
    is_kept = timetable.arrival <= seconds
    sizes = np.add.reduceat(is_kept, timetable.start[:-1], dtype=np.int64)
    if not (sizes > 1).any():  # a search needs a run, even if it is too late
        return timetable
    is_kept &= np.repeat(sizes > 1, np.diff(timetable.start))
    called, stop = np.unique(timetable.stop[is_kept], return_inverse=True)
    return replace(
        timetable,
        lonlat=timetable.lonlat[called],
        names=timetable.names[called],
        start=np.append(0, np.cumsum(sizes[sizes > 1])),
        stop=stop.astype(np.int32),
        arrival=timetable.arrival[is_kept],
        departure=timetable.departure[is_kept],
        may_board=timetable.may_board[is_kept],
        may_alight=timetable.may_alight[is_kept],
    )
