"""A fair plan in plain words: the answer, and its price."""

from __future__ import annotations

import numpy as np

from ...algorithms.results import FairPlan, FairZones, ZoneAccess
from ..reading.ids import some_of
from ..reading.question import PlanInputs
from ..styles.fairness import SLACK
from ..text import headcount, number, tr
from .proof import proof_with_count
from .sentences import covered_within, left_out, percent, percent_beside, trip, with_new

# Plans that differ by less than this share of a trip, or of everyone, are said to be the same,
# unless that is a whole person.
SAME = 5e-5


def fair_summary(inputs: PlanInputs, result: FairPlan, seeks_count: bool) -> str:
    """The answer, and on a second line its price."""
    if result.zones and result.target_percent is not None:
        answer = _target_answer(inputs, result, result.zones, result.target_percent, seeks_count)
        price = _target_price(result, result.zones, result.target_percent)
    else:
        answer, price = _trip_answer(inputs, result), _trip_price(result)
    answer = f"{answer} {left_out(result.facilities.trips)}".strip()
    return f"{answer}\n{price}" if result.count else answer


def fair_proof(inputs: PlanInputs, result: FairPlan) -> str:
    """Blank if none was asked for."""
    return proof_with_count(
        inputs,
        result.facilities,
        result.count,
        result.least_count,
        tr("no plan adds fewer and has as little shortfall."),
        tr("a plan with as little shortfall adds at least {:,}; this one adds {:,}."),
    )


def covered_percent(access: ZoneAccess) -> np.ndarray:
    """All NaN without a limit."""
    known = access.covered_percent
    return np.full(len(access.people), np.nan) if known is None else known


def is_below(access: ZoneAccess, target: float) -> np.ndarray:
    return covered_percent(access) < target - SLACK


def _worst(zones: FairZones, access: ZoneAccess, target: float | None) -> str:
    covered = covered_percent(access)
    if np.isnan(covered).all():
        return ""
    row = int(np.nanargmin(covered))
    return tr("The worst zone, '{}', has {}.").format(
        zones.names[row], percent_beside(covered[row], target)
    )


def _target_answer(
    inputs: PlanInputs, result: FairPlan, zones: FairZones, target: float, seeks_count: bool
) -> str:
    plan, below = result.facilities, is_below(zones.after, target)
    limit = trip(inputs.travel.limit, plan.trips.is_timed, 6)
    lived_in, unable = int((zones.after.people > 0).sum()), below & zones.cannot_reach
    text = tr("{opening}, every zone has at least {target:g}% of its people within {limit}.")
    if below.any():
        text = tr(
            "{opening}, {met:,} of the {zones:,} [zone|zones] [met:has|have] at least {target:g}% "
            "of [met:its|their] people within {limit}."
        )
    met = lived_in - int(below.sum())
    parts = [
        text.format(opening=with_new(plan), target=target, limit=limit, met=met, zones=lived_in)
    ]
    if seeks_count:
        none = tr("No further site would help.") if below.any() else tr("No more are needed.")
        parts.append(tr("That is the fewest found.") if result.count else none)
    if (short := below & ~unable).any():
        parts.append(tr("Still below it: {zones}.").format(zones=_named(zones, short)))
    if unable.any():
        text = tr("No number of facilities would do for {zones}.")
        parts.append(text.format(zones=_named(zones, unable)))
    parts.append(_worst(zones, zones.after, target))
    parts.append(
        tr("In all, {} of the {} people are within the limit.").format(
            percent(plan.trips.covered, plan.total_population), headcount(plan.total_population)
        )
    )
    return " ".join(part for part in parts if part)


def _named(zones: FairZones, rows: np.ndarray) -> str:
    """The worst first."""
    order = np.argsort(covered_percent(zones.after), kind="stable")
    return some_of(zones.names[k] for k in order[rows[order]])


def _target_price(result: FairPlan, zones: FairZones, target: float) -> str:
    total, plain = result.facilities.total_population, result.plain.covered or 0.0
    lost = plain - (result.facilities.trips.covered or 0.0)
    price = tr("Fairness costs no coverage.")
    if lost > min(SAME * total, 0.5):
        price = tr("Fairness costs {} [point|points] of coverage, or {} [person|people].").format(
            number(100 * lost / total, 2), headcount(lost)
        )
    other = tr("The plain best plan of this size covers {}, with {:,} of the zones below target.")
    other = other.format(percent(plain, total), int(is_below(zones.plain, target).sum()))
    covered = covered_percent(zones.plain)
    if is_below(zones.plain, target).any():
        row = int(np.nanargmin(covered))
        other += " " + tr("It leaves '{}' at {}.").format(
            zones.names[row], percent_beside(covered[row], target)
        )
    return f"{price} {other}"


def _trip_answer(inputs: PlanInputs, result: FairPlan) -> str:
    plan, is_timed = result.facilities, result.facilities.trips.is_timed
    text = tr(
        "{opening}, the equivalent trip of the {} people is {}. It is an average in which long "
        "trips count more; the mean is {}."
    ).format(
        headcount(plan.total_population - plan.trips.unreached),
        trip(result.equivalent_trip, is_timed),
        trip(plan.trips.mean, is_timed),
        opening=with_new(plan),
    )
    if result.zones and inputs.travel.limit is not None:
        text += " " + covered_within(
            percent(plan.trips.covered, plan.total_population),
            trip(inputs.travel.limit, is_timed, 6),
        )
        text += " " + _worst(result.zones, result.zones.after, None)
    return text.strip()


def _trip_price(result: FairPlan) -> str:
    own, plain = result.facilities.trips, result.plain
    is_timed = own.is_timed
    price = tr("Fairness adds nothing to the mean trip.")
    if own.mean > plain.mean * (1 + SAME):
        price = tr("Fairness adds {} to the mean trip.").format(
            trip(own.mean - plain.mean, is_timed, 2)
        )
    other = tr(
        "The plain best plan of this size has an equivalent trip of {}, and a longest trip of {} "
        "against this plan's {}."
    ).format(
        trip(result.plain_equivalent_trip, is_timed),
        trip(plain.longest, is_timed, 3),
        trip(own.longest, is_timed, 3),
    )
    return f"{price} {other}"
