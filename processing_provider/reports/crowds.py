"""Where people live, as the ground of a report's map."""

from __future__ import annotations

import numpy as np

from ...algorithms import Points, Raster, Shapes
from ...algorithms.geometry.paths import Paths
from ..text import tr
from .map_layers import MapLayers

# Few people to many, in greys that leave colour to the plan.
CROWDS = ["#f6f4ee", "#ebe8de", "#dedacd", "#cfcabb", "#bab4a3", "#9f9885"]
# Points closer than this, in pixels, could not be told apart.
_APART = 2


def _classes(density: np.ndarray, people: np.ndarray) -> np.ndarray:
    """An index into CROWDS: each shade has up to three times the people of the one before."""
    known = np.flatnonzero(density > 0)
    if not len(known):
        return np.zeros(density.shape, np.int64)
    order = known[np.argsort(density.ravel()[known])]
    below = np.cumsum(people.ravel()[order], dtype=float)
    low, top = density.ravel()[order[np.searchsorted(below, np.array([0.01, 0.7]) * below[-1])]]
    # Where people are spread evenly, the darkest shade would otherwise hide the plan.
    top = max(top, density.ravel()[order[int(0.95 * len(order))]])
    steps = len(CROWDS) - 2
    ratio = np.clip((top / low) ** (1 / steps), 1.3, 3)
    return np.searchsorted(top / ratio ** np.arange(steps, -1, -1), np.nan_to_num(density))


def shade_cells(sheet: MapLayers, raster: Raster) -> None:
    seen = sheet.frame.warp(raster.values, raster.transform, raster.crs)
    sheet.tint(tr("Where people live"), np.where(np.isnan(seen), -1, _classes(seen, seen)), CROWDS)


def shade_shapes(sheet: MapLayers, paths: Paths, shapes: Shapes) -> None:
    placed = paths.moved(sheet.frame.place(paths.xy, shapes.crs))
    people = np.ones(len(shapes.wkb)) if shapes.people is None else np.nan_to_num(shapes.people)
    kinds = _classes(people / np.fmax(placed.areas(), 1e-9), people)
    sheet.fill(tr("Where people live"), placed, CROWDS, kinds)


def dot_people(sheet: MapLayers, points: Points) -> None:
    frame = sheet.frame
    at = frame.place(points.xy, points.crs)
    people = np.ones(len(at)) if points.people is None else np.nan_to_num(points.people)
    is_shown = frame.holds(at) & (people > 0)
    if not is_shown.any():
        return
    at, people = gathered(at[is_shown], people[is_shown], _APART)
    largest = np.clip(6 * (200 / len(at)) ** 0.3, 1.5, 6)
    radius = largest * np.clip(np.sqrt(people / np.percentile(people, 99)), 0.22, 1)
    sheet.dots(tr("Where people live"), at, radius, ["#99" + CROWDS[-2][1:]])


def gathered(at: np.ndarray, people: np.ndarray, side: float) -> tuple[np.ndarray, np.ndarray]:
    """For each square this wide that has any: the middle of its people, and how many they are."""
    across, down = np.floor((at - at.min(axis=0)) / side).astype(np.int64).T
    square = np.unique(down * (across.max() + 1) + across, return_inverse=True)[1]
    counts = np.bincount(square, people)
    sums = np.column_stack([np.bincount(square, people * axis) for axis in at.T])
    return sums / counts[:, None], counts
