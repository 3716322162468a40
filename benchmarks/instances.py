"""Published instances with known optima, as inputs of the core. A cost is in km."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np
from bench import PLANE
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from facility_networks.algorithms import Matrix, Points, Study, Travel


def known(data: Path, problem: str, prefix: str = "") -> list[dict[str, Any]]:
    """Rows of the best known values, with numbers as numbers and blanks as None."""
    with (data / "optima" / "best_known.csv").open() as table:
        rows: list[dict[str, Any]] = list(csv.DictReader(table))
    for row in rows:
        row.update({key: float(row[key]) if row[key] else None for key in ("radius", "capacity")})
        row.update(p=int(row["p"] or 0), value=float(row["value"]))
    return [row for row in rows if row["problem"] == problem and row["instance"].startswith(prefix)]


def numbers(path: Path) -> np.ndarray:
    return np.genfromtxt(path, delimiter=",", skip_header=1)


def tabled(cost: np.ndarray, people: np.ndarray, limit: float | None = None) -> dict[str, Any]:
    """The keywords for a full matrix of people by sites. The places are of no importance."""
    keys = [np.arange(size, dtype=np.int64) for size in cost.shape]
    homes, sites = (np.column_stack([key % 32, key // 32]) * 100.0 for key in keys)
    person, site = np.indices(cost.shape).reshape(2, -1)
    matrix = Matrix(person, site, cost.ravel(), False, keys[0], candidate_keys=keys[1])
    return {
        "study": Study(Points(homes, PLANE, people)),
        "candidates": Points(sites, PLANE),
        "travel": Travel(matrix=matrix, within_km=limit),
        "cells": False,
    }


def pmed(data: Path, name: str) -> np.ndarray:
    u, v, length = numbers(data / "optima" / "pmed" / f"{name}.csv").T
    size = int(max(u.max(), v.max()))
    graph = sparse.csr_matrix((length, (u.astype(int) - 1, v.astype(int) - 1)), (size, size))
    return dijkstra(graph, directed=False)


def planar(data: Path, name: str) -> Points:
    """In metres, about the origin. Each is one person unless the file says otherwise."""
    if name.startswith(("SJC", "u1")):
        folder = "covering" if name.startswith("SJC") else "pcenter"
        rows = numbers(data / "optima" / folder / f"{name}.csv")
    else:
        lines = (data / "tsplib" / f"{name}.tsp").read_text().splitlines()
        rows = np.array([line.split() for line in lines if line.strip()[:1].isdigit()], float)
    xy = rows[:, 1:3] - rows[:, 1:3].min(axis=0)
    return Points(xy, PLANE, rows[:, 3] if rows.shape[1] > 3 else None)


def warehouses(data: Path, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The cost for each unit of demand, the demands, the capacities and the opening costs."""
    rows, sites = (
        numbers(data / "optima" / "warehouses" / f"{name}_{part}.csv")
        for part in ("costs", "sites")
    )
    return rows[:, 2:] / rows[:, 1:2], rows[:, 1], sites[:, 1], sites[:, 2]


def san_francisco(data: Path) -> tuple[np.ndarray, np.ndarray]:
    """Metres from each tract to each site, and the tracts' people."""
    folder = data / "optima" / "san_francisco"
    with (folder / "demand.csv").open() as tracts, (folder / "distances.csv").open() as trips:
        people = {row["demand_id"]: float(row["population"]) for row in csv.DictReader(tracts)}
        metres = {(t["demand_id"], t["site"]): float(t["metres"]) for t in csv.DictReader(trips)}
    sites = sorted({site for _, site in metres})
    cost = [[metres[tract, site] for site in sites] for tract in people]
    return np.array(cost), np.array(list(people.values()))


def known_capacitated(data: Path) -> list[dict[str, Any]]:
    """The capacitated p-medians: `instance`, `value`, `n`, `p`, `capacity` and `distance`."""
    with (data / "optima" / "capacitated" / "best_known.csv").open() as table:
        rows: list[dict[str, Any]] = list(csv.DictReader(table))
    for row in rows:
        row.update(term.split("=") for term in row["parameters"].split(";"))
        row.update({key: int(row[key]) for key in ("n", "p", "capacity")})
        row.update(value=float(row["value"]))
    return rows


def capacitated(data: Path, known: dict[str, Any]) -> dict[str, Any]:
    """The published cost is not weighted, so a trip is the distance over the demand."""
    rows = numbers(data / "optima" / "capacitated" / f"{known['instance']}.csv")
    distance, demand = cdist(rows[:, 1:3], rows[:, 1:3]), rows[:, 3]
    if known["distance"] == "floor":
        distance = np.floor(distance)
    job = {"count": known["p"], "capacity": known["capacity"], "split": False}
    return job | tabled(distance / demand[:, None], demand)
