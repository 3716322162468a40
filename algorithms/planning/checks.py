"""Which questions can be asked. This imports no numba, so that a dialog can call it."""

from __future__ import annotations

import math

from ..errors import InputError
from ..inputs import Method, Objective, Travel
from ..words import tr


def check_question(
    *,
    objective: Objective,
    has_limit: bool,
    has_capacity: bool,
    split: bool,
    prove: bool,
    method: Method,
    is_straight: bool,
    has_travel_cost: bool = False,
    target_percent: float = 100.0,
) -> None:
    """Every objective goes with every capacity, `split` and `prove`. The rest is checked here."""
    if objective in (Objective.COVERAGE, Objective.USE) and not has_limit:
        raise InputError(
            tr(
                "This OBJECTIVE needs a trip limit: give WITHIN_MINUTES for timed travel, or "
                "WITHIN_KM."
            )
        )
    if not 0 < target_percent <= 100:
        raise InputError(tr("TARGET_PERCENT must be above 0, and 100 at most."))
    if target_percent < 100 and objective != Objective.WORST:
        raise InputError(
            tr(
                "TARGET_PERCENT goes only with the OBJECTIVE of the shortest worst trip; choose "
                "that, or leave it at 100."
            )
        )
    if has_travel_cost and objective != Objective.MEAN:
        raise travel_cost_error()
    is_papers = is_straight and objective == Objective.MEAN and split and not has_travel_cost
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


def check_travel(travel: Travel) -> None:
    if travel.matrix and (travel.roads or travel.friction or travel.barriers):
        raise InputError(tr("MATRIX replaces ROADS, FRICTION and BARRIERS; give one or the other."))
    names = ["WITHIN_KM", "WITHIN_MINUTES"]
    if (travel.within_km if travel.is_timed else travel.within_minutes) is not None:
        raise InputError(
            tr("{} does not fit the unit of these trips; give {} in its place.").format(
                *(names if travel.is_timed else names[::-1])
            )
        )
    if travel.limit is not None and not 0 < travel.limit < math.inf:
        raise InputError(
            tr("{} must be above zero; leave it blank for no limit.").format(names[travel.is_timed])
        )
