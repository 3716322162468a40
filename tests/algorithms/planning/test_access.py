import numpy as np
import pytest
from shapely import wkb
from shapely.geometry import LineString, Point, box
from terrain import FLAT, barriers, friction, grid, roads

from facility_networks.algorithms import (
    InputError,
    Points,
    Shapes,
    Study,
    Travel,
    access_to_facilities,
    optimal_facilities,
)
from facility_networks.algorithms.service import trip_grid

SITES = Points(np.array([[5.5, 5.5], [15.5, 12.5]]), FLAT)
PEOPLE = Study(grid(np.random.default_rng(0).uniform(1, 9, (20, 20))))
WALL = barriers(LineString([(10, 3), (10, 30)]))
STREETS = roads([(0, 5), (10, 5), (20, 5)], [(10, 0), (10, 5), (10, 20)])
SPEEDS = friction(np.random.default_rng(1).uniform(4, 30, (40, 40)), 0.5)
WAYS = {
    "straight": Travel(within_km=4),
    "barriers": Travel(barriers=WALL, within_km=4),
    "roads": Travel(STREETS, within_minutes=45),
    "all": Travel(STREETS, SPEEDS, WALL, within_minutes=20),
}


@pytest.fixture(autouse=True)
def coarse_maps(monkeypatch):
    monkeypatch.setattr(trip_grid, "_CELLS", 20_000)
    monkeypatch.setattr(trip_grid, "_WORLD_CELL_DEGREES", 1.0)


def access(study, sites=SITES, **more):
    return access_to_facilities(study, sites, progress=lambda _: None, **more)


def zones(*geometries):
    return Shapes([geometry.wkb for geometry in geometries], FLAT)


def value_at(raster, x, y):
    west, across, _, north, _, down = raster.transform
    return raster.values[int((y - north) / down), int((x - west) / across)]


@pytest.mark.parametrize("travel", WAYS.values(), ids=WAYS)
def test_the_maps_and_the_zones_agree_with_optimal_facilities(travel):
    halves = zones(box(0, 0, 7.3, 20), box(7.3, 0, 20, 20), box(30, 30, 31, 31))
    found = access(PEOPLE, travel=travel, zones=halves)
    scored = optimal_facilities(PEOPLE, 0, existing=SITES, travel=travel, progress=lambda _: None)
    trips, total = scored.trips, scored.total_population
    assert (found.facilities.trips.mean, found.facilities.trips.covered) == (
        trips.mean,
        trips.covered,
    )

    by_zone, values = found.zones, PEOPLE.population.values
    west = values[:, :7].sum() + 0.3 * values[:, 7].sum()
    assert by_zone.people == pytest.approx([west, total - west, 0])
    mean = by_zone.mean_min if travel.is_timed else by_zone.mean_km
    assert mean[:2] @ by_zone.people[:2] / total == pytest.approx(trips.mean, 0.002)
    assert np.isnan(mean[2])
    assert by_zone.covered.sum() == pytest.approx(trips.covered, 0.005)

    bands = found.isochrones
    assert bands.people.sum() == pytest.approx(total)
    assert bands.people[bands.high <= travel.limit].sum() == pytest.approx(trips.covered, 0.005)
    shapes = [wkb.loads(data) for data in bands.wkb]
    assert all(shape.is_valid for shape in shapes)
    assert sum(shape.area for shape in shapes) == pytest.approx(400)
    spots = np.random.default_rng(2).uniform(0, 20, (200, 2))
    band = np.searchsorted(bands.high, [value_at(found.raster, *xy) for xy in spots])
    assert np.mean([shapes[k].covers(Point(xy)) for k, xy in zip(band, spots)]) > 0.9


def test_the_raster_holds_the_trip_and_keeps_to_the_area():
    disc = Study(PEOPLE.population, zones(Point(10, 10).buffer(9)))
    raster = access(disc, isochrones=False).raster
    assert value_at(raster, 8.5, 9.5) == pytest.approx(5, abs=0.1)
    assert np.isnan(value_at(raster, 2, 2))


def test_the_unreached_are_counted_and_drawn():
    kmh = np.full((20, 20), 6.0)
    kmh[17] = np.nan
    people = Points(np.array([[1.0, 1], [19, 1], [19, 19.5], [1, 19.5]]), FLAT, np.arange(1.0, 5))
    study = Study(people, zones(box(0, 0, 20, 20)))
    north_south = zones(box(0, 10, 20, 20), box(0, 0, 20, 10))
    found = access(study, travel=Travel(friction=friction(kmh)), bands=[60, 30], zones=north_south)
    assert found.facilities.trips.unreached == found.isochrones.people[-1] == 7
    assert found.isochrones.low.tolist() == pytest.approx([0, 30, 60, np.nan], nan_ok=True)
    assert wkb.loads(found.isochrones.wkb[-1]).area == pytest.approx(40, 0.1)
    assert found.zones.unreached.tolist() == [7, 0]
    assert np.isnan(found.zones.mean_min).tolist() == [True, False]
    column = [value_at(found.raster, 5.5, y) for y in (7.5, 17.5, 18.5)]
    assert column == pytest.approx([20, np.nan, np.inf], 1e-5, nan_ok=True)


def test_each_person_is_in_one_zone_or_outside_them_all():
    xy = np.array([[1.0, 1], [5, 1], [0, 3], [9, 1], [15, 15]])
    study, log = Study(Points(xy, FLAT, 10.0 ** np.arange(5))), []
    three = zones(box(0, 0, 5, 5), box(5, 0, 10, 5), box(8, 0, 12, 5))
    found = access_to_facilities(
        study, SITES, zones=three, isochrones=False, progress=lambda said: log.append(said.message)
    ).zones
    assert (found.people.sum(), found.outside) == (1111, 10_000)
    assert found.people[0] in (101, 111)
    assert "overlap where about 1,000 people" in " ".join(log)


def test_a_large_polygon_has_other_trips_in_each_zone():
    strip = Study(Shapes([box(0, 0, 100, 1).wkb], FLAT, np.array([1000.0])))
    site, parts = Points(np.array([[0, 0.5]]), FLAT), zones(box(0, 0, 20, 1), box(20, 0, 100, 1))
    found = access(strip, site, zones=parts, isochrones=False).zones
    assert found.people == pytest.approx([200, 800])
    assert found.mean_km == pytest.approx([10, 60], 0.01)


def test_bands_cover_the_globe():
    lonlat = np.random.default_rng(2).uniform([-179, -70], [179, 70], (50, 2))
    fiji = Points(np.array([[178.0, -18]]), "EPSG:4326")
    found = access(Study(Points(lonlat, "EPSG:4326")), fiji, bands=[1000], cells=False)
    near, far = (wkb.loads(data) for data in found.isochrones.wkb)
    assert near.contains(Point(-175, -18)) and near.contains(Point(171, -18))
    assert near.area + far.area == pytest.approx(360 * 180, 1e-6)


def test_bad_requests_are_refused():
    for more, cause in (({"bands": [-5, 10]}, "BANDS"), ({"zones": WALL}, "must be polygons")):
        with pytest.raises(InputError, match=cause):
            access(PEOPLE, isochrones=False, **more)
    with pytest.raises(InputError, match="no facilities"):
        access(PEOPLE, Points(np.empty((0, 2)), FLAT))
