"""Smooth Density: a Gaussian blur that keeps every person inside the study area.

A wide Gaussian is a narrow one followed by another. The narrow one is stamped at each source's
exact position and the rest is a convolution, so the result is the direct sum at the cell centres.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..errors import InputError
from ..geometry.grid import Grid, rounded
from ..geometry.region import Region, contains, pull_all_inside
from ..inputs import Raster, Study
from ..results import SmoothedDensity
from ..runtime.jit import inner_kernel, simd_kernel
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool, ranges
from ..words import tr
from .cells import cell_demand
from .demand import Demand
from .scene import Scene, build_scene

# The kernel is cut off at this many widths, where it has fallen to 4 millionths.
REACH = 5.0
# The stamp's width in cells. At 0.8, a Gaussian sampled on the grid has no aliasing to speak of.
STAMP_WIDTH = 0.8
# A source with less than this share of its kernel in the area is on an islet that has no cell.
STRANDED = 0.01
# An automatic width is at least the data's size over this: 20 km for the United States.
WIDTHS_ACROSS = 180
CELLS_PER_WIDTH, MOST_AUTOMATIC_CELLS = 4, 4_000_000
_BATCH = 1_000_000


def smooth_density(
    study: Study,
    width_km: float | None = None,
    cell_km: float | None = None,
    *,
    progress: Progress = None,
) -> SmoothedDensity:
    """People per km². `width_km` is the Gaussian's standard deviation."""
    for name, value in (("WIDTH_KM", width_km), ("CELL_KM", cell_km)):
        if value is not None and not 0 < value < np.inf:
            raise InputError(
                tr("{} must be above zero; leave it blank to have it chosen.").format(name)
            )
    monitor = Monitor(progress)
    scene = build_scene(study, monitor.span(0, 0.4))
    is_open = scene.demand.is_points and study.area is None
    smoothed = smooth(scene, width_km, cell_km, is_open, monitor.span(0.4, 1))
    said = {
        (False, False): tr("Gaussian width {:g} km, cell size {:g} km."),
        (True, False): tr(
            "Gaussian width {:g} km, cell size {:g} km (width chosen from the data)."
        ),
        (False, True): tr(
            "Gaussian width {:g} km, cell size {:g} km (cell size chosen from the data)."
        ),
        (True, True): tr(
            "Gaussian width {:g} km, cell size {:g} km (width and cell size chosen from the data)."
        ),
    }[width_km is None, cell_km is None]
    monitor.info(said.format(smoothed.width_km, smoothed.density.cell_km))
    monitor.step(1)
    return smoothed


def areal_demand(scene: Scene, monitor: Monitor) -> Demand:
    """The people as a density: points are smoothed first, since they have none."""
    if not scene.demand.is_points:
        return scene.populated
    smoothed = smooth(scene, None, None, False, monitor)
    density = smoothed.density
    monitor.info(
        tr(
            "The points are smoothed into a density by a Gaussian of width {:g} km, on cells of "
            "{:g} km. For another width, run Smooth Density first."
        ).format(smoothed.width_km, density.cell_km)
    )
    return cell_demand(Raster(density.values, density.transform, density.crs, True), scene.plane)[0]


def smooth(
    scene: Scene, width_km: float | None, cell_km: float | None, is_open: bool, monitor: Monitor
) -> SmoothedDensity:
    """With `is_open`, the area is widened so that it cuts no kernel."""
    demand = scene.populated
    width_km = width_km or max(_automatic_width(scene), cell_km or 0)
    low, high = np.reshape(scene.area.bounds, (2, 2))
    margin = REACH * width_km if is_open else 0.0
    if cell_km is None:
        coarsest = np.sqrt((high - low + 2 * margin).prod() / MOST_AUTOMATIC_CELLS)
        cell_km = rounded(
            max(min(width_km / CELLS_PER_WIDTH, (high - low + 2 * margin).max() / 40), coarsest)
        )
    if is_open:
        scene = replace(scene, given_area=scene.area.buffer(margin + cell_km, 4))
    elif scene.study.area_tolerance_km:
        low, high = np.minimum(low, demand.xy.min(axis=0)), np.maximum(high, demand.xy.max(axis=0))
    width = width_km / cell_km
    stamp = width if width < np.sqrt(2) * STAMP_WIDTH else STAMP_WIDTH
    rest = np.sqrt(width**2 - stamp**2)
    pad = margin + (REACH * stamp + 3) * cell_km
    grid = Grid.around(low - pad, high + pad, cell_km)
    inside = np.empty(grid.shape, bool)
    for first, end in ranges(grid.shape[0], 1 + inside.size // _BATCH):
        monitor.check()
        _mark_inside(
            scene.region, grid.west, grid.north - first * cell_km, cell_km, inside[first:end]
        )
    spacing = max(width_km / 6, cell_km / 3)
    # Moving a stranded source opens a cell, which changes the others' shares: hence another turn.
    for turn in range(2):
        share_inside = _blur(inside.astype(float), rest, monitor)
        # Relative to the best place, so that a kernel wider than the whole area strands nobody.
        least = max(STRANDED * float(share_inside.max()), 1e-300)
        stamped, stranded = np.zeros(grid.shape), []
        for xy, people in _sources(demand, spacing, monitor.span(0.2, 0.8)):
            lost = _stamp(grid.locate(xy), people, stamp, share_inside, least, stamped)
            stranded.append((pull_all_inside(scene.region, xy[lost]), people[lost]))
        column, row = grid.locate(np.concatenate([xy for xy, _ in stranded])).astype(np.int64).T
        if turn == 1 or inside[row, column].all():
            break
        inside[row, column] = True
    values = _blur(stamped, rest, monitor)
    np.add.at(values, (row, column), np.concatenate([people for _, people in stranded]))
    inside[row, column] = True
    values[~inside] = np.nan
    values /= cell_km**2
    return SmoothedDensity(grid.cropped(values, scene.plane), width_km, demand.total)


def _automatic_width(scene: Scene) -> float:
    """Wide enough to join up the input's own grain, and no finer than a map of it can show."""
    demand = scene.populated
    west, south, east, north = scene.area.bounds
    size = np.sqrt((east - west) * (north - south))
    if not demand.is_points:
        areas = np.bincount(demand.source, demand.area)
        grain = np.sqrt(np.median(areas[areas > 0])) * (1 if scene.polygons is None else 0.5)
    elif len(demand.xy) > 2 * WIDTHS_ACROSS**2:  # so many are finer than any automatic width
        grain = 0.0
    else:
        distinct = np.unique(demand.xy[:, 0] + 1j * demand.xy[:, 1])
        xy = np.column_stack([distinct.real, distinct.imag])
        grain = np.median(cKDTree(xy).query(xy[:: 1 + len(xy) // 2000], 2)[0][:, 1])
    return rounded(max(size / WIDTHS_ACROSS, min(grain, max(east - west, north - south) / 8)))


def _sources(
    demand: Demand, spacing: float, monitor: Monitor
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Weighted points, in batches of a bounded size."""
    if demand.is_points:
        ends = np.arange(0, len(demand.xy), _BATCH, dtype=np.int64)
    else:
        demand = demand.no_wider_than(500 * spacing)
        load = np.cumsum((1 + 1.5 * demand.radii() / spacing) ** 2) // _BATCH
        ends = np.unique(load, return_index=True)[1]
    for first, end in zip(ends, [*ends[1:], len(demand.xy)]):
        monitor.step(first / len(demand.xy))
        parts = demand.select(slice(first, end)).samples(spacing)
        yield parts.xy, parts.people


def _blur(values: np.ndarray, width: float, monitor: Monitor) -> np.ndarray:
    """In place, with nothing beyond the edge."""
    if width == 0:
        return values
    radius = min(int(REACH * width) + 2, max(values.shape))
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / width) ** 2)
    weights /= weights.sum()

    def blur_rows(rows: np.ndarray) -> None:
        monitor.check()
        if radius < 100:
            rows[:] = ndimage.correlate1d(rows, weights, mode="constant")
        else:
            from scipy.signal import fftconvolve  # slow to import, and seldom needed

            rows[:] = np.maximum(fftconvolve(rows, weights[None], "same", axes=1), 0)

    with Pool() as pool:
        for view in (values, values.T):
            pool.map(blur_rows, np.array_split(view, min(len(view), 4 + values.size // _BATCH)))
    return values


@inner_kernel
def _mark_inside(
    region: Region, west: float, north: float, cell: float, inside: np.ndarray
) -> None:
    for row in range(inside.shape[0]):
        for column in range(inside.shape[1]):
            inside[row, column] = contains(
                region, west + (column + 0.5) * cell, north - (row + 0.5) * cell
            )


@simd_kernel
def _stamp(
    at: np.ndarray,
    people: np.ndarray,
    width: float,
    share_inside: np.ndarray,
    least: float,
    out: np.ndarray,
) -> np.ndarray:
    """Add each source, scaled so that all of it will land inside. Returns which are stranded."""
    radius = int(REACH * width + 0.5)
    size = 2 * radius + 1
    weights = np.empty((2, size))
    stranded = np.zeros(len(at), np.bool_)
    narrowing = np.exp(-1 / width**2)
    for i in range(len(at)):
        left, top, total = int(at[i, 0]) - radius, int(at[i, 1]) - radius, 1.0
        if left < 0 or top < 0 or left + size > out.shape[1] or top + size > out.shape[0]:
            stranded[i] = True
            continue
        for axis in range(2):
            # Successive ratios of a Gaussian form a geometric series.
            offset = at[i, axis] - int(at[i, axis]) - 0.5
            up = np.exp((offset - 0.5) / width**2)
            down = narrowing / up if narrowing > 0 else 0.0
            weights[axis, radius] = along = 1.0
            for k in range(1, radius + 1):
                weights[axis, radius + k] = weights[axis, radius + k - 1] * up
                weights[axis, radius - k] = weights[axis, radius - k + 1] * down
                along += weights[axis, radius + k] + weights[axis, radius - k]
                up, down = up * narrowing, down * narrowing
            total *= along
        kept = 0.0
        for row in range(size):
            line, part = share_inside[top + row, left : left + size], 0.0
            for column in range(size):
                part += weights[0, column] * line[column]
            kept += weights[1, row] * part
        if kept < least * total:
            stranded[i] = True
            continue
        for row in range(size):
            line, scale = out[top + row, left : left + size], people[i] * weights[1, row] / kept
            for column in range(size):
                line[column] += scale * weights[0, column]
    return stranded
