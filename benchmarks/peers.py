"""Runs one peer in its own environment: peers.py NAME FILE. FILE holds the input, and then the
result.
"""

from __future__ import annotations

import pickle
import signal
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist


def kmeans(xy: np.ndarray, people: np.ndarray, count: int, seed: int) -> Any:
    from sklearn.cluster import KMeans

    return lambda: (
        KMeans(count, n_init=1, max_iter=60, random_state=seed)
        .fit(xy, sample_weight=people)
        .cluster_centers_
    )


def fasterpam(xy: np.ndarray, count: int, seed: int, threads: int) -> Any:
    import kmedoids

    return lambda: xy[
        kmedoids.fasterpam(cdist(xy, xy), count, n_cpu=threads, random_state=seed).medoids
    ]


def spopt_matrix(
    cost: np.ndarray, people: np.ndarray, problem: str, count: int, radius: float, threads: int
) -> Any:
    """Returns the objective."""
    import pulp
    from spopt.locate import LSCP, MCLP, PCenter, PMedian

    models = {
        "p-median": lambda: PMedian.from_cost_matrix(cost, people, count),
        "p-center": lambda: PCenter.from_cost_matrix(cost, count),
        "maximal covering": lambda: MCLP.from_cost_matrix(cost, people, radius, count),
        "set covering": lambda: LSCP.from_cost_matrix(cost, radius),
    }

    def solve() -> float:
        model = models[problem]()
        model.solve(pulp.HiGHS(msg=False, threads=threads))
        return float(model.problem.objective.value())

    return solve


def matrix_and_fasterpam(
    edges: np.ndarray, nodes: np.ndarray, counts: list[int], threads: int
) -> Any:
    """Edges are rows of (node, node, km). FasterPAM takes no weights, so each node counts once.

    Returns the seconds for the matrix, and for each count the seconds and the chosen nodes.
    """
    import kmedoids
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    def solve() -> Any:
        start, ends = time.perf_counter(), edges[:, :2].astype(int).T
        graph = csr_matrix((edges[:, 2], tuple(ends)), (ends.max() + 1,) * 2)
        graph = graph.maximum(graph.T)
        rows = [dijkstra(graph, indices=part)[:, nodes] for part in np.array_split(nodes, 200)]
        matrix, found = np.minimum(np.concatenate(rows), 1e6), []
        seconds = time.perf_counter() - start
        for count in counts:
            start = time.perf_counter()
            chosen = kmedoids.fasterpam(matrix, count, n_cpu=threads, random_state=0).medoids
            found.append((time.perf_counter() - start, nodes[chosen].tolist()))
        return seconds, found

    return solve


def carto_flow(wkb: list[bytes], people: np.ndarray) -> Any:
    import geopandas
    from carto_flow.flow_cartogram import MorphOptions, multiresolution_morph

    frame = geopandas.GeoDataFrame({"people": people}, geometry=geopandas.GeoSeries.from_wkb(wkb))

    def morph() -> list[bytes]:
        options = MorphOptions(mean_tol=0.01, show_progress=False)
        return list(
            multiresolution_morph(frame, "people", levels=4, options=options)
            .to_geodataframe()
            .geometry.to_wkb()
        )

    morph()  # it compiles with numba too
    return morph


def networkx_steiner(edges: np.ndarray, nodes: np.ndarray, limit_s: int) -> Any:
    """Edges are rows of (node, node, cost). Returns the cost of a tree that joins the nodes."""
    import networkx

    graph = networkx.Graph()
    dearest_first = edges[np.argsort(-edges[:, 2])]
    graph.add_weighted_edges_from((int(u), int(v), cost) for u, v, cost in dearest_first.tolist())
    signal.alarm(limit_s)
    return lambda: networkx.approximation.steiner_tree(
        graph, nodes.tolist(), method="mehlhorn"
    ).size("weight")


if __name__ == "__main__":
    file = Path(sys.argv[2])
    given = {
        key: np.array(value) if key in ("xy", "people", "cost", "edges", "nodes") else value
        for key, value in pickle.loads(file.read_bytes()).items()
    }
    work = globals()[sys.argv[1]](**given)
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    # Plain lists, since the two environments have different versions of numpy.
    file.write_bytes(
        pickle.dumps((result.tolist() if isinstance(result, np.ndarray) else result, seconds))
    )
