"""Which sites of a plan are those of another layer. A twin is a row of that layer, or -1."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .plan import SAME_PLACE_M


class Labels(NamedTuple):
    """Each site's id and name, or None."""

    ids: Sequence[int | None]
    names: Sequence[str | None]


def in_same_place(sites_m: np.ndarray, others_m: np.ndarray) -> list[list[int]]:
    """For each site, the others that stand where it does."""
    # Loading the plugin must not import scipy.
    from scipy.spatial import cKDTree

    if not (len(sites_m) and len(others_m)):
        return [[] for _ in sites_m]
    return list(cKDTree(others_m).query_ball_point(sites_m, SAME_PLACE_M))


def twins_by_place(
    sites_m: np.ndarray,
    is_wanted: np.ndarray,
    others_m: np.ndarray,
    likeness: Callable[[int, int], int],
) -> np.ndarray:
    """None is used twice. Where sites share a building, the pairs most alike are made first."""
    near = in_same_place(sites_m, others_m)
    pairs = [(row, other) for row in np.flatnonzero(is_wanted).tolist() for other in near[row]]
    if any(len(set(side)) < len(pairs) for side in zip(*pairs)):
        pairs.sort(key=lambda pair: float(np.linalg.norm(sites_m[pair[0]] - others_m[pair[1]])))
        pairs.sort(key=lambda pair: -likeness(*pair))
    twin, used = np.full(len(sites_m), -1, np.int64), set()
    for row, other in pairs:
        if twin[row] < 0 and other not in used:
            twin[row] = other
            used.add(other)
    return twin


def moved_twins(
    twin: np.ndarray, is_wanted: np.ndarray, mine: Labels, theirs: Labels
) -> dict[int, int]:
    """The twins, by id, of sites that have none by place. A layer without ids counts from 1.

    Unrelated layers share ids too. So a site's name must agree, unless the plan plainly came from
    that layer: some sites are known by their place or name, and all of those have its ids.
    """
    ids = theirs.ids if any(theirs.ids) else range(1, len(theirs.ids) + 1)
    used = set(twin.tolist())
    free = {key: other for other, key in enumerate(ids) if key is not None and other not in used}
    by_id = {
        row: free.pop(key)
        for row in np.flatnonzero(is_wanted & (twin < 0)).tolist()
        if (key := mine.ids[row]) is not None and key in free
    }
    namesakes = {
        row: other
        for row, other in by_id.items()
        if mine.names[row] and mine.names[row] == theirs.names[other]
    }
    stayed = [mine.ids[row] == ids[twin[row]] for row in np.flatnonzero(twin >= 0)]
    return by_id if (stayed or namesakes) and all(stayed) else namesakes
