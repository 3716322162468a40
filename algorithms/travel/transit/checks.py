"""The settings of public transport. This imports no numba, so that a dialog can call it."""

from __future__ import annotations

from collections.abc import Sequence

from ...errors import InputError
from ...inputs import Transit
from ...limits import MAX_RIDES, MAX_WALK_MINUTES, MAX_WINDOW_MINUTES
from ...words import tr


def check_transit(transit: Transit) -> None:
    for name, count, most in (
        ("WINDOW_MINUTES", transit.window_minutes, MAX_WINDOW_MINUTES),
        ("MAX_RIDES", transit.max_rides, MAX_RIDES),
    ):
        if not (1 <= count <= most and count == int(count)):
            raise InputError(tr("{} must be a whole number from 1 to {:,}.").format(name, most))
    if not 0 < transit.max_walk_minutes <= MAX_WALK_MINUTES:
        text = tr("MAX_WALK_MINUTES must be above zero, and at most {:g}.")
        raise InputError(text.format(MAX_WALK_MINUTES))


def check_alone(others: Sequence[str]) -> None:
    """`others` are the parameters that are given with GTFS, and cannot be used with it."""
    if others:
        text = tr(
            "GTFS cannot be used with {}, since people walk to the stops along ROADS or in "
            "straight lines; give one of the two."
        )
        raise InputError(text.format(others[0]))
