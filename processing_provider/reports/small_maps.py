"""Small maps of the same people side by side, with one extent, one scale and one legend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ...algorithms import Lines, Points, Raster, Shapes, Study
from ...algorithms.geometry.paths import Paths
from ...algorithms.results import Homes
from . import marks
from .backdrop import Backdrop, draw_countries
from .frame import FINE, MOST_HEIGHT, WIDTH, MapFrame
from .map import legend_key, road_edges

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


class SmallMaps:
    """So many `across` the page. The ground that they share is drawn once."""

    def __init__(
        self,
        study: Study,
        homes: Homes,
        sites: np.ndarray,
        across: int,
        roads: Lines | None,
        zones: Shapes | None,
    ) -> None:
        self._data, self._homes, self._across = study.population, homes, across
        data, extent = study.population, Backdrop()
        if isinstance(data, Shapes):
            paths = Paths.from_wkb([data.wkb[k] for k in homes.source.tolist()])
            xy = paths.xy
        else:
            xy = data.xy[homes.source] if isinstance(data, Points) else np.asarray(homes.xy)
        extent.close_in(np.vstack([xy, sites]), data.crs)
        self._share = (1 - _GAP * (across - 1)) / across
        width = int(WIDTH * self._share)
        self._frame = frame = extent.frame(min(int(1.15 * width), MOST_HEIGHT - 150), width)
        if isinstance(data, Raster):
            self._pixels = self._home_of_each_pixel(data)
        elif isinstance(data, Shapes):
            self._paths = paths.moved(frame.place(xy, data.crs))
        else:
            self._dots = self._dots_at(frame.place(xy, data.crs))
        draw_countries(frame)
        if roads and isinstance(data, Points):
            frame.stroke(*road_edges(frame, roads), ROAD, 0.3)
        self._borders = frame.overlay()
        if zones and len(zones.wkb) <= _MOST_BORDERS:
            outlines = Paths.from_wkb(zones.wkb)
            at, first = frame.place(outlines.xy, zones.crs), outlines.edge_starts()
            self._borders.stroke(at[first], at[first + 1], BORDER, 0.35)

    def html(self, maps: Sequence[SmallMap], colours: list[str], labels: list[str]) -> str:
        """The legend has only the classes and the marks that are on some map."""
        present = np.unique([each.kinds[self._homes.people > 0] for each in maps]).tolist()
        keys = [legend_key(labels[k], colours[k]) for k in present]
        sites = (own for each in maps for own in each.sites if len(own.xy))
        keys += dict.fromkeys(legend_key(own.label, own.colour, own.shape, 8) for own in sites)
        most = max(sum(len(own.xy) for own in each.sites) for each in maps)
        radius = float(np.clip(3.4 * (30 / max(most, 1)) ** 0.3 * (2 * self._share) ** 0.4, 0.8, 4))
        parts = [self._drawn(each, k, colours, radius) for k, each in enumerate(maps)]
        legend = f'<figcaption class="legend">{"".join(keys)}</figcaption>'
        return f'<figure class="map small-maps">{"".join(parts)}{legend}</figure>'

    def _drawn(self, each: SmallMap, place: int, colours: list[str], radius: float) -> str:
        frame = self._frame.copy()
        self._paint(frame, each.kinds, colours)
        frame.cover(self._borders)
        parts = []
        for own in (own for own in each.sites if len(own.xy)):
            at = frame.place(own.xy, self._data.crs)
            size = np.full(len(at), own.scale * radius * (0.85 if own.shape == "square" else 1))
            if len(at) > marks.MOST_MARKS // 4:
                frame.dots(at, size, own.colour)
            else:
                parts.append(marks.drawn(marks.Marks(at, size, own.colour, own.shape, [])))
        box = f'width="{frame.width}" height="{frame.height}"'
        kind = ' class="first"' * (place % self._across == 0)
        return (
            f'<div{kind} style="width:{100 * self._share - 0.01:.2f}%">'
            f"<b>{escape(each.title)}</b><small>{escape(each.note)}</small>"
            f'<svg viewBox="0 0 {frame.width} {frame.height}" {box} role="img">'
            f'<image {box} xlink:href="{frame.address()}"/>{"".join(parts)}{marks.scale_bar(frame)}'
            f'<rect {box} fill="none" stroke="#aaa" stroke-width="2"/></svg></div>'
        )

    def _paint(self, frame: MapFrame, kinds: np.ndarray, colours: list[str]) -> None:
        if isinstance(self._data, Raster):
            frame.tint(np.append(kinds, -1)[self._pixels], colours)
        elif isinstance(self._data, Shapes):
            frame.fill(self._paths, [colours[kind] for kind in kinds.tolist()])
        else:
            homes, at, radius = self._dots
            for kind in np.unique(kinds[homes]).tolist():
                own = kinds[homes] == kind
                frame.dots(at[own], radius[own], colours[kind])

    def _dots_at(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The homes that are drawn, where, and how large: the one with most people in a pixel."""
        frame, people = self._frame, self._homes.people
        homes = np.flatnonzero(frame.holds(at) & (people > 0))
        homes = homes[np.argsort(-people[homes])]
        pixels = at[homes].astype(np.int64) @ np.array([1, WIDTH + 1], np.int64)
        homes = homes[np.unique(pixels, return_index=True)[1]]
        largest = np.clip(_DOT * np.sqrt(frame.width * frame.height / len(homes)), 1.2, 7)
        share = np.clip(np.sqrt(people[homes] / np.percentile(people[homes], 90)), 0.55, 1)
        return homes, at[homes], largest * share

    def _home_of_each_pixel(self, raster: Raster) -> np.ndarray:
        """Or -1. Of cells that share a pixel, the one with most people is seen."""
        homes, frame = self._homes, self._frame
        steps = np.vstack([[0, 0], np.reshape(raster.transform, (2, 3))[:, 1:].T])
        corners = frame.place(np.asarray(homes.xy)[homes.people.argmax()] + steps, raster.crs)
        cell_pixels = FINE * np.linalg.norm(corners[1:] - corners[0], axis=1).mean()
        block = max(round(float(np.nan_to_num(1 / cell_pixels))), 1)
        order = np.argsort(homes.people)
        rows, columns = np.divmod(homes.source[order], raster.values.shape[1])
        numbers = np.full([side // block + 1 for side in raster.values.shape], np.nan, np.float32)
        numbers[rows // block, columns // block] = order
        transform = tuple(own * (block if k % 3 else 1) for k, own in enumerate(raster.transform))
        seen = frame.warp(numbers, transform, raster.crs, blends=False)
        return np.nan_to_num(seen, nan=-1).astype(np.int64).clip(max=len(order) - 1)
