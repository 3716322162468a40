"""Proven optima: Beasley's 40 p-medians from OR-Library, and San Francisco's equivalent trips."""

import csv

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from facility_networks.algorithms import (
    Matrix,
    Points,
    Search,
    Study,
    Travel,
    fair_facilities,
    optimal_facilities,
)
from facility_networks.algorithms.solvers.discrete import enumeration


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


def rows_of(path):
    with path.open() as table:
        return list(csv.DictReader(table))


@pytest.mark.parametrize("row", range(8))
def test_the_search_finds_the_least_equivalent_trip(data, monkeypatch, row):
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    known = rows_of(data / "optima" / "equity" / "best_known.csv")[row]
    terms = dict(term.split("=") for term in known["parameters"].split(";"))
    tracts = rows_of(data / "optima" / "san_francisco" / "demand.csv")
    trips = rows_of(data / "optima" / "san_francisco" / "distances.csv")
    tracts = {tract["demand_id"]: float(tract["population"]) for tract in tracts}
    ids, person = np.unique([trip["demand_id"] for trip in trips], return_inverse=True)
    stores, site = np.unique([trip["site"] for trip in trips], return_inverse=True)
    keys = np.arange(len(ids), dtype=np.int64)
    xy = np.column_stack([keys % 16, keys // 16]) * 100.0 + [5e5, 55e5]
    km = np.array([float(trip["metres"]) for trip in trips]) / 1000
    fair = fair_facilities(
        Study(Points(xy, "EPSG:32632", np.array([tracts[key] for key in ids]))),
        int(terms["p"]),
        candidates=Points(xy[: len(stores)], "EPSG:32632"),
        aversion=-float(terms["epsilon"]),
        travel=Travel(matrix=Matrix(person, site, km, False, keys, None, keys[: len(stores)])),
        search=Search(threads=1),
        prove=True,
        cells=False,
    )
    assert set(stores[fair.facilities.candidate]) == set(terms["sites"].split())
    assert 1000 * fair.equivalent_trip == pytest.approx(float(known["value"]))
    assert 1000 * fair.plain_equivalent_trip == pytest.approx(float(terms["ede_of_p_median"]))
    assert fair.kappa == pytest.approx(-1000 * float(terms["kappa"]))
    assert fair.facilities.proof.gap_percent < 0.1
