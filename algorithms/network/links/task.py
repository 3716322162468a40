"""What the search is given. It knows nothing of maps, roads or kilometres.

Lengths are in units of the mean distance between nearest neighbours. Nodes are the facilities, and
any junctions: points on existing lines where a new link may end.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

NO_LINKS = np.empty((0, 2), np.int64)


@dataclass(frozen=True)
class Rides:
    """Journeys along existing lines between pairs of nodes, by way of no other node."""

    ends: np.ndarray
    length: np.ndarray


NO_RIDES = Rides(NO_LINKS, np.empty(0))


@dataclass(frozen=True)
class Task:
    """Nodes in Hilbert order, with weights that add up to 1.

    `length` is that of each possible link, or infinity; without it links are straight between `xy`.
    `build` is what each adds to T, if not its length. Without `traffic`, whose rows add up to the
    weights, a pair's traffic is the product of its weights. `existing` links are among the possible
    ones, and free. `tree` is the cheapest way to join the facilities, given all that exists.
    `stretches` are the lines that the `rides` follow, with their forks numbered after the nodes.
    """

    xy: np.ndarray
    weight: np.ndarray
    delta: float
    is_junction: np.ndarray
    existing: np.ndarray
    tree: np.ndarray
    length: np.ndarray | None = None
    build: np.ndarray | None = None
    traffic: np.ndarray | None = None
    rides: Rides = NO_RIDES
    stretches: np.ndarray = field(default_factory=lambda: NO_LINKS)

    def nearest(self, nodes: np.ndarray, count: int) -> np.ndarray:
        """For each of `nodes`, itself and then those that are cheapest to link it to."""
        if self.length is None:
            found = self._index.query(self.xy[nodes], count)[1]
        else:
            found = [np.argsort(self.length[node], kind="stable")[:count].copy() for node in nodes]
        return np.array(found, np.int64).reshape(len(nodes), count)

    @cached_property
    def _index(self) -> cKDTree:
        return cKDTree(self.xy)


def legs_of(junction_ends: np.ndarray, is_new: np.ndarray | bool) -> np.ndarray:
    """The legs that links count for, given how many of their two ends are junctions.

    A stretch of existing line has half a leg for each facility at its ends, so that passing a
    junction is free. A new link that ends at one has the other half.
    """
    return 1 + junction_ends * np.where(is_new, 0.5, -0.5)
