"""On which days each trip of a feed runs. A day is an ordinal of `datetime.date`."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import numpy as np

from ....errors import InputError
from ....runtime.progress import Monitor
from ....words import tr
from .feed import Feed
from .files import CALENDAR, CALENDAR_DATES, TRIPS, WEEKDAYS
from .rows import as_text, read_blocks, read_rows
from .values import BLANK, days, index_ids, positions, whole_numbers

_Days = TypeVar("_Days", int, np.ndarray)
_ADDED, _REMOVED = 1, 2
_ALL_DAYS = date.max.toordinal() + 1


@dataclass(frozen=True)
class ServiceCalendar:
    """Each service's weekly pattern, and the exceptions that change it."""

    feed: Feed
    trip_ids: dict[bytes, int]
    service: np.ndarray  # (trips,)
    weekdays: np.ndarray  # (services, 7) bool, from Monday
    first: np.ndarray  # (services,)
    last: np.ndarray
    changed_service: np.ndarray  # (exceptions,)
    changed_day: np.ndarray
    is_added: np.ndarray

    def runs_on(self, day: int) -> np.ndarray:
        """For each trip."""
        runs = self.weekdays[:, weekday(day)] & (self.first <= day) & (day <= self.last)
        today = self.changed_day == day
        runs[self.changed_service[today]] = self.is_added[today]
        return runs[self.service]

    def daily_trips(self) -> tuple[np.ndarray, np.ndarray]:
        """The days that have any trips, in order, and how many each has."""
        trips = np.bincount(self.service, minlength=len(self.first))
        service, column = np.nonzero(self.weekdays & (self.first <= self.last)[:, None])
        first, end = self.first[service], self.last[service] + 1
        weeks = int(max(end.max(initial=0), self.changed_day.max(initial=0))) // 7 + 2
        # A pattern adds its trips in its first week, and takes them off again after its last.
        count = np.zeros(7 * weeks, np.int64)
        np.add.at(count, first + (column - weekday(first)) % 7, trips[service])
        np.add.at(count, end + (column - weekday(end)) % 7, -trips[service])
        count = count.reshape(weeks, 7).cumsum(axis=0).ravel()
        np.add.at(
            count, self.changed_day, np.where(self.is_added, 1, -1) * trips[self.changed_service]
        )
        served = np.flatnonzero(count)
        return served, count[served]


def weekday(day: _Days) -> _Days:
    """Monday is 0."""
    return (day - 1) % 7


def read_calendar(feed: Feed, monitor: Monitor) -> ServiceCalendar:
    trips = read_rows(feed, TRIPS, monitor)
    trips.refuse(trips["service_id"] == b"", "service_id", tr("Its {} is blank."))
    index = {own: k for k, own in enumerate(dict.fromkeys(trips["service_id"].tolist()))}
    service = positions(trips["service_id"], index)

    rows = read_rows(feed, CALENDAR, monitor.quiet())
    # A service that has no pattern gets the row of zeros at the end.
    own_row = positions(np.array(list(index), "S"), index_ids(rows, "service_id"))
    flags = [np.r_[whole_numbers(rows, name, 0, 1, blank=0), 0] for name in WEEKDAYS]
    weekdays = np.column_stack(flags).astype(bool)[own_row]
    first = np.r_[days(rows, "start_date"), 0][own_row]
    last = np.r_[days(rows, "end_date"), 0][own_row]

    changed, day, is_added = _exceptions(feed, index, monitor.quiet())
    is_usual = weekdays[changed, weekday(day)] & (first[changed] <= day) & (day <= last[changed])
    matters = is_added != is_usual
    is_listed = own_row != BLANK
    is_listed[changed] = True
    if not (is_known := is_listed[service]).all():
        said = tr("Its {} is '{}', which is in neither calendar.txt nor calendar_dates.txt.")
        if not is_known.any():
            trips.refuse(~is_known, "service_id", said)
        # Publishers drop the dates that have passed, and leave the trips.
        text = tr(
            "In the feed '{}', {:,} [trip never runs|trips never run], since no calendar lists "
            "[its|their] service. The first is in trips.txt, row {}, with the service '{}'."
        )
        k = is_known.argmin()
        name = as_text(trips["service_id"][k])
        monitor.warn(text.format(feed.name, int((~is_known).sum()), trips.row[k], name))
    calendar = ServiceCalendar(
        feed=feed,
        trip_ids=index_ids(trips, "trip_id"),
        service=service,
        weekdays=weekdays,
        first=first,
        last=last,
        changed_service=changed[matters],
        changed_day=day[matters],
        is_added=is_added[matters],
    )
    if not len(service):
        text = tr("The feed '{}' has no rows in trips.txt; download it again.")
        raise InputError(text.format(feed.name))
    return calendar


def _exceptions(
    feed: Feed, index: dict[bytes, int], monitor: Monitor
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The service, the day, and whether it is added. Of two for one day, the first counts."""
    keys, kinds = [np.zeros(0, np.int64)], [np.zeros(0, bool)]
    for rows in read_blocks(feed, CALENDAR_DATES, monitor):
        service = positions(rows["service_id"], index).astype(np.int64)
        is_used = service != BLANK
        keys.append((service * _ALL_DAYS + days(rows, "date"))[is_used])
        kinds.append(whole_numbers(rows, "exception_type", _ADDED, _REMOVED)[is_used] == _ADDED)
    key, first = np.unique(np.concatenate(keys), return_index=True)
    return key // _ALL_DAYS, key % _ALL_DAYS, np.concatenate(kinds)[first]
