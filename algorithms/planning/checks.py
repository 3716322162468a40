"""Which problems can be posed. This imports no numba, so that a dialog can call it."""

from __future__ import annotations

import math

import numpy as np

from .. import limits
from ..errors import InputError
from ..inputs import Aim, Method, Objective, Points, Risk, Search, Travel
from ..objectives import objective_for
from ..objectives.cover_in_depth import check_busy
from ..objectives.equivalent_trip import check_aversion
from ..words import tr
from .plan import Plan, Status
from .problem import Problem


def check_problem(problem: Problem, plan: Plan, travel: Travel, search: Search) -> None:
    """All that can be told before the people are read."""
    if problem.keep is not None and len(problem.keep) != len(plan):
        raise InputError(tr("Say of each site of '{}' whether it is kept.").format(plan.title))
    if problem.close:
        _check_closing(problem, plan)
    if problem.count is None:
        _check_money(problem, len(plan) > 0)
    elif not problem.close:
        check_count(problem.count, len(plan) > 0)
    own = (problem.capacity, plan.capacity, problem.candidate_capacities)
    has_capacity = any(capacity is not None for capacity in own)
    limits.check_facilities(problem.count or 0)
    if has_capacity:
        limits.check_capacity_facilities((problem.count or 0) + len(plan))
    if problem.capacity is not None and not 0 < problem.capacity < math.inf:
        raise InputError(tr("CAPACITY must be above zero; leave it blank for no limit."))
    is_general = objective_for(problem.objective).takes_capacity
    if not is_general and (has_capacity or not problem.split):
        raise InputError(
            tr("This objective takes no capacities and no whole features; leave those out.")
        )
    if not is_general and (problem.close or problem.count is None):
        raise InputError(tr("This objective closes nothing and has no budget; give a COUNT alone."))
    check_question(
        objective=problem.objective,
        has_limit=(travel.within_km, travel.within_minutes) != (None, None),
        split=problem.split,
        method=search.method,
        is_straight=travel.is_straight,
        has_travel_cost=problem.travel_cost is not None,
        target_percent=problem.target_percent,
    )


def check_count(count: int, has_sites: bool) -> None:
    if count < 0:
        raise InputError(tr("COUNT must be zero or more."))
    if not (count or has_sites):
        raise has_no_sites()


def check_prices(budget: float | None, travel_cost: float | None) -> None:
    if budget is None and travel_cost is None:
        raise InputError(tr("Give a budget (BUDGET), a cost of travel (TRAVEL_COST), or both."))
    for name, value in (("BUDGET", budget), ("TRAVEL_COST", travel_cost)):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(tr("{} must be a finite number, zero or more.").format(name))


def check_targets(
    km: float | None,
    minutes: float | None,
    percent: float | None,
    *,
    is_timed: bool,
    has_limit: bool,
) -> None:
    """Those of How Many Facilities: a mean trip in either unit, or a share within the limit."""
    names = ("TARGET_MEAN_KM", "TARGET_MEAN_MINUTES", "TARGET_PERCENT")
    given = {name: value for name, value in zip(names, (km, minutes, percent)) if value is not None}
    if len(given) > 1:
        *others, last = given
        raise InputError(tr("Give one target, not {} and {}.").format(", ".join(others), last))
    for name, value in given.items():
        if not value > 0:
            raise InputError(
                tr("{} must be above zero; leave it blank for the curve alone.").format(name)
            )
        if percent is None and name != names[is_timed]:
            raise InputError(
                tr("{} does not fit the unit of these trips; give {} in its place.").format(
                    name, names[is_timed]
                )
            )
    if percent is not None:
        _check_percent(percent)
        if not has_limit:
            raise InputError(
                tr("TARGET_PERCENT needs a trip limit; give WITHIN_KM or WITHIN_MINUTES.")
            )


def _check_percent(percent: float) -> None:
    if not 0 < percent <= 100:
        raise InputError(tr("TARGET_PERCENT must be above 0, and 100 at most."))


def check_fairness(
    *,
    has_count: bool,
    has_zones: bool,
    has_limit: bool,
    has_priority: bool,
    target_percent: float | None,
    aversion: float,
) -> None:
    check_aversion(aversion)
    if has_priority and not has_zones:
        raise InputError(tr("PRIORITY_FIELD is a field of the zones; give ZONES."))
    if target_percent is None:
        if not has_count:
            raise InputError(
                tr("Give a COUNT, or a ZONE_TARGET_PERCENT to find the fewest that meet it.")
            )
    elif not 0 < target_percent <= 100:
        raise InputError(
            tr("ZONE_TARGET_PERCENT must be above 0, and 100 at most; leave it blank for none.")
        )
    elif not has_zones:
        raise InputError(tr("ZONE_TARGET_PERCENT is a target for each zone; give ZONES."))
    elif not has_limit:
        raise InputError(
            tr("ZONE_TARGET_PERCENT needs a trip limit; give WITHIN_KM or WITHIN_MINUTES.")
        )


def check_resilience(
    *,
    has_count: bool,
    has_limit: bool,
    busy_percent: float,
    target_percent: float | None,
    risk: Risk = Risk.BUSY,
) -> None:
    check_busy(busy_percent)
    if risk not in list(Risk):
        raise InputError(tr("RISK must be 0, for busy facilities, or 1, for the loss of any one."))
    if not has_limit:
        raise InputError(
            tr("Cover needs a trip limit: give WITHIN_MINUTES for timed travel, or WITHIN_KM.")
        )
    if target_percent is not None:
        _check_percent(target_percent)
    elif not has_count:
        raise InputError(tr("Give a COUNT, or a TARGET_PERCENT to find the fewest that meet it."))


def check_has_map(has_map: bool) -> None:
    """For a map of access."""
    if not has_map:
        raise InputError(
            tr(
                "A table of trips (MATRIX) has no map; give ROADS, FRICTION or neither, or score "
                "the facilities with Optimal Facilities."
            )
        )


def needs_candidates() -> InputError:
    return InputError(
        tr("A table of trips (MATRIX) has trips only to its own sites; give them as CANDIDATES.")
    )


def has_no_sites() -> InputError:
    return InputError(
        tr("COUNT must be at least 1, since there are no existing facilities to score.")
    )


def _check_closing(problem: Problem, plan: Plan) -> None:
    may_close = plan.status == Status.EXISTING
    if problem.keep is not None:
        may_close &= ~np.asarray(problem.keep, bool)
    if min(problem.close, problem.count or 0) < 0:
        raise InputError(tr("CLOSE and COUNT must be zero or more."))
    if problem.close > may_close.sum():
        text = tr("CLOSE is {:,} but only {:,} [facility|facilities] of '{}' may close; lower it.")
        raise InputError(text.format(problem.close, may_close.sum(), plan.title))
    if problem.close == len(plan) and not problem.count:
        raise InputError(tr("That would leave no facility open; lower CLOSE or raise COUNT."))


def _check_money(problem: Problem, has_sites: bool) -> None:
    candidates, budget = problem.candidates, problem.budget
    check_prices(budget, problem.travel_cost)
    if not isinstance(candidates, Points):
        raise InputError(tr("Money can choose only among CANDIDATES that are points."))
    costs = np.asarray(problem.candidate_costs, float)
    is_whole = costs.shape == (len(candidates.xy),) and costs.size and np.isfinite(costs).all()
    if not is_whole or costs.min() < 0:
        text = tr("Each site of '{}' needs a cost of zero or more.")
        raise InputError(text.format(candidates.name))
    if budget is not None and budget < costs.min() and not has_sites:
        text = tr("BUDGET is {:,.10g} but the cheapest site costs {:,.10g}; raise it.")
        raise InputError(text.format(budget, costs.min()))


def check_question(
    *,
    objective: Objective | Aim,
    has_limit: bool,
    split: bool,
    method: Method,
    is_straight: bool,
    has_travel_cost: bool = False,
    target_percent: float = 100.0,
) -> None:
    """Every member of `Objective` goes with capacities, whole features and proofs."""
    function = objective_for(objective)
    if function.needs_limit and not has_limit:
        raise InputError(
            tr(
                "This OBJECTIVE needs a trip limit: give WITHIN_MINUTES for timed travel, or "
                "WITHIN_KM."
            )
        )
    _check_percent(target_percent)
    if target_percent < 100 and not function.takes_share:
        raise InputError(
            tr(
                "TARGET_PERCENT goes only with the OBJECTIVE of the shortest worst trip; choose "
                "that, or leave it at 100."
            )
        )
    if has_travel_cost and not function.takes_travel_cost:
        raise travel_cost_error()
    is_papers = is_straight and function.is_mean_trip and split and not has_travel_cost
    if method == Method.PLAIN_ANNEALING and not is_papers:
        raise annealing_error()


def travel_cost_error() -> InputError:
    return InputError(
        tr(
            "TRAVEL_COST prices the mean trip, so it goes with no other OBJECTIVE; give a BUDGET "
            "in its place."
        )
    )


def annealing_error() -> InputError:
    return InputError(
        tr(
            "METHOD is plain annealing, which only places new facilities for the mean trip in "
            "straight lines on a flat map; choose the tuned search."
        )
    )
