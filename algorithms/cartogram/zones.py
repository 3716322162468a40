"""Polygons drawn over points or a raster: the people inside each, and so its size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..geometry.paths import Paths
from ..geometry.region import Region, pull_all_inside, region_of, within
from ..population.demand import Demand
from ..population.scene import Scene
from ..runtime.jit import kernel
from ..runtime.progress import Monitor
from ..words import tr
from .growth import FLOOR, LEAST, powered, scales, warn_of_empty

# A polygon with less than this of its area in the study area, and of all the people, is a
# neighbour that the data only touch.
NEIGHBOUR_AREA, NEIGHBOUR_PEOPLE = 0.05, 0.001
# Polygons that hold this share of the points' people are the land, in place of the points' hull.
NEARLY_ALL = 0.95
# Rounds of proportional fitting. They only give the flow its start, and need not settle.
FITTING_ROUNDS = 12


@dataclass(frozen=True)
class Zones:
    """`target` is relative, and 0 for a geometry that is not sized; its `people` are then NaN.

    For points, `people_share` is the part of all their people that the polygons hold.
    """

    polygons: Paths
    people: np.ndarray
    target: np.ndarray
    people_share: float | None
    is_land: bool


def zones_of(scene: Scene, polygons: Paths, exponent: float, monitor: Monitor) -> Zones | None:
    """None unless the polygons hold people."""
    area, region, demand = polygons.areas(), region_of(polygons), scene.populated
    if demand.is_points:
        people, held = _people_at_points(scene, region, len(area))
    else:
        people = demand.people_in(region, len(area), monitor)
        held = float(people.sum())
        # What rounding leaves where a border runs along the edge of a cell.
        people[people < 1e-12 * held] = 0
    if not held > 0:
        monitor.warn(tr("Nobody lives in the polygons to redraw, so they are not sized."))
        return None
    has_hull = demand.is_points and scene.given_area is None
    people[area == 0] = np.nan
    if not has_hull:
        is_neighbour = _is_outside(scene, region, area, monitor) & (
            people < NEIGHBOUR_PEOPLE * held
        )
        people[is_neighbour] = np.nan
        if is_neighbour.any():
            monitor.warn(
                tr(
                    "{:,} [polygon lies|polygons lie] outside the study area. [It is|They are] "
                    "drawn, but not sized."
                ).format(is_neighbour.sum())
            )
    if demand.is_points or exponent == 1:
        power = powered(people, area, exponent)
    else:
        cells = demand.with_people(powered(demand.people, demand.area, exponent))
        power = np.maximum(cells.people_in(region, len(area), monitor), 1e-300) * np.sign(people)
    share = min(held / demand.total, 1.0)
    if exponent > 0:
        warn_of_empty(people == 0, monitor)
        monitor.info(
            tr(
                "Each polygon is sized by the people inside it; together they hold {:.1%} of "
                "everyone."
            ).format(share)
        )
    return Zones(
        polygons,
        people,
        np.where(np.isnan(people), 0, scales(power, area) * area),
        share if demand.is_points else None,
        has_hull and share >= NEARLY_ALL,
    )


def fitted_areas(
    zones: Zones,
    exponent: float,
    rows: sparse.csr_matrix,
    target: np.ndarray,
    triangles: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Areas for the triangles that add up to the polygons' own targets, and those targets.

    `triangles` has the area of each, its land, and what the density alone would make of it. That
    density still says how a polygon's area is shared out inside it.
    """
    area, land, ideal = triangles
    layers = rows.T @ np.ones(len(target))
    inside = np.minimum(layers, 1) * area
    grown = np.maximum(ideal - area + land, 0)
    if zones.is_land:
        grown, land = grown * inside / area + FLOOR * inside, inside
    else:
        grown, land = grown + FLOOR * np.maximum(inside - land, 0), np.maximum(inside, land)
    grown *= land.sum() / grown.sum()
    within_polygons = grown * inside / np.maximum(land, 1e-300)
    total, rest = within_polygons.sum(), grown - within_polygons
    spare = land.sum() - inside.sum()
    if zones.people_share is not None and spare > 1e-3 * land.sum():
        # Smoothing carries people over the polygons' outer edge too, so the rest of the land is
        # sized as one more polygon.
        both = np.array([inside.sum(), spare])
        people = np.array([zones.people_share, 1 - zones.people_share])
        total, others = both * scales(powered(people, both, exponent), both)
        grown = within_polygons * total / within_polygons.sum() + rest * others / rest.sum()
    ideal = np.maximum(area - land + grown, LEAST * area)
    goal = target * total * (layers @ area) / inside.sum() / target.sum()
    for _ in range(FITTING_ROUNDS):
        ideal *= np.exp(rows.T @ np.log(goal / (rows @ ideal)) / np.maximum(layers, 1))
    return np.maximum(ideal / ideal.sum(), LEAST * area), goal


def _is_outside(scene: Scene, region: Region, area: np.ndarray, monitor: Monitor) -> np.ndarray:
    def covered(corners: np.ndarray) -> np.ndarray:
        pieces = Demand.over_quads(corners, np.zeros(len(corners), np.int64))
        return pieces.people_in(region, len(area), monitor)

    is_outside = covered(scene.region.trapezoid) < NEIGHBOUR_AREA * area
    if scene.given_area is None:
        # Amid a raster's cells, nodata is sea or lake, and not a place that it knows nothing of.
        west, south, east, north = scene.area.bounds
        extent = np.array([[[west, south], [east, south], [east, north], [west, north]]])
        is_outside &= covered(extent) < area / 2
    return is_outside


def _people_at_points(scene: Scene, region: Region, count: int) -> tuple[np.ndarray, float]:
    """The people in each polygon, and in any of them."""
    xy, people, sums = scene.populated.xy, scene.populated.people, np.zeros(count)
    missed = np.flatnonzero(~_tally(region, xy, people, 0.0, sums))
    # Those on the outer edge count, as do those whom the study area's tolerance has let in.
    is_near = within(region, xy[missed], 0.0)
    if tolerance := float(scene.study.area_tolerance_km):
        is_near |= within(region, xy[missed], tolerance) & ~within(scene.region, xy[missed], 0.0)
    near = missed[is_near]
    is_found = _tally(
        region, pull_all_inside(region, xy[near]), people[near], region.frame[6], sums
    )
    return sums, float(people.sum() - people[missed].sum() + people[near][is_found].sum())


@kernel
def _tally(
    region: Region, xy: np.ndarray, people: np.ndarray, slack: float, sums: np.ndarray
) -> np.ndarray:
    """Add each point's people to the polygons that it is in, and return which are in any.

    A polygon has its southern and western borders, so a point between two counts once. With
    `slack` every border is that much further out, and the first polygon takes the point.
    """
    frame, corner, is_found = region.frame, region.trapezoid, np.zeros(len(xy), np.bool_)
    for i in range(len(xy)):
        x, y = xy[i, 0], xy[i, 1]
        column = int(min(max((x - frame[0]) * frame[2], 0.0), frame[4] - 1))
        bucket = (
            int(min(max((y - frame[1]) * frame[3], 0.0), frame[5] - 1)) * int(frame[4]) + column
        )
        for k in range(region.bucket_start[bucket], region.bucket_start[bucket + 1]):
            t = region.bucket_item[k]
            bottom, top = corner[t, 0, 1], corner[t, 2, 1]
            if bottom - slack <= y < top + slack:
                up = min(max((y - bottom) / (top - bottom), 0.0), 1.0)
                left = corner[t, 0, 0] + up * (corner[t, 3, 0] - corner[t, 0, 0])
                right = corner[t, 1, 0] + up * (corner[t, 2, 0] - corner[t, 1, 0])
                if left - slack <= x < right + slack and not (slack > 0 and is_found[i]):
                    sums[region.feature[t]] += people[i]
                    is_found[i] = True
    return is_found
