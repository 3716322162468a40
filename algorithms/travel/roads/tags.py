"""The attributes of roads, however they are kept and spelled. It imports no more than numpy."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...inputs import Lines
from ...runtime.progress import Monitor
from ...words import figure, tr

# Where OpenStreetMap, Geofabrik, AequilibraE and Overture keep a road's class, likeliest first.
CLASS_COLUMNS = ("highway", "fclass", "link_type", "class", "type")
HEADINGS = ("forward", "backward")
ROUNDABOUTS = ("roundabout", "circular")
_BY_HEADING = ("maxspeed", "access", "vehicle", "motor_vehicle", "motorcar", "foot", "bicycle")
# Tags that may have a column, or be packed into `other_tags`.
PACKED = (
    *("highway", "oneway", "junction", "bridge", "tunnel", "layer", "motorroad", *_BY_HEADING),
    *("route", "ferry", "duration", "man_made", "cycleway", "cycleway:left", "cycleway:right"),
    *(f"oneway:{mode}" for mode in ("bicycle", "foot", "motor_vehicle", "motorcar")),
    *(f"{name}:{heading}" for name in _BY_HEADING for heading in HEADINGS),
)
# A line with any of these comes from OpenStreetMap, which also has rivers and fences.
OSM_MARKS = ("osm_id", "other_tags", "waterway", "railway")
OVERTURE_RULES = ("access_restrictions", "speed_limits", "road_flags", "level_rules")
_PGROUTING_MARKS = ("target", "tag_id", "reverse_cost")
# What Shapefiles, and programs that dislike colons, make of the names. The first name keeps one.
_ALIASES = {
    alias: name
    for name in reversed((*PACKED, *OVERTURE_RULES, "reverse_cost"))
    for spelled in (name, name.replace(":", "_"))
    for alias in (spelled, spelled[:10])
}
_ALIASES.update(one_way="oneway", all_tags="other_tags")
# What Prepare Roads says of junctions and closures. The first two mark a layer as its output.
PREPARED_COLUMNS = ("from_stop", "to_stop", "from_bans", "to_bans", "link_id", "delays", "closed")
# The only columns worth reading.
COLUMNS = frozenset(
    (
        *(*CLASS_COLUMNS, *OSM_MARKS, *_PGROUTING_MARKS, *_ALIASES, "subtype", "connectors"),
        *("speed_kmh", "back_kmh", "structure", "direction", "speed_ab", "cost"),
        *PREPARED_COLUMNS,
    )
)
_PAIR = re.compile(rf'"({"|".join(PACKED)})"\s*(?:=>|:)\s*"([^"]*)"')
_ROWS_PER_CHECK = 50_000

BOTH, FORWARD, BACKWARD, CLOSED, BLANK, UNKNOWN = range(6)
GROUND, BRIDGE, TUNNEL, FERRY = range(4)
STRUCTURES = ("", "bridge", "tunnel", "ferry")
_SPELLINGS = {
    BOTH: "no n false 0 b both bothways bothdirections twoway 2way bidirectional reversible "
    "alternating",
    FORWARD: "yes y true 1 +1 f ft forward forwards fwd ab oneway 1way with",
    BACKWARD: "-1 t tf backward backwards bwd ba reverse reversed against",
    CLOSED: "closed",
    BLANK: "unknown",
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
            return cls(code, [text_of(value) for value in distinct.tolist()])
        values = values.tolist() if isinstance(values, np.ndarray) else values
        index = {value: k for k, value in enumerate(dict.fromkeys(values))}
        code = np.fromiter(map(index.__getitem__, values), np.int32, len(values))
        return cls(code, [text_of(value) for value in index])

    def each(self, meaning: Callable[[str], Any], dtype: Any) -> np.ndarray:
        return np.array([meaning(text) for text in self.texts], dtype)[self.code]

    def among(self, *texts: str) -> np.ndarray:
        return self.each(texts.__contains__, bool)

    def filled(self, rows: np.ndarray, text: str) -> Column:
        """With one text in the rows that are true."""
        if not rows.any():
            return self
        return Column(np.where(rows, len(self.texts), self.code), [*self.texts, text])

    def commonest(self, rows: np.ndarray, most: int = 6) -> str:
        """The values in some rows, with their counts, for a message."""
        count = np.bincount(self.code[rows], minlength=len(self.texts))
        order = np.argsort(-count, kind="stable")[: np.count_nonzero(count)]
        named = [f"'{self.texts[k][:40]}' ({figure(count[k])})" for k in order[:most]]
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

    @property
    def is_pgrouting(self) -> bool:
        return any(name in self for name in _PGROUTING_MARKS)

    def raw(self, name: str) -> Sequence[Any]:
        """As given, and empty if there is no such column."""
        return self._given.get(name, ())

    def texts(self, name: str, rows: np.ndarray) -> list[str]:
        """Of a few rows."""
        values = self._given.get(name)
        return ["" if values is None else text_of(values[row]) for row in rows.tolist()]

    def has_any(self, names: Sequence[str], rows: np.ndarray) -> np.ndarray:
        """For each of a few rows, whether one of these tags has a value."""
        found = np.zeros(len(rows), bool)
        for name in filter(self.__contains__, names):
            self._monitor.check()
            found[~found] = list(map(bool, self.texts(name, rows[~found])))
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
                if unpacked[name][row] is None or not text_of(unpacked[name][row]):
                    unpacked[name][row] = value
        self._given.update(unpacked)


def text_of(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value).strip().lower()
    return "" if text in ("null", "nan") else text


def words(text: str) -> list[str]:
    """Of values such as "primary;secondary", or the lists that OSMnx writes."""
    return [word.strip("[]'\" ") for word in re.split("[;,]", text)]


def first_word(text: str) -> str:
    return words(text)[0]


def first_id(lines: Lines, rows: np.ndarray) -> int:
    """The feature to name in a message about the rows that are true."""
    row = int(rows.argmax())
    return row if lines.ids is None else int(lines.ids[row])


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
