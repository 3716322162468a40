"""A planner's question, read once for the core, the layers and the report."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from ...algorithms import (
    Capacities,
    Method,
    Objective,
    Plan,
    Points,
    Search,
    Status,
    Travel,
    limits,
)
from ...algorithms.planning.checks import annealing_error, check_count, check_question
from ..parameters import planning as p
from ..parameters.form import CANDIDATES, EXISTING, METHOD, REPORT
from ..parameters.travel import WAYS
from ..run import Run
from ..text import tr
from .names import check_names, check_site_field
from .own_outputs import users_field
from .pinned import Pinned, read_pinned
from .site_fields import read_amounts
from .site_ids import SiteIds, read_site_ids
from .study import Population, check_population, data_of, read_population, read_search, read_sites
from .travel import check_travel, read_travel
from .vectors import Layer, find_field, is_points, point_source, read_points


class SearchKeywords(TypedDict):
    """What every function of the core that returns a plan takes."""

    travel: Travel
    search: Search
    prove: bool
    cells: bool
    allocation: bool
    lines: bool


class Keywords(SearchKeywords):
    """Those of the functions that have a choice of objective."""

    capacity: float | None
    capacities: Capacities
    split: bool
    objective: Objective
    target_percent: float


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
    pinned: Pinned | None = None
    rival_keys: np.ndarray | None = None

    @property
    def crs(self) -> str:
        """Of the result's coordinates."""
        return self.population.study.population.crs


def has_limit(run: Run) -> bool:
    return run.has("WITHIN_KM") or run.has("WITHIN_MINUTES")


def is_straight(run: Run) -> bool:
    return not any(map(run.has, WAYS))


def has_capacity(run: Run) -> bool:
    return _is_set(run, p.CAPACITY) or _is_set(run, p.CAPACITY_FIELD)


def check_places(run: Run, *also_named: str) -> None:
    """The people, their travel, and the names of the sites and of any other layers."""
    check_population(run)
    check_travel(run)
    check_names(run, *_given(run), CANDIDATES, *also_named)


def check_plan(run: Run, has_travel_cost: bool = False, chooses_points: bool = False) -> None:
    check_places(run)
    is_land = run.has(CANDIDATES) and not is_points(point_source(run, CANDIDATES))
    is_land &= not chooses_points
    check_site_field(run, p.CAPACITY_FIELD, _given(run) if is_land else [*_given(run), CANDIDATES])
    check_question(
        objective=Objective(run.choice(p.OBJECTIVE)),
        has_limit=has_limit(run),
        split=run.flag(p.SPLIT),
        method=Method(run.choice(METHOD)),
        is_straight=is_straight(run),
        has_travel_cost=has_travel_cost,
        target_percent=run.amount(p.TARGET_PERCENT),
    )


def check_aimed_plan(run: Run, *also_named: str) -> None:
    """For an algorithm with an objective of its own, whose COUNT may be blank."""
    if run.has(p.COUNT):
        limits.check_facilities(run.integer(p.COUNT))
        check_count(run.integer(p.COUNT), any(map(run.has, _given(run))))
    if Method(run.choice(METHOD)) == Method.PLAIN_ANNEALING:
        raise annealing_error()
    check_places(run, *also_named)


def read_percent(run: Run, name: str) -> float:
    """Warns of one that seems to have been typed as a fraction."""
    if 0 < (value := run.amount(name)) < 1:
        text = tr("{0} is {1:g}, under one percent. For {2:g}%, type {2:g}.")
        run.warn(text.format(name, value, 100 * value))
    return value


def read_inputs(
    run: Run,
    travel_cost: float | None = None,
    chooses_points: bool = False,
    rivals: Layer | None = None,
) -> PlanInputs:
    """With `chooses_points`, a candidate polygon is one site, and not land to build on.

    `rivals` are sites of no plan, which a table of trips must have too.
    """
    population = read_population(run)
    existing, candidates = read_sites(run)
    if chooses_points and candidates and not isinstance(candidates.data, Points):
        candidates = read_points(run, CANDIDATES)
    pinned = read_pinned(run, existing, candidates)
    # A table of trips knows a pinned site that has a twin by the twin's id.
    travel = read_travel(
        run, population, existing, candidates, pinned.without_twins() if pinned else None, rivals
    )
    rival_keys = None
    if rivals and travel.matrix and (keys := travel.matrix.existing_keys) is not None:
        ours, rival_keys = np.split(keys, [len(keys) - len(rivals.ids)])
        matrix = replace(travel.matrix, existing_keys=ours if existing or pinned else None)
        travel = replace(travel, matrix=matrix)
    target = run.amount(p.TARGET_PERCENT) if _is_set(run, p.TARGET_PERCENT) else 100.0
    site_ids = (pinned.site_ids if pinned else read_site_ids)(run, existing, candidates)
    return PlanInputs(
        population,
        existing,
        candidates,
        travel,
        site_ids,
        has_capacity(run),
        target,
        travel_cost,
        pinned,
        rival_keys,
    )


def read_search_keywords(run: Run, inputs: PlanInputs) -> SearchKeywords:
    # The report shows the catchments, and says who gains and who is left out if anyone can.
    has_before = run.has(EXISTING) or bool(inputs.pinned and inputs.pinned.is_existing.any())
    has_news = inputs.has_capacity or has_limit(run) or has_before or not is_straight(run)
    return SearchKeywords(
        travel=inputs.travel,
        search=read_search(run),
        prove=run.flag(p.PROVE),
        cells=run.has(p.CELLS) or run.has(REPORT),
        allocation=run.has(p.ALLOCATION) or (run.has(REPORT) and has_news),
        lines=run.has(p.DESIRE_LINES),
    )


def read_keywords(run: Run, inputs: PlanInputs) -> Keywords:
    return Keywords(
        capacity=run.number(p.CAPACITY),
        capacities=Capacities(
            _capacities(run, inputs.existing), _capacities(run, inputs.candidates)
        ),
        split=run.flag(p.SPLIT),
        objective=Objective(run.choice(p.OBJECTIVE)),
        target_percent=run.amount(p.TARGET_PERCENT),
        **read_search_keywords(run, inputs),
    )


def given_sites(
    run: Run, inputs: PlanInputs, capacities: Capacities
) -> tuple[Points | Plan | None, Plan | None]:
    """The existing facilities that PINNED does not repeat, and its own sites."""
    if (pinned := inputs.pinned) is None:
        return data_of(inputs.existing), None
    others, matrix = pinned.other_existing, inputs.travel.matrix
    count = len(inputs.existing.ids) if inputs.existing else 0
    existing_keys = keys = None
    if matrix:
        known = np.empty(0, np.int64) if matrix.existing_keys is None else matrix.existing_keys
        existing_keys = known[:count]
        keys = pinned.of_twins(existing_keys, matrix.candidate_keys)
        keys[pinned.has_no_twin] = known[count:]
        keys = keys.astype(np.int64)
    existing = Plan.of(None)
    if inputs.existing:
        every = Plan.of(inputs.existing.data, capacity=capacities.existing, key=existing_keys)
        existing = replace(every.select(others), id=inputs.site_ids.existing[: len(others)])
    lent = pinned.of_twins(capacities.existing, capacities.candidates)
    sites = pinned.layer.data
    return existing, Plan(
        sites.xy,
        sites.crs,
        np.where(pinned.is_existing, Status.EXISTING, Status.PINNED),
        id=inputs.site_ids.existing[len(others) :],
        capacity=_capacities(run, pinned.layer, lent),
        key=keys,
        title=sites.name,
    )


def _is_set(run: Run, name: str) -> bool:
    """A run may be handed values for parameters that its algorithm does not have."""
    return run.definition(name) is not None and run.has(name)


def _given(run: Run) -> list[str]:
    """The parameters whose sites are in every plan."""
    return [EXISTING, p.PINNED] if run.has(p.PINNED) else [EXISTING]


def _capacities(run: Run, layer: Layer | None, lent: np.ndarray | None = None) -> np.ndarray | None:
    """`lent` are for sites that have none of their own."""
    if not (layer and isinstance(layer.data, Points) and _is_set(run, p.CAPACITY_FIELD)):
        return None
    field = users_field(layer.source.fields(), run.text(p.CAPACITY_FIELD))
    has_field = find_field(layer.source.fields(), field) >= 0
    own = read_amounts(run, layer, field) if has_field else None
    if lent is not None:
        own = lent if own is None else np.where(np.isnan(own), lent, own)
    blank = len(layer.ids) if own is None else int(np.isnan(own).sum())
    if blank and not run.has(p.CAPACITY):
        run.warn(
            tr(
                "{:,} [site|sites] of '{}' [0:has|have] no '{}', and CAPACITY is blank, so "
                "[0:it|they] can serve any number of people."
            ).format(blank, layer.data.name, field)
        )
    return own
