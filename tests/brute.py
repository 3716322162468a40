"""Small planning questions of every kind, and their answers by trying every plan."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from planar import KM, points, raster, shapes
from scipy.optimize import linprog
from shapely.geometry import box

from facility_networks import algorithms
from facility_networks.algorithms import (
    Capacities,
    Effort,
    Friction,
    FrictionUnits,
    Lines,
    Matrix,
    Objective,
    Roads,
    Search,
    Study,
    Travel,
)
from facility_networks.algorithms.facilities.setting import Setting
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool

SIDE, EXISTING, CANDIDATES = 6, 2, 5


def population(kind, rng):
    if kind == "points":
        corners = [[0, 0], [SIDE, 0], [0, SIDE], [SIDE, SIDE]]
        return points([*corners, *rng.uniform(0, SIDE, (2, 2))], rng.integers(1, 9, 6))
    if kind == "polygons":
        squares = [box(x, y, x + 2, y + 3) for x in (0, 2, 4) for y in (0, 3)]
        return shapes(squares, rng.integers(1, 9, 6))
    return raster(rng.integers(1, 9, (2, 2)), SIDE / 2)


def travel_by(kind, rng, items):
    if kind == "roads":
        at = np.linspace(0, SIDE, 4)
        streets = [[(x, y) for y in at] for x in at] + [[(x, y) for x in at] for y in at]
        count = np.arange(len(streets) + 1, dtype=np.int64)
        lines = Lines(np.concatenate(streets), 4 * count, count[:-1], KM)
        one_way = ["no", "yes", "no", "no"] * 2
        return Travel(Roads(lines, speed_kmh=rng.uniform(10, 40, 8), direction=one_way))
    if kind == "surface":
        speed = raster(rng.uniform(10, 40, (SIDE + 2, SIDE + 2)))
        speed = replace(speed, transform=(-1, 1, 0, SIDE + 1, 0, -1))
        return Travel(friction=Friction(speed, FrictionUnits.KMH))
    if kind == "table":
        person, site = np.nonzero(rng.random((items, EXISTING + CANDIDATES)) < 0.85)
        keys = np.arange(max(items, EXISTING + CANDIDATES), dtype=np.int64)
        sites = keys[:EXISTING], keys[EXISTING : EXISTING + CANDIDATES]
        return Travel(
            matrix=Matrix(person, site, rng.random(len(site)), True, keys[:items], *sites)
        )
    return Travel()


@dataclass
class Case:
    """`ask` is place, budget, cheapest or close. `room` is None, split or whole."""

    seed: int
    way: str
    demand: str
    objective: Objective
    ask: str
    room: str = None
    percent: float = 100.0
    has_existing: bool = True

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.study = Study(population(self.demand, rng))
        layer = self.study.population
        self.existing = points(rng.uniform(0, SIDE, (EXISTING, 2)))
        self.candidates = points(rng.uniform(0, SIDE, (CANDIDATES, 2)))
        travel = travel_by(self.way, rng, 4 if self.demand == "raster" else len(layer.people))
        given = (self.study, travel, self.existing, self.candidates)
        setting = Setting.of(*given, Pool(1), Monitor(lambda _: False))
        census, sites = setting.census, setting.fixed.joined(setting.listed)
        table = setting.way.within(census.stops, sites, np.full(len(census.people), np.inf))
        self.cost = np.full((len(census.people), len(sites)), np.inf)
        self.cost[table.persons(), table.site] = table.cost
        self.people, self.total = census.people, census.people.sum()
        self.limit = float(np.percentile(table.cost, 25)) * 1.001
        unit = "within_minutes" if travel.is_timed else "within_km"
        self.travel = replace(travel, **{unit: self.limit})
        self.prices = rng.integers(2, 7, CANDIDATES).astype(float)
        self.rate = 30 / (self.total * self.limit) if self.ask == "cheapest" else None
        self.is_counting = self.objective in (Objective.COVERAGE, Objective.USE)
        room = (
            rng.uniform(0.1, 0.3, len(sites))
            if self.is_counting
            else rng.uniform(0.6, 0.8, len(sites))
        )
        self.capacity = np.ceil(self.total * room) if self.room else None
        self.has_existing |= self.ask == "close"

    def solved(self, effort=Effort.STANDARD, free=False, **more):
        first = None if self.has_existing else 0
        if self.travel.matrix and not self.has_existing:
            matrix = replace(self.travel.matrix, existing_keys=None)
            self.travel = replace(self.travel, matrix=matrix)
        if self.room:
            more["capacities"] = Capacities(
                self.capacity[:EXISTING][:first], self.capacity[EXISTING:]
            )
        more |= {
            "study": self.study,
            "existing": self.existing if self.has_existing else None,
            "candidates": None if free else self.candidates,
            "travel": self.travel,
            "objective": self.objective,
            "target_percent": self.percent,
            "split": self.room != "whole",
            "search": Search(effort, seed=self.seed, threads=1),
            "progress": lambda _: False,
            "cells": False,
        }
        if self.ask == "place":
            return algorithms.optimal_facilities(count=2, **more)
        if self.ask == "close":
            return algorithms.relocate_facilities(close=1, count=1, **more)
        budget = 12 if self.ask == "budget" else None
        return algorithms.budget_facilities(
            costs=self.prices, budget=budget, travel_cost=self.rate, **more
        )

    def plan_of(self, result):
        closed = result.closures.index if result.closures else []
        kept = [k for k in range(EXISTING * self.has_existing) if k not in closed]
        return tuple(sorted([*kept, *(EXISTING + result.candidate[~result.existing])]))

    def plans(self):
        kept = [(0,), (1,)] if self.ask == "close" else [(0, 1)[: EXISTING * self.has_existing]]
        sizes = {"place": [2], "close": [1]}.get(self.ask, range(CANDIDATES + 1))
        for old, size in itertools.product(kept, sizes):
            for new in itertools.combinations(range(CANDIDATES), size):
                if (old or new) and (self.ask != "budget" or self.prices[list(new)].sum() <= 12):
                    yield (*old, *(EXISTING + k for k in new))

    def best(self):
        return min(map(self.score, self.plans()))

    def score(self, plan):
        """People without a trip, where they come first, and the objective; lower is better."""
        cost = self.cost[:, plan]
        if self.is_counting:
            is_use = self.objective == Objective.USE
            missed = np.minimum(cost / self.limit, 1) if is_use else 1.0 * (cost > self.limit)
            return 0, -100 * (1 - self._least(missed, 1.0, plan) / self.total)
        stranded = round(self._least(1.0 * np.isinf(cost), 1.0, plan), 6)
        if stranded >= self.total - 1e-6:
            return stranded, np.inf
        if self.objective == Objective.WORST:
            spared = max(stranded, self.total * (1 - self.percent / 100)) + 1e-6
            radii = np.unique(cost[np.isfinite(cost)])
            low, high = 0, len(radii) - 1
            while low < high:
                middle = (low + high) // 2
                fits = self._least(1.0 * (cost > radii[middle]), 1.0, plan) <= spared
                low, high = (low, middle) if fits else (middle + 1, high)
            return stranded, radii[low]
        travel = self._least(np.minimum(cost, 1e4), 1e4, plan) - 1e4 * stranded
        if self.rate:
            built = self.prices[[k - EXISTING for k in plan if k >= EXISTING]].sum()
            return stranded, built + self.rate * travel
        return stranded, travel / (self.total - stranded)

    def _least(self, value, unserved, plan):
        """The least sum of the values, with people shared within the capacities."""
        if not self.room:
            return self.people @ value.min(axis=1)
        count, room = len(plan), self.capacity[list(plan)]
        value = np.column_stack([value, np.full(len(value), unserved)])
        if self.room == "whole":
            ways = np.indices([count + 1] * len(value)).reshape(len(value), -1).T
            loads = np.stack([(ways == k) @ self.people for k in range(count)], axis=1)
            ways = ways[(loads <= room).all(axis=1)]
            return (value[np.arange(len(value)), ways] @ self.people).min()
        each = np.kron(np.eye(len(value)), np.ones(count + 1))
        loads = np.tile(np.eye(count + 1), len(value))[:count]
        return linprog(value.ravel(), loads, room, each, self.people).fun
