"""The attributes of an output: the input's own fields, and ours beside them."""

from __future__ import annotations

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsFields

from .. import qgis_compat
from ..reading.own_outputs import PREFIX, written_by_us
from ..reading.vectors import SHORT_NAME

# GeoPackage keeps these names for a row's id and its geometry.
ID_COLUMN, GEOMETRY_COLUMN = "fid", "geom"
# From here on, a whole number needs a field of 64 bits.
LARGE_INTEGER = 1e9


@dataclass
class _Column:
    """An input's field. `rows` are those that came from an input that has it."""

    field: QgsField
    values: list[Any]
    rows: set[int]
    is_earlier_result: bool

    def absorb(self, other: _Column) -> None:
        for row in other.rows:
            self.values[row] = other.values[row]
        self.rows = self.rows | other.rows
        self.is_earlier_result &= other.is_earlier_result
        mine, theirs = self.field, other.field
        if mine.type() == theirs.type():
            # The wider of the two, where 0 means no limit.
            lengths = mine.length(), theirs.length()
            mine.setLength(max(lengths) if all(lengths) else 0)
            mine.setPrecision(max(mine.precision(), theirs.precision()))
        elif mine.isNumeric() and theirs.isNumeric():
            is_whole = not any(isinstance(value, float) for value in self.values)
            self.field = qgis_compat.field(mine.name(), "LongLong" if is_whole else "Double")
        else:
            self.field = qgis_compat.field(mine.name(), "String")
            self.values = list(map(_text, self.values))

    def has_room_for(self, other: _Column) -> bool:
        """Whether the two can be one field of two inputs. From a CSV, numbers come back as text."""
        mine, theirs = self.field, other.field
        text = qgis_compat.field("", "String").type()
        is_alike = mine.type() == theirs.type() or all(
            own.isNumeric() or own.type() == text for own in (mine, theirs)
        )
        return is_alike and self.rows.isdisjoint(other.rows)


@dataclass
class Table:
    """Our columns are (type, values), or arrays, in which NaN or a masked integer is NULL."""

    ours: dict[str, Any]
    _carried: list[_Column] = field(default_factory=list)

    def carry(
        self, fields: QgsFields, rows: Sequence[Sequence[Any] | None], without: Collection[int] = ()
    ) -> Table:
        """Add an input's fields, but for those `without`. A row of None has no feature of it."""
        earlier = {(known.field.name(), known.field.type()): known for known in self._carried}
        present = {k for k, row in enumerate(rows) if row is not None}
        results = written_by_us(fields)
        for index, own in enumerate(fields):
            if index in without:
                continue
            values = [None if row is None else row[index] for row in rows]
            if own.typeName() == "JSON" or _has_collections(values):
                # Few formats take these, and a column of numbers and words is called JSON too.
                own, values = qgis_compat.field(own.name(), "String"), list(map(_text, values))
            column = _Column(QgsField(own), values, present, index in results)
            if (own.name(), own.type()) in earlier:
                earlier[own.name(), own.type()].absorb(column)
            else:
                self._carried.append(column)
        return self

    def _renamed(self) -> list[_Column]:
        """The carried columns, under names that collide with nothing.

        From run to run they must not multiply. So a column joins the one that an earlier run made
        of the same field, and an earlier result is dropped rather than given a second prefix.
        """
        ours = {name[:SHORT_NAME] for name in self.ours}
        placed, kept, colliding = {}, [], []
        for known in self._carried:
            column = replace(known, field=QgsField(known.field), values=list(known.values))
            name = column.field.name().lower()
            is_reserved = name == GEOMETRY_COLUMN or (
                name == ID_COLUMN and not _are_ids(column.field, column.values)
            )
            if is_reserved or name[:SHORT_NAME] in ours or name in placed:
                colliding.append(column)
            else:
                placed[name] = column
            kept.append(column)
        # The user's own fields have the first claim on a name.
        for column in sorted(colliding, key=lambda column: column.is_earlier_result):
            name = PREFIX + column.field.name()
            while (holder := _holder(placed, name)) and not (
                column.is_earlier_result or holder.has_room_for(column)
            ):
                name = PREFIX + name
            if holder is None:
                column.field.setName(name)
                placed[name.lower()] = column
            elif holder.has_room_for(column):
                holder.absorb(column)
        named = set(map(id, placed.values()))
        return [column for column in kept if id(column) in named]

    def build(self) -> tuple[QgsFields, list[list[Any]]]:
        """The fields, and a column of plain Python values for each."""
        fields, columns = QgsFields(), []
        for carried in self._renamed():
            fields.append(carried.field)
            columns.append(carried.values)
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


def _holder(placed: dict[str, _Column], name: str) -> _Column | None:
    """The column of this name, even if a Shapefile has cut it."""
    cut = name.lower()[:SHORT_NAME]
    # Once only prefixes are left of a name, more of them would never make it different.
    return placed.get(name.lower()) or (None if cut.startswith(3 * PREFIX) else placed.get(cut))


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
        name, "Double" if kind is float else "Int" if largest < LARGE_INTEGER else "LongLong"
    )
    if kind is int:
        made.setLength(9 if largest < LARGE_INTEGER else 18)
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
