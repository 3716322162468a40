"""Small planning questions of every kind, and their answers by trying every plan."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from buses import Buses
from planar import KM, points, raster, shapes
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from shapely.geometry import LineString, box

from facility_networks import algorithms
from facility_networks.algorithms import (
    Capacities,
    Effort,
    Friction,
    FrictionUnits,
    Lines,
    Matrix,
    Mode,
    Objective,
    Plan,
    Problem,
    Restrictions,
    Roads,
    Search,
    Study,
    Travel,
    Workspace,
)
from facility_networks.algorithms.planning.posing import pose

SIDE = 6
WAYS = ("straight", "roads", "surface", "table", "short table", "barriers", "walls", "globe")
WAYS += ("closed hills", "slopes", "turns", "buses")
AIMS = [*((objective, 100.0) for objective in Objective), (Objective.WORST, 70.0)]
QUESTIONS = [
    (objective, ask, percent)
    for (objective, percent), ask in itertools.product(
        AIMS, ("place", "budget", "cheapest", "close")
    )
    if ask != "cheapest" or objective == Objective.MEAN
]


class Size(NamedTuple):
    """With `towns`, the people and sites are in so many separate clusters."""

    homes: int = 6
    existing: int = 2
    candidates: int = 5
    count: int = 2
    close: int = 1
    towns: int = 0


def population(kind, rng, homes):
    if kind == "points":
        return points(homes, rng.integers(1, 9, len(homes)))
    if kind == "polygons":
        squares = [box(x, y, x + 2, y + 3) for x in (0, 2, 4) for y in (0, 3)]
        return shapes(squares, rng.integers(1, 9, 6))
    return raster(rng.integers(1, 9, (2, 2)), SIDE / 2)


def places(rng, size):
    """Homes, existing facilities and candidates."""
    counts = size.homes, size.existing, size.candidates
    if not size.towns:
        homes, *sites = (rng.uniform(0, SIDE, (count, 2)) for count in counts)
        homes[:4] = [[0, 0], [SIDE, 0], [0, SIDE], [SIDE, SIDE]]
        return homes, *sites
    towns = rng.uniform(0.2, SIDE - 0.2, (size.towns, 2))
    return [
        towns[np.resize(rng.permutation(size.towns), count)] + rng.uniform(-0.1, 0.1, (count, 2))
        for count in counts
    ]


def round_the_world(layer):
    return replace(layer, xy=(layer.xy / SIDE - 0.5) * [240, 120], crs="EPSG:4326")


def streets_with_turns(rng):
    """With delays, bans, one-way streets, and speeds that differ each way."""
    at = np.linspace(0, SIDE, 4)
    blocks = [[(x, y), (x, y + at[1])] for x in at for y in at[:-1]]
    blocks = np.array([*blocks, *np.flip(blocks, axis=2)])
    count = np.arange(len(blocks) + 1, dtype=np.int64)
    tags = {
        "highway": ["residential"] * len(blocks),
        "oneway": np.repeat(["no", "yes", "no", "no"] * 2, 3),
        "maxspeed:forward": rng.integers(15, 50, len(blocks)),
        "maxspeed:backward": rng.integers(15, 50, len(blocks)),
    }
    rules = {"restriction": ["no_right_turn", "only_straight_on"]}
    bans = Restrictions([6, 19], [17, 20], blocks[[6, 19], 1], rules)
    return Roads(Lines(np.concatenate(blocks), 2 * count, count[:-1], KM), tags, restrictions=bans)


def travel_by(kind, rng, homes, existing, candidates):
    if kind == "roads":
        at = np.linspace(0, SIDE, 4)
        streets = [[(x, y) for y in at] for x in at] + [[(x, y) for x in at] for y in at]
        count = np.arange(len(streets) + 1, dtype=np.int64)
        lines = Lines(np.concatenate(streets), 4 * count, count[:-1], KM)
        one_way = ["no", "yes", "no", "no"] * 2
        return Travel(Roads(lines, speed_kmh=rng.uniform(10, 40, 8), direction=one_way))
    if kind == "closed hills":
        # One street cuts off those who live on it, and the square all who live within it.
        streets = travel_by("roads", rng, homes, existing, candidates).roads.lines
        closures = shapes([LineString([(2.9, 1.9), (3.1, 2.1)]), box(3, 3, 9, 9).exterior])
        hills = replace(raster(rng.uniform(0, 300, (8, 8))), transform=(-1, 1, 0, 7, 0, -1))
        roads = Roads(streets, mode=Mode.WALKING, closures=closures)
        return Travel(roads, elevation=hills, from_facility=bool(rng.integers(2)))
    if kind == "turns":
        return Travel(streets_with_turns(rng), from_facility=bool(rng.integers(2)))
    if kind == "surface":
        speed = raster(rng.uniform(10, 40, (SIDE + 2, SIDE + 2)))
        speed = replace(speed, transform=(-1, 1, 0, SIDE + 1, 0, -1))
        return Travel(friction=Friction(speed, FrictionUnits.KMH))
    if kind == "slopes":
        cover = raster(rng.integers(1, 4, (SIDE + 2, SIDE + 2)))
        cover = replace(cover, transform=(-1, 1, 0, SIDE + 1, 0, -1))
        speeds = {"1": (4, Mode.WALKING), "2": (12, Mode.CYCLING), "3": (8, Mode.DRIVING)}
        metres = replace(cover, values=rng.uniform(0, 300, cover.values.shape))
        return Travel(friction=Friction(cover, class_speeds=speeds), elevation=metres)
    if kind == "buses":
        return Travel(transit=Buses.random(rng, SIDE, 12, 4).transit(window_minutes=10))
    if kind == "barriers":
        return Travel(barriers=shapes([LineString([(2.5, -1), (3.5, 4.5)])]))
    if kind == "walls":
        # Whoever lives inside has no trip to a site outside.
        return Travel(barriers=shapes([box(-1, -1, 2.7, 3.3).exterior]))
    if kind not in ("table", "short table"):
        return Travel()
    cost = cdist(homes, np.concatenate([existing, candidates]))
    is_listed = cost < np.percentile(cost, 35)
    if kind == "table":
        cost, is_listed = rng.random(cost.shape), rng.random(cost.shape) < 0.85
    keys = [np.arange(count, dtype=np.int64) for count in cost.shape]
    sites = np.split(keys[1], [len(existing)])
    return Travel(matrix=Matrix(*np.nonzero(is_listed), cost[is_listed], True, keys[0], *sites))


@dataclass
class Case:
    """`ask` is score, place, budget, cheapest or close. `room` is None, split or whole."""

    seed: int
    way: str
    demand: str
    objective: Objective
    ask: str
    room: str = None
    percent: float = 100.0
    has_existing: bool = True
    size: Size = field(default_factory=Size)

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        homes, existing, candidates = places(rng, self.size)
        layers = population(self.demand, rng, homes), points(existing), points(candidates)
        if self.way == "globe":
            layers = map(round_the_world, layers)
        people, self.existing, self.candidates = layers
        self.study = Study(people)
        items = homes[: 4 if self.demand == "raster" else None]
        travel = travel_by(self.way, rng, items, existing, candidates)
        with Workspace(self.study, travel, threads=1, progress=lambda _: False) as workspace:
            problem = Problem(count=1, candidates=self.candidates)
            instance = pose(
                workspace, problem, Plan.of(self.existing, key=travel.site_keys)
            ).instance
            demand_points, sites = (
                workspace.demand_points,
                instance.existing.joined(instance.candidates),
            )
            no_limit = np.full(len(demand_points.people), np.inf)
            table = workspace.model.within(demand_points.locations, sites.locations, no_limit)
        self.cost = np.full((len(demand_points.people), len(sites)), np.inf)
        self.cost[table.persons(), table.site] = table.cost
        self.people, self.total = demand_points.people, demand_points.people.sum()
        self.homes = homes[demand_points.source] if self.demand == "points" else None
        self.limit = float(np.percentile(table.cost, 25)) * 1.001
        unit = "within_minutes" if travel.is_timed else "within_km"
        self.travel = replace(travel, **{unit: self.limit})
        self.prices = rng.integers(2, 7, len(candidates)).astype(float)
        self.budget = 12 if self.ask == "budget" else None
        self.rate = 30 / (self.total * self.limit) if self.ask == "cheapest" else None
        self.is_counting = self.objective in (Objective.COVERAGE, Objective.USE)
        room = rng.uniform(*((0.1, 0.3) if self.is_counting else (0.6, 0.8)), len(sites))
        self.capacity = np.ceil(self.total * room) if self.room else None
        self.has_existing |= self.ask in ("close", "score")
        self.close = self.size.close * (self.ask == "close")
        self.count = {"score": 0, "close": self.close}.get(self.ask, self.size.count)

    def solved(self, effort=Effort.STANDARD, free=False, **more):
        first, existing = None if self.has_existing else 0, self.size.existing
        if self.travel.matrix and not self.has_existing:
            matrix = replace(self.travel.matrix, existing_keys=None)
            self.travel = replace(self.travel, matrix=matrix)
        if self.room:
            more["capacities"] = Capacities(
                self.capacity[:existing][:first], self.capacity[existing:]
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
        if self.ask in ("place", "score"):
            return algorithms.optimal_facilities(count=self.count, **more)
        if self.ask == "close":
            return algorithms.relocate_facilities(close=self.close, count=self.count, **more)
        return algorithms.budget_facilities(
            costs=self.prices, budget=self.budget, travel_cost=self.rate, **more
        )

    def plan_of(self, result):
        existing, closed = self.size.existing, result.closures.index if result.closures else []
        kept = [k for k in range(existing * self.has_existing) if k not in closed]
        return tuple(sorted([*kept, *(existing + result.candidate[~result.existing])]))

    def plans(self):
        existing, candidates = self.size.existing * self.has_existing, range(self.size.candidates)
        kept = itertools.combinations(range(existing), existing - self.close)
        is_counted = self.ask not in ("budget", "cheapest")
        sizes = [self.count] if is_counted else range(len(candidates) + 1)
        for old, size in itertools.product(kept, sizes):
            for new in itertools.combinations(candidates, size):
                if (old or new) and self.prices[list(new)].sum() <= (self.budget or np.inf):
                    yield (*old, *(self.size.existing + k for k in new))

    @cached_property
    def scores(self):
        return {plan: self.score(plan) for plan in self.plans()}

    def best(self):
        return min(self.scores.values())

    def rivals(self, result):
        """The objective of every plan that a result's proof speaks of; lower is better."""
        own = self.plan_of(result)
        left_out = 0 if self.is_counting else result.trips.unreached + result.trips.unserved
        if not result.proof.is_among_same_people:
            assert left_out <= self.best()[0] + 1e-6, f"another plan serves more people: {self}"
            return [value for left, value in self.scores.values() if left <= left_out + 1e-6]
        if self.room and result.trips.unserved:
            return []  # which of the people each plan would serve is not enumerated
        reached = np.isfinite(self.cost[:, own]).any(axis=1)
        return [
            value
            for plan, (left, value) in self.scores.items()
            if abs(left - left_out) < 1e-6
            and np.array_equal(np.isfinite(self.cost[:, plan]).any(axis=1), reached)
        ]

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
            needed = min(self.total - stranded, self.total * self.percent / 100)
            radii = np.unique(cost[np.isfinite(cost)])
            low, high = 0, len(radii) - 1
            while low < high:
                middle = (low + high) // 2
                value = np.where(np.isinf(cost), 1e3, cost > radii[middle])
                beyond = self._least(value, 1e3, plan) - 1e3 * stranded
                fits = self.total - stranded - beyond >= needed - 1e-2
                low, high = (low, middle) if fits else (middle + 1, high)
            return stranded, radii[low]
        penalty = 1e3 * cost[np.isfinite(cost)].max()
        travel = self._least(np.minimum(cost, penalty), penalty, plan) - penalty * stranded
        if self.rate:
            new = [k - self.size.existing for k in plan if k >= self.size.existing]
            return stranded, self.prices[new].sum() + self.rate * travel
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


@dataclass
class FairCase(Case):
    """Three zones, in strips from west to east, leave out whoever lives further east still.

    `ask` is place, or fewest with a `target`. Without one, it is for the equivalent trip.
    """

    target: float = None
    aversion: float = 1.0
    has_priority: bool = False

    def __post_init__(self):
        super().__post_init__()
        edges = np.array([-0.5, 1.5, 3.2, 5.5])
        self.members = np.digitize(self.homes[:, 0], edges) == np.arange(1, 4)[:, None]
        strips = [np.array([[w, -0.5], [e, SIDE + 0.5]]) for w, e in zip(edges, edges[1:])]
        crs = KM
        if self.way == "globe":
            strips, crs = [round_the_world(points(xy)).xy for xy in strips], "EPSG:4326"
        self.zones = replace(shapes([box(*xy.ravel()) for xy in strips]), crs=crs)
        self.priority = np.array([6.0, 1.0, 0.3]) if self.has_priority else np.ones(3)
        self.weight = self.people * (1 + (self.priority - 1) @ self.members)

    def solved(self, free=False, **more):
        travel = self.travel
        if travel.matrix and not self.has_existing:
            travel = replace(travel, matrix=replace(travel.matrix, existing_keys=None))
        return algorithms.fair_facilities(
            self.study,
            None if self.ask == "fewest" else self.count,
            existing=self.existing if self.has_existing else None,
            candidates=None if free else self.candidates,
            zones=self.zones,
            zone_target_percent=self.target,
            priority=self.priority if self.has_priority else None,
            aversion=self.aversion,
            travel=travel,
            search=Search(seed=self.seed, threads=1),
            progress=lambda _: False,
            cells=False,
            **more,
        )

    def plans_of(self, count):
        old = range(self.size.existing * self.has_existing)
        new = itertools.combinations(self.size.existing + np.arange(self.size.candidates), count)
        return [(*old, *sites) for sites in new if old or sites]

    def trips(self, plan):
        return self.cost[:, plan].min(axis=1)

    def percents(self, plan):
        """Of the zones that have people."""
        living = self.members @ self.people
        covered = self.members @ (self.people * (self.trips(plan) <= self.limit))
        return 100 * covered / np.where(living > 0, living, np.nan)

    def by_target(self, plan):
        """The shortfall and the percentage of the people missed, both with priority."""
        shortfall = np.nansum(self.priority * np.maximum(self.target - self.percents(plan), 0))
        missed = 100 * self.weight @ (self.trips(plan) > self.limit) / self.weight.sum()
        return round(shortfall, 7), round(missed, 7)

    def by_equivalent(self, plan, kappa, weight):
        """The people without a trip, and the equivalent trip of the rest."""
        trips = self.trips(plan)
        has_trip = np.isfinite(trips)
        left_out, weight, trips = round(weight @ ~has_trip, 7), weight[has_trip], trips[has_trip]
        if not has_trip.any():
            return left_out, np.inf
        if not kappa:
            return left_out, np.average(trips, weights=weight)
        return left_out, logsumexp(kappa * trips, b=weight / weight.sum()) / kappa
