"""Facilities on a Budget."""

from __future__ import annotations

from typing import Any, cast

from qgis.core import QgsProcessingParameterField

from ...algorithms.planning.checks import check_prices
from ..base import Algorithm
from ..parameters.form import CANDIDATES, EXISTING, POINTS, Form
from ..parameters.planning import add_plan_outputs, add_question
from ..reading.question import check_plan, read_inputs, read_keywords
from ..reading.site_fields import read_costs
from ..reading.study import data_of
from ..reading.vectors import Layer, require_field
from ..run import Run
from ..text import tr
from ..writing.plan import write_plan


class BudgetFacilities(Algorithm):
    GROUP = "choose"
    COST_FIELD, BUDGET, TRAVEL_COST = "COST_FIELD", "BUDGET", "TRAVEL_COST"

    def name(self) -> str:
        return "budgetfacilities"

    def displayName(self) -> str:
        return tr("Facilities on a Budget")

    def search_terms(self) -> str:
        return tr(
            "location-allocation, budget, cost, fixed charge, warehouse location, site selection"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Chooses among candidate sites that each have a cost, and so decides how many to "
            "build as well as where.\n"
            "It needs one population input, the candidates with their cost field, and a budget, a "
            "cost of travel, or both. With a budget it finds the best plan that the money buys. "
            "With a cost of travel it finds the cheapest in building plus travel.\n"
            "Existing facilities cost nothing. Travel, objectives, capacities and outputs are as "
            "in Optimal Facilities."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.layer(
            CANDIDATES,
            tr("Candidate sites"),
            tr("Points to choose among. A polygon is one site."),
            POINTS,
            optional=False,
        )
        form.add(
            QgsProcessingParameterField(
                self.COST_FIELD, tr("Cost field"), parentLayerParameterName=CANDIDATES
            ),
            tr("What it costs to build at each candidate, in any one currency."),
        )
        form.number(self.BUDGET, tr("Budget"), tr("The most to spend on building."))
        form.number(
            self.TRAVEL_COST,
            tr("Cost of one person's minute or km"),
            tr(
                "A minute if trips are timed, and else a km. Count all the trips that a person "
                "makes in the time that the building costs are for."
            ),
        )
        form.layer(
            EXISTING,
            tr("Existing facilities"),
            tr("These stay where they are, serve people, and cost nothing."),
            POINTS,
        )
        add_question(form)
        add_plan_outputs(form)
        form.figures(
            COUNT=tr("New facilities"),
            BUILD_COST=tr("Cost of building"),
            TOTAL_COST=tr("Cost of building, plus that of travel if it has one"),
        )

    def check(self, run: Run) -> None:
        check_prices(run.number(self.BUDGET), run.number(self.TRAVEL_COST))
        require_field(run.source(CANDIDATES), run.text(self.COST_FIELD))
        check_plan(run, run.has(self.TRAVEL_COST), chooses_points=True)

    def execute(self, run: Run) -> dict[str, Any]:
        inputs = read_inputs(run, run.number(self.TRAVEL_COST), chooses_points=True)
        candidates = cast(Layer, inputs.candidates)
        result = run.core.budget_facilities(
            inputs.population.study,
            candidates.data,
            read_costs(run, candidates, run.text(self.COST_FIELD)),
            budget=run.number(self.BUDGET),
            travel_cost=inputs.travel_cost,
            existing=data_of(inputs.existing),
            **read_keywords(run, inputs),
        )
        return {
            **write_plan(run, inputs, result),
            "COUNT": int((~result.existing).sum()),
            "BUILD_COST": result.build_cost,
            "TOTAL_COST": result.total_cost,
        }
