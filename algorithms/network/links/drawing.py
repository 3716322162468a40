"""The links as lines on the map, and how much line several of them share."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.paths import Paths, line_wkb
from .plan import LinkPlan
from .problem import LinkProblem

# Vertices of two routes this near are the same: a millimetre.
_SAME_KM = 1e-6


def routes_of(problem: LinkProblem, plan: LinkPlan) -> list[np.ndarray]:
    """The vertices of each link in the plane, from its first end to its second."""
    ground, track = problem.ground, problem.existing.track
    routes = list(plan.xy[plan.links])
    is_placed = ~np.isnan(plan.span[:, 0])
    for row, route in (plan.routes or {}).items():
        routes[row] = route
    for rows, over in (
        (np.flatnonzero(~plan.is_existing & (plan.routes is None)), ground),
        (np.flatnonzero(plan.is_existing & ~is_placed), replace(ground, model=ground.flat)),
    ):
        for row, route in zip(rows, over.routes(plan.links[rows], plan.xy) if len(rows) else ()):
            routes[row] = route if len(route) > 1 else routes[row]
    if track:
        for row in np.flatnonzero(is_placed):
            first, last = plan.span[row]
            routes[row] = track.path(first, last) if first < last else track.path(last, first)[::-1]
    return routes


def lines_of(problem: LinkProblem, plan: LinkPlan, routes: list[np.ndarray]) -> list[bytes]:
    """In the facilities' CRS, and cut at the edge of the map. New links end exactly on them."""
    facilities = problem.facilities
    cut = problem.ground.plane.shapes_back(
        list(map(line_wkb, routes)), facilities.crs, densify=False
    )
    paths = Paths.from_wkb(cut)
    xy, first = paths.xy.copy(), np.searchsorted(paths.feature, range(len(cut)))
    is_whole = np.bincount(paths.feature, minlength=len(cut)) == 1
    for end in (0, 1):
        rows = is_whole & np.isnan(plan.span[:, end]) & (plan.links[:, end] < problem.count)
        xy[paths.start[first[rows] + end] - end] = np.asarray(facilities.xy)[plan.links[rows, end]]
    return paths.moved(xy).to_wkb()


def shared_km(routes: list[np.ndarray], km: np.ndarray) -> float:
    """The length of ground that more than one of the routes runs along. `km` are their lengths."""
    if len(routes) < 2:
        return 0.0
    a, b = (
        np.concatenate([route[part] for route in routes]) for part in (slice(-1), slice(1, None))
    )
    route = np.repeat(np.arange(len(routes), dtype=np.int64), [len(own) - 1 for own in routes])
    # The plane is not quite true to scale.
    scale = km / np.maximum(np.bincount(route, np.hypot(*(b - a).T)), _SAME_KM)
    # A route may join another in the middle of a segment, but only near its own ends.
    joins = np.concatenate([np.concatenate([own[:2], own[-2:]]) for own in routes])
    a, b, segment = _split(a, b, np.unique(joins, axis=0))
    size, route = np.hypot(*(b - a).T), route[segment]
    piece = np.unique(np.round((a + b) / (2 * _SAME_KM) + 0.1), axis=0, return_inverse=True)[
        1
    ].ravel()
    used = np.unique(piece.astype(np.int64) * len(routes) + route, return_index=True)[1]
    users = np.bincount(piece[used])[piece[used]]
    return float((size[used] * scale[route[used]] / users)[users > 1].sum())


def _split(
    a: np.ndarray, b: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Segments cut at any of the points that lie on them, and the segment that each piece is of."""
    size = np.hypot(*(b - a).T)
    near = cKDTree(points).query_ball_point((a + b) / 2, size / 2)
    everyone = np.arange(len(a), dtype=np.int64)
    segment = np.repeat(everyone, [len(own) for own in near])
    point = points[np.fromiter(chain.from_iterable(near), np.int64)]
    heading = (b - a)[segment] / np.maximum(size[segment], _SAME_KM)[:, None]
    offset = point - a[segment]
    along = (offset * heading).sum(axis=1)
    is_on = np.hypot(*(offset - along[:, None] * heading).T) < _SAME_KM
    segment = np.concatenate([everyone, segment[is_on], everyone])
    order = np.lexsort((np.concatenate([-1 - size, along[is_on], size + 1]), segment))
    segment, at = segment[order], np.concatenate([a, point[is_on], b])[order]
    first = np.flatnonzero(np.diff(segment) == 0)
    return at[first], at[first + 1], segment[first]
