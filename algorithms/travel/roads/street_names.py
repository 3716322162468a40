"""What the links of a network are called, by the tags of the line that each starts on."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...inputs import Travel
from .classes import TIE
from .links import RoadNetwork
from .tags import CLASS_COLUMNS, text_of


class StreetNames(NamedTuple):
    """For each link: its `feature` of the roads or -1, its name or else number, and its class."""

    feature: np.ndarray
    name: list[str]
    road_class: list[str]


def street_names(travel: Travel, network: RoadNetwork) -> StreetNames:
    """Of travel that has roads. A text that is not known is empty."""
    roads: Any = travel.roads
    feature = np.where(network.line < 0, -1, roads.lines.feature[network.line]).astype(np.int64)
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


def _written(values: Any, rows: np.ndarray) -> list[str]:
    """As the user spelled them."""
    values = values.tolist() if hasattr(values, "tolist") else values
    own = (values[row] for row in rows.tolist())
    own = (value.decode(errors="replace") if isinstance(value, bytes) else value for value in own)
    return [
        value.strip() if isinstance(value, str) and text_of(value) else text_of(value)
        for value in own
    ]
