"""Catchments of facilities with prices: the Apollonius diagram, whose edges are hyperbolas.

A cell is star-shaped about its site. In direction u, the edge with a rival at offset v whose price
is q higher lies at the distance t for which 1/t = 2 (u.v - q) / (v.v - q^2). That is a sinusoid of
the angle, as it is for a side of the frame, and the cell is the upper envelope of them all.
Two neighbours take the very same points of their hyperbola, so the cells meet without a gap.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.jit import inner_kernel, int64, kernel
from ..runtime.progress import Monitor
from . import shapely_compat as shapes
from .voronoi import clip_all

# The step of the hyperbola's parameter. A chord strays by its square over 8, relative to the range.
STEP = 0.02
# A flatter hyperbola takes longer steps, up to this.
LONGEST_STEP = 0.5
# Rivals that are tried first: they leave a cell so small that most others are plainly too far.
FIRST_RIVALS = 12
# Rivals -1 to -4 are the sides of the frame.
_WEST, _SOUTH, _EAST, _NORTH = -1, -2, -3, -4


def priced_cells(sites: np.ndarray, area: shapes.Geometry, monitor: Monitor) -> list[bytes]:
    """`sites` are rows of (x, y, price)."""
    sites = np.ascontiguousarray(sites)
    extent = np.concatenate([np.reshape(area.bounds, (2, 2)), sites[:, :2]])
    pad = 0.01 * np.ptp(extent, axis=0).max()
    frame = np.concatenate([extent.min(axis=0) - pad, extent.max(axis=0) + pad])
    near = cKDTree(sites[:, :2]).query(sites[:, :2], min(FIRST_RIVALS, len(sites)))[1]
    near = near.reshape(len(sites), -1).astype(np.int64)
    # An envelope of n curves, of which two cross at most twice, has fewer than 2n arcs.
    room = 4 * len(sites) + 64
    angles, rivals = np.empty((2, room)), np.empty((2, room), np.int64)
    cells = []
    for own in range(len(sites)):
        monitor.check()
        arcs = _envelope(sites, frame, own, near[own], angles, rivals)
        ring = _ring(sites, frame, own, angles[0, : arcs + 1], rivals[0])
        cells.append(shapes.polygon(ring) if len(ring) > 2 else shapes.collect([]))
    return clip_all(cells, np.flatnonzero([not cell.is_empty for cell in cells]), area, monitor)


@inner_kernel
def _edge(sites: np.ndarray, frame: np.ndarray, own: int, rival: int) -> tuple[float, float, float]:
    """The (a, b, c) for which 1/t = a cos(angle) + b sin(angle) + c."""
    if rival == _WEST or rival == _EAST:
        return 1 / (frame[-1 - rival] - sites[own, 0]), 0.0, 0.0
    if rival == _SOUTH or rival == _NORTH:
        return 0.0, 1 / (frame[-1 - rival] - sites[own, 1]), 0.0
    dx, dy = sites[rival, 0] - sites[own, 0], sites[rival, 1] - sites[own, 1]
    dearer = sites[rival, 2] - sites[own, 2]
    scale = 2 / (dx * dx + dy * dy - dearer * dearer)
    return scale * dx, scale * dy, -scale * dearer


@inner_kernel
def _range(sites: np.ndarray, frame: np.ndarray, own: int, rival: int, angle: float) -> float:
    a, b, c = _edge(sites, frame, own, rival)
    return 1 / max(a * np.cos(angle) + b * np.sin(angle) + c, 1e-300)


@inner_kernel
def _cut(
    sites: np.ndarray,
    frame: np.ndarray,
    own: int,
    rival: int,
    angles: np.ndarray,
    rivals: np.ndarray,
    arcs: int,
) -> int:
    """Give a rival the directions in which its edge is the nearest. Returns the number of arcs."""
    a, b, c = _edge(sites, frame, own, rival)
    made = 0
    for arc in range(arcs):
        holder, start, end = rivals[0, arc], angles[0, arc], angles[0, arc + 1]
        held_a, held_b, held_c = _edge(sites, frame, own, holder)
        # Of two edges that differ only by rounding, the first stays.
        lead = held_c - c + 1e-14 * (abs(a) + abs(b))
        cosine = lead / (np.hypot(a - held_a, b - held_b) + 1e-300)
        middle, half = np.arctan2(b - held_b, a - held_a), np.arccos(min(max(cosine, -1.0), 1.0))
        # The rival wins within `half` of `middle`, in any turn of the circle.
        for turn in range(7):
            border = middle + 2 * np.pi * (turn // 2 - 1) + (half if turn % 2 else -half)
            stop, winner = min(border, end), rival if turn % 2 else holder
            if stop > start and (cosine > -1 or turn % 2 == 1):
                if made == 0 or rivals[1, made - 1] != winner:
                    angles[1, made], rivals[1, made] = start, winner
                    made += 1
                start = stop
    for arc in range(made):
        angles[0, arc], rivals[0, arc] = angles[1, arc], rivals[1, arc]
    angles[0, made] = np.pi
    return made


@inner_kernel
def _envelope(
    sites: np.ndarray,
    frame: np.ndarray,
    own: int,
    near: np.ndarray,
    angles: np.ndarray,
    rivals: np.ndarray,
) -> int:
    """The number of arcs: from `angles[0, k]` to the next, the edge is with `rivals[0, k]`."""
    slop = 1e-13 * (frame[2] - frame[0] + frame[3] - frame[1])
    angles[0, 0], angles[0, 1], rivals[0, 0] = -np.pi, np.pi, _WEST
    arcs, farthest = int64(1), np.inf
    for turn in range(_NORTH, len(near) + len(sites)):
        rival = near[turn] if 0 <= turn < len(near) else turn if turn < 0 else turn - len(near)
        if rival >= 0:
            dx, dy = sites[rival, 0] - sites[own, 0], sites[rival, 1] - sites[own, 1]
            apart, dearer = np.sqrt(dx * dx + dy * dy), sites[rival, 2] - sites[own, 2]
            if -dearer >= apart - slop and (apart > slop or dearer < -slop or rival < own):
                return 0
            if dearer >= apart - slop or apart + dearer > 2 * farthest:
                continue
        is_known = False
        for arc in range(arcs):
            is_known |= rivals[0, arc] == rival
        if not is_known:
            arcs, farthest = _cut(sites, frame, own, rival, angles, rivals, arcs), 0.0
            for end in range(2 * arcs):
                angle = angles[0, (end + 1) // 2]
                farthest = max(farthest, _range(sites, frame, own, rivals[0, end // 2], angle))
    return arcs


@kernel
def _ring(
    sites: np.ndarray, frame: np.ndarray, own: int, angles: np.ndarray, rivals: np.ndarray
) -> np.ndarray:
    arcs = len(angles) - 1
    corner = np.empty((arcs + 1, 2))
    for k in range(arcs + 1 if arcs else 0):
        # Of the two edges at a corner, the one seen less edge-on places it better.
        before, after = rivals[(k - 1) % arcs], rivals[k % arcs]
        a, b, _ = _edge(sites, frame, own, before)
        c, d, _ = _edge(sites, frame, own, after)
        away = _range(
            sites, frame, own, before if a * a + b * b < c * c + d * d else after, angles[k]
        )
        corner[k, 0] = sites[own, 0] + away * np.cos(angles[k])
        corner[k, 1] = sites[own, 1] + away * np.sin(angles[k])
    ring = np.empty((0, 2))
    for _ in range(2):  # count the vertices, and then write them
        made = int64(0)
        for k in range(arcs):
            # The angles start in the middle of an edge, which the neighbour does not break there.
            if k == 0 and rivals[0] == rivals[arcs - 1]:
                continue
            end = 1 if k == arcs - 1 and rivals[0] == rivals[k] else k + 1
            if len(ring):
                ring[made, 0], ring[made, 1] = corner[k, 0], corner[k, 1]
            made += 1
            if rivals[k] >= 0:
                made = _bend(sites[own], sites[rivals[k]], corner[k], corner[end], ring, made)
        if not len(ring):
            ring = np.empty((made, 2))
    return ring


@inner_kernel
def _bend(
    own: np.ndarray,
    rival: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    ring: np.ndarray,
    made: int,
) -> int:
    """Count the points of a hyperbola between corners, and write them unless `ring` is empty."""
    x, y = (own[0] + rival[0]) / 2, (own[1] + rival[1]) / 2
    c, a = np.hypot(rival[0] - own[0], rival[1] - own[1]) / 2, (rival[2] - own[2]) / 2
    ux, uy = (rival[0] - own[0]) / (2 * c), (rival[1] - own[1]) / (2 * c)
    b = np.sqrt(c * c - a * a)
    if a == 0:
        return made
    step = min(STEP * np.sqrt(c / abs(a)), LONGEST_STEP)
    first = np.arcsinh(((start[1] - y) * ux - (start[0] - x) * uy) / b) / step
    last = np.arcsinh(((end[1] - y) * ux - (end[0] - x) * uy) / b) / step
    for k in range(int(np.floor(first + 1e-6)) + 1, int(np.ceil(last - 1e-6))):
        if len(ring):
            along, across = a * np.cosh(k * step), b * np.sinh(k * step)
            ring[made, 0], ring[made, 1] = (
                x + along * ux - across * uy,
                y + along * uy + across * ux,
            )
        made += 1
    return made
