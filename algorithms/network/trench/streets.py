"""A layer of lines as places to dig, each at its own price."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.plane import Plane
from ...inputs import Mode, Roads
from ...runtime.progress import Monitor
from ...travel.roads.network import joined, no_lines
from ...travel.roads.rules import read_rules
from ...travel.roads.segments import segments_of
from ...travel.roads.size import check_size
from ...travel.roads.tags import Column, Tags
from ...words import tr
from .dig_graph import JOIN_KIND, OWN_KINDS, DigGraph, WayKind

_NOT_PUBLIC = ("", "private", "no")


def street_graph(
    roads: Roads,
    cost_per_km: np.ndarray | None,
    road_class: Sequence[Any] | None,
    plane: Plane,
    monitor: Monitor,
) -> DigGraph:
    """Every line, both ways, whatever its tags allow to traffic."""
    lines = roads.lines
    check_size(lines.name, len(lines.feature), len(lines.xy))
    roads = replace(roads, mode=Mode.DISTANCE, speed_kmh=None, direction=None)
    rules = read_rules(roads, monitor, with_ferries=False)
    count = rules.features
    rate = _rates(cost_per_km, count, lines.name, monitor)
    segments = segments_of(lines, rules, plane, monitor)
    if not len(segments):
        raise no_lines(lines.name)
    # A gap is bridged at the speed of the line that stops short, so the price goes in its place.
    segments = replace(segments, speed_kmh=rate[lines.feature[segments.line]])
    segments = joined(segments, roads, rules, monitor)
    classes = rules.road_class if road_class is None else Column.of(road_class)
    if len(classes.code) < count:
        raise InputError(tr("'road_class' must have a row for each of '{}'.").format(lines.name))
    access = Tags(roads.tags, count, monitor)["access"]
    kinds, kind = _kinds(classes, access, rules.road_class, count)
    return DigGraph(
        xy=segments.xy,
        a=segments.a,
        b=segments.b,
        km=segments.km,
        rate=segments.speed_kmh,
        kind=np.where(segments.line < 0, np.int32(JOIN_KIND), kind[lines.feature[segments.line]]),
        is_frontage=segments.can_board & (segments.level == 0),
        kinds=kinds,
    )


def _rates(given: np.ndarray | None, count: int, name: str, monitor: Monitor) -> np.ndarray:
    if given is None:
        return np.ones(count)
    rate = np.asarray(given, float)
    if rate.ndim != 1 or len(rate) < count or (rate < 0).any() or np.isinf(rate).any():
        raise InputError(
            tr("COST_FIELD must give each line of '{}' a number of zero or more, or NULL.").format(
                name
            )
        )
    if np.isnan(rate).all():
        raise InputError(
            tr(
                "COST_FIELD is NULL for every line of '{}', so nothing can be dug; fill it in, or "
                "leave it blank."
            ).format(name)
        )
    if closed := int(np.isnan(rate).sum()):
        monitor.info(
            tr("{:,} [line|lines] of '{}' [0:has|have] no cost, and cannot be dug.").format(
                closed, name
            )
        )
    if free := int((rate == 0).sum()):
        monitor.info(
            tr(
                "{:,} [line|lines] of '{}' [0:costs|cost] 0, and [0:is|are] dug for nothing. NULL "
                "would close [0:it|them]."
            ).format(free, name)
        )
    return rate


def _kinds(
    classes: Column, access: Column, highway: Column, count: int
) -> tuple[tuple[WayKind, ...], np.ndarray]:
    """The distinct kinds, and each feature's."""
    barred = access.each(
        lambda text: _NOT_PUBLIC.index(text) if text in _NOT_PUBLIC else 0, np.int64
    )
    shape = len(classes.texts), len(_NOT_PUBLIC), len(highway.texts)
    code = np.ravel_multi_index((classes.code[:count], barred, highway.code[:count]), shape)
    distinct, kind = np.unique(code, return_inverse=True)
    kinds = [
        WayKind(classes.texts[text], _NOT_PUBLIC[bar], highway.texts[way])
        for text, bar, way in zip(*np.unravel_index(distinct, shape))
    ]
    return (*OWN_KINDS, *kinds), (len(OWN_KINDS) + kind).astype(np.int32)
