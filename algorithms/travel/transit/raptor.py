"""Range RAPTOR (Delling, Pajor and Werneck, 2012): the best journeys between a place and all stops.

Departures are taken latest first, and labels are kept from one to the next, so each explores only
what it improves. Round k boards the k-th vehicle. Journeys *to* a place are found by the same
search on a mirrored schedule, from each second at which one could arrive.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64, pasted_kernel, uint64
from .patterns import FlatPatterns, Pattern
from .transfers import with_useful_rows
from .walks import Walks

NEVER = 1 << 30
# In the uint16 seconds that durations are kept in.
NO_JOURNEY = 0xFFFF


class JourneyRules(NamedTuple):
    """People leave in each of so many `minutes`. No journey takes over `longest` seconds."""

    minutes: int
    rides: int
    longest: int
    longest_walk: int


class StopProfile(NamedTuple):
    """A stop's journeys are `start[stop]:start[stop + 1]`. Each includes the place's own walk.

    They set out at the second `departure` (int32), and take a `duration` (uint16), of which the
    stop's least is its `quickest`.
    """

    start: np.ndarray
    departure: np.ndarray
    duration: np.ndarray
    quickest: np.ndarray

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self)


class _Range(NamedTuple):
    """Searches start every `step` from `first` to `last`, and end by the `deadline`.

    A stop that has been reached by the time `enough` needs no more journeys.
    """

    first: int
    last: int
    step: int
    deadline: int
    enough: int
    longest: int


class _Labels(NamedTuple):
    """Every array is int32. The first three have a row for each round."""

    aboard: np.ndarray  # the earliest call by which one leaves each position
    arrival: np.ndarray  # at each stop, by vehicle
    ready: np.ndarray  # at each stop, after a transfer
    alighted: np.ndarray  # the stops whose arrival this round has improved
    transfer_row: np.ndarray  # for each of those its row of the transfers, and for others -1
    walked: np.ndarray  # the stops that this round's transfers have improved
    is_walked: np.ndarray
    first_seed: np.ndarray  # for each start, a linked list of the calls that it just catches
    next_seed: np.ndarray
    latest_found: np.ndarray  # each stop's row of `found`, or -1
    found: np.ndarray  # rows of stop, start and arrival


class Router:
    """`transfers` lead away from the place, in the order of the search."""

    def __init__(
        self, patterns: list[Pattern], transfers: Walks, rules: JourneyRules, is_from_place: bool
    ) -> None:
        self._stops = len(transfers.start) - 1
        self._rides = rules.rides
        self._is_from_place = is_from_place
        last = 60 * (rules.minutes - 1)
        if is_from_place:
            self._range = _Range(0, last, 60, NEVER, -NEVER, rules.longest)
        else:
            patterns = [pattern.mirrored() for pattern in patterns]
            enough = -last - rules.longest_walk
            self._range = _Range(-last - rules.longest, 0, 1, 0, enough, rules.longest)
        self._schedule = FlatPatterns.of(patterns, self._stops)
        self._transfers = with_useful_rows(transfers, self._schedule)

    def profile(self, walks: Walks, row: int) -> StopProfile:
        """Of the place that has this row of walks."""
        labels = self._new_labels()
        size = _search(self._schedule, self._transfers, walks, row, self._range, labels)
        profile = StopProfile(
            start=np.zeros(self._stops + 2, np.int32),
            departure=np.empty(size, np.int32),
            duration=np.empty(size, np.uint16),
            quickest=np.full(self._stops, NO_JOURNEY, np.uint16),
        )
        _list_by_stop(labels.found[:size], self._is_from_place, profile)
        return profile

    def _new_labels(self) -> _Labels:
        stops, calls = self._stops, len(self._schedule.ready)
        starts = (self._range.last - self._range.first) // self._range.step + 1
        return _Labels(
            aboard=np.tile(self._schedule.end_call, (self._rides, 1)),
            arrival=np.full((self._rides, stops), NEVER, np.int32),
            ready=np.full((self._rides, stops), NEVER, np.int32),
            alighted=np.empty(stops, np.int32),
            transfer_row=np.full(stops, -1, np.int32),
            walked=np.empty(stops, np.int32),
            is_walked=np.zeros(stops, np.int32),
            first_seed=np.full(starts, -1, np.int32),
            next_seed=np.empty(calls, np.int32),
            latest_found=np.full(stops, -1, np.int32),
            found=np.empty((calls, 3), np.int32),
        )


@pasted_kernel
def _seed(schedule: FlatPatterns, walks: Walks, row: int, span: _Range, labels: _Labels) -> None:
    """List each call within a walk under the last start that catches it."""
    for k in range(walks.start[row], walks.start[row + 1]):
        stop = walks.stop[k]
        for at in range(schedule.first_boarding[stop], schedule.first_boarding[stop + 1]):
            position = schedule.boarding[at]
            for call in range(schedule.first_call[position], schedule.first_call[position + 1]):
                start = min(int64(schedule.ready[call]) - int64(walks.seconds[k]), span.last)
                if start >= span.first:
                    slot = (start - span.first) // span.step
                    labels.next_seed[call] = labels.first_seed[slot]
                    labels.first_seed[slot] = call


@pasted_kernel
def _ride(
    schedule: FlatPatterns, call: int, ride: int, latest: int, labels: _Labels, alighted: int
) -> int:
    """Stay on until an earlier run has been this way. Returns the new count of `alighted`."""
    position = int64(schedule.position[uint64(call)])
    runs = schedule.first_call[uint64(position + 1)] - schedule.first_call[uint64(position)]
    boarded, turn = position, uint64(ride)
    while call < labels.aboard[turn, uint64(position)]:
        labels.aboard[turn, uint64(position)] = call
        position += 1
        call += runs
        time, stop = schedule.arrival[uint64(call)], schedule.alighting[uint64(position)]
        if time > latest:
            break
        if stop >= 0 and time < labels.arrival[turn, uint64(stop)]:
            labels.arrival[turn, uint64(stop)] = time
            if labels.transfer_row[uint64(stop)] < 0:
                labels.alighted[uint64(alighted)] = stop
                alighted += 1
            # After one hop there was no earlier stop to get off at, so every walk may be of use.
            is_one_hop = position == boarded + 1
            row = stop if is_one_hop else len(labels.transfer_row) + position
            labels.transfer_row[uint64(stop)] = row
    return alighted


@pasted_kernel
def _record(labels: _Labels, stop: int, start: int, time: int, enough: int, size: int) -> int:
    """Keep a journey if it is the best so far. Returns the new count of `found`."""
    found, at = labels.found, int64(labels.latest_found[stop])
    if at >= 0 and found[at, 2] <= max(time, enough):
        return size
    if at < 0 or found[at, 1] != start:
        at = size
        size += 1
    labels.latest_found[stop] = at
    found[at, 0] = stop
    found[at, 1] = start
    found[at, 2] = time
    return size


@pasted_kernel
def _transfer(transfers: Walks, stop: int, ride: int, labels: _Labels, walked: int) -> int:
    """Returns the new count of `walked`."""
    row, turn = labels.transfer_row[stop], uint64(ride)
    time = int64(labels.arrival[ride, stop])
    for k in range(transfers.start[row], transfers.start[row + 1]):
        to, ready = uint64(transfers.stop[uint64(k)]), time + int64(transfers.seconds[uint64(k)])
        if ready < labels.ready[turn, to]:
            labels.ready[turn, to] = ready
            if not labels.is_walked[to]:
                labels.is_walked[to] = 1
                labels.walked[uint64(walked)] = to
                walked += 1
    return walked


@pasted_kernel
def _board(
    schedule: FlatPatterns, stop: int, ride: int, latest: int, labels: _Labels, alighted: int
) -> int:
    """Ride whatever can now be caught earlier. Returns the new count of `alighted`."""
    time = labels.ready[ride - 1, stop]
    for at in range(schedule.first_boarding[stop], schedule.first_boarding[stop + 1]):
        position = uint64(schedule.boarding[uint64(at)])
        call = before = int64(labels.aboard[uint64(ride), position])
        while call > schedule.first_call[position] and schedule.ready[uint64(call - 1)] >= time:
            call -= 1
        if call < before:
            alighted = _ride(schedule, call, ride, latest, labels, alighted)
    return alighted


@pasted_kernel
def _pass_on(label: np.ndarray, ride: int, stop: int) -> None:
    """What so many rides can do, more can."""
    for more in range(ride + 1, len(label)):
        label[more, stop] = min(label[more, stop], label[ride, stop])


@inner_kernel
def _search(
    schedule: FlatPatterns, transfers: Walks, walks: Walks, row: int, span: _Range, labels: _Labels
) -> int:
    """Returns how many journeys are `found`."""
    _seed(schedule, walks, row, span, labels)
    size, rides = int64(0), len(labels.arrival)
    for slot in range(len(labels.first_seed) - 1, -1, -1):
        start = span.first + slot * span.step
        latest = min(start + span.longest, span.deadline)
        call, alighted = int64(labels.first_seed[slot]), int64(0)
        while call >= 0:
            alighted = _ride(schedule, call, int64(0), latest, labels, alighted)
            call = int64(labels.next_seed[call])
        for ride in range(rides):
            walked = int64(0)
            for k in range(alighted):
                stop = int64(labels.alighted[k])
                _pass_on(labels.arrival, ride, stop)
                time = int64(labels.arrival[ride, stop])
                size = _record(labels, stop, start, time, span.enough, size)
                if ride + 1 < rides:
                    walked = _transfer(transfers, stop, ride, labels, walked)
                labels.transfer_row[stop] = -1
            alighted = int64(0)
            for k in range(walked):
                stop = int64(labels.walked[k])
                labels.is_walked[stop] = 0
                _pass_on(labels.ready, ride, stop)
                alighted = _board(schedule, stop, ride + 1, latest, labels, alighted)
    return size


@inner_kernel
def _list_by_stop(found: np.ndarray, is_from_place: bool, profile: StopProfile) -> None:
    """A counting sort. Each stop's start, which is kept one place on, advances to its end."""
    for k in range(len(found)):
        profile.start[found[k, 0] + 2] += 1
    for stop in range(2, len(profile.start)):
        profile.start[stop] += profile.start[stop - 1]
    for k in range(len(found)):
        stop, duration = found[k, 0], found[k, 2] - found[k, 1]
        at = profile.start[stop + 1]
        profile.start[stop + 1] = at + 1
        profile.departure[at] = found[k, 1] if is_from_place else -found[k, 2]
        profile.duration[at] = duration
        profile.quickest[stop] = min(profile.quickest[stop], duration)
