"""A friction raster as minutes per km, in whichever unit it came."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...inputs import Friction, FrictionUnits
from ...limits import check_friction_cells
from ...runtime.progress import Monitor
from ...words import figure, tr
from .friction_units import FrictionUnit, chosen_unit, unit_in
from .land_cover import refuse_classes

# As minutes per metre this is 120 metres an hour, and as km/h a crawl: no typical cell is near it.
_UNITS_DIVIDE = 0.5
# No ground is typically crossed faster or slower than this, in km/h.
_LIKELY_KMH = (0.2, 200.0)
# People live on ground that is crossed at such km/h. A token speed for the sea is slower.
_SETTLED_KMH = (1.0, 200.0)
# The median's unit gives way to another that fits this share of the people: not to a stray home.
_LEAST_SETTLED = 0.1
_SAMPLE = 100_000
# What writers of rasters put for nodata, other than negative numbers: a type's largest, or nines.
_FILLS = np.array(
    [2.0**bits - 1 for bits in (8, 15, 16, 31, 32)] + [10.0**digits - 1 for digits in range(3, 10)]
)
# Beyond this a value can only be a nodata that was not declared.
_VAST = 1e12
# A fill that is this many times any other value is not one of them.
_APART = 2.0
# A mosaic may have a few negative marks for nodata. With more, it is some other quantity.
_MOST_MARKS = 3


def minutes_per_km(friction: Friction, lived_in: np.ndarray, monitor: Monitor) -> np.ndarray:
    """As float32, and infinite where a cell cannot be crossed. Logs the unit.

    `lived_in` are the cells of some of the people, by which the unit is judged.
    """
    name = friction.raster.name
    check_friction_cells(friction.raster.values.size, name)
    with np.errstate(over="ignore"):
        values = np.array(friction.raster.values, np.float32, order="C")
    _drop_negatives(values, name, monitor)
    _drop(values, values > _VAST, name, monitor)
    is_fill = _is_fill(values, friction)
    sample = _sample(values, is_fill, lived_in, name)
    declared = unit_in(friction.declared_unit)
    if friction.units == FrictionUnits.AUTOMATIC and not declared:
        refuse_classes(np.append(sample, _anywhere(values, is_fill)), name)
    if friction.units != FrictionUnits.AUTOMATIC:
        unit = chosen_unit(friction.units)
    else:
        unit = declared or _guessed(sample)
    _log_unit(friction, unit, declared, unit.kmh(sample), monitor)
    _drop_fills(values, is_fill, unit, name, monitor)
    with np.errstate(divide="ignore", over="ignore"):
        if unit.is_speed:
            np.divide(np.float32(60 / unit.size), np.abs(values, out=values), out=values)
        else:
            values *= np.float32(unit.size)
    if free := np.count_nonzero(values == 0):
        monitor.warn(
            tr(
                "{:,} [cell|cells] of '{}' [0:holds|hold] 0 {unit}, and [0:is|are] crossed in no "
                "time. If [0:it|they] cannot be crossed, declare 0 as the raster's nodata value."
            ).format(free, name, unit=unit.name)
        )
    values[np.isnan(values)] = np.inf
    return values


def _drop(values: np.ndarray, is_nodata: np.ndarray, name: str, monitor: Monitor) -> None:
    if not is_nodata.any():
        return
    marks = np.unique(values[is_nodata])[:_MOST_MARKS]
    monitor.warn(
        tr(
            "{:,} [cell|cells] of '{}' [0:holds|hold] {}, which is taken for a nodata value that "
            "was never declared: [0:it|they] cannot be crossed. If [0:it|they] can, give "
            "[0:it|them] a true speed."
        ).format(
            np.count_nonzero(is_nodata), name, "; ".join(figure(mark, ".7g") for mark in marks)
        )
    )
    values[is_nodata] = np.nan


def _drop_negatives(values: np.ndarray, name: str, monitor: Monitor) -> None:
    is_negative = values < 0
    marks = np.unique(values[is_negative])
    if len(marks) > _MOST_MARKS:
        raise InputError(
            tr(
                "The friction raster '{}' has negative cells, from {:g} to {:g}, and no speed is "
                "below zero; check that it is the right raster, or set those cells to nodata."
            ).format(name, marks[0], marks[-1])
        )
    _drop(values, is_negative, name, monitor)


def _is_fill(values: np.ndarray, friction: Friction) -> np.ndarray:
    fills = (_FILLS * friction.scale + friction.offset).astype(np.float32)
    is_fill = values >= fills.min()
    is_fill[is_fill] = np.isin(values[is_fill], fills)
    return is_fill


def _drop_fills(
    values: np.ndarray, is_fill: np.ndarray, unit: FrictionUnit, name: str, monitor: Monitor
) -> None:
    """Those that stand far above the other values, or above them and any likely speed."""
    if not is_fill.any():
        return
    largest = float(values.max(where=~is_fill & (values > 0), initial=0))
    most = _APART * largest
    if unit.is_speed:
        most = min(most, max(largest, _LIKELY_KMH[1] / unit.size))
    _drop(values, is_fill & (values > most), name, monitor)


def _sample(values: np.ndarray, is_fill: np.ndarray, lived_in: np.ndarray, name: str) -> np.ndarray:
    """Values above zero: where people live, or failing that anywhere."""
    for cells in (lived_in, slice(None, None, 1 + values.size // _SAMPLE), slice(None)):
        some = values.ravel()[cells]
        some = some[(some > 0) & ~is_fill.ravel()[cells]]
        if len(some):
            return some
    raise InputError(
        tr("The friction raster '{}' cannot be crossed: every cell is zero or nodata.").format(name)
    )


def _anywhere(values: np.ndarray, is_fill: np.ndarray) -> np.ndarray:
    """Values above zero, at random: an even stride could keep to one column."""
    cells = np.random.default_rng(0).integers(0, values.size, _SAMPLE, np.int64)
    some = values.ravel()[cells]
    return some[(some > 0) & ~is_fill.ravel()[cells]]


def _guessed(sample: np.ndarray) -> FrictionUnit:
    """Of the two usual units, the one that puts more of the people on ground fit to live on."""
    units = [chosen_unit(FrictionUnits.MINUTES_PER_METRE), chosen_unit(FrictionUnits.KMH)]
    if np.median(sample) > _UNITS_DIVIDE:
        units.reverse()

    def settled(unit: FrictionUnit) -> int:
        kmh = unit.kmh(sample)
        return int(np.count_nonzero((kmh >= _SETTLED_KMH[0]) & (kmh <= _SETTLED_KMH[1])))

    usual, other = map(settled, units)
    return units[other > max(usual, _LEAST_SETTLED * len(sample))]


def _log_unit(
    friction: Friction,
    unit: FrictionUnit,
    declared: FrictionUnit | None,
    kmh: np.ndarray,
    monitor: Monitor,
) -> None:
    name, typical_kmh = friction.raster.name, float(np.median(kmh))
    said = tr(
        "Friction '{}' is read as {unit}: where people live, its median cell is crossed at {:.3g} "
        "km/h."
    ).format(name, typical_kmh, unit=unit.name)
    if not _LIKELY_KMH[0] <= typical_kmh <= _LIKELY_KMH[1]:
        monitor.warn(said + " " + tr("That is unlikely; check FRICTION_UNITS."))
    elif friction.units != FrictionUnits.AUTOMATIC:
        monitor.info(said)
    elif declared:
        monitor.info(said + " " + tr("Its band declares that unit; FRICTION_UNITS overrides it."))
    else:
        monitor.info(said + " " + tr("If that is wrong, set FRICTION_UNITS."))
    if declared and not declared.is_like(unit):
        monitor.warn(
            tr(
                "The band of '{}' declares {declared_unit}, but it is read as {unit}, which "
                "FRICTION_UNITS asks for. To follow the band, set that to Automatic."
            ).format(name, declared_unit=declared.name, unit=unit.name)
        )
    elif friction.declared_unit and not declared and friction.units == FrictionUnits.AUTOMATIC:
        monitor.warn(
            tr(
                "The band of '{}' declares '{}', which is no speed or pace that is known. Check "
                "that it is the right raster, and set FRICTION_UNITS."
            ).format(name, friction.declared_unit)
        )
