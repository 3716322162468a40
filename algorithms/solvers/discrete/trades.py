"""Double swaps, for closing some facilities and opening others.

A single swap keeps the numbers of new and existing sites only if both are of one kind. A trade puts
a new site in place of an existing one, or the reverse, and so must come with an opposite trade. In
separate towns, that pair is often the only way to a better plan.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..instance import CLOSABLE, NEW
from .swaps import Rules, State, price_trades, state_of, swap
from .table import ValueTable

# So many of the best trades each way are tried first, each with the best of so many opposite ones.
FIRST_TRADES, SECOND_TRADES = 4, 64


class _Trades(NamedTuple):
    """Best first: what opening each site and closing its partner would add to the objective."""

    site: np.ndarray
    partner: np.ndarray
    change: np.ndarray


def can_trade(rules: Rules, is_open: np.ndarray) -> bool:
    kinds = (rules.kind == NEW, rules.kind == CLOSABLE)
    return all(is_open[kind].any() and not is_open[kind].all() for kind in kinds)


def trade_if_better(table: ValueTable, rules: Rules, state: State, rounding: float) -> bool:
    """Make a pair of trades that gains more than `rounding`. Returns whether there was one."""
    new, existing = (
        _priced(table, rules, state, _closed(rules, state, k)) for k in (NEW, CLOSABLE)
    )
    for first, opposite in ((new, existing), (existing, new)):
        for site, partner, change in zip(*(column[:FIRST_TRADES] for column in first)):
            swap(table, rules, state, site, partner)
            second = _priced(table, rules, state, opposite.site[:SECOND_TRADES])
            if change + second.change[0] < -rounding:
                swap(table, rules, state, second.site[0], second.partner[0])
                return True
            swap(table, rules, state, partner, site)
    return False


def trade_at_random(
    table: ValueTable, rules: Rules, state: State, generator: np.random.Generator
) -> None:
    """Reopen any closed facility and open any new site, each in place of the least missed."""
    sites = [generator.choice(_closed(rules, state, kind), 1) for kind in (CLOSABLE, NEW)]
    for site in sites:
        found = _priced(table, rules, state, site)
        swap(table, rules, state, found.site[0], found.partner[0])


def _closed(rules: Rules, state: State, kind: int) -> np.ndarray:
    return np.flatnonzero((rules.kind == kind) & ~state.is_open).astype(np.int64)


def _priced(table: ValueTable, rules: Rules, state: State, sites: np.ndarray) -> _Trades:
    change = np.empty(len(sites))
    partner = np.empty(len(sites), np.int64)
    price_trades(table, rules, state, sites, change, partner)
    order = np.argsort(change, kind="stable")
    return _Trades(sites[order], partner[order], change[order])


def swap_prices(
    table: ValueTable, rules: Rules, is_open: np.ndarray, closed: np.ndarray
) -> np.ndarray:
    """What it would add to open each of these new sites, in place of whichever suits it best.

    Money over the budget is left out of it.
    """
    state = state_of(table, rules, is_open)
    # A trade is with the other kind, so these pass for existing sites.
    kind = rules.kind.copy()
    kind[closed] = CLOSABLE
    change, partner = np.empty(len(closed)), np.empty(len(closed), np.int64)
    price_trades(table, rules._replace(kind=kind, budget=np.inf), state, closed, change, partner)
    return change
