"""Feeds to one timetable, for one window of departures."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

import numpy as np

from ....errors import InputError
from ....frames import unexpected
from ....inputs import Transit
from ....runtime.progress import Monitor
from ....words import tr
from ..checks import check_transit
from ..timetable import Timetable
from .clocks import day_start, time_zones
from .departure import busy_day, busy_time, day_name, running, service_dates
from .feed import find_feeds
from .files import CALENDAR, CALENDAR_DATES, STOP_TIMES, TRIPS, check_files, check_stop_times
from .rows import as_text
from .schedule import FeedSchedule, LonLatBox, counting, read_schedule
from .services import read_calendar
from .trips import CALL, batches
from .values import DAY, clock

# No trip that a plan counts on takes more than a day.
_LONGEST_MINUTES = 1440
# Calendars and trips up to this size are read in about a fifth of a second.
_QUICK_BYTES = 8_000_000
# Stop times up to this size are read in about two seconds.
_PREVIEW_BYTES = 50_000_000


@dataclass(frozen=True)
class _WindowRuns:
    """Of one feed. Times are from the opening, and `calls` index its own `lonlat` and `names`."""

    sizes: np.ndarray
    calls: np.ndarray
    lonlat: np.ndarray
    names: list[str]


def check_feeds(transit: Transit) -> None:
    """Quickly: the settings, files, columns and sizes, and the date unless the feeds are large."""
    check_transit(transit)
    feeds = find_feeds(transit.feeds)
    check_files(feeds)
    files = (TRIPS, CALENDAR, CALENDAR_DATES)
    if sum(feed.sizes.get(file.name, 0) for feed in feeds for file in files) < _QUICK_BYTES:
        silent = Monitor(lambda _: None)
        calendars = [read_calendar(feed, silent) for feed in feeds]
        if transit.departure is not None:
            running(calendars, transit.departure, silent)


def preview_feeds(transit: Transit, monitor: Monitor) -> None:
    """Reads feeds of a city's size in full, to tell now what any study would be told."""
    if sum(feed.sizes[STOP_TIMES.name] for feed in find_feeds(transit.feeds)) < _PREVIEW_BYTES:
        read_timetable(transit, monitor, _LONGEST_MINUTES)


def read_timetable(
    transit: Transit, monitor: Monitor, longest_minutes: float, box: LonLatBox = None
) -> Timetable:
    """The runs that call in the `box`, during the window and for `longest_minutes` after it.

    The date and time that are chosen do not depend on the box, so all studies have the same.
    """
    check_transit(transit)
    if not isinstance(transit.departure, (datetime, type(None))):
        raise unexpected(
            transit.departure, "departure", tr("a {class_name}").format(class_name="datetime")
        )
    feeds = find_feeds(transit.feeds)
    check_files(feeds)
    zones = dict(zip((feed.path for feed in feeds), time_zones(feeds, monitor)))
    calendars = [read_calendar(feed, monitor.span(0, 0)) for feed in feeds]
    given = transit.departure
    opens = given or datetime.fromordinal(busy_day(calendars)).replace(hour=12)
    opens = opens.replace(tzinfo=None, microsecond=0)
    day = opens.toordinal()
    calendars = running(calendars, opens, monitor)

    sizes = np.cumsum([0.0, *(own.feed.sizes[STOP_TIMES.name] for own in calendars)])
    shares = 0.95 * sizes / sizes[-1]
    schedules = [
        read_schedule(calendar, day, box, monitor.span(start, end))
        for calendar, start, end in zip(calendars, shares, shares[1:])
    ]
    window = 60 * int(transit.window_minutes)
    if given is None:
        opens = datetime.fromordinal(day) + timedelta(seconds=busy_time(schedules, day, window))

    horizon = window + round(60 * min(longest_minutes, _LONGEST_MINUTES))
    local = opens.replace(tzinfo=zones[feeds[0].path])
    parts = [
        _window_runs(own, zones[own.calendar.feed.path], local, horizon, monitor)
        for own in schedules
    ]
    _check_departures(schedules, parts, opens, window, monitor)
    _tell(opens, transit, monitor)
    return _joined(parts, opens)


def _runs_between(
    schedule: FeedSchedule, zone: tzinfo, opens: datetime, horizon: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each service day, the trips that are under way, and what to add to their times."""
    # A day more on each side allows for another time zone.
    first = opens.toordinal() - int(schedule.ends.max(initial=0)) // DAY - 1
    last = opens.toordinal() + horizon // DAY + 2
    for day in range(max(first, 1), min(last, date.max.toordinal()) + 1):
        offset = day_start(day, zone, opens)
        is_used = (schedule.calendar.runs_on(day) & schedule.is_near)[schedule.trip]
        is_used &= (schedule.ends >= -offset) & (schedule.leaves <= horizon - offset)
        yield schedule.trip[is_used], schedule.delay[is_used] + np.int32(offset)


def _window_runs(
    schedule: FeedSchedule, zone: tzinfo, opens: datetime, horizon: int, monitor: Monitor
) -> _WindowRuns:
    trips = schedule.trips
    trip, shift = map(np.concatenate, zip(*_runs_between(schedule, zone, opens, horizon)))
    whole = np.diff(trips.start)[trip]
    check_stop_times(int(whole.sum()))
    sizes = np.zeros(len(trip), np.int64)
    kept = bytearray()
    for a, b in batches(np.r_[0, np.cumsum(whole)]):
        monitor.check()
        run = np.repeat(np.arange(b - a, dtype=np.int64), whole[a:b])
        own = trips.calls.take(trips.start[trip[a:b]][run] + counting(whole[a:b]))
        own["arrival"] += shift[a:b][run]
        own["departure"] += shift[a:b][run]
        is_kept = (own["departure"] >= 0) & (own["arrival"] <= horizon)
        sizes[a:b] = np.bincount(run[is_kept], minlength=b - a)
        kept += own[is_kept & (sizes[a:b] > 1)[run]].tobytes()
    calls = np.frombuffer(kept, CALL)
    is_called = np.zeros(len(schedule.stops.lonlat), bool)
    is_called[calls["stop"]] = True
    calls["stop"] = (np.cumsum(is_called, dtype=np.int32) - 1)[calls["stop"]]
    names = list(map(as_text, schedule.stops.rows["stop_name"][is_called].tolist()))
    return _WindowRuns(sizes[sizes > 1], calls, schedule.stops.lonlat[is_called], names)


def _check_departures(
    schedules: list[FeedSchedule],
    parts: list[_WindowRuns],
    opens: datetime,
    window: int,
    monitor: Monitor,
) -> None:
    """People may wait for a vehicle that comes after the window, so that is only a warning."""
    day = opens.toordinal()
    when = f"{day_name(day)} {opens:%H:%M}"
    if not any(len(part.calls) for part in parts):
        hours = " ".join(_hours(schedule, day) for schedule in schedules)
        if not any(schedule.is_near.any() for schedule in schedules):
            raise InputError(hours + " " + tr("Give the GTFS of this region."))
        text = tr(
            "Nothing leaves on {day_and_time} or soon after. {service_hours} Change DEPARTURE, or "
            "leave it blank."
        )
        raise InputError(text.format(day_and_time=when, service_hours=hours))
    for schedule, part in zip(schedules, parts):
        if not (part.calls["departure"] < window).any():
            text = tr(
                "Nothing of the feed '{}' leaves in the window that opens on {day_and_time}. "
                "{service_hours}"
            )
            monitor.warn(
                text.format(
                    schedule.calendar.feed.name,
                    day_and_time=when,
                    service_hours=_hours(schedule, day),
                )
            )


def _hours(schedule: FeedSchedule, day: int) -> str:
    """A sentence on when the feed does run."""
    name = schedule.calendar.feed.name
    if not schedule.is_near.any():
        return tr("The feed '{}' has no stop near the study.").format(name)
    if not (runs := schedule.calendar.runs_on(day)).any():
        return service_dates(schedule.calendar, day)
    is_used = (runs & schedule.is_near)[schedule.trip]
    if not is_used.any():
        return tr("That day, the feed '{}' has no trip near the study.").format(name)
    first, last = int(schedule.leaves[is_used].min()), int(schedule.leaves[is_used].max())
    text = tr("That day, the vehicles of the feed '{}' set out from {} to {}.")
    return text.format(name, clock(first)[:-3], clock(last)[:-3])


def _tell(opens: datetime, transit: Transit, monitor: Monitor) -> None:
    if transit.departure is None:
        text = tr(
            "DEPARTURE is blank, so a busy time of the timetables is taken: people set out on "
            "{day}, in the {minutes:,} [minute|minutes] from {time}."
        )
    else:
        text = tr("People set out on {day}, in the {minutes:,} [minute|minutes] from {time}.")
    minutes = int(transit.window_minutes)
    monitor.info(
        text.format(day=day_name(opens.toordinal()), minutes=minutes, time=f"{opens:%H:%M}")
    )


def _joined(parts: list[_WindowRuns], opens: datetime) -> Timetable:
    check_stop_times(sum(len(part.calls) for part in parts))
    stops = 0
    for part in parts:
        part.calls["stop"] += stops
        stops += len(part.lonlat)
    sizes = np.concatenate([part.sizes for part in parts])
    return Timetable(
        opens=opens,
        lonlat=np.concatenate([part.lonlat for part in parts]),
        names=np.array([name for part in parts for name in part.names], object),
        start=np.r_[0, np.cumsum(sizes)].astype(np.int64),
        **{own: np.concatenate([part.calls[own] for part in parts]) for own in CALL.names or ()},
    )
