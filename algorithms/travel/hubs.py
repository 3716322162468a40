"""Where people's routes to their facilities run together. A facility is best at such a place."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import inner_kernel
from .graph import spread
from .roads.way import RoadWay
from .surface.cell_way import CellWay
from .way import Way


class Hubs(NamedTuple):
    """`joining` people meet the busiest route to `site` at each of the places `xy`."""

    xy: np.ndarray
    site: np.ndarray
    joining: np.ndarray


def hubs_of(way: Way, people: Any, weight: np.ndarray, sites: Any) -> Hubs:
    """Where everyone goes their own way, the hubs are their homes."""
    if not isinstance(way, (RoadWay, CellWay)):
        return Hubs(people.xy, way.nearest(people, sites).site[:, 0], weight)
    graph, monitor = way.outward, way.monitor
    via = np.full(graph.nodes, -1, np.int32)
    best = spread(graph, sites.seeds(), 1, monitor, via)
    tie = (best.cost[people.node, 0] + people.cost).argmin(axis=1)
    flow = np.bincount(people.node[np.arange(len(tie)), tie], weight, graph.nodes)
    busiest = np.zeros(graph.nodes)
    _gather(
        via, np.bincount(via + 1, minlength=graph.nodes + 1)[1:].astype(np.int32), flow, busiest
    )
    node = np.flatnonzero((flow > busiest * (1 + 1e-9)) & (best.site[:, 0] >= 0))
    return Hubs(_places(way, node), best.site[node, 0], (flow - busiest)[node])


def _places(way: Any, node: np.ndarray) -> np.ndarray:
    if isinstance(way, RoadWay):
        return way.network.node_xy[node]
    cells, xy = len(way.outward.cells.friction), np.empty((len(node), 2))
    xy[node < cells] = way.ground.lattice.centres(node[node < cells])
    if (node >= cells).any():
        xy[node >= cells] = way._roads.network.node_xy[node[node >= cells] - cells]
    return xy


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
