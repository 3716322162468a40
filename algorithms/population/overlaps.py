"""Population polygons that lie on one another, and so may count the same people twice."""

from __future__ import annotations

import numpy as np

from ..geometry.paths import Paths
from ..geometry.region import region_of
from ..geometry.strays import listed
from ..inputs import Shapes
from ..runtime.progress import Monitor
from ..words import headcount, tr
from .demand import Demand

# Borders that were digitised apart overlap in slivers. A feature is named above this share of its
# people; and slivers themselves matter above this share of everybody.
NAMED_SHARE, TOTAL_SHARE = 0.2, 0.02
# With more pieces than this, they are sampled in proportion to their people.
MOST_PIECES = 50_000
# Up to so many features are first screened along level lines, so many through each. They are apart
# if none overlaps on more than this share of its length.
MOST_SCREENED, LINES_EACH, CLEAR_SHARE = 500, 10, 0.002


def warn_of_overlaps(layer: Shapes, paths: Paths, demand: Demand, monitor: Monitor) -> None:
    count = len(paths.layouts)
    if count <= MOST_SCREENED and _are_apart(demand, count):
        return
    people = np.bincount(demand.source, demand.people, count)
    polygons = paths.only((people > 0) & (paths.areas() > 0))
    if len(np.unique(polygons.feature)) < 2:
        return
    pieces = _sample(demand.select(demand.people > 0))
    # How many polygons lie over each piece, on average, besides its own.
    others = np.maximum(pieces.shared_with(region_of(polygons), monitor)[0] / pieces.area - 1, 0)
    twice = float(pieces.people @ (others / (1 + others)))
    covered = np.bincount(pieces.source, pieces.people * np.minimum(others, 1), count)
    # A feature that the sample barely touches says too little about itself.
    least = 0 if len(demand.xy) <= MOST_PIECES else 3 * demand.total / MOST_PIECES
    is_named = covered > np.maximum(NAMED_SHARE * people, least)
    if not is_named.any():
        if twice < TOTAL_SHARE * demand.total:
            return
        is_named = covered > TOTAL_SHARE * people / 2
    named = np.flatnonzero(is_named)
    monitor.warn(
        tr(
            "Polygons of '{}' overlap, so about {} [person|people] may be counted twice. They are "
            "features {}, which hold {} [person|people]. If the layer mixes levels, such as a city "
            "and its districts, or has duplicates, filter it to one of each."
        ).format(
            layer.name,
            headcount(twice),
            listed(named[np.argsort(-covered[named], kind="stable")], layer.ids),
            headcount(people[named].sum()),
        )
    )


def _are_apart(demand: Demand, count: int) -> bool:
    """A quick look, which spares a sound layer the overlay. The pieces are level trapezoids."""
    corners, source = demand.corners, demand.source
    bottom, top = corners[:, 0, 1], corners[:, 2, 1]
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, source, bottom)
    np.maximum.at(high, source, top)
    low, high = low[low < high], high[low < high]
    levels = np.unique(low + np.outer(np.arange(0.5, LINES_EACH) / LINES_EACH, high - low))
    first = np.searchsorted(levels, bottom)
    crossed = np.searchsorted(levels, top) - first
    piece = np.repeat(np.arange(len(source), dtype=np.int64), crossed)
    if not len(piece):
        return False
    line = np.arange(len(piece), dtype=np.int64) - (np.cumsum(crossed) - crossed - first)[piece]
    up = (levels[line] - bottom[piece]) / (top - bottom)[piece]
    # The lines are laid end to end, so that one sort puts every stretch in order.
    x = corners[piece, :, 0]
    x = x + (2 * np.ptp(x) * line)[:, None]
    left, right = x[:, 0] + up * (x[:, 3] - x[:, 0]), x[:, 1] + up * (x[:, 2] - x[:, 1])
    order = np.argsort(left)
    left, right, owner = left[order], right[order], source[piece[order]]
    shared = np.zeros(len(left))
    shared[1:] += np.maximum(np.minimum(np.maximum.accumulate(right)[:-1], right[1:]) - left[1:], 0)
    shared[:-1] += np.maximum(right[:-1] - left[1:], 0)
    return bool((np.bincount(owner, shared - CLEAR_SHARE * (right - left)) <= 0).all())


def _sample(demand: Demand) -> Demand:
    if len(demand.xy) <= MOST_PIECES:
        return demand
    each = demand.total / MOST_PIECES
    draws = np.diff(np.floor(np.cumsum(demand.people) / each + 0.5), prepend=0)
    return demand.with_people(draws * each).select(draws > 0)
