"""The time zones of feeds. Local time is that of the first."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timezone, tzinfo
from zoneinfo import ZoneInfo

from ....errors import InputError
from ....runtime.progress import Monitor
from ....words import tr
from .feed import Feed
from .files import AGENCY
from .rows import as_text, read_rows
from .values import HOUR


def time_zones(feeds: Sequence[Feed], monitor: Monitor) -> list[tzinfo]:
    """A feed that names none is taken to keep local time."""
    names = [_zone_name(feed, monitor) for feed in feeds]
    local = next(filter(None, names), "")
    zones = {name: _zone(name) for name in [local, *filter(None, names)]}
    if len(zones) > 1:
        for name, zone in zones.items():
            if zone is None:
                text = tr(
                    "The feeds are in different time zones, and '{}' in agency.txt of '{}' is not "
                    "known here; correct it, or install the Python package tzdata."
                )
                raise InputError(text.format(name, feeds[names.index(name)].name))
        monitor.info(tr("The feeds' time zones differ, and local time is '{}'.").format(local))
    return [zones[name or local] or timezone.utc for name in names]


def day_start(day: int, zone: tzinfo, opens: datetime) -> int:
    """Seconds from `opens` to 00:00:00 of a service day, which GTFS puts 12 hours before noon."""
    noon = datetime.combine(date.fromordinal(day), time(12), zone)
    return round(noon.timestamp() - opens.timestamp()) - 12 * HOUR


def _zone_name(feed: Feed, monitor: Monitor) -> str:
    # Nothing else is needed of this file, so a fault in it need not stop a lone feed.
    with suppress(InputError):
        names = read_rows(feed, AGENCY, monitor.quiet())["agency_timezone"]
        return next(map(as_text, filter(None, names.tolist())), "")
    return ""


def _zone(name: str) -> tzinfo | None:
    """Python on Windows has no table of zones of its own."""
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    return None
