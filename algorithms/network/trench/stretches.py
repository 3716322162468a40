"""A tree of segments as lines that run away from the source, with what each feeds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from ...travel.roads.segments import arcs_of
from .dig_graph import DROP_KIND, PLAIN_KIND, DigGraph


@dataclass(frozen=True)
class DugTree:
    """Stretch k passes through `xy[start[k]:start[k + 1]]`.

    It ends at a fork, at a site, or where the kind of way or its price changes. `route_km` has a
    row for each site: its way to a source along the tree, or NaN if it is not connected.
    `source_drop_km` is the longest drop of a source that is no site.
    """

    xy: np.ndarray
    start: np.ndarray
    km: np.ndarray
    cost: np.ndarray
    kind: np.ndarray
    downstream: np.ndarray
    route_km: np.ndarray
    drop_km: np.ndarray
    source_drop_km: float


def stretches_of(tree: DigGraph, sites: np.ndarray, sources: np.ndarray) -> DugTree:
    """`sites` and `sources` are vertices. A branch that feeds no site is left out."""
    top = len(tree.xy)
    tails, heads = np.r_[tree.a, np.full(len(sources), top)], np.r_[tree.b, sources]
    order, parent = depth_first_order(arcs_of(tails, heads, top + 1), top, directed=False)
    # The segment by which each vertex is entered; none for a source.
    entry = np.full(top + 1, -1, np.int64)
    entry[np.where(parent[tree.b] == tree.a, tree.b, tree.a)] = np.arange(
        len(tree.a), dtype=np.int64
    )
    here = np.bincount(sites, minlength=top + 1)
    entry_km = np.append(tree.km, 0.0)[entry]
    fed, route_km = _summed(order, parent, here, entry_km)
    is_drop = np.append(tree.kind == DROP_KIND, False)[entry]
    drop_km = np.where(np.isnan(route_km), np.nan, entry_km * is_drop)

    order = order[(fed[order] > 0) & (entry[order] >= 0)]
    segment, above = entry[order], parent[order]
    # A source is left by its drop, where a site is entered by its own.
    leaves = order[is_drop[order] & (entry[above] < 0) & (here[order] == 0)]
    np.maximum.at(drop_km, parent[leaves], entry_km[leaves])
    kind, rate = tree.kind[segment], tree.rate[segment]
    is_first = np.ones(len(order), bool)
    is_first[1:] = (above[1:] != order[:-1]) | (np.diff(fed[order]) != 0) | (np.diff(kind) != 0)
    # Over a raster the price changes with every cell.
    is_first[1:] |= (np.diff(rate) != 0) & (kind[1:] != PLAIN_KIND)
    first = np.flatnonzero(is_first)
    stretch = np.cumsum(is_first, dtype=np.int64) - 1
    return DugTree(
        xy=tree.xy[np.insert(order, first, above[first])],
        start=np.append(first, len(order)) + np.arange(len(first) + 1, dtype=np.int64),
        km=np.bincount(stretch, tree.km[segment]).astype(float),
        cost=np.bincount(stretch, tree.km[segment] * rate).astype(float),
        kind=kind[first],
        downstream=fed[order[first]],
        route_km=route_km[sites],
        drop_km=drop_km[sites],
        source_drop_km=float(drop_km[sources[here[sources] == 0]].max(initial=0)),
    )


def _summed(
    order: np.ndarray, parent: np.ndarray, here: np.ndarray, entry_km: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, the sites at or beyond it, and the km to it. Parents come first in order."""
    steps = list(zip(order[1:].tolist(), parent[order[1:]].tolist()))
    fed = here.astype(np.int64)
    for vertex, above in reversed(steps):
        fed[above] += fed[vertex]
    route_km = np.full(len(here), np.nan)
    route_km[order[0]] = 0
    for vertex, above in steps:
        route_km[vertex] = route_km[above] + entry_km[vertex]
    return fed, route_km
