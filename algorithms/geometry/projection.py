"""Choosing the working plane: the input's own CRS if it is true enough, else an equal-area one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyproj import CRS
from pyproj.crs import CoordinateOperation, ProjectedCRS
from pyproj.exceptions import CRSError

from ..errors import InputError
from ..words import tr
from .datums import Automatic, Route
from .seam import central_meridian

# The input's own CRS is kept when its scale errs by less than this.
OWN_CRS_ERROR = 0.02
# World projections are display defaults, not choices: they are kept only where nearly true.
WORLD_CRS_ERROR = 0.008
_WORLD_METHODS = ("Pseudo Mercator", "Mollweide")
# Data that reach further than this from their centre, in degrees of arc, are a world map.
WORLD_RADIUS = 85.0
# Enough points to find the extremes of a smooth scale error.
SAMPLE_SIZE = 2000


@dataclass(frozen=True)
class Footprint:
    """Where data lie on the globe: a sample of longitudes and latitudes, its centre and reach."""

    lonlat: np.ndarray
    lon: float
    lat: float
    radius: float

    @classmethod
    def of(cls, lonlat: np.ndarray) -> Footprint:
        lons = np.sort(lonlat[:, 0] % 360)
        gaps = np.diff(lons, append=lons[0] + 360)
        widest = gaps.argmax()
        lon = (lons[widest] + gaps[widest] / 2) % 360 - 180
        lat = (lonlat[:, 1].min() + lonlat[:, 1].max()) / 2
        # Data that surround a pole are best centred on it.
        centres = [(lon, lat), (lon, float(np.copysign(90, lat)))]
        radius, (lon, lat) = min((arc_degrees(lonlat, *c).max(), c) for c in centres)
        return cls(lonlat, float(lon), float(lat), float(radius))


def arc_degrees(lonlat: np.ndarray, lon: float, lat: float) -> np.ndarray:
    phi, phi0 = np.radians(lonlat[:, 1]), np.radians(lat)
    east = np.sin(np.radians(lonlat[:, 0] - lon) / 2)
    half = np.sin((phi - phi0) / 2) ** 2 + np.cos(phi) * np.cos(phi0) * east**2
    return np.degrees(2 * np.arcsin(np.sqrt(np.clip(half, 0, 1))))


def read_crs(text: str | None, name: str) -> CRS:
    if not text:
        raise InputError(
            tr("Layer '{}' has no CRS; set one in its properties and run again.").format(name)
        )
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        raise InputError(
            tr("The CRS of '{}' cannot be read; assign a known one.").format(name)
        ) from None
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(
            tr(
                "Layer '{}' has no CRS that ties it to the Earth ({}); assign the right one."
            ).format(name, crs.name)
        )
    return crs


def geodetic(crs: CRS) -> CRS:
    """Degrees from Greenwich on the CRS's own datum where possible, so that no shift is needed."""
    base = crs.geodetic_crs
    plain = (
        base.is_geographic
        and len(base.axis_info) == 2
        and base.prime_meridian.longitude == 0
        and np.isclose(base.axis_info[0].unit_conversion_factor, np.pi / 180)
    )
    return base if plain else CRS.from_epsg(4326)


def km_per_unit(crs: CRS) -> float:
    """For degrees, along a meridian."""
    return float(crs.axis_info[0].unit_conversion_factor * (6371 if crs.is_geographic else 0.001))


def transformer(source: CRS, target: CRS) -> Automatic:
    """For two CRSs on one datum. Between layers, the Plane knows the user's choice of shift."""
    return Automatic(source, target)


def transform(by: Automatic | Route, xy: np.ndarray, direction: str = "FORWARD") -> np.ndarray:
    if len(xy) == 1:  # pyproj would read the array as a scalar, which numpy is retiring
        return np.array([by.transform(xy[0, 0].item(), xy[0, 1].item(), direction)])
    return np.column_stack(by.transform(xy[:, 0], xy[:, 1], direction=direction))


def check_degrees(xy: np.ndarray, crs: CRS, name: str) -> None:
    """Refuse coordinates that the layer's CRS calls degrees and that cannot be."""
    if not crs.is_geographic or not len(xy):
        return
    reach = np.maximum(-xy.min(axis=0), xy.max(axis=0))
    lon, lat = np.degrees(reach * crs.axis_info[0].unit_conversion_factor)
    # World rasters often overhang the poles by half a cell.
    if lon > 361 or lat > 90.6:
        x, y = xy[np.abs(xy[:, 0 if lon > 361 else 1]).argmax()]
        hint = (
            tr("latitude and longitude may be swapped")
            if max(lon, lat) <= 180
            else tr("they look like metres")
        )
        raise InputError(
            tr(
                "Layer '{}' is labelled as degrees ({}) but has coordinates such as x = {:.8g} and "
                "y = {:.8g}: {likely_cause}, so assign the CRS that it was made in."
            ).format(name, crs.name, x, y, likely_cause=hint)
        )


def footprint(xy: np.ndarray, crs: CRS, name: str) -> Footprint:
    check_degrees(xy, crs, name)
    extremes = xy[np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])]
    sample = np.concatenate([xy[:: 1 + len(xy) // (10 * SAMPLE_SIZE)], extremes])
    lonlat = transform(transformer(crs, geodetic(crs)), sample)
    lonlat = lonlat[np.isfinite(lonlat).all(axis=1)]
    if not len(lonlat):
        raise InputError(
            tr("Layer '{}' lies off the Earth in {}; check its CRS.").format(name, crs.name)
        )
    lonlat[:, 1] = np.clip(lonlat[:, 1], -90, 90)
    return Footprint.of(lonlat)


def distance_error(crs: CRS, where: Footprint) -> float:
    """The largest relative error of a short distance, in any direction, across the data."""
    lonlat = where.lonlat
    extremes = lonlat[np.concatenate([lonlat.argmin(axis=0), lonlat.argmax(axis=0)])]
    lon, lat = np.concatenate([lonlat[:: 1 + len(lonlat) // SAMPLE_SIZE], extremes]).T
    # Keep the probes clear of the poles and of a world map's seam.
    lat = np.clip(lat, -89.9, 89.9)
    lon = np.clip((lon + 180) % 360 - 180, -179.9, 179.9)
    base = geodetic(crs)
    project = transformer(base, crs)
    origin = transform(project, np.column_stack([lon, lat]))
    probe_m = 10.0
    columns = []
    for azimuth in (90.0, 0.0):
        end = base.get_geod().fwd(lon, lat, np.full_like(lon, azimuth), np.full_like(lon, probe_m))
        with np.errstate(invalid="ignore"):
            columns.append(transform(project, np.column_stack(end[:2])) - origin)
    jacobian = np.stack(columns, axis=2) * crs.axis_info[0].unit_conversion_factor / probe_m
    if not np.isfinite(jacobian).all():
        return float("inf")
    return float(np.abs(np.linalg.svd(jacobian, compute_uv=False) - 1).max())


def choose(source: CRS, where: Footprint) -> tuple[CRS, float]:
    """The working plane for data in `source`, and its worst distance error."""
    if source.is_projected:
        operation = (source.source_crs if source.is_bound else source).coordinate_operation
        is_world = operation and any(name in operation.method_name for name in _WORLD_METHODS)
        error = distance_error(source, where)
        if error < (WORLD_CRS_ERROR if is_world else OWN_CRS_ERROR):
            return source, error
    options = [(crs, distance_error(crs, where)) for crs in _equal_area(source, where)]
    return min(options, key=lambda option: option[1])


def _equal_area(source: CRS, where: Footprint) -> list[CRS]:
    base = geodetic(source)
    lon, lat = round(where.lon, 2), round(where.lat, 2)
    if where.radius > WORLD_RADIUS:
        # The seam goes where the data's own longitudes have it, so that no polygon crosses it.
        lon = 180 if where.lonlat[:, 0].max() > 190 else central_meridian(source)
        return [_projected(base, "Equal Earth", "Equal Earth", 1078, {8802: lon})]
    method = "Lambert Azimuthal Equal Area"
    options = [
        _projected(base, f"{method} at {lat:g}, {lon:g}", method, 9820, {8801: lat, 8802: lon})
    ]
    south, north = where.lonlat[:, 1].min(), where.lonlat[:, 1].max()
    # A cone fits wide mid-latitude countries better, if none of the data is near its seam.
    if where.radius > 5 and 15 < abs(lat) < 80:
        inset = (north - south) / 6
        values = {
            8821: lat,
            8822: lon,
            8823: round(south + inset, 2),
            8824: round(north - inset, 2),
        }
        method = "Albers Equal Area"
        options.append(_projected(base, f"{method} at {lat:g}, {lon:g}", method, 9822, values))
    return options


_PARAMETERS = {
    8801: "Latitude of natural origin",
    8802: "Longitude of natural origin",
    8806: "False easting",
    8807: "False northing",
    8821: "Latitude of false origin",
    8822: "Longitude of false origin",
    8823: "Latitude of 1st standard parallel",
    8824: "Latitude of 2nd standard parallel",
    8826: "Easting at false origin",
    8827: "Northing at false origin",
}


def _projected(base: CRS, name: str, method: str, code: int, angles: dict[int, float]) -> CRS:
    """A CRS on the datum of `base`. Methods and parameters go by their EPSG codes."""
    offsets = (8826, 8827) if 8821 in angles else (8806, 8807)
    values = [(key, float(angle), "degree") for key, angle in angles.items()]
    values += [(key, 0.0, "metre") for key in offsets]
    conversion = {
        "type": "Conversion",
        "name": name,
        "method": {"name": method, "id": {"authority": "EPSG", "code": code}},
        "parameters": [
            {"name": _PARAMETERS[k], "value": v, "unit": u, "id": {"authority": "EPSG", "code": k}}
            for k, v, u in values
        ],
    }
    built = ProjectedCRS(CoordinateOperation.from_json_dict(conversion), name, geodetic_crs=base)
    return CRS.from_wkt(built.to_wkt())
