"""Maximum expected covering (Daskin, 1983): the most of Σ wᵢ (1 − busy^kᵢ), where kᵢ facilities are
within the limit of i, and each is busy for that share of the time whatever the others do.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..inputs import Aim
from ..solvers.cover.backup import Backup, InReach
from ..words import tr
from .base import ObjectiveFunction, SiteGains, Wording
from .cover_in_depth import TIMES, CoverInDepth, check_busy

if TYPE_CHECKING:
    from ..travel.costs import Costs


@dataclass(frozen=True)
class ExpectedCover(Aim):
    """The most people who find a facility within the travel's limit free."""

    busy_percent: float = 30.0

    def __post_init__(self) -> None:
        check_busy(self.busy_percent)

    def function(self, limit: float) -> ObjectiveFunction:
        return ExpectedCovering(limit, aim=self, busy=self.busy_percent / 100)


class ExpectedCovering(CoverInDepth):
    """If facilities are always busy, plans are in the order that they have when nearly always."""

    @property
    def backup(self) -> Backup:
        return Backup(fading=self.busy)

    def lacks(self, reach: InReach, people: np.ndarray) -> list[float]:
        if self.busy == 1:
            return [-float(people @ reach.times)]
        return [float(people @ self.busy**reach.times)]

    def at_stake(self, now: np.ndarray) -> np.ndarray:
        return self.busy ** now[:, TIMES]

    def gains(
        self, now: np.ndarray, trips: Costs, rows: np.ndarray, scale: np.ndarray, places: int
    ) -> SiteGains:
        each = 100 * (self.people * self.at_stake(now))[rows] * scale / self.people.sum()
        is_near = 1 - self.loss.misses(trips.cost)
        merit = np.bincount(trips.site, each[trips.persons()] * is_near, places).astype(float)
        return SiteGains((1 - self.busy) * merit, merit)

    def wording(self, served_share: float = 1.0) -> Wording:
        return Wording(
            answer=tr(
                "{opening}, {value} of the {everyone} people can expect a facility within {limit} "
                "to be free, and the average trip is {mean}."
            ),
            gain=tr("Expected cover added (% of people)"),
            none_is_better=tr("with facilities as busy, no plan has a higher expected cover."),
            none_passes=tr(
                "with facilities as busy, no plan can have an expected cover above {bound}."
            ),
        )
