"""The graph that a solver is given: each run of segments between two junctions is one edge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...travel.roads.segments import arcs_of
from .dig_graph import DigGraph


@dataclass(frozen=True)
class Chains:
    """Segment k is part of `edge[k]`, and vertex v is `node[v]`. Either is -1 if there is none."""

    ends: np.ndarray
    cost: np.ndarray
    edge: np.ndarray
    node: np.ndarray

    @classmethod
    def of(cls, graph: DigGraph, sites: np.ndarray, sources: np.ndarray) -> Chains:
        """These vertices stay as nodes. All the `sources` are one, since any of them will do."""
        vertex = np.column_stack([graph.a, graph.b]).ravel()
        degree = np.bincount(vertex, minlength=len(graph.xy))
        is_node = (degree != 2) & (degree > 0)
        is_node[sites] = is_node[sources] = True
        passing = np.flatnonzero(~is_node[vertex])
        mates = passing[np.argsort(vertex[passing], kind="stable")] // 2
        count, chain = connected_components(arcs_of(mates[::2], mates[1::2], len(graph.a)), False)
        outer = np.flatnonzero(is_node[vertex])
        outer = outer[np.argsort(chain[outer // 2], kind="stable")]
        is_node[sources[1:]] = False
        node = np.where(is_node, np.cumsum(is_node, dtype=np.int64) - 1, -1)
        node[sources] = node[sources[:1]]
        ends = node[vertex[outer]].reshape(-1, 2)
        is_loop = ends[:, 0] == ends[:, 1]
        kept = chain[outer[::2] // 2][~is_loop]
        edge = np.full(count, -1, np.int64)
        edge[kept] = np.arange(len(kept), dtype=np.int64)
        cost = np.bincount(chain, graph.km * graph.rate, count)[kept]
        return cls(ends[~is_loop], cost, edge[chain], node)

    def segments(self, edges: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.edge, edges))
