"""Close or Move Facilities."""

from __future__ import annotations

from typing import Any, cast

from ...algorithms import limits
from ..base import Algorithm
from ..parameters.form import EXISTING, POINTS, Form
from ..parameters.planning import COUNT, add_plan_outputs, add_question
from ..reading.question import check_plan, read_inputs, read_keywords
from ..reading.site_fields import read_flags
from ..reading.study import data_of
from ..reading.vectors import Layer, require_field
from ..run import Run
from ..text import tr
from ..writing.plan import CLOSED, write_plan


class RelocateFacilities(Algorithm):
    GROUP = "choose"
    CLOSE, KEEP_FIELD = "CLOSE", "KEEP_FIELD"

    def name(self) -> str:
        return "relocatefacilities"

    def displayName(self) -> str:
        return tr("Close or Move Facilities")

    def search_terms(self) -> str:
        return tr("location-allocation, closure, close, relocate, move, consolidate, reorganise")

    def shortHelpString(self) -> str:
        return tr(
            "Finds which facilities can close with least harm, and where to open others in their "
            "place.\n"
            "It needs one population input, the existing facilities, and the number to close. To "
            "move three, close three and open three.\n"
            "The report says who loses, and by how much. Travel, objectives, capacities and "
            "outputs are as in Optimal Facilities."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.layer(
            EXISTING,
            tr("Existing facilities"),
            tr("All that are open today."),
            POINTS,
            optional=False,
        )
        form.integer(self.CLOSE, tr("Number to close"), tr("Exactly this many close."), 1)
        form.field(
            self.KEEP_FIELD,
            tr("Field that protects a facility"),
            tr("A facility may not close where this is true, yes or 1."),
            EXISTING,
        )
        form.integer(COUNT, tr("Number of new facilities"), tr("Leave it at 0 only to close."), 0)
        form.candidates()
        add_question(form)
        add_plan_outputs(form)
        form.sink(
            CLOSED,
            tr("Closed facilities"),
            tr(
                "With their own fields, facility_id, name, the population that each served, and "
                "those people's mean trip: before_km and after_km, or before_min and after_min."
            ),
            POINTS,
        )

    def check(self, run: Run) -> None:
        limits.check_facilities(run.integer(COUNT))
        check_plan(run)
        if run.has(self.KEEP_FIELD):
            require_field(run.source(EXISTING), run.text(self.KEEP_FIELD))

    def execute(self, run: Run) -> dict[str, Any]:
        inputs = read_inputs(run)
        existing, field = cast(Layer, inputs.existing), run.text(self.KEEP_FIELD)
        result = run.core.relocate_facilities(
            inputs.population.study,
            existing.data,
            run.integer(self.CLOSE),
            run.integer(COUNT),
            keep=read_flags(run, existing, field) if field else None,
            candidates=data_of(inputs.candidates),
            **read_keywords(run, inputs),
        )
        return write_plan(run, inputs, result)
