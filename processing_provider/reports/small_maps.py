"""Small maps of the same people side by side, with one extent, one scale and one legend."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np

from ...algorithms import Lines, Points, Raster, Shapes, Study
from ...algorithms.geometry.paths import Paths
from ...algorithms.results import Homes
from ..text import tr
from . import map_html
from .backdrop import Backdrop
from .frame import MOST_HEIGHT, WIDTH, MapFrame
from .map import Map, road_edges
from .map_layers import MapLayers
from .marks import PLAIN, Marks
from .scene import Key

BORDER, ROAD = "#8a8578", "#d9d5ca"
# Between two maps, as a share of the page's width; the style sheet has the same.
_GAP = 0.015
# Beyond this many, zones' borders would hide the colours.
_MOST_BORDERS = 80
# A dot's radius, over the side of its share of the map: evenly spread dots then nearly touch.
_DOT = 0.3


@dataclass(frozen=True)
class SiteMarks:
    """In the population's CRS. `shape` is circle, square or cross."""

    xy: np.ndarray
    colour: str
    shape: str
    label: str
    scale: float = 1.0


@dataclass(frozen=True)
class SmallMap:
    """`kinds` gives each home its class."""

    title: str
    note: str
    kinds: np.ndarray
    sites: Sequence[SiteMarks]


class _HomesMap(Backdrop):
    """Its marks have the size that suits so many `sites`, however many it has itself."""

    def __init__(self, ground: Callable[[MapLayers], None], sites: int) -> None:
        super().__init__()
        self._shared_count = max(sites, 1)
        self.countries()
        self.fitted(ground)

    def mark(self, sites: SiteMarks, crs: str) -> None:
        scale = sites.scale * (0.85 if sites.shape == "square" else 1)
        names = [None] * len(sites.xy)
        self._sites.append(
            Marks(sites.xy, crs, sites.colour, sites.label, None, names, sites.shape, scale)
        )

    def _largest_radius(self, frame: MapFrame) -> float:
        radius = 3.4 * (30 / self._shared_count) ** 0.3 * (2 * frame.width / WIDTH) ** 0.4
        return float(np.clip(radius, 0.8, 4)) / PLAIN


class SmallMaps:
    """So many `across` the page. What they share is placed once."""

    def __init__(
        self,
        study: Study,
        homes: Homes,
        sites: np.ndarray,
        across: int,
        roads: Lines | None,
        zones: Shapes | None,
    ) -> None:
        self._data = data = study.population
        self._homes = homes
        self._across = across
        self._site_count = len(np.unique(sites, axis=0))
        self._roads = roads if isinstance(data, Points) else None
        self._zones = zones if zones and len(zones.wkb) <= _MOST_BORDERS else None
        if isinstance(data, Shapes):
            self._paths = Paths.from_wkb([data.wkb[k] for k in homes.source.tolist()])
            self._xy = self._paths.xy
        else:
            self._xy = data.xy[homes.source] if isinstance(data, Points) else np.asarray(homes.xy)
        self._shown = np.vstack([self._xy, sites])
        self._placed: dict[MapFrame, tuple[Any, np.ndarray | None]] = {}

    def map(self, each: SmallMap, colours: Sequence[str], labels: Sequence[str]) -> Map:
        """One of them alone, with a legend of the classes and the marks that are on it."""
        drawn = self._map(each, colours, self._site_count)
        for key in self._keys([each], colours, labels)[::-1]:
            drawn.key(key.label, key.colour, key.shape, key.size)
        return drawn

    @map_html.or_excuse
    def html(self, maps: Sequence[SmallMap], colours: list[str], labels: list[str]) -> str:
        """The legend has only the classes and the marks that are on some map."""
        share = (1 - _GAP * (self._across - 1)) / self._across
        width = int(WIDTH * share)
        most = max(sum(len(own.xy) for own in each.sites) for each in maps)
        drawn = [self._map(each, colours, most) for each in maps]
        frame = drawn[0].frame(min(int(1.15 * width), MOST_HEIGHT - 150), width)
        parts = []
        for place, each in enumerate(maps):
            with map_html.scratch_folder() as folder:
                picture = map_html.picture(drawn[place].on(frame, folder))
            kind = ' class="first"' * (place % self._across == 0)
            parts.append(
                f'<div{kind} style="width:{100 * share - 0.01:.2f}%">'
                f"<b>{escape(each.title)}</b><small>{escape(each.note)}</small>{picture}</div>"
            )
        keys = map_html.legend(self._keys(maps, colours, labels))
        legend = f'<figcaption class="legend">{keys}</figcaption>'
        return f'<figure class="map small-maps">{"".join(parts)}{legend}</figure>'

    def _keys(
        self, maps: Sequence[SmallMap], colours: Sequence[str], labels: Sequence[str]
    ) -> list[Key]:
        present = np.unique([each.kinds[self._homes.people > 0] for each in maps]).tolist()
        sites = (own for each in maps for own in each.sites if len(own.xy))
        marks = dict.fromkeys(Key(own.label, own.colour, own.shape, 8) for own in sites)
        return [*(Key(labels[k], colours[k]) for k in present), *marks]

    def _map(self, each: SmallMap, colours: Sequence[str], most: int) -> Map:
        drawn = _HomesMap(partial(self._draw_ground, each, colours), most)
        drawn.close_in(self._shown, self._data.crs)
        for own in each.sites:
            if len(own.xy):
                drawn.mark(own, self._data.crs)
        return drawn

    def _draw_ground(self, each: SmallMap, colours: Sequence[str], sheet: MapLayers) -> None:
        frame, name = sheet.frame, each.title or tr("Where people live")
        if frame not in self._placed:
            roads = frame.place(self._roads.xy, self._roads.crs) if self._roads else None
            self._placed = {frame: (self._place_homes(frame), roads)}
        homes, roads = self._placed[frame]
        if self._roads and roads is not None:
            sheet.stroke(tr("Road"), roads, road_edges(self._roads), ROAD, 0.3)
        if isinstance(self._data, Raster):
            sheet.tint(name, np.append(each.kinds, -1)[homes], colours)
        elif isinstance(self._data, Shapes):
            sheet.fill(name, homes, colours, each.kinds)
        else:
            shown, at, radius = homes
            sheet.dots(name, at, radius, colours, each.kinds[shown])
        if self._zones:
            outlines = Paths.from_wkb(self._zones.wkb)
            at = frame.place(outlines.xy, self._zones.crs)
            sheet.stroke(tr("Zones"), at, outlines.edge_starts(), BORDER, 0.35)

    def _place_homes(self, frame: MapFrame) -> Any:
        if isinstance(self._data, Raster):
            return self._home_of_each_pixel(frame, self._data)
        at = frame.place(self._xy, self._data.crs)
        return self._paths.moved(at) if isinstance(self._data, Shapes) else self._dots(frame, at)

    def _dots(self, frame: MapFrame, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The homes that are drawn, where, and how large: the one with most people in a pixel."""
        people = self._homes.people
        homes = np.flatnonzero(frame.holds(at) & (people > 0))
        if not len(homes):
            return homes, at[homes], people[homes]
        homes = homes[np.argsort(-people[homes])]
        pixels = at[homes].astype(np.int64) @ np.array([1, frame.width + 1], np.int64)
        homes = homes[np.unique(pixels, return_index=True)[1]]
        largest = np.clip(_DOT * np.sqrt(frame.width * frame.height / len(homes)), 1.2, 7)
        share = np.clip(np.sqrt(people[homes] / np.percentile(people[homes], 90)), 0.55, 1)
        return homes, at[homes], largest * share

    def _home_of_each_pixel(self, frame: MapFrame, raster: Raster) -> np.ndarray:
        """Or -1. Of cells that share a pixel, the one with most people is seen."""
        homes = self._homes
        steps = np.vstack([[0, 0], np.reshape(raster.transform, (2, 3))[:, 1:].T])
        corners = frame.place(np.asarray(homes.xy)[homes.people.argmax()] + steps, raster.crs)
        cell_pixels = frame.fine * np.linalg.norm(corners[1:] - corners[0], axis=1).mean()
        block = max(round(float(np.nan_to_num(1 / cell_pixels))), 1)
        order = np.argsort(homes.people)
        rows, columns = np.divmod(homes.source[order], raster.values.shape[1])
        numbers = np.full([side // block + 1 for side in raster.values.shape], np.nan, np.float32)
        numbers[rows // block, columns // block] = order
        transform = tuple(own * (block if k % 3 else 1) for k, own in enumerate(raster.transform))
        seen = frame.warp(numbers, transform, raster.crs, blends=False)
        return np.nan_to_num(seen, nan=-1).astype(np.int64).clip(max=len(order) - 1)
