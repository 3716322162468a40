"""Resilient Facilities."""

from __future__ import annotations

from typing import Any

from ...algorithms import Capacities, Risk
from ...algorithms.planning.checks import check_resilience
from ..base import Algorithm
from ..parameters.form import ANY_GEOMETRY, Form
from ..parameters.planning import (
    COUNT,
    TARGET_PERCENT,
    add_count_or_fewest,
    add_names,
    add_pinned,
    add_plan_layers,
    add_plan_numbers,
    add_search,
)
from ..parameters.resilience import BUSY_PERCENT, COVER, RISK, add_risk
from ..parameters.travel import add_travel_group
from ..reading.question import (
    check_aimed_plan,
    given_sites,
    has_limit,
    read_inputs,
    read_percent,
    read_search_keywords,
)
from ..reading.study import data_of
from ..run import Run
from ..text import tr
from ..writing.resilience import write_resilient_plan


class ResilientFacilities(Algorithm):
    GROUP = "choose"

    def name(self) -> str:
        return "resilientfacilities"

    def displayName(self) -> str:
        return tr("Resilient Facilities")

    def search_terms(self) -> str:
        return tr(
            "backup coverage, expected coverage, MEXCLP, Daskin, double cover, redundancy, "
            "failure, reliability, fire stations, ambulances, emergency, location-allocation"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Places facilities, such as fire or ambulance stations, so that people are still "
            "covered when the nearest is busy or lost.\n"
            "Give a trip limit and the risk. It finds the best plan for a number of facilities, "
            "or the fewest that meet a target, such as 90% within four minutes after any one "
            "station is lost. If the target cannot be met, the log says what can.\n"
            "Trips lead to the facility. For vehicles that leave from it, set the direction in "
            "Describe Travel, and give its file here.\n"
            "It reports first, second and expected cover, maps who has only one facility in "
            "reach, and names the facility whose loss would hurt most."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        add_count_or_fewest(form)
        add_risk(form)
        form.sites()
        add_pinned(form)
        add_travel_group(form)
        add_names(form)
        add_search(form)
        _add_outputs(form)

    def prepare_run(self, run: Run) -> None:
        super().prepare_run(run)
        # Ahead of QGIS's own check of a number's range, which names no remedy.
        check_resilience(
            has_count=run.has(COUNT),
            has_limit=has_limit(run),
            busy_percent=run.amount(BUSY_PERCENT),
            target_percent=run.number(TARGET_PERCENT),
        )

    def check(self, run: Run) -> None:
        check_aimed_plan(run)

    def execute(self, run: Run) -> dict[str, Any]:
        busy = read_percent(run, BUSY_PERCENT)
        target = read_percent(run, TARGET_PERCENT) if run.has(TARGET_PERCENT) else None
        inputs = read_inputs(run)
        existing, pinned = given_sites(run, inputs, Capacities())
        result = run.core.resilient_facilities(
            inputs.population.study,
            run.integer(COUNT) if run.has(COUNT) else None,
            existing=existing,
            pinned=pinned,
            candidates=data_of(inputs.candidates),
            risk=Risk(run.choice(RISK)),
            busy_percent=busy,
            target_percent=target,
            **read_search_keywords(run, inputs),
        )
        return write_resilient_plan(run, inputs, result)


def _add_outputs(form: Form) -> None:
    add_plan_layers(form, tr("lose_cover is the people who have no other facility in reach."))
    form.sink(
        COVER,
        tr("Facilities in reach"),
        tr(
            "Every population feature, or raster cell, with in_reach, the facilities within the "
            "limit of its median resident, and today's in before_in_reach. Of its people, "
            "uncovered have none and only_one have one, whose facility_id is in depends_on."
        ),
        ANY_GEOMETRY,
    )
    form.report(tr("The answer, who has only one facility, the worst losses, and the sites."))
    add_plan_numbers(form)
    form.figures(
        COUNT=tr("New facilities added (NULL if no number meets the target)"),
        EXPECTED_PERCENT=tr("Expected cover, when facilities are busy (%)"),
        AFTER_LOSS_PERCENT=tr("People within the trip limit after the worst loss (%)"),
        TWICE_PERCENT=tr("People with two or more facilities within the trip limit (%)"),
    )
