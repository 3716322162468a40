"""The attributes of an output: the input's own fields, and ours beside them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsFields

from .. import qgis_compat
from ..reading.vectors import SHORT_NAME

# Put before the name of an input field that would collide with another.
PREFIX = "in_"
# GeoPackage keeps these names for a row's id and its geometry.
ID_COLUMN, GEOMETRY_COLUMN = "fid", "geom"


@dataclass
class Table:
    """Our columns are arrays, in which NaN is NULL, or lists of (type, values)."""

    ours: dict[str, Any]
    _carried: list[tuple[QgsField, list[Any]]] = field(default_factory=list)

    def carry(self, fields: QgsFields, rows: Sequence[Sequence[Any] | None]) -> Table:
        """Add an input's fields. A row of None has no feature of that input."""
        earlier = {(known.name(), known.type()): (known, values) for known, values in self._carried}
        for index, own in enumerate(fields):
            values = [None if row is None else row[index] for row in rows]
            if own.typeName() == "JSON" or _has_collections(values):
                # Few formats take these, and a column of numbers and words is called JSON too.
                own, values = qgis_compat.field(own.name(), "String"), list(map(_text, values))
            if (own.name(), own.type()) in earlier:
                known, column = earlier[own.name(), own.type()]
                column[:] = [
                    old if row is None else new for old, new, row in zip(column, values, rows)
                ]
                # The wider of the two, where 0 means no limit.
                known.setLength(
                    known.length() and own.length() and max(known.length(), own.length())
                )
                known.setPrecision(max(known.precision(), own.precision()))
            else:
                self._carried.append((QgsField(own), values))
        return self

    def build(self) -> tuple[QgsFields, list[list[Any]]]:
        """The fields, and a column of plain Python values for each."""
        fields, columns = QgsFields(), []
        short, whole = {name[:SHORT_NAME] for name in self.ours}, {GEOMETRY_COLUMN}
        given = {own.name().lower() for own, _ in self._carried}
        for own, values in self._carried:
            name = own.name()
            clashes = name.lower() == ID_COLUMN and not _are_ids(own, values)
            while clashes or name.lower()[:SHORT_NAME] in short or name.lower() in whole:
                name = PREFIX + name
                clashes = name.lower() in given
            renamed = QgsField(own)
            renamed.setName(name)
            whole.add(name.lower())
            fields.append(renamed)
            columns.append(values)
        for name, column in self.ours.items():
            kind, values = column if isinstance(column, tuple) else _plain(column)
            fields.append(_field(name, kind, values))
            columns.append(values)
        return fields, columns


def widened(fields: QgsFields, columns: list[list[Any]]) -> QgsFields:
    """With room for the longest text. Many sources let a value outgrow its field's width."""
    made = QgsFields()
    for own, values in zip(fields, columns):
        wide = QgsField(own)
        if own.length() > 0 and not own.isNumeric():
            sizes = (
                len(value.encode(errors="replace")) for value in values if isinstance(value, str)
            )
            wide.setLength(max(own.length(), max(sizes, default=0)))
        made.append(wide)
    return made


def _has_collections(values: list[Any]) -> bool:
    return not {list, dict}.isdisjoint(map(type, values))


def _text(value: Any) -> str | None:
    if qgis_compat.is_null(value):
        return None
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _field(name: str, kind: type, values: list[Any]) -> QgsField:
    """Sized so that a Shapefile, which stores numbers as fixed-width text, holds the values."""
    if kind is str:
        return qgis_compat.field(name, "String")
    largest = max((abs(value) for value in values if value is not None), default=0)
    made = qgis_compat.field(
        name, "Double" if kind is float else "Int" if largest < 1e9 else "LongLong"
    )
    if kind is int:
        made.setLength(9 if largest < 1e9 else 18)
    elif largest >= 1e7:
        made.setLength(len(f"{largest:.0f}") + 8)
        made.setPrecision(6)
    return made


def _plain(column: np.ndarray) -> tuple[type, list[Any]]:
    """A memory layer silently refuses numpy's own scalars."""
    if column.dtype.kind == "f":
        return float, np.where(np.isfinite(column), column, np.array(None)).tolist()
    return int, column.astype(np.int64).tolist()


def _are_ids(own: QgsField, values: list[Any]) -> bool:
    """Whether a GeoPackage can take the column as its row ids. With no rows, do not risk it."""
    is_whole = own.isNumeric() and all(isinstance(value, int) and value >= 0 for value in values)
    return is_whole and 0 < len(set(values)) == len(values)
