"""Covering under the loss of any one facility: the most of min over f of Σ wᵢ [a facility other
than f is within the limit of i]. It is the choice of sites against 1-interdiction covering.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..inputs import Aim
from ..solvers.cover.backup import Backup, InReach
from ..words import tr
from .base import ObjectiveFunction, SiteGains, Wording
from .cover_in_depth import CoverInDepth, check_busy, in_reach

if TYPE_CHECKING:
    from ..travel.costs import Costs

# One more site is taken to relieve only this many of the worst losses, in finding the next worst.
_WORST_FEW = 40
# In the merit of a site, what breaks a tie counts this share of what comes before it.
_TIE = 1e-4
# Those who hang on the least of facilities are sampled this share as densely as the uncovered.
_LEAST_STAKE = 0.1


@dataclass(frozen=True)
class CoverAfterLoss(Aim):
    """The most people within the travel's limit, whichever one facility is lost.

    `busy_percent` does not steer it, and sets only the expected cover among a score's figures.
    """

    busy_percent: float = 30.0

    def __post_init__(self) -> None:
        check_busy(self.busy_percent)

    def function(self, limit: float) -> ObjectiveFunction:
        return CoveringAfterLoss(limit, aim=self, busy=self.busy_percent / 100)


class CoveringAfterLoss(CoverInDepth):
    """Ties go to smaller other losses, by the root of their squares, and then to more cover."""

    @property
    def backup(self) -> Backup:
        return Backup(loses_one=True)

    def lacks(self, reach: InReach, people: np.ndarray) -> list[float]:
        uncovered, alone = float(people @ (reach.times == 0)), reach.alone(people)
        return [uncovered + alone.max(initial=0), uncovered + np.sqrt(alone @ alone), uncovered]

    def at_stake(self, now: np.ndarray) -> np.ndarray:
        reach = in_reach(now)
        alone = reach.alone(self.people)
        share = np.append(np.maximum(alone / (alone.max(initial=0) or 1.0), _LEAST_STAKE), 0.0)
        return share[reach.only] + (reach.times == 0)

    def gains(
        self, now: np.ndarray, trips: Costs, rows: np.ndarray, scale: np.ndarray, places: int
    ) -> SiteGains:
        from scipy.sparse import csr_matrix

        reach, share = in_reach(now), 100 * self.people / self.people.sum()
        own = trips.persons()
        person, each = rows[own], (share[rows] * scale)[own] * (1 - self.loss.misses(trips.cost))
        won = np.bincount(trips.site, each * (reach.times[person] == 0), places)
        alone, has_one = reach.alone(share, 1), reach.only[person] >= 0
        pairs = reach.only[person[has_one]], trips.site[has_one]
        relief = csr_matrix((each[has_one], pairs), (len(alone), places))
        # A sample may overstate what is relieved.
        whole = np.repeat(alone, np.diff(relief.indptr))
        relief.data = np.minimum(relief.data, whole)
        few, rest = np.split(np.argsort(-alone), [_WORST_FEW])
        left = (alone[few, None] - relief[few].toarray()).max(axis=0)
        worst = np.maximum(np.maximum(left, alone[rest].max(initial=0)), won)
        gain = np.maximum(won + alone.max() - worst, 0)
        eased = np.bincount(relief.indices, relief.data * (2 * whole - relief.data), places)
        spread = np.sqrt(np.maximum(alone @ alone - eased, 0) + won**2)
        second = np.maximum(won + np.sqrt(alone @ alone) - spread, 0)
        return SiteGains(gain, gain + _TIE * (second + _TIE * won))

    def wording(self, served_share: float = 1.0) -> Wording:
        return Wording(
            answer=tr(
                "{opening}, {value} of the {everyone} people are within {limit} after the worst "
                "loss of one facility. With none lost, the average trip is {mean}."
            ),
            gain=tr("Cover after the worst loss added (% of people)"),
            none_is_better=tr(
                "no plan keeps more people within the limit after its worst single loss."
            ),
            none_passes=tr(
                "no plan can keep more than {bound} within the limit after its worst single loss."
            ),
        )
