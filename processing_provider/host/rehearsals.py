"""Tiny jobs that, between them, call every kernel of the core. A test finds any that they miss."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...algorithms import Effort, Method, Objective, Search, Study, Travel
from . import toy_country as toy
from .job import Job

QUICK = Search(Effort.QUICK)
ANNEALING = Search(Effort.QUICK, Method.PLAIN_ANNEALING)


def rehearsals() -> list[list[Job]]:
    """The jobs of a group share kernels, so one process should do them all. Likeliest first."""
    return [_in_the_plane(), _by_any_travel(), _networks(), _maps(), _over_land()]


def search_alone() -> Job:
    """The search that every way of travelling shares. A table of trips needs few other kernels."""
    candidates = toy.towns(40)
    travel = Travel(matrix=toy.matrix(candidates))
    return _job("optimal_facilities", Study(toy.towns()), 8, travel=travel, candidates=candidates)


def _job(function: str, *arguments: Any, **keywords: Any) -> Job:
    return Job(function, arguments, keywords)


def _plan(study: Study, count: int = 4, search: Search = QUICK, **keywords: Any) -> Job:
    keywords |= {"search": search, "allocation": True, "lines": True}
    return _job("optimal_facilities", study, count, **keywords)


def _in_the_plane() -> list[Job]:
    towns, districts, grid = Study(toy.towns()), Study(toy.districts()), Study(toy.grid())
    return [
        _plan(towns),
        _plan(districts),
        _plan(Study(toy.grid(), area=toy.lake())),
        _plan(grid, 40, existing=toy.sites()),
        _plan(towns, candidates=toy.sites()),
        # Too many plans to try them all, so they are searched.
        _plan(towns, 8, candidates=toy.towns(40)),
        _plan(towns, candidates=toy.districts()),
        _plan(towns, capacity=toy.PEOPLE / 3.8),
        _plan(grid, capacity=toy.PEOPLE / 3.8),
        _plan(towns, search=ANNEALING),
        _job("facility_count", towns, 3, search=QUICK),
        _plan(districts, prove=True),
        # With this many sites, the proof has peaks to trim.
        _plan(towns, 12, prove=True),
        _plan(towns, 20, prove=True),
    ]


def _by_any_travel() -> list[Job]:
    towns, grid, sites = Study(toy.towns()), Study(toy.grid()), toy.sites()
    by_road, near = Travel(toy.roads(), within_minutes=20), Travel(within_km=8)
    costs = np.linspace(1, 2, len(sites.xy))
    target = {"zones": toy.districts(), "zone_target_percent": 30.0, "curve": True}
    return [
        _job("prepare_roads", replace(toy.roads(), join_crossings=True)),
        _plan(grid, travel=by_road),
        _plan(towns, travel=by_road, candidates=sites, prove=True),
        _plan(towns, travel=near, objective=Objective.COVERAGE),
        _plan(towns, travel=near, objective=Objective.USE),
        _plan(towns, objective=Objective.WORST),
        _plan(towns, travel=by_road, capacity=toy.PEOPLE / 3.8),
        _plan(towns, candidates=sites, capacity=toy.PEOPLE / 3.8, split=False, prove=True),
        _plan(towns, travel=Travel(matrix=toy.matrix(sites)), candidates=sites),
        _plan(Study(toy.world())),
        _job("budget_facilities", towns, sites, costs, budget=5.0, search=QUICK),
        _job("fair_facilities", towns, 2, search=QUICK),
        _job("fair_facilities", towns, travel=near, candidates=sites, prove=True, **target),
        _job("resilient_facilities", towns, 3, travel=near, search=QUICK),
        _job("market_share", towns, 2, rivals=sites, search=QUICK, prove=True),
        _job("relocate_facilities", towns, sites, 2, 1, search=QUICK),
        _job("access_to_facilities", grid, sites, zones=toy.districts()),
        _job("access_to_facilities", towns, sites, travel=by_road, zones=toy.districts()),
        _job("compare_plans", towns, [sites, toy.towns(4)], travels=[by_road], build_order=True),
        _job("supply_and_demand", towns, sites, travel=by_road),
        _job("weak_points", towns, sites, travel=by_road),
        _job("travel_times", toy.towns(), sites, by_road, routes=True),
        _job("travel_times", toy.towns(), sites, Travel(toy.roads(), transit=toy.buses())),
    ]


def _over_land() -> list[Job]:
    towns, sites = Study(toy.towns()), toy.sites()
    ways = [
        Travel(friction=toy.friction()),
        Travel(toy.roads(), toy.friction(), toy.river()),
        Travel(barriers=toy.lake()),
        Travel(toy.roads(), barriers=toy.river()),
    ]
    # A surface of this many cells a side is first searched on a coarse model.
    ways.append(Travel(friction=toy.friction(360)))
    return [_plan(towns, travel=travel, candidates=sites) for travel in ways]


def _networks() -> list[Job]:
    sites = toy.sites()
    dig = {"search": QUICK, "max_drop_m": 1e5}
    # No reduction test solves a complete bipartite graph, so the search has to.
    ends = np.array([(a, b) for a in range(6) for b in range(6, 12)], np.int64)
    return [
        _job("optimal_network", sites, 0.5, search=QUICK, alternatives=True),
        _job("optimal_network", sites, search=ANNEALING),
        _job("optimal_network", sites, search=QUICK, existing_links=toy.river()),
        _job("optimal_network", sites, search=QUICK, travel=Travel(toy.roads())),
        _job("optimal_network", sites, search=QUICK, travel=Travel(friction=toy.friction())),
        _job("optimal_network", sites, search=QUICK, travel=Travel(toy.roads()), survive=True),
        _job("steiner_tree", ends, 1 + np.arange(36) * 7 % 5 / 10, np.arange(6), search=QUICK),
        _job("trench_network", sites, toy.roads(), existing_links=toy.river(), prove=True, **dig),
        _job("trench_network", toy.towns(), toy.roads(), budget=30.0, **dig),
        _job("trench_network", sites, toy.roads(), values=np.full(len(sites.xy), 10.0), **dig),
        _job("trench_network", sites, cost_raster=toy.friction().raster, **dig),
    ]


def _maps() -> list[Job]:
    towns, districts, grid = Study(toy.towns()), Study(toy.districts()), Study(toy.grid())
    return [
        _job("smooth_density", towns),
        _job("smooth_density", districts),
        _job("voronoi_density_fit", grid, toy.sites(), ideal_density=True),
        _job("power_cartogram", districts, facilities=toy.sites()),
        _job("power_cartogram", towns, layer=toy.districts()),
        _job("power_cartogram", grid, diffusion=True),
        _job("exponent_test", grid, toy.sites(), [0.5]),
    ]
