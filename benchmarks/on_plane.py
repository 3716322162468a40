"""The straight-line solver's capacity search, and its bound for freely placed sites."""

from __future__ import annotations

import numpy as np
from bench import PLANE, Bench, header, row, timed

from facility_networks.algorithms import Effort, Points, Study, optimal_facilities

# Each capacity is this many times the mean load.
SLACK = 1.02


def plane_capacity(bench: Bench) -> None:
    header("A capacity on the US raster", "existing", "new", "mean (km)", "fullest", "time")
    grid = bench.us_raster()
    study, people = Study(grid), np.nansum(grid.values)
    in_line = np.column_stack([np.linspace(-1e6, 1.2e6, 100), np.full(100, 1.8e6)])
    jobs = (
        ("none", None, 120),
        ("100 at one spot", Points(np.tile(in_line[70], (100, 1)), grid.crs), 20),
        ("100 in a line", Points(in_line, grid.crs), 20),
        ("none", None, 5000),
    )
    optimal_facilities(study, 3, capacity=people / 3, search=bench.search(Effort.QUICK))
    for label, existing, count in jobs:
        capacity = SLACK * people / (count + (len(existing.xy) if existing else 0))
        found, seconds = timed(
            optimal_facilities,
            study,
            count,
            existing=existing,
            capacity=capacity,
            search=bench.search(),
        )
        fullest = f"{found.population.max() / capacity:.3%}"
        row(label, count, f"{found.trips.mean_km:.3f}", fullest, f"{seconds:.1f} s")


def plane_bound(bench: Bench) -> None:
    header("Proving, with sites placed freely", "demand", "p", "worst gap", "longest time")
    xy, best = bench.tsplib("p654")
    towns, grid = Study(Points(xy, PLANE)), Study(bench.us_raster())
    optimal_facilities(towns, 2, search=bench.search(), prove=True)
    jobs = (("p654", towns, list(best)), ("US raster", grid, [200]), ("US raster", grid, [5000]))
    for label, study, counts in jobs:
        runs = [
            timed(optimal_facilities, study, count, search=bench.search(), cells=False, prove=True)
            for count in counts
        ]
        row(
            label,
            counts[0] if len(counts) == 1 else f"{len(counts)} values",
            f"{max(found.proof.gap_percent for found, _ in runs):.2f}%",
            f"{max(seconds for _, seconds in runs):.1f} s",
        )


SUITES = (plane_capacity, plane_bound)
