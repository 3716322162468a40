"""Everything that is written of Resilient Facilities."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms import InputError
from ...algorithms.results import ResilientPlan
from ..model_steps import is_step
from ..parameters.planning import COUNT
from ..parameters.resilience import COVER
from ..reading.question import PlanInputs
from ..reports.resilience import resilient_account
from ..reports.resilient_words import resilient_answer
from ..run import Run
from ..styles.resilience import cover_style
from ..text import tr
from .homes import write_homes
from .plan import plan_names, write_plan


def write_resilient_plan(run: Run, inputs: PlanInputs, result: ResilientPlan) -> dict[str, Any]:
    """Returns the numbers."""
    plan, after, seeks_count = result.facilities, result.after, not run.has(COUNT)
    has_count = result.is_met or not seeks_count
    if not has_count and is_step(run):
        stop = tr(
            "There is no count to hand on, so the model stops here. Lower TARGET_PERCENT, or allow "
            "longer trips or more sites."
        )
        raise InputError(f"{resilient_answer(inputs, result, seeks_count)} {stop}")
    if run.has(COVER):
        columns = _of_homes(result, inputs.site_ids.of(plan))
        write_homes(run, COVER, inputs.population, result.homes, columns, cover_style)
    names = plan_names(run, inputs, plan)
    account = resilient_account(inputs, result, names, seeks_count)
    return {
        **write_plan(run, inputs, plan, account, names, {"lose_cover": after.lose_cover}),
        "COUNT": result.count if has_count else None,
        "EXPECTED_PERCENT": after.expected_percent,
        "AFTER_LOSS_PERCENT": after.after_loss_percent,
        "TWICE_PERCENT": after.twice_percent,
    }


def _of_homes(result: ResilientPlan, facility_ids: np.ndarray) -> dict[str, np.ndarray]:
    after = result.after
    return {
        "in_reach": after.in_reach,
        **({"before_in_reach": result.before.in_reach} if result.before else {}),
        "uncovered": after.uncovered,
        "only_one": after.once,
        "depends_on": np.ma.array(np.append(facility_ids, 0)[after.only], mask=after.only < 0),
    }
