"""How Many Facilities."""

from __future__ import annotations

from typing import Any, cast

from ...algorithms import InputError, Method, Objective, limits
from ...algorithms.planning.checks import check_question, check_targets
from ...algorithms.results import Facilities
from ..base import Algorithm
from ..model_steps import is_step
from ..parameters.form import FACILITIES, METHOD, OUTPUT, POINTS, REPORT, TABLE, Form
from ..parameters.planning import TARGET_PERCENT, add_names, add_trip_figures
from ..parameters.travel import add_travel
from ..reading.question import check_places, has_limit, is_straight, read_inputs
from ..reading.study import data_of, read_search
from ..reading.travel import is_timed
from ..reports.count import Targets, count_report, count_summary
from ..run import Run
from ..text import tr
from ..writing.facilities import site_names, trip_numbers
from ..writing.plan import write_sites
from ..writing.report import write_report
from ..writing.tables import Table
from ..writing.vectors import write_layer

COLUMNS = ("count", "mean_km", "p90_km", "mean_min", "p90_min", "covered_percent")


class FacilityCount(Algorithm):
    GROUP = "choose"
    MAX_COUNT, TARGET_MEAN_KM = "MAX_COUNT", "TARGET_MEAN_KM"
    TARGET_MEAN_MINUTES = "TARGET_MEAN_MINUTES"

    def name(self) -> str:
        return "facilitycount"

    def displayName(self) -> str:
        return tr("How Many Facilities")

    def search_terms(self) -> str:
        return tr(
            "p-median, location-allocation, number of facilities, target distance, coverage, set "
            "covering"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Shows how trips shorten as facilities are added, and finds the fewest that meet a "
            "target: a mean trip, or a share of people within a trip limit.\n"
            "It needs one population input, a layer with its field or a raster, and the most "
            "facilities that you would consider. Travel is as in Optimal Facilities.\n"
            "Each row of the table is a plan that was really made. If the target cannot be "
            "met, the log says what can. As a rule, halving the trip takes four times as many "
            "facilities."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.integer(
            self.MAX_COUNT,
            tr("Most new facilities"),
            tr("The curve runs from one new facility to this many."),
            100,
            1,
        )
        form.number(
            self.TARGET_MEAN_KM,
            tr("Target mean distance (km)"),
            tr("Finds the fewest that meet it. Give one target, or none for the curve alone."),
        )
        form.number(
            self.TARGET_MEAN_MINUTES,
            tr("Target mean trip (minutes)"),
            tr("In place of the mean distance, for trips that are timed."),
        )
        form.number(
            TARGET_PERCENT,
            tr("Target share within the limit (%)"),
            tr("Finds the fewest that bring this share of the people within the trip limit."),
            most=100,
        )
        form.sites()
        add_travel(form)
        add_names(form)
        form.search()
        form.sink(
            OUTPUT,
            tr("Trips by number of facilities"),
            tr(
                "A table with count, mean_km and p90_km. Timed trips add mean_min and p90_min, "
                "and a trip limit adds covered_percent."
            ),
            TABLE,
        )
        form.sink(
            FACILITIES,
            tr("Facilities"),
            tr(
                "The plan that meets the target, or else the largest that was tried, as from "
                "Optimal Facilities. The numbers returned are this plan's."
            ),
            POINTS,
        )
        form.report(tr("The curves by number of facilities, with the target, and the plan's map."))
        form.figures(COUNT=tr("New facilities needed (NULL without a target, or if it is not met)"))
        add_trip_figures(form)

    def check(self, run: Run) -> None:
        limits.check_facilities(run.integer(self.MAX_COUNT), self.MAX_COUNT)
        check_places(run)
        targets = map(run.number, (self.TARGET_MEAN_KM, self.TARGET_MEAN_MINUTES, TARGET_PERCENT))
        check_targets(*targets, is_timed=is_timed(run), has_limit=has_limit(run))
        check_question(
            objective=Objective.COVERAGE if run.has(TARGET_PERCENT) else Objective.MEAN,
            has_limit=has_limit(run),
            split=True,
            method=Method(run.choice(METHOD)),
            is_straight=is_straight(run),
        )

    def execute(self, run: Run) -> dict[str, Any]:
        inputs = read_inputs(run)
        km, minutes = run.number(self.TARGET_MEAN_KM), run.number(self.TARGET_MEAN_MINUTES)
        targets = Targets(km or minutes, run.number(TARGET_PERCENT))
        result = run.core.facility_count(
            inputs.population.study,
            run.integer(self.MAX_COUNT),
            target_mean_km=km,
            target_mean_minutes=minutes,
            target_percent=targets.percent,
            existing=data_of(inputs.existing),
            candidates=data_of(inputs.candidates),
            travel=inputs.travel,
            search=read_search(run),
            layout=True,
        )
        if result.needed is None and (targets.mean or targets.percent) and is_step(run):
            stop = tr(
                "There is no count to hand on, so the model stops here. Raise {}, or ease the "
                "target."
            ).format(self.MAX_COUNT)
            raise InputError(f"{count_summary(inputs, result, targets)} {stop}")
        known = {name: column for name in COLUMNS if (column := getattr(result, name)) is not None}
        write_layer(run, OUTPUT, Table(known))
        layout, names = cast(Facilities, result.layout), []
        if run.has(FACILITIES) or run.has(REPORT):
            sites = inputs.existing, inputs.candidates
            names = site_names(run, layout, inputs.population, *sites)
        if run.has(FACILITIES):
            write_sites(run, FACILITIES, inputs, layout, names)
        if run.has(REPORT):
            write_report(run, count_report(run, inputs, result, targets, names))
        run.info(count_summary(inputs, result, targets))
        return {**trip_numbers(layout), "COUNT": result.needed}
