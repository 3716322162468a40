"""Weak Points."""

from __future__ import annotations

from typing import Any

from ..base import Algorithm
from ..parameters.form import LINES, OUTPUT, POINTS, Form
from ..parameters.travel import add_travel_group
from ..reading.study import check_population
from ..reading.travel import check_travel
from ..reading.weak_points import read_weak_points
from ..run import Run
from ..text import tr
from ..writing.weak_points import SITES, write_weak_points


class WeakLinks(Algorithm):
    GROUP = "compare"

    def name(self) -> str:
        return "weaklinks"

    def displayName(self) -> str:
        return tr("Weak Points")

    def search_terms(self) -> str:
        return tr(
            "weak links, critical, criticality, vulnerability, resilience, closure, bridge, "
            "flood, detour, cut off, outage, failure"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Ranks every road link and every facility by what its loss would do.\n"
            "Each is lost in turn, and everyone goes to the nearest facility that is left, by the "
            "best way that is left. A link given as a closure in Describe Travel has the same "
            "figures.\n"
            "The rank goes by the people who lose cover, then by those cut off, then by the sum of "
            "the detours. Without roads, or by public transport, only the facilities are ranked."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.facilities()
        form.population()
        add_travel_group(form)
        form.sink(
            OUTPUT,
            tr("Weak links"),
            tr(
                "Every link, from junction to junction, with its rank (NULL if its loss harms "
                "nobody), the people who would lose_cover (NULL without a trip limit) or be "
                "cut_off, and added_min or added_km. That is the change in the mean of those who "
                "have a trip, so it can fall when people are cut off. The detoured go further, by "
                "detour_min or detour_km each. Its residents and facilities are on the link "
                "itself. Without roads, the layer is empty."
            ),
            LINES,
        )
        form.sink(
            SITES,
            tr("Weak facilities"),
            tr("The facilities, with the same figures for the loss of each."),
            POINTS,
        )
        form.report(tr("Maps and tables of the worst links, by street, and the worst facilities."))

    def check(self, run: Run) -> None:
        check_population(run)
        check_travel(run)

    def execute(self, run: Run) -> dict[str, Any]:
        inputs = read_weak_points(run)
        result = run.core.weak_points(
            inputs.population.study, inputs.facilities.data, travel=inputs.travel
        )
        write_weak_points(run, inputs, result)
        return {"TOTAL_POPULATION": result.total_population}
