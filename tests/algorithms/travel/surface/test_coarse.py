from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from shapely.geometry import LineString
from terrain import FLAT, barriers, friction, matrix, model_of, roads

from facility_networks.algorithms import (
    Effort,
    Objective,
    Points,
    Search,
    Study,
    Travel,
    optimal_facilities,
)
from facility_networks.algorithms.solvers.discrete import detail, enumeration, ranking
from facility_networks.algorithms.travel.coarse import CoarseModel

SIDE = 60


def country():
    """In km/h: rolling land with two roads, and a lake with islands of a single cell."""
    rng = np.random.default_rng(1)
    kmh = 5 * np.exp(ndimage.gaussian_filter(rng.normal(0, 4, (SIDE, SIDE)), 4))
    kmh[20] = kmh[:, 41] = 60
    kmh[40:56, 4:20] = np.nan
    kmh[43:54:3, 7:18:3] = 5
    return kmh


def places(count, seed):
    return np.random.default_rng(seed).uniform(0, SIDE, (count, 2))


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"barriers": barriers(LineString([(30.2, -1), (29.7, 61)]))},
        {"roads": roads([(1, 1), (58, 35)], direction=np.ones(1, np.int8))},
    ],
    ids=["friction", "a river", "a one-way road"],
)
def test_coarse_trips_are_a_little_dearer_and_join_the_same_places(more):
    fine = model_of(friction=friction(country()), **more)
    people, sites = places(200, 2), places(30, 3)
    people[0] = sites[0] = 7.5, 43.5
    coarse = fine.coarsened(250, fine.sites(sites[10:]))
    true, rough = matrix(fine, people, sites), matrix(coarse, people, sites)
    has_trip = np.isfinite(true)
    assert coarse.outward.nodes < fine.outward.nodes / 6
    assert not has_trip.all()
    assert (np.isfinite(rough) == has_trip).all()
    assert (rough >= true * (1 - 1e-9)).all()
    assert rough[has_trip].sum() < 1.3 * true[has_trip].sum()


def test_a_small_surface_is_not_coarsened():
    fine = model_of(friction=friction(country()))
    assert fine.coarsened(SIDE**2 // 3, fine.sites(places(3, 0))) is None


def test_merged_people_keep_their_weight_at_each_terminal():
    fine = model_of(friction=friction(country()))
    coarse = fine.coarsened(100, fine.sites(places(3, 0)))
    people, weight = fine.people(places(2000, 4)), np.random.default_rng(5).lognormal(0, 2, 2000)
    rows, merged = coarse.merged(people, weight, np.random.default_rng(6))
    terminal = coarse.snap(people.xy, at_junctions=True) @ [1, 1j]
    assert sorted(terminal[rows], key=str) == sorted(set(terminal), key=str)
    assert merged == pytest.approx([weight[terminal == own].sum() for own in terminal[rows]])


@pytest.mark.parametrize("objective", [Objective.MEAN, Objective.COVERAGE])
@pytest.mark.parametrize("candidates", [Points(places(60, 8), FLAT), None], ids=["listed", "free"])
def test_a_guided_plan_is_as_good_and_its_gains_are_true(monkeypatch, objective, candidates):
    kmh = np.nan_to_num(country(), nan=2)
    homes, weight = places(1500, 7), np.random.default_rng(9).lognormal(3, 1, 1500)
    study, existing = Study(Points(homes, FLAT, weight)), Points(places(2, 10), FLAT)
    travel = Travel(friction=friction(kmh), within_minutes=90)
    asked = {"existing": existing, "candidates": candidates, "objective": objective}
    asked |= {"travel": travel, "search": Search(Effort.QUICK), "cells": False}
    plain = optimal_facilities(study, 5, **asked)

    limits = replace(detail.SEARCH_LIMITS[Effort.QUICK], nodes=400)
    monkeypatch.setitem(detail.SEARCH_LIMITS, Effort.QUICK, limits)
    monkeypatch.setattr(detail, "NODES_EACH", 1)
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    monkeypatch.setattr(ranking, "STEPS", 1)
    called = []
    for name in ("merged", "true_gains"):
        own = getattr(CoarseModel, name)
        monkeypatch.setattr(CoarseModel, name, lambda *a, own=own: called.append(own) or own(*a))
    guided = optimal_facilities(study, 5, **asked)
    assert len(set(called)) == 2
    assert guided.value == pytest.approx(plain.value, 1e-9 if candidates else 0.02)

    order = np.argsort(np.nan_to_num(guided.rank))
    trips = matrix(model_of(friction=friction(kmh)), homes, guided.xy[order])
    trips = np.minimum.accumulate(trips, axis=1)[:, 1:]
    each = trips if objective == Objective.MEAN else 100.0 * (trips > 90)
    values = np.average(each, axis=0, weights=weight)
    assert guided.gain[order][2:] == pytest.approx(-np.diff(values), 1e-4)
