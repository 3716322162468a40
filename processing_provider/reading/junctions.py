"""The signals, barriers and turn restrictions that come in the same file as a layer of roads."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, ogr

from ...algorithms import Lines, Mode, Restrictions, RoadNodes, Roads
from ...algorithms.travel.roads.tags import Column
from ..host.opening import one_at_a_time
from ..parameters.travel import ROADS
from ..run import Run
from ..text import tr
from . import osm_elements
from .batches import OSM_ENDINGS, file_of
from .bulk import layer_of

_PACKED_TAG = re.compile(r'"([^"]+)"\s*(?:=>|:)\s*"([^"]*)"')
_NODE_TAGS = re.compile(
    r"highway|barrier|bollard|locked|access|foot|bicycle|(motor_?)?(vehicle|car)"
)
_RESTRICTION_TAGS = re.compile(r"type|except|restriction(:\w+)*")


class _Turn(NamedTuple):
    """Between two features, at a point that is NaN if other ways lie between them."""

    before: int
    after: int
    via: Sequence[float]
    tags: dict[str, str]


_Node = tuple[tuple[float, float], dict[str, str]]


def with_junctions(run: Run, roads: Roads) -> Roads:
    """They are looked for only if the lines are OpenStreetMap's own."""
    if roads.mode == Mode.DISTANCE or "osm_id" not in roads.tags:
        return roads
    where = file_of(layer_of(run, ROADS))
    path = where.get("path", "")
    is_osm = path.lower().endswith(OSM_ENDINGS)
    if is_osm:
        try:
            nodes, turns = _from_osm(run, path, roads)
        except osm_elements.ERRORS:
            run.warn(
                tr(
                    "The signals, barriers and turn bans of '{}' cannot be read, and are left "
                    "out. Download the file again."
                ).format(roads.lines.name)
            )
            return roads
    elif path.lower().endswith((".gpkg", ".sqlite")):
        with one_at_a_time():
            nodes, turns = _from_siblings(run, path, where.get("layerName") or 0, roads.lines)
    else:
        return roads
    if not (is_osm or nodes or turns):
        return roads
    restrictions = Restrictions(
        before=np.array([turn.before for turn in turns], np.int64),
        after=np.array([turn.after for turn in turns], np.int64),
        via=np.array([turn.via for turn in turns], float).reshape(-1, 2),
        tags=_columns([turn.tags for turn in turns], _RESTRICTION_TAGS),
        is_ordered=is_osm,
    )
    xy = np.array([xy for xy, _ in nodes], float).reshape(-1, 2)
    points = RoadNodes(xy, _columns([tags for _, tags in nodes], _NODE_TAGS))
    return replace(roads, nodes=points, restrictions=restrictions)


def _columns(rows: list[dict[str, str]], wanted: re.Pattern[str]) -> dict[str, list[Any]]:
    names = filter(wanted.fullmatch, sorted({name for row in rows for name in row}))
    return {name: [row.get(name) for row in rows] for name in names}


def _from_osm(run: Run, path: str, roads: Roads) -> tuple[list[_Node], list[_Turn]]:
    relations, nodes = osm_elements.read_elements(path, run.check_cancel)
    ways = {str(ref) for own in relations for _, kind, ref in own.members if kind == "way"}
    ids = Column.of(roads.tags["osm_id"])
    feature = {
        ids.texts[ids.code[k]]: int(k) for k in np.flatnonzero(ids.each(ways.__contains__, bool))
    }
    turns = []
    for tags, members in relations:
        before, after, through = (
            [feature.get(str(ref), -1) for *own, ref in members if own == [role, "way"]]
            for role in ("from", "to", "via")
        )
        via = [nodes[ref][:2] for *own, ref in members if own == ["via", "node"] and ref in nodes]
        if len(via) == 1 or through:
            point = via[0] if via else (np.nan, np.nan)
            turns += [_Turn(a, b, point, tags) for a, b in product(before, after)]
    controls = [(own[:2], own.tags) for own in nodes.values() if osm_elements.is_control(own.tags)]
    return controls, turns


def _from_siblings(
    run: Run, path: str, name: str | int, lines: Lines
) -> tuple[list[_Node], list[_Turn]]:
    """From the layers that GDAL makes of an OpenStreetMap file, if they were kept together."""
    dataset = gdal.OpenEx(path, gdal.OF_VECTOR)
    own = dataset.GetLayer(name) if dataset else None
    if own is None or own.GetSpatialRef() is None:
        return [], []

    def rows(ending: str, is_wanted: Any) -> Iterator[tuple[Any, dict[str, str]]]:
        for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
            crs = layer.GetSpatialRef()
            if not (layer.GetName().endswith(ending) and crs and crs.IsSame(own.GetSpatialRef())):
                continue
            for feature in layer:
                run.check_cancel()
                tags = {key: str(value) for key, value in feature.items().items() if value}
                tags.update(_PACKED_TAG.findall(tags.get("other_tags", "")))
                if is_wanted(tags) and feature.GetGeometryRef() is not None:
                    yield feature.GetGeometryRef().Clone(), tags

    nodes: list[_Node] = [
        (shape.GetPoint_2D(), tags)
        for shape, tags in rows("points", osm_elements.is_control)
        if ogr.GT_Flatten(shape.GetGeometryType()) == ogr.wkbPoint and not shape.IsEmpty()
    ]
    relations = [
        ([part.GetPoints() or [] for part in shape], tags)
        for shape, tags in rows("other_relations", osm_elements.is_restriction)
    ]
    return nodes, list(_by_shapes(relations, lines))


def _by_shapes(relations: list[Any], lines: Lines) -> Iterator[_Turn]:
    """A member is known by the first two of its vertices."""
    if not relations:
        return
    starts = np.hstack([lines.xy[lines.start[:-1] + k] for k in (0, 1)])
    wanted = [part[0][0] for parts, _ in relations for part in parts if part]
    rows = np.flatnonzero(np.isin(starts[:, 0], wanted))
    feature = dict(zip(map(tuple, starts[rows].tolist()), lines.feature[rows].tolist()))
    for parts, tags in relations:
        via = [part[0][:2] for part in parts if len(part) == 1]
        ways = [feature.get((*own[0][:2], *own[1][:2]), -1) for own in parts if len(own) > 1]
        if len(via) == 1 and len(ways) == 2:
            yield _Turn(ways[0], ways[1], via[0], tags)
        elif not via and len(ways) > 2:
            yield _Turn(ways[0], ways[-1], (np.nan, np.nan), tags)
