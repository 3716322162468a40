"""Fair Facilities."""

from __future__ import annotations

from typing import Any

from ...algorithms import Capacities
from ...algorithms.planning.checks import check_fairness
from ..base import Algorithm
from ..parameters.fairness import AVERSION, PRIORITY_FIELD, ZONE_TARGET_PERCENT, add_fairness
from ..parameters.form import POLYGONS, REPORT, ZONE_OUTPUT, ZONES, Form
from ..parameters.planning import (
    COUNT,
    add_count_or_fewest,
    add_names,
    add_pinned,
    add_plan_layers,
    add_plan_numbers,
    add_search,
)
from ..parameters.travel import add_travel_group
from ..reading.names import check_site_field
from ..reading.question import (
    check_aimed_plan,
    given_sites,
    has_limit,
    read_inputs,
    read_percent,
    read_search_keywords,
)
from ..reading.study import data_of
from ..reading.zones import check_zones, read_priorities, read_zone_names, read_zones
from ..run import Run
from ..text import tr
from ..writing.fairness import write_fair_plan


class FairFacilities(Algorithm):
    GROUP = "choose"

    def name(self) -> str:
        return "fairfacilities"

    def displayName(self) -> str:
        return tr("Fair Facilities")

    def search_terms(self) -> str:
        return tr(
            "equity, fairness, inequality, district target, coverage, priority, Kolm-Pollak, "
            "equally distributed equivalent, location-allocation"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Places facilities so that no district is left behind.\n"
            "Give zones, a trip limit and a target, such as 60% of every district within an hour. "
            "It finds the best plan for a number of facilities, or the fewest that meet the "
            "target. A zone that cannot reach it is named, with the most that it could have.\n"
            "With no target, it shortens the equivalent trip of Kolm and Pollak: an average in "
            "which long trips count more. Either way, some zones can have priority.\n"
            "The report shows the price of fairness, against the plan that is best for the total."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        add_count_or_fewest(form)
        add_fairness(form)
        form.sites()
        add_pinned(form)
        add_travel_group(form)
        add_names(form)
        add_search(form)
        _add_outputs(form)

    def prepare_run(self, run: Run) -> None:
        super().prepare_run(run)
        # Ahead of QGIS's own check of a number's range, which names no remedy.
        check_fairness(
            has_count=run.has(COUNT),
            has_zones=run.has(ZONES),
            has_limit=has_limit(run),
            has_priority=run.has(PRIORITY_FIELD),
            target_percent=run.number(ZONE_TARGET_PERCENT),
            aversion=run.amount(AVERSION),
        )

    def check(self, run: Run) -> None:
        check_aimed_plan(run, ZONES)
        check_zones(run)
        check_site_field(run, PRIORITY_FIELD, [ZONES])

    def execute(self, run: Run) -> dict[str, Any]:
        zones, priority = read_zones(run), None
        if zones and run.has(PRIORITY_FIELD):
            priority = read_priorities(run, zones, run.text(PRIORITY_FIELD))
        target = read_percent(run, ZONE_TARGET_PERCENT) if run.has(ZONE_TARGET_PERCENT) else None
        inputs = read_inputs(run)
        existing, pinned = given_sites(run, inputs, Capacities())
        result = run.core.fair_facilities(
            inputs.population.study,
            run.integer(COUNT) if run.has(COUNT) else None,
            existing=existing,
            pinned=pinned,
            candidates=data_of(inputs.candidates),
            zones=data_of(zones),
            zone_names=read_zone_names(run, zones) if zones else None,
            zone_target_percent=target,
            priority=priority,
            aversion=run.amount(AVERSION),
            curve=run.has(REPORT),
            **read_search_keywords(run, inputs),
        )
        return write_fair_plan(run, inputs, zones, result)


def _add_outputs(form: Form) -> None:
    add_plan_layers(form)
    form.sink(
        ZONE_OUTPUT,
        tr("Fairness by zone"),
        tr(
            "The zones, with the fields of Access to Facilities. The mean trip today and in the "
            "plain best plan is in before_min and plain_min, or before_km and plain_km. A trip "
            "limit adds before_percent, plain_percent and most_percent, the most that the zone "
            "could have. A target adds shortfall, in points."
        ),
        POLYGONS,
    )
    form.report(tr("The answer, the price of fairness, each zone, the maps and the sites."))
    add_plan_numbers(form)
    form.figures(
        COUNT=tr("New facilities added"),
        WORST_ZONE_PERCENT=tr("People within the trip limit in the worst zone (%)"),
        EQUIVALENT_TRIP=tr("Equivalent trip (minutes if trips are timed, and else km)"),
    )
