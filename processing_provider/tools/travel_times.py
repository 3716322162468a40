"""Table of Trips."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterNumber

from ...algorithms import Study
from ...algorithms.limits import check_nearest
from ...algorithms.travel.checks import check_limits, check_routes
from ..base import Algorithm
from ..parameters.form import LINES, OUTPUT, POINTS, TABLE, Form
from ..parameters.travel import GTFS, MATRIX, WITHIN_KM, WITHIN_MINUTES, add_travel_group
from ..reading.shifts import datum_shifts
from ..reading.study import Population
from ..reading.travel import check_settings, is_timed, read_travel
from ..reading.trip_ids import read_trip_ids
from ..reading.vectors import crs_text, point_source, read_points, require_field
from ..run import Run
from ..text import tr
from ..writing.trips import ROUTES, TripWriter, check_rows

ORIGINS, DESTINATIONS, NEAREST = "ORIGINS", "DESTINATIONS", "NEAREST"
ORIGIN_ID, DESTINATION_ID = "ORIGIN_ID", "DESTINATION_ID"


class TravelTimes(Algorithm):
    GROUP = "prepare"

    def name(self) -> str:
        return "traveltimes"

    def displayName(self) -> str:
        return tr("Table of Trips")

    def search_terms(self) -> str:
        return tr(
            "od matrix, origin, destination, travel time, distance matrix, nearest, routes, "
            "shortest path"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Lists the trips from each origin to the destinations: all of them, the nearest few, "
            "or those within a trip limit.\n"
            "It needs the two layers, which may be the same. Trips follow the travel that you "
            "give, and with none they are straight.\n"
            "It gives a table, which other algorithms take as their table of trips, and the "
            "routes if you ask for them."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.layer(
            ORIGINS,
            tr("Origins"),
            tr(
                "Where people are: points, polygons, or a table with longitude and latitude. A "
                "polygon is one point at its middle."
            ),
            POINTS,
            optional=False,
        )
        form.layer(
            DESTINATIONS,
            tr("Destinations"),
            tr("Where they go, such as facilities or candidate sites."),
            POINTS,
            optional=False,
        )
        blank = tr(
            "What the table calls each. Left blank, it is the feature's id. Choose a field if "
            "the table is to be used with a plan or a copy of the layer, whose features are "
            "numbered anew."
        )
        form.field(ORIGIN_ID, tr("Origins' id field"), blank, ORIGINS)
        form.field(DESTINATION_ID, tr("Destinations' id field"), blank, DESTINATIONS)
        whole = QgsProcessingParameterNumber.Type.Integer
        label = tr("Nearest destinations for each origin")
        form.add(
            QgsProcessingParameterNumber(NEAREST, label, whole, optional=True, minValue=1),
            tr("Left blank, all are listed. With a trip limit, only those within it are."),
        )
        add_travel_group(form)
        form.sink(
            OUTPUT,
            tr("Trips"),
            tr(
                "A row for each trip that can be made: from_id, to_id, minutes (if trips are "
                "timed), km, and rank, which is 1 for an origin's nearest."
            ),
            TABLE,
        )
        form.sink(
            ROUTES,
            tr("Routes"),
            tr("A line for each row, with its fields."),
            LINES,
            by_default=False,
        )
        form.figures(TRIPS=tr("Number of trips"))

    def check(self, run: Run) -> None:
        for layer, field in ((ORIGINS, ORIGIN_ID), (DESTINATIONS, DESTINATION_ID)):
            source = point_source(run, layer)
            crs_text(source.sourceCrs(), source.sourceName())
            if run.has(field):
                require_field(source, run.text(field))
        check_nearest(_nearest(run))
        check_settings(run)
        check_limits(is_timed(run), run.number(WITHIN_KM), run.number(WITHIN_MINUTES))
        if run.has(ROUTES):
            check_routes(not run.has(MATRIX), run.has(GTFS))

    def execute(self, run: Run) -> dict[str, Any]:
        origins, destinations = read_points(run, ORIGINS), read_points(run, DESTINATIONS)
        each = len(destinations.ids)
        most_rows = len(origins.ids) * min(_nearest(run) or each, each)
        if not any(map(run.has, (WITHIN_KM, WITHIN_MINUTES, MATRIX))):
            check_rows(run, most_rows)
        ids = [
            read_trip_ids(run, origins, ORIGIN_ID),
            read_trip_ids(run, destinations, DESTINATION_ID),
        ]
        crs = origins.source.sourceCrs()
        travel = read_travel(run, Population(Study(origins.data), origins, crs), destinations, None)
        writer = TripWriter(run, ids, crs, travel.is_timed)
        with writer.receiving(most_rows) as receive:
            run.core.travel_times(
                origins.data,
                destinations.data,
                travel,
                nearest=_nearest(run),
                routes=run.has(ROUTES),
                receive=receive,
                datum_shifts=datum_shifts(run),
            )
        run.info(tr("The table has {:,} [trip|trips].").format(writer.rows))
        return {"TRIPS": writer.rows}


def _nearest(run: Run) -> int | None:
    return run.integer(NEAREST) if run.has(NEAREST) else None
