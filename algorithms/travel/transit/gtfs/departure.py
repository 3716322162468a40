"""When people set out: a busy time if none is given, and a check that the feeds run then."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from ....errors import InputError
from ....runtime.progress import Monitor
from ....words import tr
from .schedule import FeedSchedule
from .services import ServiceCalendar, weekday
from .values import DAY, HOUR

_SATURDAY = 5
# Before this hour, the night buses of the day before may be all that runs.
_DAWN = 6
# The morning peak is the usual choice, so it is taken if it is nearly as busy as any hour.
_USUAL_TIME = 8 * HOUR
_NEARLY = 0.8
# The nearest dates with service that a message names.
_NAMED_DATES = 5


def busy_day(calendars: Sequence[ServiceCalendar]) -> int:
    """A weekday if any has service, on which most feeds run most fully. Of equals, the first."""
    daily = [calendar.daily_trips() for calendar in calendars]
    days = np.unique(np.concatenate([served for served, _ in daily]))
    if not len(days):
        raise InputError(" ".join(map(_never_runs, calendars)))
    feeds = np.zeros(len(days))
    fullness = np.zeros(len(days))
    for served, trips in daily:
        at = np.searchsorted(days, served)
        feeds[at] += 1
        fullness[at] += trips / trips.max(initial=1)
    return int(days[np.lexsort((-fullness, -feeds, weekday(days) >= _SATURDAY))[0]])


def busy_time(schedules: Sequence[FeedSchedule], day: int, window: int) -> int:
    """In seconds. Every feed counts alike, so that a large one does not silence a small one."""
    leaving = [np.sort(own.leaves[own.calendar.runs_on(day)[own.trip]]) for own in schedules]
    leaving = [times for times in leaving if len(times)]
    # On the hour, unless a short window then misses everything.
    for step in (HOUR, 60):
        opens = np.arange(0, 2 * DAY, step, dtype=np.int64)
        score = np.zeros(len(opens))
        is_served = np.zeros(len(opens), bool)
        for times in leaving:
            earlier = np.searchsorted(times, opens)
            within = np.searchsorted(times, opens + window) - earlier
            # Those who set out last need vehicles for a good while after the window.
            later = np.searchsorted(times, opens + window + HOUR) - earlier - within
            score += (np.log1p(within) + np.log1p(later)) / (2 * len(leaving))
            is_served |= within > 0
        if is_served.any():
            busy = opens[is_served & (score >= score[is_served].max() + np.log(_NEARLY))]
            return int(busy[np.abs(busy - _USUAL_TIME).argmin()])
    return _USUAL_TIME


def running(
    calendars: Sequence[ServiceCalendar], departure: datetime, monitor: Monitor
) -> list[ServiceCalendar]:
    """Those that have service on that date. It is refused if none has."""
    day = departure.toordinal()
    days = (day, day - 1) if departure.hour < _DAWN else (day,)
    found, idle = [], []
    for calendar in calendars:
        if any(calendar.runs_on(own).any() for own in days):
            found.append(calendar)
        else:
            idle.append(service_dates(calendar, day))
    if not found:
        text = tr("Nothing runs on {day}. {service_dates} Change DEPARTURE, or leave it blank.")
        raise InputError(text.format(day=day_name(day), service_dates=" ".join(idle)))
    for dates in idle:
        text = tr("A feed is not used, since it has no service on {day}. {service_dates}")
        monitor.warn(text.format(day=day_name(day), service_dates=dates))
    return found


def service_dates(calendar: ServiceCalendar, day: int) -> str:
    """A sentence on the dates that have service, with those nearest to `day`."""
    served, _ = calendar.daily_trips()
    if not len(served):
        return _never_runs(calendar)
    nearest = np.sort(served[np.argsort(np.abs(served - day), kind="stable")[:_NAMED_DATES]])
    first, last, *named = (str(date.fromordinal(own)) for own in (served[0], served[-1], *nearest))
    text = tr(
        "The feed '{}' runs on {:,} [day|days] from {} to {}, of which the nearest to the date "
        "asked for [1:is|are] {}."
    )
    return text.format(calendar.feed.name, len(served), first, last, "; ".join(named))


def day_name(day: int) -> str:
    names = (tr("Monday"), tr("Tuesday"), tr("Wednesday"), tr("Thursday"), tr("Friday"))
    return f"{(*names, tr('Saturday'), tr('Sunday'))[weekday(day)]} {date.fromordinal(day)}"


def _never_runs(calendar: ServiceCalendar) -> str:
    text = tr("The feed '{}' runs on no date, by its calendar.txt and calendar_dates.txt.")
    return text.format(calendar.feed.name)
