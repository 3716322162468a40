"""What a report's map shows, from which come its QGIS layers, for a page and a layout alike.

Layers are drawn in the order in which they are added, each from its own CRS. Colours are #rrggbb,
and sizes are in CSS pixels.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from html import escape

import numpy as np

from ...algorithms import Lines, Points, Raster, Shapes, Study
from ...algorithms.geometry.paths import Paths
from ..reproject import DEGREES, reproject
from ..text import tr
from . import map_html
from .crowds import CROWDS, dot_people, shade_cells, shade_shapes
from .frame import MOST_HEIGHT, PIXEL_MM, WIDTH, MapFrame
from .map_layers import MapLayers
from .marks import CROWD, Marks, add_marks
from .scene import Key, MapScene

LAND, COAST, ROAD = "#f6f4ee", "#a8a394", "#aaa59a"
# This many of a layer's points are enough to say where it lies.
_SAMPLE = 20_000
# This many unlabelled sites this near one of them earn a second, lower map.
_HUDDLE_SITES, _HUDDLE_PIXELS, _DETAIL_HEIGHT = 3, 60, 400
_BOX = "#222222"
# A vertex this near 180° is on it.
_CUT_DEGREES = 1e-3


class Map:
    def __init__(self, has_inset: bool = True) -> None:
        """If it `has_inset`, its page has a closer look at sites that huddle."""
        self._has_inset = has_inset
        self._extent: list[np.ndarray] = []
        self._steps: list[Callable[[MapLayers], None]] = []
        self._sites: list[Marks] = []
        self._keys: list[Key] = []
        self._sized_by = ""
        self._is_sized_by_people = True

    def key(self, label: str, colour: str, shape: str = "area", size: float = 11) -> None:
        """An entry of the legend, before those so far. `shape` and `size` are as for a Key."""
        if label:
            self._keys.insert(0, Key(label, colour, shape, size))

    def people(self, study: Study) -> None:
        """A quiet backdrop of where people live, over the study area."""
        data, area = study.population, study.area
        if area:
            self.areas(area.wkb, area.crs, LAND, "")
        if isinstance(data, Raster):
            if area is None:
                self._cover_cells(data.values, data.transform, data.crs)
            self._steps.append(lambda sheet: shade_cells(sheet, data))
        elif isinstance(data, Shapes):
            paths = self._paths(data.wkb, data.crs, area is None)
            self._steps.append(lambda sheet: shade_shapes(sheet, paths, data))
        else:
            if area is None:
                self._cover(data.xy, data.crs)
            self._steps.append(lambda sheet: dot_people(sheet, data))
        if area:
            self.areas(area.wkb, area.crs, "", COAST)
        if isinstance(data, Points):
            self.key(tr("Where people live"), CROWDS[-2], "circle", 6)
        else:
            self.key(tr("Darker ground has more people"), CROWDS[-2])

    def raster(
        self,
        values: np.ndarray,
        transform: tuple[float, ...],
        crs: str,
        breaks: Sequence[float],
        colours: Sequence[str],
        labels: Sequence[str] = (),
    ) -> None:
        """There is one more colour than breaks, and perhaps another for infinite cells."""
        self._cover_cells(values, transform, crs)
        kind = np.where(np.isinf(values), len(colours) - 1, np.searchsorted(breaks, values))

        def draw(sheet: MapLayers) -> None:
            seen = sheet.frame.warp(np.where(np.isnan(values), np.nan, kind), transform, crs)
            sheet.tint(tr("Ground"), np.nan_to_num(seen.round(), nan=-1).astype(np.int64), colours)

        self._steps.append(draw)
        for label, colour in zip(labels, colours):
            self.key(label, colour)

    def areas(
        self,
        wkb: Sequence[bytes],
        crs: str,
        fill: str | Sequence[str] = "",
        outline: str = "#777777",
        label: str = "",
    ) -> None:
        """`fill` is one colour, or one for each polygon. Either it or `outline` may be blank."""
        paths = self._paths(wkb, crs)
        width = float(np.clip(0.8 * (40 / max(len(wkb), 1)) ** 0.25, 0.25, 0.8))

        def draw(sheet: MapLayers) -> None:
            placed = paths.moved(sheet.frame.place(paths.xy, crs))
            if not isinstance(fill, str):
                colours, kinds = np.unique(fill, return_inverse=True)
                sheet.fill(label or tr("Areas"), placed, colours.tolist(), kinds)
            elif fill:
                sheet.fill(label or tr("Areas"), placed, [fill])
            if outline:
                first = border_edges(paths, reproject(paths.xy, crs))
                name = label if label and not len(fill) else tr("Borders")
                sheet.stroke(name, placed.xy, first, outline, width)

        self._steps.append(draw)
        if isinstance(fill, str):
            self.key(label, fill or outline, "area" if fill else "line", 11 if fill else 1)

    def lines(
        self,
        wkb: Sequence[bytes],
        crs: str,
        colour: str,
        width: float | np.ndarray = 1.0,
        label: str = "",
    ) -> None:
        """`width` is in pixels, of a map 720 wide: one for all, or one for each."""
        paths = self._paths(wkb, crs)
        first = paths.edge_starts()
        widths = np.broadcast_to(width, len(wkb))[paths.vertex_feature()[first]].round(1)

        def draw(sheet: MapLayers) -> None:
            at = sheet.frame.place(paths.xy, crs)
            sheet.stroke(label or tr("Lines"), at, first, colour, widths)

        self._steps.append(draw)
        self.key(label, colour, "line", float(np.median(widths)) if len(widths) else 1)

    def roads(self, lines: Lines) -> None:
        """As context: they do not widen the map."""

        def draw(sheet: MapLayers) -> None:
            at, first = sheet.frame.place(lines.xy, lines.crs), road_edges(lines)
            sheet.stroke(tr("Road"), at, first, ROAD, 0.55 if len(first) < _SAMPLE else 0.3)

        self._steps.append(draw)
        self.key(tr("Road"), ROAD, "line", 1)

    def specks(self, xy: np.ndarray, crs: str, colour: str, label: str = "") -> None:
        """Small plain dots, however many."""
        self._cover(xy, crs)

        def draw(sheet: MapLayers) -> None:
            at = sheet.frame.place(xy, crs)
            at = np.unique(at[sheet.frame.holds(at)].round(), axis=0)
            radius = np.full(len(at), 1.8 if len(at) < 500 else 0.8)
            sheet.dots(label or tr("Sites"), at, radius, [colour])

        self._steps.append(draw)
        self.key(label, colour, "circle", 4)

    def fitted(self, draw: Callable[[MapLayers], None]) -> None:
        """For what depends on the scale: `draw` adds its layers and keys to each frame in turn."""
        self._steps.append(draw)

    def points(
        self,
        xy: np.ndarray,
        crs: str,
        colour: str,
        label: str = "",
        amounts: np.ndarray | None = None,
        names: Sequence[str | None] = (),
        shape: str = "circle",
        sized_by: str = "",
        widens: bool = True,
        is_people: bool = True,
    ) -> None:
        """Sites, over everything else. Areas go with `amounts`, on one scale for the whole map,
        which `sized_by` names in the legend. Where `names` crowd, the earlier ones are set.
        """
        if len(xy):
            if widens:
                self._cover(xy, crs)
            texts = list(names) or [None] * len(xy)
            self._sites.append(Marks(xy, crs, colour, label, amounts, texts, shape))
            self._sized_by = sized_by or self._sized_by
            self._is_sized_by_people &= is_people
            self.key(label, colour, shape)

    def frame(self, most_height: int = MOST_HEIGHT, width: int = WIDTH) -> MapFrame:
        """One that holds all that has been added."""
        return MapFrame.around(np.concatenate(self._extent), most_height, width)

    def scene(
        self, size_mm: tuple[float, float], folder: str, around: tuple[np.ndarray, str], fine: int
    ) -> MapScene:
        """Of exactly this size, and fitted to just the points `around`, which have that CRS."""
        width, height = (round(side / PIXEL_MM) for side in size_mm)
        frame = MapFrame.around(_sample(*around), height, width, trims=False)
        return self.on(replace(frame, fine=fine), folder)

    def on(self, frame: MapFrame, folder: str) -> MapScene:
        """Its layers, with their rasters in `folder`."""
        sheet = MapLayers(frame, self._keys, folder)
        for step in self._steps:
            step(sheet)
        largest = self._largest_radius(frame)
        sizes, crowded = add_marks(sheet, self._sites, largest, self._is_sized_by_people)
        sizes = sizes if self._sized_by else []
        drawn = len(sheet.layers)
        sheet.explain_the_rest()
        if sizes:
            sheet.samples(self._sized_by, sizes)
        layers = sheet.layers[:drawn][::-1] + sheet.layers[drawn:]
        return MapScene(frame, layers, sheet.keys, sizes, self._sized_by, crowded)

    @map_html.or_excuse
    def html(self) -> str:
        if not any(map(len, self._extent)):
            return ""
        with map_html.scratch_folder() as folder:
            scene = self.on(self.frame(), folder)
            legend = map_html.legend(scene.keys) + map_html.size_legend(scene)
            is_labelled = any(any(own.names) for own in self._sites if own.shape != "name")
            if is_labelled and self._site_count() > CROWD:
                legend += f"<span>{escape(tr('Only a few of the sites are labelled.'))}</span>"
            detail = _detail(scene.frame, scene.crowded) if self._has_inset else None
            if detail is None:
                return map_html.figure(map_html.picture(scene), legend)
            caption = tr("The boxed area, enlarged.")
            box = MapLayers(scene.frame, [], folder)
            corners = scene.frame.place(detail.lonlat(detail.corners()), DEGREES)
            box.stroke(caption, corners[[0, 1, 2, 3, 0]], np.arange(4), _BOX, 0.8)
            whole = map_html.picture(replace(scene, layers=box.layers + scene.layers))
            closer = self.on(detail, folder)
            own_keys = map_html.legend(key for key in closer.keys if key not in scene.keys)
            inset = map_html.figure(map_html.picture(closer), f"{escape(caption)} {own_keys}")
            return map_html.figure(whole, legend) + inset

    def _site_count(self) -> int:
        return sum(len(own.xy) for own in self._sites)

    def _largest_radius(self, frame: MapFrame) -> float:
        """Marks shrink as they crowd in, and on a small map."""
        room = min(frame.width / WIDTH, 1) ** 0.5
        return room * float(np.clip(10 * (20 / max(self._site_count(), 1)) ** 0.25, 3, 10))

    def _paths(self, wkb: Sequence[bytes], crs: str, widens: bool = True) -> Paths:
        paths = Paths.from_wkb(wkb)
        if len(paths.xy) and (span := float(np.ptp(paths.xy, axis=0).max())):
            # An edge is straight in its own CRS, and may curve in the map's.
            paths = paths.densified(span / 50)
        if widens:
            self._cover(paths.xy, crs)
        return paths

    def _cover(self, xy: np.ndarray, crs: str) -> None:
        if len(xy):
            self._extent.append(_sample(xy, crs))

    def _cover_cells(self, values: np.ndarray, transform: tuple[float, ...], crs: str) -> None:
        step = 1 + int(math.sqrt(values.size) // 600)
        rows, columns = np.nonzero(~np.isnan(values[::step, ::step]))
        matrix = np.reshape(transform, (2, 3))
        for corner in (0, 1):
            cells = step * np.column_stack([columns, rows]) + corner
            self._cover(matrix[:, 0] + cells @ matrix[:, 1:].T, crs)


def road_edges(lines: Lines) -> np.ndarray:
    """The vertices at which an edge starts."""
    is_start = np.ones(len(lines.xy), bool)
    is_start[lines.start[1:] - 1] = False
    return np.flatnonzero(is_start)


def border_edges(paths: Paths, lonlat: np.ndarray) -> np.ndarray:
    """Likewise. A shape that is cut at 180° has no border there."""
    first = paths.edge_starts()
    is_cut = np.abs(np.abs(lonlat[:, 0]) - 180) < _CUT_DEGREES
    return np.asarray(first[~(is_cut[first] & is_cut[first + 1])])


def _sample(xy: np.ndarray, crs: str) -> np.ndarray:
    """Enough of these points to say where they lie, in degrees."""
    extremes = xy[[*xy.argmin(axis=0), *xy.argmax(axis=0)]]
    lonlat = reproject(np.vstack([xy[:: 1 + len(xy) // _SAMPLE], extremes]), crs)
    return np.asarray(lonlat[~np.isnan(lonlat[:, 0])])


def _detail(frame: MapFrame, missed: np.ndarray) -> MapFrame | None:
    """A closer look at the largest huddle of sites without labels, if there is one."""
    is_near = (np.abs(missed[:, None] - missed) < _HUDDLE_PIXELS).all(axis=2)
    if is_near.sum(axis=1).max(initial=0) < _HUDDLE_SITES:
        return None
    huddle = missed[is_near[is_near.sum(axis=1).argmax()]]
    box = np.array([huddle.min(axis=0) - 8, huddle.max(axis=0) + 8])
    corners = frame.lonlat(box)
    return None if np.isnan(corners).any() else MapFrame.around(corners, _DETAIL_HEIGHT)
