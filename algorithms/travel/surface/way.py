"""Travel across country: over a friction surface, and round barriers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.plane import Plane
from ...inputs import Travel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...runtime.words import tr
from ..graph import Graph
from ..graph_way import GraphStops, GraphWay
from ..way import Way
from .ground import Ground
from .moves import seam_arcs


def surface_way(travel: Travel, plane: Plane, xy: np.ndarray, pool: Pool, monitor: Monitor) -> Way:
    """`xy` are points whose extent holds all the people and sites."""
    if not travel.friction or travel.barriers or travel.roads:
        raise InputError(tr("FRICTION cannot be combined with ROADS or BARRIERS."))
    return SurfaceWay(Ground(travel.friction, plane, xy, monitor), pool, monitor)


@dataclass(frozen=True)
class CellStops(GraphStops):
    """`moved_km` is how far a stop is from its cell, if it stands on one that is impassable."""

    moved_km: np.ndarray


class SurfaceWay(GraphWay):
    is_timed = True

    def __init__(self, ground: Ground, pool: Pool, monitor: Monitor) -> None:
        cells, none = ground.cells, np.empty(0, np.int64)
        tail, tip, cost, km = seam_arcs(cells) if ground.lattice.wraps else (none,) * 4
        super().__init__(Graph.of(len(cells.friction), tail, tip, cost, km, cells), pool, monitor)
        self.ground = ground
        self.grain_km = float(ground.cell_km.max())

    def people(self, xy: np.ndarray) -> CellStops:
        cell, moved_km = self.ground.footing(xy)
        node, cost = np.maximum(cell, 0).astype(np.int32), np.where(cell < 0, np.inf, 0.0)
        return CellStops(xy, node[:, None], cost[:, None], np.zeros((len(xy), 1)), moved_km)

    def sites(self, xy: np.ndarray) -> CellStops:
        return self.people(xy)

    def snap(self, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        cell = self.ground.footing(xy, np.inf).cell
        return np.where(cell[:, None] < 0, xy, self.ground.lattice.centres(np.maximum(cell, 0)))

    def trace(self, site: Any, nodes: np.ndarray, person: Any) -> np.ndarray:
        return np.concatenate([site.xy, self.ground.lattice.centres(nodes[1:-1]), person.xy])

    def review(self, stops: Any, people: np.ndarray | None, name: str) -> None:
        weight = np.ones(len(stops)) if people is None else people
        who = tr("sites") if people is None else tr("people")
        is_off = np.isinf(stops.cost).all(axis=1)
        if people is not None and not weight[~is_off].any():
            raise self.ground.elsewhere_error()
        if off := weight[is_off].sum():
            self.monitor.warn(
                tr("{:,.0f} {} of '{}' lie beyond the friction raster, and have no trip.").format(
                    np.ceil(off), who, name
                )
            )
        is_moved = (stops.moved_km > 0) & (weight > 0)
        if is_moved.any():
            self.monitor.warn(
                tr(
                    "{:,.0f} {} of '{}' are on impassable cells, and move to the nearest passable "
                    "one, at most {:.3g} km away."
                ).format(np.ceil(weight[is_moved].sum()), who, name, stops.moved_km[is_moved].max())
            )
