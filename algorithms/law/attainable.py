"""Whether the mean trip that the 2/3 law promises can be had, by building a layout that tries.

The law takes every place to have a facility at the density that its own people call for. With too
few facilities whole regions share one, and no layout comes near the promise.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.circles import hilbert_order
from ..population.demand import Demand
from ..runtime.progress import Monitor

# Enough samples that a site cannot gain much by sitting on one of them.
SAMPLES_PER_SITE, FEWEST_SAMPLES, MOST_SAMPLES = 40, 4000, 100_000
# Beyond this the samples run short, and facilities are hardly too few.
MOST_SITES = 10_000
# Rounds of Cooper's alternation; the last ones gain under a percent.
ROUNDS = 20
# Weiszfeld's steps are short, and may safely be stretched by less than 2.
OVERSHOOT = 1.8


def trial_layout(people: Demand, ideal: Demand, count: int, monitor: Monitor) -> np.ndarray:
    """Sites spread as `ideal` says, and then moved to their people's medians."""
    draws = int(np.clip(SAMPLES_PER_SITE * count, FEWEST_SAMPLES, MOST_SAMPLES))
    parts = ideal.samples(np.sqrt(ideal.area * ideal.total / (draws * ideal.people)))
    order = hilbert_order(parts.xy)
    running = np.cumsum(parts.people[order])

    def evenly(size: int) -> np.ndarray:
        return order[
            np.searchsorted(running, (np.arange(size, dtype=float) + 0.5) / size * running[-1])
        ]

    drawn, sites = evenly(draws), parts.xy[evenly(count)]
    xy, weight = parts.xy[drawn], (people.people / ideal.people)[parts.piece[drawn]]
    # People are spread round their sample, so even one that a site stands on has a trip.
    spread = 2 * parts.variance[drawn]
    for _ in range(ROUNDS):
        monitor.check()
        distance, nearest = cKDTree(sites).query(xy)
        distance = np.sqrt(distance**2 + spread)
        pull = weight / np.maximum(distance, 1e-9)
        total = np.maximum(np.bincount(nearest, pull, count), 1e-300)
        for axis, away in enumerate((xy - sites[nearest]).T):
            sites[:, axis] += OVERSHOOT * np.bincount(nearest, pull * away, count) / total
    return sites
