"""Which columns of a table of trips hold the origin, the destination and the cost, in what unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...algorithms import InputError
from ..run import Run
from ..text import tr
from ..travel_parameters import MATRIX_COST, MATRIX_FROM, MATRIX_TO, MATRIX_UNITS
from .tables import TableSource

MINUTES, SECONDS, HOURS, KM, METRES = range(5)
# Minutes or km in each unit.
SCALES = (1.0, 1 / 60, 60.0, 1.0, 0.001)
# r5py and ORS Tools, QNEAT3, QGIS's Distance Matrix, and then what people type.
_ORIGINS = "from_id origin_id InputID from origin source source_id demand_id demand"
_DESTINATIONS = "to_id destination_id TargetID to destination dest_id dest target site_id site "
_DESTINATIONS += "facility_id facility"
_R5_TIMES = "travel_time travel_time_p50"
_TIMES = f"{_R5_TIMES} DURATION_H duration time"
_DISTANCES = "DIST_KM distance dist length"
_UNIT_WORDS = {
    MINUTES: "min mins minutes",
    SECONDS: "s sec secs seconds",
    HOURS: "h hr hrs hours",
    KM: "km kilometres kilometers",
    METRES: "m metres meters",
}


@dataclass(frozen=True)
class Columns:
    """Without a `destination`, each of the `costs` is named for one.

    `named_unit` is the one that the cost's name gives. With `is_assumed`, nothing says the unit.
    """

    origin: str
    destination: str | None
    costs: list[str]
    unit: int
    named_unit: int | None
    is_assumed: bool

    @property
    def is_timed(self) -> bool:
        return self.unit < KM


def find_columns(run: Run, table: TableSource) -> Columns:
    def chosen(parameter: str, usual: str) -> str | None:
        if run.has(parameter):
            return table.require(run.text(parameter))
        return table.find(*usual.split())

    unit = run.choice(MATRIX_UNITS) if run.has(MATRIX_UNITS) else None
    origin, destination = chosen(MATRIX_FROM, _ORIGINS), chosen(MATRIX_TO, _DESTINATIONS)
    others = [name for name in table.fields if name not in (origin, destination, "fid", "")]
    cost = chosen(MATRIX_COST, "total_cost") or _cost_among(table, others, unit)
    if destination is None and cost is None and len(others) > 1:
        first = next(name for name in table.fields if name != "fid")
        origin = origin if run.has(MATRIX_FROM) else first
        costs = [name for name in table.fields if name not in (origin, "fid", "")]
        return Columns(origin or "", None, costs, unit or MINUTES, None, unit is None)
    if origin is None or destination is None or cost is None or origin == destination:
        raise unknown_columns(table)
    named = METRES if (origin, cost) == ("InputID", "Distance") else _unit_of(cost)
    if unit is not None:
        return Columns(origin, destination, [cost], unit, named, False)
    is_assumed = named is None and cost != table.find(*_R5_TIMES.split())
    return Columns(origin, destination, [cost], named or MINUTES, named, is_assumed)


def unknown_columns(table: TableSource) -> InputError:
    return InputError(
        tr(
            "The columns of table '{}' are not recognised; choose MATRIX_FROM, MATRIX_TO and "
            "MATRIX_COST among its fields: {}."
        ).format(table.name, table.listed())
    )


def unit_name(unit: int) -> str:
    return (tr("minutes"), tr("seconds"), tr("hours"), tr("km"), tr("metres"))[unit]


def _cost_among(table: TableSource, others: list[str], unit: int | None) -> str | None:
    """A time, unless the unit that was asked for is a length."""
    options = []
    for usual, units in ((_TIMES, (MINUTES, SECONDS, HOURS)), (_DISTANCES, (KM, METRES))):
        named = [name for name in others if len(name) > 1 and _unit_of(name) in units]
        options.append([name for name in (table.find(*usual.split()), *named) if name in others])
    first, second = options[::-1] if unit in (KM, METRES) else options
    exact = [name for name in first if unit is not None and _unit_of(name or "") == unit]
    found = [*exact, *first, table.find("cost"), *second, *(others if len(others) == 1 else ())]
    return next((name for name in found if name), None)


def _unit_of(name: str) -> int | None:
    last = (re.findall(r"[a-z]+|\d+", name.lower()) or [""])[-1]
    return next((unit for unit, words in _UNIT_WORDS.items() if last in words.split()), None)
