"""Everything that is written of Access to Facilities."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms import InputError
from ...algorithms.geometry.paths import Paths
from ...algorithms.results import Access, Density, Isochrones, TripRaster
from ..parameters.form import OUTPUT, REPORT, ZONE_OUTPUT
from ..parameters.planning import CELLS
from ..reading.question import PlanInputs
from ..reading.vectors import Layer
from ..reports.access import access_report
from ..reports.sentences import plan_summary
from ..run import Run
from ..styles.access import Bands, isochrone_style, trip_style, zone_style
from ..styles.facilities import CATCHMENT_STYLE
from ..text import tr
from .facilities import facility_table, site_names, trip_numbers
from .rasters import write_density
from .report import write_report
from .tables import Table
from .vectors import MULTIPOLYGON, shapes, write_layer
from .zones import write_zones

ISOCHRONES = "ISOCHRONES"


def write_access(
    run: Run, inputs: PlanInputs, zones: Layer | None, result: Access
) -> dict[str, Any]:
    """Returns the numbers."""
    scored, found, population = result.facilities, result.isochrones, inputs.population
    if not np.isfinite(result.raster.values).any():
        raise InputError(
            tr(
                "No trip to a facility can be made from the study area, so there is nothing to "
                "map; check that the facilities and the travel layers cover it."
            )
        )
    bands = Bands.of(found, scored.trips.is_timed)
    names = site_names(run, scored, population, inputs.existing)
    _write_trips(run, result.raster, bands)
    if run.has(ISOCHRONES):
        _write_isochrones(run, inputs, found, bands)
    if scored.cells and run.has(CELLS):
        table, cells = facility_table(run, inputs, scored, names), scored.cells
        write_layer(run, CELLS, table, shapes(cells), MULTIPOLYGON, population.crs, CATCHMENT_STYLE)
    if zones and result.zones and run.has(ZONE_OUTPUT):
        write_zones(run, zones, result.zones, scored.trips, zone_style(bands))
    if run.has(REPORT):
        write_report(run, access_report(run, inputs, zones, result, found, names))
    run.info(plan_summary(inputs, scored))
    return trip_numbers(scored)


def _write_trips(run: Run, raster: TripRaster, bands: Bands) -> None:
    unit, shown = ("minutes", tr("minutes")) if bands.is_timed else ("km", tr("km"))
    title = tr("Trip to the nearest facility ({})").format(shown)
    values = np.where(np.isinf(raster.values), np.float32(np.nan), raster.values)
    write_density(
        run,
        OUTPUT,
        Density(values, raster.transform, raster.crs, np.nan),
        unit,
        title,
        trip_style(bands),
    )


def _write_isochrones(run: Run, inputs: PlanInputs, found: Isochrones, bands: Bands) -> None:
    is_drawn = np.bincount(Paths.from_wkb(found.wkb).feature, minlength=len(found.wkb)) > 0
    rows, unit = np.flatnonzero(is_drawn | (found.people > 0)), "min" if bands.is_timed else "km"
    table = Table(
        {
            "band": rows + 1,
            "name": (str, [bands.labels[k] for k in rows]),
            f"from_{unit}": found.low[rows],
            f"to_{unit}": found.high[rows],
            "population": found.people[rows],
            "percent": 100 * found.people[rows] / found.people.sum(),
        }
    )
    drawn, style = shapes(found.wkb[k] for k in rows), isochrone_style(bands, rows.tolist())
    write_layer(run, ISOCHRONES, table, drawn, MULTIPOLYGON, inputs.population.crs, style)
