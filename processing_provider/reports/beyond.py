"""The people who are beyond the trip limit, on a map."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms import Points, Study, Travel
from ...algorithms.results import Beyond
from ..styles.symbols import EXISTING
from ..text import headcount, tr
from .backdrop import Backdrop
from .crowds import gathered
from .map import Map
from .map_layers import MapLayers
from .scene import Key
from .sentences import trip

# No facility's mark has this hue, nor has the ground. Labels could not be read over a darker one.
BEYOND = "#d65cc4"
# In pixels: people are gathered in squares this wide, and no circle has a radius outside these.
_SQUARE, _LEAST_RADIUS, _MOST_RADIUS = 9.0, 0.7, 13.0
# Circles no wider than their square hold about this share of the people. Towns spill over theirs.
_FITTING = 0.85
# Fewer circles than this have room to be larger.
_MANY = 300


def beyond_title(limit: float | None, is_timed: bool, lacks_room: bool = False) -> str:
    text = tr("Not served within {}") if lacks_room else tr("Beyond {}", "a trip's length")
    return text.format(trip(limit, is_timed, 6))


def draw_beyond(
    drawn: Map,
    xy: np.ndarray,
    crs: str,
    people: np.ndarray,
    limit: float | None,
    is_timed: bool,
    title: str = "",
) -> None:
    """As circles whose areas go with the `people`, whose sum follows `title` in the legend."""
    title = title or beyond_title(limit, is_timed)
    label = tr("{title}: {} [person|people]").format(headcount(people.sum()), title=title)

    def draw(sheet: MapLayers) -> None:
        at = sheet.frame.place(xy, crs)
        is_shown = sheet.frame.holds(at) & (people > 0)
        if is_shown.any():
            middles, counts = gathered(at[is_shown], people[is_shown], _SQUARE)
            radii = _radii(counts)
            sheet.dots(label, middles, radii, [BEYOND])
            text = tr("The largest circle: {} [person|people]").format(headcount(counts.max()))
            place = [key.label for key in sheet.keys].index(label) + 1
            sheet.keys.insert(place, Key(text, BEYOND, "circle", 2 * float(radii.max())))

    drawn.fitted(draw)
    drawn.key(label, BEYOND, "circle", 6)


def people_map(study: Study, travel: Travel) -> Backdrop:
    """Where people live, as the ground for a plan."""
    drawn = Backdrop()
    # Points alone do not show where the land is.
    if isinstance(study.population, Points) and study.area is None:
        drawn.countries()
    drawn.people(study)
    if travel.roads:
        drawn.roads(travel.roads.lines)
    return drawn


def beyond_map(study: Study, travel: Travel, beyond: Beyond, sites: np.ndarray) -> Map:
    """For a report whose other maps have no colour to spare."""
    drawn, crs = people_map(study, travel), study.population.crs
    draw_beyond(drawn, beyond.xy, crs, beyond.people, travel.limit, travel.is_timed)
    drawn.points(sites, crs, EXISTING, tr("Facility"), shape="square")
    return drawn


def _radii(counts: np.ndarray) -> np.ndarray:
    rising = np.sort(counts)
    fitting = rising[np.searchsorted(np.cumsum(rising), _FITTING * rising.sum())]
    room = _SQUARE / 2 * max(_MANY / len(counts), 1) ** 0.25
    scale = min(room / math.sqrt(fitting), _MOST_RADIUS / math.sqrt(rising[-1]))
    return np.asarray(np.maximum(scale * np.sqrt(counts), _LEAST_RADIUS))
