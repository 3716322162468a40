"""Trips over the cells of a friction surface, and along any roads that lie on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...geometry.lattice import Lattice
from ...geometry.region import Region
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...words import tr
from ..coarse import CoarseModel
from ..graph import CellGrid, Graph
from ..graph_model import GraphLocations, GraphModel
from ..model import DominatingSet, LinksUsed, TripGrid
from ..roads.links import RoadNetwork
from ..roads.model import RoadModel
from ..slopes import BEST_DESCENT, slope_factor
from .detours import without_halts
from .drawn_roads import warn_if_drawn
from .ground import Terrain
from .moves import seam_arcs
from .ramps import with_ramps

# Cells whose centres are held in memory together.
_CELLS_AT_ONCE = 500_000
# Blocks of fewer cells a side than this save less time than it takes to make them.
_LEAST_BLOCK = 3
# A block's corner must be this much faster than its middle to stand for it: a road, and not noise.
_CORNER_HANDICAP = 1.0
# Tails, heads, costs and km.
Arcs = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
_NO_ARCS = (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class CellLocations(GraphLocations):
    """Connector 0 is to the place's cell. `moved_km` is how far that is from impassable ground."""

    moved_km: np.ndarray


class CellModel(GraphModel):
    is_timed = True
    can_coarsen = True

    def __init__(
        self, ground: Terrain, pool: Pool, monitor: Monitor, nodes: int = 0, arcs: Arcs = _NO_ARCS
    ) -> None:
        """Further `nodes` are numbered after the cells."""
        cells = ground.cells
        seam = seam_arcs(cells) if ground.lattice.wraps else _NO_ARCS
        tail, head, cost, km = map(np.concatenate, zip(arcs, seam))
        super().__init__(
            Graph.of(len(cells.friction) + nodes, tail, head, cost, km, cells), pool, monitor
        )
        self.ground = ground
        self.grain_km = float(ground.cell_km.max())
        self._coarse: tuple[tuple[int, bytes], CoarseModel] | None = None

    def people(self, xy: np.ndarray) -> CellLocations:
        cell, moved_km = self.ground.footing(xy)
        node, cost = np.maximum(cell, 0).astype(np.int32), np.where(cell < 0, np.inf, 0.0)
        return CellLocations(xy, node[:, None], cost[:, None], np.zeros((len(xy), 1)), moved_km)

    def sites(self, xy: np.ndarray) -> CellLocations:
        return self.people(xy)

    def own_grid(self, sites: Any, inside_of: Callable[[Lattice], np.ndarray]) -> TripGrid:
        ground = self.ground
        inside = inside_of(ground.lattice)
        if not inside.any():
            raise ground.elsewhere_error()
        rows, columns = (np.flatnonzero(inside.any(axis=axis)).tolist() for axis in (1, 0))
        window = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        inside, lattice = inside[window], ground.lattice.window(*window)
        cost = self.from_cells(sites)
        values = cost[window].astype(np.float32)
        values[~inside | np.isinf(ground.cells.friction.reshape(cost.shape)[window])] = np.nan
        cut_off = np.flatnonzero(np.isinf(values)) if ground.barriers else np.empty(0, np.int64)
        for first in range(0, len(cut_off), _CELLS_AT_ONCE):
            some = cut_off[first : first + _CELLS_AT_ONCE]
            xy = lattice.centres(some)
            is_in_barrier = (ground.ashore(xy) != xy).any(axis=1)
            values.flat[some[is_in_barrier]] = np.nan
        return TripGrid(lattice, values, inside)

    def least_pace(self) -> float:
        """A gentle descent is quicker than the flat."""
        is_sloped = len(self.outward.cells.relief.metres) > 0
        return super().least_pace() / (float(slope_factor(-BEST_DESCENT)) if is_sloped else 1.0)

    def finest_tile_km(self) -> float:
        """Narrower ones would show the cells' steps."""
        return self.grain_km

    def from_cells(self, sites: Any) -> np.ndarray:
        """The trip from each cell to its nearest site, as a grid that must not be changed."""
        cells = len(self.ground.cells.friction)
        return self._search_from(sites).cost[:cells, 0].reshape(self.ground.lattice.shape)

    def snap(self, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        cell = self.ground.footing(xy, np.inf).cell
        return np.where(cell[:, None] < 0, xy, self.ground.lattice.centres(np.maximum(cell, 0)))

    def places(self, nodes: np.ndarray) -> np.ndarray:
        return self.ground.lattice.centres(nodes)

    def dominating_set(
        self, people: Any, region: Region | None, is_concave: bool, most: int
    ) -> DominatingSet | None:
        """A site connected to every cell of a block is as near to anyone as the nearest of them."""
        cells = self.outward.cells
        if self.outward.nodes > len(cells.friction):  # a site beside a road connects to that too
            return None
        cell = np.flatnonzero(np.isfinite(cells.friction))
        side = int(np.ceil(np.sqrt(len(cell) / most)))
        row, column = np.divmod(cell, cells.columns)
        blocks, block = np.unique(row // side * cells.columns + column // side, return_inverse=True)
        shape, connector = (len(blocks), side * side), row % side * side + column % side
        node, cost = np.zeros(shape, np.int32), np.full(shape, np.inf)
        node[block, connector], cost[block, connector] = cell, 0.0
        return DominatingSet(
            GraphLocations(np.zeros((len(blocks), 2)), node, cost, np.zeros(shape)), 0.0, side == 1
        )

    def coarsened(self, nodes: int, kept: Any) -> CoarseModel | None:
        """The fastest cell of each block stands for it, so that roads stay fast."""
        cells = self.outward.cells
        side = int(np.ceil(np.sqrt(np.count_nonzero(np.isfinite(cells.friction)) / nodes)))
        # Roads may be one-way, so all their nodes are kept.
        roads = np.arange(len(cells.friction), self.outward.nodes, dtype=np.int64)
        if side < _LEAST_BLOCK or _LEAST_BLOCK * (len(roads) + len(kept)) > self.outward.nodes:
            return None
        own = kept.node[np.isfinite(kept.cost)]
        key = (side, own.tobytes())
        if self._coarse is None or self._coarse[0] != key:
            terminals = np.unique(np.concatenate([_fastest_in_blocks(cells, side), roads, own]))
            self._coarse = key, CoarseModel(self, terminals, np.isfinite(cells.friction))
        return self._coarse[1]

    def trace(self, site: Any, nodes: np.ndarray, person: Any) -> np.ndarray:
        # A location stands for its cell, unless the short cut might cross a barrier.
        cells = nodes if self.ground.barriers else nodes[1:-1]
        return without_halts(
            np.concatenate([site.xy, self.ground.lattice.centres(cells), person.xy])
        )

    def review(self, locations: Any, people: np.ndarray | None, name: str) -> None:
        weight = np.ones(len(locations)) if people is None else people
        is_off = np.isinf(locations.cost).all(axis=1)
        if barriers := self.ground.barriers:
            to_shore_km = np.hypot(*(self.ground.ashore(locations.xy) - locations.xy).T)
            barriers.doubt_borders(to_shore_km, people, self.monitor)
        if people is not None and not weight[~is_off].any():
            raise self.ground.elsewhere_error()
        if off := weight[is_off].sum():
            if people is None:
                text = tr(
                    "{:,.0f} [site|sites] of '{}' [0:lies|lie] beyond the friction raster, or "
                    "[0:is|are] shut in by barriers, and [0:has|have] no trip."
                )
            else:
                text = tr(
                    "{:,.0f} [person|people] of '{}' [0:lies|lie] beyond the friction raster, or "
                    "[0:is|are] shut in by barriers, and [0:has|have] no trip."
                )
            self.monitor.warn(text.format(np.ceil(off), name))
        is_moved = (locations.moved_km > 0) & (weight > 0)
        if is_moved.any():
            if people is None:
                text = tr(
                    "{:,.0f} [site|sites] of '{}' [0:is|are] on impassable ground, and "
                    "[0:moves|move] to the nearest passable cell, at most {:.3g} km away."
                )
            else:
                text = tr(
                    "{:,.0f} [person|people] of '{}' [0:is|are] on impassable ground, and "
                    "[0:moves|move] to the nearest passable cell, at most {:.3g} km away."
                )
            moved = np.ceil(weight[is_moved].sum())
            self.monitor.warn(text.format(moved, name, locations.moved_km[is_moved].max()))


def _fastest_in_blocks(cells: CellGrid, side: int) -> np.ndarray:
    """A passable cell of each square that has one. Of those much alike, the middle one."""
    friction = cells.friction.reshape(-1, cells.columns)
    spare = [(0, -length % side) for length in friction.shape]
    padded = np.pad(friction, spare, constant_values=np.inf)
    blocks = padded.reshape(len(padded) // side, side, -1, side).swapaxes(1, 2)
    off_middle = np.linspace(-1, 1, side, dtype=np.float32) ** 2
    handicap = 1 + _CORNER_HANDICAP * (off_middle[:, None] + off_middle) / 2
    scores = (blocks * handicap).reshape(*blocks.shape[:2], -1)
    row, column = np.nonzero(np.isfinite(scores.min(axis=2)))
    down, across = np.divmod(scores.argmin(axis=2)[row, column], side)
    return (row * side + down) * cells.columns + column * side + across


class RoadedCellModel(CellModel):
    """A location with a road in its cell can also walk straight to it."""

    has_network = True

    def __init__(
        self,
        ground: Terrain,
        network: RoadNetwork,
        from_facility: bool,
        name: str,
        pool: Pool,
        monitor: Monitor,
    ) -> None:
        self.road_network = network
        network, ramps = with_ramps(network, ground, monitor)
        warn_if_drawn(ground, ramps.cell, name, monitor)
        if not len(ramps.node):
            monitor.warn(
                tr(
                    "No road of '{}' crosses a passable cell of '{}'; check that the two overlap "
                    "and have the right CRS."
                ).format(name, ground.lattice.name)
            )
        self._roads = RoadModel(replace(network, walk_cost=0.0), from_facility, pool, monitor, name)
        self._first = len(ground.cells.friction)
        roads = self._roads.outward
        node, walk = ramps.node + self._first, ramps.km * ground.cells.friction[ramps.cell]
        arcs = (
            np.concatenate([roads.tails() + self._first, node, ramps.cell]),
            np.concatenate([roads.head.astype(np.int64) + self._first, ramps.cell, node]),
            np.concatenate([roads.cost, walk, walk]),
            np.concatenate([roads.km, ramps.km, ramps.km]),
        )
        super().__init__(ground, pool, monitor, roads.nodes, arcs)

    def with_network(self, network: RoadNetwork) -> RoadedCellModel:
        roads = self._roads
        return RoadedCellModel(
            self.ground, network, roads.from_facility, roads.name, self.pool, self.monitor
        )

    def links_used(self, people: Any, sites: Any) -> LinksUsed:
        roads = self._roads
        used = roads.links_used(roads.people(people.xy), roads.sites(sites.xy))
        # At each node the roads' own arcs come first, in their own order, and then its ramp.
        tail = roads.outward.tails()
        skip = self.outward.start[tail + self._first] - roads.outward.start[tail]
        arcs = np.full(len(self.outward.head), -1, np.int32)
        arcs[skip + np.arange(len(tail), dtype=np.int64)] = used.arcs
        return used._replace(arcs=arcs)

    def people(self, xy: np.ndarray) -> CellLocations:
        return self._by_road(super().people(xy), self._roads.people)

    def sites(self, xy: np.ndarray) -> CellLocations:
        return self._by_road(super().people(xy), self._roads.sites)

    def places(self, nodes: np.ndarray) -> np.ndarray:
        xy, is_cell = np.empty((len(nodes), 2)), nodes < self._first
        xy[is_cell] = super().places(nodes[is_cell])
        xy[~is_cell] = self._roads.places(nodes[~is_cell] - self._first)
        return xy

    def _by_road(self, locations: CellLocations, connector: Any) -> CellLocations:
        ground, road = self.ground, connector(locations.xy)
        cell = ground.lattice.cells_at(ground.lattice.locate(locations.xy))
        # In its own cell, so that the walk jumps no river and has one friction.
        can_walk = (cell == ground.lattice.cells_at(ground.lattice.locate(road.on_road))) & (
            locations.moved_km == 0
        )
        can_walk &= ground.is_open(cell)
        if ground.barriers:
            rows = np.flatnonzero(can_walk)
            ends = locations.xy[rows], road.on_road[rows]
            can_walk[rows] = ground.barriers.walls.are_clear(*ends, self.monitor)
        walk = np.full(len(cell), np.inf)
        walk[can_walk] = road.walk_km[can_walk] * ground.cells.friction[cell[can_walk]]
        cost = road.cost + walk[:, None]
        node = np.where(np.isinf(cost), 0, road.node + self._first).astype(np.int32)
        return replace(
            locations,
            node=np.hstack([locations.node, node]),
            cost=np.hstack([locations.cost, cost]),
            km=np.hstack([locations.km, road.km]),
        )

    def trace(self, site: Any, nodes: np.ndarray, person: Any) -> np.ndarray:
        roads, is_road, xy = self._roads, nodes >= self._first, self.places(nodes)
        legs = [site.xy, self._to_road(roads.sites, site, nodes[0]), xy[:1]]
        for k in range(1, len(nodes)):
            if is_road[k - 1] and is_road[k]:
                legs.append(roads.between(nodes[k - 1] - self._first, nodes[k] - self._first))
            legs.append(xy[k : k + 1])
        legs += [self._to_road(roads.people, person, nodes[-1])[::-1], person.xy]
        return without_halts(np.concatenate(legs))

    def _to_road(self, connector: Any, location: CellLocations, node: int) -> np.ndarray:
        """The vertices from a location to its connector's node, if that is on a road."""
        if node < self._first:
            return np.empty((0, 2))
        road = connector(location.xy)
        return np.concatenate([road.on_road, self._roads.to_node(road, node - self._first)])
