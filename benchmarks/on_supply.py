"""Supply and Demand, as whole qgis_process runs: against known values, and for a whole country."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, header, row
from in_qgis import measured, new_profile
from instances import numbers
from on_comparisons import cpu_seconds
from osgeo import ogr

# The weights of trips of up to 10, 20 and 30 minutes, in the column steps_10_20_30.
STEPS = (1, 0.68, 0.22)


def _written(path: Path, names: str, rows: Any) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([names.split(), *rows])
    return path


def _places(path: Path, zones: np.ndarray, column: int) -> Path:
    """With a table of trips, where they lie is of no importance."""
    rows = [(int(z[0]), -44 + z[0] % 30 / 100, -20 + z[0] // 30 / 100, z[column]) for z in zones]
    return _written(path, "id lon lat amount", rows)


def catchment_jobs(data: Path, folder: Path) -> dict[str, tuple[dict[str, Any], np.ndarray]]:
    """Each with the supply that is expected, in the order of its population."""
    source = data / "optima" / "catchment"
    zones, expected = numbers(source / "zones.csv"), numbers(source / "school_expected.csv")
    with (source / "best_known.csv").open() as table:
        known = {int(r["parameters"].split("=")[-1]): r["value"] for r in csv.DictReader(table)}
    five = {
        "POPULATION": _places(folder / "five.csv", zones[list(known)], 2),
        "FACILITIES": _places(folder / "jobs.csv", zones[list(known)], 3),
        "MATRIX": source / "five_trips.csv",
        "WITHIN_MINUTES": 45,
    }
    schools = {
        "POPULATION": _places(folder / "zones.csv", zones, 2),
        "FACILITIES": _places(folder / "schools.csv", zones[zones[:, 4] > 0], 4),
        "MATRIX": source / "school_trips.csv",
        "WITHIN_MINUTES": 30,
    }
    # Steps are an exponential decay of rate 1, on trips that are minus the weights' logarithms.
    trips = [
        (int(start), int(end), abs(np.log(STEPS[int(np.searchsorted([10, 20], minutes))])))
        for start, end, minutes in numbers(source / "school_trips.csv")
        if minutes <= 30
    ]
    stepped = _written(folder / "steps.csv", "from to minutes", trips)
    return {
        "five zones' jobs": (five, np.array(list(known.values()), float)),
        "schools within 30 minutes": (schools, expected[:, 1]),
        "schools, in three steps": (
            {**schools, "MATRIX": stepped, "DECAY": 2, "DECAY_RATE": 1},
            expected[:, 2],
        ),
    }


def _columns(path: Path, *names: str) -> np.ndarray:
    dataset = ogr.Open(str(path))
    return np.array([[own[name] for name in names] for own in dataset.GetLayer(0)], float).T


def catchment(bench: Bench) -> None:
    header("Floating catchments in Belo Horizonte", "instance", "largest value", "largest error")
    profile, output = new_profile(bench), bench.scratch / "supply.gpkg"
    for name, (job, expected) in catchment_jobs(bench.data, bench.scratch).items():
        profile.run("supplydemand", FIELD="amount", SUPPLY_FIELD="amount", OUTPUT=output, **job)
        error = np.abs(_columns(output, "supply")[0] - expected).max()
        row(name, f"{expected.max():.4g}", f"{error:.1g}")


def supply(bench: Bench) -> None:
    title = "Supply and Demand: Senegal's raster and its 1,256 facilities"
    header(title, "job", "whole run", "CPU", "memory", "supply shared out")
    senegal, folder, profile = bench.data / "terrain" / "senegal", bench.scratch, new_profile(bench)
    job = {
        "RASTER": senegal / "population.tif",
        "FRICTION": senegal / "friction.tif",
        "FACILITIES": f"{senegal}/facilities.gpkg|subset=country = 'Senegal'",
        "WITHIN_MINUTES": 60,
        "OUTPUT": folder / "cells.gpkg",
    }
    everything = {
        "DECAY": 1,
        "ZONES": senegal / "regions.gpkg",
        "LOADS": folder / "loads.gpkg",
        "ZONE_OUTPUT": folder / "regions.gpkg",
        "REPORT": folder / "supply.html",
    }
    jobs: dict[str, dict[str, Any]] = {
        "within an hour": {},
        "Gaussian, with loads, regions and report": everything,
        "within three hours": {"WITHIN_MINUTES": 180},
    }
    for label, more in jobs.items():
        before = cpu_seconds()
        seconds, memory = measured(profile, "supplydemand", **{**job, **more})
        cpu, (people, each) = (
            cpu_seconds() - before,
            _columns(folder / "cells.gpkg", "population", "supply"),
        )
        row(label, f"{seconds:.1f} s", f"{cpu:.1f} s", f"{memory:.2f} GB", f"{people @ each:,.9f}")


SUITES = [catchment, supply]
