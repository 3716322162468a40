"""Driving times in Porto Alegre, and the plans made with them, beside OSRM's and Valhalla's."""

from __future__ import annotations

from typing import Any

import numpy as np
from bench import Bench, header, row, timed
from osgeo import ogr
from scipy.spatial import cKDTree

from facility_networks.algorithms import (
    Mode,
    Points,
    Roads,
    Study,
    Travel,
    optimal_facilities,
    travel_times,
)

NO_TRIP = 65535
# The least mean minutes by each router's times, with every hexagon a candidate. Proven within 0.1%.
BEST = {
    ("osrm", 10): 3.8972,
    ("osrm", 40): 2.3889,
    ("valhalla", 10): 3.3429,
    ("valhalla", 40): 2.0602,
}


def routers(bench: Bench) -> None:
    header(
        "Driving beside OSRM and Valhalla",
        *("roads", "mean / OSRM's", "pairs within 10%", "mean / Valhalla's"),
        *(f"{count} sites by {router}, % over best" for router, count in BEST),
        *("mean % over", "seconds for both plans"),
    )
    homes = _hexagons(bench)
    theirs = {router: _minutes(bench, router) for router in ("osrm", "valhalla")}
    for name in ("porto_alegre.osm.pbf", "porto_alegre.gpkg"):
        travel = Travel(_roads(str(bench.data / "roads" / name)))
        table = travel_times(homes, homes, travel, threads=bench.threads)
        ours = np.full(theirs["osrm"].shape, np.inf)
        ours[table.origin, table.destination] = table.minutes
        pairs = np.isfinite(ours + sum(theirs.values())) & ~np.eye(len(ours), dtype=bool)
        ratio = {router: ours[pairs].mean() / own[pairs].mean() for router, own in theirs.items()}
        is_near = np.abs(ours[pairs] - theirs["osrm"][pairs]) <= 0.1 * theirs["osrm"][pairs]
        plans, seconds = timed(_plans, bench, homes, travel)
        over = [
            100 * (_mean_trip(theirs[router][:, plans[count]], homes) / best - 1)
            for (router, count), best in BEST.items()
        ]
        figures = (f"{percent:.2f}" for percent in (*over, np.mean(over)))
        agreement = f"{ratio['osrm']:.3f}", f"{is_near.mean():.1%}", f"{ratio['valhalla']:.3f}"
        row(name, *agreement, *figures, f"{seconds:.1f}")


def _plans(bench: Bench, homes: Points, travel: Travel) -> dict[int, np.ndarray]:
    """The hexagons that are chosen, for each count."""
    settings: dict[str, Any] = {"candidates": Points(homes.xy, crs=homes.crs), "cells": False}
    plans = {
        count: optimal_facilities(
            Study(homes), count, travel=travel, search=bench.search(), **settings
        )
        for count in sorted({count for _, count in BEST})
    }
    return {count: cKDTree(homes.xy).query(plan.xy)[1] for count, plan in plans.items()}


def _mean_trip(minutes: np.ndarray, homes: Points) -> float:
    return float(np.average(minutes.min(axis=1), weights=homes.people))


def _minutes(bench: Bench, router: str) -> np.ndarray:
    seconds = np.load(bench.data / "routers" / f"porto_alegre_car_{router}.npz")["seconds"]
    return np.where(seconds == NO_TRIP, np.inf, seconds / 60)


def _hexagons(bench: Bench) -> Points:
    dataset = ogr.Open(str(bench.data / "roads" / "porto_alegre.gpkg"))
    layer = dataset.GetLayerByName("population")
    rows = np.array([(*own.geometry().GetPoint_2D(), own["population"] or 0) for own in layer])
    return Points(rows[:, :2], layer.GetSpatialRef().ExportToWkt(), rows[:, 2])


def _roads(path: str) -> Roads:
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    from facility_networks.processing_provider.reading.roads import read_roads
    from facility_networks.processing_provider.run import Run
    from facility_networks.processing_provider.tools.optimal_facilities import OptimalFacilities

    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    run = Run(OptimalFacilities().create(), {"ROADS": path}, context, feedback)
    return read_roads(run, Mode.DRIVING)


SUITES = [routers]
