"""Where people's routes to their facilities run together. A facility is best at such a place."""

from __future__ import annotations

import numpy as np

from ..runtime.jit import inner_kernel


def joining(via: np.ndarray, starting: np.ndarray) -> np.ndarray:
    """The people who reach each node by any but its busiest branch. `via` is the next node on."""
    flow, busiest = starting.astype(float), np.zeros(len(via))
    _gather(via, np.bincount(via + 1, minlength=len(via) + 1)[1:].astype(np.int32), flow, busiest)
    return np.where(flow > busiest * (1 + 1e-9), flow - busiest, 0.0)


@inner_kernel
def _gather(via: np.ndarray, waiting: np.ndarray, flow: np.ndarray, busiest: np.ndarray) -> None:
    """Pass each node's flow towards its site, once all the branches `waiting` behind it have."""
    for leaf in range(len(via)):
        node = leaf
        while waiting[node] == 0 and via[node] >= 0:
            waiting[node], onward = -1, via[node]
            flow[onward] += flow[node]
            busiest[onward] = max(busiest[onward], flow[node])
            waiting[onward] -= 1
            node = onward
