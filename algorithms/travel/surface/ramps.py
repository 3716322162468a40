"""Roads on a friction surface: a link is cut in each cell that it crosses, and joined to that cell.

To get on or off is a walk between the road and the cell's centre, so nothing is crossed for free.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...runtime.progress import Monitor
from ..roads.links import RoadNetwork
from .ground import Terrain
from .walls import subdivided

# A road is looked at this often in a cell's width. It may clip a corner unseen.
_LOOKS_PER_CELL = 4
# A cut stays this share of a segment from its ends, so that cuts and vertices keep their order.
_INSIDE = 1e-6


class Ramps(NamedTuple):
    """Walks of `km` between a node of the roads and a cell."""

    node: np.ndarray
    cell: np.ndarray
    km: np.ndarray


def with_ramps(
    network: RoadNetwork, ground: Terrain, monitor: Monitor
) -> tuple[RoadNetwork, Ramps]:
    # A motorway is entered by its slip roads, if it has any.
    has_streets = np.bincount(network.part, network.can_board) > 0
    network = replace(network, can_board=network.can_board | ~has_streets[network.part])
    place = _visits(network, ground, monitor)
    monitor.check()
    xy = _at(network.xy, place)
    cell, moved_km = ground.footing(xy, 0)
    # Where the ground is impassable the road is a bridge.
    lands = (cell >= 0) & (moved_km == 0)
    km = np.hypot(*(ground.lattice.centres(cell[lands]) - xy[lands]).T)
    node = len(network.node_xy) + np.arange(len(km), dtype=np.int64)
    return _cut(network, place[lands]), Ramps(node, cell[lands], km)


def _at(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    """A place is a vertex's number and a share of the way to the next."""
    vertex = place.astype(np.int64)
    share = (place - vertex).reshape(-1, *[1] * (values.ndim - 1))
    return values[vertex] * (1 - share) + values[np.minimum(vertex + 1, len(values) - 1)] * share


def _visits(network: RoadNetwork, ground: Terrain, monitor: Monitor) -> np.ndarray:
    """Each time that a link passes through a cell, the place where it is nearest to the centre."""
    lattice, link = ground.lattice, network.vertex_link()
    at = lattice.locate(network.xy)
    vertex = np.flatnonzero((link[:-1] == link[1:]) & network.can_board[link[:-1]])
    a, b = at[vertex], at[vertex + 1]
    is_near = ((np.maximum(a, b) >= 0) & (np.minimum(a, b) <= lattice.shape[::-1])).all(axis=1)
    cells_long = np.hypot(*(b - a).T)
    if lattice.wraps:
        is_near &= cells_long < lattice.shape[1] / 2
    segment, share, parts = subdivided(2 + cells_long[is_near] * _LOOKS_PER_CELL)
    vertex, share = vertex[is_near][segment], share * parts / (parts - 1)
    place = vertex + share.clip(_INSIDE, 1 - _INSIDE)
    cell = lattice.cells_at(_at(at, place))
    vertex, place, cell = (column[ground.is_open(cell)] for column in (vertex, place, cell))
    if not len(cell):
        return place
    monitor.check()
    # Each bank of a river in the cell has a visit of its own.
    sees = ground.sees_centre(_at(network.xy, place), cell)
    is_new = np.r_[True, (np.diff(np.column_stack([link[vertex], cell, sees]), axis=0) != 0).any(1)]
    away = np.hypot(*((_at(at, place) - lattice.middles(cell)) * ground.cell_km).T)
    best = np.lexsort((away, np.cumsum(is_new, dtype=np.int64)))[np.flatnonzero(is_new)]
    vertex, place, cell, sees = vertex[best], place[best], cell[best], sees[best]
    step = (at[vertex + 1] - at[vertex]) * ground.cell_km
    ahead = ((lattice.middles(cell) - at[vertex]) * ground.cell_km * step).sum(axis=1)
    foot = vertex + (ahead / (step**2).sum(axis=1).clip(1e-30)).clip(_INSIDE, 1 - _INSIDE)
    is_foot = sees & (lattice.cells_at(_at(at, foot)) == cell)
    is_foot &= ground.sees_centre(_at(network.xy, foot), cell)
    return np.unique(np.where(is_foot, foot, place))


def _cut(network: RoadNetwork, place: np.ndarray) -> RoadNetwork:
    """With a new node at each place, numbered after the old ones. The places are in order."""
    vertices, cuts = len(network.xy), len(place)
    node = np.full(vertices + 2 * cuts, -1, np.int32)
    node[network.start[:-1]], node[network.start[1:] - 1] = network.tail, network.head
    node[vertices:] = np.repeat(len(network.node_xy) + np.arange(cuts, dtype=np.int32), 2)
    # A cut is two vertices: the last of one link and the first of the next.
    every = np.concatenate([np.arange(vertices, dtype=float), np.repeat(place, 2)])
    order = np.argsort(every, kind="stable")
    every, node = every[order], node[order]
    first, last = np.flatnonzero(node >= 0).reshape(-1, 2).T
    old = network.vertex_link()[every[first].astype(np.int64)]
    names = ("along_km", "along_cost", "along_back_cost")
    measures = {name: _at(getattr(network, name), every) for name in names}
    for along in measures.values():
        along -= np.repeat(along[first], last - first + 1)
        np.maximum(along, 0, out=along)
    return network.remade(
        old,
        node_xy=np.concatenate([network.node_xy, _at(network.xy, place)]),
        tail=node[first],
        head=node[last],
        start=np.append(first, len(every)).astype(np.int64),
        xy=_at(network.xy, every),
        **measures,
    )
