"""What an open study shows of a plan. It is plain arrays, and imports no numba."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..results import Trips


@dataclass(frozen=True)
class Score:
    """`value` is the objective's. `population` and `mean` trip have a row for each of the plan.

    Whoever keeps a score keeps with it the `warnings` that came of its sites. An objective whose
    value is not all that counts adds its own `figures`, and a `standing`, of which less is better.
    """

    trips: Trips
    value: float
    total_population: float
    population: np.ndarray
    mean: np.ndarray
    warnings: tuple[str, ...] = ()
    figures: dict[str, float] = field(default_factory=dict)
    standing: tuple[float, ...] = ()
    customers: np.ndarray | None = None  # of each site, where not everyone goes to the nearest


@dataclass(frozen=True)
class Picture:
    """A float32 grid with a GDAL geotransform in `crs`. It is NaN outside the study area."""

    values: np.ndarray
    transform: tuple[float, ...]
    crs: str


@dataclass(frozen=True)
class RoadLinks:
    """A line in `crs` for each link. As a closure, that line closes its link and no other."""

    wkb: list[bytes]
    crs: str
    km: np.ndarray
    is_closed: np.ndarray


@dataclass(frozen=True)
class Suggestions:
    """The best few places for one more facility, best first, in the population's CRS.

    Their `gain` is measured on everyone, in the objective's unit, and more is better. It is NaN
    where there was no trip to improve. `candidate` is the index of a candidate point, or -1.
    The `picture`, or with candidate points `all_gain`, may be estimated on a sample of the people.

    `reached` are the people with no trip to whom each gives one. They come before the gain,
    unless the objective counts people.
    """

    picture: Picture | None
    xy: np.ndarray
    gain: np.ndarray
    candidate: np.ndarray
    all_xy: np.ndarray
    all_gain: np.ndarray
    reached: np.ndarray
