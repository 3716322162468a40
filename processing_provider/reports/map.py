"""A map for a report, with its scale bar, legend and labels, that needs no network.

Areas and lines are one embedded picture, so that their number does not make the file large. Layers
are drawn in the order in which they are added, each from its own CRS. Colours are #rrggbb.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from html import escape

import numpy as np

from ...algorithms import Lines, Points, Raster, Shapes, Study
from ...algorithms.geometry.paths import Paths
from ..reproject import DEGREES, reproject
from ..styles.symbols import key_values
from ..text import number, tr
from . import marks
from .crowds import CROWDS, dot_people, shade_cells, shade_shapes
from .frame import MOST_HEIGHT, WIDTH, MapFrame

LAND, COAST, ROAD = "#f6f4ee", "#a8a394", "#aaa59a"
# This many of a layer's points are enough to say where it lies.
_SAMPLE = 20_000
# This many unlabelled sites this near one of them earn a second, lower map.
_HUDDLE_SITES, _HUDDLE_PIXELS, _DETAIL_HEIGHT = 3, 60, 400


class Map:
    def __init__(self) -> None:
        self._extent: list[np.ndarray] = []
        self._steps: list[Callable[[MapFrame], None]] = []
        self._sites: list[tuple[np.ndarray, str, np.ndarray | None, str, str, list]] = []
        self._keys: list[str] = []
        self._size_title = ""

    def key(self, label: str, colour: str, shape: str = "area", size: float = 11) -> None:
        """An entry of the legend. `shape` is area, line, circle, square or cross."""
        if label:
            self._keys.append(legend_key(label, colour, shape, size))

    def people(self, study: Study) -> None:
        """A quiet backdrop of where people live, over the study area."""
        data, area = study.population, study.area
        if area:
            self.areas(area.wkb, area.crs, LAND, "")
        if isinstance(data, Raster):
            if area is None:
                self._cover_cells(data.values, data.transform, data.crs)
            self._steps.append(lambda frame: shade_cells(frame, data))
        elif isinstance(data, Shapes):
            paths = self._paths(data.wkb, data.crs, area is None)
            self._steps.append(lambda frame: shade_shapes(frame, paths, data))
        else:
            if area is None:
                self._cover(data.xy, data.crs)
            self._steps.append(lambda frame: dot_people(frame, data))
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

        def draw(frame: MapFrame) -> None:
            seen = frame.warp(np.where(np.isnan(values), np.nan, kind), transform, crs)
            frame.tint(np.nan_to_num(seen.round(), nan=-1).astype(np.int64), list(colours))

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

        def draw(frame: MapFrame) -> None:
            placed = paths.moved(frame.place(paths.xy, crs))
            if len(fill):
                frame.fill(placed, [fill] * len(wkb) if isinstance(fill, str) else list(fill))
            if outline:
                # A shape that is cut at 180° has no border there.
                first = paths.edge_starts()
                is_cut = np.abs(np.abs(reproject(paths.xy, crs)[:, 0]) - 180) < 1e-4
                first = first[~(is_cut[first] & is_cut[first + 1])]
                frame.stroke(placed.xy[first], placed.xy[first + 1], outline, width)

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

        def draw(frame: MapFrame) -> None:
            at = frame.place(paths.xy, crs)
            for each in np.unique(widths).tolist():
                edges = first[widths == each]
                frame.stroke(at[edges], at[edges + 1], colour, max(each, 0.1))

        self._steps.append(draw)
        self.key(label, colour, "line", float(np.median(widths)) if len(widths) else 1)

    def roads(self, lines: Lines) -> None:
        """As context: they do not widen the map."""

        def draw(frame: MapFrame) -> None:
            starts, ends = road_edges(frame, lines)
            frame.stroke(starts, ends, ROAD, 0.55 if len(starts) < _SAMPLE else 0.3)

        self._steps.append(draw)
        self.key(tr("Road"), ROAD, "line", 1)

    def specks(self, xy: np.ndarray, crs: str, colour: str, label: str = "") -> None:
        """Small plain dots, however many."""
        self._cover(xy, crs)

        def draw(frame: MapFrame) -> None:
            at = frame.place(xy, crs)
            at = np.unique(at[frame.holds(at)].round(), axis=0)
            frame.dots(at, np.full(len(at), 1.8 if len(at) < 500 else 0.8), colour)

        self._steps.append(draw)
        self.key(label, colour, "circle", 4)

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
    ) -> None:
        """Sites, over everything else. Areas go with `amounts`, on one scale for the whole map,
        which `sized_by` names in the legend. Where `names` crowd, the earlier ones are set.
        """
        if len(xy):
            if widens:
                self._cover(xy, crs)
            self._sites.append((xy, crs, amounts, colour, shape, list(names) or [None] * len(xy)))
            self._size_title = sized_by or self._size_title
            self.key(label, colour, shape)

    def frame(self, most_height: int = MOST_HEIGHT, width: int = WIDTH) -> MapFrame:
        """A blank sheet that holds all that has been added."""
        return MapFrame(np.concatenate(self._extent), most_height, width)

    def html(self) -> str:
        if not any(map(len, self._extent)):
            return ""
        frame = self.frame()
        parts, sizes, missed = self._drawn(frame)
        legend, closer = "".join(self._keys[::-1]) + sizes, ""
        is_labelled = any(any(names) for *_, shape, names in self._sites if shape != "name")
        if is_labelled and sum(len(site[0]) for site in self._sites) > marks.CROWD:
            legend += f"<span>{escape(tr('Only a few of the sites are labelled.'))}</span>"
        if detail := _detail(frame, missed):
            corners = " ".join(
                f"{x:.1f},{y:.1f}" for x, y in frame.place(detail.outline(), DEGREES)
            )
            parts.insert(
                1, f'<polygon points="{corners}" fill="none" stroke="#222" stroke-width="0.8"/>'
            )
            closer = _figure(
                detail, self._drawn(detail)[0], escape(tr("The boxed area, enlarged."))
            )
        return _figure(frame, parts, legend) + closer

    def _drawn(self, frame: MapFrame) -> tuple[list[str], str, np.ndarray]:
        """The SVG's elements, the key to sizes, and the places of the sites left unlabelled."""
        for step in self._steps:
            step(frame)
        groups, sizes = self._marks(frame)
        is_painted = sum(len(group.at) for group in groups) > marks.MOST_MARKS
        for group in groups if is_painted else ():
            frame.dots(group.at, group.radius, group.colour)
        labels, missed = marks.labels(frame, groups)
        picture = f'<image width="{WIDTH}" height="{frame.height}" xlink:href="{frame.address()}"/>'
        sites = [marks.drawn(group) for group in groups if not is_painted]
        return [picture, *sites, labels, marks.scale_bar(frame)], sizes, missed

    def _marks(self, frame: MapFrame) -> tuple[list[marks.Marks], str]:
        """The sites as placed, and the legend's key to their sizes."""
        count = sum(len(site[0]) for site in self._sites)
        largest = float(np.clip(10 * (20 / max(count, 1)) ** 0.25, 3, 10))
        least = max(0.3 * largest, 1.2)
        top = max((np.nanmax(s[2], initial=0) for s in self._sites if s[2] is not None), default=0)
        groups = []
        for xy, crs, amounts, colour, shape, names in self._sites:
            at = frame.place(xy, crs)
            radius = np.full(len(at), 0.55 * largest)
            if amounts is not None and top > 0:
                radius = np.fmax(largest * np.sqrt(amounts / top), least)
            seen = np.flatnonzero(frame.holds(at))
            groups.append(
                marks.Marks(at[seen], radius[seen], colour, shape, [names[k] for k in seen])
            )
        if not (top > 0 and self._size_title):
            return groups, ""
        samples = "".join(
            _swatch("#999", "circle", 2 * largest * math.sqrt(v / top)) + number(v)
            for v in key_values(top, (least / largest) ** 2 * top)
        )
        title = tr("{title}:").format(title=self._size_title)
        return groups, f'<span class="sizes">{escape(title)} {samples}</span>'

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
            extremes = xy[[*xy.argmin(axis=0), *xy.argmax(axis=0)]]
            lonlat = reproject(np.vstack([xy[:: 1 + len(xy) // _SAMPLE], extremes]), crs)
            self._extent.append(lonlat[~np.isnan(lonlat[:, 0])])

    def _cover_cells(self, values: np.ndarray, transform: tuple[float, ...], crs: str) -> None:
        step = 1 + int(math.sqrt(values.size) // 600)
        rows, columns = np.nonzero(~np.isnan(values[::step, ::step]))
        matrix = np.reshape(transform, (2, 3))
        for corner in (0, 1):
            cells = step * np.column_stack([columns, rows]) + corner
            self._cover(matrix[:, 0] + cells @ matrix[:, 1:].T, crs)


def road_edges(frame: MapFrame, lines: Lines) -> tuple[np.ndarray, np.ndarray]:
    """Where each edge starts and ends on the map."""
    at = frame.place(lines.xy, lines.crs)
    first = np.setdiff1d(np.arange(len(at), dtype=np.int64), lines.start[1:] - 1)
    return at[first], at[first + 1]


def legend_key(label: str, colour: str, shape: str = "area", size: float = 11) -> str:
    return f"<span>{_swatch(colour, shape, size)}{escape(label)}</span>"


def _swatch(colour: str, shape: str, size: float) -> str:
    # QGIS's own browser, QtWebKit, has no CSS variables.
    return f'<i class="{shape}" style="color:{colour};width:{size:.1f}px;height:{size:.1f}px"></i>'


def _figure(frame: MapFrame, parts: list[str], caption: str) -> str:
    size = f'width="{WIDTH}" height="{frame.height}"'
    return "\n".join(
        [
            f'<figure class="map"><svg viewBox="0 0 {WIDTH} {frame.height}" {size} role="img">',
            *parts,
            f'<rect {size} fill="none" stroke="#aaa" stroke-width="2"/>',
            f'</svg><figcaption class="legend">{caption}</figcaption></figure>',
        ]
    )


def _detail(frame: MapFrame, missed: np.ndarray) -> MapFrame | None:
    """A closer look at the largest huddle of sites without labels, if there is one."""
    is_near = (np.abs(missed[:, None] - missed) < _HUDDLE_PIXELS).all(axis=2)
    if is_near.sum(axis=1).max(initial=0) < _HUDDLE_SITES:
        return None
    huddle = missed[is_near[is_near.sum(axis=1).argmax()]]
    box = np.array([huddle.min(axis=0) - 8, huddle.max(axis=0) + 8])
    corners = frame.lonlat(box)
    return None if np.isnan(corners).any() else MapFrame(corners, _DETAIL_HEIGHT)
