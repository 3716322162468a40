"""From one place's journeys at the stops to its median journey with each of many other places."""

from __future__ import annotations

import numpy as np

from ...runtime.jit import inner_kernel, int32, int64, pasted_kernel, uint64
from .raptor import NEVER, NO_JOURNEY, JourneyRules, StopProfile
from .walks import Walks

# While stops are still being added, the median is wanted only to this many seconds, to rule out
# others. It is found again each time that their number has grown so many times.
_ROUGH_SECONDS, _GROWTH = 40, 4


def middle_journeys(
    profile: StopProfile,
    walks: Walks,
    rows: np.ndarray,
    limit: np.ndarray,
    rules: JourneyRules,
    are_origins: bool,
) -> np.ndarray:
    """For each of the `rows` of walks, the seconds of the two journeys whose mean is the median.

    Shape (rows, 2), uint16. `NO_JOURNEY` stands for one that is too long to be part of a median
    within the row's `limit`, in minutes.
    """
    seconds = np.clip(60 * limit + 1e-6, -1, rules.longest).astype(np.int64)
    middle = np.full((len(rows), 2), NO_JOURNEY, np.uint16)
    by_minute = np.empty((2, rules.minutes), np.int32)
    _find_middles(profile, walks, rows, seconds, rules.longest, are_origins, by_minute, middle)
    return middle


@pasted_kernel
def _add_stop(
    profile: StopProfile, stop: int, walk: int, most: int, is_origin: bool, by_minute: np.ndarray
) -> None:
    """Row 0 is the earliest arrival of the journeys that leave within each minute."""
    before, last = walk if is_origin else 0, by_minute.shape[1] - 1
    for k in range(profile.start[stop], profile.start[stop + 1]):
        departure = int64(profile.departure[uint64(k)]) - before
        duration = int64(profile.duration[uint64(k)]) + walk
        if departure >= 0 and duration <= most:
            minute = uint64(min(departure // 60, last))
            by_minute[0, minute] = min(by_minute[0, minute], departure + duration)


@pasted_kernel
def _upper_middle(by_minute: np.ndarray, low: int, high: int, precision: int) -> int:
    """By bisection, since counting has no branches. Row 1 is given each minute's duration."""
    minutes, arrival = by_minute.shape[1], int64(NEVER)
    for minute in range(minutes - 1, -1, -1):
        arrival = min(arrival, by_minute[0, uint64(minute)])
        by_minute[1, uint64(minute)] = arrival - 60 * minute
    while high - low > precision:
        half, count = int32((low + high) >> 1), int32(0)
        for minute in range(minutes):
            count = int32(count + (by_minute[1, uint64(minute)] <= half))
        if count > minutes // 2:
            high = int64(half)
        else:
            low = int64(half) + 1
    return high


@pasted_kernel
def _lower_middle(by_minute: np.ndarray, upper: int) -> int:
    minutes, count, below = by_minute.shape[1], 0, 0
    for minute in range(minutes):
        duration = by_minute[1, uint64(minute)]
        count += duration < upper
        below = max(below, duration if duration < upper else 0)
    return below if count > (minutes - 1) // 2 else upper


@inner_kernel
def _find_middles(
    profile: StopProfile,
    walks: Walks,
    rows: np.ndarray,
    limit: np.ndarray,
    longest: int,
    are_origins: bool,
    by_minute: np.ndarray,
    middle: np.ndarray,
) -> None:
    """A journey that is longer than the upper middle one cannot change it, so few stops count."""
    for place in range(len(rows)):
        first, end = walks.start[rows[place]], walks.start[rows[place] + 1]
        least, best = limit[place] + 1, -1
        for k in range(first, end):
            walk = int64(walks.seconds[uint64(k)])
            if walk >= least:
                break
            quickest = walk + int64(profile.quickest[uint64(walks.stop[uint64(k)])])
            if quickest < least:
                least = quickest
                best = k
        # The second attempt is for a median whose two journeys lie either side of the limit.
        for attempt in range(2 if best >= 0 else 0):
            most = min(limit[place] * (1 + attempt) + attempt, longest)
            for minute in range(by_minute.shape[1]):
                by_minute[0, minute] = NEVER
            added, due = 0, 1
            for turn in range(first - 1, end):
                k = uint64(best if turn < first else turn)
                stop, walk = int64(walks.stop[k]), int64(walks.seconds[k])
                if walk > most:
                    break
                if turn != best and walk + int64(profile.quickest[uint64(stop)]) <= most:
                    _add_stop(profile, stop, walk, most, are_origins, by_minute)
                    added += 1
                    if added == due:
                        most = _upper_middle(by_minute, least, most, int64(_ROUGH_SECONDS))
                        due *= _GROWTH
            upper = _upper_middle(by_minute, least, most + 1, int64(0))
            lower = _lower_middle(by_minute, upper)
            if lower <= most:
                middle[place, 0] = lower
            if upper <= most:
                middle[place, 1] = upper
            if upper <= most or lower > most:
                break
