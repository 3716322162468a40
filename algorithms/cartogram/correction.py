"""Removing the area error that a grid is too coarse to see, by moving the mesh's vertices directly.

A region's area is a fixed linear combination of triangle areas. Each vertex in turn takes a Newton
step on the regions' error, A/T + T/A, plus a fading charge for distortion. No step takes more than
part of any triangle's area, so none flips. Between sweeps each region's target is moved against its
error, as in the method of multipliers, so that the charge need not fade to nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..runtime.jit import simd_kernel
from ..runtime.progress import Monitor
from .accuracy import Accuracy, area_errors
from .flow import Flow
from .mesh import Mesh, pinned, triangle_areas

# The charge for distortion while the flow runs, and then in each round of sweeps.
FLOW_STIFFNESS, FLOW_SWEEPS = 3e-3, 3
FADE = 0.7
STIFFNESS = np.maximum(1e-3 * FADE ** np.arange(70.0), 1e-8)
# A round starts with a sweep for so many triangles, and later ones have more, between these limits.
TRIANGLES_PER_SWEEP, FEWEST_SWEEPS, MOST_SWEEPS = 7000, 2, 10
# Triangles times sweeps in a round, at most: about half a second.
MOST_WORK = 4_000_000
# Sweeps carry area only a few triangles at a time. In a mesh larger than this, a flow does the
# rest, until so many flows have found the triangles too thin to move.
WIDE, MOST_FAILURES = 20_000, 3
# The share of its log error that is added to a region's lean; the most of that error which counts,
# there and in a flow; and the furthest lean.
LEAN_RATE, MOST_ERROR, MOST_LEAN = 0.5, 0.1, 0.7
# Work ends when so many rounds, at the least charge, leave this share of the error.
PATIENCE, STALL = 8, 0.98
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
    when to stop, as `Accuracy` weighs them.
    """

    share: sparse.csr_matrix
    target: np.ndarray
    weight: np.ndarray
    judged: int
    people: np.ndarray | None = None
    is_blocks: bool = False


class _Fans(NamedTuple):
    """For each free vertex, its triangles: rows of (triangle, next vertex, the one after, own
    corner).
    """

    vertex: np.ndarray
    start: np.ndarray
    fan: np.ndarray


class Corrector:
    """`ideal` is each triangle's own target area."""

    def __init__(self, mesh: Mesh, ideal: np.ndarray, regions: Regions) -> None:
        self._mesh, self._regions, self._fans = mesh, regions, _fans(mesh)
        share = regions.share.tocsc()
        self._members = (share.indptr.astype(np.int64), share.indices.astype(np.int64), share.data)
        self._limits = np.column_stack([ideal, THINNEST * triangle_areas(mesh, mesh.xy), 1 / ideal])

    def smooth(self, xy: np.ndarray) -> None:
        self._sweep(xy, self._regions.target, FLOW_STIFFNESS, FLOW_SWEEPS)

    def converge(
        self, xy: np.ndarray, flow: Flow, tolerance: float, rounds: int, monitor: Monitor
    ) -> tuple[np.ndarray, Accuracy]:
        """The first positions that are within the tolerance, or else the best."""
        share, target, _, judged, people, is_blocks = self._regions
        size, lean, found, failures = len(self._limits), np.zeros(len(target)), [], 0
        for done, stiffness in enumerate(STIFFNESS[:rounds]):
            monitor.step(done / (done + 15))
            sweeps = max(FEWEST_SWEEPS, size // TRIANGLES_PER_SWEEP + done // 3)
            sweeps = max(1, min(sweeps, MOST_SWEEPS, MOST_WORK // size))
            area = self._sweep(xy, target * np.exp(lean), stiffness, sweeps)
            accuracy = Accuracy(area_errors(area[:judged], target[:judged]), people, is_blocks)
            if accuracy.worst <= tolerance:
                return xy, accuracy
            found.append(accuracy.score)
            if done == 0 or found[-1] <= min(found):
                best = xy.copy(), accuracy
            if stiffness == STIFFNESS[-1] and min(found) > STALL * min(found[:-PATIENCE]):
                break
            short = np.clip(np.log(target / area), -MOST_ERROR, MOST_ERROR)
            lean = np.clip(FADE * lean + LEAN_RATE * short, -MOST_LEAN, MOST_LEAN)
            if size > WIDE and failures < MOST_FAILURES:
                failures += not flow.nudge(xy, np.exp(share[:judged].T @ short[:judged]), monitor)
        return best

    def _sweep(
        self, xy: np.ndarray, target: np.ndarray, stiffness: float, sweeps: int
    ) -> np.ndarray:
        """Move the vertices in place, and return the regions' areas."""
        area = self._regions.share @ triangle_areas(self._mesh, xy)
        state = np.column_stack([area, target, self._regions.weight])
        for _ in range(sweeps):
            _sweep(xy, *self._fans, self._limits, *self._members, state, float(stiffness))
        return state[:, 0]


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
    vertex: np.ndarray,
    fan_start: np.ndarray,
    fan: np.ndarray,
    limits: np.ndarray,
    start: np.ndarray,
    region_of: np.ndarray,
    share: np.ndarray,
    state: np.ndarray,
    stiffness: float,
) -> None:
    """`limits` has each triangle's ideal area, its least, and 1 over the ideal; `state` each
    region's area, target and weight. `start`, `region_of` and `share` list each triangle's regions.
    """
    # How each area changes as the vertex moves: triangles by their place in the fan, regions by
    # number.
    normal, lever, touched = (
        np.empty((8, 3)),
        np.zeros((len(state), 3)),
        np.empty(len(state), np.int64),
    )
    for k in range(len(vertex)):
        v, first, count = vertex[k], fan_start[k], 0
        x, y = xy[v, 0], xy[v, 1]
        gx = gy = hxx = hxy = hyy = 0.0
        for f in range(first, fan_start[k + 1]):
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
            push = stiffness * inverse * (SIZE_WEIGHT * (area * limits[t, 2] - short) - shape)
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
            short, over = state[region, 1] * inverse, state[region, 0] / state[region, 1]
            push = state[region, 2] * inverse * (over - short)
            bend = state[region, 2] * inverse * inverse * (short + max(short, over))
            gx, gy = gx + push * nx, gy + push * ny
            hxx, hxy, hyy = hxx + bend * nx * nx, hxy + bend * nx * ny, hyy + bend * ny * ny
        scale = -OVERSHOOT / (hxx * hyy - hxy * hxy + 1e-14 * hxx * hyy)
        dx, dy = scale * (hyy * gx - hxy * gy), scale * (hxx * gy - hxy * gx)
        for f in range(fan_start[k + 1] - first):
            lost = -(normal[f, 0] * dx + normal[f, 1] * dy)
            if lost > normal[f, 2]:
                dx, dy = dx * normal[f, 2] / lost, dy * normal[f, 2] / lost
        xy[v, 0], xy[v, 1] = x + dx, y + dy
        for j in range(count):
            region = touched[j]
            state[region, 0] += lever[region, 0] * dx + lever[region, 1] * dy
            lever[region, 0] = lever[region, 1] = lever[region, 2] = 0.0
