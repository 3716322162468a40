import itertools
from dataclasses import replace

import numpy as np
import pytest
from brute import AIMS, QUESTIONS, Case
from planar import hills, points
from scipy.optimize import linprog
from scipy.sparse import eye, hstack, kron
from scipy.spatial.distance import cdist

from facility_networks.algorithms import (
    Effort,
    Objective,
    Search,
    Study,
    Travel,
    optimal_facilities,
)
from facility_networks.algorithms.service import demand_points
from facility_networks.algorithms.solvers.bounds import lagrangian as bound
from facility_networks.algorithms.solvers.discrete import enumeration, solver


@pytest.fixture(autouse=True)
def searching(monkeypatch):
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)


def assert_holds(case, proof, best, tolerance=1e-9):
    signed = -proof.bound if case.is_counting else proof.bound
    assert signed <= best + tolerance * abs(best) + 1e-12, case


@pytest.mark.parametrize(
    ("way", "demand", "room", "count"),
    [
        ("table", "points", None, 80),
        ("straight", "points", None, 80),
        ("roads", "polygons", None, 32),
        ("surface", "raster", None, 32),
        ("straight", "points", "whole", 32),
    ],
)
@pytest.mark.sweep
def test_no_bound_passes_the_optimum_even_from_a_poor_plan(monkeypatch, way, demand, room, count):
    """The search is cut off at its start, so a bound that merely echoed the plan would fail."""
    monkeypatch.setattr(demand_points, "PARTS", 24)
    monkeypatch.setattr(solver.LocalSearch, "improved", lambda _, is_open, __: is_open)
    monkeypatch.setitem(bound.WORK, Effort.QUICK, (1e9, 60))
    gaps = []
    for seed, (objective, ask, percent) in zip(range(count), itertools.cycle(QUESTIONS)):
        case = Case(seed, way, demand, objective, ask, room, percent, seed % 5 > 0)
        result, (stranded, best) = case.solved(Effort.QUICK, prove=True), case.best()
        if case.is_counting or stranded == result.trips.unreached + result.trips.unserved == 0:
            assert_holds(case, result.proof, best)
            gaps.append(abs(result.proof.bound - abs(best)) / max(abs(best), 1e-9))
    assert len(gaps) > count / 2
    assert np.median(gaps) < (0.3 if room else 0.05)


@pytest.mark.parametrize("way", ["straight", "roads", "surface"])
def test_a_bound_for_free_sites_holds_for_the_best_that_is_found(monkeypatch, way):
    monkeypatch.setattr(demand_points, "PARTS", 24)
    for seed, (objective, percent) in enumerate(AIMS):
        case = Case(seed, way, "points", objective, ("place", "close")[seed % 2], None, percent)
        best = case.solved(free=True).value
        with monkeypatch.context() as patch:
            patch.setattr(solver.LocalSearch, "improved", lambda _, is_open, __: is_open)
            proof = case.solved(Effort.QUICK, free=True, prove=True).proof
        assert_holds(case, proof, -best if case.is_counting else best)
        assert proof.bound == pytest.approx(best, rel=0.5), case


@pytest.mark.parametrize("objective", list(Objective))
@pytest.mark.parametrize("parts", [30, 3000])
def test_a_bound_holds_for_continuous_demand_however_coarsely_it_is_cut(
    monkeypatch, objective, parts
):
    monkeypatch.setattr(demand_points, "PARTS", parts)
    rng, study = np.random.default_rng(parts), Study(hills(size=12))
    old, new = rng.uniform(0, 12, (2, 2)), rng.uniform(0, 12, (4, 2))
    job = {"travel": Travel(within_km=3), "objective": objective, "cells": False}
    values = [
        optimal_facilities(study, 0, existing=points([*old, *pair]), **job).value
        for pair in itertools.combinations(new, 2)
    ]
    found = optimal_facilities(
        study, 2, existing=points(old), candidates=points(new), prove=True, **job
    )
    if objective in (Objective.COVERAGE, Objective.USE):
        assert max(values) <= found.proof.bound < 1.6 * max(values)
    else:
        assert 0.7 * min(values) < found.proof.bound <= min(values)


@pytest.mark.parametrize("trips", [(10**9, 10**9), (2000, 10**9), (2000, 2000)])
def test_the_bound_nears_that_of_the_linear_program_also_from_a_sample(monkeypatch, trips):
    monkeypatch.setattr(bound, "SAMPLE_TRIPS", trips[0])
    monkeypatch.setattr(bound, "MOST_TRIPS", trips[1])
    rng = np.random.default_rng(3)
    homes, people, sites = (
        rng.uniform(0, 9, (500, 2)),
        rng.uniform(1, 9, 500),
        rng.uniform(0, 9, (25, 2)),
    )
    cost = (people[:, None] * cdist(homes, sites)).ravel()
    relaxed = linprog(
        np.append(cost, np.zeros(25)),
        hstack([eye(len(cost)), -kron(np.ones((500, 1)), eye(25))]),
        np.zeros(len(cost)),
        kron(eye(501), np.ones((1, 25))),
        np.append(np.ones(500), 6),
    ).fun
    job = {"candidates": points(sites), "prove": True, "search": Search(threads=2)}
    proof = optimal_facilities(Study(points(homes, people)), 6, **job).proof
    assert (0.9995 if trips[1] > 2000 else 0.95) < proof.bound * people.sum() / relaxed <= 1 + 1e-9


def test_the_proof_says_when_it_leaves_out_capacity():
    study = Study(points(np.random.default_rng(0).uniform(0, 9, (40, 2))))
    proof = optimal_facilities(study, 4, capacity=10.5, prove=True).proof
    assert "capacity" in proof.caveat


def test_scoring_a_whole_feature_proves_nothing_of_where_else_it_could_go():
    homes = replace(points([[0, 0], [20, 0]], [90, 10]), ids=[1, 1])
    job = {"existing": points([[1, 0], [10, 0]]), "split": False, "prove": True}
    job["progress"] = lambda _: False
    result = optimal_facilities(Study(homes), 0, objective=Objective.WORST, cells=False, **job)
    assert result.proof.bound <= 10 + 1e-6 < result.value
