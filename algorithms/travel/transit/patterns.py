"""A timetable as patterns: runs that make the same calls, and never overtake each other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...runtime.progress import Monitor
from .timetable import Timetable

# People must be at a stop this long before their vehicle leaves.
BOARDING_SECONDS = 60


class Pattern(NamedTuple):
    """Times have a row for each position along it, and a column for each run, earliest first.

    `ready` is the last moment at which one can come to the stop, and still board.
    """

    stop: np.ndarray
    may_board: np.ndarray
    may_alight: np.ndarray
    ready: np.ndarray
    arrival: np.ndarray

    def mirrored(self) -> Pattern:
        """With time running backwards, so that a search for arrivals finds departures."""
        return Pattern(
            stop=self.stop[::-1],
            may_board=self.may_alight[::-1],
            may_alight=self.may_board[::-1],
            ready=-self.arrival[::-1, ::-1],
            arrival=-self.ready[::-1, ::-1],
        )

    def least_pace(self, stops_at: np.ndarray) -> float:
        """The fewest minutes, boarding included, that any ride takes for each straight km."""
        at, least = stops_at[self.stop], np.inf
        for position in np.flatnonzero(self.may_board[:-1]).tolist():
            later = slice(position + 1, None)
            # Less a second, for the rounding of the walks at its ends.
            minutes = ((self.arrival[later] - self.ready[position]).min(axis=1) - 1) / 60
            km = np.linalg.norm(at[later] - at[position], axis=1)
            least = (minutes[km > 0] / km[km > 0]).min(initial=least)
        return float(least)


class FlatPatterns(NamedTuple):
    """All the patterns, with their positions laid end to end. Every array is int32.

    The calls at position p are `first_call[p]:first_call[p + 1]`, one for each run. A stop can be
    left from the positions `boarding[first_boarding[stop]:first_boarding[stop + 1]]`.
    """

    # A row for each call.
    ready: np.ndarray
    arrival: np.ndarray
    position: np.ndarray
    # A row for each position.
    first_call: np.ndarray
    end_call: np.ndarray  # past the last that goes further, so at a terminus the first
    alighting: np.ndarray  # the stop, or -1 where nobody gets off
    least_hop: np.ndarray  # the seconds from the arrival before, in the quickest run
    most_hop: np.ndarray  # and in the slowest
    # A row for each stop, and for each position where people get on.
    first_boarding: np.ndarray
    boarding: np.ndarray

    @classmethod
    def of(cls, patterns: list[Pattern], stops: int) -> FlatPatterns:
        lengths = np.array([len(pattern.stop) for pattern in patterns], np.int64)
        runs = np.repeat([pattern.ready.shape[1] for pattern in patterns], lengths)
        first_call = np.append(0, np.cumsum(runs))
        stop, may_board, may_alight, ready, arrival = (
            np.concatenate([values.ravel() for values in column]) for column in zip(*patterns)
        )
        is_terminus = np.zeros(len(stop), bool)
        is_terminus[np.cumsum(lengths) - 1] = True
        boarding = np.flatnonzero(may_board & ~is_terminus)
        hops = [np.diff(p.arrival, axis=0, prepend=p.arrival[:1]) for p in patterns]
        schedule = cls(
            ready=ready,
            arrival=arrival,
            position=np.repeat(np.arange(len(stop), dtype=np.int32), runs),
            first_call=first_call,
            end_call=np.where(is_terminus, first_call[:-1], first_call[1:]),
            alighting=np.where(may_alight & ~np.roll(is_terminus, 1), stop, -1),
            least_hop=np.concatenate([hop.min(axis=1) for hop in hops]),
            most_hop=np.concatenate([hop.max(axis=1) for hop in hops]),
            first_boarding=np.append(0, np.cumsum(np.bincount(stop[boarding], minlength=stops))),
            boarding=boarding[np.argsort(stop[boarding], kind="stable")],
        )
        return cls(*(np.ascontiguousarray(column, np.int32) for column in schedule))


def patterns_of(timetable: Timetable, monitor: Monitor) -> list[Pattern]:
    kind = 4 * timetable.stop.astype(np.int64) + 2 * timetable.may_board + timetable.may_alight
    start = timetable.start.tolist()
    alike: dict[bytes, list[int]] = {}
    for first, end in zip(start, start[1:]):
        alike.setdefault(kind[first:end].tobytes(), []).append(first)
    patterns = []
    for key, firsts in alike.items():
        monitor.check()
        call = np.arange(len(key) // kind.itemsize, dtype=np.int64)[:, None] + firsts
        times = np.concatenate([timetable.departure[call], timetable.arrival[call]])
        for runs in _without_overtaking(times):
            calls = call[:, runs]
            patterns.append(
                Pattern(
                    stop=timetable.stop[calls[:, 0]],
                    may_board=timetable.may_board[calls[:, 0]],
                    may_alight=timetable.may_alight[calls[:, 0]],
                    ready=timetable.departure[calls] - BOARDING_SECONDS,
                    arrival=timetable.arrival[calls],
                )
            )
    return patterns


def _without_overtaking(times: np.ndarray) -> Iterator[list[int]]:
    """Groups of the columns, in each of which no time is earlier than in the column before."""
    left = np.lexsort(times[::-1]).tolist()
    while left:
        kept = left[:1]
        overtaking: list[int] = []
        for run in left[1:]:
            (kept if (times[:, run] >= times[:, kept[-1]]).all() else overtaking).append(run)
        yield kept
        left = overtaking
