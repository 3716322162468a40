"""The files and columns of GTFS that are read, and what can be checked without reading them."""

from __future__ import annotations

from collections.abc import Sequence

from .... import limits
from ....errors import InputError
from ....words import tr
from .feed import Feed
from .rows import FeedFile, estimate_rows, has_file

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

AGENCY = FeedFile("agency.txt", ("agency_timezone",), has_ids=True, may_break_lines=True)
STOPS = FeedFile(
    "stops.txt",
    ("stop_id", "stop_lat", "stop_lon"),
    ("stop_name",),
    has_ids=True,
    may_break_lines=True,
)
TRIPS = FeedFile("trips.txt", ("trip_id", "service_id"), has_ids=True, may_break_lines=True)
STOP_TIMES = FeedFile(
    "stop_times.txt",
    ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
    (
        *("pickup_type", "drop_off_type", "shape_dist_traveled"),
        *("location_id", "location_group_id", "start_pickup_drop_off_window"),
    ),
)
CALENDAR = FeedFile(
    "calendar.txt", ("service_id", *WEEKDAYS, "start_date", "end_date"), has_ids=True
)
CALENDAR_DATES = FeedFile("calendar_dates.txt", ("service_id", "date", "exception_type"))
FREQUENCIES = FeedFile(
    "frequencies.txt",
    ("trip_id", "start_time", "end_time", "headway_secs"),
    ("exact_times",),
    has_ids=True,
)


def check_files(feeds: Sequence[Feed]) -> None:
    """That each feed has its files and their columns, and is within the limits."""
    for feed in feeds:
        for file in (STOPS, TRIPS):
            estimate_rows(feed, file)
        for file in (CALENDAR, CALENDAR_DATES, FREQUENCIES):
            if has_file(feed, file):
                estimate_rows(feed, file)
        if not (has_file(feed, CALENDAR) or has_file(feed, CALENDAR_DATES)):
            text = tr(
                "The feed '{}' has neither calendar.txt nor calendar_dates.txt, so nothing says "
                "when it runs; download it again."
            )
            raise InputError(text.format(feed.name))
    check_stop_times(sum(estimate_rows(feed, STOP_TIMES) for feed in feeds))


def check_stop_times(count: int) -> None:
    if count > limits.MAX_STOP_TIMES:
        text = tr(
            "The feeds have about {:,} stop times and the limit is {:,}; give fewer, or cut them "
            "down to the region."
        )
        raise InputError(text.format(count, limits.MAX_STOP_TIMES))
