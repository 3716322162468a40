"""A friction raster as minutes per km, in whichever unit it came."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...inputs import Friction, FrictionUnits
from ...runtime.progress import Monitor
from ...words import tr

# A search keeps about 30 bytes for each cell, and choosing sites as much again for each thread.
MAX_CELLS = 100_000_000
# As minutes per metre this is 120 metres an hour, and as km/h a crawl: no typical cell is near it.
_UNITS_DIVIDE = 0.5
# No ground is typically crossed faster or slower than this, in km/h.
_LIKELY_KMH = (0.2, 200.0)
_SAMPLE = 100_000


def check_size(cells: int, name: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            tr(
                "The friction raster '{}' has {:,} cells and the limit is {:,}; clip it to the "
                "region or resample it."
            ).format(name, cells, MAX_CELLS)
        )


def minutes_per_km(friction: Friction, monitor: Monitor) -> np.ndarray:
    """As float32, and infinite where a cell cannot be crossed. Logs the unit."""
    name = friction.raster.name
    check_size(friction.raster.values.size, name)
    with np.errstate(over="ignore"):
        values = np.array(friction.raster.values, np.float32, order="C")
    if (values < 0).any():
        raise InputError(
            tr(
                "The friction raster '{}' has negative cells, such as {:g}; if that value means "
                "nodata, declare it as the raster's nodata value."
            ).format(name, values[values < 0][0])
        )
    # Beyond this a value can only be a nodata that was not declared.
    values[values > 1e30] = np.nan
    typical = _typical(values, name)
    is_speed = friction.units == FrictionUnits.KMH or (
        friction.units == FrictionUnits.AUTOMATIC and typical > _UNITS_DIVIDE
    )
    _log_unit(friction, is_speed, typical if is_speed else 0.06 / typical, monitor)
    if is_speed:
        with np.errstate(divide="ignore", over="ignore"):
            np.divide(np.float32(60), np.abs(values, out=values), out=values)
    else:
        values *= np.float32(1000)
        if free := np.count_nonzero(values == 0):
            monitor.warn(
                tr(
                    "{:,} cells of '{}' hold 0 minutes per metre, and are crossed in no time. If "
                    "they cannot be crossed, declare 0 as the raster's nodata value."
                ).format(free, name)
            )
    values[np.isnan(values)] = np.inf
    return values


def _typical(values: np.ndarray, name: str) -> float:
    for some in (values.ravel()[:: 1 + values.size // _SAMPLE], values):
        if (some > 0).any():
            return float(np.median(some[some > 0]))
    raise InputError(
        tr("The friction raster '{}' cannot be crossed: every cell is zero or nodata.").format(name)
    )


def _log_unit(friction: Friction, is_speed: bool, typical_kmh: float, monitor: Monitor) -> None:
    said = tr("Friction '{}' is read as {}: its median cell is crossed at {:.3g} km/h.").format(
        friction.raster.name, tr("km/h") if is_speed else tr("minutes per metre"), typical_kmh
    )
    if not _LIKELY_KMH[0] <= typical_kmh <= _LIKELY_KMH[1]:
        monitor.warn(said + " " + tr("That is unlikely; check FRICTION_UNITS."))
    elif friction.units == FrictionUnits.AUTOMATIC:
        monitor.info(said + " " + tr("If that is wrong, set FRICTION_UNITS."))
    else:
        monitor.info(said)
