"""Optimal Facilities."""

from __future__ import annotations

from typing import Any

from ...algorithms import InputError, limits
from ..base import Algorithm
from ..parameters import ANY_GEOMETRY, EXISTING, OUTPUT, POINTS, POLYGONS, REPORT, Form
from ..reading.study import check_population, data_of, read_population, read_search, read_sites
from ..reports.facilities import facilities_report, facilities_summary
from ..reports.page import write_report
from ..run import Run
from ..text import tr
from ..writing.allocation import write_allocation
from ..writing.facilities import facility_table, site_names
from ..writing.styles.facilities import CATCHMENT_STYLE, FACILITY_STYLE
from ..writing.vectors import MULTIPOLYGON, POINT, points, shapes, write_layer


class OptimalFacilities(Algorithm):
    GROUP = "planning"
    TAGS = "p-median,location-allocation,Weber,site selection,catchment,territories,capacity"
    COUNT, CAPACITY, CELLS, ALLOCATION = "COUNT", "CAPACITY", "CELLS", "ALLOCATION"

    def name(self) -> str:
        return "optimalfacilities"

    def displayName(self) -> str:
        return tr("Optimal Facilities")

    def shortHelpString(self) -> str:
        return tr(
            "Places facilities, such as clinics, depots or schools, so that the average person's "
            "trip to one is as short as it can be. Distances are straight lines.\n"
            "It needs a population layer with its field, or a raster, and the number to build. "
            "It can plan around existing facilities, keep to candidate sites, and respect a "
            "capacity.\n"
            "Each facility and its catchment carry the people served and their mean and longest "
            "trips. The mean distance in the log is the figure to compare between plans."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.integer(
            self.COUNT,
            tr("Number of new facilities"),
            tr("With existing facilities, 0 scores the layout as it is today."),
            20,
        )
        form.sites()
        form.number(
            self.CAPACITY,
            tr("Capacity (people)"),
            tr(
                "No facility serves more people than this. Set it just above the total divided "
                "by the number of facilities to get equal territories. A point with more people "
                "than there is room for is split between facilities."
            ),
        )
        form.search()
        form.sink(
            OUTPUT,
            tr("Facilities"),
            tr(
                "Points with facility_id, population, area_km2, mean_km, max_km and existing, "
                "and the fields of existing and candidate sites."
            ),
            POINTS,
        )
        form.sink(
            self.CELLS,
            tr("Catchments"),
            tr("The area that each facility serves, with the same fields."),
            POLYGONS,
        )
        form.sink(
            self.ALLOCATION,
            tr("Allocation"),
            tr(
                "Every population feature, or raster cell, with its facility_id and distance_km. "
                "Where a feature is split, main_share and shared_by say how."
            ),
            ANY_GEOMETRY,
            by_default=False,
        )
        form.report(
            tr("Distances before and after, and how many people live within each distance.")
        )
        form.figures(
            MEAN_DISTANCE_KM=tr("Mean distance (km)"),
            MAX_DISTANCE_KM=tr("Longest distance (km)"),
            P90_DISTANCE_KM=tr("90th-percentile distance (km)"),
        )

    def check(self, run: Run) -> None:
        count = run.integer(self.COUNT)
        limits.check_facilities(count)
        if run.has(self.CAPACITY):
            limits.check_capacity_facilities(count)
        check_population(run)
        if count == 0 and not run.has(EXISTING):
            raise InputError(
                tr(
                    "COUNT is 0 and there are no existing facilities to score; ask for at least "
                    "one."
                )
            )

    def execute(self, run: Run) -> dict[str, Any]:
        population = read_population(run)
        existing, candidates = read_sites(run)
        result = run.core.optimal_facilities(
            population.study,
            run.integer(self.COUNT),
            existing=data_of(existing),
            candidates=data_of(candidates),
            capacity=run.number(self.CAPACITY),
            search=read_search(run),
            cells=run.has(self.CELLS),
            allocation=run.has(self.ALLOCATION),
        )
        table = facility_table(
            run,
            result,
            existing,
            candidates,
            site_names(run, result, population, existing, candidates),
        )
        write_layer(run, OUTPUT, table, points(result.xy), POINT, population.crs, FACILITY_STYLE)
        if result.cells:
            write_layer(
                run,
                self.CELLS,
                table,
                shapes(result.cells),
                MULTIPOLYGON,
                population.crs,
                CATCHMENT_STYLE,
            )
        if result.allocation:
            write_allocation(run, self.ALLOCATION, population, result.allocation)
        if run.has(REPORT):
            write_report(run, facilities_report(result, population.name, run.number(self.CAPACITY)))
        run.info(facilities_summary(result))
        return {
            "TOTAL_POPULATION": result.total_population,
            "MEAN_DISTANCE_KM": result.trips.mean_km,
            "MAX_DISTANCE_KM": result.trips.max_km,
            "P90_DISTANCE_KM": result.trips.p90_km,
        }
