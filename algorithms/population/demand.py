"""People in the working plane: at points, or spread evenly over convex quadrilaterals.

Raster cells in any projection and polygons cut into trapezoids are both such pieces, so every
algorithm treats them alike.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ..geometry import convex
from ..geometry.region import Region, overlap
from ..runtime.jit import inner_kernel, kernel
from ..runtime.progress import Monitor

_NO_CORNERS, _NO_SUMS = np.empty((0, 4, 2)), np.empty(0)
# Pieces per kernel call: a fraction of a second, so that cancelling is prompt.
_BATCH = 100_000


@dataclass(frozen=True)
class Demand:
    """`xy` is each piece's centroid; `corners` and `area` are empty for points.

    `source` is the index of the input point, polygon or raster cell that a piece came from.
    """

    xy: np.ndarray
    people: np.ndarray
    source: np.ndarray
    corners: np.ndarray
    area: np.ndarray

    @classmethod
    def at_points(cls, xy: np.ndarray, people: np.ndarray) -> Demand:
        return cls(xy, people, np.arange(len(xy), dtype=np.int64), _NO_CORNERS, np.empty(0))

    @classmethod
    def over_quads(cls, corners: np.ndarray, source: np.ndarray) -> Demand:
        """Pieces with one person per km². Those without area are dropped."""
        xy, area = _centroids(corners)
        return cls(xy, area, source, corners, area).select(area > 0)

    @property
    def is_points(self) -> bool:
        return len(self.corners) != len(self.xy)

    @property
    def total(self) -> float:
        return float(self.people.sum())

    def with_people(self, people: np.ndarray) -> Demand:
        return replace(self, people=people)

    def select(self, which: np.ndarray | slice) -> Demand:
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        shape = slice(0) if self.is_points else which
        return Demand(
            self.xy[which],
            self.people[which],
            self.source[which],
            self.corners[shape],
            self.area[shape],
        )

    def radii(self) -> np.ndarray:
        return np.zeros(len(self.xy)) if self.is_points else _radii(self.corners, self.xy)

    def shared_with(self, region: Region, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
        """The area that each piece shares with the region, and how many quadrilaterals make it."""
        shared, made = np.empty(len(self.xy)), np.empty(len(self.xy), np.int64)
        for first in range(0, len(self.xy), _BATCH):
            monitor.check()
            batch = slice(first, first + _BATCH)
            _overlaps(
                region,
                self.corners[batch],
                shared[batch],
                made[batch],
                _NO_CORNERS,
                self.people[batch],
                _NO_SUMS,
            )
        return shared, made

    def clipped(self, region: Region, monitor: Monitor) -> Demand:
        """The parts of the pieces that lie in the region, with their people."""
        shared, made = self.shared_with(region, monitor)
        is_whole = shared > self.area * (1 - 1e-7)
        cut = np.flatnonzero(~is_whole & (shared > self.area * 1e-9))
        quads = np.empty((made[cut].sum(), 4, 2))
        _overlaps(
            region, self.corners[cut], shared[cut], made[cut], quads, self.people[cut], _NO_SUMS
        )
        return self._with_parts(is_whole, quads, np.repeat(cut, made[cut]))

    def people_in(self, region: Region, features: int, monitor: Monitor) -> np.ndarray:
        """The people in each of the geometries that the region was made from."""
        sums, density = np.zeros(features), self.people / self.area
        shared, made = np.empty(_BATCH), np.empty(_BATCH, np.int64)
        for first in range(0, len(self.xy), _BATCH):
            monitor.check()
            batch = slice(first, first + _BATCH)
            _overlaps(region, self.corners[batch], shared, made, _NO_CORNERS, density[batch], sums)
        return sums

    def _with_parts(self, kept: np.ndarray, quads: np.ndarray, parent: np.ndarray) -> Demand:
        """The `kept` pieces, and `quads` at the density of their parent pieces."""
        parts = Demand.over_quads(quads, parent)
        whole, parent = self.select(kept), parts.source
        return whole.joined(
            replace(
                parts,
                people=self.people[parent] * parts.area / self.area[parent],
                source=self.source[parent],
            )
        )

    def joined(self, other: Demand) -> Demand:
        names = (field.name for field in fields(self))
        return Demand(
            *(np.concatenate([getattr(self, name), getattr(other, name)]) for name in names)
        )

    def no_wider_than(self, width: float) -> Demand:
        """With larger pieces quartered until none is left."""
        large = self.radii() > width / 2
        if not large.any():
            return self
        corners = self.corners[large]
        after, before = (
            (corners + np.roll(corners, -1, 1)) / 2,
            (corners + np.roll(corners, 1, 1)) / 2,
        )
        middle = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
        quarters = np.stack([corners, after, middle, before], axis=2).reshape(-1, 4, 2)
        return self._with_parts(
            ~large, quarters, np.repeat(np.flatnonzero(large), 4)
        ).no_wider_than(width)

    def samples(self, spacing: float | np.ndarray) -> Samples:
        """The pieces in parts about `spacing` across: one value, or one for each piece."""
        if self.is_points:
            piece = np.arange(len(self.xy), dtype=np.int64)
            return Samples(self.xy, self.people, np.zeros(len(self.xy)), piece)
        steps = _steps(self.corners, np.broadcast_to(spacing, len(self.xy)).astype(float))
        piece = np.repeat(np.arange(len(steps), dtype=np.int64), steps[:, 0] * steps[:, 1])
        parts = Samples(
            np.empty((len(piece), 2)), np.empty(len(piece)), np.empty(len(piece)), piece
        )
        _divide(self.corners, self.people, steps, parts.xy, parts.people, parts.variance)
        return parts

    def random_points(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """Points drawn in proportion to population."""
        piece = generator.choice(len(self.xy), count, p=self.people / self.total)
        if self.is_points:
            return self.xy[piece]
        a, b, c, d = self.corners[piece].transpose(1, 0, 2)
        first_half = np.abs((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]) / 2
        side = np.where((generator.random(count) * self.area[piece] < first_half)[:, None], b, d)
        weights = generator.dirichlet(np.ones(3), count)
        return a * weights[:, :1] + c * weights[:, 1:2] + side * weights[:, 2:]


@dataclass(frozen=True)
class Samples:
    """Weighted points. `variance` is the spread along one axis of the people in each."""

    xy: np.ndarray
    people: np.ndarray
    variance: np.ndarray
    piece: np.ndarray


@inner_kernel
def quad_axes(quad: np.ndarray) -> tuple[float, float, float, float]:
    """The mean of sides 0-1 and 3-2, and of sides 0-3 and 1-2, as vectors."""
    ux = (quad[1, 0] - quad[0, 0] + quad[2, 0] - quad[3, 0]) / 2
    uy = (quad[1, 1] - quad[0, 1] + quad[2, 1] - quad[3, 1]) / 2
    vx = (quad[3, 0] - quad[0, 0] + quad[2, 0] - quad[1, 0]) / 2
    vy = (quad[3, 1] - quad[0, 1] + quad[2, 1] - quad[1, 1]) / 2
    return ux, uy, vx, vy


@inner_kernel
def quad_part(
    quad: np.ndarray, u0: float, u1: float, v0: float, v1: float, out: np.ndarray
) -> None:
    """The part between two pairs of bilinear coordinates."""
    for corner in range(4):
        u = u1 if corner == 1 or corner == 2 else u0
        v = v1 if corner >= 2 else v0
        for axis in range(2):
            bottom = quad[0, axis] + u * (quad[1, axis] - quad[0, axis])
            top = quad[3, axis] + u * (quad[2, axis] - quad[3, axis])
            out[corner, axis] = bottom + v * (top - bottom)


@inner_kernel
def quad_radius(quad: np.ndarray, x: float, y: float) -> float:
    square = 0.0
    for corner in range(4):
        square = max(square, (quad[corner, 0] - x) ** 2 + (quad[corner, 1] - y) ** 2)
    return np.sqrt(square)


@kernel
def _centroids(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    xy, area = np.empty((len(corners), 2)), np.empty(len(corners))
    for i in range(len(corners)):
        xy[i, 0], xy[i, 1], area[i] = convex.centroid(corners[i], corners.shape[1])
    return xy, area


@kernel
def _radii(corners: np.ndarray, xy: np.ndarray) -> np.ndarray:
    radii = np.empty(len(corners))
    for i in range(len(corners)):
        radii[i] = quad_radius(corners[i], xy[i, 0], xy[i, 1])
    return radii


@kernel
def _overlaps(
    region: Region,
    corners: np.ndarray,
    shared: np.ndarray,
    made: np.ndarray,
    quads: np.ndarray,
    weight: np.ndarray,
    by_feature: np.ndarray,
) -> None:
    used = 0
    quad = np.empty((4, 2))
    for i in range(len(corners)):
        convex.copy(corners[i], len(quad), quad)
        shared[i], made[i] = overlap(
            region, quad, len(quad), quads[min(used, len(quads)) :], weight[i], by_feature
        )
        used += made[i]


@kernel
def _steps(corners: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    steps = np.empty((len(corners), 2), np.int64)
    for i in range(len(corners)):
        ux, uy, vx, vy = quad_axes(corners[i])
        steps[i, 0] = max(1, int(np.sqrt(ux * ux + uy * uy) / spacing[i] + 0.75))
        steps[i, 1] = max(1, int(np.sqrt(vx * vx + vy * vy) / spacing[i] + 0.75))
    return steps


@kernel
def _divide(
    corners: np.ndarray,
    people: np.ndarray,
    steps: np.ndarray,
    xy: np.ndarray,
    weight: np.ndarray,
    variance: np.ndarray,
) -> None:
    part = np.empty((4, 2))
    made = 0
    for i in range(len(corners)):
        quad, first, area = corners[i], made, 0.0
        du, dv = 1 / steps[i, 0], 1 / steps[i, 1]
        for u in range(steps[i, 0]):
            for v in range(steps[i, 1]):
                quad_part(quad, u * du, (u + 1) * du, v * dv, (v + 1) * dv, part)
                xy[made, 0], xy[made, 1], weight[made] = convex.centroid(part, len(part))
                ux, uy, vx, vy = quad_axes(part)
                variance[made] = (ux * ux + uy * uy + vx * vx + vy * vy) / 24
                area += weight[made]
                made += 1
        for k in range(first, made):
            weight[k] = people[i] * (weight[k] / area if area > 0 else du * dv)
