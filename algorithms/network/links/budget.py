"""The best network within a budget of new line.

Gamma is the exchange rate between line and travel, so the search finds the gamma whose network is
as long as the budget, and then spends what is left where it helps most.
"""

from __future__ import annotations

import numpy as np

from ...inputs import Effort, Method, Search
from ...runtime.progress import Monitor
from .search import Searcher
from .state import T, Z, links_of

# Length rises about as the square root of gamma.
ELASTICITY = 0.45
QUENCH_MOVES = 60


def within_budget(
    searcher: Searcher, budget: float, gamma: float, search: Search, monitor: Monitor
) -> float:
    """Leaves the network in `searcher.best`. `gamma` is a guess; returns the one at the margin."""
    tree = links_of(searcher.best)
    totals = searcher.best.totals
    least = float(totals[T])
    is_tuned = search.method == Method.TUNED

    def settle(gamma: float, is_fresh: bool) -> float:
        low, high = 0.0, np.inf
        for _ in range(14):
            searcher.aim(gamma)
            if is_fresh:
                searcher.start()
            searcher.quench(QUENCH_MOVES)
            if 0.98 * budget <= totals[T] <= budget or high < 1.03 * low:
                break
            low, high = (gamma, high) if totals[T] <= budget else (low, gamma)
            ratio = (budget - 0.9 * least + 1e-9) / max(totals[T] - 0.9 * least, 1e-9)
            is_fresh = is_fresh and not 0.7 < ratio < 1.4
            gamma *= float(np.clip(ratio ** (1 / ELASTICITY), 0.02, 50))
            if not low < gamma < high:
                gamma = float(np.sqrt(low * high))
        return gamma

    gamma = settle(gamma, is_tuned)
    if is_tuned:
        searcher.improve(searcher.trials(search.effort) // 2, monitor.span(0.2, 0.55))
    else:
        searcher.plain(search.effort, monitor.span(0.2, 0.9))
    gamma = settle(gamma, False)
    for turn in range(1, 25):
        if totals[T] <= budget:
            break
        searcher.aim(gamma * 0.97 ** (turn * turn))
        searcher.quench(QUENCH_MOVES)
    if totals[T] > budget:
        searcher.restore(tree)
    # From here on line is nearly free, up to the budget: what saves most for its length goes first.
    for factor in (1.1, 1.3, 1.7, 2.5):
        searcher.aim(gamma * factor, budget)
        searcher.quench(QUENCH_MOVES)
    if is_tuned:
        searcher.improve(searcher.trials(search.effort) // 2, monitor.span(0.6, 0.95))
    for higher in (10 * gamma, 1e3 * gamma, 1e9 * budget / max(totals[Z], 1e-12)):
        searcher.aim(max(higher, gamma), budget)
        searcher.polish()
    if is_tuned:
        searcher.improve(searcher.trials(Effort.QUICK), monitor.span(0.95, 1))
        searcher.polish()
    return gamma
