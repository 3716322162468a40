"""Population polygons that lie on one another, and so may count the same people twice."""

from __future__ import annotations

import numpy as np

from ..geometry.paths import Paths
from ..geometry.region import region_of
from ..geometry.strays import listed
from ..inputs import Shapes
from ..runtime.progress import Monitor
from ..runtime.words import tr
from .demand import Demand

# Borders that were digitised apart overlap in slivers. A feature is named above this share of its
# people; and slivers themselves matter above this share of everybody.
NAMED_SHARE, TOTAL_SHARE = 0.2, 0.02
# With more pieces than this, they are sampled in proportion to their people.
MOST_PIECES = 50_000


def warn_of_overlaps(layer: Shapes, paths: Paths, demand: Demand, monitor: Monitor) -> None:
    count = len(paths.layouts)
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
            "Polygons of '{}' overlap, so about {:,.0f} people may be counted twice. They are "
            "features {}, which hold {:,.0f} people. If the layer mixes levels, such as a city and "
            "its districts, or has duplicates, filter it to one of each."
        ).format(
            layer.name,
            twice,
            listed(named[np.argsort(-covered[named], kind="stable")], layer.ids),
            people[named].sum(),
        )
    )


def _sample(demand: Demand) -> Demand:
    if len(demand.xy) <= MOST_PIECES:
        return demand
    each = demand.total / MOST_PIECES
    draws = np.diff(np.floor(np.cumsum(demand.people) / each + 0.5), prepend=0)
    return demand.with_people(draws * each).select(draws > 0)
