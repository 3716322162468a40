"""The table of trips against scipy and plain geometry, and its routes against its own figures."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from shapely import wkb
from shapely.geometry import MultiPoint

from facility_networks.algorithms import InputError, Lines, Points, Roads, Travel, travel_times
from facility_networks.algorithms.travel import graph_model, trip_table
from facility_networks.processing_provider.host import toy_country as toy

UTM, SIDE = "EPSG:32632", 12
WAYS = {
    "straight": Travel(),
    "roads": Travel(toy.roads()),
    "roads back": Travel(toy.roads(), from_facility=True),
    "friction": Travel(friction=toy.friction()),
    "friction and roads": Travel(toy.roads(), toy.friction(), toy.river()),
    "lake": Travel(barriers=toy.lake()),
    "roads and river": Travel(toy.roads(), barriers=toy.river()),
}


def table(*arguments, **keywords):
    return travel_times(*arguments, progress=lambda _: None, **keywords)


def dense(trips):
    return coo_matrix((trips.cost, (trips.origin, trips.destination))).toarray()


def streets():
    """A grid of random speeds with some one-way streets, its junctions, and scipy's minutes."""
    rng, node = np.random.default_rng(0), np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    xy = np.column_stack(np.divmod(node.ravel(), SIDE)) * 200.0 + (500_000, 5_500_000)
    tail, head = np.r_[node[:-1].flat, node[:, :-1].flat], np.r_[node[1:].flat, node[:, 1:].flat]
    count = len(tail)
    speed, is_two_way = rng.uniform(20, 60, count), rng.random(count) > 0.15
    lines = Lines(xy[np.c_[tail, head].ravel()], 2 * np.arange(count + 1), np.arange(count), UTM)
    roads = Roads(lines, speed_kmh=speed, direction=np.where(is_two_way, "no", "yes").tolist())
    arcs = np.r_[tail, head[is_two_way]], np.r_[head, tail[is_two_way]]
    minutes = dijkstra(coo_matrix((12 / np.r_[speed, speed[is_two_way]], arcs)))
    return roads, Points(xy, UTM), minutes


@pytest.mark.parametrize("from_facility", [False, True])
def test_one_way_streets_agree_with_scipy(from_facility):
    roads, junctions, minutes = streets()
    assert np.isfinite(minutes).all()
    assert not np.allclose(minutes, minutes.T)
    trips = table(junctions, junctions, Travel(roads, from_facility=from_facility))
    assert dense(trips) == pytest.approx(minutes.T if from_facility else minutes, abs=1e-6)


@pytest.mark.parametrize("way", WAYS)
def test_batches_of_the_nearest_and_within_a_limit_are_parts_of_the_whole(way, monkeypatch):
    travel, ends = WAYS[way], (toy.towns(), toy.sites())
    whole = table(*ends, travel)
    limit = float(np.median(whole.cost)) * 1.0001
    limited = replace(travel, **{"within_minutes" if travel.is_timed else "within_km": limit})
    monkeypatch.setattr(trip_table, "_BATCH_ROWS", len(whole) // 5)
    for own, nearest in ((travel, None), (travel, 2), (limited, None), (limited, 2), (travel, 999)):
        kept = (whole.rank <= (nearest or np.inf)) & (whole.cost <= (own.limit or np.inf))
        found = table(*ends, own, nearest=nearest)
        assert found.origin.tolist() == whole.origin[kept].tolist()
        assert found.rank.tolist() == whole.rank[kept].tolist()
        assert found.cost == pytest.approx(whole.cost[kept])


def test_many_nearest_are_cut_from_batches_of_bounded_size(monkeypatch):
    roads, junctions, minutes = streets()
    monkeypatch.setattr(trip_table, "_BATCH_ROWS", 1000)
    batches = []
    assert not len(table(junctions, junctions, Travel(roads), nearest=99, receive=batches.append))
    assert max(map(len, batches)) <= 1000 + SIDE * SIDE
    found = np.concatenate([batch.minutes for batch in batches])
    assert found == pytest.approx(np.sort(minutes)[:, :99].ravel(), abs=1e-6)


@pytest.mark.parametrize("few_origins", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_routes_join_their_ends_and_are_as_long_as_their_rows_say(way, few_origins):
    towns = Points(toy.towns().xy[:15], toy.towns().crs)
    origins, destinations = (toy.sites(), towns) if few_origins else (towns, toy.sites())
    trips = table(origins, destinations, WAYS[way], routes=True)
    lines = [wkb.loads(route) for route in trips.routes]
    ends = np.stack([origins.xy[trips.origin], destinations.xy[trips.destination]], axis=1)
    drawn = np.array([[line.coords[0], line.coords[-1]] for line in lines])
    assert drawn == pytest.approx(ends[:, ::-1] if WAYS[way].from_facility else ends, abs=0.01)
    # Over friction, a trip is between the centres of cells.
    slack_km = 2 * toy.friction().raster.transform[1] / 1000 if WAYS[way].friction else 1e-3
    # The step ashore from a place in the lake is drawn, and is no part of the trip.
    lake = wkb.loads(toy.lake().wkb[0])
    is_wet = np.array([way == "lake" and lake.intersects(MultiPoint(pair)) for pair in ends])
    drawn_km = np.array([line.length / 1000 for line in lines])
    assert is_wet.mean() < 0.5
    assert drawn_km[~is_wet] == pytest.approx(trips.km[~is_wet], abs=slack_km)


def test_the_search_for_a_short_route_stays_near(monkeypatch):
    roads, junctions, _ = streets()
    search, reached = graph_model.multi_source_search, []

    def counted(*arguments, **keywords):
        best = search(*arguments, **keywords)
        reached.append(np.isfinite(best.cost).mean())
        return best

    monkeypatch.setattr(graph_model, "multi_source_search", counted)
    table(junctions, junctions, Travel(roads, within_minutes=0.5), routes=True)
    assert 0 < max(reached) < 0.3


def test_far_destinations_of_one_origin_are_measured_on_the_globe():
    cities = np.array([[139.7, 35.7], [-74.0, 40.7], [151.2, -33.9], [2.4, 48.9]])
    trips = table(Points(cities[3:], "EPSG:4326"), Points(cities, "EPSG:4326"), routes=True)
    metres = Geod(ellps="WGS84").inv(*cities[[3] * 4].T, *cities[trips.destination].T)[2]
    assert trips.km == pytest.approx(metres / 1000, rel=0.006, abs=1e-6)
    assert len(trips.routes) == 4


def test_what_cannot_be_done_is_refused():
    with pytest.raises(InputError, match="NEAREST"):
        table(toy.towns(), toy.sites(), nearest=0)
    with pytest.raises(InputError, match="no routes"):
        table(toy.towns(), toy.sites(), Travel(matrix=toy.matrix(toy.sites())), routes=True)
