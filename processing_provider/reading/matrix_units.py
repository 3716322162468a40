"""A table's costs as minutes or km. Where no name gives the unit of a length, the map does."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ..run import Run
from ..text import tr
from .cost_names import LENGTHS, CostUnit
from .ids import some_of
from .matrix_columns import Columns
from .trip_ends import TripEnds, TripRows

# Lengths this near are one: an ellipsoid differs from the sphere by up to 0.6%.
_ALIKE = 0.01
# A route is from this to that many times its straight line. Rounding can put it a little under.
_LEAST_DETOUR, _MOST_DETOUR = 0.95, 3.0


def converted(
    run: Run, name: str, columns: Columns, trips: TripRows, ends: TripEnds
) -> tuple[np.ndarray, bool]:
    """The costs, and whether they are minutes. The log says how they were read."""
    field = some_of(columns.costs)
    if columns.rivals:
        run.warn(
            tr("Field {} of '{}' is taken as the cost. To use {}, set MATRIX_COST.").format(
                field, name, some_of(columns.rivals)
            )
        )
    sample = trips.sample(trips.cost > 0)
    if columns.chosen is None and columns.is_distance_matrix and len(sample.cost):
        is_true = _straight_unit(sample, ends) is not None
        if not is_true and (crs := _measured_in(sample, ends)):
            run.warn(
                tr(
                    "The trips of '{}' are straight lines in the units of '{}', which are not true "
                    "to the ground. Great circles are used in their place."
                ).format(name, crs.userFriendlyIdentifier())
            )
            return np.where(trips.cost > 0, ends.ground_km(trips), trips.cost), False
    unit = _unit(run, name, columns, sample, ends)
    return trips.cost * unit.scale, unit not in LENGTHS


def _unit(run: Run, name: str, columns: Columns, sample: TripRows, ends: TripEnds) -> CostUnit:
    field, named = some_of(columns.costs), columns.named
    text = tr("Field {} of '{}' is read as {}.")
    if columns.chosen is not None:
        if named and columns.chosen not in named:
            text = tr("Field {} is read as {}, as MATRIX_UNITS says, though its name suggests {}.")
            run.warn(text.format(field, columns.chosen.label, named[0].label))
        else:
            run.info(text.format(field, name, columns.chosen.label))
        return columns.chosen
    likeliest, measured = (
        (named or [CostUnit.MINUTES if columns.is_timed else CostUnit.KM])[0],
        None,
    )
    is_sure = len(named) == 1
    if columns.is_distance_matrix:
        # Anyone's wide table may start with ID, and at 60 km/h its minutes equal km.
        units = LENGTHS if columns.destination else (CostUnit.METRES, CostUnit.FEET)
        measured = _straight_unit(sample, ends, units)
        if columns.destination is not None:
            likeliest, is_sure = CostUnit.METRES, True
    elif not columns.is_timed and not is_sure:
        lengths = [unit for unit in named or LENGTHS if unit in LENGTHS]
        measured = _route_unit(sample, ends, lengths)
        # A name such as distance_m is seldom cut from distance_miles.
        is_sure = len(lengths) == len(named) > 0
    if measured is not None and not (is_sure and measured == likeliest):
        text = tr(
            "Field {} of '{}' is read as {}, which fits the straight lines between its places. If "
            "that is wrong, set MATRIX_UNITS."
        )
        run.warn(text.format(field, name, measured.label))
        return measured
    if is_sure:
        run.info(text.format(field, name, likeliest.label))
    else:
        text = tr("Field {} of '{}' is read as {}. If it is not, set MATRIX_UNITS.")
        run.warn(text.format(field, name, likeliest.label))
    return likeliest


def _alike(first: np.ndarray, second: np.ndarray) -> bool:
    """For most, since a few places may have been moved since the table was made."""
    return bool(len(first) and np.median(abs(second / first - 1)) <= _ALIKE)


def _straight_unit(
    sample: TripRows, ends: TripEnds, units: tuple[CostUnit, ...] = LENGTHS
) -> CostUnit | None:
    """The unit in which the costs are the straight lines on the ground."""
    km = ends.ground_km(sample)
    return next((unit for unit in units if _alike(sample.cost * unit.scale, km)), None)


def _measured_in(sample: TripRows, ends: TripEnds) -> QgsCoordinateReferenceSystem | None:
    """The layer's CRS in whose units the costs are straight lines, as with no ellipsoid."""
    systems = (layer.source.sourceCrs() for layer in (ends.people, *ends.sites))
    return next((crs for crs in systems if _alike(sample.cost, ends.on_map(sample, crs))), None)


def _route_unit(sample: TripRows, ends: TripEnds, units: list[CostUnit]) -> CostUnit | None:
    """The smallest unit in which routes are no shorter than their straight lines."""
    km = ends.ground_km(sample)
    if not (km > 0).any():
        return None
    detour = np.median(sample.cost[km > 0] / km[km > 0])
    fitting = [unit for unit in units if _LEAST_DETOUR <= detour * unit.scale <= _MOST_DETOUR]
    return min(fitting, key=lambda unit: unit.scale, default=None)
