"""Matching direct links, such as flights, to the facilities at their ends."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.paths import LINE, Paths
from ...runtime.progress import Monitor
from ...words import tr

# A line's end is at a facility within this share of the mean distance between neighbours.
SNAP = 0.02
LISTED = 10


def match_links(
    lines: Paths, xy_km: np.ndarray, unit_km: float, name: str, labels: list[int], monitor: Monitor
) -> np.ndarray:
    """Distinct pairs of facilities. `labels` are what a warning calls the lines."""
    index, reach = cKDTree(xy_km), SNAP * unit_km

    def facility_at(vertices: np.ndarray) -> np.ndarray:
        away, nearest = index.query(np.nan_to_num(lines.xy[vertices], nan=1e9))
        return np.where(away <= reach, nearest, -1)

    parts = np.flatnonzero(lines.kind == LINE)
    ends = np.column_stack(
        [facility_at(lines.start[parts]), facility_at(lines.start[parts + 1] - 1)]
    )
    by_feature: list[list[list[int]]] = [[] for _ in lines.layouts]
    for feature, pair in zip(lines.feature[parts], ends.tolist()):
        by_feature[feature].append(pair)
    links: set[tuple[int, int]] = set()
    unmatched = []
    for label, pairs in zip(labels, by_feature):
        # A link drawn in several parts, as across the antimeridian, has two ends in all.
        loose = [end for pair in pairs if min(pair) < 0 for end in pair if end >= 0]
        found = {
            (min(pair), max(pair))
            for pair in [*pairs, loose]
            if len(set(pair)) == len(pair) == 2 and min(pair) >= 0
        }
        links |= found
        if not found:
            unmatched.append(label)
    if unmatched:
        monitor.warn(
            tr(
                "{:,} of the {:,} [line|lines] in '{}' [0:matches|match] no pair of facilities and "
                "[0:is|are] left out ([0:feature|features] {}). Both ends must lie within {:.3g} "
                "km of a facility."
            ).format(len(unmatched), len(labels), name, some_of(unmatched), reach)
        )
    return np.array(sorted(links), np.int64).reshape(-1, 2)


def some_of(labels: list[int]) -> str:
    return "; ".join(map(str, labels[:LISTED])) + ("; …" if len(labels) > LISTED else "")
