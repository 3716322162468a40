"""Improving a plan that someone is looking at, who is shown each better one.

A plan that was edited by hand mostly wants a site or two moved, and that is tried before a search.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..inputs import Search
from ..runtime.progress import Monitor
from ..solvers.instance import NEW
from .allowed import allowed_sites
from .describe import plan_of
from .gains import gain_between
from .interchange import likely_moves
from .placing import check_enough_sites, is_for_the_plane, place
from .plan import Plan
from .posing import Posed
from .rescoring import Scorer
from .solution import Solution
from .suggesting import Adviser
from .views import Score

# Moves of one site that are measured on everyone.
_MOVES = 6
# Where the search starts on the progress bar.
_MOVED = 0.1


class _Showing:
    """The `best` plan so far that keeps the rules. It is shown if it beats the one on screen."""

    def __init__(
        self, posed: Posed, on_better: Callable[[Plan, Score], None] | None, shown: Solution | None
    ) -> None:
        self._posed = posed
        self._on_better = on_better
        self._shown = shown
        self.best: Solution | None = None

    def offer(self, solution: Solution) -> None:
        if _beats(solution, self.best):
            self.best = solution
            if self._on_better and _beats(solution, self._shown):
                self._on_better(plan_of(solution, self._posed), solution.score)


def improved(
    scorer: Scorer,
    adviser: Adviser,
    posed: Posed,
    search: Search,
    on_better: Callable[[Plan, Score], None] | None,
    monitor: Monitor,
) -> Plan:
    """It is no worse than the posed plan, once the new sites of that are at allowed places."""
    workspace, instance, start = scorer.workspace, posed.instance, posed.start
    check_enough_sites(workspace, instance)
    only_moves = len(start) > 0 and posed.problem.count == 0 and not instance.close
    on_screen = scorer.as_posed(posed, monitor) if only_moves else None
    showing = _Showing(posed, on_better, on_screen)
    if only_moves and not instance.has_capacity and instance.split:
        moved = _with_sites_moved(scorer, adviser, posed, showing.offer, monitor)
        start = moved.sites.xy[moved.sites.kind == NEW]
    searching = monitor.span(_MOVED, 1)
    if len(start) and is_for_the_plane(workspace, instance):
        # The plane's own solver takes no start, but is so much quicker that it is tried first.
        afresh = place(workspace, instance, search, searching.span(0, 0.3))
        showing.offer(afresh)
        if only_moves and showing.best is afresh and _beats(afresh, on_screen):
            return plan_of(afresh, posed)
        searching = searching.span(0.3, 1)
    found = place(workspace, instance, search, searching, start=start, on_better=showing.offer)
    showing.offer(found)
    # An objective with a stand-in may not tell plans apart, and then the stand-in's plan is better.
    if showing.best is None or (found.objective.stand_in and not _beats(showing.best, found)):
        return plan_of(found, posed)
    return plan_of(showing.best, posed)


def _with_sites_moved(
    scorer: Scorer,
    adviser: Adviser,
    posed: Posed,
    offer: Callable[[Solution], None],
    monitor: Monitor,
) -> Solution:
    instance = posed.instance
    best = scorer.served_by(instance, allowed_sites(posed)[0], monitor)
    offer(best)
    if not instance.objective.needs.is_nearest:  # the moves are estimated for the nearest site
        return best
    offered = adviser.places(instance).sites
    for site, row in likely_moves(best, offered.locations, _MOVES) if len(offered) else []:
        arrival, sites = offered.select(np.array([row], np.int64)), best.sites
        if arrival.index[0] >= 0 and arrival.index[0] in sites.index[sites.kind == NEW]:
            continue
        rows = np.arange(len(sites), dtype=np.int64)
        rows[site] = len(sites)
        other = scorer.served_by(instance, sites.joined(arrival).select(rows), monitor)
        if _beats(other, best):
            best = other
            offer(best)
    return best


def _beats(solution: Solution, other: Solution | None) -> bool:
    """Plans are ordered on the demand points, but the figure that is shown must not get worse."""
    if other is None:
        return True
    if not solution.standing < other.standing:
        return False
    if solution.objective.has_own_gains:  # its value is not what comes first
        return True
    is_comparable = solution.instance.travel_cost is None and solution.left_out >= other.left_out
    return not (is_comparable and gain_between(other, solution) < -1e-9 * abs(other.value))
