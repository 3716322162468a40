"""Removing the area error that a grid is too coarse to see, by moving the mesh's vertices directly.

A region's area is a fixed linear combination of triangle areas. Each vertex in turn takes a Newton
step on the regions' error, A/T + T/A, plus a fading charge for distortion. No step takes more than
part of any triangle's area, so none flips.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..runtime.jit import simd_kernel
from ..runtime.progress import Monitor
from .mesh import Mesh, pinned, triangle_areas

# The charge for distortion in each pass.
STIFFNESS = 3e-3 * 0.4 ** np.arange(15)
# Sweeps between checks of the error, and checks in a pass.
SWEEPS, CHECKS = 10, 8
# A pass ends when a check leaves this share of the error.
STALL = 0.985
# Corrections soon cross a mesh of under SMALL triangles, so there the first passes can be brief.
SMALL, ROUGH_PASSES, ROUGH_SWEEPS, ROUGH_STALL = 20_000, 4, 4, 0.95
# The charge for a triangle's wrong size, relative to that for its wrong shape.
SIZE_WEIGHT = 0.5
# Overshooting lets a correction travel across the mesh in far fewer sweeps.
OVERSHOOT = 1.7
# The most of its area that a triangle loses in one step.
MOST_LOST = 0.3
# No triangle is squeezed below this share of its original area, which rounding could flip.
THINNEST = 1e-8


class Regions(NamedTuple):
    """Each row of `share` is a region: the part of each triangle in it. The first `judged` decide
    when to stop.
    """

    share: sparse.csr_matrix
    target: np.ndarray
    weight: np.ndarray
    judged: int


class _Fans(NamedTuple):
    """For each free vertex, its triangles: rows of (triangle, next vertex, the one after, own
    corner).
    """

    vertex: np.ndarray
    start: np.ndarray
    fan: np.ndarray


def area_errors(area: np.ndarray, target: np.ndarray) -> np.ndarray:
    return np.abs(area / area.sum() / (target / target.sum()) - 1)


class Corrector:
    """`ideal` is each triangle's own target area."""

    def __init__(self, mesh: Mesh, ideal: np.ndarray, regions: Regions) -> None:
        self._mesh, self._regions, self._fans = mesh, regions, _fans(mesh)
        share = regions.share.tocsc()
        self._members = (share.indptr.astype(np.int64), share.indices.astype(np.int64), share.data)
        self._limits = np.column_stack([ideal, THINNEST * triangle_areas(mesh, mesh.xy)])

    def sweep(
        self, xy: np.ndarray, stiffness: float = STIFFNESS[0], sweeps: int = SWEEPS
    ) -> np.ndarray:
        """Move the vertices in place, and return the errors of the judged regions."""
        share, target, weight, judged = self._regions
        state = np.column_stack([share @ triangle_areas(self._mesh, xy), target, weight])
        for _ in range(sweeps):
            _sweep(xy, self._fans, self._limits, self._members, state, stiffness)
        return area_errors(*state[:judged, :2].T)

    def converge(
        self, xy: np.ndarray, tolerance: float, passes: int, monitor: Monitor
    ) -> np.ndarray:
        """The first positions that are within the tolerance, or else the best."""
        xy = xy.copy()
        best, lowest = xy, np.inf
        sweeps = max(1, min(SWEEPS, 2_000_000 // len(self._limits)))
        for done, stiffness in enumerate(STIFFNESS[:passes]):
            before, is_rough = lowest, done < ROUGH_PASSES and len(self._limits) < SMALL
            for check in range(CHECKS):
                monitor.step((done + check / CHECKS) / passes)
                previous = lowest
                errors = self.sweep(xy, stiffness, ROUGH_SWEEPS if is_rough else sweeps)
                if errors.max() <= tolerance:
                    return xy
                if (score := np.log1p(errors).mean() + np.log1p(errors.max()) / 100) < lowest:
                    best, lowest = xy.copy(), score
                # The charge is now what holds the error up.
                if (ROUGH_STALL if is_rough else STALL) * previous < lowest < 0.1:
                    break
            if done > 5 and lowest > 0.99 * before:
                break
        return best


def _fans(mesh: Mesh) -> _Fans:
    corner = np.flatnonzero(~pinned(mesh)[mesh.triangle.ravel()])
    corner = corner[np.argsort(mesh.triangle.ravel()[corner], kind="stable")]
    triangle, own = np.divmod(corner, 3)
    vertex, start = np.unique(mesh.triangle[triangle, own], return_index=True)
    fan = np.column_stack(
        [triangle, mesh.triangle[triangle, own - 2], mesh.triangle[triangle, own - 1], own]
    )
    return _Fans(vertex, np.append(start, len(fan)), fan.astype(np.uint32))


@simd_kernel
def _sweep(
    xy: np.ndarray,
    fans: _Fans,
    limits: np.ndarray,
    members: tuple[np.ndarray, np.ndarray, np.ndarray],
    state: np.ndarray,
    stiffness: float,
) -> None:
    """`limits` has each triangle's ideal and least area; `state` each region's area, target and
    weight.
    """
    start, region_of, share = members
    fan = fans.fan
    # How each area changes as the vertex moves: triangles by their place in the fan, regions by
    # number.
    normal, lever, touched = (
        np.empty((8, 3)),
        np.zeros((len(state), 3)),
        np.empty(len(state), np.int64),
    )
    for k in range(len(fans.vertex)):
        v, first, count = fans.vertex[k], fans.start[k], 0
        x, y = xy[v, 0], xy[v, 1]
        gx = gy = hxx = hxy = hyy = 0.0
        for f in range(first, fans.start[k + 1]):
            t, own = fan[f, 0], fan[f, 3]
            bx, by, cx, cy = (
                xy[fan[f, 1], 0] - x,
                xy[fan[f, 1], 1] - y,
                xy[fan[f, 2], 0] - x,
                xy[fan[f, 2], 1] - y,
            )
            area, nx, ny = (bx * cy - by * cx) / 2, (by - cy) / 2, (cx - bx) / 2
            normal[f - first, 0], normal[f - first, 1] = nx, ny
            normal[f - first, 2] = max(min(MOST_LOST * area, area - limits[t, 1]), 1e-300)
            # A triangle began with equal legs meeting at corner 0, for which `shape` is least: 1.
            has_b, has_c = 1.0 if own != 1 else 0.0, 1.0 if own != 2 else 0.0
            legs = (
                has_b * (bx * bx + by * by)
                + has_c * (cx * cx + cy * cy)
                + (2 - has_b - has_c) * 4 * (nx * nx + ny * ny)
            )
            inverse = 1 / area
            shape, short = legs * inverse / 4, limits[t, 0] * inverse
            push = stiffness * inverse * (SIZE_WEIGHT * (1 / short - short) - shape)
            pull = stiffness * inverse / 2
            bend = 2 * stiffness * inverse * inverse * (shape + SIZE_WEIGHT * short)
            gx += push * nx - pull * (has_b * bx + has_c * cx)
            gy += push * ny - pull * (has_b * by + has_c * cy)
            hxx += bend * nx * nx + pull * (has_b + has_c)
            hyy += bend * ny * ny + pull * (has_b + has_c)
            hxy += bend * nx * ny
            for entry in range(start[t], start[t + 1]):
                region = region_of[entry]
                if lever[region, 2] == 0:
                    lever[region, 2], touched[count] = 1.0, region
                    count += 1
                lever[region, 0] += share[entry] * nx
                lever[region, 1] += share[entry] * ny
        for j in range(count):
            region = touched[j]
            inverse, nx, ny = 1 / state[region, 0], lever[region, 0], lever[region, 1]
            short = state[region, 1] * inverse
            push = state[region, 2] * inverse * (1 / short - short)
            bend = state[region, 2] * inverse * inverse * (short + max(short, 1 / short))
            gx, gy = gx + push * nx, gy + push * ny
            hxx, hxy, hyy = hxx + bend * nx * nx, hxy + bend * nx * ny, hyy + bend * ny * ny
        scale = -OVERSHOOT / (hxx * hyy - hxy * hxy + 1e-14 * hxx * hyy)
        dx, dy, excess = scale * (hyy * gx - hxy * gy), scale * (hxx * gy - hxy * gx), 1.0
        for f in range(fans.start[k + 1] - first):
            excess = max(excess, -(normal[f, 0] * dx + normal[f, 1] * dy) / normal[f, 2])
        dx, dy = dx / excess, dy / excess
        xy[v, 0], xy[v, 1] = x + dx, y + dy
        for j in range(count):
            region = touched[j]
            state[region, 0] += lever[region, 0] * dx + lever[region, 1] * dy
            lever[region, 0] = lever[region, 1] = lever[region, 2] = 0.0
