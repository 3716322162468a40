"""Small road networks for the core, and trips on them worked out the slow, obvious way."""

import numpy as np
from pyproj import CRS
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from facility_networks.algorithms import Lines, Roads
from facility_networks.algorithms.geometry.plane import Plane
from facility_networks.algorithms.geometry.projection import footprint
from facility_networks.algorithms.runtime.progress import Monitor

UTM = "EPSG:32632"
# In km. Everything here is given from this corner.
CORNER = np.array([500.0, 5500.0])


def plane():
    crs = CRS(UTM)
    return Plane(crs, footprint(1000 * CORNER[None], crs, "corner"))


def roads_of(paths, tags=None, **settings):
    xy = 1000 * (CORNER + np.concatenate([np.array(path, float) for path in paths]))
    start = np.cumsum([0, *map(len, paths)], dtype=np.int64)
    lines = Lines(xy, start, np.arange(len(paths), dtype=np.int64), UTM, "streets")
    return Roads(lines, tags or {}, **settings)


class Log(Monitor):
    def __init__(self):
        self.lines, self.warnings = [], []
        super().__init__(self._keep)

    def _keep(self, update):
        if update.message:
            (self.warnings if update.is_warning else self.lines).append(update.message)

    def __contains__(self, words):
        return any(words in line for line in self.lines + self.warnings)


def town(rng, side=7):
    """Bent streets between jittered corners, with some missing and many one-way, inside a ring."""
    corner = np.stack(np.mgrid[:side, :side], axis=2) + rng.uniform(-0.2, 0.2, (side, side, 2))
    paths, one_way = [], []
    for i in range(side):
        for j in range(side - 1):
            is_ring = i in (0, side - 1)
            for a, b in (corner[i, j : j + 2], corner[j : j + 2, i]):
                if is_ring or rng.random() < 0.7:
                    paths.append([a, (a + b) / 2 + rng.uniform(-0.1, 0.1, 2), b])
                    one_way.append(0 if is_ring else rng.choice([0, 1, -1]))
    return paths, np.array(one_way), rng.uniform(10, 60, len(paths))


def slow_trips(paths, one_way, speed_kmh, origins, destinations, walk_kmh=5.0):
    """Minutes, with every stop spliced into a dense graph. Boards only the largest piece."""
    edges = [
        (tuple(a), tuple(b), way, speed) if way >= 0 else (tuple(b), tuple(a), 1, speed)
        for path, way, speed in zip(paths, one_way, speed_kmh)
        for a, b in zip(path, path[1:])
    ]

    def between(edges):
        places = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
        index = {place: k for k, place in enumerate(places)}
        dense = np.zeros((len(places), len(places)))
        for a, b, way, speed in edges:
            dense[index[a], index[b]] = 60 * np.hypot(*np.subtract(a, b)) / speed
            dense[index[b], index[a]] = 0 if way else dense[index[a], index[b]]
        return index, dijkstra(dense * 1e6) / 1e6

    index, minutes = between(edges)
    mutual = np.isfinite(minutes + minutes.T)
    is_main = mutual[mutual.sum(axis=1).argmax()]
    usable = [edge for edge in edges if is_main[index[edge[0]]] and is_main[index[edge[1]]]]
    others = [edge for edge in edges if edge not in usable]
    feet, stops = [], np.concatenate([origins, destinations])
    for stop in stops:
        a, b = (np.array([edge[k] for edge in usable]) for k in (0, 1))
        share = np.clip(((stop - a) * (b - a)).sum(axis=1) / ((b - a) ** 2).sum(axis=1), 0, 1)
        foot = a + share[:, None] * (b - a)
        k = np.hypot(*(foot - stop).T).argmin()
        start, end, *rest = usable[k]
        near = [place for place in (start, end) if np.hypot(*(foot[k] - place)) < 1e-9]
        feet.append(near[0] if near else tuple(foot[k]))
        if not near:
            usable[k : k + 1] = [(start, feet[-1], *rest), (feet[-1], end, *rest)]
    index, minutes = between(usable + others)
    at, walk = [index[foot] for foot in feet], np.hypot(*(stops - feet).T)
    count = len(origins)
    walks = walk[:count, None] + walk[count:]
    by_road = minutes[np.ix_(at[:count], at[count:])] + 60 * walks / walk_kmh
    straight = cdist(origins, destinations)
    return np.where(straight <= walks, 60 * straight / walk_kmh, by_road)
