"""Which way each line may be travelled, by its one-way tags or the user's own field."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...inputs import Mode, Roads
from ...runtime.progress import Monitor
from ...words import tr
from . import tags as t
from .tags import Column, Tags

# Each overrides `oneway`, and those before it.
_OWN_KEYS = {
    Mode.DRIVING: ("oneway:motor_vehicle", "oneway:motorcar"),
    Mode.WALKING: ("oneway:foot",),
    Mode.CYCLING: ("oneway:bicycle",),
}
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right")


def chosen_directions(roads: Roads, tags: Tags, monitor: Monitor) -> np.ndarray:
    """By DIRECTION_FIELD: BLANK where it leaves it to the tags."""
    if roads.direction is None:
        return np.full(tags.rows, t.BLANK, np.int8)
    column = Column.of(roads.direction)
    chosen = _checked(column, tags, monitor)
    if (is_unknown := chosen == t.UNKNOWN).any():
        raise InputError(
            tr(
                "DIRECTION_FIELD of '{}' has values that are not known, first in feature {}: "
                "{}. Use yes, 1 or F for one-way as drawn; -1 or T for the reverse; and no, 0 "
                "or B for both ways."
            ).format(
                roads.lines.name, t.first_id(roads.lines, is_unknown), column.commonest(is_unknown)
            )
        )
    return chosen


def with_tagged(
    chosen: np.ndarray, mode: Mode, tags: Tags, kind: Column, monitor: Monitor
) -> np.ndarray:
    """The `chosen` directions, with their blanks filled in."""
    is_blank = chosen == t.BLANK
    tagged = np.full(tags.rows, t.BOTH, np.int8)
    if mode in (Mode.DRIVING, Mode.CYCLING) and is_blank.any():
        tagged = _for_vehicles(tags, kind, is_blank, monitor)
    if mode == Mode.CYCLING:
        for name in filter(tags.__contains__, _CYCLEWAYS):
            tagged[tags[name].each(lambda text: text.startswith("opposite"), bool)] = t.BOTH
        is_let_back = tags["bicycle:backward"].among("yes", "designated")
        tagged[is_let_back & (tagged == t.FORWARD)] = t.BOTH
    for name in filter(tags.__contains__, _OWN_KEYS.get(mode, ())):
        own = t.directions(tags[name])
        tagged = np.where(own < t.BLANK, own, tagged)
    return np.where(is_blank, tagged, chosen)


def _for_vehicles(tags: Tags, kind: Column, is_asked: np.ndarray, monitor: Monitor) -> np.ndarray:
    name = "direction" if "oneway" not in tags and "link_type" in tags else "oneway"
    tagged = _checked(tags[name], tags, monitor)
    if name == "direction" and name in tags:
        monitor.info(tr("One-way streets are read from field 'direction'."))
    if (is_unknown := (tagged == t.UNKNOWN) & is_asked).any():
        monitor.warn(
            tr("These values of '{}' are not known, and are read as blank: {}.").format(
                name, tags[name].commonest(is_unknown)
            )
        )
    is_implied = kind.among("motorway") | tags["junction"].among(*t.ROUNDABOUTS)
    implied = np.where(is_implied, t.FORWARD, t.BOTH)
    if "reverse_cost" in tags:
        # In pgRouting, a negative cost is a way that cannot be taken.
        ahead, back = (tags[key].each(t.number, float) < 0 for key in ("cost", "reverse_cost"))
        implied = np.select([ahead & back, ahead, back], [t.CLOSED, t.BACKWARD, t.FORWARD], implied)
    return np.where(tagged >= t.BLANK, implied, tagged).astype(np.int8)


def _checked(column: Column, tags: Tags, monitor: Monitor) -> np.ndarray:
    if set(column.texts) - {""} == {"t", "f"}:
        monitor.warn(
            tr(
                "The directions are only F and T, which are read as one-way as drawn and the "
                "reverse. If they mean false and true, write no and yes."
            )
        )
    found = t.directions(column)
    # Elsewhere 2 often means the reverse, so it is not guessed at.
    if tags.is_pgrouting and (is_both := column.among("2", "3")).any():
        monitor.info(tr("Directions are read as pgRouting's: 1 is as drawn, and 2 is both ways."))
        found[is_both] = t.BOTH
        found[column.among("0")] = t.BLANK
    return found
