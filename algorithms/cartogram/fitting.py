"""Finding the transformation: a mesh, the regions that must come out right on it, and a solve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..geometry.trapezoids import trapezoids
from ..population.demand import Demand
from ..runtime.progress import Monitor
from .correction import STIFFNESS, Corrector, Regions
from .flow import Flow
from .growth import LEAST, Districts, Field
from .sheet import Frame, Sheet
from .warp import Warp
from .zones import Zones, fitted_areas

# Squares of mesh for the land as a whole, and for each polygon whose area has to be right.
POLYGON_SQUARES, FIELD_SQUARES, SQUARES_PER_POLYGON = 100, 3000, 2.0
# However few the polygons, they share this many squares; however many, no more than the second.
FEWEST_SQUARES, MOST_SQUARES = 150, 150_000
# Blocks of a density field give way to the polygons that are drawn on it.
BLOCK_WEIGHT = 0.1
# The weight of a block with next to no target, where one of the mean size has 1. Empty land
# cannot shrink in full, and must not crush its neighbours in trying.
EMPTY_WEIGHT = 0.003


@dataclass(frozen=True)
class StoppingRule:
    """Work stops at an area error of `tolerance`, or after so many `rounds`."""

    tolerance: float
    is_diffusion: bool = False
    rounds: int = len(STIFFNESS)


def fit_districts(
    districts: Districts,
    exponent: float,
    is_clipped: bool,
    stopping: StoppingRule,
    monitor: Monitor,
) -> Warp:
    """With `is_clipped`, the pieces that count are not the whole polygons."""
    pieces, gain = districts.pieces, districts.gain(exponent)
    if not (np.abs(gain) > 1e-12 * pieces.area).any():
        return Warp.identity()
    frame = Frame.around(pieces)
    growing = np.abs(gain) * POLYGON_SQUARES / districts.land_km2
    parts = (
        frame.reached(Demand.over_quads(*trapezoids(districts.polygons))) if is_clipped else pieces
    )
    if not len(parts.xy):
        return DensityMesh(districts, exponent, POLYGON_SQUARES, monitor).fit(
            exponent, stopping, monitor
        )
    if is_clipped:
        needs = [pieces.with_people(growing), parts.with_people(_squares(parts))]
    else:
        needs = [pieces.with_people(growing + _squares(parts))]
    sheet = Sheet.graded(frame, needs, np.sqrt(districts.land_km2 / POLYGON_SQUARES))
    monitor.step(0.05)
    lying = sheet.overlay(pieces, monitor)
    ideal = np.maximum(sheet.area + lying.spread(gain / pieces.area), LEAST * sheet.area)
    present, row = np.unique(parts.source, return_inverse=True)
    rows = (sheet.overlay(parts, monitor) if is_clipped else lying).rows(row)
    goal = districts.targets(exponent)[present] / frame.side**2
    goal = np.maximum(goal, LEAST * (rows @ sheet.area))
    return _solve(sheet, ideal, Regions(rows, goal, _weights(goal), len(goal)), stopping, monitor)


def fit_field(field: Field, exponent: float, stopping: StoppingRule, monitor: Monitor) -> Warp:
    return DensityMesh(field, exponent, _field_squares(field), monitor).fit(
        exponent, stopping, monitor
    )


def fit_zones(
    field: Field, zones: Zones, exponent: float, stopping: StoppingRule, monitor: Monitor
) -> Warp:
    parts = Demand.over_quads(*trapezoids(zones.polygons))
    parts = parts.select(zones.target[parts.source] > 0)
    density = DensityMesh(field, exponent, _field_squares(field), monitor, parts)
    sheet = density.sheet
    present, row = np.unique(parts.source, return_inverse=True)
    rows = sheet.overlay(parts, monitor).rows(row)
    land = density.lying.spread(1.0 * (field.pieces.people == 0))
    ideal, goal = fitted_areas(
        zones, exponent, rows, zones.target[present], (sheet.area, land, density.ideal(exponent))
    )
    blocks = _blocks(sheet, land + rows.T @ np.ones(len(goal)) > 0)
    goals = np.concatenate([goal, blocks @ ideal])
    weight = _weights(goals, EMPTY_WEIGHT) * BLOCK_WEIGHT
    weight[: len(goal)] = _weights(goals)[: len(goal)]
    regions = Regions(
        sparse.vstack([rows, blocks]).tocsr(), goals, weight, len(goal), zones.people[present]
    )
    return _solve(sheet, ideal, regions, stopping, monitor)


class DensityMesh:
    """A mesh of about so many `squares`, graded for this `exponent`; it serves for others too.

    It is also finer than the `polygons`, which are in pieces.
    """

    def __init__(
        self,
        growth: Field | Districts,
        exponent: float,
        squares: float,
        monitor: Monitor,
        polygons: Demand | None = None,
    ) -> None:
        self._growth, pieces = growth, growth.pieces
        change = np.abs(growth.gain(exponent))
        needs = [pieces.with_people(change * squares / growth.land_km2)]
        if polygons is not None:
            needs.append(polygons.with_people(_squares(polygons)))
        self.sheet = Sheet.graded(Frame.around(*needs), needs, np.sqrt(growth.land_km2 / squares))
        monitor.step(0.05)
        self.lying = self.sheet.overlay(pieces, monitor)

    def ideal(self, exponent: float) -> np.ndarray:
        """The area that each triangle should have."""
        gained = self.lying.spread(self._growth.gain(exponent) / self._growth.pieces.area)
        return np.maximum(self.sheet.area + gained, LEAST * self.sheet.area)

    def fit(self, exponent: float, stopping: StoppingRule, monitor: Monitor) -> Warp:
        """Small blocks of the mesh are what must come out right."""
        ideal, pieces = self.ideal(exponent), self._growth.pieces
        if np.allclose(ideal, self.sheet.area, rtol=1e-9, atol=0):
            return Warp.identity()
        blocks = _blocks(self.sheet, self.lying.triangle)
        goal, people = blocks @ ideal, blocks @ self.lying.spread(pieces.people / pieces.area)
        weight = _weights(goal, EMPTY_WEIGHT)
        return _solve(
            self.sheet,
            ideal,
            Regions(blocks, goal, weight, len(goal), people, True),
            stopping,
            monitor,
        )


def _field_squares(field: Field) -> float:
    """A mesh much finer than the cells would have nothing more to show."""
    return min(FIELD_SQUARES, FEWEST_SQUARES + SQUARES_PER_POLYGON * field.cells)


def _squares(polygons: Demand) -> np.ndarray:
    """The squares of mesh that each piece needs, for the mesh to be finer than the polygons."""
    area = np.bincount(polygons.source, polygons.area)
    count = np.count_nonzero(area)
    each = min(max(SQUARES_PER_POLYGON, FEWEST_SQUARES / count), MOST_SQUARES / count)
    return each * polygons.area / area[polygons.source]


def _blocks(sheet: Sheet, triangles: np.ndarray) -> sparse.csr_matrix:
    """A row for each block that has any of these triangles."""
    block = sheet.mesh.block
    rows = sparse.csr_matrix((np.ones(len(block)), (block, np.arange(len(block), dtype=np.int64))))
    return rows[np.flatnonzero(np.bincount(block[triangles]))]


def _weights(goal: np.ndarray, least: float = 1.0) -> np.ndarray:
    """A large region's error is a large area, which its small neighbours must not hold up."""
    return np.maximum(least, goal / goal.mean())


def _solve(
    sheet: Sheet, ideal: np.ndarray, regions: Regions, stopping: StoppingRule, monitor: Monitor
) -> Warp:
    corrector, flow = Corrector(sheet.mesh, ideal, regions), Flow(sheet.mesh, ideal)
    moved = flow.equalise(stopping.is_diffusion, corrector.smooth, monitor.span(0.1, 0.4))
    finishing = monitor.span(0.4, 1)
    return Warp(
        sheet, *corrector.converge(moved, flow, stopping.tolerance, stopping.rounds, finishing)
    )
