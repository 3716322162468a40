"""Which lines a mode of travel may use, how fast, and which way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...inputs import Mode, Roads
from ...runtime.progress import Monitor
from ...words import tr
from ..checks import check_speed_settings
from . import access, overture
from . import tags as t
from .classes import FERRY_CLASS, TIE, read_classes
from .directions import chosen_directions, with_tagged
from .ferries import Ferries, read_ferries
from .overture import Milestones
from .speeds import read_speeds
from .tags import Column, Tags

# A way through a building, or over a culvert, is level with the street.
_ON_THE_GROUND = ("", "no", "none", "f", "false", "n", "0", "building_passage", "culvert")


@dataclass(frozen=True)
class RoadRules:
    """A row for each feature, and then for the part of one that follows each of the `cuts`.

    A row that cannot be used has a speed of 0. `direction` is BOTH, FORWARD or BACKWARD.
    `back_speed_kmh` is against the drawing; on a one-way line both speeds are of the open way.
    A speed `is_tagged` if it comes from a class or a limit, and not from the user. Lines on
    different `level`s pass over each other. `structure` is GROUND, BRIDGE, TUNNEL or FERRY, and
    `mode` is how the line is travelled. The speeds of `ferries` are only stand-ins. A ferry
    `can_land` where it meets no road, unless that would put cars on what may be a passenger boat.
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
    ferries: Ferries
    can_land: np.ndarray
    is_roundabout: np.ndarray
    cuts: Milestones
    connectors: Milestones

    @property
    def features(self) -> int:
        return len(self.speed_kmh) - len(self.cuts.feature)

    @property
    def is_ferry(self) -> np.ndarray:
        return self.structure == t.FERRY


def read_rules(roads: Roads, monitor: Monitor, with_ferries: bool = True) -> RoadRules:
    check_speed_settings(roads.speed_percent, roads.walk_kmh)
    tags = Tags(roads.tags, _features(roads), monitor)
    feature = np.arange(tags.rows, dtype=np.int64)
    cuts = connectors = Milestones.of()
    if overture.is_overture(tags):
        found = overture.translated(roads, tags, monitor)
        roads, cuts, connectors = found.roads, found.cuts, found.connectors
        feature = np.r_[feature, cuts.feature]
        tags = Tags(roads.tags, len(feature), monitor)
    classes = read_classes(tags, with_ferries)
    chosen = chosen_directions(roads, tags, monitor)
    direction = with_tagged(chosen, roads.mode, tags, classes.kind, monitor)
    speeds = read_speeds(roads, tags, classes, monitor)
    # DIRECTION_FIELD overrides the tags that close one direction.
    kmh = np.where((chosen != t.BLANK) & (speeds.kmh == 0), speeds.kmh[::-1], speeds.kmh)
    ahead = np.where((direction == t.BOTH) | (direction == t.FORWARD), kmh[0], 0.0)
    back = np.where((direction == t.BOTH) | (direction == t.BACKWARD), kmh[1], 0.0)
    direction[(ahead > 0) & (back == 0)] = t.FORWARD
    direction[(ahead == 0) & (back > 0)] = t.BACKWARD
    speed_kmh = np.where(ahead > 0, ahead, back)
    structure = _structures(tags, classes.kind)
    sailed = np.flatnonzero((structure == t.FERRY) & (speed_kmh > 0) & ~speeds.is_given)
    return RoadRules(
        speed_kmh=speed_kmh,
        direction=direction,
        can_board=~classes.kind.among("motorway", TIE),
        level=_levels(tags, structure),
        road_class=classes.written,
        back_speed_kmh=np.where(back > 0, back, ahead),
        is_tagged=speeds.is_tagged,
        structure=structure,
        mode=speeds.mode,
        ferries=read_ferries(tags, sailed, feature[sailed]),
        can_land=(roads.mode != Mode.DRIVING) | (access.verdict(tags, roads.mode) == access.OPEN),
        is_roundabout=tags["junction"].among(*t.ROUNDABOUTS),
        cuts=cuts,
        connectors=connectors,
    )


def _features(roads: Roads) -> int:
    given = [*roads.tags.values(), roads.speed_kmh, roads.direction]
    least = int(roads.lines.feature.max(initial=-1)) + 1
    rows = {len(column) for column in given if column is not None} or {least}
    if len(rows) > 1 or min(rows) < least:
        raise InputError(
            tr("The attributes of '{}' must have one row for each feature.").format(
                roads.lines.name
            )
        )
    return rows.pop()


def _structures(tags: Tags, kind: Column) -> np.ndarray:
    structure = np.full(tags.rows, t.GROUND, np.int8)
    for code in (t.TUNNEL, t.BRIDGE):
        name = t.STRUCTURES[code]
        structure[~tags[name].among(*_ON_THE_GROUND) | tags["structure"].among(name)] = code
    structure[kind.among(FERRY_CLASS)] = t.FERRY
    return structure


def _levels(tags: Tags, structure: np.ndarray) -> np.ndarray:
    level = np.nan_to_num(tags["layer"].each(t.number, float), posinf=0, neginf=0)
    level[(level == 0) & (structure == t.BRIDGE)] = 1
    level[(level == 0) & (structure == t.TUNNEL)] = -1
    return level
