"""A raster of costs for a km as places to dig: the 16 moves between the centres of its cells."""

from __future__ import annotations

import numpy as np

from ... import limits
from ...errors import InputError
from ...geometry.lattice import Lattice
from ...geometry.plane import Plane
from ...inputs import Raster
from ...runtime.progress import Monitor
from ...travel.graph import MOVES
from ...travel.surface.moves import cells_of
from ...words import tr
from .dig_graph import DROP_KIND, JOIN_KIND, PLAIN_KIND, DigGraph, SitedGraph

# Beyond this a value can only be a nodata that was not declared.
_VAST = 1e15


def raster_graph(
    raster: Raster, ducts: DigGraph | None, xy: np.ndarray, plane: Plane, monitor: Monitor
) -> SitedGraph:
    """A site or a duct joins the centre of its own cell, and none if that cannot be dug."""
    limits.check_trench_cells(raster.values.size, raster.name)
    rows, columns = raster.values.shape
    lattice = Lattice(raster.transform, (rows, columns), raster.crs, plane, raster.name)
    at = lattice.locate(xy)
    at = at[lattice.cells_at(at) >= 0]
    if not len(at):
        raise InputError(
            tr(
                "The raster '{}' covers none of the sites; check that the two overlap and have the "
                "right CRS."
            ).format(raster.name)
        )
    rate = _rates(raster, monitor)
    graph = _moves(rate, lattice, at, monitor)
    # The cell of a place beyond the grid is -1.
    rate = np.append(rate.ravel(), np.nan)

    def to_centres(graph: DigGraph, vertex: np.ndarray, kind: int) -> tuple[DigGraph, np.ndarray]:
        cell = lattice.cells_at(lattice.locate(graph.xy[vertex]))
        is_open = ~np.isnan(rate[cell])
        return graph.linked(vertex[is_open], cell[is_open], rate[cell[is_open]], kind)

    if ducts:
        ducts = _cut(ducts, float(np.ptp(lattice.place(at[0] + np.eye(2)), axis=0).max()) / 2)
        vertex = len(graph.xy) + np.arange(len(ducts.xy), dtype=np.int64)
        graph = to_centres(graph.beside(ducts), vertex, JOIN_KIND)[0]
        monitor.info(
            tr("{:,.3f} km of existing duct is free, and joins every cell that it passes.").format(
                ducts.km.sum()
            )
        )
    site_rate = rate[lattice.cells_at(lattice.locate(xy))]
    graph, vertex = graph.with_vertices(xy)
    graph, stands_for = to_centres(graph, vertex, DROP_KIND)
    return _with_duct_drops(graph, stands_for[vertex], site_rate, lattice, monitor)


def _rates(raster: Raster, monitor: Monitor) -> np.ndarray:
    rate = np.array(raster.values, float)
    if count := np.count_nonzero(is_mark := (rate < 0) | (rate > _VAST)):
        monitor.warn(
            tr(
                "{:,} [cell|cells] of '{}' [0:is|are] negative or vast. [0:It is|They are] taken "
                "for nodata, and cannot be dug."
            ).format(count, raster.name)
        )
        rate[is_mark] = np.nan
    if np.isnan(rate).all():
        raise InputError(
            tr("Every cell of '{}' is nodata, so nothing can be dug.").format(raster.name)
        )
    if free := np.count_nonzero(rate == 0):
        monitor.warn(
            tr(
                "{:,} [cell|cells] of '{}' [0:holds|hold] 0, and [0:is|are] dug for nothing. If "
                "[0:it|they] cannot be dug, declare 0 as the raster's nodata value."
            ).format(free, raster.name)
        )
    monitor.info(
        tr(
            "The cells of '{}' are read as the cost of a km of trench, from {:,.6g} to {:,.6g}, "
            "and not as speeds. Nodata cannot be dug."
        ).format(raster.name, np.nanmin(rate), np.nanmax(rate))
    )
    return rate


def _moves(rate: np.ndarray, lattice: Lattice, at: np.ndarray, monitor: Monitor) -> DigGraph:
    """A vertex has its cell's number. A move costs the mean of the cells that it passes."""
    cells = cells_of(np.where(np.isnan(rate), np.inf, rate), lattice, at, monitor)
    rate = rate.ravel()
    moves = []
    for k in range(MOVES // 2):
        monitor.check()
        tail = np.flatnonzero(cells.allowed >> k & 1).astype(np.int32)
        head = tail + np.int32(cells.offset[k, 0])
        mean = (rate[tail] + rate[tail[:, None] + cells.offset[k]].sum(axis=1)) / 4
        moves.append((tail, head, cells.step_km[tail // cells.columns, k], mean))
    a, b, km, mean = map(np.concatenate, zip(*moves))
    xy = lattice.centres(np.arange(len(rate), dtype=np.int64))
    return DigGraph(
        xy, a, b, km, mean, np.full(len(a), PLAIN_KIND, np.int32), np.ones(len(a), bool)
    )


def _cut(ducts: DigGraph, step_km: float) -> DigGraph:
    """Into segments no longer than the step."""
    cuts = (ducts.km // step_km).astype(np.int64)
    which = np.repeat(np.arange(len(cuts), dtype=np.int64), cuts)
    place = np.arange(len(which), dtype=np.int64) - (np.cumsum(cuts) - cuts)[which]
    return ducts.split(which, (place + 1) / (cuts[which] + 1))[0]


def _with_duct_drops(
    graph: DigGraph, vertex: np.ndarray, rate: np.ndarray, lattice: Lattice, monitor: Monitor
) -> SitedGraph:
    """A site need not go by the centre of its cell to a duct in that cell."""
    hits = graph.nearest(graph.xy[vertex], graph.is_duct, monitor)
    rows = np.flatnonzero(hits.segment >= 0)
    if not len(rows):
        return SitedGraph(graph, vertex)
    graph, feet = graph.split(hits.segment[rows], hits.share[rows])
    own, other = (lattice.cells_at(lattice.locate(graph.xy[end])) for end in (vertex[rows], feet))
    is_near = own == other
    rows = rows[is_near]
    graph, stands_for = graph.linked(vertex[rows], feet[is_near], rate[rows], DROP_KIND)
    return SitedGraph(graph, stands_for[vertex])
