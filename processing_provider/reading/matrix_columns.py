"""Which columns of a table of trips hold the origin, the destination and the cost, in what unit."""

from __future__ import annotations

from dataclasses import dataclass, field

from qgis.core import QgsFeatureRequest

from ...algorithms import InputError
from ..parameters.travel import (
    MATRIX,
    MATRIX_COST,
    MATRIX_FROM,
    MATRIX_TO,
    MATRIX_UNITS,
    WITHIN_KM,
    WITHIN_MINUTES,
)
from ..run import Run
from ..text import tr
from .cost_names import (
    LENGTHS,
    TIMES,
    CostUnit,
    is_speed,
    is_total,
    is_whole_trip,
    kind_of,
    units_of,
)
from .ids import id_text
from .tables import TableSource

# What Table of Trips writes.
OWN_FIELDS = ("from_id", "to_id", "minutes", "km", "rank")
# r5py and ORS Tools, QNEAT3, QGIS's Distance Matrix, AccessMod, ArcGIS, and then what people type.
_ORIGINS = "from_id origin_id InputID from_cat OriginOID IN_FID "
_ORIGINS += "from origin source source_id demand_id demand"
_DESTINATIONS = "to_id destination_id TargetID to_cat DestinationOID NEAR_FID "
_DESTINATIONS += "to destination dest_id dest target site_id site facility_id facility"
_R5_TIMES = ("travel_time", "travel_time_p50")
_USUAL_COSTS = (
    *_R5_TIMES,
    "DURATION_H",
    "duration",
    "time",
    "DIST_KM",
    "distance",
    "dist",
    "length",
)


@dataclass(frozen=True)
class Columns:
    """Without a `destination`, each of the `costs` is named for one.

    `chosen` is the unit in MATRIX_UNITS, and `named` those that the cost's name can mean. `rivals`
    are other columns that could as well be the cost.
    """

    origin: str
    destination: str | None
    costs: list[str]
    is_timed: bool
    chosen: CostUnit | None
    named: list[CostUnit] = field(default_factory=list)
    rivals: list[str] = field(default_factory=list)

    @property
    def is_distance_matrix(self) -> bool:
        """Whether it is laid out as QGIS's Distance Matrix does it, in either of two ways."""
        if self.destination is None:
            return self.origin == "ID"
        return (self.origin.lower(), self.costs[0].lower()) == ("inputid", "distance")


def find_columns(run: Run, table: TableSource) -> Columns:
    def given(parameter: str, usual: str) -> str | None:
        if run.has(parameter):
            return table.require(run.text(parameter))
        return table.find(*usual.split())

    unit = CostUnit(run.choice(MATRIX_UNITS)) if run.has(MATRIX_UNITS) else None
    origin = given(MATRIX_FROM, _ORIGINS)
    destination = given(MATRIX_TO, _DESTINATIONS)
    others = [name for name in table.fields if name not in (origin, destination, "fid", "")]
    cost = given(MATRIX_COST, "total_cost")
    if cost is None and unit is None and is_own(table) and not _has_minutes(run):
        cost = "km"
    costs = [cost] if cost else _likeliest_costs(table, others, unit)
    # A site may well be called Miles or Times Square.
    has_cost = cost is not None or any(table.find(*_USUAL_COSTS, "cost") == own for own in costs)
    first = next((name for name in table.fields if name != "fid"), "")
    # The corner may say what the columns are, such as "site".
    is_corner = destination == first and origin is None and not run.has(MATRIX_TO)
    if (destination is None or is_corner) and not has_cost and len(others) > 1:
        origin = origin if run.has(MATRIX_FROM) else first
        costs = [name for name in table.fields if name not in (origin, "fid", "")]
        is_length = unit in LENGTHS or (unit is None and origin == "ID" and run.has(WITHIN_KM))
        return Columns(origin or "", None, costs, not is_length, unit)
    if origin is None or destination is None or not costs or origin == destination:
        raise unknown_columns(table)
    cost = costs[0]
    if is_speed(cost) and not (run.has(MATRIX_COST) and unit is not None):
        raise InputError(
            tr(
                "Field '{}' of '{}' is named like a speed, and a trip's cost is a time or a "
                "length. Choose another as MATRIX_COST; if it is a cost, set MATRIX_UNITS too."
            ).format(cost, table.name)
        )
    named = [CostUnit.MINUTES] if cost.lower().replace(" ", "_") in _R5_TIMES else units_of(cost)
    if unit is not None:
        return Columns(origin, destination, [cost], unit in TIMES, unit, units_of(cost), costs[1:])
    # Some call any cost a distance, and a limit in minutes shows that they do.
    is_timed = kind_of(cost) != LENGTHS or (not named and run.has(WITHIN_MINUTES))
    is_timed &= (origin, cost) != ("InputID", "Distance")
    return Columns(origin, destination, [cost], is_timed, None, named, costs[1:])


def is_own(table: TableSource) -> bool:
    return set(OWN_FIELDS) <= set(table.fields)


def _has_minutes(run: Run) -> bool:
    """In a table of our own, either every trip is timed or none is."""
    rows = run.source(MATRIX).getFeatures(QgsFeatureRequest().setLimit(1))
    return all(id_text(row["minutes"]) for row in rows)


def unknown_columns(table: TableSource) -> InputError:
    return InputError(
        tr(
            "The columns of table '{}' are not recognised; choose MATRIX_FROM, MATRIX_TO and "
            "MATRIX_COST among its fields: {}. If those are a title, remove the rows above the "
            "header."
        ).format(table.name, table.listed())
    )


def _likeliest_costs(table: TableSource, others: list[str], unit: CostUnit | None) -> list[str]:
    """Those with the best claim: times, unless the unit that was asked for is a length."""
    trips = [name for name in others if is_whole_trip(name)]
    wanted, second = (LENGTHS, TIMES) if unit in LENGTHS else (TIMES, LENGTHS)

    def of_kind(kind: tuple[CostUnit, ...]) -> list[str]:
        names = [name for name in trips if kind_of(name) == kind]
        exact = [name for name in names if unit in units_of(name)]
        usual = [name for name in map(table.find, _USUAL_COSTS) if name and name in names][:1]
        totals = [name for name in names if is_total(name)]
        # A name that gives its unit leaves less to guess.
        return exact or usual or sorted(totals or names, key=lambda name: not units_of(name))

    plain = [name for name in others if name == table.find("cost")]
    unnamed = [name for name in others if not is_speed(name)] or others
    return of_kind(wanted) or plain or of_kind(second) or (unnamed if len(unnamed) == 1 else [])
