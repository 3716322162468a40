"""The working plane: moves coordinates between any CRS and flat kilometres."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from pyproj import CRS

from ..errors import InputError
from ..inputs import Points, Shapes
from ..runtime.progress import Monitor
from ..words import tr
from . import projection, seam
from .datums import Datums, Route
from .paths import Paths
from .projection import Footprint, read_crs, transform
from .strays import Surroundings
from .validity import mended, valid_wkb

# Above this the log warns that distances are rough.
WARN_ERROR = 0.05
# An edge is straight in its own CRS. Pieces this long follow it to a few metres in another.
EDGE_STEP_KM = 10.0
# Just short of the antipode's rim (12,742 km), where an azimuthal plane turns shapes inside out.
AZIMUTHAL_REACH_KM = 12_600.0
_CHUNK = 500_000


class Plane:
    def __init__(
        self,
        crs: CRS,
        where: Footprint,
        is_globe: bool = False,
        datum_shifts: Sequence[tuple[str, str, str]] = (),
        monitor: Monitor | None = None,
    ) -> None:
        """With `is_globe` the plane is too distorted for trips, which are then great circles.

        `monitor` hears what is found amiss in the layers that are brought into the plane.
        """
        self.crs = crs
        self.is_globe = is_globe
        self.where = where
        self.km_per_unit: float = crs.axis_info[0].unit_conversion_factor / 1000
        self._routes: dict[str, tuple[CRS, Route | None]] = {}
        self._datums = Datums(datum_shifts, monitor)
        self._monitor = monitor
        self._warnings: set[str] = set()

    @classmethod
    def fitted(
        cls,
        source: CRS,
        where: Footprint,
        wanted: str | None,
        monitor: Monitor,
        datum_shifts: Sequence[tuple[str, str, str]] = (),
    ) -> Plane:
        """The plane that the user asked for, or the best for the data. Logs which it is."""
        if wanted:
            crs = read_crs(wanted, "CRS")
            if not crs.is_projected:
                raise InputError(
                    tr(
                        "The working CRS ({}) is in degrees; choose a projected one or leave CRS "
                        "blank."
                    ).format(crs.name)
                )
            error = projection.distance_error(crs, where)
            if not np.isfinite(error):
                raise InputError(
                    tr("The working CRS ({}) does not cover the data; leave CRS blank.").format(
                        crs.name
                    )
                )
        else:
            crs, error = projection.choose(source, where)
        monitor.info(tr("Working plane: {}; worst distance error {:.2%}.").format(crs.name, error))
        is_globe = error > WARN_ERROR and not wanted
        if is_globe:
            monitor.warn(
                tr(
                    "Distances in the working plane err by up to {:.0%}, so straight trips and "
                    "links are measured as great circles instead. Smoothing, cartograms and grids "
                    "still use the plane; for truer ones, work on a smaller region."
                ).format(error)
            )
        elif error > WARN_ERROR:
            monitor.warn(
                tr(
                    "Distances in the working plane err by up to {:.0%}. For truer ones, leave CRS "
                    "blank or choose another."
                ).format(error)
            )
        return cls(crs, where, is_globe, datum_shifts, monitor)

    @property
    def wkt(self) -> str:
        return str(self.crs.to_wkt())

    def is_own(self, crs: str) -> bool:
        return self._route(crs, "")[1] is None

    def forward(self, xy: np.ndarray, crs: str, name: str) -> np.ndarray:
        """Kilometres in the plane, with NaN for what the plane cannot show."""
        source, route = self._route(crs, name)
        if route is None:
            return np.ascontiguousarray(xy * self.km_per_unit)
        projection.check_degrees(xy, source, name)
        moved = np.empty((len(xy), 2))
        for first in range(0, len(xy), _CHUNK):
            part = self._on_globe(xy[first : first + _CHUNK], source)
            moved[first : first + _CHUNK] = transform(route, part)
        moved *= self.km_per_unit
        reach = AZIMUTHAL_REACH_KM if self.crs.name.startswith("Lambert Azimuthal") else np.inf
        moved[~(np.einsum("ij,ij->i", moved, moved) < reach**2)] = np.nan
        return moved

    def back(self, xy_km: np.ndarray, crs: str) -> np.ndarray:
        target, route = self._route(crs, "")
        xy = xy_km / self.km_per_unit
        if route is None or not len(xy):
            return xy
        xy = transform(route, xy, "INVERSE")
        if self._runs_to_360(target):
            xy[:, 0] %= 360
        return xy

    def points(self, layer: Points) -> np.ndarray:
        """A layer's points in the plane; it is an error if any cannot be shown."""
        xy = self._whole(self.forward(checked_xy(layer), layer.crs, layer.name), layer.name)
        self._warn(self._surroundings.stray_points(layer, xy))
        return xy

    def paths(self, layer: Shapes, whole: bool = True) -> Paths:
        source, route = self._route(layer.crs, layer.name)
        paths = dense_paths(layer, source) if route else _checked_paths(layer)
        xy = self.forward(paths.xy, layer.crs, layer.name)
        if whole:
            self._whole(xy, layer.name)
            self._warn(self._surroundings.stray_shapes(layer, paths.moved(xy)))
        return mended(paths.moved(xy), layer.name)

    def in_units(self, paths: Paths) -> list[bytes]:
        """WKB in the plane's own CRS."""
        return paths.moved(paths.xy / self.km_per_unit).to_wkb()

    def shapes_back(self, wkb: list[bytes], crs: str, densify: bool = True) -> list[bytes]:
        """Geometries of the plane in `crs`, cut where they cross its seam."""
        target, route = self._route(crs, "")
        paths = Paths.from_wkb(wkb)
        if route is None:
            return self.in_units(paths)
        if densify:
            paths = paths.densified(EDGE_STEP_KM)
        base = projection.geodetic(target)
        to_plane = self._datums.route(base, self.crs)
        lonlat = transform(to_plane, paths.xy / self.km_per_unit, "INVERSE")
        lost = ~np.isfinite(lonlat).all(axis=1)
        if lost.any():
            lonlat[lost] = self._nearest_on_globe(paths.xy[lost] / self.km_per_unit, base)
        middle = 180.0 if self._runs_to_360(target) else seam.central_meridian(target)
        cut = Paths.from_wkb(seam.cut(paths.moved(lonlat), middle))
        if not target.equals(base):
            cut = cut.moved(transform(projection.transformer(base, target), cut.xy))
        return valid_wkb(cut)

    @cached_property
    def _surroundings(self) -> Surroundings:
        route = projection.transformer(projection.geodetic(self.crs), self.crs)
        return Surroundings(transform(route, self.where.lonlat) * self.km_per_unit)

    def _warn(self, message: str) -> None:
        """Once, however often a layer is brought in."""
        if self._monitor and message and message not in self._warnings:
            self._warnings.add(message)
            self._monitor.warn(message)

    def _nearest_on_globe(self, xy: np.ndarray, base: CRS) -> np.ndarray:
        """Pull points that overhang the rim of the map back onto it."""
        route = projection.transformer(self.crs, base)
        centre = transform(route, np.array([[self.where.lon, self.where.lat]]), "INVERSE")
        inside, outside = np.repeat(centre, len(xy), axis=0), xy.copy()
        for _ in range(40):
            middle = (inside + outside) / 2
            good = np.isfinite(transform(route, middle)).all(axis=1)
            inside[good], outside[~good] = middle[good], middle[~good]
        return transform(route, inside)

    def _on_globe(self, xy: np.ndarray, source: CRS) -> np.ndarray:
        """Degrees that overhang a pole, or the seam of a world map, brought back to it."""
        if not (source.is_geographic and source.equals(projection.geodetic(source))):
            return xy
        lon = xy[:, 0]
        if self.where.radius > projection.WORLD_RADIUS:
            middle = seam.central_meridian(self.crs)
            overhangs = np.abs(np.abs(lon - middle) - 180.5) <= 0.5
            lon = np.where(overhangs, middle + np.sign(lon - middle) * (180 - 1e-9), lon)
        return np.column_stack([lon, np.clip(xy[:, 1], -90, 90)])

    def _runs_to_360(self, crs: CRS) -> bool:
        return bool(crs.is_geographic and self.where.lonlat[:, 0].max() > 180.6)

    def _whole(self, xy: np.ndarray, name: str) -> np.ndarray:
        if np.isnan(xy).any():
            raise InputError(
                tr(
                    "Part of layer '{}' cannot be drawn in the working plane ({}); check its CRS, "
                    "or clip it to the region."
                ).format(name, self.crs.name)
            )
        return xy

    def _route(self, crs: str, name: str) -> tuple[CRS, Route | None]:
        if crs not in self._routes:
            source = read_crs(crs, name)
            same = source.equals(self.crs)
            self._routes[crs] = source, None if same else self._datums.route(source, self.crs)
        return self._routes[crs]


def checked_xy(layer: Points) -> np.ndarray:
    xy = np.ascontiguousarray(layer.xy, float).reshape(-1, 2)
    _check_finite(xy, layer.name)
    return xy


def dense_paths(layer: Shapes, crs: CRS) -> Paths:
    """A layer's geometries in its own CRS, with edges short enough to be reprojected."""
    paths = _checked_paths(layer)
    projection.check_degrees(paths.xy, crs, layer.name)
    extent = np.ptp(paths.xy, axis=0).max() if len(paths.xy) else 0.0
    return paths.densified(max(EDGE_STEP_KM / projection.km_per_unit(crs), extent / 5000))


def _checked_paths(layer: Shapes) -> Paths:
    paths = Paths.from_wkb(layer.wkb)
    _check_finite(paths.xy, layer.name)
    return paths


def _check_finite(xy: np.ndarray, name: str) -> None:
    if not np.isfinite(xy).all():
        raise InputError(
            tr("Layer '{}' has coordinates that are not numbers; remove those features.").format(
                name
            )
        )
