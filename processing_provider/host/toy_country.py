"""A made-up country, with one of every kind of input, for the jobs that compile the core."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from ...algorithms import (
    Friction,
    FrictionUnits,
    Lines,
    Matrix,
    Points,
    Raster,
    Roads,
    Shapes,
    Transit,
)

# It is SIDE metres square, in a CRS that is true to scale there.
CRS, CORNER, SIDE = "EPSG:32632", np.array([480_000.0, 5_500_000.0]), 40_000.0
PEOPLE = 30_000.0


def towns(count: int = 60) -> Points:
    xy = np.random.default_rng(count).uniform(0.05, 0.95, (count, 2))
    return Points(CORNER + SIDE * xy, CRS, _people(count))


def sites() -> Points:
    return towns(12)


def world() -> Points:
    """Too far apart for any flat map."""
    lonlat = np.random.default_rng(0).uniform([-180, -60], [180, 70], (30, 2))
    return Points(lonlat, "EPSG:4326", _people(len(lonlat)))


def districts() -> Shapes:
    wkb = [_ninth(*cell) for cell in np.ndindex(3, 3)]
    return Shapes(wkb, CRS, _people(len(wkb)))


def lake() -> Shapes:
    return Shapes([_ninth(1, 1)], CRS)


def grid(cells: int = 16) -> Raster:
    size, values = SIDE / cells, _people(cells**2).reshape(cells, cells)
    return Raster(values, (CORNER[0], size, 0.0, CORNER[1] + SIDE, 0.0, -size), CRS)


def friction(cells: int = 16) -> Friction:
    """Any positive numbers will do for speeds."""
    return Friction(grid(cells), FrictionUnits.KMH)


def river() -> Shapes:
    course = CORNER + SIDE * np.array([[0.1, 0.3], [0.5, 0.45], [0.8, 0.9]])
    return Shapes([struct.pack("<BII6d", 1, 2, 3, *course.ravel())], CRS)


def roads(each_way: int = 5) -> Roads:
    """A grid of streets, one of them one-way."""
    steps = np.linspace(0.02, 0.98, each_way)
    streets = np.stack(np.meshgrid(steps, steps), axis=-1)
    xy = CORNER + SIDE * np.concatenate([streets, streets.transpose(1, 0, 2)]).reshape(-1, 2)
    street = np.arange(2 * each_way + 1, dtype=np.int64)
    lines = Lines(xy, street * each_way, street[:-1], CRS)
    one_way = ["yes" if k == 2 else "no" for k in lines.feature]
    return Roads(lines, {"highway": ["secondary"] * len(one_way), "oneway": one_way})


def buses() -> Transit:
    return Transit([str(Path(__file__).parents[2] / "resources" / "toy_feed")])


def matrix(candidates: Points) -> Matrix:
    """From each of the towns to each of these."""
    homes, places = towns().xy, candidates.xy
    person, site = np.indices((len(homes), len(places)), np.int64).reshape(2, -1)
    minutes = np.hypot(*(homes[person] - places[site]).T) / 1000
    return Matrix(person, site, minutes, True, np.unique(person), candidate_keys=np.unique(site))


def _ninth(column: int, row: int) -> bytes:
    square = np.array([[0.0, 0.0], [1, 0], [1, 1], [0, 1], [0, 0]]) + np.array([column, row])
    return struct.pack("<BIII10d", 1, 3, 1, 5, *(CORNER + SIDE / 3 * square).ravel())


def _people(count: int) -> np.ndarray:
    shares = np.random.default_rng(0).uniform(1, 3, count)
    return PEOPLE * shares / shares.sum()
