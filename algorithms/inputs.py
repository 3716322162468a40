"""What the core is given: plain arrays and WKB, each in its own CRS.

A CRS is any text that pyproj reads, such as "EPSG:4326" or WKT. Coordinates are always x (east)
first. `name` is what error messages call the layer.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np


@dataclass(frozen=True)
class Points:
    """Points, shape (n, 2). Without `people`, each is one person."""

    xy: np.ndarray
    crs: str
    people: np.ndarray | None = None
    name: str = "points"


@dataclass(frozen=True)
class Shapes:
    """Two-dimensional WKB geometries. NaN in `people` means unknown; without it, each is one."""

    wkb: Sequence[bytes]
    crs: str
    people: np.ndarray | None = None
    name: str = "shapes"
    ids: Sequence[int] | None = None  # what messages call the geometries; by default 0, 1, ...


@dataclass(frozen=True)
class Raster:
    """A grid with NaN for nodata, placed by a six-number GDAL geotransform.

    `people_elsewhere` counts people in parts of the source that were not read because they lie
    far outside the study area.
    """

    values: np.ndarray
    transform: tuple[float, ...]
    crs: str
    per_km2: bool = False
    name: str = "raster"
    people_elsewhere: float = 0.0


@dataclass(frozen=True)
class Study:
    """Who lives where, which of them count, and the plane to work in (None: chosen to fit)."""

    population: Points | Shapes | Raster
    area: Shapes | None = None
    area_tolerance_km: float = 0.0
    crs: str | None = None


class Effort(IntEnum):
    QUICK = 0
    STANDARD = 1
    THOROUGH = 2


class Method(IntEnum):
    TUNED = 0
    PLAIN_ANNEALING = 1


@dataclass(frozen=True)
class Search:
    """How hard to search. The result depends on the seed and never on `threads` (0: all)."""

    effort: Effort = Effort.STANDARD
    method: Method = Method.TUNED
    seed: int = 0
    threads: int = 0

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self.seed % 2**64)
