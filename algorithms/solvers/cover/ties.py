"""Short trips, among the plans that cover everyone whom a given plan covers."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...runtime.progress import Monitor
from ..discrete.budget import SearchBudget
from ..discrete.cycling import ThermalCycling
from ..discrete.detail import NEAR_CHOICES
from ..discrete.local_search import MOST_RESUMED, TIE_SHARE
from ..discrete.restricted import RestrictedInstance
from ..discrete.table import table_of
from ..instance import Instance, Sites
from .quotas import Quotas
from .table import CoverTable


def alternatives(
    table: CoverTable,
    chosen: np.ndarray,
    is_needed: np.ndarray,
    each: int,
    generator: np.random.Generator,
) -> np.ndarray:
    """For each chosen site, up to so many others that cover each of its groups that `is_needed`."""
    alone = table.columns[chosen] @ sparse.diags(is_needed.astype(float))
    sizes, shared = alone @ np.ones(alone.shape[1]), alone @ table.covers
    found = [chosen]
    for row, size in enumerate(sizes):
        own = shared[row]
        others = own.indices[own.data == size] if size else np.arange(table.sites)
        found.append(generator.permutation(others)[: each + 1])
    return np.setdiff1d(np.concatenate(found), chosen)


def with_short_trips(
    instance: Instance,
    quotas: Quotas,
    plan: Sites,
    offered: Sites,
    budget: SearchBudget,
    generator: np.random.Generator,
    monitor: Monitor,
) -> Sites:
    """Losing cover has a penalty, and gaining it no reward: a gain cannot make up for a loss."""
    sites, weight, loss = plan.joined(offered), instance.weight, instance.objective.loss
    is_open = np.arange(len(sites)) < len(plan)
    restricted = RestrictedInstance(
        instance, instance.people, weight, sites, is_open, NEAR_CHOICES, loss.limit
    )
    trips = restricted.trips(is_open)
    is_kept = quotas.are_covered(trips)
    scale = float(weight @ np.nan_to_num(trips, posinf=0)) / len(plan)
    for _ in range(MOST_RESUMED):
        costs, penalised = restricted.costs, restricted.penalised(loss)
        person, penalty = costs.persons(), penalised.missed * is_kept
        is_lost = ~quotas.are_covered(costs.cost, person)
        value = np.minimum(costs.cost, penalised.stranded) + penalty[person] * is_lost
        beyond = np.minimum(restricted.limit, penalised.stranded)
        beyond += penalty * ~quotas.are_covered(restricted.floor)
        table = table_of(costs, value, beyond, weight, len(sites))
        cycling = ThermalCycling(table, restricted.rules, instance.model.pool, monitor)
        budget = budget.times(TIE_SHARE)
        sweeps = budget.sweeps_of(table, len(plan))
        is_open = cycling.improved(is_open, scale, sweeps, 1.0, generator)
        if not restricted.widen(is_open):
            break
    return sites.select(is_open)
