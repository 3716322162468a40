"""Oblong cells: trips are as true as on square ones, and cross nothing that they should not."""

import numpy as np
import pytest
from pyproj import CRS, Geod
from shapely.geometry import LineString
from terrain import FLAT, barriers, matrix, model_of, route, trip

from facility_networks.algorithms import Friction, Raster, Travel
from facility_networks.algorithms.geometry.plane import Plane
from facility_networks.algorithms.geometry.projection import Footprint
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.choose import model_for


def oblong(kmh, width_km, height_km):
    return Friction(Raster(kmh, (0, width_km, 0, 0, 0, height_km), FLAT))


def centres(way):
    return way.places(np.arange(len(way.ground.cells.friction), dtype=np.int64))


@pytest.mark.parametrize("latitude", [0, 25, 45, -60, 70, 80, 86])
def test_on_even_ground_in_degrees_no_trip_is_over_the_promise(latitude):
    columns = int(40 / np.cos(np.radians(latitude))) | 1
    grid = (20, 0.002, 0, latitude + 0.041, 0, -0.002)
    crs = CRS(f"+proj=laea +lat_0={latitude} +lon_0=20 +datum=WGS84 +units=km +type=crs")
    plane = Plane(crs, Footprint.of(np.array([[20.0, latitude]])))
    travel = Travel(friction=Friction(Raster(np.full((41, columns), 60.0), grid, "EPSG:4326")))
    way = model_for(travel, plane, np.array([[0.1, 0.0]]), Pool(1), Monitor())
    xy = centres(way)
    middle, (lon, lat) = len(xy) // 2, plane.back(xy, "EPSG:4326").T
    metres = Geod(ellps="WGS84").inv(lon, lat, 0 * lon + lon[middle], 0 * lat + lat[middle])[2]
    ratio = np.delete(matrix(way, xy, xy[[middle]])[:, 0], middle) / np.delete(metres, middle)
    assert 0.9999 < 1000 * ratio.min() < 1000 * ratio.max() < 1.0281


@pytest.mark.parametrize("cell", [(0.1, 0.4), (0.4, 0.1)])
def test_wide_and_tall_cells_keep_the_promise_too(cell):
    way = model_of(friction=oblong(np.full((31, 31), 60.0), *cell))
    xy = centres(way)
    km = np.hypot(*(xy - xy[480]).T)
    assert (np.abs(matrix(way, xy, xy[[480]])[:, 0] - 1.014 * km) <= 0.0141 * km).all()


def test_nearly_square_cells_have_no_long_moves():
    assert not len(model_of(friction=oblong(np.full((9, 9), 5.0), 1, 1.04)).ground.cells.long)


def test_a_long_move_costs_what_its_line_crosses_and_the_same_both_ways():
    kmh = np.random.default_rng(0).uniform(59, 61, (2, 7))
    way = model_of(friction=oblong(kmh, 0.25, 1))
    xy = centres(way)
    cost = matrix(way, xy, xy)
    assert cost == pytest.approx(cost.T, 1e-12)
    share = (np.arange(600) + 0.5) / 600
    for on in range(3, 7):
        crossed = kmh[share.round().astype(int), (on * share).round().astype(int)]
        assert cost[0, 7 + on] == pytest.approx(np.mean(60 / crossed) * np.hypot(on / 4, 1), 1e-5)


@pytest.mark.parametrize("cell", [(0.25, 1), (1, 0.25)])
@pytest.mark.parametrize("slope", [0, 1, -1, 0.5, -0.25])
@pytest.mark.parametrize("is_turned", [False, True])
def test_no_long_move_jumps_a_river_one_cell_wide(cell, slope, is_turned):
    kmh, along = np.full((21, 21), 6.0), np.arange(21)
    kmh[np.round(10 + slope * (along - 10)).astype(int), along] = np.nan
    side = np.where(np.isnan(kmh), 0, 2 * np.isnan(kmh).cumsum(axis=0) - 1)
    kmh, side = (kmh.T, side.T) if is_turned else (kmh, side)
    way = model_of(friction=oblong(kmh, *cell))
    xy = centres(way)
    assert np.isinf(matrix(way, xy[side.ravel() < 0], xy[side.ravel() > 0])).all()


def test_no_long_move_crosses_a_barrier():
    ground = oblong(np.full((10, 90), 6.0), 0.1, 1)
    fence = LineString([(4.52, -1), (4.43, 11)])
    assert trip(model_of(friction=ground, barriers=barriers(fence)), (1, 1), (8, 8)) == np.inf
    stub = LineString([(4.52, 4.8), (4.51, 5.2)])
    way = model_of(friction=ground, barriers=barriers(stub))
    for half in np.arange(1, 12) / 10:
        ends = (4.55 - half, 4.5), (4.45 + half, 5.5)
        for person, site in (ends, ends[::-1]):
            assert not LineString(route(way, person, site)).intersects(stub)
