"""Tiny jobs that, between them, call every kernel of the core. A test finds any that they miss."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from ...algorithms import Effort, Method, Points, Raster, Search, Shapes, Study
from .job import Job

# A made-up country, SIDE metres square, in a CRS that is true to scale there.
CRS, CORNER, SIDE = "EPSG:32632", np.array([480_000.0, 5_500_000.0]), 40_000.0
QUICK = Search(Effort.QUICK)
ANNEALING = Search(Effort.QUICK, Method.PLAIN_ANNEALING)


def rehearsals() -> list[list[Job]]:
    """The jobs of a group share kernels, so one process should do them all. Likeliest first."""
    towns, districts, grid = Study(_points(60)), Study(_districts()), Study(_grid())
    sites = _points(12, seed=1)
    return [
        [
            _job("optimal_facilities", towns, 5, search=QUICK, allocation=True),
            _job("optimal_facilities", districts, 5, search=QUICK, allocation=True),
            _job("optimal_facilities", grid, 40, existing=sites, search=QUICK),
            _job("optimal_facilities", towns, 4, candidates=sites, search=QUICK),
            _job("optimal_facilities", towns, 4, candidates=_districts(), search=QUICK),
            _job("optimal_facilities", towns, 4, capacity=_total(towns) / 3.8, search=QUICK),
            _job("optimal_facilities", grid, 4, capacity=_total(grid) / 3.8, search=QUICK),
            _job("optimal_facilities", towns, 3, search=ANNEALING),
            _job("facility_count", towns, 3, search=QUICK),
        ],
        [
            _job("optimal_network", sites, 0.5, search=QUICK, alternatives=True),
            _job("optimal_network", sites, search=ANNEALING),
        ],
        [
            _job("smooth_density", towns),
            _job("smooth_density", districts),
            _job("voronoi_density_fit", grid, sites, ideal_density=True),
            _job("power_cartogram", districts, facilities=sites),
            _job("power_cartogram", grid, diffusion=True),
            _job("exponent_test", grid, sites, [0.5]),
        ],
    ]


def _job(function: str, *arguments: Any, **keywords: Any) -> Job:
    return Job(function, arguments, keywords)


def _total(study: Study) -> float:
    people: Any = study.population
    return float(np.sum(people.values if isinstance(people, Raster) else people.people))


def _points(count: int, seed: int = 0) -> Points:
    generator = np.random.default_rng(seed)
    xy = CORNER + SIDE * generator.uniform(0.05, 0.95, (count, 2))
    return Points(xy, CRS, generator.uniform(100, 1000, count))


def _districts() -> Shapes:
    square = np.array([[0.0, 0.0], [1, 0], [1, 1], [0, 1], [0, 0]])
    rings = [CORNER + SIDE / 3 * (square + cell) for cell in np.ndindex(3, 3)]
    wkb = [struct.pack("<BIII10d", 1, 3, 1, 5, *ring.ravel()) for ring in rings]
    return Shapes(wkb, CRS, np.linspace(1000, 3000, len(wkb)))


def _grid(cells: int = 16) -> Raster:
    values = np.random.default_rng(0).uniform(20, 60, (cells, cells))
    size = SIDE / cells
    return Raster(values, (CORNER[0], size, 0.0, CORNER[1] + SIDE, 0.0, -size), CRS)
