"""Public transport in Porto Alegre beside the reference table, as whole `qgis_process` runs."""

from __future__ import annotations

import csv
from datetime import datetime
from typing import Any

import numpy as np
from bench import Bench, header, row
from in_qgis import measured, new_profile
from osgeo import ogr

# The reference's best plan for 10 sites, in minutes, where no trip counts as the second number.
BEST_MEAN, NO_TRIP_MINUTES = 17.6255, 120
NO_TRIP_SECONDS = 65535


def _points(path: str, layer: str | int) -> tuple[np.ndarray, list[dict[str, Any]]]:
    dataset = ogr.Open(path)
    features = list(dataset.GetLayer(layer))
    xy = np.array([feature.geometry().GetPoint_2D() for feature in features])
    return xy, [feature.items() for feature in features]


def transit(bench: Bench) -> None:
    header("Porto Alegre by public transport", "job", "time", "peak memory", "on the reference")
    profile, city = new_profile(bench), bench.data / "roads/porto_alegre.gpkg"
    homes, travel = f"{city}|layername=population", bench.scratch / "transit.json"
    xy, fields = _points(str(city), "population")
    seconds = np.load(bench.data / "routers/porto_alegre_transit.npz")["seconds"]
    has_trip = seconds < NO_TRIP_SECONDS
    reference = np.where(has_trip, seconds / 60, NO_TRIP_MINUTES)
    measured(
        profile,
        "describetravel",
        ROADS=f"{city}|layername=roads",
        GTFS=sorted((bench.data / "transit").glob("porto_alegre_*.zip")),
        DEPARTURE=datetime(2019, 5, 13, 14).isoformat(),
        WALK_KMH=3.6,
        OFF_ROAD_KMH=3.6,
        OUTPUT=travel,
    )

    def run(algorithm: str, **given: Any) -> tuple[str, str]:
        took, gigabytes = measured(profile, algorithm, TRAVEL=travel, **given)
        return f"{took:.1f} s", f"{gigabytes:.2f} GB"

    table, ids = bench.scratch / "transit.csv", {"ORIGIN_ID": "id", "DESTINATION_ID": "id"}
    run("traveltimes", ORIGINS=f"{homes}|subset=fid <= 2", DESTINATIONS=homes)  # to compile
    took = run("traveltimes", ORIGINS=homes, DESTINATIONS=homes, OUTPUT=table, **ids)
    rows = {own["id"]: k for k, own in enumerate(fields)}
    minutes = np.full(seconds.shape, 1e9)
    with table.open(encoding="utf-8-sig") as file:
        for trip in csv.DictReader(file):
            minutes[rows[trip["from_id"]], rows[trip["to_id"]]] = float(trip["minutes"])
    half, most = np.percentile(abs(minutes - reference)[has_trip], [50, 90])
    agreement = f"half within {half:.2f} minutes, nine in ten within {most:.2f}"
    row(f"{len(xy):,} × {len(xy):,} over 60 departures, to CSV", *took, agreement)

    plan, people = bench.scratch / "transit.gpkg", [own["population"] for own in fields]
    given = {"POPULATION": homes, "FIELD": "population", "CANDIDATES": homes}
    took = run("optimalfacilities", COUNT=10, OUTPUT=plan, **given)
    chosen = [np.hypot(*(xy - site).T).argmin() for site in _points(str(plan), 0)[0]]
    mean = np.average(reference[:, chosen].min(axis=1), weights=people)
    row("10 sites among the hexagons", *took, f"{mean / BEST_MEAN - 1:.2%} above the best")


SUITES = (transit,)
