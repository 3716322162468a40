"""What each way of travelling leaves out of real trips. A proof holds only as far as they do."""

from __future__ import annotations

from ..inputs import Mode, Roads, Travel
from ..results import LIKELY_SIGNAL
from ..words import tr
from .roads.tags import CLASS_COLUMNS, Column


def omissions(travel: Travel) -> str:
    if travel.matrix:
        return tr("The trips are those of the table, and leave out whatever it does.")
    if travel.transit:
        return tr("The times are the timetable's, and leave out delays, full vehicles and fares.")
    if travel.friction and travel.friction.class_speeds is not None:
        if travel.elevation:
            return tr("The times leave out waiting, and whatever else the table of speeds omits.")
        return tr(
            "The times leave out waiting, slopes, and whatever else the table of speeds omits."
        )
    if travel.friction:
        return tr("The times leave out waiting, and whatever else the friction raster does.")
    if travel.roads is None:
        return tr("The trips are as the crow flies, and leave out roads and terrain.")
    if travel.roads.mode == Mode.DRIVING:
        return _of_driving(travel.roads)
    if travel.roads.mode == Mode.DISTANCE:
        return tr("The trips are lengths of road, and leave out speeds and one-way streets.")
    if travel.elevation:
        return tr("The times leave out waits at crossings, and slopes on the way to a road.")
    return tr("The times leave out slopes and waits at crossings.")


def _of_driving(roads: Roads) -> str:
    def written(name: str) -> set[str]:
        return set(Column.of(roads.tags.get(name, [])).texts) - {""}

    if "from_stop" in roads.tags:  # Prepare Roads made them
        has_delays = roads.junction_delays and "yes" in written("delays")
        marks = set().union(*map(written, ("from_stop", "to_stop", "from_bans", "to_bans")))
        has_bans = any(not mark.startswith(LIKELY_SIGNAL) for mark in marks)
    else:
        has_classes = any(name in roads.tags for name in (*CLASS_COLUMNS, "maxspeed", "other_tags"))
        has_own_speeds = roads.speed_kmh is not None or "speed_kmh" in roads.tags
        by_tags = has_classes and not (has_own_speeds or roads.class_speeds)
        has_delays = roads.junction_delays and by_tags
        has_bans = roads.restrictions is not None and not has_own_speeds
    if has_delays and has_bans:
        return tr("The times leave out traffic and parking.")
    if has_delays:
        return tr("The times leave out traffic, turn bans and parking.")
    if has_bans:
        return tr("The times leave out traffic, waits at junctions and parking.")
    return tr("The times leave out traffic, waits at junctions, turn bans and parking.")
