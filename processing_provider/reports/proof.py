"""What has been proven of a plan, in plain words."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from ...algorithms import Objective
from ...algorithms.inputs import Aim
from ...algorithms.objectives import objective_for
from ...algorithms.results import Facilities, Proof
from ..reading.question import PlanInputs
from ..text import number, tr
from .sentences import ROUNDING, trip

DIGITS = 5


def proof_sentence(inputs: PlanInputs, result: Facilities, proof: Proof) -> str:
    is_money = inputs.travel_cost is not None
    return proof_words(result.objective, result.trips.is_timed, proof, is_money)


def proof_with_count(
    inputs: PlanInputs,
    plan: Facilities,
    count: int,
    least_count: int | None,
    none_fewer: str,
    at_least: str,
) -> str:
    """Of a plan that adds `count`, which may have been sought. Blank if no proof was asked for.

    The claim on the count is `none_fewer`, or else `at_least`, with the bound and the count in it.
    """
    if plan.proof is None:
        return ""
    if not count:
        return tr("No site was added, so there is nothing to prove.")
    of_plan = proof_sentence(inputs, plan, plan.proof)
    if least_count is None:
        return of_plan
    opening = tr("Proven under these travel times:")
    if plan.proof.pinned:
        opening = tr("Proven under these travel times, among plans that keep the pinned sites:")
    of_count = none_fewer if least_count == count else at_least.format(least_count, count)
    scope = tr("What follows is of plans that add {:,}.").format(count)
    return f"{opening} {of_count} {scope} {of_plan}"


def proof_words(kind: Objective | Aim, is_timed: bool, proof: Proof, is_money: bool = False) -> str:
    """It claims the objective alone, and nothing of what breaks its ties."""
    opening = tr("Proven under these travel times:")
    if proof.is_among_same_people:
        opening = tr("Proven under these travel times, but only among plans for the same people:")
    if proof.pinned:
        opening = tr("Proven under these travel times, among plans that keep the pinned sites:")
    if proof.pinned and proof.is_among_same_people:
        opening = tr(
            "Proven under these travel times, but only among plans that keep the pinned sites and "
            "serve the same people:"
        )
    if proof.gap_percent < ROUNDING:
        claim = _none_is_better(kind, is_money)
    elif proof.claim:
        claim = proof.claim
    elif proof.gap_percent == 100:  # it can stand for a gap from a value of 0, which has no ratio
        claim = _none_passes(kind, is_timed, is_money, proof.bound)
    else:
        gap = number(rounded(proof.gap_percent, ROUND_CEILING, 3), 3)
        rest = tr("So none is more than {}% better than this one.").format(gap)
        claim = f"{_none_passes(kind, is_timed, is_money, proof.bound)} {rest}"
    return " ".join(part for part in (opening, claim, proof.caveat, proof.omissions) if part)


def _none_is_better(kind: Objective | Aim, is_money: bool) -> str:
    if is_money:
        return tr("no plan that serves as many people costs less in all.")
    return objective_for(kind).wording().none_is_better


def _none_passes(kind: Objective | Aim, is_timed: bool, is_money: bool, bound: float) -> str:
    objective, least = objective_for(kind), rounded(bound, ROUND_FLOOR)
    if is_money:
        text = tr("no plan that serves as many people can cost less than {} in all.")
        return text.format(number(least, DIGITS))
    if objective.counts_people:
        shown = tr("{}%").format(number(rounded(bound, ROUND_CEILING), DIGITS))
    else:
        shown = trip(least, is_timed, DIGITS)
    return objective.wording().none_passes.format(bound=shown)


def rounded(value: float, direction: str, digits: int = DIGITS) -> float:
    """To the nearest, a figure could claim more than was proven."""
    return float(Context(digits, direction).create_decimal(repr(float(value))))
