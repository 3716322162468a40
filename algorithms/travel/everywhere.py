"""Sites that stand in for every place where a free one might go, so that a bound covers all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geometry.plane import WARN_ERROR
from ..geometry.region import Region, within
from ..inputs import Travel
from .graph_way import GraphStops, GraphWay
from .roads.way import RoadWay
from .straight import EARTH_KM, Globe, Spots, Straight, on_sphere
from .way import Stops, Way


@dataclass(frozen=True)
class StandIns:
    """For any free site there is one of the `stops` to which no trip is over `slack` dearer."""

    stops: Stops
    slack: float
    is_exact: bool = False

    def alike(self, sites: Any) -> Stops:
        """Other sites of the way, in a form that can be joined to these."""
        if type(self.stops) is not GraphStops:
            return sites
        spare = ((0, 0), (0, self.stops.node.shape[1] - sites.node.shape[1]))
        cost = np.pad(sites.cost, spare, constant_values=np.inf)
        return GraphStops(sites.xy, np.pad(sites.node, spare), cost, np.pad(sites.km, spare))


def stand_ins(
    way: Way, people: Any, region: Region | None, on_roads: bool, is_concave: bool, most: int
) -> StandIns | None:
    """About `most` of them, or None if the way has none. `is_concave` is said of the objective."""
    if isinstance(way, Globe):
        return _over_the_globe(most)
    if isinstance(way, Straight) and region:
        return _over_the_plane(way, region, most)
    if type(way) is RoadWay and on_roads:
        return _along_roads(way, people, is_concave, most)
    if isinstance(way, GraphWay) and type(way).direct is GraphWay.direct:
        is_grid = way.outward.nodes == len(way.outward.cells.friction) and people.node.shape[1] == 1
        return _in_blocks(way, most) if is_grid else None
    return None


def least_pace(way: Way, travel: Travel) -> float:
    """No trip costs less than this for each kilometre of the straight line in the working plane."""
    paces = [60 / travel.off_road_kmh if way.is_timed else 1.0]
    if isinstance(way, GraphWay):
        graph = way.outward
        paces += [graph.cells.friction.min(initial=np.inf)]
        paces += [(graph.cost[graph.km > 0] / graph.km[graph.km > 0]).min(initial=np.inf)]
    return float(min(paces)) / (1 + WARN_ERROR)


def _over_the_plane(way: Straight, region: Region, most: int) -> StandIns:
    corners = region.trapezoid.reshape(-1, 2)
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    side = max(float(np.sqrt(size.prod() / most)), float(size.max()) / most)
    axes = (
        first + side * (np.arange(1 + length // side) + 0.5) for first, length in zip(low, size)
    )
    xy, slack = np.stack(np.meshgrid(*axes), axis=2).reshape(-1, 2), side / np.sqrt(2)
    return StandIns(way.sites(xy[within(region, xy, slack)]), slack)


def _over_the_globe(most: int) -> StandIns:
    """No place is more than half a step from a parallel, and then half a step along it."""
    rows = max(int(np.sqrt(most * np.pi / 4)), 2)
    lonlat = [
        (360 * (k + 0.5) / count - 180, lat)
        for lat in 180 * (np.arange(rows) + 0.5) / rows - 90
        for count in [int(np.ceil(2 * rows * np.cos(np.radians(lat))))]
        for k in range(count)
    ]
    at = on_sphere(np.array(lonlat))
    return StandIns(Spots(np.zeros((len(at), 2)), at), EARTH_KM * np.pi / rows)


def _along_roads(way: RoadWay, people: Any, is_concave: bool, most: int) -> StandIns:
    """A concave objective is best at a junction, or where someone gets on (Hakimi, 1964)."""
    network = way.network
    links = np.flatnonzero(network.can_board)
    junctions = np.union1d(network.tail[links], network.tip[links])
    xy, slack = [network.node_xy[junctions], people.on_road], 0.0
    if not is_concave:
        slack = float(network.cost[links].sum()) / most
        counts = (network.cost[links] // slack).astype(np.int64)
        link = np.repeat(links, counts)
        step = np.arange(len(link), dtype=np.int64) - np.repeat(np.cumsum(counts) - counts, counts)
        offset = np.concatenate([[0], np.cumsum(network.cost + 1)])
        along = offset[network.vertex_link()] + network.along_cost
        wanted = offset[link] + slack * (step + 1)
        xy.append(np.column_stack([np.interp(wanted, along, axis) for axis in network.xy.T]))
    return StandIns(way.sites(np.unique(np.concatenate(xy), axis=0)), slack, is_concave)


def _in_blocks(way: GraphWay, most: int) -> StandIns:
    """A stop that is tied to every cell of a block is as near to anyone as the nearest of them."""
    cells = way.outward.cells
    cell = np.flatnonzero(np.isfinite(cells.friction))
    side = int(np.ceil(np.sqrt(len(cell) / most)))
    row, column = np.divmod(cell, cells.columns)
    blocks, block = np.unique(row // side * cells.columns + column // side, return_inverse=True)
    shape, tie = (len(blocks), side * side), row % side * side + column % side
    node, cost = np.zeros(shape, np.int32), np.full(shape, np.inf)
    node[block, tie], cost[block, tie] = cell, 0.0
    return StandIns(
        GraphStops(np.zeros((len(blocks), 2)), node, cost, np.zeros(shape)), 0.0, side == 1
    )
