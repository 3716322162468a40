"""What step 3 can ask. A question is one entry here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...algorithms import Objective, Problem
from ...processing_provider.parameters.planning import OBJECTIVE, TARGET_PERCENT, objective_labels
from ...processing_provider.text import tr
from ...processing_provider.tools.optimal_facilities import OptimalFacilities

MEAN_TRIP = "mean"


@dataclass(frozen=True)
class PanelQuestion:
    """`algorithm` gives the same figures in Processing, when it has the `fixed` parameters.

    `inputs` are those of its parameters that step 3 shows, each with its field of `Problem`. From
    the ones that the user has set, `figure` names a score's value, if no usual figure is that.
    """

    label: str
    objective: Objective
    algorithm: Any = OptimalFacilities
    fixed: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict)
    figure: Callable[[Mapping[str, Any]], str] = lambda _: ""

    def problem(self, values: Mapping[str, Any], count: int, candidates: Any) -> Problem:
        own = {self.inputs[name]: value for name, value in values.items()}
        return Problem(count, self.objective, candidates=candidates, **own)


def questions() -> dict[str, PanelQuestion]:
    """By the keys that projects store."""
    return {
        MEAN_TRIP: _optimal(Objective.MEAN),
        "coverage": _optimal(Objective.COVERAGE),
        "worst": _optimal(
            Objective.WORST, inputs={TARGET_PERCENT: "target_percent"}, figure=_worst_of_most
        ),
        "use": _optimal(Objective.USE),
    }


def _optimal(objective: Objective, **more: Any) -> PanelQuestion:
    fixed = {OBJECTIVE: int(objective)}
    return PanelQuestion(objective_labels()[objective], objective, fixed=fixed, **more)


def _worst_of_most(values: Mapping[str, Any]) -> str:
    return tr("Worst among {:g}%").format(values[TARGET_PERCENT]) if values else ""
