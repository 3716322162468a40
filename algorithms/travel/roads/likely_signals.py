"""Where a town is likely to have traffic signals, for lines that come without any."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .classes import class_of
from .rules import RoadRules
from .segments import Segments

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


def likely_signals(
    segments: Segments, rules: RoadRules, feature: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Junctions, and the chance of a signal at each. `feature` is of each segment.

    Slip roads and driveways make no junction, and roundabouts and motorways have no signals.
    """
    classes = rules.road_class
    is_counted = ~classes.each(lambda text: text.endswith("link"), bool)[feature]

    def arms(is_wanted: np.ndarray) -> np.ndarray:
        ends = np.r_[segments.a[is_wanted], segments.b[is_wanted]]
        return np.bincount(ends, minlength=len(segments.xy))

    def arms_of(*kinds: str) -> np.ndarray:
        return arms(classes.each(lambda text: class_of(text) in kinds, bool)[feature] & is_counted)

    main = arms_of(*_CHANCE)
    if not main.any():
        return np.empty((0, 2)), np.empty(0)
    is_junction = main + arms_of(*_SIDE_STREETS) > 2
    chance = np.zeros(len(segments.xy))
    for kind, (with_main, with_side) in _CHANCE.items():
        own = np.where(main > 2, with_main, with_side) * (arms_of(kind) > 0)
        np.maximum(chance, own, out=chance)
    flows_freely = arms_of("motorway") + arms(rules.is_roundabout[feature]) > 0
    found = np.flatnonzero(is_junction & (chance > 0) & ~flows_freely)
    if len(found):
        tree = cKDTree(segments.xy[is_junction])
        away_km = tree.query(segments.xy[found], [_TOWN_JUNCTIONS + 1])[0]
        found = found[away_km[:, 0] <= _TOWN_KM]
    return segments.xy[found], chance[found]
