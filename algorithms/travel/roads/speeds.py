"""How fast each line is travelled. Arrays of two rows are as drawn, and against the drawing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...inputs import Mode, Roads
from ...runtime.progress import Monitor
from ...words import tr
from . import access
from . import tags as t
from .classes import (
    DEFAULT_KMH,
    FERRY_CLASS,
    LIMIT_SHARE,
    OPENED_KMH,
    SPEEDS,
    TIE,
    RoadClasses,
    class_of,
)
from .tags import HEADINGS, Column, Tags

# At this speed minutes are kilometres.
KM_AS_MINUTES = 60.0
_WALK_KMH = DEFAULT_KMH[Mode.WALKING]


@dataclass(frozen=True)
class LineSpeeds:
    """`kmh` is 0 for a way that is closed. A speed `is_given` by the user, or `is_tagged`, or else
    is the default. `mode` is how each line is travelled.
    """

    kmh: np.ndarray
    is_given: np.ndarray
    is_tagged: np.ndarray
    mode: np.ndarray


def read_speeds(roads: Roads, tags: Tags, classes: RoadClasses, monitor: Monitor) -> LineSpeeds:
    if roads.mode == Mode.DISTANCE:
        return _for_distance(roads, tags, classes, monitor)
    kind = classes.kind
    is_ferry = kind.among(FERRY_CLASS)
    own = _own_speeds(roads, tags, is_ferry, monitor)
    has_own = ~np.isnan(own[0])
    listed, mode = _listed_speeds(roads, tags, classes.written, monitor)
    is_listed = ~np.isnan(listed)
    is_given = has_own | is_listed
    limit = _limits(tags)
    usual = _usual_speeds(roads, tags, classes, limit, ~is_given, monitor)
    speed = np.where(is_listed, np.minimum(listed, limit), usual)
    is_barred = np.stack(
        [access.is_barred(tags, roads.mode, kind, is_ferry, heading) for heading in HEADINGS]
    )
    is_closed = ~speed.any(axis=0)
    is_private = is_barred.all(axis=0) & ~is_closed
    _say_left_out(roads, classes.written, is_closed & ~has_own, is_private & ~has_own, monitor)
    is_default = ~kind.among(*SPEEDS) & ~classes.is_foreign
    if roads.mode == Mode.DRIVING:
        is_default &= np.isinf(limit).all(axis=0)
    _say_unknown(roads, classes.written, is_default & ~is_given & ~is_private, monitor)
    if opened := int(((own[0] > 0) & (is_closed | is_private)).sum()):
        monitor.info(
            tr(
                "{:,} [line that its|lines that their] tags would close [is|are] used, as [it "
                "has|they have] a speed."
            ).format(opened)
        )
    if stopped := int((own[0] == 0).sum()):
        monitor.info(
            tr("{:,} [line has|lines have] a speed of 0, and [is|are] closed.").format(stopped)
        )
    is_barred &= ~(has_own & is_barred.all(axis=0))
    speed = np.where(is_barred, 0.0, np.where(has_own, own, speed))
    if roads.speed_percent != 100:
        speed[:, ~kind.among(FERRY_CLASS, TIE)] *= roads.speed_percent / 100
        monitor.info(
            tr("Speeds on roads are {:g}% of the usual (SPEED_PERCENT).").format(
                roads.speed_percent
            )
        )
    _say_walking(roads, is_given & ~is_ferry & speed.any(axis=0), monitor)
    is_modelled = tags["speed_ab"].each(t.speed_limit, float) < np.inf
    is_tagged = ~(is_given | is_default | is_ferry | is_modelled)
    return LineSpeeds(speed, is_given, is_tagged, mode)


def _for_distance(roads: Roads, tags: Tags, classes: RoadClasses, monitor: Monitor) -> LineSpeeds:
    if roads.speed_kmh is not None:
        monitor.warn(tr("Trips are measured by distance, so SPEED_FIELD is not used."))
    if roads.speed_percent != 100:
        monitor.warn(tr("Trips are measured by distance, so SPEED_PERCENT is not used."))
    is_foreign = classes.is_foreign & classes.written.among("")
    no = np.zeros(tags.rows, bool)
    _say_left_out(roads, classes.written, is_foreign, no, monitor)
    speed = np.tile(np.where(is_foreign, 0.0, KM_AS_MINUTES), (2, 1))
    return LineSpeeds(speed, ~no, no, np.full(tags.rows, Mode.DISTANCE, np.int8))


def _limits(tags: Tags) -> np.ndarray:
    """Infinite where there is none."""
    name = "speed_ab" if "speed_ab" in tags and "maxspeed" not in tags else "maxspeed"
    limit = np.tile(tags[name].each(t.speed_limit, float), (2, 1))
    for way, heading in zip(limit, HEADINGS):
        if (name := f"maxspeed:{heading}") in tags:
            own = tags[name].each(t.speed_limit, float)
            is_said = np.isfinite(own) | tags[name].among("none")
            way[is_said] = own[is_said]
    return limit


def _usual_speeds(
    roads: Roads,
    tags: Tags,
    classes: RoadClasses,
    limit: np.ndarray,
    is_wanted: np.ndarray,
    monitor: Monitor,
) -> np.ndarray:
    """By class and speed limit."""
    mode, kind = roads.mode, classes.kind
    speed = kind.each(lambda text: SPEEDS.get(text, DEFAULT_KMH)[mode], float)
    is_invited = np.stack([access.is_invited(tags, mode, kind, heading) for heading in HEADINGS])
    speed = np.where(is_invited, np.maximum(speed, OPENED_KMH[mode]), speed)
    is_street = ~kind.among(FERRY_CLASS, TIE)
    if mode == Mode.WALKING:
        speed[:, is_street] *= roads.walk_kmh / _WALK_KMH
    elif mode == Mode.CYCLING:
        is_pushed = tags["bicycle"].among("dismount") & is_street
        speed[:, is_pushed] = speed[:, is_pushed].clip(max=_WALK_KMH)
    else:
        follows_limit = ~kind.among(*SPEEDS)
        # A transport model's speeds are no limits, and osm2pgrouting makes up those it lacks.
        if roads.junction_delays and not ("speed_ab" in tags or "tag_id" in tags):
            limit = LIMIT_SHARE * limit
            follows_limit = is_street & (speed >= SPEEDS["residential"][mode])
            if count := int((is_wanted & (np.isfinite(limit) & (speed > 0)).any(axis=0)).sum()):
                monitor.info(
                    tr(
                        "{:,} [line has|lines have] a speed limit, and cars keep to {:.0%} of it "
                        "or less."
                    ).format(count, LIMIT_SHARE)
                )
        speed[follows_limit & np.isfinite(limit)] = np.inf
    return np.where(classes.is_foreign, 0.0, np.minimum(speed, limit))


def _listed_speeds(
    roads: Roads, tags: Tags, written: Column, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Each line's km/h by `class_speeds`, or NaN; and its mode."""
    table = {t.text_of(name): row for name, row in roads.class_speeds.items()}
    for name, (kmh, _) in table.items():
        if not 0 <= kmh < np.inf:
            raise InputError(
                tr(
                    "Class '{}' has a speed of {:g} km/h; give it one above 0, or 0 to close it."
                ).format(name, kmh)
            )

    def row_of(text: str) -> tuple[float, Mode]:
        names = (text, text.removesuffix("_link"), class_of(text)) if text else ()
        kmh, mode = next((table[name] for name in names if name in table), (np.nan, None))
        return kmh, roads.mode if mode is None else mode

    for name in ("", *filter(tags.__contains__, t.CLASS_COLUMNS)) if table else ():
        column = tags[name] if name else written
        speed = column.each(lambda text: row_of(text)[0], float)
        if (is_listed := ~np.isnan(speed)).any():
            monitor.info(
                tr("These classes of road have their speeds from SPEEDS: {}.").format(
                    column.commonest(is_listed)
                )
            )
            return speed, column.each(lambda text: row_of(text)[1], np.int8)
    return np.full(tags.rows, np.nan), np.full(tags.rows, roads.mode, np.int8)


def _own_speeds(roads: Roads, tags: Tags, is_ferry: np.ndarray, monitor: Monitor) -> np.ndarray:
    """From the chosen field, or else from those that Prepare Roads writes. NaN where unknown."""
    if roads.speed_kmh is None:
        own = _prepared_speeds(roads, tags, "speed_kmh")
        on_land = own[~np.isnan(own) & ~is_ferry]
        usual_kmh = max(DEFAULT_KMH[roads.mode], roads.walk_kmh)
        if roads.mode != Mode.DRIVING and len(on_land) and np.median(on_land) > 1.5 * usual_kmh:
            monitor.warn(tr("Field 'speed_kmh' is too fast for this mode, and is not used."))
            return np.full((2, tags.rows), np.nan)
        if not np.isnan(own).all():
            monitor.info(tr("Speeds are read from field 'speed_kmh'."))
    else:
        own = np.asarray(roads.speed_kmh, float)
    back = own
    if "back_kmh" in tags:
        back = _prepared_speeds(roads, tags, "back_kmh")
        is_pair = (own > 0) & (own == tags["speed_kmh"].each(t.number, float)) & ~np.isnan(back)
        back = np.where(is_pair, back, own)
    for speed in (own, back):
        if (is_bad := (speed < 0) | np.isinf(speed)).any():
            raise InputError(
                tr(
                    "Feature {} of '{}' has a speed of {:g} km/h; give it one above 0, or 0 to "
                    "close it, or NULL."
                ).format(t.first_id(roads.lines, is_bad), roads.lines.name, speed[is_bad][0])
            )
    return np.stack([own, back])


def _prepared_speeds(roads: Roads, tags: Tags, name: str) -> np.ndarray:
    speed = tags[name].each(t.number, float)
    if (is_text := np.isnan(speed) & ~tags[name].among("")).any():
        raise InputError(
            tr("Field '{}' of '{}' has values that are not numbers: {}.").format(
                name, roads.lines.name, tags[name].commonest(is_text)
            )
        )
    return speed


def _say_left_out(
    roads: Roads, written: Column, is_closed: np.ndarray, is_private: np.ndarray, monitor: Monitor
) -> None:
    name, is_blank = roads.lines.name, written.among("")
    if count := int((is_closed & is_blank).sum()):
        monitor.info(
            tr(
                "{:,} [line|lines] of '{}' [0:is not a road|are not roads], and [0:is|are] left "
                "out."
            ).format(count, name)
        )
    is_ferry = written.among(FERRY_CLASS)
    is_unfit = (is_closed & ~is_blank) | (is_private & is_ferry)
    if count := int(is_unfit.sum()):
        monitor.info(
            tr(
                "{:,} [line|lines] of '{}' [0:is|are] not for this mode of travel, and [0:is|are] "
                "left out: {}."
            ).format(count, name, written.commonest(is_unfit))
        )
    if count := int((is_private & ~is_ferry).sum()):
        monitor.info(
            tr("{:,} [line is|lines are] private or closed, and [is|are] left out.").format(count)
        )


def _say_unknown(roads: Roads, written: Column, is_default: np.ndarray, monitor: Monitor) -> None:
    if is_default.any():
        kmh = roads.walk_kmh if roads.mode == Mode.WALKING else DEFAULT_KMH[roads.mode]
        monitor.warn(
            tr(
                "{:,} [line|lines] of '{}' [0:has|have] no known class and no speed, and "
                "[0:is|are] taken at {:g} km/h. To set [0:its speed|their speeds], choose a "
                "SPEED_FIELD."
            ).format(is_default.sum(), roads.lines.name, kmh)
        )
    if (is_strange := is_default & ~written.among("")).any():
        monitor.warn(tr("These classes are not known: {}.").format(written.commonest(is_strange)))


def _say_walking(roads: Roads, is_given: np.ndarray, monitor: Monitor) -> None:
    if roads.walk_kmh == _WALK_KMH:
        return
    if roads.mode != Mode.WALKING:
        monitor.warn(tr("Nobody walks the streets in this MODE, so WALK_KMH is not used."))
        return
    monitor.info(tr("Streets are walked at {:g} km/h (WALK_KMH).").format(roads.walk_kmh))
    if count := int(is_given.sum()):
        monitor.warn(
            tr(
                "{:,} [line has a speed of its own|lines have speeds of their own], which WALK_KMH "
                "does not change."
            ).format(count)
        )
