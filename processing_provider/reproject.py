"""Moving arrays of points between CRSs outside the core, where pyproj may not be called."""

from __future__ import annotations

import numpy as np
from osgeo import gdal, osr

DEGREES = "EPSG:4326"
EARTH_M = 6_371_009
# Each point becomes a Python tuple on the way.
_CHUNK = 200_000


def reference(crs: str) -> osr.SpatialReference:
    made = osr.SpatialReference()
    made.SetFromUserInput(crs)
    made.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return made


def reproject(xy: np.ndarray, source: str, target: str = DEGREES) -> np.ndarray:
    """NaN for a point that has no place in `target`."""
    if source == target:
        return np.array(xy, float)
    moved = np.full((len(xy), 2), np.nan)
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        route = osr.CreateCoordinateTransformation(reference(source), reference(target))
        for first in range(0, len(xy) if route else 0, _CHUNK):
            moved[first : first + _CHUNK] = _moved(route, xy[first : first + _CHUNK])
    except RuntimeError:
        pass  # no way leads from one to the other, so every point stays NaN
    finally:
        gdal.PopErrorHandler()
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def _moved(route: osr.CoordinateTransformation, xy: np.ndarray) -> np.ndarray:
    try:
        return np.array(route.TransformPoints(xy.tolist()))[:, :2]
    except RuntimeError:
        # Where GDAL is set to raise, one bad point would cost the rest their places.
        return np.array([route.TransformPointWithErrorCode(x, y, 0, 0)[:2] for x, y in xy.tolist()])


def on_sphere(lonlat: np.ndarray) -> np.ndarray:
    """Unit vectors, among which the antimeridian is no edge."""
    lon, lat = np.radians(lonlat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
