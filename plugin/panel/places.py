"""Finding which listed site or named place is at a point."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsSpatialIndex

from ...algorithms import Shapes
from ...algorithms.planning.plan import SAME_PLACE_M
from ...processing_provider.reproject import EARTH_M, on_sphere, reproject
from .sites import Site


def xy_of(sites: Sequence[Site]) -> np.ndarray:
    return np.array([(site.x, site.y) for site in sites], float).reshape(-1, 2)


class Places:
    """Points in one CRS, among which the nearest on the ground is found."""

    def __init__(
        self,
        xy: np.ndarray,
        crs: str,
        names: Sequence[str | None] = (),
        ids: Sequence[int | None] = (),
    ) -> None:
        self.xy, self.crs, self.names = xy, crs, names
        self._by_id = {key: row for row, key in enumerate(ids)}
        self._at = np.nan_to_num(on_sphere(reproject(xy, crs)))

    def nearest(self, xy: np.ndarray, crs: str) -> tuple[np.ndarray, np.ndarray]:
        """The row of each point's nearest, and how many metres away that is."""
        at = np.nan_to_num(on_sphere(reproject(xy, crs)))
        rows = np.array([np.argmax(self._at @ own) for own in at], np.int64)
        return rows, EARTH_M * np.linalg.norm(self._at[rows] - at, axis=1)

    def rows_at(self, xy: np.ndarray, crs: str, ids: Sequence[int | None] = ()) -> np.ndarray:
        """The row of the place that each point is, or -1.

        Ids shift with edits, so they only tell twins apart, and find a site that was moved.
        """
        if not len(xy):
            return np.empty(0, np.int64)
        near, metres = self.nearest(xy, crs)
        rows = np.where(metres <= SAME_PLACE_M, near, -1)
        for k, key in enumerate(ids):
            named = self._by_id.get(key, -1)
            if named >= 0 and (rows[k] < 0 or (self.xy[named] == self.xy[rows[k]]).all()):
                rows[k] = named
        return rows

    def name_near(self, xy: np.ndarray, crs: str) -> str | None:
        return self.names[self.nearest(xy, crs)[0][0]]


class NamedShapes:
    def __init__(self, shapes: Shapes, names: Sequence[str | None]) -> None:
        self._crs, self._names = shapes.crs, names
        self._index = QgsSpatialIndex(QgsSpatialIndex.Flag.FlagStoreFeatureGeometries)
        for row in (row for row, name in enumerate(names) if name):
            feature, geometry = QgsFeature(row), QgsGeometry()
            geometry.fromWkb(shapes.wkb[row])
            feature.setGeometry(geometry)
            self._index.addFeature(feature)

    def name_near(self, xy: np.ndarray, crs: str) -> str | None:
        x, y = reproject(xy, crs, self._crs)[0]
        found = self._index.nearestNeighbor(QgsPointXY(x, y), 1) if np.isfinite(x) else []
        return self._names[found[0]] if found else None
