"""Where a town is likely to have traffic signals, for lines that come without any."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...runtime.progress import Monitor
from .classes import class_of
from .rules import RoadRules
from .segments import Segments
from .tags import Column
from .tree import coarse_order

# The chance of a signal at a junction, by its greatest road: where that meets another main road,
# and where it meets only side streets. They are rounded from the signals that OpenStreetMap has
# within 40 m of Porto Alegre's junctions. It has no trunk roads, which are taken as primary.
_CHANCE = {
    "trunk": (0.95, 0.4),
    "primary": (0.95, 0.4),
    "secondary": (0.65, 0.2),
    "tertiary": (0.25, 0.05),
}
_SIDE_STREETS = ("unclassified", "residential", "living_street", "road")
# A junction is in town if so many others are this near. A crossroads in the country has few.
_TOWN_JUNCTIONS, _TOWN_KM = 20, 0.5
# Junctions tried on either side along a Hilbert curve. In a town, nearly all of them are near.
_ALONG_CURVE = 16
# Junctions that are looked up between two checks for Cancel.
_BATCH = 50_000


def likely_signals(
    segments: Segments, rules: RoadRules, feature: np.ndarray, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Junctions, and the chance of a signal at each. `feature` is of each segment.

    Slip roads and driveways make no junction, and roundabouts and motorways have no signals.
    """
    classes = Column(rules.road_class.code[feature], rules.road_class.texts)
    is_counted = ~classes.each(lambda text: text.endswith("link"), bool)

    def arms(is_wanted: np.ndarray) -> np.ndarray:
        monitor.check()
        ends = np.r_[segments.a[is_wanted], segments.b[is_wanted]]
        return np.bincount(ends, minlength=len(segments.xy))

    def arms_of(*kinds: str) -> np.ndarray:
        return arms(classes.each(lambda text: class_of(text) in kinds, bool) & is_counted)

    main = arms_of(*_CHANCE)
    if not main.any():
        return np.empty((0, 2)), np.empty(0)
    is_junction = main + arms_of(*_SIDE_STREETS) > 2
    chance = np.zeros(len(segments.xy))
    for kind, (with_main, with_side) in _CHANCE.items():
        own = np.where(main > 2, with_main, with_side) * (arms_of(kind) > 0)
        np.maximum(chance, own, out=chance)
    flows_freely = arms_of("motorway") + arms(rules.is_roundabout[feature]) > 0
    is_likely = is_junction & (chance > 0) & ~flows_freely
    is_likely[is_junction] = _are_in_town(segments.xy[is_junction], is_likely[is_junction], monitor)
    return segments.xy[is_likely], chance[is_likely]


def _are_in_town(xy: np.ndarray, is_asked: np.ndarray, monitor: Monitor) -> np.ndarray:
    """For each junction, and False unless it `is_asked`.

    Most have enough neighbours next to them along the curve, so a tree is searched for the rest.
    """
    order = coarse_order(xy, monitor)
    x, y = xy[order, 0], xy[order, 1]
    neighbours = np.zeros(len(xy), np.int8)
    for step in range(1, _ALONG_CURVE + 1):
        monitor.check()
        is_near = (x[step:] - x[:-step]) ** 2 + (y[step:] - y[:-step]) ** 2 <= _TOWN_KM**2
        neighbours[step:] += is_near
        neighbours[:-step] += is_near
    is_in_town = is_asked.copy()
    doubtful = order[(neighbours < _TOWN_JUNCTIONS) & is_asked[order]]
    if not len(doubtful):
        return is_in_town
    tree = cKDTree(np.column_stack([x, y]), balanced_tree=False, compact_nodes=False)
    for first in range(0, len(doubtful), _BATCH):
        monitor.check()
        rows = doubtful[first : first + _BATCH]
        is_in_town[rows] = tree.query(xy[rows], [_TOWN_JUNCTIONS + 1])[0][:, 0] <= _TOWN_KM
    return is_in_town
