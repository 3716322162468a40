"""What has been proven of a plan, in plain words."""

from __future__ import annotations

import numpy as np

from ...algorithms import Objective
from ...algorithms.results import Facilities, Proof
from ..reading.question import Question
from ..text import number, tr
from .sentences import ROUNDING, trip


def proof_sentence(question: Question, result: Facilities, proof: Proof) -> str:
    if proof.gap_percent < ROUNDING:
        return tr("Proven: no plan is better than this one.")
    bound = trip(proof.bound, result.trips.is_timed, 5)
    if question.travel_cost is not None:
        limit = tr("cost less than {} in all").format(number(proof.bound, 6))
    elif result.objective == Objective.COVERAGE:
        limit = tr("bring more than {}% within the limit").format(number(proof.bound, 5))
    elif result.objective == Objective.USE:
        limit = tr("have a use above {}%").format(number(proof.bound, 5))
    elif result.objective == Objective.WORST:
        limit = tr("have a worst trip under {}").format(bound)
    else:
        limit = tr("have a mean trip under {}").format(bound)
    text = tr("Proven: no plan can {}, so none is more than {}% better than this one.")
    # Rounded up, or the claim would be stronger than the proof.
    gap = number(np.ceil(proof.gap_percent * 1000) / 1000, 6)
    return f"{text.format(limit, gap)} {proof.caveat}".strip()
