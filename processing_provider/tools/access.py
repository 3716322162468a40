"""Access to Facilities."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ...algorithms import InputError
from ...algorithms.planning.bands import checked_bands
from ...algorithms.planning.checks import check_has_map
from ..base import Algorithm
from ..parameters.form import (
    FACILITIES,
    NAME_FIELD,
    OUTPUT,
    POLYGONS,
    REPORT,
    ZONE_OUTPUT,
    ZONES,
    Form,
)
from ..parameters.planning import CELLS, add_name_field, add_trip_figures
from ..parameters.travel import FRICTION, MATRIX, add_travel
from ..reading.names import check_site_field
from ..reading.numbers import typed_numbers
from ..reading.question import PlanInputs
from ..reading.site_ids import read_site_ids
from ..reading.study import check_population, data_of, read_population
from ..reading.travel import check_travel, read_travel
from ..reading.vectors import read_points
from ..reading.zones import check_zones, read_zones
from ..run import Run
from ..text import tr
from ..writing.access import ISOCHRONES, write_access

BANDS = "BANDS"


class AccessToFacilities(Algorithm):
    GROUP = "measure"

    def name(self) -> str:
        return "access"

    def displayName(self) -> str:
        return tr("Access to Facilities")

    def search_terms(self) -> str:
        return tr(
            "accessibility, travel time, isochrones, service area, cost distance, friction, "
            "coverage, catchment, drive time"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Maps how far, or how long, everyone travels today to the nearest facility.\n"
            "It needs the facilities and one population input, a layer with its field or a "
            "raster. Trips follow the travel that you give, and with none they are straight.\n"
            "It gives a raster of the trip, bands of equal trip (isochrones) with their people, "
            "and each facility's catchment. With zones, such as districts, the report ranks the "
            "worst served."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.facilities()
        form.population()
        add_travel(form, matrix=False)
        # Here it is as likely to be wanted as the roads.
        form.show(FRICTION)
        form.add(
            QgsProcessingParameterString(BANDS, tr("Bands end at"), optional=True),
            tr(
                "Such as 15, 30, 60: minutes if trips are timed, and else km. With decimal commas, "
                "put semicolons between them. Left blank, they are round numbers that suit the "
                "trips, and include the trip limit. To compare two runs, give both the same."
            ),
        )
        form.zones()
        add_name_field(form)
        _add_outputs(form)

    def check(self, run: Run) -> None:
        check_has_map(not run.has(MATRIX))
        check_population(run)
        check_travel(run)
        check_site_field(run, NAME_FIELD, [FACILITIES, ZONES])
        _bands(run)
        check_zones(run)

    def execute(self, run: Run) -> dict[str, Any]:
        population, facilities = read_population(run), read_points(run, FACILITIES)
        zones = read_zones(run)
        travel = read_travel(run, population, facilities, None)
        result = run.core.access_to_facilities(
            population.study,
            facilities.data,
            travel=travel,
            bands=_bands(run),
            zones=data_of(zones),
            cells=run.has(CELLS) or run.has(REPORT),
            isochrones=run.has(ISOCHRONES),
        )
        inputs = PlanInputs(population, facilities, None, travel, read_site_ids(run, facilities))
        return write_access(run, inputs, zones, result)


def _add_outputs(form: Form) -> None:
    form.add(
        QgsProcessingParameterRasterDestination(OUTPUT, tr("Trip to the nearest facility")),
        tr(
            "Minutes if trips are timed, and else km; with friction, on its grid. It is nodata "
            "outside the study area, and where no facility can be reached."
        ),
    )
    form.sink(
        ISOCHRONES,
        tr("Isochrones"),
        tr(
            "A polygon for each band, with its name, its population and percent, and from_min and "
            "to_min, or from_km and to_km. Where no facility can be reached, both are NULL."
        ),
        POLYGONS,
    )
    form.sink(
        CELLS,
        tr("Catchments"),
        tr("The area that each facility serves, with the fields of Optimal Facilities."),
        POLYGONS,
    )
    form.sink(
        ZONE_OUTPUT,
        tr("Access by zone"),
        tr(
            "The zones, with population, unreached, mean_km and, if timed, mean_min. A trip limit "
            "adds covered and covered_percent. Any people outside all zones have a last row, with "
            "no geometry."
        ),
        POLYGONS,
    )
    form.report(tr("The map, the people in each band, the worst-served zones and the unreached."))
    add_trip_figures(form)


def _bands(run: Run) -> list[float] | None:
    given = run.raw(BANDS) if run.has(BANDS) else ""
    text = ", ".join(map(str, given)) if isinstance(given, list) else str(given).strip()
    try:
        ends = [float(word) for word in typed_numbers(text)]
    except ValueError:
        raise InputError(
            tr("BANDS must be numbers such as 15, 30, 60, and not '{}'.").format(text)
        ) from None
    return checked_bands(ends) if text else None
