"""A resilient plan in plain words: the answer, its weakest facility, and what is proven."""

from __future__ import annotations

from collections.abc import Sequence

from ...algorithms import Risk
from ...algorithms.objectives.cover_in_depth import bound_text
from ...algorithms.results import Resilience, ResilientPlan
from ..reading.question import PlanInputs
from ..styles.fairness import SLACK
from ..text import headcount, tr
from .proof import proof_with_count
from .sentences import percent, percent_beside, trip, with_new


def today_of(result: ResilientPlan) -> Resilience | None:
    """None where there is nothing to compare: no facility exists, or none is new."""
    return None if result.facilities.existing.all() else result.before


def resilient_answer(inputs: PlanInputs, result: ResilientPlan, seeks_count: bool) -> str:
    plan, target = result.facilities, result.target_percent
    if result.risk == Risk.BUSY:
        text = tr(
            "{opening}, {cover} of the {people} people can expect to find a facility free within "
            "{limit}, if each is busy {busy:g}% of the time."
        )
    else:
        text = tr(
            "{opening}, {cover} of the {people} people still have a facility within {limit} after "
            "the worst loss of one."
        )
    parts = [
        text.format(
            opening=with_new(plan),
            cover=percent_beside(_cover(result, result.after), target),
            people=headcount(plan.total_population),
            limit=trip(inputs.travel.limit, plan.trips.is_timed, 6),
            busy=result.busy_percent,
        )
    ]
    if result.risk == Risk.LOSS and len(plan.xy) == 1:
        parts.append(tr("It takes two facilities to outlast a loss."))
    if today := today_of(result):
        parts.append(tr("Today it is {}.").format(percent_beside(_cover(result, today), target)))
    if target is not None:
        parts.append(_against_target(result, target, seeks_count))
    return " ".join(parts)


def _cover(result: ResilientPlan, figures: Resilience) -> float:
    return figures.expected_percent if result.risk == Risk.BUSY else figures.after_loss_percent


def _against_target(result: ResilientPlan, target: float, seeks_count: bool) -> str:
    if not result.is_met:
        text = tr("The target of {:g}% is not met.").format(target)
        return f"{text} {_why_not(result, target)}".strip()
    if not seeks_count:
        return tr("The target of {:g}% is met.").format(target)
    if not result.count:
        return tr("No more are needed for the target of {:g}%.").format(target)
    return tr("The target of {:g}% is met, and no plan with fewer was found.").format(target)


def _why_not(result: ResilientPlan, target: float) -> str:
    """Blank if the count was given."""
    if (most := result.most_percent) is None:
        return ""
    if most < target - SLACK:
        return tr("The allowed places can give {} at most.").format(bound_text(most, target))
    if result.risk == Risk.BUSY:
        return tr("No number of facilities quite reaches it, since all may be busy at once.")
    return ""


def weakness(inputs: PlanInputs, result: ResilientPlan, names: Sequence[str | None]) -> str:
    after, worst = result.after, result.after.worst
    text = tr("In all, {} have a facility in reach, and {} have two or more.").format(
        percent(after.covered_percent, 100), percent(after.twice_percent, 100)
    )
    if worst < 0:
        return text + " " + tr("No single loss would take anybody out of cover.")
    site = site_called(inputs, result, names, worst)
    loss = tr("The loss of facility {id} would hurt most: {} [person has|people have] no other.")
    if site["name"]:
        loss = tr(
            "The loss of '{name}' (facility {id}) would hurt most: {} [person has|people have] no "
            "other."
        )
    return f"{text} {loss.format(headcount(after.lose_cover[worst]), **site)}"


def site_called(
    inputs: PlanInputs, result: ResilientPlan, names: Sequence[str | None], row: int
) -> dict[str, str]:
    """The values of the placeholders `id` and `name`. The name may be blank."""
    key = inputs.site_ids.of(result.facilities)[row]
    return {"id": str(key), "name": (names[row] or "").strip()}


def resilient_proof(inputs: PlanInputs, result: ResilientPlan) -> str:
    """Blank if none was asked for."""
    return proof_with_count(
        inputs,
        result.facilities,
        result.count,
        result.least_count if result.is_met else None,
        tr("no plan adds fewer and meets the target."),
        tr("a plan that meets the target adds at least {:,}; this one adds {:,}."),
    )
