"""A layer of roads as the core's arrays of vertices and columns of tags."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, cast

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsField, QgsProcessingFeatureSource, QgsWkbTypes

from ...algorithms import InputError, Lines, Mode, Roads
from ...algorithms.travel.checks import check_speed_settings
from ...algorithms.travel.roads import tags
from ...algorithms.travel.roads.size import check_size
from ..host.opening import one_at_a_time
from ..parameters import travel as t
from ..parameters.travel import DIRECTION_FIELD, JOIN_CROSSINGS, JOIN_M, ROADS, SPEED_FIELD
from ..run import Run
from ..text import tr
from .batches import OSM_ENDINGS, UNICODE_DRIVERS, Batch, file_of, read_batches, whole_layer
from .bulk import layer_of
from .junctions import with_junctions
from .osm_files import check_whole, closed_ways
from .vectors import crs_text, require_field

# Tags are ASCII, so a Shapefile's encoding does not matter.
_DRIVERS = (*UNICODE_DRIVERS, "ESRI Shapefile", "OSM")
_LINE, _MULTILINE = 2, 5
_SPEED = re.compile(r"[+-]?\d+([.,]\d+)?\s*(km/?h|kph|mph|knots)?")
# How a field's name says that it is not in km/h, and the km/h in one of that unit.
_UNITS = (
    (re.compile(r"mph|(miles?|\bmi) ?(per|p|an)? ?h(ours?|r)?\b"), "mph", 1.609344),
    (re.compile(r"\b(knots|kts)\b"), "knots", 1.852),
    (re.compile(r"\b(mps|m s|m per s)\b"), "m/s", 3.6),
)
# OpenStreetMap's words for a speed limit that is no number, and its codes such as DE:urban.
_NO_SPEED = re.compile(r"|n/?a|none|signals|variable|unposted|walk|[a-z-]+:[\w:]+|[\d; ]+;[\d; ]+")


def roads_source(run: Run) -> QgsProcessingFeatureSource:
    """Checked as far as can be without reading it."""
    run = on_lines(run)
    source = run.source(ROADS)
    crs_text(source.sourceCrs(), source.sourceName())
    for parameter in filter(run.has, (SPEED_FIELD, DIRECTION_FIELD)):
        require_field(source, run.text(parameter))
    if run.definition(t.TIE_M) is not None:
        check_speed_settings(run.amount(t.SPEED_PERCENT), run.amount(t.WALK_KMH))
    # Counting an OpenStreetMap file's lines takes as long as reading them.
    if not file_of(whole_layer(run, ROADS)).get("path", "").lower().endswith(OSM_ENDINGS):
        check_size(source.sourceName(), source.featureCount())
    return source


def read_roads(
    run: Run, mode: Mode, fields: Sequence[str] = (), class_field: int | None = None
) -> Roads:
    """The columns that the parameters `fields` name are among the tags, under those parameters."""
    run = on_lines(run)
    source = roads_source(run)
    names = [name.lower() for name in source.fields().names()]
    wanted = {name: k for k, name in enumerate(names) if name in tags.COLUMNS}
    if class_field is not None:
        wanted["class"] = class_field
    for parameter in filter(run.has, (SPEED_FIELD, DIRECTION_FIELD, *fields)):
        wanted[parameter] = require_field(source, run.text(parameter))
    areas = _roads_as_areas(run, source, list(wanted.values()))

    def digest(batches: Iterator[Batch]) -> tuple[Any, list[Any]]:
        return _gathered(source, chain(batches, areas))

    lines, read = read_batches(run, ROADS, list(wanted.values()), digest, True, _DRIVERS)
    empty = np.count_nonzero(np.bincount(lines.feature, minlength=len(lines.ids)) == 0)
    run.warn_skipped(int(empty), lines.name, tr("the geometry is NULL, empty or not a line"))
    columns = dict(zip(wanted, read))
    speeds, direction = columns.pop(SPEED_FIELD, None), columns.pop(DIRECTION_FIELD, None)
    if speeds is not None:
        speeds = _speeds(run, speeds, source.fields().at(wanted[SPEED_FIELD]), lines)
    joining = run.amount(JOIN_M), run.flag(JOIN_CROSSINGS)
    roads = Roads(lines, columns, mode, speeds, direction, *joining)
    return _with_conditions(run, with_junctions(run, roads))


def _with_conditions(run: Run, roads: Roads) -> Roads:
    """Those that come only through a travel file, if the algorithm can use them."""
    if run.definition(t.TIE_M) is None:
        return roads
    return replace(
        roads,
        speed_percent=run.amount(t.SPEED_PERCENT),
        junction_delays=run.flag(t.JUNCTION_DELAYS),
        tie_m=run.amount(t.TIE_M),
        walk_kmh=run.amount(t.WALK_KMH),
    )


def on_lines(run: Run) -> Run:
    """A file given without a layer's name opens at its first, which may not be the roads."""
    layer = layer_of(run, ROADS)
    check_whole(file_of(layer).get("path", "") if layer else str(run.raw(ROADS)).split("|")[0])
    source = run.source(ROADS)
    kind = QgsWkbTypes.geometryType(source.wkbType())
    if kind in (QgsWkbTypes.GeometryType.LineGeometry, QgsWkbTypes.GeometryType.UnknownGeometry):
        return run
    where, names = file_of(whole_layer(run, ROADS)), []
    if where.get("path", "").lower().endswith(OSM_ENDINGS):
        names = ["lines"]
    elif where and not where.get("layerName"):
        with one_at_a_time():
            dataset = gdal.OpenEx(where["path"], gdal.OF_VECTOR)
        layers = [dataset.GetLayer(k) for k in range(dataset.GetLayerCount() if dataset else 0)]
        kinds = [ogr.GT_Flatten(ogr.GT_GetLinear(layer.GetGeomType())) for layer in layers]
        names = [own.GetName() for own, kind in zip(layers, kinds) if kind in (_LINE, _MULTILINE)]
        names = [name for name in names if re.search("road|street", name, re.I)] or names
    if len(names) != 1:
        raise InputError(
            tr("ROADS must be lines, and '{}' is not; choose the layer of roads.").format(
                source.sourceName()
            )
        )
    address = f"{where['path']}|layername={names[0]}"
    return replace(run, parameters={**run.parameters, ROADS: address})


def _roads_as_areas(
    run: Run, source: QgsProcessingFeatureSource, indices: list[int]
) -> list[Batch]:
    where = file_of(whole_layer(run, ROADS))
    names = [source.fields().at(k).name() for k in indices]
    is_osm = where.get("path", "").lower().endswith(OSM_ENDINGS)
    layer = where.get("layerName") or "lines" * is_osm
    if not (layer.endswith("lines") and "other_tags" in names):
        return []
    return closed_ways(run, where, layer, names)


def _gathered(
    source: QgsProcessingFeatureSource, batches: Iterator[Batch]
) -> tuple[Any, list[Any]]:
    name, rows, vertices = source.sourceName(), 0, 0
    parts = [(np.empty((0, 2)), *np.empty((3, 0), np.int64))]
    columns = []
    for batch in batches:
        xy, sizes, feature = _vertices(batch.wkb)
        parts.append((xy, sizes, feature + rows, batch.ids))
        columns.append(batch.columns)
        rows, vertices = rows + len(batch.ids), vertices + len(xy)
        check_size(name, rows, vertices)
    if not vertices:
        raise InputError(tr("Layer '{}' has no lines to travel on.").format(name))
    xy, sizes, feature, ids = map(np.concatenate, zip(*parts))
    start = np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes, dtype=np.int64)])
    lines = Lines(xy, start, feature, crs_text(source.sourceCrs(), name), name, cast(Any, ids))
    return lines, [_joined(pieces) for pieces in zip(*columns)]


def _joined(pieces: Sequence[Any]) -> Any:
    if all(isinstance(piece, np.ndarray) for piece in pieces):
        return np.concatenate(pieces)
    lists = (piece.tolist() if isinstance(piece, np.ndarray) else piece for piece in pieces)
    # Equal values share one object, which saves most of the memory.
    seen: dict[Any, Any] = {}
    return list(chain.from_iterable(map(seen.setdefault, own, own) for own in lists))


def _vertices(wkb: list[bytes]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The x and y of every line and part of a multiline; each one's size; and its geometry."""
    data = b"".join([*wkb, bytes(32)])
    # Views in which a number starts at every byte.
    word = np.ndarray(len(data) - 3, "<u4", data, strides=(1,))
    pair = np.ndarray(len(data) - 15, "V16", data, strides=(1,))
    length = np.fromiter(map(len, wkb), np.int64, len(wkb))
    row = np.flatnonzero(length >= 9)
    at = (np.cumsum(length) - length)[row]
    kind = (word[at + 1] & 0xFFFF) % 1000
    if (word[at] & 0xFF != 1).any() or (kind > 7).any():
        raise ValueError("WKB that is big-endian or curved")
    left = np.where(kind == _MULTILINE, word[at + 5], kind == _LINE).astype(np.int64)
    at += 9 * (kind == _MULTILINE)
    found = [np.empty((4, 0), np.int64)]
    while (left > 0).any():
        row, at, left = row[left > 0], at[left > 0], left[left > 0] - 1
        code, size = word[at + 1].astype(np.int64), word[at + 5].astype(np.int64)
        # Z and M are told by the thousands of the type, or in the older way by its top bits.
        step = 16 + 8 * (((code & 0xFFFF) // 1000 + 1) // 2 + (code >> 31) + (code >> 30 & 1))
        found.append(np.stack([at + 9, size, step, row]))
        at = at + 9 + size * step
    table = np.concatenate(found, axis=1)
    table = table[:, table[1] > 1]
    at, size, step, row = table[:, np.argsort(table[0], kind="stable")]
    place = np.arange(size.sum(), dtype=np.int64) - (np.cumsum(size) - size).repeat(size)
    return pair[at.repeat(size) + place * step.repeat(size)].view("<f8").reshape(-1, 2), size, row


def _speeds(run: Run, values: Any, field: QgsField, lines: Lines) -> np.ndarray:
    """km/h, with NaN where the tags are to decide."""
    name, unit_kmh = field.name(), _unit_kmh(run, field)
    if isinstance(values, np.ndarray):
        speed = unit_kmh * values.astype(float)
    else:
        column = tags.Column.of(values)
        speed = column.each(lambda text: _speed(text, unit_kmh), float)
        if (is_unknown := np.isinf(speed)).any():
            raise InputError(
                tr(
                    "Field '{}' of '{}' has values that are not speeds: {}. Correct them, or set "
                    "them to NULL."
                ).format(name, lines.name, column.commonest(is_unknown))
            )
    # Geofabrik writes 0 for a limit that is not known.
    return np.where(speed == 0, np.nan, speed) if name.lower() == "maxspeed" else speed


def _unit_kmh(run: Run, field: QgsField) -> float:
    """By its name or its alias."""
    words = re.sub(r"[\W_\d]+", " ", f"{field.name()} {field.alias()}".lower())
    for pattern, unit, kmh in () if re.search("km|kph", words) else _UNITS:
        if pattern.search(words):
            run.warn(
                tr(
                    "Field '{}' is read in {}, as its name says. If it holds km/h, rename it."
                ).format(field.name(), unit)
            )
            return kmh
    return 1.0


def _speed(text: str, unit_kmh: float) -> float:
    """Infinite for what is not understood."""
    if not np.isnan(plain := tags.number(text)):
        return unit_kmh * plain
    if _SPEED.fullmatch(text) or _NO_SPEED.fullmatch(text):
        limit = tags.speed_limit(text)
        return limit if np.isfinite(limit) else 0.0 if text.startswith("0") else np.nan
    return np.inf
