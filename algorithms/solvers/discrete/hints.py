"""Layouts that the Lagrangian relaxation suggests for whole features within capacities.

Its knapsacks know how features pack, which sharing them out does not, and it weighs every part of
the map against every other, which swaps of neighbours do not.
"""

from __future__ import annotations

import numpy as np

from ...runtime.progress import Monitor
from ...service.losses import PenalisedCost
from ..bounds.knapsacks import Knapsacks
from ..bounds.volume import Chooser, ascend, within_capacity
from ..instance import CLOSABLE, NEW
from .restricted import RestrictedInstance
from .table import table_of

# The most steps of tuning, and the fewest that give layouts worth trying.
MOST_STEPS, FEWEST_STEPS = 1500, 150
# The layouts with the highest bounds are suggested, this many of them.
LAYOUTS = 40


def suggested(
    restricted: RestrictedInstance,
    penalised: PenalisedCost,
    is_open: np.ndarray,
    pays: np.ndarray,
    goal: float,
    work: float,
    monitor: Monitor,
) -> list[np.ndarray]:
    """In the layout `is_open`, whose cost is the `goal`, a person `pays` a trip and a price."""
    rules, sites = restricted.rules, len(is_open)
    steps = int(min(work / (len(restricted.costs.site) + 1), MOST_STEPS))
    if steps < FEWEST_STEPS:
        return []
    beyond = np.maximum(penalised.of(restricted.limit), 1.5 * pays)
    table = table_of(
        restricted.costs, penalised.of(restricted.costs.cost), beyond, restricted.weight, sites
    )
    weight, slots = restricted.weight[table.persons], np.arange(sites + 1, dtype=np.int64)
    counts = (int((is_open & (rules.kind == kind)).sum()) for kind in (NEW, CLOSABLE))
    chooser = Chooser(rules, *counts)
    sacks = Knapsacks(table, weight, restricted.sites.capacity, slots)
    judge = within_capacity(sacks, np.ones(sites, bool), chooser, restricted.instance.model.pool)
    bounds: dict[bytes, float] = {}

    def noted(offers: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        bound, opened, unserved = judge(offers)
        layout = (opened >= 1).tobytes()
        bounds[layout] = max(bound, bounds.get(layout, -np.inf))
        return bound, opened, unserved

    offers = weight * pays[table.persons]
    pace = offers + offers.mean()
    found = ascend(noted, table.beyond, pace, offers, goal, goal, steps, monitor)
    best = sorted(bounds, key=lambda layout: -bounds[layout])[:LAYOUTS]
    layouts = [np.frombuffer(layout, bool).copy() for layout in best]
    if rules.is_counted:
        layouts.append(chooser.best(found.openness + rules.charge)[1] > 0)
    return [layout for layout in layouts if layout.any()]
