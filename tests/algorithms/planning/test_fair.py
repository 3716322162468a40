"""Fair Facilities in the core: free sites, areal people, and zones that are amiss."""

from dataclasses import replace

import numpy as np
import pytest
from planar import points, raster, shapes
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from shapely.geometry import box

from facility_networks.algorithms import (
    Effort,
    Friction,
    FrictionUnits,
    InputError,
    Search,
    Study,
    Travel,
    fair_facilities,
    optimal_facilities,
)
from facility_networks.algorithms.service import demand_points

QUICK = Search(Effort.QUICK, threads=1)
# A town, a village beside it, and a hamlet far off.
HOMES = points([[1, 1], [2, 1], [11, 1], [14, 1], [25, 1]], [500, 400, 30, 10, 8])
STUDY = Study(HOMES)
STRIPS = shapes([box(x, 0, x + 10, 2) for x in (0, 10, 20, 30)])
SITES = points([[1, 1], [2, 1], [11, 1], [19, 1]])


def solved(count, study=STUDY, **more):
    said = []
    more = {"travel": Travel(within_km=0.5), "search": QUICK, "cells": False, **more}
    fair = fair_facilities(study, count, progress=lambda update: said.append(update), **more)
    return fair, " ".join(update.message for update in said if update.is_warning)


def test_zones_that_are_empty_unnamed_or_beyond_reach_are_named():
    fair, warned = solved(
        None,
        candidates=SITES,
        zones=STRIPS,
        zone_names=["Town", None, "Hamlet", "Desert"],
        priority=np.array([1, np.nan, 2, 1]),
        zone_target_percent=50,
        prove=True,
    )
    assert (fair.count, fair.is_proven_fewest) == (2, True)
    assert fair.zones.names == ["Town", "Feature 2", "Hamlet", "Desert"]
    assert fair.zones.most_percent == pytest.approx([100, 75, 0, np.nan], nan_ok=True)
    assert fair.zones.cannot_reach.tolist() == [False, False, True, False]
    assert (fair.shortfall, fair.worst_zone_percent) == (50, 0)
    assert (fair.facilities.trips.covered, fair.plain.covered) == (530, 900)
    for words in ("'Hamlet' (0%)", "no target: 'Desert'", "'Feature 2'", "without a priority: 1"):
        assert warned.count(words) == 1


def test_the_curve_gives_the_price_of_each_target():
    two = shapes([box(0, 0, 10, 2), box(10, 0, 20, 2)])
    fair, warned = solved(2, candidates=SITES, zones=two, zone_target_percent=50, curve=True)
    curve = fair.curve
    assert "8 people" in warned
    assert 50 in curve.target_percent
    assert curve.is_met.tolist() == (curve.target_percent <= 100 * 500 / 900).tolist()
    assert curve.covered_percent[curve.is_met] == pytest.approx(100 * 530 / 948)


def test_a_plan_can_be_scored_as_it_stands():
    given = {"existing": points([[1, 1]]), "pinned": points([[11, 1]]), "zones": STRIPS}
    fair, warned = solved(0, zone_target_percent=80, curve=True, prove=True, **given)
    assert fair.zones.before.covered.tolist() == [500, 0, 0, 0]
    assert fair.zones.after.covered.tolist() == [500, 30, 0, 0]
    assert fair.zones.most_percent[:3].tolist() == [100] * 3
    assert "stay below 80%: 'Feature 3' (0%), 'Feature 1' (55.5%), 'Feature 2' (75%)" in warned
    assert fair.facilities.pinned.tolist() == [False, True]
    assert solved(None, zone_target_percent=50, **given)[0].count == 1


def test_a_target_on_a_raster_is_met_as_it_is_reported(monkeypatch):
    monkeypatch.setattr(demand_points, "PARTS", 500)
    people = Study(raster(np.random.default_rng(0).integers(1, 99, (6, 6))))
    zones = shapes([box(0, 0, 1.5, 6), box(1.5, 0, 6, 6)])
    fair = solved(None, people, zones=zones, zone_target_percent=40, travel=Travel(within_km=1.5))[
        0
    ]
    assert fair.worst_zone_percent >= 40
    assert fair.zones.after.people.sum() == pytest.approx(people.population.values.sum())


def test_free_sites_stand_where_the_equivalent_trip_is_least():
    rng = np.random.default_rng(1)
    xy, people = rng.gamma(2, 2, (30, 2)), rng.integers(1, 50, 30)
    fair = solved(3, Study(points(xy, people)), aversion=2, search=Search(threads=1))[0]

    def equivalent(sites):
        trips = cdist(xy, sites.reshape(-1, 2)).min(axis=1)
        return logsumexp(fair.kappa * trips, b=people / people.sum()) / fair.kappa

    found = fair.facilities.xy.ravel()
    assert fair.equivalent_trip == pytest.approx(equivalent(found))
    assert fair.equivalent_trip < fair.plain_equivalent_trip
    assert fair.equivalent_trip < 1.0001 * minimize(equivalent, found).fun


def test_no_aversion_is_the_mean_trip():
    fair = solved(2, aversion=0)[0]
    plain = optimal_facilities(STUDY, 2, search=QUICK, cells=False, progress=lambda _: False)
    assert fair.facilities.xy.tolist() == plain.xy.tolist()
    assert fair.equivalent_trip == plain.value


@pytest.mark.parametrize(
    ("count", "given", "words"),
    [
        (None, {}, "Give a COUNT"),
        (1, {"aversion": np.nan}, "AVERSION must be"),
        (1, {"zone_target_percent": 50}, "give ZONES"),
        (1, {"priority": np.ones(4)}, "give ZONES"),
        (1, {"zones": STRIPS, "zone_target_percent": 101}, "100 at most"),
        (1, {"zones": STRIPS, "zone_target_percent": 50, "travel": Travel()}, "trip limit"),
        (1, {"zones": STRIPS, "priority": np.arange(4)}, "above zero"),
        (1, {"zones": STRIPS, "priority": np.ones(3)}, "4 zones and 3 values"),
        (1, {"zones": replace(STRIPS, wkb=STRIPS.wkb[3:])}, "Nobody lives in the zones"),
    ],
)
def test_what_cannot_be_asked_is_refused(count, given, words):
    with pytest.raises(InputError, match=words):
        solved(count, **given)


def test_a_zone_can_reach_its_target_from_a_plot_that_is_quicker_though_further():
    speeds = np.full((5, 20), 60.0)
    speeds[:, 3] = 0.1  # a swamp, between the home and the plot that is nearest to it
    slow = Travel(friction=Friction(raster(speeds), FrictionUnits.KMH), within_minutes=10)
    job = {
        "study": Study(points([[4.5, 2.5], [18.5, 2.5]], [10, 1000])),
        "candidates": shapes([box(2.2, 2.2, 2.8, 2.8), box(10.2, 2.2, 19, 2.8)]),
        "existing": points([[18.5, 2.5]]),
        "zones": shapes([box(0, 0, 10, 5), box(10, 0, 20, 5)]),
        "zone_target_percent": 50,
        "travel": slow,
    }
    today, warned = solved(0, **job)
    assert today.zones.most_percent == pytest.approx([100, 100])
    assert "cannot reach" not in warned
    fewest, _ = solved(None, **job)
    assert (fewest.count, fewest.shortfall) == (1, 0)


def test_the_curve_calls_no_target_met_because_priorities_are_small():
    job = {"candidates": SITES, "zones": STRIPS, "zone_target_percent": 50, "curve": True}
    curve = solved(1, priority=np.full(4, 1e-8), **job)[0].curve
    assert curve.is_met.size > 1
    assert not curve.is_met.any()
