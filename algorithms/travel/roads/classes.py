"""The classes of road, their usual speeds, and the column that holds them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import tags as t
from .tags import Column, Tags

# The class of the links that tie one piece of a network to another.
TIE = "tie"
FERRY_CLASS = "ferry"
# km/h driving, walking and cycling; 0 is closed. A slip road (`_link`) goes as its road.
SPEEDS = {
    "motorway": (90, 0, 0),
    "trunk": (70, 5, 15),
    "primary": (50, 5, 15),
    "secondary": (40, 5, 15),
    "tertiary": (35, 5, 15),
    "unclassified": (30, 5, 15),
    "residential": (25, 5, 15),
    "road": (25, 5, 15),
    "service": (15, 5, 15),
    "living_street": (10, 5, 10),
    "cycleway": (0, 5, 15),
    "track": (0, 5, 10),
    "path": (0, 5, 10),
    "footway": (0, 5, 5),
    "steps": (0, 3, 2),
    "busway": (0, 0, 0),
    TIE: (5, 5, 5),
    FERRY_CLASS: (20, 20, 20),
    "unusable": (0, 0, 0),
}
# For a line with no class and no speed limit.
DEFAULT_KMH = (30, 5, 15)
# The least on a line that a mode's own tag opens to it.
OPENED_KMH = (10, 5, 10)
# Between junctions, traffic keeps up this share of the limit, as OSRM has it.
LIMIT_SHARE = 0.8
_LIKE = {
    "road": "unknown",
    "path": "bridleway",
    "footway": "pedestrian platform corridor elevator crossing crosswalk sidewalk pier",
    "unusable": "proposed planned construction abandoned disused razed raceway bus_guideway "
    "escape centroid_connector standard_gauge narrow_gauge broad_gauge light_rail monorail",
}
_SYNONYMS = {word: name for name, words in _LIKE.items() for word in words.split()}
# The `tag_id` that osm2pgrouting's own configuration gives each class.
_PGROUTING = {
    str(code): name
    for code, name in (
        *enumerate(("road", "motorway", "motorway_link", "motorway", "trunk", "trunk_link"), 100),
        *enumerate(("primary", "primary_link", "secondary", "tertiary", "residential"), 106),
        *enumerate(("living_street", "service", "track", "pedestrian", "service"), 111),
        *enumerate(("bus_guideway", "path", "cycleway", "footway", "bridleway", "track"), 116),
        *enumerate(("steps", "unclassified", "secondary_link", "tertiary_link"), 122),
    )
}


@dataclass(frozen=True)
class RoadClasses:
    """Each line's class as `written`, and its `kind`: a key of SPEEDS, if it is known.

    A line `is_foreign` if it is one of OpenStreetMap's that are no roads, such as a river.
    """

    written: Column
    kind: Column
    is_foreign: np.ndarray


def read_classes(tags: Tags, with_ferries: bool) -> RoadClasses:
    written = _class_column(tags)
    has_classes = written.each(_is_known, bool).any()
    is_ferry = tags["route"].among(FERRY_CLASS) | tags["structure"].among(FERRY_CLASS)
    for name in filter(tags.__contains__, t.CLASS_COLUMNS):
        is_ferry |= tags[name].among(FERRY_CLASS)
    if with_ferries:
        # Passengers reach most ferries along a pier.
        written = written.filled(tags["man_made"].among("pier") & written.among(""), "pier")
    written = written.filled(is_ferry, FERRY_CLASS if with_ferries else "")
    kind = Column(written.code, [class_of(text) for text in written.texts])
    is_foreign = is_ferry & (not with_ferries)
    if has_classes:
        rows = np.flatnonzero(~kind.among(*SPEEDS))
        is_foreign[rows] |= tags.has_any(t.OSM_MARKS, rows)
    return RoadClasses(written, kind, is_foreign)


def class_of(text: str) -> str:
    word = t.first_word(text).replace(" ", "_").removesuffix("_link").split("_grade")[0]
    return _SYNONYMS.get(word, word)


def _is_known(text: str) -> bool:
    return class_of(text) in SPEEDS


def _class_column(tags: Tags) -> Column:
    """The first that holds OpenStreetMap's classes. A vaguer name must hold mostly those."""
    for name in filter(tags.__contains__, t.CLASS_COLUMNS):
        known = tags[name].each(_is_known, bool).sum()
        if known > (0 if name in ("highway", "fclass") else 0.5 * tags.rows):
            return tags[name]
    if "tag_id" in tags and "maxspeed:forward" in tags:
        codes = tags["tag_id"]
        return Column(codes.code, [_PGROUTING.get(text, "road") for text in codes.texts])
    return tags[""]
