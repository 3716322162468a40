"""Plain simulated annealing, as in the paper: move one facility at random, accept by Metropolis.

It visits the sites patch by patch, only so that a move is costed on nearby demand alone.
"""

from __future__ import annotations

import numpy as np

from ...geometry.region import Region
from ...runtime.jit import inner_kernel, simd_kernel
from .candidates import patch_options
from .free_search import place
from .patches import SAME, Outcome, Patch, new_outcome

# Proposals for a site before the next has its turn; they share one pass over the other sites.
PROPOSALS = 8


@inner_kernel
def _cost_with(patch: Patch, others: np.ndarray, x: float, y: float) -> float:
    xs, ys, weight, blur = patch.x, patch.y, patch.weight, patch.blur
    sx, sy, cost = np.float32(x), np.float32(y), 0.0
    for i in range(len(xs)):
        square = min(others[i], (xs[i] - sx) * (xs[i] - sx) + (ys[i] - sy) * (ys[i] - sy))
        cost += weight[i] * np.sqrt(square + blur[i] * blur[i])
    return cost


@simd_kernel
def anneal_patch(
    patch: Patch,
    region: Region,
    candidates: tuple[np.ndarray, np.ndarray, np.ndarray],
    temperature: float,
    seed: int,
) -> Outcome:
    """`temperature` is in people-km. `candidates` are `patch_options`' arrays, empty if there are
    none.
    """
    np.random.seed(seed)
    outcome, count, xs, ys = new_outcome(patch), len(patch.sites), patch.x, patch.y
    if len(xs) == 0:
        return outcome
    sites = outcome.sites[SAME]
    outcome.change[SAME] = -1.0  # uphill or not, the result stands
    options = np.empty((0, 2))
    if len(candidates[0]):
        options = patch_options(patch, candidates[0], candidates[1], candidates[2])
    others = np.empty(len(xs), np.float32)
    for s in range(count):
        for i in range(len(xs)):
            others[i] = patch.cap[i] * patch.cap[i]
        for other in range(count):
            sx, sy = np.float32(sites[other, 0]), np.float32(sites[other, 1])
            for i in range(len(xs) if other != s else 0):
                others[i] = min(
                    others[i], (xs[i] - sx) * (xs[i] - sx) + (ys[i] - sy) * (ys[i] - sy)
                )
        cost = _cost_with(patch, others, sites[s, 0], sites[s, 1])
        for _ in range(PROPOSALS):
            # Steps from a hundredth of a trip to several trips suit every temperature.
            spread = cost * 5 * 0.002 ** np.random.random()
            x, y = np.random.normal(sites[s, 0], spread), np.random.normal(sites[s, 1], spread)
            place(patch, region, sites, count, x, y)
            least = np.inf
            for c in range(len(options)):
                away = (options[c, 0] - x) ** 2 + (options[c, 1] - y) ** 2
                if away < least and (options[c, 0] != sites[s, 0] or options[c, 1] != sites[s, 1]):
                    least, sites[count, 0], sites[count, 1] = away, options[c, 0], options[c, 1]
            if len(options) and least == np.inf:
                break
            moved = _cost_with(patch, others, sites[count, 0], sites[count, 1])
            if (moved - cost) * patch.people < -temperature * np.log(1 - np.random.random()):
                cost, sites[s, 0], sites[s, 1] = moved, sites[count, 0], sites[count, 1]
    return outcome
