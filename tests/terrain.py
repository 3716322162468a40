"""Small made-up country for the tests of surfaces and barriers. Coordinates are km."""

import numpy as np
from pyproj import CRS

from facility_networks.algorithms import Friction, Lines, Raster, Roads, Shapes, Travel
from facility_networks.algorithms.geometry.plane import Plane
from facility_networks.algorithms.geometry.projection import Footprint
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.choose import model_for

FLAT = "+proj=laea +lat_0=0 +lon_0=0 +datum=WGS84 +units=km +type=crs"


def grid(values, cell_km=1.0):
    """Row 0 is the southernmost, so that cell (row, column) holds the point (column, row)."""
    return Raster(np.asarray(values, float), (0, cell_km, 0, 0, 0, cell_km), FLAT)


def friction(values, cell_km=1.0):
    return Friction(grid(values, cell_km))


def barriers(*geometries):
    return Shapes([geometry.wkb for geometry in geometries], FLAT)


def roads(*lines, kmh=60.0, **settings):
    start = np.cumsum([0, *map(len, lines)], dtype=np.int64)
    feature = np.arange(len(lines), dtype=np.int64)
    drawn = Lines(np.concatenate(lines).astype(float), start, feature, FLAT)
    return Roads(drawn, speed_kmh=np.full(len(lines), kmh), **settings)


def model_of(log=None, **travel):
    plane = Plane(CRS(FLAT), Footprint.of(np.zeros((1, 2))))
    said = [] if log is None else log
    monitor = Monitor(lambda update: said.append(update.message) if update.message else None)
    return model_for(Travel(**travel), plane, np.array([[0.0, 0], [9, 9]]), Pool(2), monitor)


def matrix(way, people, sites):
    people, sites = way.people(np.array(people, float)), way.sites(np.array(sites, float))
    table = way.within(people, sites, np.full(len(people), np.inf))
    found = np.full((len(people), len(sites)), np.inf)
    found[table.persons(), table.site] = table.cost
    np.testing.assert_allclose(way.nearest(people, sites).cost[:, 0], found.min(axis=1), 1e-9, 1e-9)
    return found


def trip(way, person, site):
    return matrix(way, [person], [site])[0, 0]


def route(way, person, site):
    return way.routes(way.people(np.array([person], float)), way.sites(np.array([site], float)))[0]


def length(xy):
    return np.hypot(*np.diff(xy, axis=0).T).sum()
