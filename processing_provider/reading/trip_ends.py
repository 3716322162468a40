"""Where a table's people and sites are, so that its numbers can be held against the map."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsLineString,
)

from ...algorithms import Points
from ..run import Run
from .vectors import Layer

_EARTH_KM = 6371.0088
# Trips enough to judge a table by.
_SAMPLE = 5000


class TripRows(NamedTuple):
    """`person` and `site` are places among the layers' items. A blank cost is NaN."""

    person: np.ndarray
    site: np.ndarray
    cost: np.ndarray

    def where(self, kept: np.ndarray) -> TripRows:
        return TripRows(*(column[kept] for column in self))

    def sample(self, among: np.ndarray) -> TripRows:
        rows = np.flatnonzero(among)
        return self.where(rows[:: len(rows) // _SAMPLE + 1])


class TripEnds:
    """A polygon stands at its centroid. What cannot be placed is NaN."""

    def __init__(self, run: Run, people: Layer, sites: Sequence[Layer]) -> None:
        self._run = run
        self.people = people
        self.sites = sites

    def ground_km(self, trips: TripRows) -> np.ndarray:
        """The great circle of each trip."""
        people, sites = self._radians
        start, end = people[trips.person].T, sites[trips.site].T
        east, north = np.sin((end - start) / 2) ** 2
        haversine = north + np.cos(start[1]) * np.cos(end[1]) * east
        return 2 * _EARTH_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))

    def on_map(self, trips: TripRows, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
        """The straight line of each trip, in the units of `crs`."""
        people, sites = self._placed(crs)
        return np.hypot(*(people[trips.person] - sites[trips.site]).T)

    def radius_km(self, person: np.ndarray) -> np.ndarray:
        """How far from its centroid a polygon reaches, at most. For a point it is 0."""
        if isinstance(self.people.data, Points):
            return np.zeros(len(person))
        boxes = [_shape(self.people.data.wkb[k]).boundingBox() for k in person.tolist()]
        corners = [[(b.xMinimum(), b.yMinimum()), (b.xMaximum(), b.yMaximum())] for b in boxes]
        degrees = self._moved(np.reshape(corners, (-1, 2)), self.people, _degrees())
        east, north = np.radians(degrees[1::2] - degrees[::2]).T
        return _EARTH_KM * np.hypot(east * np.cos(np.radians(degrees[::2, 1])), north) / 2

    @cached_property
    def _radians(self) -> list[np.ndarray]:
        return [np.radians(xy) for xy in self._placed(_degrees())]

    def _placed(self, crs: QgsCoordinateReferenceSystem) -> list[np.ndarray]:
        return [
            np.concatenate([self._moved(_centres(layer), layer, crs) for layer in layers])
            for layers in ([self.people], self.sites)
        ]

    def _moved(self, xy: np.ndarray, layer: Layer, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
        self._run.check_cancel()
        context = self._run.context.transformContext()
        line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
        try:
            line.transform(QgsCoordinateTransform(layer.source.sourceCrs(), crs, context))
        except QgsCsException:
            return np.full(xy.shape, np.nan)
        # A line's WKB ends with its coordinates.
        wkb = bytes(line.asWkb())
        moved = np.frombuffer(wkb[len(wkb) - 16 * len(xy) :], float).reshape(-1, 2)
        return np.where(np.isfinite(moved), moved, np.nan)


def _degrees() -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem("EPSG:4326")


def _shape(wkb: bytes) -> QgsGeometry:
    shape = QgsGeometry()
    shape.fromWkb(wkb)
    return shape


def _centres(layer: Layer) -> np.ndarray:
    if isinstance(layer.data, Points):
        return layer.data.xy
    centres = (_shape(wkb).centroid().boundingBox() for wkb in layer.data.wkb)
    return np.reshape([(box.xMinimum(), box.yMinimum()) for box in centres], (-1, 2))
