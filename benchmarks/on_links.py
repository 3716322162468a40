"""Networks for measured traffic and along roads, as whole `qgis_process` runs."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, header, row, timed
from in_qgis import measured, new_profile
from osgeo import ogr
from pyproj import Geod
from scipy.sparse.csgraph import shortest_path

AIRPORTS, DELTA = 200, 0.5


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _score(
    links: Path, airports: list[dict[str, str]], legs: list[dict[str, str]], gamma: float
) -> float:
    """T + gamma Z for the passengers, on great circles. It shares no code with the plugin."""
    place = {airport["code"]: k for k, airport in enumerate(airports)}
    lon, lat = np.array([(own["lon"], own["lat"]) for own in airports], float).T
    a, b = np.indices((len(lon), len(lon)))
    apart = Geod(a=6371008.8, f=0).inv(lon[a], lat[a], lon[b], lat[b])[2]
    apart /= np.sort(apart, axis=1)[:, 1].mean()
    dataset, steps = ogr.Open(str(links)), np.zeros_like(apart)
    a, b = np.array([(place[own["from_id"]], place[own["to_id"]]) for own in dataset[0]]).T
    steps[a, b] = (1 - DELTA) * apart[a, b] + DELTA
    trips = shortest_path(steps, directed=False)
    travel = sum(
        int(leg["passengers"]) * trips[place[leg["origin"]], place[leg["destination"]]]
        for leg in legs
        if leg["origin"] in place and leg["destination"] in place
    )
    return float(apart[a, b].sum() + gamma * travel)


def flows(bench: Bench) -> None:
    title = f"The {AIRPORTS} busiest US airports at δ = {DELTA}, scored by their passengers"
    header(title, "traffic taken from", "cost", "against the flows", "whole run")
    table, places = bench.data / "flows/us_passengers.csv", bench.scratch / "airports.csv"
    airports = [own for own in _rows(bench.data / "flows/us_airports.csv") if own["lon"]]
    airports = sorted(airports, key=lambda own: -int(own["passengers_out"]))[:AIRPORTS]
    with places.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(airports[0]))
        writer.writeheader()
        writer.writerows(airports)
    profile = new_profile(bench)
    given = {"FACILITIES": places, "ID_FIELD": "code", "DELTA": DELTA, "THREADS": bench.threads}
    measured(profile, "optimalnetwork", **given, FLOWS=table, EFFORT=0)
    sources: dict[str, dict[str, Any]] = {
        "the table of flows": {"FLOWS": table},
        "products of each airport's passengers": {"WEIGHT_FIELD": "passengers_out"},
    }
    gamma = first = None
    for k, (label, source) in enumerate(sources.items()):
        links = bench.scratch / f"flights_{k}.gpkg"
        result, seconds = timed(profile.run, "optimalnetwork", **given, **source, OUTPUT=links)
        gamma = gamma or result["GAMMA"]
        cost = _score(links, airports, _rows(table), gamma)
        first = first or cost
        row(label, f"{cost:.1f}", f"{cost / first - 1:+.1%}", f"{seconds:.1f} s")


def highways(bench: Bench) -> None:
    header("200 facilities along US highways", "effort", "beyond QGIS's start", "peak memory")
    profile, sites = new_profile(bench), bench.data / "us/facilities_200.gpkg"
    given = {
        "FACILITIES": sites,
        "ROADS": bench.data / "roads/us_highways.gpkg",
        "THREADS": bench.threads,
    }
    measured(profile, "optimalnetwork", **given, EFFORT=0)
    start = measured(profile, "native:centroids", INPUT=sites)[0]
    for effort, name in enumerate(("quick", "standard")):
        seconds, gigabytes = measured(profile, "optimalnetwork", **given, EFFORT=effort)
        row(name, f"{seconds - start:.1f} s", f"{gigabytes:.2f} GB")


SUITES = (flows, highways)
