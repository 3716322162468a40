"""All the runs of one feed, by the clock of their service day."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np

from .... import limits
from ....runtime.progress import Monitor
from ....words import tr
from .files import FREQUENCIES
from .rows import as_text, read_rows
from .services import ServiceCalendar
from .stop_times import FeedStops, read_stop_times, read_stops
from .trips import FeedTrips, order_trips
from .values import DAY, references, seconds, whole_numbers

# West, south, east and north, in degrees. West is the greater across the 180th meridian.
LonLatBox = Optional[tuple[float, float, float, float]]


@dataclass(frozen=True)
class FeedSchedule:
    """A run makes the calls of its `trip`, `delay` seconds later than they are written."""

    calendar: ServiceCalendar
    stops: FeedStops
    trips: FeedTrips
    is_near: np.ndarray  # (trips,) whether it calls in the box
    trip: np.ndarray  # (runs,)
    delay: np.ndarray
    leaves: np.ndarray  # When it leaves its first stop.
    ends: np.ndarray  # When it reaches its last.


def read_schedule(
    calendar: ServiceCalendar, day: int, box: LonLatBox, monitor: Monitor
) -> FeedSchedule:
    """Trips that call in the `box` around that `day` must be sound."""
    feed = calendar.feed
    stops = read_stops(feed, monitor.span(0, 0.03))
    records = read_stop_times(feed, calendar.trip_ids, stops, monitor.span(0.03, 0.85))
    is_near = np.zeros(len(calendar.service), bool)
    is_near[records["trip"][_is_inside(stops.lonlat, box)[records["stop"]]]] = True
    is_running = np.any([calendar.runs_on(own) for own in (day - 1, day, day + 1)], axis=0)
    trips = order_trips(feed, records, stops.lonlat, is_near & is_running, monitor.span(0.85, 1))
    del records
    _warn_of_empty_trips(calendar, trips, is_running, monitor)
    trip, delay = _runs(calendar, trips, monitor)
    return FeedSchedule(
        calendar=calendar,
        stops=stops,
        trips=trips,
        is_near=is_near,
        trip=trip,
        delay=delay,
        leaves=trips.calls["departure"][trips.start[trip]] + delay,
        ends=trips.calls["arrival"][trips.start[trip + 1] - 1] + delay,
    )


def counting(sizes: np.ndarray) -> np.ndarray:
    """0 to each size less one, end to end."""
    ends = np.cumsum(sizes, dtype=np.int64)
    return np.arange(sizes.sum(dtype=np.int64), dtype=np.int64) - np.repeat(ends - sizes, sizes)


def _warn_of_empty_trips(
    calendar: ServiceCalendar, trips: FeedTrips, is_running: np.ndarray, monitor: Monitor
) -> None:
    """They are the only sign of a stop_times.txt that was cut short at the end of a row."""
    is_empty = is_running & (np.diff(trips.start) == 0)
    if not is_empty.any():
        return
    # A row that trips.txt repeats has no id of its own.
    empty = [name for name, trip in calendar.trip_ids.items() if is_empty[trip]]
    if empty:
        text = tr(
            "In the feed '{}', {:,} [trip|trips] of trips.txt, such as '{}', [1:has|have] no "
            "timetable in stop_times.txt and [1:is|are] left out. If that file was cut short, "
            "download it again."
        )
        monitor.warn(text.format(calendar.feed.name, len(empty), as_text(empty[0])))


def _is_inside(lonlat: np.ndarray, box: LonLatBox) -> np.ndarray:
    if box is None:
        return np.ones(len(lonlat), bool)
    west, south, east, north = box
    lon, lat = np.nan_to_num(lonlat, posinf=0, neginf=0).T
    width = east - west + 360 * (west > east)
    return ((lon - west) % 360 <= width) & (south <= lat) & (lat <= north)


def _runs(
    calendar: ServiceCalendar, trips: FeedTrips, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """The trip and the delay of each. A trip in frequencies.txt runs only as that file says."""
    feed = calendar.feed
    rows = read_rows(feed, FREQUENCIES, monitor.quiet())
    trip = references(rows, "trip_id", calendar.trip_ids, "trips.txt")
    first = seconds(rows, "start_time")
    end = seconds(rows, "end_time")
    # As in stop_times.txt, some clocks start again at midnight.
    end[end < first - DAY // 2] += DAY
    rows.refuse(end < first, "end_time", tr("Its {} is '{}', which is before its start_time."))
    headway = whole_numbers(rows, "headway_secs", 1, 7 * DAY)
    count = np.maximum(-((first - end) // headway), 1) * trips.is_sound[trip]

    is_single = trips.is_sound.copy()
    is_single[trip] = False
    sizes = np.diff(trips.start)
    total = sizes[is_single].sum() + np.cumsum(count * sizes[trip])
    said = tr("Its {} is '{}', which takes the feed past the limit of {:,} stop times.")
    most = limits.MAX_STOP_TIMES
    rows.refuse(total > most, "headway_secs", said, most)
    if not whole_numbers(rows, "exact_times", 0, 1, blank=0).all():
        text = tr(
            "The feed '{}' says only how often some vehicles come. They are taken to leave at the "
            "start of each period, and evenly after it."
        )
        monitor.info(text.format(feed.name))

    repeated = np.repeat(trip, count)
    leaves = np.repeat(first, count) + np.repeat(headway, count) * counting(count)
    delay = leaves - trips.calls["departure"][trips.start[repeated]]
    single = np.flatnonzero(is_single)
    return np.r_[single, repeated].astype(np.int32), np.r_[0 * single, delay].astype(np.int32)
