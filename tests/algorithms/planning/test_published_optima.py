"""Beasley's 40 p-median problems from OR-Library, whose optima are proven."""

import csv

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from facility_networks.algorithms import Matrix, Points, Search, Study, Travel, optimal_facilities


def shortest_paths(path):
    start, end, length = np.loadtxt(path, np.int64, delimiter=",", skiprows=1).T
    size = max(start.max(), end.max())
    return dijkstra(sparse.csr_matrix((length, (start - 1, end - 1)), (size, size)), directed=False)


@pytest.mark.parametrize("name", [f"pmed{k}" for k in range(1, 41)])
def test_the_usual_effort_finds_the_optimum(data, name):
    with (data / "optima" / "best_known.csv").open() as table:
        rows = {(row["instance"], row["problem"]): row for row in csv.DictReader(table)}
    known = rows[name, "p-median"]
    cost = shortest_paths(data / "optima" / "pmed" / f"{name}.csv")
    keys = np.arange(len(cost), dtype=np.int64)
    # With a table of trips, where the nodes lie is of no importance.
    nodes = Points(np.column_stack([keys % 32, keys // 32]) * 100.0 + [5e5, 55e5], "EPSG:32632")
    person, site = np.indices(cost.shape, np.int64).reshape(2, -1)
    plan = optimal_facilities(
        Study(nodes),
        int(known["p"]),
        candidates=nodes,
        travel=Travel(matrix=Matrix(person, site, cost.ravel(), False, keys, candidate_keys=keys)),
        search=Search(threads=1),
        cells=False,
    )
    assert len(set(plan.candidate)) == int(known["p"])
    assert cost[:, plan.candidate].min(axis=1).sum() == float(known["value"])
    assert plan.value * len(cost) == pytest.approx(float(known["value"]))
