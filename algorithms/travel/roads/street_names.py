"""What the links of a network are called, by the tags of the line at the middle of each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.plane import Plane
from ...inputs import Lines, Travel
from .classes import TIE
from .links import RoadNetwork
from .tags import CLASS_COLUMNS, text_of

# Two segments are one if their centres are within this share of their length.
_SAME_SHARE = 0.01


class StreetNames(NamedTuple):
    """For each link: its `feature` of the roads or -1, its name or else number, and its class."""

    feature: np.ndarray
    name: list[str]
    road_class: list[str]


def street_names(travel: Travel, network: RoadNetwork, plane: Plane) -> StreetNames:
    """Of travel that has roads. A text that is not known is empty."""
    roads: Any = travel.roads
    line = _middle_lines(network, roads.lines, plane)
    feature = np.where(line < 0, -1, roads.lines.feature[line]).astype(np.int64)
    rows, row = np.unique(feature, return_inverse=True)

    def first_of(tags: Sequence[str]) -> np.ndarray:
        found = np.full(len(rows), "", object)
        for tag in tags:
            blank = np.flatnonzero((found == "") & (rows >= 0))
            if tag in roads.tags:
                found[blank] = _written(roads.tags[tag], rows[blank])
            elif "other_tags" in roads.tags:
                packed = re.compile(rf'"{tag}"\s*(?:=>|:)\s*"([^"]*)"')
                matches = map(packed.search, _written(roads.tags["other_tags"], rows[blank]))
                found[blank] = [match[1] if match else "" for match in matches]
        return found[row]

    classes = [tag for tag in CLASS_COLUMNS if tag in roads.tags]
    road_class = first_of(classes[:1] or CLASS_COLUMNS[:1])
    road_class[(feature < 0) & (network.part == 0)] = TIE
    return StreetNames(feature, first_of(("name", "ref")).tolist(), road_class.tolist())


def _middle_lines(network: RoadNetwork, lines: Lines, plane: Plane) -> np.ndarray:
    """A link may run through several lines, of which the network remembers only the first.

    That one stays if the link's middle segment is not one that was drawn, as where it was cut.
    """
    link = network.vertex_link()
    is_early = network.along_km < network.km[link] / 2
    early = np.bincount(link[is_early], minlength=len(network.km))
    vertex = network.start[:-1] + np.clip(early - 1, 0, np.diff(network.start) - 2)
    a, b = (plane.back(network.xy[vertex + k], lines.crs) for k in (0, 1))
    xy = np.asarray(lines.xy, float).reshape(-1, 2)
    of_vertex = np.repeat(np.arange(len(lines.start) - 1, dtype=np.int64), np.diff(lines.start))
    centres = (xy[:-1] + xy[1:]) / 2
    drawn = np.flatnonzero((of_vertex[:-1] == of_vertex[1:]) & np.isfinite(centres).all(axis=1))
    tree = cKDTree(centres[drawn], balanced_tree=False, compact_nodes=False)
    # Two, since the first line may have another drawn on top of it.
    away, row = tree.query(np.nan_to_num((a + b) / 2, posinf=0, neginf=0), 2)
    is_same = away <= _SAME_SHARE * np.hypot(*(b - a).T)[:, None]
    found = np.where(is_same, np.append(of_vertex[drawn], -1)[row], -1)
    stays = ~is_same[:, 0] | (is_same & (found == network.line[:, None])).any(axis=1)
    return np.where(stays, network.line, found[:, 0])


def _written(values: Any, rows: np.ndarray) -> list[str]:
    """As the user spelled them."""
    values = values.tolist() if hasattr(values, "tolist") else values
    own = (values[row] for row in rows.tolist())
    own = (value.decode(errors="replace") if isinstance(value, bytes) else value for value in own)
    return [
        value.strip() if isinstance(value, str) and text_of(value) else text_of(value)
        for value in own
    ]
