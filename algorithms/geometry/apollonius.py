"""Catchments of facilities with prices: the Apollonius diagram, whose edges are hyperbolas.

Two neighbours cut their cells with the very same polyline, so the cells meet without a gap.
"""

from __future__ import annotations

import numpy as np

from ..runtime.progress import Monitor
from . import shapely_compat as shapes
from .paths import Paths
from .voronoi import clip_all

# The step of the hyperbola's parameter. A chord strays by its square over 8, relative to the range.
STEP = 0.02


def priced_cells(sites: np.ndarray, area: shapes.Geometry, monitor: Monitor) -> list[bytes]:
    """`sites` are rows of (x, y, price)."""
    west, south, east, north = area.bounds
    pad = 0.01 * max(east - west, north - south)
    frame = np.array(
        [
            [west - pad, south - pad],
            [east + pad, south - pad],
            [east + pad, north + pad],
            [west - pad, north + pad],
        ]
    )
    reach = 2 * float(np.hypot(*np.ptp(np.concatenate([frame, sites[:, :2]]), axis=0)))
    cells = []
    for index in range(len(sites)):
        monitor.check()
        cells.append(_cell(sites, index, shapes.polygon(frame), reach))
    return clip_all(cells, np.flatnonzero([not cell.is_empty for cell in cells]), area, monitor)


def _cell(sites: np.ndarray, own: int, cell: shapes.Geometry, reach: float) -> shapes.Geometry:
    apart = np.hypot(*(sites[:, :2] - sites[own, :2]).T)
    dearer = sites[:, 2] - sites[own, 2]
    slop = 1e-12 * reach
    earlier = np.arange(len(sites)) < own
    beaten = (-dearer >= apart - slop) & ((apart > slop) | (dearer < -slop) | earlier)
    if beaten.any():
        return shapes.collect([])
    rivals = np.flatnonzero(dearer < apart - slop)
    rivals = rivals[np.argsort((apart + dearer)[rivals], kind="stable")]
    while len(rivals) and not cell.is_empty:
        for rival in rivals[:4]:
            inner, outer = sorted((own, rival), key=lambda site: (-sites[site, 2], site))
            side = _convex_side(sites[inner], sites[outer], reach)
            cell = shapes.polygonal(
                cell.intersection(side) if inner == own else cell.difference(side)
            )
        rivals = _still_near(sites, own, rivals[4:], cell)
    return cell


def _still_near(
    sites: np.ndarray, own: int, rivals: np.ndarray, cell: shapes.Geometry
) -> np.ndarray:
    """The rivals that may yet take part of the cell. Any that does takes part of its edge."""
    if cell.is_empty:
        return rivals
    step = cell.length / 100
    edge = Paths.from_wkb([cell.wkb]).densified(step).xy
    along = np.cumsum(np.hypot(*np.diff(edge, axis=0, prepend=edge[:1]).T))
    edge = edge[np.unique(along // step, return_index=True)[1]]
    mine = np.hypot(*(edge - sites[own, :2]).T)
    rivals = rivals[
        np.hypot(*(sites[rivals, :2] - sites[own, :2]).T) + sites[rivals, 2] - sites[own, 2]
        < 2 * (mine.max() + step)
    ]
    theirs = np.linalg.norm(edge[:, None] - sites[rivals, :2], axis=2) + sites[rivals, 2]
    return rivals[(theirs - mine[:, None]).min(axis=0) < sites[own, 2] + 2 * step]


def _convex_side(inner: np.ndarray, outer: np.ndarray, reach: float) -> shapes.Geometry:
    """Where the dearer site, `inner`, is the better of the two."""
    half = (inner[:2] - outer[:2]) / 2
    c, a = float(np.hypot(*half)), (inner[2] - outer[2]) / 2
    b = np.sqrt(max(c * c - a * a, 1e-24 * c * c))
    axis = half / c
    steps = int(np.arcsinh(2 * reach / c) / STEP) + 1
    t = np.arange(-steps, steps + 1)[:, None] * STEP
    branch = (
        outer[:2] + half + a * np.cosh(t) * axis + b * np.sinh(t) * np.array([-axis[1], axis[0]])
    )
    return shapes.repaired(
        shapes.polygon(np.concatenate([branch, branch[[-1, 0]] + 2 * reach * axis]))
    )
