"""The one transformation through which every layer of a cartogram is drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..geometry.paths import Paths
from ..geometry.trapezoids import trapezoids
from ..population.demand import Demand
from ..runtime.progress import Monitor
from .correction import STIFFNESS, Corrector, Regions, area_errors
from .flow import equalise
from .growth import LEAST, Growth
from .mesh import Mesh, graded_mesh, map_points, overlay, split_at_mesh, triangle_areas

# The mesh's side over the land's longer side. The sea gives way as the coast moves.
PADDING = 2.1
# Squares of mesh for the land as a whole, and for each polygon whose area has to be right.
POLYGON_SQUARES, FIELD_SQUARES, SQUARES_PER_POLYGON = 150, 3000, 2.0
MOST_SQUARES = 150_000
# Blocks of a density field give way to the polygons that are drawn on it.
BLOCK_WEIGHT = 0.1
_BATCH = 200_000


@dataclass(frozen=True)
class Warp:
    """Without a mesh it is the identity. `errors` are those of the regions it was fitted to."""

    mesh: Mesh | None
    moved: np.ndarray
    origin: np.ndarray
    side: float
    errors: np.ndarray

    @classmethod
    def identity(cls) -> Warp:
        return cls(None, np.empty((0, 2)), np.zeros(2), 1.0, np.zeros(1))

    def points(self, xy: np.ndarray) -> np.ndarray:
        if self.mesh is None:
            return xy
        return (
            map_points(self.mesh, self.moved, (xy - self.origin) / self.side) * self.side
            + self.origin
        )

    def paths(self, paths: Paths) -> Paths:
        if self.mesh is None:
            return paths
        split = split_at_mesh(self.mesh, paths.moved((paths.xy - self.origin) / self.side))
        return split.moved(map_points(self.mesh, self.moved, split.xy) * self.side + self.origin)


def fit_warp(
    growth: Growth,
    polygons: tuple[Paths, np.ndarray] | None,
    monitor: Monitor,
    *,
    is_diffusion: bool = False,
    tolerance: float = 0.01,
    passes: int = len(STIFFNESS),
) -> Warp:
    """`polygons`, with their target areas, are what must come out right to within `tolerance`."""
    gain, is_field = growth.gain, growth.polygon_target is None
    low, high = gain.corners.min(axis=(0, 1)), gain.corners.max(axis=(0, 1))
    side = PADDING * float((high - low).max())
    # Off centre by an odd amount, so that mesh edges do not run along a grid in the data.
    origin = (low + high) / 2 - side * np.array([0.5 + 1e-3 * np.pi, 0.5 + 1e-3 * np.e])
    parts, targets = None, np.empty(0)
    if polygons:
        parts, targets = Demand.over_quads(*trapezoids(polygons[0])), polygons[1]
        # A polygon that reaches beyond the mesh cannot be fitted.
        beyond = parts.source[
            (np.abs((parts.corners - origin) / side - 0.5) > 0.43).any(axis=(1, 2))
        ]
        parts = parts.select(~np.isin(parts.source, beyond))
    mesh = _mesh(growth, parts, FIELD_SQUARES if is_field else POLYGON_SQUARES, origin, side)
    monitor.step(0.05)
    area = triangle_areas(mesh, mesh.xy)
    rows, goals, weights, gained = [], [], [], None
    if parts is not None and len(parts.xy):
        present, first, row = np.unique(parts.source, return_index=True, return_inverse=True)
        shared = _shares(mesh, parts, np.ones(len(row)), row, origin, side, monitor)
        if np.array_equal(parts.corners, gain.corners):  # the usual case, and one overlay fewer
            gained = sparse.csr_matrix((gain.people / gain.area)[first]) @ shared
        rows.append(shared @ sparse.diags(1 / area))
        goals.append(np.maximum(targets[present] / side**2, LEAST * (rows[0] @ area)))
        weights.append(np.ones(len(present)))
    if gained is None:
        one_row = np.zeros(len(gain.xy), np.int64)
        gained = _shares(mesh, gain, gain.people / gain.area, one_row, origin, side, monitor)
    if not gained.count_nonzero():  # the density is even already
        return Warp.identity()
    ideal = np.maximum(area + gained.toarray()[0], LEAST * area)
    if is_field or not rows:
        blocks = sparse.csr_matrix((np.ones(len(area)), (mesh.block, np.arange(len(area)))))
        blocks = blocks[np.unique(mesh.block[gained.indices])]
        weights.append(np.full(blocks.shape[0], BLOCK_WEIGHT if rows else 1.0))
        rows.append(blocks)
        goals.append(blocks @ ideal)
    goal = np.concatenate(goals)
    # A large region's error is a large area, which its small neighbours must not hold up.
    weight = np.concatenate(weights) * np.maximum(1, goal / goal.mean())
    corrector = Corrector(
        mesh, ideal, Regions(sparse.vstack(rows).tocsr(), goal, weight, len(goals[0]))
    )
    moved = equalise(mesh, ideal, is_diffusion, corrector, monitor.span(0.1, 0.4))
    moved = corrector.converge(moved, tolerance, passes, monitor.span(0.4, 1))
    return Warp(
        mesh, moved, origin, side, area_errors(rows[0] @ triangle_areas(mesh, moved), goals[0])
    )


def _mesh(
    growth: Growth, polygons: Demand | None, squares: float, origin: np.ndarray, side: float
) -> Mesh:
    """Fine where land is, finer where it grows, and finer than the polygons."""
    needs = [growth.gain.with_people(np.abs(growth.gain.people) * squares / growth.land_km2)]
    if polygons is not None and len(polygons.xy):
        area = np.bincount(polygons.source, polygons.area)
        each = min(
            max(SQUARES_PER_POLYGON, 3 * POLYGON_SQUARES / len(area)), MOST_SQUARES / len(area)
        )
        needs.append(polygons.with_people(each * polygons.area / area[polygons.source]))
    samples = []
    for need in needs:
        # About six samples to a square, but slivers get no more than their length calls for.
        spacing = np.sqrt(need.area / np.maximum(6 * need.people, 1e-300))
        samples.append(need.samples(np.minimum(spacing, np.sqrt(growth.land_km2 / squares))))
    xy = np.concatenate([sample.xy for sample in samples])
    return graded_mesh((xy - origin) / side, np.concatenate([sample.people for sample in samples]))


def _shares(
    mesh: Mesh,
    pieces: Demand,
    weight: np.ndarray,
    row: np.ndarray,
    origin: np.ndarray,
    side: float,
    monitor: Monitor,
) -> sparse.csr_matrix:
    """Weighted areas that each row's pieces have in each triangle."""
    shape = (int(row.max()) + 1, len(mesh.triangle))
    total = sparse.csr_matrix(shape)
    for first in range(0, len(row), _BATCH):
        monitor.check()
        piece, triangle, area = overlay(
            mesh, (pieces.corners[first : first + _BATCH] - origin) / side
        )
        total = total + sparse.csr_matrix(
            (area * weight[first + piece], (row[first + piece], triangle)), shape
        )
    return total
