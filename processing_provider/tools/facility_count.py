"""How Many Facilities."""

from __future__ import annotations

from typing import Any

from ...algorithms import limits
from ..base import Algorithm
from ..parameters import OUTPUT, REPORT, TABLE, Form
from ..reading.study import check_population, data_of, read_population, read_search, read_sites
from ..reports.facilities import count_report, count_summary
from ..reports.page import write_report
from ..run import Run
from ..text import tr
from ..writing.tables import Table
from ..writing.vectors import write_layer


class FacilityCount(Algorithm):
    GROUP = "planning"
    TAGS = "p-median,location-allocation,number of facilities,target distance,coverage"
    MAX_COUNT, TARGET_MEAN_KM = "MAX_COUNT", "TARGET_MEAN_KM"

    def name(self) -> str:
        return "facilitycount"

    def displayName(self) -> str:
        return tr("How Many Facilities")

    def shortHelpString(self) -> str:
        return tr(
            "Shows how the average trip shortens as facilities are added, and finds the fewest "
            "that meet a target.\n"
            "It needs a population layer with its field, or a raster, and the most facilities "
            "that you would consider.\n"
            "Each row of the table is a layout that was really solved. To get one on the map, "
            "give its count to Optimal Facilities with the same effort and seed. As a rule, "
            "halving the trip takes four times as many facilities."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.integer(
            self.MAX_COUNT,
            tr("Most new facilities"),
            tr("The curve runs from one facility to this many."),
            100,
            1,
        )
        form.number(
            self.TARGET_MEAN_KM,
            tr("Target mean distance (km)"),
            tr("The smallest count that meets it is returned. Leave it blank for the curve alone."),
        )
        form.sites()
        form.search()
        form.sink(
            OUTPUT,
            tr("Distance by number of facilities"),
            tr("A table with count, mean_km and p90_km."),
            TABLE,
        )
        form.report(tr("The curve of distance against count, with the target."))
        form.figures(COUNT=tr("New facilities needed (NULL without a target, or if it is not met)"))

    def check(self, run: Run) -> None:
        limits.check_facilities(run.integer(self.MAX_COUNT), self.MAX_COUNT)
        check_population(run)

    def execute(self, run: Run) -> dict[str, Any]:
        population = read_population(run)
        existing, candidates = read_sites(run)
        target_km = run.number(self.TARGET_MEAN_KM)
        result = run.core.facility_count(
            population.study,
            run.integer(self.MAX_COUNT),
            target_mean_km=target_km,
            existing=data_of(existing),
            candidates=data_of(candidates),
            search=read_search(run),
        )
        write_layer(
            run,
            OUTPUT,
            Table({"count": result.count, "mean_km": result.mean_km, "p90_km": result.p90_km}),
        )
        if run.has(REPORT):
            write_report(run, count_report(result, population.name, target_km))
        run.info(count_summary(result, target_km))
        return {"TOTAL_POPULATION": result.total_population, "COUNT": result.needed}
