"""Which junction a site is at, and where one must stand to stay at it when it is nudged.

The links of a junction meet in one point, so rounding decides which is nearest to a site there. On
a one-way link, or on a bridge overhead, that would change every trip to it.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from .links import RoadNetwork
from .tree import Tree

# A site this near a junction is at it: about half the width of a street.
AT_JUNCTION_KM = 0.005
# A free site keeps its trips if it is moved this far: a metre east and a metre north, and more.
NUDGE_KM = 0.0015
# Places to try beside a junction that has another close by, nearest first.
_ASIDE = np.outer(
    np.linspace(0, AT_JUNCTION_KM - NUDGE_KM, 15), np.exp(2j * np.pi * np.arange(24) / 24)
).ravel()
# Crowded junctions that are looked at together.
_BATCH = 2000


class Junctions:
    """The ends of the links that can be boarded."""

    def __init__(self, network: RoadNetwork, pool: Pool, monitor: Monitor) -> None:
        self._network, self._pool, self._monitor = network, pool, monitor
        links = np.flatnonzero(network.can_board)
        # For each node, one of its links that can be boarded, or -1.
        self.link = np.full(len(network.node_xy), -1, np.int64)
        self.link[network.head[links]] = links
        self.link[network.tail[links]] = links
        self.nodes = np.flatnonzero(self.link >= 0)
        self._tree = Tree.of(np.tile(network.node_xy[self.nodes], 2), monitor)

    def at(self, xy: np.ndarray) -> np.ndarray:
        """The nearest junction to each point, or -1 if it is at none."""
        hit = self._tree.nearest(xy, self._pool, self._monitor, reach_km=AT_JUNCTION_KM).segment
        return np.append(self.nodes, -1)[hit]

    @cached_property
    def stands(self) -> np.ndarray:
        """For each node, where a free site at it stands: on it, unless a nudge could take it to
        another junction. Then it stands a little aside, or else at the nearest that has room.
        """
        xy = self._network.node_xy.copy()
        place = xy[:, 0] + 1j * xy[:, 1]
        own, rival = self._rivals()
        apart = place[rival] - place[own]
        crowded = np.unique(own[np.abs(apart) < 2 * NUDGE_KM])
        has_room = np.ones(len(xy), bool)
        for first in range(0, len(crowded), _BATCH):
            self._monitor.check()
            nodes = crowded[first : first + _BATCH]
            pairs = np.flatnonzero(np.isin(own, nodes))
            gap = apart[pairs, None]
            to_halfway = np.abs(gap) / 2 - (_ASIDE * np.exp(-1j * np.angle(gap))).real
            starts = np.searchsorted(own[pairs], nodes)
            is_firm = np.minimum.reduceat(to_halfway, starts) >= NUDGE_KM
            aside = _ASIDE[is_firm.argmax(axis=1)]
            xy[nodes] += np.column_stack([aside.real, aside.imag])
            has_room[nodes] = is_firm.any(axis=1)
        roomy = self.nodes[has_room[self.nodes]]
        if len(roomy) and not has_room.all():
            tree = Tree.of(np.tile(xy[roomy], 2), self._monitor)
            xy[~has_room] = xy[
                roomy[tree.nearest(xy[~has_room], self._pool, self._monitor).segment]
            ]
        return xy

    def _rivals(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of near junctions, in order, but not those with a free step between them."""
        network, nodes = self._network, len(self.link)
        has_turns = network.has_turns()
        is_step = ~network.is_one_way & (network.km < 2 * NUDGE_KM)
        is_step &= ~has_turns[network.tail] & ~has_turns[network.head]
        steps = (network.tail[is_step], network.head[is_step])
        graph = coo_matrix((np.ones(len(steps[0])), steps), (nodes, nodes))
        cluster = connected_components(graph, directed=False)[1]
        ends = np.tile(network.node_xy[self.nodes], 2)
        pairs = [np.empty((2, 0), np.int64)]
        for near in self._tree.near(ends, 2 * AT_JUNCTION_KM, self._monitor):
            pair = self.nodes[np.stack(near)]
            pairs.append(pair[:, cluster[pair[0]] != cluster[pair[1]]])
        own, rival = np.hstack(pairs)
        return own, rival
