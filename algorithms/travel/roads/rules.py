"""Which lines a mode of travel may use, how fast, and which way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...inputs import Mode, Roads
from ...runtime.progress import Monitor
from ...words import tr
from . import tags as t
from .tags import Column, Tags

# The class of the links that tie one piece of a network to another.
TIE = "tie"
# km/h driving, walking and cycling; 0 is closed. A slip road (`_link`) goes as its road.
SPEEDS = {
    "motorway": (90, 0, 0),
    "trunk": (70, 5, 15),
    "primary": (50, 5, 15),
    "secondary": (40, 5, 15),
    "tertiary": (35, 5, 15),
    "unclassified": (30, 5, 15),
    "residential": (25, 5, 15),
    "road": (25, 5, 15),
    "service": (15, 5, 15),
    "living_street": (10, 5, 10),
    "cycleway": (0, 5, 15),
    "track": (0, 5, 10),
    "path": (0, 5, 10),
    "footway": (0, 5, 5),
    "steps": (0, 3, 2),
    TIE: (5, 5, 5),
    "unusable": (0, 0, 0),
}
# For a line with no class and no speed limit.
DEFAULT_KMH = (30, 5, 15)
# At this speed minutes are kilometres.
KM_AS_MINUTES = 60.0
# Between junctions, traffic keeps up this share of the limit, as OSRM has it.
LIMIT_SHARE = 0.8
_LIKE = {
    "road": "unknown",
    "path": "bridleway",
    "footway": "pedestrian platform corridor elevator crossing sidewalk",
    "unusable": "proposed planned construction abandoned disused razed raceway busway bus_guideway "
    "escape centroid_connector",
}
_SYNONYMS = {word: name for name, words in _LIKE.items() for word in words.split()}
# Each overrides those before it.
_ACCESS = {
    Mode.DRIVING: ("access", "vehicle", "motor_vehicle", "motorcar"),
    Mode.WALKING: ("access", "foot"),
    Mode.CYCLING: ("access", "vehicle", "bicycle"),
}
_BARRED = ("no", "private")
_ALLOWED = ("yes", "designated", "permissive", "destination", "official")


@dataclass(frozen=True)
class RoadRules:
    """A row for each feature. One that cannot be used has a speed of 0.

    `direction` is BOTH, FORWARD or BACKWARD. Lines on different `level`s pass over each other.
    `back_speed_kmh` is against the drawing; on a one-way line both speeds are of the open way.
    A speed `is_tagged` if it comes from a class or a limit, and not from the user. `structure` is
    GROUND, BRIDGE, TUNNEL or FERRY. `mode` is how the line is travelled.
    """

    speed_kmh: np.ndarray
    direction: np.ndarray
    can_board: np.ndarray
    level: np.ndarray
    road_class: Column
    back_speed_kmh: np.ndarray
    is_tagged: np.ndarray
    structure: np.ndarray
    mode: np.ndarray

    @property
    def is_ferry(self) -> np.ndarray:
        return self.structure == t.FERRY


def read_rules(roads: Roads, monitor: Monitor) -> RoadRules:
    given = [*roads.tags.values(), roads.speed_kmh, roads.direction]
    least = int(roads.lines.feature.max(initial=-1)) + 1
    rows = {len(column) for column in given if column is not None} or {least}
    if len(rows) > 1 or min(rows) < least:
        raise InputError(
            tr("The attributes of '{}' must have one row for each feature.").format(
                roads.lines.name
            )
        )
    tags = Tags(roads.tags, rows.pop(), monitor)
    written = _class_column(tags)
    kind = Column(written.code, [_class_of(text) for text in written.texts])
    direction = _directions(roads, tags, kind, monitor)
    speed, is_tagged = _speeds(roads, tags, written, kind, monitor)
    speed = np.where(direction == t.CLOSED, 0.0, speed)
    return RoadRules(
        speed_kmh=speed,
        direction=direction,
        can_board=~kind.among("motorway", TIE),
        level=_levels(tags),
        road_class=written,
        back_speed_kmh=speed,
        is_tagged=is_tagged,
        structure=np.full(tags.rows, t.GROUND, np.int8),
        mode=np.full(tags.rows, roads.mode, np.int8),
    )


def _class_of(text: str) -> str:
    word = t.first_word(text).replace(" ", "_").removesuffix("_link").split("_grade")[0]
    return _SYNONYMS.get(word, word)


def _class_column(tags: Tags) -> Column:
    """The first that holds OpenStreetMap's classes. A vaguer name must hold mostly those."""
    for name in filter(tags.__contains__, t.CLASS_COLUMNS):
        known = tags[name].each(lambda text: _class_of(text) in SPEEDS, bool).sum()
        if known > (0 if name in ("highway", "fclass") else 0.5 * tags.rows):
            return tags[name]
    return tags[""]


def _speeds(
    roads: Roads, tags: Tags, written: Column, kind: Column, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    name, mode = roads.lines.name, roads.mode
    is_classed = kind.among(*SPEEDS)
    is_foreign = np.zeros(tags.rows, bool)
    if is_classed.any():
        is_foreign[~is_classed] = tags.has_any(t.OSM_MARKS, np.flatnonzero(~is_classed))
    if mode == Mode.DISTANCE:
        if roads.speed_kmh is not None:
            monitor.warn(tr("Trips are measured by distance, so SPEED_FIELD is not used."))
        is_foreign &= written.among("")
        _say_left_out(name, written, is_foreign, 0, monitor)
        return np.where(is_foreign, 0.0, KM_AS_MINUTES), np.zeros(tags.rows, bool)
    limits = "speed_ab" if "speed_ab" in tags and "maxspeed" not in tags else "maxspeed"
    limit = tags[limits].each(t.speed_limit, float)
    speed = kind.each(lambda text: SPEEDS.get(text, DEFAULT_KMH)[mode], float)
    is_default = ~is_classed & ~is_foreign
    if mode == Mode.DRIVING:
        speed[is_default & np.isfinite(limit)] = np.inf
        is_default &= np.isinf(limit)
        if roads.junction_delays and limits == "maxspeed":
            limit = LIMIT_SHARE * limit
            speed[np.isfinite(limit) & (speed >= SPEEDS["residential"][mode])] = np.inf
    speed = np.where(is_foreign, 0.0, np.minimum(speed, limit))
    is_barred = np.zeros(tags.rows, bool)
    for key in filter(tags.__contains__, _ACCESS[mode]):
        is_barred = (is_barred & ~tags[key].among(*_ALLOWED)) | tags[key].among(*_BARRED)
    own = _own_speeds(roads, tags, monitor)
    has_own = ~np.isnan(own)
    barred = int((is_barred & (speed > 0) & ~has_own).sum())
    _say_left_out(name, written, (speed == 0) & ~has_own, barred, monitor)
    is_default &= ~has_own & ~is_barred
    if is_default.any():
        monitor.warn(
            tr(
                "{:,} lines of '{}' have no known class and no speed, and are taken at {} km/h. "
                "To set their speeds, choose a SPEED_FIELD."
            ).format(is_default.sum(), name, DEFAULT_KMH[mode])
        )
    if (is_strange := is_default & ~written.among("")).any():
        monitor.warn(tr("These classes are not known: {}.").format(written.commonest(is_strange)))
    if opened := int(((own > 0) & ((speed == 0) | is_barred)).sum()):
        monitor.info(
            tr("{:,} lines that their tags would close are used, as they have a speed.").format(
                opened
            )
        )
    if stopped := int((own == 0).sum()):
        monitor.info(tr("{:,} lines have a speed of 0, and are closed.").format(stopped))
    return np.where(has_own, own, np.where(is_barred, 0.0, speed)), ~has_own & ~is_default


def _say_left_out(
    name: str, written: Column, is_closed: np.ndarray, barred: int, monitor: Monitor
) -> None:
    is_blank = written.among("")
    if count := int((is_closed & is_blank).sum()):
        monitor.info(tr("{:,} lines of '{}' are not roads, and are left out.").format(count, name))
    if count := int((is_closed & ~is_blank).sum()):
        monitor.info(
            tr("{:,} lines of '{}' are not for this mode of travel, and are left out: {}.").format(
                count, name, written.commonest(is_closed & ~is_blank)
            )
        )
    if barred:
        monitor.info(tr("{:,} lines are private or closed, and are left out.").format(barred))


def _own_speeds(roads: Roads, tags: Tags, monitor: Monitor) -> np.ndarray:
    """From the chosen field, or else from the one that Prepare Roads writes. NaN where unknown."""
    column = tags["speed_kmh"]
    own = column.each(t.number, float)
    if (is_text := np.isnan(own) & ~column.among("")).any() and roads.speed_kmh is None:
        raise InputError(
            tr("Field 'speed_kmh' of '{}' has values that are not numbers: {}.").format(
                roads.lines.name, column.commonest(is_text)
            )
        )
    if roads.speed_kmh is not None:
        own = np.asarray(roads.speed_kmh, float)
    elif not np.isnan(own).all():
        if roads.mode != Mode.DRIVING and np.nanmedian(own) > 1.5 * DEFAULT_KMH[roads.mode]:
            monitor.warn(tr("Field 'speed_kmh' is too fast for this mode, and is not used."))
            return np.full(tags.rows, np.nan)
        monitor.info(tr("Speeds are read from field 'speed_kmh'."))
    if (is_bad := (own < 0) | np.isinf(own)).any():
        raise InputError(
            tr(
                "Feature {} of '{}' has a speed of {:g} km/h; give it one above 0, or 0 to close "
                "it, or NULL."
            ).format(_first(roads, is_bad), roads.lines.name, own[is_bad][0])
        )
    return own


def _directions(roads: Roads, tags: Tags, kind: Column, monitor: Monitor) -> np.ndarray:
    model = np.full(tags.rows, t.BOTH, np.int8)
    is_set = np.zeros(tags.rows, bool)
    if roads.direction is not None:
        column = Column.of(roads.direction)
        chosen = _checked_directions(column, monitor)
        if (is_unknown := chosen == t.UNKNOWN).any():
            raise InputError(
                tr(
                    "DIRECTION_FIELD of '{}' has values that are not known, first in feature {}: "
                    "{}. Use yes, 1 or F for one-way as drawn; -1 or T for the reverse; and no, 0 "
                    "or B for both ways."
                ).format(roads.lines.name, _first(roads, is_unknown), column.commonest(is_unknown))
            )
        is_set = chosen != t.BLANK
        model[is_set] = chosen[is_set]
    if roads.mode in (Mode.WALKING, Mode.DISTANCE) or is_set.all():
        return model
    name = "direction" if "oneway" not in tags and "link_type" in tags else "oneway"
    tagged = _checked_directions(tags[name], monitor)
    if name == "direction" and name in tags:
        monitor.info(tr("One-way streets are read from field 'direction'."))
    if (is_unknown := (tagged == t.UNKNOWN) & ~is_set).any():
        monitor.warn(
            tr("These values of '{}' are not known, and are read as blank: {}.").format(
                name, tags[name].commonest(is_unknown)
            )
        )
    is_implied = kind.among("motorway") | tags["junction"].among("roundabout", "circular")
    tagged = np.where(tagged >= t.BLANK, np.where(is_implied, t.FORWARD, t.BOTH), tagged)
    if roads.mode == Mode.CYCLING:
        tagged[tags["oneway:bicycle"].among("no")] = t.BOTH
    return np.where(is_set, model, tagged)


def _checked_directions(column: Column, monitor: Monitor) -> np.ndarray:
    if set(column.texts) - {""} == {"t", "f"}:
        monitor.warn(
            tr(
                "The directions are only F and T, which are read as one-way as drawn and the "
                "reverse. If they mean false and true, write no and yes."
            )
        )
    return t.directions(column)


def _levels(tags: Tags) -> np.ndarray:
    level = np.nan_to_num(tags["layer"].each(t.number, float))
    for name, height in (("bridge", 1), ("tunnel", -1)):
        level[(level == 0) & ~tags[name].among("", "no", "f", "false", "n", "0")] = height
    return level


def _first(roads: Roads, rows: np.ndarray) -> int:
    row = int(rows.argmax())
    return row if roads.lines.ids is None else int(roads.lines.ids[row])
