"""The rows of stops.txt and stop_times.txt, checked one by one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....errors import InputError
from ....runtime.progress import Monitor
from ....words import tr
from .feed import Feed
from .files import STOP_TIMES, STOPS
from .rows import FeedRows, read_blocks, read_rows
from .values import BLANK, index_ids, numbers, references, seconds, whole_numbers

STOP_TIME = np.dtype(
    [
        ("row", np.int32),
        ("trip", np.int32),
        ("sequence", np.uint32),
        ("stop", np.int32),
        ("arrival", np.int32),
        ("departure", np.int32),
        ("along", np.float32),
        ("may_board", bool),
        ("may_alight", bool),
    ]
)
# Of pickup_type and drop_off_type. The others are as usual, by telephone, and on request.
_NOT_SERVED, _LAST_TYPE = 1, 3
# A stop at 0, 0 with no other within this many degrees has a blank for its place.
_NEAR_ZERO = 5.0


@dataclass(frozen=True)
class FeedStops:
    """`is_placed` is false for those without usable coordinates, where no trip may call."""

    rows: FeedRows
    lonlat: np.ndarray
    is_placed: np.ndarray


def read_stops(feed: Feed, monitor: Monitor) -> FeedStops:
    rows = read_rows(feed, STOPS, monitor)
    lonlat = np.column_stack([numbers(rows["stop_lon"]), numbers(rows["stop_lat"])])
    is_placed = (np.abs(lonlat) <= (180, 90)).all(axis=1)
    from_zero = np.abs(lonlat).max(axis=1)
    if not ((from_zero > 0) & (from_zero < _NEAR_ZERO)).any():
        is_placed &= from_zero > 0
    return FeedStops(rows, lonlat, is_placed)


def read_stop_times(
    feed: Feed, trip_ids: dict[bytes, int], stops: FeedStops, monitor: Monitor
) -> np.ndarray:
    """Records of STOP_TIME, in the file's order. Either both times are BLANK, or neither."""
    stop_ids = index_ids(stops.rows, "stop_id")
    # It grows in place, where joining the blocks would need the memory twice.
    records = bytearray()
    flexible = 0
    for rows in read_blocks(feed, STOP_TIMES, monitor):
        has_zone = (rows["location_id"] != b"") | (rows["location_group_id"] != b"")
        is_flexible = has_zone & (rows["stop_id"] == b"")
        is_flexible |= rows["start_pickup_drop_off_window"] != b""
        flexible += int(is_flexible.sum())
        fixed = rows.where(~is_flexible) if is_flexible.any() else rows
        block = _records(fixed, trip_ids, stop_ids)
        _check_places(stops, block["stop"])
        records += block.tobytes()
    if flexible:
        text = tr(
            "In the feed '{}', {:,} stop [time is|times are] left out, since [it is|they are] on "
            "demand."
        )
        monitor.warn(text.format(feed.name, flexible))
    if not records:
        text = tr("The feed '{}' has no timetable in stop_times.txt; give another.")
        raise InputError(text.format(feed.name))
    return np.frombuffer(records, STOP_TIME)


def _records(rows: FeedRows, trip_ids: dict[bytes, int], stop_ids: dict[bytes, int]) -> np.ndarray:
    block = np.empty(len(rows.row), STOP_TIME)
    block["row"] = rows.row
    block["trip"] = references(rows, "trip_id", trip_ids, "trips.txt")
    block["stop"] = references(rows, "stop_id", stop_ids, "stops.txt")
    block["sequence"] = whole_numbers(rows, "stop_sequence", 0, int(np.iinfo(np.uint32).max))
    arrival = seconds(rows, "arrival_time", may_be_blank=True)
    departure = seconds(rows, "departure_time", may_be_blank=True)
    block["arrival"] = np.where(arrival == BLANK, departure, arrival)
    block["departure"] = np.where(departure == BLANK, arrival, departure)
    along = numbers(rows["shape_dist_traveled"])
    block["along"] = np.where(np.abs(along) < np.finfo(np.float32).max, along, np.nan)
    for field, column in (("may_board", "pickup_type"), ("may_alight", "drop_off_type")):
        block[field] = whole_numbers(rows, column, 0, _LAST_TYPE, blank=0) != _NOT_SERVED
    return block


def _check_places(stops: FeedStops, called: np.ndarray) -> None:
    if len(unplaced := called[~stops.is_placed[called]]):
        rows = stops.rows.where(unplaced[:1])
        column = "stop_lon" if 0 < abs(stops.lonlat[unplaced[0], 1]) <= 90 else "stop_lat"
        said = tr("Its {} is '{}', and a stop where trips call needs its place in degrees.")
        rows.refuse(np.ones(1, bool), column, said)
