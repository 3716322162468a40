"""Networks that survive the loss of any link, against optima and against mending afterwards."""

from __future__ import annotations

import csv
from functools import partial
from pathlib import Path

import numpy as np
from bench import PLANE, Bench, header, row, timed
from pyproj import Geod
from scipy.optimize import LinearConstraint, milp
from scipy.sparse.csgraph import connected_components, shortest_path

from facility_networks.algorithms import Effort, Flows, Points, optimal_network

AIRPORTS = 60


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _weak_sides(links: np.ndarray, count: int) -> list[np.ndarray]:
    """For each link whose loss parts the network, the nodes on one side."""
    sides = []
    for k in range(len(links)):
        is_linked = np.zeros((count, count), bool)
        is_linked[tuple(np.delete(links, k, axis=0).T)] = True
        parts, part = connected_components(is_linked, directed=False)
        sides += [part == 0] * (parts > 1)
    return sides


def _mended(links: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """With the least new line that leaves no weak link, by integer programming."""
    is_free = np.triu(np.ones(apart.shape, bool), 1)
    is_free[tuple(links.T)] = False
    a, b = np.nonzero(is_free)
    crosses = np.array([side[a] != side[b] for side in _weak_sides(links, len(apart))], float)
    if not len(crosses):
        return links
    found = milp(apart[a, b], integrality=1, constraints=LinearConstraint(crosses, lb=1))
    return np.concatenate([links, np.column_stack([a, b])[found.x > 0.5]])


def _score(
    links: np.ndarray, apart: np.ndarray, trips: np.ndarray, delta: float, gamma: float
) -> float:
    """T + gamma Z. It shares no code with the plugin."""
    units, steps = apart / np.sort(apart, axis=1)[:, 1].mean(), np.zeros_like(apart)
    a, b = links.T
    steps[a, b] = (1 - delta) * units[a, b] + delta
    return float(units[a, b].sum() + gamma * (trips * shortest_path(steps, directed=False)).sum())


def survivable(bench: Bench) -> None:
    header("The least line that survives", "instance", "effort", "above the optimum", "time")
    folder = bench.data / "optima/survivable"

    def solve(sites: Points, effort: Effort, seed: int) -> tuple[float, float]:
        search = bench.search(effort, seed)
        result, seconds = timed(optimal_network, sites, gamma=0, search=search, survive=True)
        if _weak_sides(result.links, len(sites.xy)):
            raise RuntimeError("The network has a weak link.")
        return result.length_km, seconds

    for best in _rows(folder / "best_known.csv"):
        xy = np.loadtxt(folder / f"{best['instance']}_nodes.csv", delimiter=",", skiprows=1)[:, 1:]
        sites = Points(xy, PLANE, np.ones(len(xy)))
        solve(sites, Effort.QUICK, 0)
        for effort in (Effort.QUICK, Effort.STANDARD):
            km, seconds = bench.median(partial(solve, sites, effort), float)
            gap = km / float(best["value"]) - 1
            row(best["instance"], effort.name.lower(), f"{abs(gap):.2%}", f"{seconds:.1f} s")


def survivable_airports(bench: Bench) -> None:
    columns = ("weak links by default", "default", "with its cheapest repair", "survivable", "time")
    header(f"The {AIRPORTS} busiest US airports: T + γZ, and km", "δ", *columns)
    airports = [own for own in _rows(bench.data / "flows/us_airports.csv") if own["lon"]]
    airports = sorted(airports, key=lambda own: -int(own["passengers_out"]))[:AIRPORTS]
    place, trips = {own["code"]: k for k, own in enumerate(airports)}, np.zeros((AIRPORTS,) * 2)
    for leg in _rows(bench.data / "flows/us_passengers.csv"):
        if leg["origin"] in place and leg["destination"] in place:
            trips[place[leg["origin"]], place[leg["destination"]]] += int(leg["passengers"])
    lonlat = np.array([(own["lon"], own["lat"]) for own in airports], float)
    (lon, lat), (a, b) = lonlat.T, np.indices(trips.shape)
    apart = Geod(a=6371008.8, f=0).inv(lon[a], lat[a], lon[b], lat[b])[2] / 1000
    flows = Flows(a.ravel(), b.ravel(), trips.ravel())
    design = partial(optimal_network, Points(lonlat, "EPSG:4326"), flows=flows)
    for delta in (0, 0.5, 1):
        usual = design(delta, search=bench.search())
        own, seconds = timed(design, delta, search=bench.search(), survive=True)
        if _weak_sides(own.links, AIRPORTS):
            raise RuntimeError("The network has a weak link.")
        scores = (
            f"{_score(links, apart, trips, delta, usual.gamma):.2f}, "
            f"{apart[tuple(links.T)].sum():,.0f} km"
            for links in (usual.links, _mended(usual.links, apart), own.links)
        )
        row(delta, len(_weak_sides(usual.links, AIRPORTS)), *scores, f"{seconds:.1f} s")


SUITES = (survivable, survivable_airports)
