"""Trips by public transport, against a search of every run at every departure."""

from dataclasses import replace

import numpy as np
import pytest
from brute import SIDE, travel_by
from buses import Buses
from planar import hills, points, shapes
from scipy.spatial.distance import cdist
from shapely.geometry import LineString

from facility_networks import algorithms
from facility_networks.algorithms import InputError, Mode, Study, Travel, Workspace
from facility_networks.algorithms.planning.open_study import OpenStudy
from facility_networks.algorithms.planning.plan import Plan
from facility_networks.algorithms.planning.problem import Problem
from facility_networks.algorithms.travel.choose import at_top_speed
from facility_networks.algorithms.travel.transit import horizon, rides, walks

QUICK = algorithms.Search(algorithms.Effort.QUICK)


def quiet(_):
    return False


def on_foot(kind, rng):
    if kind == "barriers":
        return Travel(barriers=shapes([LineString([(2.5, -1), (3.5, 4.5)])]))
    if kind == "straight":
        return Travel()
    roads = travel_by("roads", rng, *[None] * 3).roads
    return Travel(replace(roads, mode=Mode.WALKING, speed_kmh=rng.uniform(4, 6, 8)))


def dense(costs, sites):
    table = np.full((len(costs.start) - 1, len(sites)), np.inf)
    table[costs.persons(), costs.site] = costs.cost
    return table


def true_trips(buses, travel, homes, sites):
    """By people and sites, on the walks of the same travel without its buses."""
    walked = replace(travel, transit=None, within_minutes=None)
    with Workspace(Study(points(homes)), walked, progress=quiet) as walking:
        model = walking.model

        def minutes(people, places):
            everything = np.full(len(people), np.inf)
            found = model.within(model.people(people), model.sites(places), everything)
            return dense(found, places) * (1 if model.is_timed else 12)

        stops = buses.stops
        ends = (homes, stops), (stops, stops), (stops, sites), (homes, sites)
        home, transfer, site, walk = (minutes(*pair) for pair in ends)
    if travel.from_facility:
        return buses.medians(travel.transit, site.T, transfer.T, home.T, walk.T).T
    return buses.medians(travel.transit, home, transfer, site, walk)


@pytest.mark.parametrize("from_facility", [False, True])
@pytest.mark.parametrize(
    ("kind", "people", "places", "settings"),
    [
        ("straight", 30, 8, {}),
        ("straight", 8, 30, {"max_walk_minutes": 9, "max_rides": 5, "window_minutes": 15}),
        ("straight", 30, 8, {"max_walk_minutes": 14, "max_rides": 2, "window_minutes": 1}),
        ("roads", 30, 8, {"window_minutes": 20}),
        ("roads", 8, 30, {"max_rides": 1, "window_minutes": 30}),
        ("barriers", 20, 6, {"window_minutes": 10}),
    ],
)
def test_trips_are_the_medians_of_the_quickest_journeys(
    monkeypatch, kind, people, places, settings, from_facility
):
    rng = np.random.default_rng([people, from_facility, *settings.values()])
    buses = Buses.random(rng, SIDE, stops=60, lines=18)
    travel = on_foot(kind, rng)
    travel = replace(travel, transit=buses.transit(**settings), from_facility=from_facility)
    homes, sites = rng.uniform(0, SIDE, (people, 2)), rng.uniform(0, SIDE, (places, 2))
    true = true_trips(buses, travel, homes, sites)
    assert (true < 11 * cdist(homes, sites)).mean() > 0.05
    if from_facility:  # with little room, so that the work is done in many parts
        monkeypatch.setattr(rides, "_PROFILE_BYTES", 6000)
        monkeypatch.setattr(walks, "_KEPT_WALKS", 100)
        monkeypatch.setattr(walks, "_BATCH_WALKS", 100)
        monkeypatch.setattr(walks, "_COUNTED_EVERY", 4)
    with Workspace(Study(points(homes)), travel, progress=quiet) as workspace:
        model = workspace.model
        to = model.sites(sites)
        for them in (model.people(homes), model.population(homes, np.arange(people))):
            for limit in (rng.uniform(10, 60, people), true[:, 0], np.full(people, np.inf)):
                wanted = np.where(true <= limit[:, None] + 1e-9, true, np.inf)
                assert dense(model.within(them, to, limit), to) == pytest.approx(wanted)
            for count, prices in ((1, None), (3, rng.uniform(0, 10, places))):
                paid = true + (0 if prices is None else prices)
                found = model.nearest(them, to, count, prices)
                assert found.cost == pytest.approx(np.sort(paid)[:, :count])
                assert np.take_along_axis(paid, found.site, 1) == pytest.approx(found.cost)
        pace = at_top_speed(travel, model, workspace.scene.plane)[1]
    assert pace > 0
    assert (true >= pace * cdist(homes, sites)).all()


def shuttle(*times):
    """From the origin to 10 km east, leaving and arriving at these minutes past eight."""
    runs = [[(k, 60 * time, 60 * time, True, True) for k, time in enumerate(two)] for two in times]
    return Buses(np.array([[0.0, 0], [10, 0]]), runs)


def shuttle_minutes(transit, site=(10, 0), progress=quiet, **more):
    travel = Travel(transit=transit, **more)
    table = algorithms.travel_times(points([[0, 0]]), points([site]), travel, progress=progress)
    return table.minutes.item()


def test_boarding_takes_a_minute_and_the_wait_counts():
    buses = shuttle((0, 10), (1, 20), (11, 30))
    assert shuttle_minutes(buses.transit(window_minutes=1)) == 20
    # Leaving at 0 to 3 minutes past takes 20, 29, 28 and 27.
    assert shuttle_minutes(buses.transit(window_minutes=4)) == 27.5


def test_a_later_run_that_overtakes_is_taken():
    assert shuttle_minutes(shuttle((2, 40), (5, 15)).transit(window_minutes=1)) == 15


def test_walking_stands_in_for_the_departures_that_miss_the_last_bus():
    minutes = shuttle_minutes(shuttle((1, 20)).transit(window_minutes=2))
    assert minutes == pytest.approx((20 + 120) / 2, rel=1e-3)


@pytest.mark.parametrize("from_facility", [False, True])
def test_a_small_feed_has_journeys_of_many_hours(from_facility):
    transit = shuttle((600, 900)).transit(window_minutes=3)
    ends = [points([[0, 0]]), points([[10, 0]])][:: -1 if from_facility else 1]
    travel = Travel(transit=transit, off_road_kmh=0.5, from_facility=from_facility)
    assert algorithms.travel_times(*ends, travel, progress=quiet).minutes.item() == 899


def test_a_large_feeds_longest_journey_is_logged_and_rises_with_the_limit_and_study(monkeypatch):
    monkeypatch.setattr(horizon, "_CHEAP_CALLS", 1)
    transit, log = shuttle((2, 10), (100, 130)).transit(window_minutes=9), []
    slow = {"off_road_kmh": 1.0, "progress": lambda update: log.append(update.message)}
    assert shuttle_minutes(transit, **slow) > 300
    assert any("at most 120 minutes" in line for line in log)
    assert shuttle_minutes(transit, within_minutes=150, **slow) == 124
    travel = Travel(transit=transit, off_road_kmh=1.0)
    region = algorithms.travel_times(points([[0, 0]]), points([[10, 0], [75, 0]]), travel)
    assert region.minutes.min() == 124


def test_raising_the_limit_of_an_open_study_finds_the_longer_journeys(monkeypatch):
    monkeypatch.setattr(horizon, "_CHEAP_CALLS", 1)
    transit = shuttle((0, 10), (100, 130)).transit(window_minutes=1)
    travel = Travel(transit=transit, off_road_kmh=1.0)
    study = OpenStudy(Study(points([[0, 0]])), travel, progress=quiet)
    plan = Plan.of(points([[10, 0]]))
    assert study.score(plan, Problem()).trips.mean == pytest.approx(600, rel=1e-3)
    study.set_limit(150)
    assert study.score(plan, Problem()).trips.mean == 130
    study.close()


def test_calls_too_late_for_any_journey_are_dropped_with_their_stops(monkeypatch):
    monkeypatch.setattr(horizon, "_CHEAP_CALLS", 1)
    stops = np.array([[4, 4], [0, 0], [10, 0], [20, 0]], float)
    runs = [
        [(stop, 60 * time, 60 * time, True, True) for stop, time in run]
        for run in ([(0, 1), (3, 300)], [(1, 2), (2, 10), (3, 200)])
    ]
    transit = Buses(stops, runs).transit(window_minutes=1)
    assert shuttle_minutes(transit) == 10
    assert shuttle_minutes(transit, (20, 0)) == pytest.approx(240, rel=1e-3)


def test_people_change_at_stops_far_beyond_the_streets():
    stops = np.array([[0, 0], [3, 20], [3.25, 20], [6, 6]], float)
    runs = [
        [(stop, 60 * time, 60 * time, True, True) for stop, time in run]
        for run in ([(0, 2), (1, 10)], [(2, 13), (3, 20)], [(2, 15), (3, 22)])
    ]
    roads = travel_by("roads", np.random.default_rng(0), *[None] * 3).roads
    transit = Buses(stops, runs).transit(window_minutes=1)
    assert shuttle_minutes(transit, (6, 6), roads=roads) == pytest.approx(22, abs=0.02)


def test_roads_for_cars_are_walked():
    roads = travel_by("roads", np.random.default_rng(0), *[None] * 3).roads
    minutes = shuttle_minutes(shuttle((1, 20)).transit(), (0, 2), roads=roads)
    assert minutes == pytest.approx(24, rel=1e-3)


def test_free_sites_among_a_raster_are_measured_on_its_own_cells():
    buses = Buses.random(np.random.default_rng(1), 1.2, stops=12, lines=3)
    travel = Travel(transit=buses.transit(window_minutes=5), within_minutes=12)
    people = replace(hills(size=12), transform=(0, 0.1, 0, 1.2, 0, -0.1))
    plan = algorithms.optimal_facilities(
        Study(people), 2, travel=travel, search=QUICK, progress=quiet
    )
    with Workspace(Study(people), travel, progress=quiet) as workspace:
        homes, weight = workspace.populated
    best = true_trips(buses, travel, homes.xy, plan.xy).min(axis=1)
    assert plan.trips.mean == pytest.approx(np.average(best, weights=weight))


def test_no_free_site_beats_the_bound_though_a_bus_outruns_every_walk():
    homes = points([[0, 0], [10, 0], [5, 3]], [5, 4, 1])
    travel = Travel(transit=shuttle((1, 3)).transit(window_minutes=1))
    plan = algorithms.optimal_facilities(
        Study(homes), 1, travel=travel, search=QUICK, prove=True, progress=quiet
    )
    at_the_terminus = (5 * 3 + 12 * np.hypot(5, 3)) / 10
    assert plan.value == pytest.approx(at_the_terminus, rel=0.01)
    assert 0 < plan.proof.bound <= at_the_terminus


def test_moving_a_site_searches_from_that_site_alone(monkeypatch):
    rng, searches = np.random.default_rng(2), []
    travel = Travel(transit=Buses.random(rng, SIDE).transit())
    profile = rides.Router.profile
    monkeypatch.setattr(rides, "_FEW_PEOPLE", 0)
    monkeypatch.setattr(rides.Router, "profile", lambda *a: searches.append(1) or profile(*a))
    sites = rng.uniform(0, SIDE, (5, 2))
    with Workspace(Study(points(rng.uniform(0, SIDE, (50, 2)))), travel, progress=quiet) as study:
        study.score(points(sites))
        sites[2] += 0.5
        study.score(points(sites))
    assert len(searches) == 5 + 1


def test_a_road_closed_in_an_open_study_makes_people_miss_their_bus():
    roads = replace(on_foot("roads", np.random.default_rng(0)).roads, direction=None)
    transit = shuttle((55, 60), (110, 115)).transit(window_minutes=1, max_walk_minutes=110)
    homes, site = Study(points([[4, 0]])), points([[10, 0]])
    closures = shapes([LineString([(3, -0.1), (3, 0.1)])])
    travel = Travel(roads, off_road_kmh=1.0, transit=transit)
    with Workspace(homes, travel, progress=quiet) as workspace:
        assert workspace.score(site).mean == pytest.approx(60, abs=0.02)
        workspace.set_closures(closures)
        assert workspace.score(site).mean == pytest.approx(115, abs=0.02)


def test_what_cannot_use_a_timetable_says_so():
    travel, ends = Travel(transit=shuttle((1, 20)).transit()), points([[0, 0], [1, 1], [2, 0]])
    with pytest.raises(InputError, match=r"GTFS.*leave ROUTES blank"):
        algorithms.travel_times(ends, ends, travel, routes=True)
    with pytest.raises(InputError, match="cannot use GTFS"):
        algorithms.optimal_network(ends, travel=travel, progress=quiet)
    friction = travel_by("surface", np.random.default_rng(0), *[None] * 3).friction
    with pytest.raises(InputError, match="GTFS cannot be used with FRICTION"):
        algorithms.travel_times(ends, ends, replace(travel, friction=friction))
