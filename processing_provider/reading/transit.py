"""The parameters of public transport. The core reads the feeds themselves."""

from __future__ import annotations

import json
from contextlib import suppress
from datetime import datetime

from ...algorithms import InputError, Transit, Update
from ...algorithms.runtime.progress import Monitor
from ...algorithms.travel.transit.checks import check_alone
from ...algorithms.travel.transit.gtfs.feed import feed_path
from ...algorithms.travel.transit.gtfs.read import check_feeds, preview_feeds
from ..parameters import travel as t
from ..run import Run
from ..text import tr


def check_timetables(run: Run) -> None:
    check_alone([name for name in (t.MATRIX, t.FRICTION, t.LAND_COVER) if run.has(name)])
    check_feeds(read_transit(run))


def preview_timetables(run: Run) -> None:
    """For Describe Travel, which calls nothing in the core that would read them."""

    def tell(update: Update) -> bool:
        if update.message:
            (run.warn if update.is_warning else run.info)(update.message)
        return bool(run.feedback.isCanceled())

    preview_feeds(read_transit(run), Monitor(tell))


def read_transit(run: Run) -> Transit:
    return Transit(
        feeds=feed_paths(run),
        departure=_departure(run),
        window_minutes=run.integer(t.WINDOW_MINUTES),
        max_rides=run.integer(t.MAX_RIDES),
        max_walk_minutes=run.amount(t.MAX_WALK_MINUTES),
    )


def feed_paths(run: Run) -> tuple[str, ...]:
    """Each ZIP file or folder once, in full."""
    given = [path for text in run.files(t.GTFS) for path in _listed(text)]
    return tuple(dict.fromkeys(str(feed_path(path)) for path in given))


def _listed(text: str) -> list[str]:
    """A command line gives a JSON list as text."""
    with suppress(ValueError):
        if isinstance(paths := json.loads(text), list):
            return list(map(str, paths))
    return [text]


def _departure(run: Run) -> datetime | None:
    """As the clock reads, whatever time zone Qt takes it to be in."""
    if not run.has(t.DEPARTURE):
        return None
    moment = run.moment(t.DEPARTURE)
    if not moment.isValid() or moment.date().year() < 1:
        raise InputError(tr("DEPARTURE must be a date and time, such as 2024-05-06 08:00."))
    return datetime.combine(moment.date().toPyDate(), moment.time().toPyTime())
