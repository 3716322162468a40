"""What a pack holds. All its text is in the reader's language, and is plain: none is markup."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

import numpy as np

from ...text import figure, headcount, tr
from ..map import Map


class ColumnKind(Enum):
    """A PERCENT is out of 100, and a TRIP is in its column's unit."""

    TEXT = "text"
    PEOPLE = "people"
    COUNT = "count"
    PERCENT = "percent"
    TRIP = "trip"
    DEGREES = "degrees"


# A fifth decimal of a degree is about a metre.
_DECIMALS = {ColumnKind.PERCENT: 1, ColumnKind.DEGREES: 5}


@dataclass(frozen=True)
class PackColumn:
    """`values` are texts, or else numbers that are not yet rounded, with NaN for a blank.

    One that `is_optional` is shown only if it counts somebody. See `pruned`.
    """

    header: str
    kind: ColumnKind
    values: Sequence[Any] | np.ndarray
    unit: str = ""
    is_optional: bool = False

    @property
    def is_needless(self) -> bool:
        return self.is_optional and not np.nansum(self.values)

    @property
    def title(self) -> str:
        if not self.unit:
            return self.header
        return tr("{header} ({unit})").format(header=self.header, unit=self.unit)

    @property
    def decimals(self) -> int:
        """The same all the way down, so that a column can be read."""
        if self.kind is not ColumnKind.TRIP:
            return _DECIMALS.get(self.kind, 0)
        trips = np.asarray(self.values, float)
        trips = trips[np.isfinite(trips) & (trips > 0)]
        return 2 if len(trips) and np.median(trips) < 10 else 1

    def rounded(self) -> np.ndarray:
        """Halves go up, as `headcount` has them. No share is 100 while somebody is left out."""
        values = np.asarray(self.values, float)
        if self.kind is ColumnKind.PERCENT:
            values = np.where(values < 100 - 1e-9, np.minimum(values, 99.9), values)
        scale = 10.0**self.decimals
        return np.asarray(np.floor(values * scale + 0.5) / scale)

    def cells(self, rows: slice = slice(None)) -> list[str]:
        """As they are printed under `title`, which has the unit."""
        if self.kind is ColumnKind.TEXT:
            return list(self.values[rows])
        if self.kind is ColumnKind.PEOPLE:
            return [headcount(people) for people in np.asarray(self.values[rows], float).tolist()]
        spec = f",.{self.decimals}f"
        numbers = self.rounded()[rows].tolist()
        return [figure(value, spec) if np.isfinite(value) else "–" for value in numbers]


@dataclass(frozen=True)
class PackTable:
    """The rows that matter most come first. `title` names its `plan` and `travel`, if need be."""

    title: str
    columns: list[PackColumn]
    note: str = ""
    plan: str = ""
    travel: str = ""

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def rows(self, rows: np.ndarray) -> PackTable:
        """Only these, in this order."""
        columns = [
            replace(column, values=[column.values[row] for row in rows.tolist()])
            for column in self.columns
        ]
        return replace(self, columns=columns)


def people_column(
    header: str, people: Sequence[float] | np.ndarray, is_optional: bool = False
) -> PackColumn:
    return PackColumn(header, ColumnKind.PEOPLE, people, is_optional=is_optional)


def pruned(tables: list[PackTable]) -> list[PackTable]:
    """Without the columns that none of them needs, so that one sheet can hold them all."""
    needed = {own.title for table in tables for own in table.columns if not own.is_needless}
    return [
        replace(table, columns=[own for own in table.columns if own.title in needed])
        for table in tables
    ]


@dataclass(frozen=True)
class PackMap:
    title: str
    note: str
    map: Map


@dataclass(frozen=True)
class ZonePage:
    """`figures` are labels and printed values. `sites` are the new ones in the zone."""

    name: str
    wkb: bytes
    crs: str
    sentence: str
    figures: list[tuple[str, str]]
    sites: PackTable


@dataclass(frozen=True)
class Pack:
    """`answer` is one sentence, and `headline` its figures, as printed values and their labels.
    `remarks` say more, a short paragraph each.

    `summary` has a row for each plan. `maps` share one extent: before, after each plan, and who is
    left out. `zone_pages` are empty unless asked for, and `zone_map` is then the map that each
    closes in on. `sites` has all the facilities, and is too long to print. What was assumed is in
    `settings`, as labels and values, and in `notes`, as sentences. Those and the `warnings` have
    no advice for the analyst, and `in_full` gives the log's own line for each that came from it.
    """

    title: str
    subject: str
    answer: str
    headline: list[tuple[str, str]]
    remarks: list[str]
    warnings: list[str]
    summary: list[PackTable]
    maps: list[PackMap]
    by_zone: list[PackTable]
    building: list[PackTable]
    sites: list[PackTable]
    zone_pages: list[ZonePage]
    zone_map: PackMap | None
    settings: list[tuple[str, str]]
    notes: list[str]
    in_full: dict[str, str] = field(default_factory=dict)
