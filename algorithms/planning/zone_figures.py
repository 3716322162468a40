"""What a fair plan does for each zone, and what the log must say of the zones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..inputs import Shapes
from ..results import FairPlan, FairZones, ZoneAccess
from ..runtime.progress import Monitor
from ..service.losses import Uncovered
from ..solvers.cover.quotas import MET_WITHIN
from ..words import tr
from .grounds import checked_priority
from .posing import Posed
from .solution import Solution

# A warning names this many zones, and counts the rest.
MOST_NAMED = 12


class ZoneFigures:
    """`priority` is None if all the zones have none."""

    def __init__(
        self,
        posed: Posed,
        zones: Shapes,
        names: Sequence[str | None] | None,
        priority: np.ndarray | None,
        target: float | None,
        monitor: Monitor,
    ) -> None:
        self._grounds = posed.grounds
        self._limit = posed.grounds.workspace.travel.limit
        self._target = target
        self._monitor = monitor
        self._names = _names(zones, names, monitor)
        given = checked_priority(priority, len(zones.wkb), monitor)
        self.priority = None if (given == 1).all() else given
        self._zoning = zoning = posed.grounds.workspace.zoning(zones)
        if not zoning.people.any():
            text = tr("Nobody lives in the zones of '{}'; check their CRS, and the study area.")
            raise InputError(text.format(zones.name))
        if (is_empty := zoning.people == 0).any():
            text = tr("Nobody lives in these zones, which so have no figures and no target: {}.")
            monitor.warn(text.format(self._listed(np.flatnonzero(is_empty))))

    def added_to(
        self, result: FairPlan, before: Solution | None, plain: Solution, fair: Solution
    ) -> FairPlan:
        after, most = self._access(fair), self._most_percent()
        percent = after.covered_percent
        cannot_reach = np.zeros(len(self._names), bool)
        if percent is not None and most is not None:
            # Free sites are tried beside the homes, and a search may have found a better place.
            most = np.maximum(most, percent)
            result = replace(result, worst_zone_percent=float(np.nanmin(percent)))
            if (target := self._target) is not None:
                cannot_reach = most < target - MET_WITHIN
                is_short = percent < target - MET_WITHIN
                result = replace(result, shortfall=float((target - percent[is_short]).sum()))
                self._warn_of_target(target, percent, most, cannot_reach, is_short & ~cannot_reach)
        today = self._access(before) if before else None
        zones = FairZones(
            self._names, self.priority, today, self._access(plain), after, most, cannot_reach
        )
        return replace(result, zones=zones)

    def _access(self, solution: Solution) -> ZoneAccess:
        return self._zoning.access(solution.served, self._limit)

    def _most_percent(self) -> np.ndarray | None:
        if self._limit is None:
            return None
        is_covered = 1 - Uncovered(self._limit).misses(self._grounds.least_trips())
        people = self._zoning.people
        return 100 * (self._zoning.residents @ is_covered) / np.where(people > 0, people, np.nan)

    def _warn_of_target(
        self,
        target: float,
        percent: np.ndarray,
        most: np.ndarray,
        cannot_reach: np.ndarray,
        is_short: np.ndarray,
    ) -> None:
        if cannot_reach.any():
            text = tr(
                "These zones cannot reach {:g}% even with a facility at every allowed place; the "
                "most that each could have is given: {}."
            )
            self._monitor.warn(text.format(target, self._worst_first(cannot_reach, most)))
        if is_short.any():
            text = tr(
                "These zones stay below {:g}%: {}. More facilities would bring them to it; raise "
                "COUNT, or leave it blank for the fewest that do."
            )
            self._monitor.warn(text.format(target, self._worst_first(is_short, percent)))

    def _worst_first(self, which: np.ndarray, percent: np.ndarray) -> str:
        rows = np.flatnonzero(which)
        return self._listed(rows[np.argsort(percent[rows], kind="stable")], percent)

    def _listed(self, rows: np.ndarray, percent: np.ndarray | None = None) -> str:
        names = [f"'{self._names[row]}'" for row in rows[:MOST_NAMED]]
        if percent is not None:
            # Rounded up, a figure could seem to meet the target.
            shown = np.floor(10 * percent[rows] + MET_WITHIN) / 10
            names = [tr("{} ({:g}%)").format(name, own) for name, own in zip(names, shown)]
        if len(rows) > MOST_NAMED:
            return tr("{} and {:,} more").format(", ".join(names), len(rows) - MOST_NAMED)
        return ", ".join(names)


def _names(zones: Shapes, given: Sequence[str | None] | None, monitor: Monitor) -> list[str]:
    count = len(zones.wkb)
    names = [None] * count if given is None else list(given)
    if len(names) != count:
        text = tr(
            "Each zone needs a name: there [0:is|are] {:,} [zone|zones] and {:,} [value|values]."
        )
        raise InputError(text.format(count, len(names)))
    # A data frame's missing text is NaN.
    texts = ["" if name is None or name != name else str(name).strip() for name in names]
    ids = range(1, count + 1) if zones.ids is None else zones.ids
    numbered = [tr("Feature {}").format(key) for key in ids]
    if given is not None and "" in texts:
        text = tr(
            "Zones of '{}' without a name: {:,}. [It is|They are] called by number, such as '{}'; "
            "to name [1:it|them], fill in [1:its name|their names] or choose another NAME_FIELD."
        )
        monitor.warn(text.format(zones.name, texts.count(""), numbered[texts.index("")]))
    return [text or number for text, number in zip(texts, numbered)]
