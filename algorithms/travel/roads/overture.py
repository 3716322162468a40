"""Overture's segments, translated to OpenStreetMap's tags.

Their rules may hold for only a part of a line. Each further part then gets a row of its own, after
those of the features.
"""

from __future__ import annotations

import ast
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...inputs import Mode, Roads
from ...runtime.progress import Monitor
from ...words import tr
from .classes import FERRY_CLASS
from .tags import HEADINGS, OVERTURE_RULES, Tags

Rule = dict[str, Any]
# Where a part of a line starts, as a share of its length, and its tags.
Stretch = tuple[float, dict[str, Any]]

# Overture's names for each mode, and the tag that lets only it in.
_MODES = {
    Mode.DRIVING: ({"vehicle", "motor_vehicle", "car"}, "motorcar"),
    Mode.WALKING: ({"foot"}, "foot"),
    Mode.CYCLING: ({"vehicle", "bicycle"}, "bicycle"),
    Mode.DISTANCE: (set(), ""),
}
_FLAGS = {
    "is_bridge": ("bridge", "yes"),
    "is_tunnel": ("tunnel", "yes"),
    "is_under_construction": ("highway", "construction"),
    "is_abandoned": ("highway", "abandoned"),
}
# A one-way street is a heading that is denied to no mode in particular. It is kept apart from the
# other rules, since only one for that same heading lifts it, and since people walk it both ways.
_AGAINST = "against"
# What a value that is not as the schema has it raises, somewhere on its way.
_MALFORMED = (ValueError, SyntaxError, TypeError, KeyError, AttributeError, RecursionError)
_ROWS_PER_CHECK = 10_000


class Milestones(NamedTuple):
    """Places `share` of the way along features, in order of feature. A connector has a `code`."""

    feature: np.ndarray
    share: np.ndarray
    code: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[tuple[int, float, int]] = ()) -> Milestones:
        feature, share, code = np.array(rows, float).reshape(-1, 3).T
        return cls(feature.astype(np.int64), share, code.astype(np.int64))

    def where(self, kept: np.ndarray) -> Milestones:
        return Milestones(*(column[kept] for column in self))


@dataclass(frozen=True)
class Translation:
    """`roads` has a row of attributes for each feature, and then for the part after each cut."""

    roads: Roads
    cuts: Milestones
    connectors: Milestones


def is_overture(tags: Tags) -> bool:
    return ("class" in tags and "highway" not in tags) and (
        any(name in tags for name in OVERTURE_RULES)
        or bool({"road", "rail", "water"} & set(tags["subtype"].texts))
    )


def translated(roads: Roads, tags: Tags, monitor: Monitor) -> Translation:
    is_rail, is_ferry = tags["subtype"].among("rail"), tags["subtype"].among("water")
    highway = tags["class"].filled(is_rail, "").filled(is_ferry, FERRY_CLASS)
    columns: dict[str, Any] = {
        "highway": highway.each(str, object).tolist(),
        "railway": np.where(is_rail, 1.0, np.nan),
    }
    if "access_restrictions" in tags and "oneway" not in tags:
        columns["oneway"] = ["no"] * tags.rows
    columns = {**roads.tags, **columns}
    cuts, said = _stretches(tags, roads, monitor)
    source = np.r_[np.arange(tags.rows, dtype=np.int64), cuts.feature]
    for name in (*OVERTURE_RULES, "connectors"):
        columns.pop(name, None)
    columns = {name: _extended(values, cuts.feature) for name, values in columns.items()}
    for row, own in said:
        for name, value in own.items():
            if name not in columns:
                columns[name] = [None] * len(source)
            columns[name][row] = value
    speed_kmh, direction = roads.speed_kmh, roads.direction
    roads = replace(
        roads,
        tags=columns,
        speed_kmh=None if speed_kmh is None else np.asarray(speed_kmh)[source],
        direction=None if direction is None else _extended(direction, cuts.feature),
    )
    return Translation(roads, cuts, _connectors(tags, monitor))


def _extended(values: Any, rows: np.ndarray) -> list[Any]:
    values = values.tolist() if isinstance(values, np.ndarray) else list(values)
    return values + [values[row] for row in rows.tolist()]


def _stretches(
    tags: Tags, roads: Roads, monitor: Monitor
) -> tuple[Milestones, list[tuple[int, dict[str, Any]]]]:
    """Where features are cut, and the tags that the rules give to each row."""
    names = [name for name in OVERTURE_RULES if name in tags]
    known: dict[Any, tuple[list[Stretch], list[str]]] = {}
    cuts: list[tuple[int, float, int]] = []
    said, unread = [], dict.fromkeys(names, 0)
    for feature, values in enumerate(zip(*map(tags.raw, names))):
        if feature % _ROWS_PER_CHECK == 0:
            monitor.check()
        is_text = all(value is None or isinstance(value, (str, bytes)) for value in values)
        key = values if is_text else None
        if key is None or key not in known:
            known[key] = _along(dict(zip(names, values)), roads.mode)
        stretches, failed = known[key]
        for name in failed:
            unread[name] += 1
        said.append((feature, stretches[0][1]))
        for share, own in stretches[1:]:
            said.append((tags.rows + len(cuts), own))
            cuts.append((feature, share, 0))
    for name in filter(unread.get, names):
        monitor.warn(
            tr(
                "{:,} [value|values] of field '{}' of '{}' cannot be read, and [0:is|are] ignored. "
                "A Shapefile cuts them short; use a GeoPackage."
            ).format(unread[name], name, roads.lines.name)
        )
    return Milestones.of(cuts), said


def _along(values: dict[str, Any], mode: Mode) -> tuple[list[Stretch], list[str]]:
    """A feature's stretches, and the names of the values that cannot be read."""
    spans: list[tuple[float, float, dict[str, Any]]] = []
    failed = []
    for name, value in values.items():
        try:
            spans += [(*_span(rule), _tags_of(name, rule, mode)) for rule in _listed(value)]
        except _MALFORMED:
            failed.append(name)
    stretches: list[Stretch] = []
    for start in sorted({0.0, *(end for span in spans for end in span[:2] if 0 < end < 1)}):
        own: dict[str, Any] = {}
        # The last rule that applies is the one that holds.
        for low, high, said in spans:
            if low <= start < high:
                own.update(said)
        for way in HEADINGS:
            if own.pop(f"{_AGAINST}:{way}", False):
                own[f"{_MODES[mode][1]}:{way}"] = "no"
        if not stretches or own != stretches[-1][1]:
            stretches.append((start, own))
    return stretches, failed


def _listed(value: Any) -> list[Any]:
    """From JSON, from Python's way of writing a list, or from a nested column."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        try:
            value = json.loads(value or "null")
        except ValueError:
            value = ast.literal_eval(value)
        # Some exports write a list of texts, each of which is JSON.
        if isinstance(value, list) and all(str(own).startswith('{"') for own in value):
            value = list(map(json.loads, value))
    if value is None or isinstance(value, float):
        return []
    return [value] if isinstance(value, dict) else list(value)


def _span(rule: Rule) -> tuple[float, float]:
    low, high = _listed(rule.get("between")) or (0, 1)
    return float(low), float(high)


def _tags_of(name: str, rule: Rule, mode: Mode) -> dict[str, Any]:
    if name == "road_flags":
        return dict(_FLAGS[flag] for flag in _listed(rule["values"]) if flag in _FLAGS)
    if name == "level_rules":
        return {"layer": rule["value"]}
    when = rule.get("when") or {}
    modes = set(_listed(when.get("mode")))
    if (
        when.get("during")
        or _listed(when.get("vehicle"))
        or (modes and not modes & _MODES[mode][0])
    ):
        return {}
    headings = [when["heading"]] if when.get("heading") else HEADINGS
    groups = {*_listed(when.get("using")), *_listed(when.get("recognized"))}
    if name == "speed_limits":
        if groups or not (limit := rule.get("max_speed")):
            return {}
        return {f"maxspeed:{way}": f"{limit['value']} {limit.get('unit')}" for way in headings}
    return (
        {} if mode == Mode.DISTANCE else _access(rule["access_type"], mode, modes, groups, headings)
    )


def _access(
    kind: str, mode: Mode, modes: set[str], groups: set[str], headings: Sequence[str]
) -> dict[str, Any]:
    def each(key: str, value: Any) -> dict[str, Any]:
        return {f"{key}:{way}": value for way in headings}

    is_denied, is_one_way, own_key = kind == "denied", len(headings) == 1, _MODES[mode][1]
    if is_denied and groups:
        return {}
    if groups and "at_destination" not in groups:
        # A private road is written as one that some are allowed on.
        return each("access", "customers" if "as_customer" in groups else "private")
    if is_one_way and not modes:
        return each(_AGAINST, is_denied and mode != Mode.WALKING)
    value = "no" if is_denied else "yes"
    if not modes:
        return {**each("access", value), **each(own_key, None)}
    return {**each(own_key, value), **(each(_AGAINST, False) if is_one_way else {})}


def _connectors(tags: Tags, monitor: Monitor) -> Milestones:
    """Those that cannot be read are left out, since lines also join at their shared vertices."""
    codes: dict[Any, int] = {}
    found: list[tuple[int, float, int]] = []
    for feature, value in enumerate(tags.raw("connectors")):
        if feature % _ROWS_PER_CHECK == 0:
            monitor.check()
        try:
            found += [
                (feature, float(own["at"]), codes.setdefault(own["connector_id"], len(codes)))
                for own in _listed(value)
            ]
        except _MALFORMED:
            continue
    return Milestones.of(found)
