"""A layer of lines and polygons that cannot be crossed, as walls in the working plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from shapely.ops import linemerge

from ...errors import InputError
from ...geometry import shapely_compat as shapes
from ...geometry.paths import LINE, Paths
from ...geometry.plane import Plane
from ...geometry.region import Region, contains, nearest_on_outline, region_of
from ...inputs import Shapes
from ...runtime.jit import inner_kernel
from ...runtime.progress import Monitor
from ...words import tr
from .walls import Walls

# About 1 GB while the walls are indexed.
MAX_VERTICES = 5_000_000
# Lines run on this far past their ends, so that a stream that all but meets its river does.
_OVERRUN_KM = 5e-4
# Walls are shifted by a hair, so that no round coordinate lies exactly on one.
_SHIFT_KM = np.array([1e-8, 0.618034e-8])
# Whoever is inside a polygon is put this far outside it.
_ASHORE_KM = 1e-5
_BATCH = 100_000


@dataclass(frozen=True)
class Barriers:
    """`paths` are lines, and the rings of polygons that do not overlap; `region` is the latter."""

    paths: Paths
    walls: Walls
    region: Region | None
    name: str

    def ashore(self, xy: np.ndarray, monitor: Monitor) -> np.ndarray:
        """With the points that are inside a polygon moved to the nearest place outside."""
        moved = np.array(xy, float, order="C").reshape(-1, 2)
        if self.region:
            for first in range(0, len(xy), _BATCH):
                monitor.check()
                _put_ashore(self.region, moved[first : first + _BATCH])
        return moved

    def doubt_borders(
        self, moved_km: np.ndarray, people: np.ndarray | None, monitor: Monitor
    ) -> None:
        if people is not None and people[moved_km > 0].sum() > people.sum() / 2:
            monitor.warn(
                tr(
                    "Most people live inside the polygons of '{}'. If those are borders to keep "
                    "within, turn them into lines with Polygons to Lines."
                ).format(self.name)
            )

    def review(
        self, moved_km: np.ndarray, people: np.ndarray | None, name: str, monitor: Monitor
    ) -> None:
        weight = np.ones(len(moved_km)) if people is None else people
        is_moved = (moved_km > 0) & (weight > 0)
        self.doubt_borders(moved_km, people, monitor)
        if is_moved.any():
            if people is None:
                text = tr(
                    "{:,.0f} [site|sites] of '{}' [0:is|are] inside a barrier, and [0:moves|move] "
                    "to its nearest edge, at most {:.3g} km away."
                )
            else:
                text = tr(
                    "{:,.0f} [person|people] of '{}' [0:is|are] inside a barrier, and "
                    "[0:moves|move] to its nearest edge, at most {:.3g} km away."
                )
            moved = np.ceil(weight[is_moved].sum())
            monitor.warn(text.format(moved, name, moved_km[is_moved].max()))


def barriers_of(layer: Shapes, plane: Plane, monitor: Monitor) -> Barriers:
    if (vertices := sum(map(len, layer.wkb)) // 16) > MAX_VERTICES:
        raise InputError(
            tr(
                "The barriers of '{}' have about {:,} vertices and the limit is {:,}; clip or "
                "simplify them."
            ).format(layer.name, vertices, MAX_VERTICES)
        )
    given = plane.paths(layer, whole=False)
    lost = np.unique(given.vertex_feature()[np.isnan(given.xy[:, 0])])
    if len(lost):
        monitor.warn(
            tr(
                "{:,} [barrier|barriers] of '{}' [0:reaches|reach] too far round the Earth, and "
                "[0:is|are] left out. If [0:it matters|they matter], clip [0:it|them] to the "
                "region."
            ).format(len(lost), layer.name)
        )
    wkb = given.moved(given.xy + _SHIFT_KM).to_wkb()
    members = [shapes.load(wkb[k]) for k in np.setdiff1d(given.feature, lost)]
    monitor.check()
    polygons = [part for member in members for part in shapes.parts(member) if part.area > 0]
    lines = [line for m in members for line in shapes.parts(m, "LineString") if line.length > 0]
    if not (polygons or lines):
        raise InputError(
            tr("Layer '{}' has no lines or polygons to act as barriers.").format(layer.name)
        )
    merged = [shapes.union(polygons).wkb] if polygons else []
    monitor.check()
    region = region_of(Paths.from_wkb(merged)) if polygons else None
    if lines:
        merged.append(linemerge(shapes.collect(lines, "LineString")).wkb)
    paths = _overrun(_without_repeats(Paths.from_wkb(merged)))
    first = paths.edge_starts()
    line = np.searchsorted(paths.start, first, "right")
    walls = Walls.of(np.hstack([paths.xy[first], paths.xy[first + 1]]), line)
    monitor.info(
        tr("Barriers: {:,} [line|lines] and {:,} [polygon|polygons] of '{}'.").format(
            len(lines), len(polygons), layer.name
        )
    )
    return Barriers(paths, walls, region, layer.name)


def _without_repeats(paths: Paths) -> Paths:
    is_new = np.r_[True, (np.diff(paths.xy, axis=0) != 0).any(axis=1)]
    is_new[paths.start[:-1]] = True
    start = np.searchsorted(np.flatnonzero(is_new), paths.start)
    return Paths(paths.xy[is_new], start, paths.feature, paths.kind, paths.is_hole, paths.layouts)


def _overrun(paths: Paths) -> Paths:
    """Each end of a line moves straight on."""
    is_line = paths.kind == LINE
    first, last = paths.start[:-1][is_line], paths.start[1:][is_line] - 1
    end, before = np.r_[first, last], np.r_[first + 1, last - 1]
    xy, step = paths.xy.copy(), paths.xy[end] - paths.xy[before]
    xy[end] += step * (_OVERRUN_KM / np.hypot(*step.T))[:, None]
    return paths.moved(xy)


@inner_kernel
def _put_ashore(region: Region, xy: np.ndarray) -> None:
    for k in range(len(xy)):
        x, y = xy[k, 0], xy[k, 1]
        if x == x and contains(region, x, y):
            edge_x, edge_y, km = nearest_on_outline(region, x, y)
            dx, dy = (
                (edge_x - x) * _ASHORE_KM / (km + 1e-30),
                (edge_y - y) * _ASHORE_KM / (km + 1e-30),
            )
            for _ in range(72):  # in a sharp inlet, straight on leads inside again
                if not contains(region, edge_x + dx, edge_y + dy):
                    break
                dx, dy = 0.9962 * dx - 0.0872 * dy, 0.0872 * dx + 0.9962 * dy
            xy[k, 0], xy[k, 1] = edge_x + dx, edge_y + dy
