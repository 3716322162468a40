"""Stop times put in order along their trips, with a time at every call."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....runtime.progress import Monitor
from ....words import tr
from .feed import Feed
from .files import STOP_TIMES
from .values import BLANK, DAY, HOUR, clock

CALL = np.dtype(
    [
        ("stop", np.int32),
        ("arrival", np.int32),
        ("departure", np.int32),
        ("may_board", bool),
        ("may_alight", bool),
    ]
)
# Calls at a time. The work on them takes some 200 bytes for each.
BATCH = 1 << 17
# A clock that falls by more than this has started again at midnight. Less is a mistake.
_MIDNIGHT_FALL = 20 * HOUR


@dataclass(frozen=True)
class FeedTrips:
    """Trip t makes `calls[start[t]:start[t + 1]]`. `is_sound` ones have two or more, in order."""

    start: np.ndarray
    calls: np.ndarray
    is_sound: np.ndarray


def batches(start: np.ndarray) -> Iterator[tuple[int, int]]:
    """Ranges of the rows of a CSR array, each with about BATCH entries."""
    cuts = np.searchsorted(start, np.arange(0, start[-1], BATCH, dtype=np.int64))
    edges = np.unique(np.r_[cuts, len(start) - 1]).tolist()
    return ((a, b) for a, b in zip(edges, edges[1:]) if start[a] < start[b])


def order_trips(
    feed: Feed, records: np.ndarray, lonlat: np.ndarray, is_needed: np.ndarray, monitor: Monitor
) -> FeedTrips:
    """A broken trip is refused if it `is_needed`. A national feed always has a few elsewhere."""
    sizes = np.bincount(records["trip"], minlength=len(is_needed))
    start = np.r_[0, np.cumsum(sizes, dtype=np.int64)]
    order = _order(records)
    calls = np.empty(len(records), CALL)
    is_broken = np.zeros(len(sizes), bool)
    is_wrapped = np.zeros(len(sizes), bool)
    broken_rows: list[int] = []
    for a, b in batches(start):
        monitor.step(start[a] / len(records))
        own = records.take(order[start[a] : start[b]])
        is_wrapped[_pass_midnight(own)] = True
        for faulty, sentence in _faults(own):
            wrong = own[faulty[sizes[own["trip"][faulty]] > 1]]
            is_broken[wrong["trip"]] = True
            broken_rows += wrong["row"][:1].tolist()
            for call in wrong[is_needed[wrong["trip"]]][:1]:
                said = sentence.format(clock(int(call["departure"])))
                raise feed.fault(STOP_TIMES.name, int(call["row"]), said)
        _interpolate(own, lonlat, ~is_broken & (sizes > 1))
        for field in CALL.names or ():
            calls[field][start[a] : start[b]] = own[field]
    if broken_rows:
        text = tr(
            "In the feed '{}', {:,} [trip has|trips have] times that are missing or out of order, "
            "as in stop_times.txt, row {}. [1:It runs|They run] on other days or away from the "
            "study."
        )
        monitor.warn(text.format(feed.name, int(is_broken.sum()), min(broken_rows)))
    if wrapped := int((is_wrapped & ~is_broken).sum()):
        text = tr(
            "In the feed '{}', {:,} [trip goes|trips go] from 23:59 to 00:00, and [is|are] read as "
            "past 24:00."
        )
        monitor.warn(text.format(feed.name, wrapped))
    if short := int((is_needed & (sizes == 1)).sum()):
        text = tr(
            "In the feed '{}', {:,} [trip is|trips are] left out, since [it has|they have] only "
            "one stop."
        )
        monitor.warn(text.format(feed.name, short))
    return FeedTrips(start, calls, ~is_broken & (sizes > 1))


def _order(records: np.ndarray) -> np.ndarray:
    key = records["trip"].astype(np.int64)
    key <<= 32
    key |= records["sequence"]
    order = np.argsort(key, kind="stable")
    del key
    return order.astype(np.int32)


def _is_first(trip: np.ndarray) -> np.ndarray:
    return np.diff(trip, prepend=-1) != 0


def _times(own: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each given arrival and departure in turn: its call, its time, and the time since the last."""
    timed = np.flatnonzero(own["arrival"] != BLANK)
    time = np.column_stack([own["arrival"][timed], own["departure"][timed]]).ravel()
    step = np.diff(time, prepend=0)
    step[::2][_is_first(own["trip"][timed])] = 0
    return np.repeat(timed, 2), time, step


def _pass_midnight(own: np.ndarray) -> np.ndarray:
    """Mends the clocks that start again at midnight, and gives their trips."""
    call, time, step = _times(own)
    trip = own["trip"][call]
    # A mistyped hour falls as far, but then leaps back.
    wraps = (step < -_MIDNIGHT_FALL) & ~np.isin(trip, trip[step > DAY // 2])
    if wraps.any():
        passed = np.cumsum(wraps)
        time = time + DAY * (passed - np.maximum.accumulate(passed * _is_first(trip)))
        own["arrival"][call[::2]] = time[::2]
        own["departure"][call[::2]] = time[1::2]
    return trip[wraps]


def _faults(own: np.ndarray) -> Iterator[tuple[np.ndarray, str]]:
    """The calls that have each kind of fault."""
    is_first = _is_first(own["trip"])
    is_last = np.r_[is_first[1:], True]
    again = np.flatnonzero(~is_first[1:] & (own["sequence"][1:] == own["sequence"][:-1])) + 1
    differs = np.any([own[key][again] != own[key][again - 1] for key in ("stop", "arrival")], 0)
    yield again[differs], tr("Its trip already has a row with this stop_sequence.")
    is_open = (is_first | is_last) & (own["arrival"] == BLANK)
    yield np.flatnonzero(is_open), tr("It has no time, which a trip's first and last stops need.")
    call, _, step = _times(own)
    yield call[step < 0], tr("The times of its trip run backwards here, at {}.")


def _interpolate(own: np.ndarray, lonlat: np.ndarray, is_sound: np.ndarray) -> None:
    """By the distance along the shape where a trip has it throughout, or else along the stops."""
    trip = own["trip"]
    is_timed = own["arrival"] != BLANK
    blank = np.flatnonzero(~is_timed & is_sound[trip])
    if not len(blank):
        return
    timed = np.flatnonzero(is_timed)
    following = np.searchsorted(timed, blank)
    before, after = timed[following - 1], timed[following]

    along = own["along"].astype(float)
    is_unusable = ~_is_first(trip) & ~(np.diff(along, prepend=0) >= 0)
    has_shape = ~np.isin(trip[blank], trip[is_unusable]) & (along[after] > along[before])
    lon, lat = np.radians(lonlat[own["stop"]]).T
    ball = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    chords = np.r_[0, np.cumsum(np.linalg.norm(np.diff(ball, axis=0), axis=1))]

    # Stops that are all in one place share the time evenly.
    share = (blank - before) / (after - before)
    for distance, is_used in ((chords, chords[after] > chords[before]), (along, has_shape)):
        done, whole = distance[blank] - distance[before], distance[after] - distance[before]
        np.divide(done, whole, out=share, where=is_used)
    leaves = own["departure"][before]
    time = leaves + np.rint(share * (own["arrival"][after] - leaves))
    own["arrival"][blank] = time
    own["departure"][blank] = time
