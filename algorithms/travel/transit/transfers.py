"""The walks between stops, and the few of them that are worth taking from each vehicle."""

from __future__ import annotations

import numpy as np

from ...runtime.jit import inner_kernel, pasted_kernel
from .patterns import FlatPatterns
from .walks import Walks

_NO_WALK = 1 << 30


def with_useful_rows(walks: Walks, schedule: FlatPatterns) -> Walks:
    """After the row of each stop comes a row for each position of the schedule.

    That leaves out the stops which one reaches sooner by getting off a stop earlier or later.
    Most are such, and relaxing them would take most of a search's time.
    """
    stops, positions = len(walks.start) - 1, len(schedule.alighting)
    scratch = np.full(stops, _NO_WALK, np.int32)
    start = np.append(walks.start, np.zeros(positions, np.int64))
    _list_useful(walks, schedule, scratch, Walks(start, walks.stop[:0], walks.seconds[:0]))
    spare = (0, int(start[-1]) - len(walks.stop))
    rows = Walks(start, np.pad(walks.stop, spare), np.pad(walks.seconds, spare))
    _list_useful(walks, schedule, scratch, rows)
    return rows


@pasted_kernel
def _note(walks: Walks, stop: int, later: int, soonest: np.ndarray, is_clearing: bool) -> None:
    if stop >= 0:
        for k in range(walks.start[stop], walks.start[stop + 1]):
            to = walks.stop[k]
            soonest[to] = _NO_WALK if is_clearing else min(soonest[to], walks.seconds[k] + later)


@inner_kernel
def _list_useful(walks: Walks, schedule: FlatPatterns, soonest: np.ndarray, rows: Walks) -> None:
    """If the `rows` have no room, only their starts are found.

    A walk gives way only to one that is strictly better, so no two give way to each other.
    """
    alighting, made = schedule.alighting, len(walks.stop)
    for position in range(len(alighting)):
        stop = alighting[position]
        # Nobody gets off at a pattern's first position, so neighbours are of the same pattern.
        for turn in range(2 if stop >= 0 else 0):
            earlier = -schedule.least_hop[position]
            _note(walks, alighting[position - 1], earlier, soonest, turn == 1)
            if position + 1 < len(alighting):
                later = schedule.most_hop[position + 1]
                _note(walks, alighting[position + 1], later, soonest, turn == 1)
            for k in range(walks.start[stop], walks.start[stop + 1] if turn == 0 else 0):
                if walks.seconds[k] <= soonest[walks.stop[k]]:
                    if len(rows.stop):
                        rows.stop[made] = walks.stop[k]
                        rows.seconds[made] = walks.seconds[k]
                    made += 1
        rows.start[len(walks.start) + position] = made
