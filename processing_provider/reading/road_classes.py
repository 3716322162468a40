"""Roads whose speeds are those of their classes in SPEEDS, whichever field holds the classes."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Optional

import numpy as np
from qgis.core import QgsProcessingFeatureSource

from ...algorithms import Friction, InputError, Mode, Roads
from ...algorithms.travel.modes import TOP_UNPOWERED_KMH, is_unpowered
from ...algorithms.travel.roads.classes import DEFAULT_KMH, SPEEDS, class_of
from ...algorithms.travel.roads.tags import CLASS_COLUMNS
from ..parameters.travel import SPEED_FIELD, WALK_KMH
from ..run import Run
from ..text import tr
from .ids import id_text
from .roads import read_roads, roads_source
from .speeds import ClassSpeed, class_code

# AccessMod adds this to a road's class, to keep it apart from those of the land.
_ROAD_CLASSES_FROM = 1000
# A field with more values than this holds names or ids.
_MOST_CLASSES = 200
# Lanes and levels are small numbers too, so numbers are classes only in a field with such a name.
_CLASS_NAME = re.compile(r"clas|typ|tipo|cat|code|kind")
# Fields of OpenStreetMap, Geofabrik, pgRouting and Overture.
_OSM_FIELDS = {"highway", "other_tags", "fclass", "tag_id", "subtype"}
# Enough cells to meet any class of land but the rarest.
_SAMPLE = 1_000_000
# A field that is not named a class holds the classes if the table has this share of its values.
_LEAST_LISTED = 0.5
# The modes of the table that are too quick for each MODE of the roads.
_OUTRUN = {Mode.WALKING: (Mode.DRIVING, Mode.CYCLING), Mode.CYCLING: (Mode.DRIVING,)}

_ByClass = dict[str, tuple[float, Optional[Mode]]]


def read_classed_roads(
    run: Run, mode: Mode, rows: list[ClassSpeed], land: Friction | None
) -> Roads:
    """`land` is the land cover that the same rows are for, if there is any."""
    if mode == Mode.DISTANCE:
        run.warn(tr("Trips are measured by distance, so SPEEDS is not used."))
        return read_roads(run, mode)
    source, field = roads_source(run), None
    if land:
        rows = _without_land(rows, land)
    values = _field_values(run, source)
    if values is None:
        speeds = {row.code: (row.kmh, row.mode) for row in rows}
        is_used = any(class_of(code) in SPEEDS for code in speeds)
    else:
        speeds = _by_class(rows)
        field = _class_field(run, source, values, speeds)
        is_used = field is not None
        speeds = speeds if is_used else {}
    if not (is_used or land):
        raise InputError(
            tr(
                "No field of '{}' holds the classes of SPEEDS. List the roads' own classes there, "
                "or leave SPEEDS blank."
            ).format(source.sourceName())
        )
    if not is_used:
        run.info(tr("SPEEDS has no class of '{}'.").format(source.sourceName()))
    speeds = _for_mode(run, speeds, mode, keeps_classes=field is not None)
    roads = read_roads(run, mode, class_field=field)
    if field is not None:
        # The layer may spell a number in its own way, such as 01.
        written = {text: class_code(text) for text in map(id_text, set(roads.tags["class"]))}
        speeds = {text: speeds[code] for text, code in written.items() if code in speeds}
    return replace(roads, class_speeds=speeds)


def _without_land(rows: list[ClassSpeed], land: Friction) -> list[ClassSpeed]:
    """A road of class 2 does not have the pace of those who walk through land of class 2.

    Classes such as 1002 are roads, even where they have been merged into the land cover.
    """
    cells = land.raster.values.ravel()
    found = {class_code(str(code)) for code in np.unique(cells[:: 1 + len(cells) // _SAMPLE])}
    found = {code for code in found if not _is_raised(code)}
    return [row for row in rows if not (row.code in found and is_unpowered(row.kmh, row.mode))]


def _is_raised(code: str) -> bool:
    return code.isdecimal() and _ROAD_CLASSES_FROM < int(code) < 2 * _ROAD_CLASSES_FROM


def _field_values(run: Run, source: QgsProcessingFeatureSource) -> list[set[str]] | None:
    """Those of each field. None if the roads have OpenStreetMap's classes, and so usual speeds."""
    names = [name.lower() for name in source.fields().names()]
    if set(names) & _OSM_FIELDS:
        return None
    values = []
    for index, name in enumerate(names):
        run.check_cancel()
        own = source.uniqueValues(index, _MOST_CLASSES)
        codes = {class_code(id_text(value)) for value in own} - {""}
        if name in CLASS_COLUMNS and codes and all(class_of(code) in SPEEDS for code in codes):
            return None
        values.append(codes)
    return values


def _by_class(rows: list[ClassSpeed]) -> _ByClass:
    """A road may be known by a row's class, by that before AccessMod raised it, or by its label."""
    by_label: dict[str, set[tuple[float, Mode | None]]] = {}
    for row in rows:
        by_label.setdefault(row.label, set()).add((row.kmh, row.mode))
    speeds = {label: own.pop() for label, own in by_label.items() if label and len(own) == 1}
    speeds.update({row.code: (row.kmh, row.mode) for row in rows})
    for row in rows:
        if _is_raised(row.code):
            speeds[str(int(row.code) - _ROAD_CLASSES_FROM)] = row.kmh, row.mode
    return speeds


def _class_field(
    run: Run, source: QgsProcessingFeatureSource, values: list[set[str]], speeds: _ByClass
) -> int | None:
    """The field of whose values the table has the greatest share. It must have them all."""
    found = []
    has_road_rows = any(map(_is_raised, speeds))
    for index, (name, codes) in enumerate(zip(source.fields().names(), values)):
        listed = codes & speeds.keys()
        is_telling = _CLASS_NAME.search(name.lower()) or not all(map(str.isdecimal, listed))
        is_named = "clas" in name.lower()
        is_enough = is_named or len(listed) >= _LEAST_LISTED * len(codes)
        is_expected = has_road_rows and is_named and any(map(str.isdecimal, codes))
        if (listed and is_telling and is_enough) or is_expected:
            found.append((len(listed) / len(codes), len(listed), -index, sorted(codes - listed)))
    if not found:
        return None
    *_, place, missing = max(found)
    field = source.fields().at(-place).name()
    if missing and not run.has(SPEED_FIELD):
        raise InputError(
            tr(
                "SPEEDS has no speed for these classes in field '{}' of '{}': {}. Add a row for "
                "each, with 0 km/h if it is closed. Where the land has a class 1 too, write the "
                "road's as 1001."
            ).format(field, source.sourceName(), ", ".join(f"'{code}'" for code in missing))
        )
    run.info(tr("The classes of '{}' are in its field '{}'.").format(source.sourceName(), field))
    return -place


def _for_mode(run: Run, speeds: _ByClass, mode: Mode, keeps_classes: bool) -> _ByClass:
    """Those who walk do not go at a car's speed, whatever the table has for the road."""
    kept = {code: row for code, row in speeds.items() if not _outruns(*row, mode)}
    if len(kept) == len(speeds):
        return speeds
    run.info(tr("On the roads, the rows of SPEEDS for a quicker mode than MODE are not used."))
    own = run.amount(WALK_KMH) if mode == Mode.WALKING else DEFAULT_KMH[mode]
    return {**dict.fromkeys(speeds, (own, mode)), **kept} if keeps_classes else kept


def _outruns(kmh: float, listed: Mode | None, mode: Mode) -> bool:
    if mode not in _OUTRUN or kmh == 0:
        return False
    return kmh > TOP_UNPOWERED_KMH if listed is None else listed in _OUTRUN[mode]
