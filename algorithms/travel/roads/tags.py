"""The attributes of roads, however they are kept and spelled. It imports no more than numpy."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...runtime.progress import Monitor
from ...words import tr

# Where OpenStreetMap, Geofabrik, AequilibraE and Overture keep a road's class, likeliest first.
CLASS_COLUMNS = ("highway", "fclass", "link_type", "class", "type")
# Tags that may have a column, or be packed into `other_tags`.
_PACKED = (
    *("highway", "oneway", "junction", "maxspeed", "bridge", "tunnel", "layer"),
    *("access", "vehicle", "motor_vehicle", "motorcar", "foot", "bicycle", "oneway:bicycle"),
)
# A line with any of these comes from OpenStreetMap, which also has rivers and fences.
OSM_MARKS = ("osm_id", "other_tags", "waterway", "railway")
# What Shapefiles, and programs that dislike colons, make of the names.
_ALIASES = {
    "motor_vehi": "motor_vehicle",
    "oneway_bicycle": "oneway:bicycle",
    "oneway_bic": "oneway:bicycle",
    "one_way": "oneway",
    "all_tags": "other_tags",
}
# The only columns worth reading.
COLUMNS = frozenset(
    (*CLASS_COLUMNS, *_PACKED, *OSM_MARKS, *_ALIASES, "speed_kmh", "direction", "speed_ab")
)
_PAIR = re.compile(rf'"({"|".join(_PACKED)})"\s*(?:=>|:)\s*"([^"]*)"')
_ROWS_PER_CHECK = 50_000

BOTH, FORWARD, BACKWARD, CLOSED, BLANK, UNKNOWN = range(6)
GROUND, BRIDGE, TUNNEL, FERRY = range(4)
_SPELLINGS = {
    BOTH: "no n false 0 b both bothways bothdirections twoway 2way bidirectional reversible "
    "alternating",
    FORWARD: "yes y true 1 +1 f ft forward forwards fwd ab oneway 1way with",
    BACKWARD: "-1 t tf backward backwards bwd ba reverse reversed against",
    CLOSED: "closed",
}
_DIRECTIONS = {word: model for model, words in _SPELLINGS.items() for word in words.split()}

_KMH_PER = {"mph": 1.609344, "knots": 1.852}
_LIMIT = re.compile(r"(\d+(?:[.,]\d+)?)\s*(mph|knots)?")
_LIMIT_WORDS = {"walk": 7.0, "living_street": 10.0, "urban": 50.0}


@dataclass(frozen=True)
class Column:
    """Row k holds `texts[code[k]]`, in lower case. NULL is the empty text."""

    code: np.ndarray
    texts: list[str]

    @classmethod
    def of(cls, values: Any) -> Column:
        if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
            distinct, code = np.unique(values, return_inverse=True)
            return cls(code, [_text(value) for value in distinct.tolist()])
        values = values.tolist() if isinstance(values, np.ndarray) else values
        index = {value: k for k, value in enumerate(dict.fromkeys(values))}
        code = np.fromiter(map(index.__getitem__, values), np.int32, len(values))
        return cls(code, [_text(value) for value in index])

    def each(self, meaning: Callable[[str], Any], dtype: Any) -> np.ndarray:
        return np.array([meaning(text) for text in self.texts], dtype)[self.code]

    def among(self, *texts: str) -> np.ndarray:
        return self.each(texts.__contains__, bool)

    def commonest(self, rows: np.ndarray, most: int = 6) -> str:
        """The values in some rows, with their counts, for a message."""
        count = np.bincount(self.code[rows], minlength=len(self.texts))
        order = np.argsort(-count, kind="stable")[: np.count_nonzero(count)]
        named = [f"'{self.texts[k][:40]}' ({count[k]:,})" for k in order[:most]]
        listed = ", ".join(named)
        return tr("{} and others").format(listed) if len(order) > most else listed


class Tags:
    """Gives a column for any tag: its own, or else unpacked from `other_tags`, or else blank."""

    def __init__(self, columns: Mapping[str, Sequence[Any]], rows: int, monitor: Monitor) -> None:
        self._given = {_ALIASES.get(name, name): values for name, values in columns.items()}
        self._given.update(columns)
        self._made: dict[str, Column] = {}
        self._monitor = monitor
        self.rows = rows
        if "other_tags" in self._given:
            self._unpack(self._given["other_tags"])

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def __getitem__(self, name: str) -> Column:
        if name not in self._given:
            return Column(np.zeros(self.rows, np.int32), [""])
        if name not in self._made:
            self._monitor.check()
            self._made[name] = Column.of(self._given[name])
        return self._made[name]

    def has_any(self, names: Sequence[str], rows: np.ndarray) -> np.ndarray:
        """For each of a few rows, whether one of these tags has a value."""
        found = np.zeros(len(rows), bool)
        for values in (self._given[name] for name in names if name in self._given):
            self._monitor.check()
            found[~found] = [bool(_text(values[row])) for row in rows[~found].tolist()]
        return found

    def _unpack(self, packed: Sequence[Any]) -> None:
        unpacked: dict[str, list[Any]] = {}
        for row, text in enumerate(packed):
            if row % _ROWS_PER_CHECK == 0:
                self._monitor.check()
            text = text.decode(errors="replace") if isinstance(text, bytes) else text
            for name, value in _PAIR.findall(text) if isinstance(text, str) else ():
                if name not in unpacked:
                    unpacked[name] = list(self._given.get(name, [None] * self.rows))
                if unpacked[name][row] is None or not _text(unpacked[name][row]):
                    unpacked[name][row] = value
        self._given.update(unpacked)


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value).strip().lower()
    return "" if text in ("null", "nan") else text


def first_word(text: str) -> str:
    """Of values such as "primary;secondary", or the lists that OSMnx writes."""
    return re.split(r"[;,']", text.lstrip("[' "))[0].strip()


def directions(column: Column) -> np.ndarray:
    """BOTH, FORWARD and so on, for each row."""
    known = {**_DIRECTIONS, "": BLANK}
    if {"ft", "tf"} & set(column.texts):
        known["n"] = CLOSED  # as ArcGIS has it
    return column.each(lambda text: known.get(re.sub(r"[\s_]|\b-", "", text), UNKNOWN), np.int8)


def speed_limit(text: str) -> float:
    """km/h, or infinity for none that is fixed: "none", "variable", or Geofabrik's 0."""
    limits = [
        float(number.replace(",", ".")) * _KMH_PER.get(unit, 1.0)
        for number, unit in _LIMIT.findall(text)
    ]
    worded = _LIMIT_WORDS.get(text.split(":")[-1], np.inf)
    return min((limit for limit in limits if limit > 0), default=worded)


def number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan
