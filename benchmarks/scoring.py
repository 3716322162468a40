"""The judge. It shares no code with the plugin, and scores the plugin and its peers alike."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from shapely import wkb

POINTS_PER_FACILITY = 400


def cell_centres(values: np.ndarray, transform: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    row, column = np.nonzero(values > 0)
    x0, dx, _, y0, _, dy = transform
    return np.column_stack([x0 + dx * (column + 0.5), y0 + dy * (row + 0.5)]), values[row, column]


def raster_mean_km(values: np.ndarray, transform: tuple[float, ...], sites: np.ndarray) -> float:
    """With each cell divided finely enough to give its facility about 400 points, or more."""
    xy, people = cell_centres(values, transform)
    tree = cKDTree(sites)
    spacing = tree.query(xy, 2, workers=-1)[0][:, 1]
    parts = np.ceil(transform[1] * np.sqrt(POINTS_PER_FACILITY) / spacing).astype(int)
    total = 0.0
    for k in np.unique(parts):
        offsets = ((np.mgrid[:k, :k].reshape(2, -1).T + 0.5) / k - 0.5) * transform[1]
        total += people[parts == k] @ tree.query(xy[parts == k, None] + offsets, workers=-1)[
            0
        ].mean(axis=1)
    return total / people.sum() / 1000


def point_cost(xy: np.ndarray, sites: np.ndarray, rounded_down: bool = False) -> float:
    away = cKDTree(sites).query(xy)[0]
    return float((np.floor(away) if rounded_down else away).sum())


def network_cost(
    xy: np.ndarray, people: np.ndarray, links: np.ndarray, delta: float, gamma: float
) -> float:
    apart = cdist(xy, xy)
    apart /= np.sort(apart, axis=1)[:, 1].mean()
    steps = np.zeros_like(apart)
    steps[tuple(links.T)] = (1 - delta) * apart[tuple(links.T)] + delta
    return float(
        apart[tuple(links.T)].sum()
        + gamma * people @ shortest_path(steps, directed=False) @ people / 2
    )


def cartogram_quality(shapes: list[bytes], people: np.ndarray) -> str:
    """Median and worst area error, and the number of invalid polygons."""
    polygons = [wkb.loads(data) for data in shapes]
    area = np.array([polygon.area for polygon in polygons])
    errors = np.abs(area / area.sum() / (people / people.sum()) - 1)
    invalid = sum(not polygon.is_valid for polygon in polygons)
    return f"{np.median(errors):.2%}, {errors.max():.1%}, {invalid}"
