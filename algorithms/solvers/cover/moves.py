"""Opening and closing sites on a table of cover, with what each other site would then add.

A site has a slot for each zone that it reaches, so a move is priced without reading its people.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64, pasted_kernel, uint64
from .quotas import MET_WITHIN
from .unmet import POINTS, WEIGHT, QuotaTable

# Places in `Tally.totals`: the weight covered now, and the merit of the best plan so far.
COVERED, LEAST_SHORTFALL, MOST_COVERED = 0, 1, 2
# A site this many temperatures worse than the best is never drawn.
_FROZEN = 12.0
# A price stops rising at this many times its first, which leaves digits for the rest.
_DEAREST = 1e7
# What a move costs besides the entries that it reads.
_WORK_PER_MOVE = 150


class Slots(NamedTuple):
    """A `QuotaTable` for kernels. Groups list slots, sites list groups, and sites own slots."""

    group_start: np.ndarray
    group_slot: np.ndarray
    site_start: np.ndarray
    site_group: np.ndarray
    slot_start: np.ndarray
    slot_site: np.ndarray
    slot_zone: np.ndarray
    zone: np.ndarray
    amounts: np.ndarray
    need: np.ndarray
    priority: np.ndarray

    @classmethod
    def of(cls, asked: QuotaTable) -> Slots:
        table, zones = asked.table, len(asked.need)
        covers, columns = table.covers, table.columns
        # Zones that need nothing can share their slots.
        zone = np.where(asked.need[table.label] > 0, table.label, asked.need.argmin())
        key = covers.indices.astype(np.int64) * zones + np.repeat(zone, np.diff(covers.indptr))
        keys, slot = _numbered(key, table.sites * zones)
        return cls(
            covers.indptr.astype(np.int64),
            slot.astype(np.uint32),
            columns.indptr.astype(np.int64),
            columns.indices.astype(np.uint32),
            np.searchsorted(keys, zones * np.arange(table.sites + 1, dtype=np.int64)).astype(
                np.int64
            ),
            (keys // zones).astype(np.uint32),
            (keys % zones).astype(np.uint32),
            zone.astype(np.uint32),
            np.ascontiguousarray(table.amounts, float),
            asked.need.astype(float),
            asked.priority.astype(float),
        )


def _numbered(key: np.ndarray, span: int) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique`, but without sorting where the keys are few."""
    if span > 4 * len(key):
        return np.unique(key, return_inverse=True)
    is_used = np.zeros(span, bool)
    is_used[key] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[key]


class Tally(NamedTuple):
    """The open sites are the `chosen`, in which -1 is a site yet to be placed.

    `times` counts the open sites of each group. `gain` has the amounts of each slot's uncovered
    groups, and `lack` each zone's points short of its need, or below 0 its surplus. `visits`
    counts how often each site was drawn. `offered` and `value` are scratch.
    """

    chosen: np.ndarray
    best: np.ndarray
    is_open: np.ndarray
    times: np.ndarray
    gain: np.ndarray
    lack: np.ndarray
    totals: np.ndarray
    visits: np.ndarray
    offered: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, slots: Slots, chosen: np.ndarray) -> Tally:
        sites = len(slots.site_start) - 1
        return cls(
            chosen=chosen.astype(np.int64),
            best=chosen.astype(np.int64),
            is_open=np.zeros(sites, bool),
            times=np.zeros(len(slots.zone), np.int32),
            gain=np.zeros((len(slots.slot_zone), 2)),
            lack=np.zeros(len(slots.need)),
            totals=np.array([0.0, np.inf, 0.0]),
            visits=np.zeros(sites),
            offered=np.zeros(sites, np.int64),
            value=np.zeros(sites),
        )


class Stretch(NamedTuple):
    """So many `sweeps` of the open sites, as the temperature goes from `hot` to `cold`.

    A point that a zone lacks costs its `price`, and a unit of weight covered earns `worth`. After
    each sweep a price is multiplied by `dearer` if its zone is short, and else by `cheaper`; it
    keeps above a share of its `usual`. With `is_hunt`, meeting every need ends the stretch.
    """

    sweeps: int
    hot: float
    cold: float
    price: np.ndarray
    usual: np.ndarray
    worth: float
    dearer: float
    cheaper: float
    is_hunt: bool


@inner_kernel
def _offer(slots: Slots, tally: Tally, group: int, sign: float) -> int:
    """Add a group to the gains of its sites, or take it from them. Returns the entries read."""
    points, weight = sign * slots.amounts[group, POINTS], sign * slots.amounts[group, WEIGHT]
    first, end = slots.group_start[group], slots.group_start[group + 1]
    for k in range(first, end):
        slot = slots.group_slot[uint64(k)]
        tally.gain[slot, POINTS] += points
        tally.gain[slot, WEIGHT] += weight
    tally.lack[slots.zone[group]] += points
    tally.totals[COVERED] -= weight
    return end - first


@inner_kernel
def toggle(slots: Slots, tally: Tally, site: int) -> int:
    """Open a closed site, or close an open one. Returns the entries read."""
    is_opening = not tally.is_open[site]
    tally.is_open[site] = is_opening
    step, edge = (1, 1) if is_opening else (-1, 0)
    first, end = slots.site_start[site], slots.site_start[site + 1]
    work = end - first
    for k in range(first, end):
        group = int64(slots.site_group[uint64(k)])
        tally.times[uint64(group)] += step
        if tally.times[uint64(group)] == edge:
            work += _offer(slots, tally, group, -1.0 * step)
    return work


@inner_kernel
def recount(slots: Slots, tally: Tally) -> None:
    """From the `chosen` alone, which also clears the rounding that moves have left."""
    for group in range(len(tally.times)):
        tally.times[group] = 0
    for site in range(len(tally.is_open)):
        tally.is_open[site] = False
    for slot in range(len(tally.gain)):
        tally.gain[slot, POINTS] = tally.gain[slot, WEIGHT] = 0.0
    for site in tally.chosen:
        if site >= 0:
            tally.is_open[site] = True
            for k in range(slots.site_start[site], slots.site_start[site + 1]):
                tally.times[slots.site_group[k]] += 1
    for group in range(len(tally.times)):
        if tally.times[group] == 0:
            _offer(slots, tally, group, 1.0)
    tally.totals[COVERED] = 0.0
    for zone in range(len(tally.lack)):
        tally.lack[zone] = slots.need[zone]
    for group in range(len(tally.times)):
        if tally.times[group] > 0:
            tally.lack[slots.zone[group]] -= slots.amounts[group, POINTS]
            tally.totals[COVERED] += slots.amounts[group, WEIGHT]


@pasted_kernel
def value_of(slots: Slots, tally: Tally, site: int, price: np.ndarray, worth: float) -> float:
    """What opening a site would earn."""
    value = 0.0
    for k in range(slots.slot_start[site], slots.slot_start[site + 1]):
        slot = uint64(k)
        zone = slots.slot_zone[slot]
        relief = min(tally.gain[slot, POINTS], max(tally.lack[zone], 0.0))
        value += price[zone] * relief + worth * tally.gain[slot, WEIGHT]
    return value


@inner_kernel
def noted(slots: Slots, tally: Tally) -> float:
    """The shortfall. The plan becomes the `best` if it beats that, as a `Merit` would."""
    shortfall, totals = 0.0, tally.totals
    for zone in range(len(tally.lack)):
        shortfall += slots.priority[zone] * tally.lack[zone] * (tally.lack[zone] > MET_WITHIN)
    is_level = shortfall <= totals[LEAST_SHORTFALL] + MET_WITHIN
    covers_more = totals[COVERED] > totals[MOST_COVERED] * (1 + 1e-12)
    if shortfall < totals[LEAST_SHORTFALL] - MET_WITHIN or (is_level and covers_more):
        totals[LEAST_SHORTFALL], totals[MOST_COVERED] = shortfall, totals[COVERED]
        for place in range(len(tally.chosen)):
            tally.best[place] = tally.chosen[place]
    return shortfall


@inner_kernel
def _list_rivals(slots: Slots, tally: Tally, site: int) -> int:
    """Offer the sites that cover one of this site's groups, drawn at random. Returns how many."""
    first, end = slots.site_start[site], slots.site_start[site + 1]
    group = slots.site_group[first + int64(np.random.random() * (end - first))]
    first, end = slots.group_start[group], slots.group_start[group + 1]
    for k in range(first, end):
        tally.offered[k - first] = slots.slot_site[slots.group_slot[k]]
    return end - first


@inner_kernel
def _drawn(slots: Slots, tally: Tally, stretch: Stretch, count: int, heat: float, old: int) -> int:
    """One of the first `count` offered, by Boltzmann's law. With no heat, the `old` wins a tie."""
    best, most = old, -np.inf
    if old >= 0:
        most = value_of(slots, tally, old, stretch.price, stretch.worth) * (1 + 1e-13)
    for k in range(count):
        site = tally.offered[k]
        value = -np.inf
        if not tally.is_open[site]:
            value = value_of(slots, tally, site, stretch.price, stretch.worth)
        tally.value[k] = value
        if value > most:
            best, most = site, value
    total = 0.0
    for k in range(count if heat > 0 else 0):
        if tally.value[k] > most - _FROZEN * heat:
            odds = np.exp((tally.value[k] - most) / heat)
            total += odds
            if np.random.random() * total < odds:
                best = tally.offered[k]
    return best


@inner_kernel
def anneal(slots: Slots, tally: Tally, stretch: Stretch, seed: int) -> int:
    """Close each site in turn, and draw another in its place. Returns the entries read.

    It is drawn from all the sites as often as that takes no longer than the moves themselves, and
    else from those that it competes with. There must be no fewer sites than are chosen.
    """
    np.random.seed(seed)
    recount(slots, tally)
    chosen, price = tally.chosen, stretch.price
    work = credit = 0
    if noted(slots, tally) == 0 and stretch.is_hunt:
        return work
    for sweep in range(stretch.sweeps):
        heat = stretch.hot
        if heat > 0:
            heat *= (stretch.cold / stretch.hot) ** (sweep / stretch.sweeps)
        for place in range(len(chosen)):
            old = chosen[place]
            spent = _WORK_PER_MOVE + (toggle(slots, tally, old) if old >= 0 else 0)
            credit += 2 * spent
            is_idle = old < 0 or slots.site_start[old] == slots.site_start[old + 1]
            if is_idle or heat == 0 or credit * np.random.random() >= len(slots.slot_zone):
                count, credit = len(tally.offered), max(credit - 2 * len(slots.slot_zone), 0)
                for site in range(count):
                    tally.offered[site] = site
                spent += 2 * len(slots.slot_zone)
            else:
                count = _list_rivals(slots, tally, old)
            chosen[place] = _drawn(slots, tally, stretch, count, heat, old)
            work += spent + 4 * count + toggle(slots, tally, chosen[place])
            tally.visits[chosen[place]] += 1
            if chosen[place] != old:
                work += len(price)
                if noted(slots, tally) == 0 and stretch.is_hunt:
                    return work
        for zone in range(len(price)):
            price[zone] *= stretch.dearer if tally.lack[zone] > MET_WITHIN else stretch.cheaper
            usual = stretch.usual[zone]
            price[zone] = min(max(price[zone], usual / 100), usual * _DEAREST)
    return work
