"""The drop: the straight stretch from a site to its street, which it may join anywhere."""

from __future__ import annotations

import numpy as np

from ...runtime.progress import Monitor
from ...travel.roads.tree import Hits
from .dig_graph import DROP_KIND, JOIN_KIND, WELD_KM, DigGraph, SitedGraph
from .ducts import KERB_KM

# A site this near a line was put on it, and joins no other.
_ON_LINE_KM = 0.0005
# About the depth of a plot: a site passes over its nearest line for a better one this much further.
FURTHER_KM = 0.03


def with_drops(graph: DigGraph, xy: np.ndarray, most_km: float, monitor: Monitor) -> SitedGraph:
    """A drop costs what its street does. Beside a duct, a site has a second drop to that."""
    most_km = max(most_km, WELD_KM)
    is_street = ~graph.is_duct & (graph.kind != JOIN_KIND)
    nearest = graph.nearest(xy, is_street & graph.is_open, monitor)
    any_km = nearest.km if graph.is_open.all() else graph.nearest(xy, is_street, monitor).km
    limit_km = np.minimum(
        np.where(any_km <= _ON_LINE_KM, _ON_LINE_KM, any_km + FURTHER_KM), most_km
    )
    street = _best_street(graph, xy, is_street, nearest, limit_km, monitor)
    duct = graph.nearest(xy, graph.is_duct, monitor)
    to_street = np.flatnonzero(street.km <= limit_km)
    to_duct = np.flatnonzero(duct.km <= np.minimum(any_km + KERB_KM, most_km))
    rate = graph.rate[np.r_[street.segment[to_street], street.segment[to_duct]]]
    graph, feet = graph.split(
        np.r_[street.segment[to_street], duct.segment[to_duct]],
        np.r_[street.share[to_street], duct.share[to_duct]],
    )
    graph, vertex = graph.with_vertices(xy)
    heads = vertex[np.r_[to_street, to_duct]]
    graph, stands_for = graph.linked(heads, _shared(graph.xy, heads, feet), rate, DROP_KIND)
    return SitedGraph(graph, stands_for[vertex])


def _shared(xy: np.ndarray, heads: np.ndarray, feet: np.ndarray) -> np.ndarray:
    """Where each drop ends: at its foot, or at another site that lies on the way there."""
    dx, dy = (xy[heads] - xy[feet]).T
    bearing = np.round(np.degrees(np.arctan2(dy, dx)), 2) % 360
    order = np.lexsort((np.hypot(dx, dy), bearing, feet))
    is_behind = (np.diff(feet[order]) == 0) & (np.diff(bearing[order]) == 0)
    ends = feet.astype(np.int64)
    ends[order[1:][is_behind]] = heads[order[:-1][is_behind]]
    return ends


def _best_street(
    graph: DigGraph,
    xy: np.ndarray,
    is_street: np.ndarray,
    nearest: Hits,
    limit_km: np.ndarray,
    monitor: Monitor,
) -> Hits:
    """Rather in the main network than in a scrap of path, and rather on the ground than under."""
    is_near = nearest.km <= limit_km
    if not is_near.any():
        return nearest
    piece = graph.pieces()[graph.a]
    is_main = is_street & graph.is_open
    is_main &= piece == np.bincount(piece[nearest.segment[is_near]]).argmax()
    best = Hits(*(column.copy() for column in nearest))
    for is_better in (is_main, is_main & graph.is_frontage):
        rows = np.flatnonzero(is_near & ~is_better[best.segment])
        found = graph.nearest(xy[rows], is_better, monitor)
        is_within = found.km <= limit_km[rows]
        for column, new in zip(best, found):
            column[rows[is_within]] = new[is_within]
    return best
