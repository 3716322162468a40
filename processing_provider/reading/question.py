"""A planner's question, read once for the core, the layers and the report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ...algorithms import Capacities, Method, Objective, Points, Search, Travel
from ...algorithms.planning.checks import check_question
from ..parameters import planning as p
from ..parameters.form import CANDIDATES, EXISTING, METHOD, REPORT
from ..run import Run
from ..text import tr
from .names import check_names, check_site_field
from .site_fields import read_amounts
from .site_ids import SiteIds, read_site_ids
from .study import Population, check_population, read_population, read_search, read_sites
from .travel import check_travel, read_travel
from .vectors import Layer, find_field, is_points, point_source, read_points


class Keywords(TypedDict):
    """What every function of the core that returns a plan takes."""

    capacity: float | None
    capacities: Capacities
    split: bool
    travel: Travel
    objective: Objective
    target_percent: float
    search: Search
    prove: bool
    cells: bool
    allocation: bool
    lines: bool


@dataclass(frozen=True)
class PlanInputs:
    population: Population
    existing: Layer | None
    candidates: Layer | None
    travel: Travel
    site_ids: SiteIds
    has_capacity: bool = False
    target_percent: float = 100.0
    travel_cost: float | None = None

    @property
    def crs(self) -> str:
        """Of the result's coordinates."""
        return self.population.study.population.crs


def has_limit(run: Run) -> bool:
    return run.has("WITHIN_KM") or run.has("WITHIN_MINUTES")


def is_straight(run: Run) -> bool:
    return not any(map(run.has, ("ROADS", "FRICTION", "BARRIERS", "MATRIX")))


def has_capacity(run: Run) -> bool:
    return run.has(p.CAPACITY) or run.has(p.CAPACITY_FIELD)


def check_places(run: Run) -> None:
    """The people, their travel, and the sites' names."""
    check_population(run)
    check_travel(run)
    check_names(run, EXISTING, CANDIDATES)


def check_plan(run: Run, has_travel_cost: bool = False, chooses_points: bool = False) -> None:
    check_places(run)
    is_land = run.has(CANDIDATES) and not is_points(point_source(run, CANDIDATES))
    is_land &= not chooses_points
    check_site_field(run, p.CAPACITY_FIELD, [EXISTING] if is_land else [EXISTING, CANDIDATES])
    check_question(
        objective=Objective(run.choice(p.OBJECTIVE)),
        has_limit=has_limit(run),
        has_capacity=has_capacity(run),
        split=run.flag(p.SPLIT),
        prove=run.flag(p.PROVE),
        method=Method(run.choice(METHOD)),
        is_straight=is_straight(run),
        has_travel_cost=has_travel_cost,
        target_percent=run.amount(p.TARGET_PERCENT),
    )


def read_inputs(
    run: Run, travel_cost: float | None = None, chooses_points: bool = False
) -> PlanInputs:
    """With `chooses_points`, a candidate polygon is one site, and not land to build on."""
    population = read_population(run)
    existing, candidates = read_sites(run)
    if chooses_points and candidates and not isinstance(candidates.data, Points):
        candidates = read_points(run, CANDIDATES)
    travel = read_travel(run, population, existing, candidates)
    target = run.number(p.TARGET_PERCENT) or 100.0
    site_ids = read_site_ids(run, existing, candidates)
    return PlanInputs(
        population, existing, candidates, travel, site_ids, has_capacity(run), target, travel_cost
    )


def read_keywords(run: Run, inputs: PlanInputs) -> Keywords:
    # The report shows the catchments, and says who gains and who is left out if anyone can.
    has_news = inputs.has_capacity or has_limit(run) or run.has(EXISTING) or not is_straight(run)
    return Keywords(
        capacity=run.number(p.CAPACITY),
        capacities=Capacities(
            _capacities(run, inputs.existing), _capacities(run, inputs.candidates)
        ),
        split=run.flag(p.SPLIT),
        travel=inputs.travel,
        objective=Objective(run.choice(p.OBJECTIVE)),
        target_percent=run.amount(p.TARGET_PERCENT),
        search=read_search(run),
        prove=run.flag(p.PROVE),
        cells=run.has(p.CELLS) or run.has(REPORT),
        allocation=run.has(p.ALLOCATION) or (run.has(REPORT) and has_news),
        lines=run.has(p.DESIRE_LINES),
    )


def _capacities(run: Run, layer: Layer | None) -> np.ndarray | None:
    if not (layer and isinstance(layer.data, Points) and run.has(p.CAPACITY_FIELD)):
        return None
    field = run.text(p.CAPACITY_FIELD)
    has_field = find_field(layer.source.fields(), field) >= 0
    own = read_amounts(run, layer, field) if has_field else None
    blank = len(layer.ids) if own is None else int(np.isnan(own).sum())
    if blank and not run.has(p.CAPACITY):
        run.warn(
            tr(
                "{:,} sites of '{}' have no '{}', and CAPACITY is blank, so they can serve any "
                "number of people."
            ).format(blank, layer.data.name, field)
        )
    return own
