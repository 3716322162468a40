"""GeoPandas objects as plain arrays and WKB. It never imports GeoPandas: whoever has one did."""

from __future__ import annotations

import re
import sys
from typing import Any

import numpy as np

from .errors import InputError
from .words import tr

_POINTS, _LINES = {"Point", "MultiPoint"}, {"LineString", "MultiLineString", "LinearRing"}
_POLYGONS = {"Polygon", "MultiPolygon"}
# A column of whole numbers with a gap in it holds floats. 18 digits fit an int64.
_WHOLE = re.compile(r"([0-9]{1,18})(\.0*)?")


def is_frame(value: Any) -> bool:
    geopandas = sys.modules.get("geopandas")
    return geopandas is not None and isinstance(
        value, (geopandas.GeoDataFrame, geopandas.GeoSeries)
    )


def unexpected(value: Any, name: str, expected: str, *, takes_frames: bool = False) -> InputError:
    kind = type(value).__name__
    text = tr("'{}' must be {expected}, and not {given_type}.").format(
        name, expected=expected, given_type=kind
    )
    if takes_frames and kind == "DataFrame":
        text += " " + tr("Give it a geometry and a CRS, as with geopandas.points_from_xy.")
    elif takes_frames and (isinstance(value, str) or hasattr(value, "__fspath__")):
        text += " " + tr("Read the file first, as with geopandas.read_file.")
    return InputError(text)


class GeoLayer:
    """A GeoDataFrame or GeoSeries, checked. Item k of all that it gives is row k, by position."""

    def __init__(self, frame: Any, name: str, expected: str) -> None:
        if not is_frame(frame):
            kinds = tr("{classes}, a GeoDataFrame or a GeoSeries").format(classes=expected)
            raise unexpected(frame, name, kinds, takes_frames=True)
        try:
            self._geometry = frame.geometry
        except AttributeError:
            text = tr("'{}' has no geometry column; choose one with set_geometry.")
            raise InputError(text.format(name)) from None
        if self._geometry.crs is None:
            text = tr("'{}' has no CRS; give it the one that it was made in, with set_crs.")
            raise InputError(text.format(name))
        if (is_blank := np.asarray(self._geometry.isna() | self._geometry.is_empty)).any():
            text = tr(
                "{:,} [row|rows] of '{}' [0:has|have] no geometry, such as '{}'; drop [0:it|them]."
            )
            raise InputError(text.format(is_blank.sum(), name, frame.index[is_blank.argmax()]))
        self._frame = frame
        self._kinds = set(self._geometry.geom_type)
        self.name = name
        self.crs: str = self._geometry.crs.srs
        self.columns = [own for own in getattr(frame, "columns", ()) if own != self._geometry.name]

    @property
    def is_points(self) -> bool:
        return self._kinds <= {"Point"}

    def xy(self) -> np.ndarray:
        """One point for each row: a polygon's centroid, unless that falls outside it."""
        if self.is_points:
            return np.column_stack([self._geometry.x, self._geometry.y]).astype(float)
        self._require(
            _POINTS | _POLYGONS,
            tr("'{}' must be points or polygons, and has a {}; filter it by geom_type."),
        )
        xy = []
        for shape in self._geometry:
            if shape.geom_type == "MultiPoint" and len(shape.geoms) > 1:
                text = tr("A row of '{}' has several points; give each its own, with explode.")
                raise InputError(text.format(self.name))
            centre = shape.centroid
            point = centre if shape.intersects(centre) else shape.representative_point()
            xy.append((point.x, point.y))
        return np.array(xy, float)

    def wkb(self) -> list[bytes]:
        from shapely import wkb

        return [wkb.dumps(shape, output_dimension=2) for shape in self._geometry]

    def vertices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As in `Lines`: every vertex, where each line starts, and its row."""
        self._require(_LINES, tr("'{}' must be lines, and has a {}; filter it by geom_type."))
        parts, rows = [np.empty((0, 2))], []
        for row, shape in enumerate(self._geometry):
            for line in getattr(shape, "geoms", [shape]):
                parts.append(np.asarray(line.coords)[:, :2])
                rows.append(row)
        start = np.cumsum([len(part) for part in parts], dtype=np.int64)
        return np.concatenate(parts), start, np.array(rows, np.int64)

    def numbers(self, column: str) -> np.ndarray:
        """NaN where a value is missing."""
        values = self.values(column)
        try:
            return np.asarray(values, float)
        except (TypeError, ValueError):
            text = tr("Column '{}' of '{}' must hold numbers; convert it with pandas.to_numeric.")
            raise InputError(text.format(column, self.name)) from None

    def texts(self, column: str) -> list[str | None]:
        values = zip(self.values(column), self._frame[column].isna())
        return [None if is_missing else str(value) for value, is_missing in values]

    def ids(self, column: str) -> np.ndarray:
        """-1 where a value is missing, or is no whole number."""
        found = (_WHOLE.fullmatch(text or "") for text in self.texts(column))
        return np.array([int(whole[1]) if whole else -1 for whole in found], np.int64)

    def values(self, column: str) -> Any:
        """None where a value is missing. The lists that OSMnx writes become text."""
        if not isinstance(column, (str, int)):
            raise unexpected(column, "column", tr("the name of a column"))
        if column not in self.columns:
            listed = ", ".join(f"'{own}'" for own in self.columns) or tr("none", "no columns")
            text = tr("'{}' has no column '{}'; its columns are: {}.")
            raise InputError(text.format(self.name, column, listed))
        series = self._frame[column]
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
            return series.to_numpy()
        return [
            None if is_missing else str(value) if isinstance(value, (list, dict, set)) else value
            for value, is_missing in zip(series.tolist(), series.isna().tolist())
        ]

    def _require(self, kinds: set[str], refusal: str) -> None:
        if others := self._kinds - kinds:
            raise InputError(refusal.format(self.name, min(others)))
