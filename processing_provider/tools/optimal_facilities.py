"""Optimal Facilities."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...algorithms import limits
from ...algorithms.planning.checks import check_count
from ..base import Algorithm
from ..parameters.form import EXISTING, Form
from ..parameters.planning import COUNT, PINNED, add_pinned, add_plan_outputs, add_question
from ..reading.question import check_plan, given_sites, has_capacity, read_inputs, read_keywords
from ..reading.study import data_of
from ..run import Run
from ..text import tr
from ..writing.plan import write_plan


class OptimalFacilities(Algorithm):
    GROUP = "choose"

    def name(self) -> str:
        return "optimalfacilities"

    def displayName(self) -> str:
        return tr("Optimal Facilities")

    def search_terms(self) -> str:
        return tr(
            "p-median, location-allocation, Weber, site selection, catchment, territories, "
            "capacity, maximal covering, p-center, travel time"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Places facilities, such as clinics, depots or schools, for the shortest mean trip, "
            "the most people within a trip limit, the shortest worst trip or the most use.\n"
            "It needs one population input, a layer with its field or a raster, and the number "
            "to build. It can plan around existing facilities, keep to candidate sites, and "
            "respect capacities. Edit a plan with any tool and give it back as the pinned sites, "
            "to score it or add to it.\n"
            "Trips follow the travel that you give, and with none they are straight.\n"
            "Each facility and its catchment carry the people served and their trips, and new "
            "ones the order to build in. The report can be handed on as it is."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.integer(
            COUNT,
            tr("Number of new facilities"),
            tr("These are added to any existing and pinned sites. 0 scores those as they are."),
            20,
        )
        form.sites()
        add_pinned(form)
        add_question(form)
        add_plan_outputs(form)

    def check(self, run: Run) -> None:
        count = run.integer(COUNT)
        limits.check_facilities(count)
        if has_capacity(run):
            limits.check_capacity_facilities(count)
        check_plan(run)
        check_count(count, run.has(EXISTING) or run.has(PINNED))

    def execute(self, run: Run) -> dict[str, Any]:
        inputs = read_inputs(run)
        keywords = read_keywords(run, inputs)
        existing, pinned = given_sites(run, inputs, keywords["capacities"])
        if pinned is not None:
            keywords["capacities"] = replace(keywords["capacities"], existing=None)
        result = run.core.optimal_facilities(
            inputs.population.study,
            run.integer(COUNT),
            existing=existing,
            pinned=pinned,
            candidates=data_of(inputs.candidates),
            **keywords,
        )
        return write_plan(run, inputs, result)
