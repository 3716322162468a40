"""Supply and Demand, against the formulas on a full matrix."""

from dataclasses import replace

import numpy as np
import pytest
from brute import WAYS, Size, places, round_the_world, travel_by
from planar import Log, points, raster, shapes
from shapely.geometry import box

from facility_networks.algorithms import (
    Cancelled,
    Decay,
    InputError,
    Study,
    Travel,
    supply_and_demand,
    travel_times,
)
from facility_networks.algorithms.service import floating_catchment

NEAR = Travel(within_km=3)
# Two villages share the first site, one has the second, and the last is out of reach.
VILLAGES = Study(points([[0, 0], [2, 0], [10, 0], [20, 5]], [100, 300, 50, 25]))
SITES = points([[0, 0], [10, 1], [15, 40]])


def solved(study=VILLAGES, sites=SITES, supply=(200, 80, 7), travel=NEAR, **keywords):
    log = Log()
    return supply_and_demand(
        study, sites, supply, travel=travel, progress=log, **keywords
    ), log.text


@pytest.mark.parametrize("way", WAYS)
def test_the_formulas_hold_for_every_way_of_travelling(way, monkeypatch):
    monkeypatch.setattr(floating_catchment, "_BATCH_TRIPS", 60)
    rng = np.random.default_rng(WAYS.index(way))
    homes, existing, others = places(rng, Size(homes=30, existing=7))
    people, supply = rng.integers(0, 9, 30), rng.uniform(1, 30, 7)
    layers = points(homes, people), points(existing)
    towns, sites = map(round_the_world, layers) if way == "globe" else layers
    travel = travel_by(way, rng, homes, existing, others)
    trips, cost = travel_times(towns, sites, travel, progress=Log()), np.full((30, 7), np.inf)
    cost[trips.origin, trips.destination] = trips.cost
    limit = 1.001 * float(np.percentile(trips.cost, 30))
    travel = replace(travel, **{"within_minutes" if travel.is_timed else "within_km": limit})
    for decay, power in zip(Decay, (0, 2, 1)):
        weight = (cost <= limit) * 0.01 ** ((cost / limit) ** power if power else 0)
        demand = people @ weight
        expected = weight @ (supply / np.where(demand > 0, demand, np.inf))
        result, _ = solved(Study(towns), sites, supply, travel, decay=decay)
        assert result.supply == pytest.approx(expected[result.homes.source], rel=1e-6)
        shared = result.supply @ result.homes.people
        assert shared + result.unreached_supply == pytest.approx(supply.sum(), rel=1e-12)
    loads = result.loads
    assert loads.out_of_reach == people[cost.min(axis=1) > limit].sum()
    assert loads.served + loads.over_capacity + loads.out_of_reach == pytest.approx(people.sum())


def test_loads_and_unreached_supply():
    result, log = solved()
    assert result.supply == pytest.approx([0.5, 0.5, 1.6, 0])
    loads = result.loads
    assert loads.load_percent == pytest.approx([200, 62.5, 0])
    assert (loads.served, loads.over_capacity, loads.out_of_reach) == (250, 200, 25)
    assert "Nobody is in reach of 1 facility of 'points'. Its supply of 7 " in log


def test_a_null_supply_is_none_and_is_said():
    result, log = solved(supply=[200, None, 7])
    assert result.loads.over_capacity == 250
    assert np.isnan(result.loads.load_percent[1])
    assert "1 facility of 'points' has a NULL supply" in log


@pytest.mark.parametrize("supply", [(0, 100, 300), (300, 100, 0)])
def test_facilities_in_one_place_share_their_load_in_any_order(supply):
    result, _ = solved(sites=points([[0, 0]] * 3), supply=supply, zones=shapes([box(-1, -1, 5, 1)]))
    assert result.loads.population == pytest.approx(supply)
    assert result.loads.over_capacity == 0
    assert result.zones.served == pytest.approx([400, 0])


def test_a_steep_decay_loses_no_supply():
    result, log = solved(decay=Decay.GAUSSIAN, decay_rate=2000)
    assert result.supply == pytest.approx([2, 0, 1.6, 0])
    assert "check the rate" in log


def test_a_rate_needs_no_limit():
    result, _ = solved(
        sites=points([[0, 0]]), supply=[9], travel=Travel(), decay=Decay.EXPONENTIAL, decay_rate=0.1
    )
    weight = np.exp(-0.1 * np.hypot(*VILLAGES.population.xy.T))
    assert result.supply == pytest.approx(9 * weight / (weight @ VILLAGES.population.people))


@pytest.mark.parametrize(
    "people",
    [raster([[10, 20], [30, 40]], 4), shapes([box(0, 0, 4, 8), box(4, 0, 8, 8)], [40, 60])],
)
def test_zones_add_up_with_those_outside(people):
    zones = shapes([box(0, 0, 4, 8), box(4, 0, 8, 4), box(20, 20, 21, 21)])
    result, log = solved(Study(people), points([[3, 3], [6, 5]]), [5, 90], zones=zones)
    found, loads = result.zones, result.loads
    assert result.supply @ result.homes.people == pytest.approx(95)
    assert np.nansum(found.supply * found.people) == pytest.approx(95)
    assert np.isnan(found.supply).tolist() == [False, False, True, False]
    counts = np.array([found.served, found.over_capacity, found.out_of_reach])
    assert counts.sum(axis=0) == pytest.approx(found.people)
    assert counts.sum(axis=1) == pytest.approx(
        [loads.served, loads.over_capacity, loads.out_of_reach]
    )
    assert "outside all the zones" in log


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"supply": [1, -1, 1]}, "zero or more"),
        ({"supply": [1, "many", 1]}, "zero or more"),
        ({"supply": [1, 1]}, "zero or more"),
        ({"supply": [0, None, 0]}, "has any supply"),
        ({"travel": Travel()}, "give WITHIN_KM"),
        ({"travel": Travel(), "decay": Decay.GAUSSIAN}, "give WITHIN_KM"),
        ({"decay": 3}, "DECAY must be"),
        ({"decay_rate": -1}, "DECAY_RATE must be"),
    ],
)
def test_refusals(given, said):
    with pytest.raises(InputError, match=said):
        solved(**given)


def test_cancel_between_batches(monkeypatch):
    monkeypatch.setattr(floating_catchment, "_BATCH_TRIPS", 1)
    with pytest.raises(Cancelled):
        supply_and_demand(VILLAGES, SITES, travel=NEAR, progress=lambda u: 0.3 < u.fraction < 0.9)


def test_frames_in_and_out():
    geopandas = pytest.importorskip("geopandas")

    def frame(layer, **columns):
        geometry = geopandas.points_from_xy(*layer.xy.T)
        return geopandas.GeoDataFrame(columns, geometry=geometry, crs=layer.crs)

    homes, sites = frame(VILLAGES.population, n=[100, 300, 50, 25]), frame(SITES, beds=[200, 80, 7])
    zones = geopandas.GeoSeries([box(-1, -1, 5, 1)], crs=SITES.crs)
    result, _ = solved(Study(homes, column="n"), sites, sites["beds"], zones=zones)
    assert result.to_geopandas("supply", homes).eval("n * supply").sum() == pytest.approx(280)
    assert list(result.to_geopandas("loads", sites)["over_capacity"]) == [200, 0, 0]
    assert list(result.to_geopandas("zones", zones)["supply"]) == pytest.approx([0.5])
