"""What controls traffic at points of a network: signals, barriers and turn restrictions.

They come from OpenStreetMap's nodes and relations, or from the fields that Prepare Roads writes.
"""

from __future__ import annotations

import re
from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.plane import Plane
from ...inputs import Mode, Roads
from ...results import BARRIER_TO, LIKELY_SIGNAL, SIGNAL
from ...runtime.progress import Monitor
from ...words import tr
from . import access
from .likely_signals import likely_signals
from .rules import RoadRules
from .segments import Segments
from .tags import PREPARED_COLUMNS, Column, Tags
from .tree import coarse_order

# The mean wait that stock car profiles allow at a set of lights.
SIGNAL_S = 2.0
# A road stops this short of a barrier, so that a place beside it is on one side or the other.
SHORT_OF_BARRIER_KM = 1e-4
# A point this near a vertex is on it: OpenStreetMap's coordinates are rounded to a centimetre.
ON_VERTEX_KM = 2e-5
# Points that are looked up between two checks for Cancel.
_BATCH = 200_000
# Unless its own tags say otherwise, any other barrier stops a car.
_CARS_PASS = [
    "no",
    "entrance",
    "gate",
    "lift_gate",
    "swing_gate",
    "sliding_gate",
    "bump_gate",
    "toll_booth",
    "border_control",
    "checkpoint",
    "cattle_grid",
    "sally_port",
    "height_restrictor",
    "arch",
    "kerb",
]
_STOP_WALKERS = ("wall", "fence", "hedge")
_STOP_BIKES = (*_STOP_WALKERS, "stile", "kissing_gate", "turnstile", "full-height_turnstile")
# Each overrides those before it.
_VEHICLES = {
    Mode.DRIVING: ("vehicle", "motor_vehicle", "motorcar"),
    Mode.CYCLING: ("vehicle", "bicycle"),
}
# What stops a walker stops a bike, and what stops a bike stops a car.
_STOPPED_BY = {
    Mode.DRIVING: (Mode.DRIVING, Mode.CYCLING, Mode.WALKING),
    Mode.CYCLING: (Mode.CYCLING, Mode.WALKING),
    Mode.WALKING: (Mode.WALKING,),
}
_YES = ("yes", "true", "1")
_LIKELY = re.compile(rf"{LIKELY_SIGNAL} *(\d\d?|100) *%")


class TurnRules(NamedTuple):
    """From the feature `before` to the feature `after`, at the point `via`.

    `side` is 1 if the rule names a left turn, -1 for a right turn, and else 0. Unless it
    `is_exact`, a rule that could be of several turns is of none.
    """

    before: np.ndarray = np.empty(0, np.int64)
    after: np.ndarray = np.empty(0, np.int64)
    via: np.ndarray = np.empty((0, 2))
    is_only: np.ndarray = np.empty(0, bool)
    side: np.ndarray = np.empty(0, np.int8)
    is_ordered: np.ndarray = np.empty(0, bool)
    is_exact: np.ndarray = np.empty(0, bool)


@dataclass(frozen=True)
class Controls:
    """Those that hold for the mode of travel. Points are in the working plane.

    The flags have a row for each line and one more, for those that were added.
    """

    signals: np.ndarray
    # For each signal: 1, unless it is only likely to be there.
    signal_chance: np.ndarray
    knows_signals: bool
    barriers: np.ndarray
    rules: TurnRules
    feature: np.ndarray
    wants_delays: bool
    asks_for_delays: np.ndarray
    is_closed: np.ndarray
    # A line whose speed the user gave is taken as it is, whatever OpenStreetMap has on it.
    is_exempt: np.ndarray

    def has_delays(self, segments: Segments) -> np.ndarray:
        is_driven = segments.is_tagged & (segments.mode == Mode.DRIVING)
        return (is_driven | self.asks_for_delays[segments.line]) & self.wants_delays

    def with_likely_signals(
        self, segments: Segments, rules: RoadRules, monitor: Monitor
    ) -> Controls:
        """Where the roads came as lines alone, which cannot say where the signals are."""
        if self.knows_signals or not self.wants_delays:
            return self
        driven = segments.select(self.has_delays(segments))
        signals, chance = likely_signals(driven, rules, self.feature[driven.line], monitor)
        return replace(self, signals=signals, signal_chance=chance)

    def signal_chance_at(self, xy: np.ndarray, monitor: Monitor) -> np.ndarray:
        return np.append(self.signal_chance, 0.0)[nearest_within(xy, self.signals, monitor)]

    def waits_s(self, segments: Segments, monitor: Monitor) -> np.ndarray:
        """For each segment. Half of a signal's wait is before it, and half after."""
        half_s = SIGNAL_S / 2 * self.signal_chance_at(segments.xy, monitor)
        return (half_s[segments.a] + half_s[segments.b]) * self.has_delays(segments)

    def slowed(self, segments: Segments, monitor: Monitor) -> Segments:
        """With speeds that allow for the signals."""
        if not (self.wants_delays and len(self.signals)):
            return segments
        hours = self.waits_s(segments, monitor) / 3600
        pace = np.divide(hours, segments.km, out=np.zeros(len(hours)), where=segments.km > 0)
        return replace(
            segments,
            speed_kmh=segments.speed_kmh / (1 + segments.speed_kmh * pace),
            back_speed_kmh=segments.back_speed_kmh / (1 + segments.back_speed_kmh * pace),
        )

    def parted(self, segments: Segments, monitor: Monitor) -> Segments:
        """With every road ending just short of each barrier on it."""
        if not len(self.barriers):
            return segments
        vertex = np.column_stack([segments.a, segments.b]).ravel()
        is_barrier = is_at(segments.xy, self.barriers, monitor)
        is_barrier &= np.bincount(vertex, minlength=len(is_barrier)) > 1
        is_barrier[vertex[self.is_exempt[segments.line].repeat(2)]] = False
        ends = np.flatnonzero(is_barrier[vertex])
        if not len(ends):
            return segments
        monitor.info(
            tr(
                "{:,} [bollard, gate or other barrier|bollards, gates and other barriers] cannot "
                "be passed. A large piece of road that [it cuts|they cut] off is still tied to the "
                "rest by a walk, unless TIE_M is 0."
            ).format(is_barrier.sum())
        )
        here, there = segments.xy[vertex[ends]], segments.xy[vertex[ends ^ 1]]
        km = np.hypot(*(there - here).T).clip(4 * SHORT_OF_BARRIER_KM)
        xy = np.concatenate(
            [segments.xy, here + (there - here) * (SHORT_OF_BARRIER_KM / km)[:, None]]
        )
        vertex[ends] = len(segments.xy) + np.arange(len(ends), dtype=np.int32)
        return replace(segments, xy=xy, a=vertex[::2].copy(), b=vertex[1::2].copy())


def nearest_within(
    xy: np.ndarray, points: np.ndarray, monitor: Monitor, km: float = ON_VERTEX_KM
) -> np.ndarray:
    """For each of `xy`, the row of the nearest of the points, or -1 if that is further."""
    found = np.full(len(xy), -1, np.int64)
    rows = np.flatnonzero(np.isfinite(xy[:, 0]))
    if not (len(points) and len(rows)):
        return found
    # Neighbours that are asked for in turn find the same part of the tree in the cache.
    rows = rows[coarse_order(xy.take(rows, axis=0), monitor)]
    tree = cKDTree(points)
    for first in range(0, len(rows), _BATCH):
        monitor.check()
        some = rows[first : first + _BATCH]
        away, nearest = tree.query(xy.take(some, axis=0), distance_upper_bound=km)
        found[some] = np.where(np.isfinite(away), nearest, -1)
    return found


def is_at(xy: np.ndarray, points: np.ndarray, monitor: Monitor) -> np.ndarray:
    return nearest_within(xy, points, monitor) >= 0


def read_controls(roads: Roads, plane: Plane, monitor: Monitor) -> Controls:
    lines, mode = roads.lines, roads.mode
    # Any layer may have a field such as `closed`, with a meaning of its own.
    is_prepared = all(name in roads.tags for name in PREPARED_COLUMNS[:2])
    own = {name: roads.tags[name] for name in PREPARED_COLUMNS if name in roads.tags}
    features = max([int(lines.feature.max(initial=-1)) + 1, *map(len, own.values())])
    fields = Tags(own if is_prepared else {}, features, monitor)

    def placed(*parts: np.ndarray) -> np.ndarray:
        xy = np.concatenate(parts)
        return plane.forward(xy, lines.crs, lines.name) if len(xy) else xy

    def shown(xy: np.ndarray) -> np.ndarray:
        return xy[np.isfinite(xy[:, 0])]

    def by_line(flag: np.ndarray) -> np.ndarray:
        return np.append(flag[lines.feature], False)

    signals, barriers = _from_nodes(roads, monitor)
    marked, chance = _marked_signals(roads, fields)
    chance = np.append(np.ones(len(signals)), chance)
    signals = placed(signals, marked)
    is_shown = np.isfinite(signals[:, 0])
    stops = [BARRIER_TO[stopped] for stopped in _STOPPED_BY.get(mode, ())]
    parts = [_from_relations(roads, monitor), _from_bans(roads, fields)]
    rules = TurnRules(*map(np.concatenate, zip(*parts)))
    has_own_speed = np.zeros(features, bool)
    if roads.nodes or roads.restrictions:
        if roads.speed_kmh is not None:
            has_own_speed = ~np.isnan(np.asarray(roads.speed_kmh, float))
        elif "speed_kmh" in roads.tags and not is_prepared:
            has_own_speed = ~Column.of(roads.tags["speed_kmh"]).among("")
    return Controls(
        signals=signals[is_shown],
        signal_chance=chance[is_shown],
        knows_signals=is_prepared or roads.nodes is not None,
        barriers=shown(placed(barriers, _ends_with(roads, fields, stops))),
        rules=rules._replace(via=placed(rules.via)),
        feature=np.append(lines.feature, -1).astype(np.int64),
        wants_delays=roads.junction_delays and mode == Mode.DRIVING,
        asks_for_delays=by_line(fields["delays"].among(*_YES)),
        is_closed=by_line(fields["closed"].among(*_YES)),
        is_exempt=by_line(has_own_speed),
    )


def _from_nodes(roads: Roads, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """Where the signals are, and the barriers that stop this mode."""
    if roads.nodes is None or roads.mode == Mode.DISTANCE:
        return np.empty((0, 2)), np.empty((0, 2))
    xy = np.asarray(roads.nodes.xy, float).reshape(-1, 2)
    _check_rows(roads, len(xy), *roads.nodes.tags.values())
    tags = Tags(roads.nodes.tags, len(xy), monitor)
    kind = tags["barrier"]
    if roads.mode == Mode.DRIVING:
        stops = ~kind.among(*_CARS_PASS) & ~tags["bollard"].among("rising")
    else:
        stops = kind.among(*(_STOP_WALKERS if roads.mode == Mode.WALKING else _STOP_BIKES))
    verdict = access.verdict(tags, roads.mode)
    stops = np.where(
        verdict == access.UNSAID, stops | tags["locked"].among("yes"), verdict == access.BARRED
    )
    return xy[tags["highway"].among("traffic_signals")], xy[stops & ~kind.among("", "no")]


def _from_relations(roads: Roads, monitor: Monitor) -> TurnRules:
    given = roads.restrictions
    if given is None or roads.mode not in _VEHICLES:
        return TurnRules()
    via = np.asarray(given.via, float).reshape(-1, 2)
    _check_rows(roads, len(via), given.before, given.after, *given.tags.values())
    tags, vehicles = Tags(given.tags, len(via), monitor), _VEHICLES[roads.mode]
    kinds = ("", "restriction", *(f"restriction:{vehicle}" for vehicle in vehicles))
    written = np.full(len(via), "", object)
    for key in kinds[1:]:
        written = np.where(tags[key].among(""), written, tags[key].each(str, object))
    rule = Column.of(written)
    holds = rule.each(lambda text: bool(re.fullmatch(r"(no|only)_\w+(?<!_on_red)", text)), bool)
    holds &= tags["type"].among(*kinds)
    holds &= tags["except"].each(lambda text: not {*re.split(r"\W+", text)} & {*vehicles}, bool)
    is_conditional = np.zeros(len(via), bool)
    for key in kinds[1:]:
        is_conditional |= ~tags[f"{key}:conditional"].among("")
    if count := int((is_conditional & rule.among("")).sum()):
        monitor.info(
            tr("{:,} turn [ban holds|bans hold] only at times, and [is|are] left out.").format(
                count
            )
        )
    is_long = np.isnan(via[:, 0])
    if count := int((holds & is_long).sum()):
        monitor.info(
            tr(
                "{:,} turn [ban runs|bans run] through more than one junction, and [is|are] left "
                "out."
            ).format(count)
        )
    rules = TurnRules(
        before=np.asarray(given.before, np.int64),
        after=np.asarray(given.after, np.int64),
        via=via,
        is_only=rule.each(lambda text: text.startswith("only"), bool),
        side=rule.each(lambda text: ("left" in text) - ("right" in text), np.int8),
        is_ordered=np.full(len(via), given.is_ordered),
        is_exact=np.zeros(len(via), bool),
    )
    return TurnRules(*(column[holds & ~is_long] for column in rules))


def _check_rows(roads: Roads, rows: int, *columns: Sized) -> None:
    if any(len(column) != rows for column in columns):
        raise InputError(
            tr("The nodes and restrictions of '{}' must have one row for each point.").format(
                roads.lines.name
            )
        )


def _ends(roads: Roads, is_marked: np.ndarray, end: str) -> tuple[np.ndarray, np.ndarray]:
    """The marked features, and where each is drawn "from" or "to"."""
    lines = roads.lines
    line = np.flatnonzero(is_marked[lines.feature])
    vertex = lines.start[line] if end == "from" else lines.start[line + 1] - 1
    return lines.feature[line], np.asarray(lines.xy, float)[vertex]


def _ends_with(roads: Roads, fields: Tags, stops: list[str]) -> np.ndarray:
    ends = (_ends(roads, fields[f"{end}_stop"].among(*stops), end) for end in ("from", "to"))
    return np.concatenate([xy for _, xy in ends])


def _marked_signals(roads: Roads, fields: Tags) -> tuple[np.ndarray, np.ndarray]:
    """Where they are, and the chance of each. Where links disagree, the greatest holds."""
    places, chances = [], []
    for end in ("from", "to"):
        chance = fields[f"{end}_stop"].each(_chance_of_signal, float)
        feature, xy = _ends(roads, chance > 0, end)
        places.append(xy)
        chances.append(chance[feature])
    xy, chance = np.concatenate(places), np.concatenate(chances)
    order = np.argsort(-chance, kind="stable")
    kept = order[np.unique(xy[order, 0] + 1j * xy[order, 1], return_index=True)[1]]
    return xy[kept], chance[kept]


def _chance_of_signal(stop: str) -> float:
    likely = _LIKELY.fullmatch(stop)
    return int(likely[1]) / 100 if likely else float(stop == SIGNAL)


def _from_bans(roads: Roads, fields: Tags) -> TurnRules:
    """Each lists the `link_id`s that may not be turned into. A link that was split has several."""
    if roads.mode not in _VEHICLES:
        return TurnRules()
    turns = []
    for end in ("from", "to"):
        bans = fields[f"{end}_bans"]
        for feature, xy in zip(*_ends(roads, ~bans.among(""), end)):
            named = re.findall(r"\d+", bans.texts[bans.code[feature]])
            turns += [(feature, name, xy) for name in named]
    ids, features = fields["link_id"], {name: list[int]() for _, name, _ in turns}
    for row in np.flatnonzero(ids.each(features.__contains__, bool)).tolist():
        features[ids.texts[ids.code[row]]].append(row)
    rows = [(before, after, *xy) for before, name, xy in turns for after in features[name]]
    table, yes = np.array(rows, float).reshape(-1, 4), np.ones(len(rows), bool)
    before, after = table[:, :2].T.astype(np.int64)
    return TurnRules(before, after, table[:, 2:], ~yes, np.zeros(len(rows), np.int8), yes, yes)
