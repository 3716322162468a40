"""Maximal covering (Church and ReVelle, 1974): the most of Σ wᵢ [dᵢ ≤ limit]."""

from __future__ import annotations

from ..inputs import Objective
from ..results import Trips
from ..service.losses import Loss, Uncovered
from ..words import tr
from .base import Wording
from .people_served import PeopleServed


class MaximalCovering(PeopleServed):
    member = Objective.COVERAGE

    @property
    def loss(self) -> Loss:
        return Uncovered(self.limit)

    def reported(self, trips: Trips, everyone: float) -> float:
        return 100 * (trips.covered or 0.0) / everyone

    def wording(self, served_share: float = 1.0) -> Wording:
        return Wording(
            answer=tr(
                "{opening}, {covered} of the {everyone} people are served within {limit}, and the "
                "average trip is {mean}."
            ),
            gain=tr("Coverage added (% of people)"),
            none_is_better=tr("no plan brings more people within the limit."),
            none_passes=tr("no plan can bring more than {bound} within the limit."),
            when_full=tr(
                "To cover the most people, a full facility takes first those who have no other "
                "with room within the limit, even if others live nearer to it."
            ),
        )
