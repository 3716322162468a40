"""Maximal attendance (Holmes, Williams and Brown, 1972).

The most of Σ wᵢ max(1 − dᵢ / limit, 0).
"""

from __future__ import annotations

from ..inputs import Objective
from ..results import Trips
from ..service.losses import LinearDecay, Loss
from ..words import tr
from .base import Wording
from .people_served import PeopleServed


class MaximalAttendance(PeopleServed):
    member = Objective.USE

    @property
    def loss(self) -> Loss:
        return LinearDecay(self.limit)

    def reported(self, trips: Trips, everyone: float) -> float:
        return 100 * (trips.use or 0.0) / everyone

    def wording(self, served_share: float = 1.0) -> Wording:
        return Wording(
            answer=tr(
                "{opening}, use is {use} of what it would be if all {everyone} people lived next "
                "to one, and the average trip is {mean}."
            ),
            gain=tr("Use added (% of people)"),
            none_is_better=tr("no plan has more use."),
            none_passes=tr("no plan can have a use above {bound}."),
        )
