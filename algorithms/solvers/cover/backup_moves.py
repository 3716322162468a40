"""Annealing for cover in depth: a site is taken up, and put down at one of a few that are tried.

Holders number those on whom a group can hang: 0 is nobody, then come the fixed sites, then the
places of the plan, and last is more than one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64, uint64
from .backup_table import BackupTable

# Places in `Depths.totals`: what the plan's sites add before any loss, and the best value so far.
EARNED, BEST = 0, 1
# A site this many temperatures worse than the best is never drawn, and a loss this many times the
# softness below the worst is left out.
_FROZEN = 8.0
# This share of the sites tried are anywhere, and the rest cover somebody whom the old one does.
_FAR = 0.15
# What trying a site costs besides the entries that it reads.
WORK_PER_TRY = 60


class Incidence(NamedTuple):
    """A `BackupTable` for kernels. A group covered k times earns `steps[k]` from one more."""

    group_start: np.ndarray
    group_site: np.ndarray
    site_start: np.ndarray
    site_group: np.ndarray
    weight: np.ndarray
    label: np.ndarray
    alone: np.ndarray
    is_free: np.ndarray
    steps: np.ndarray
    loses_one: bool

    @classmethod
    def of(cls, asked: BackupTable, most_sites: int) -> Incidence:
        covers, columns = asked.table.covers, asked.table.columns
        return cls(
            covers.indptr.astype(np.int64),
            covers.indices.astype(np.uint32),
            columns.indptr.astype(np.int64),
            columns.indices.astype(np.uint32),
            np.ascontiguousarray(asked.weight, float),
            asked.table.label.astype(np.int64),
            asked.alone.astype(float),
            np.array(asked.is_free, bool),
            float(asked.backup.fading) ** np.arange(most_sites + 2),
            bool(asked.backup.loses_one),
        )


class Depths(NamedTuple):
    """The open sites are the `chosen`, in which -1 is a site yet to be placed.

    Each group is covered so many `times`, by holders whose numbers add up to `holder_sum`. It hangs
    on `holder`, and would `earn` so much from one more site. `alone` is the weight that hangs on
    each holder, and `relief` is scratch. `visits` counts how often each site was drawn.
    """

    chosen: np.ndarray
    best: np.ndarray
    units: np.ndarray
    times: np.ndarray
    holder_sum: np.ndarray
    holder: np.ndarray
    earn: np.ndarray
    alone: np.ndarray
    relief: np.ndarray
    totals: np.ndarray
    visits: np.ndarray

    @classmethod
    def of(cls, links: Incidence, chosen: np.ndarray) -> Depths:
        sites, times = len(links.is_free), (links.label > 0).astype(np.int64)
        alone = np.append(links.alone, np.zeros(len(chosen) + 1))
        depths = cls(
            chosen=chosen.astype(np.int64),
            best=chosen.astype(np.int64),
            units=np.zeros(sites, np.int64),
            times=times,
            holder_sum=links.label.copy(),
            holder=links.label.astype(np.uint32),
            earn=links.weight * links.steps[times],
            alone=alone,
            relief=np.zeros(len(alone)),
            totals=np.array([0.0, -np.inf]),
            visits=np.zeros(sites),
        )
        _open_all(links, depths)
        return depths


class Spell(NamedTuple):
    """So many `moves` from the `first` place on, as the temperature goes from `hot` to `cold`.

    Each `tries` so many sites. The worst loss counts `dread` times, and those within about
    the `softness` of it count too. A plan whose value is `enough` ends the spell.
    """

    first: int
    moves: int
    tries: int
    hot: float
    cold: float
    dread: float
    softness: float
    enough: float


@inner_kernel
def _shift(links: Incidence, depths: Depths, place: int, step: int) -> None:
    """Open the site of a place with a `step` of 1, or close it with -1."""
    site, own, earned = depths.chosen[place], len(links.alone) + place, 0.0
    depths.units[site] += step
    for k in range(links.site_start[site], links.site_start[site + 1]):
        group = links.site_group[uint64(k)]
        weight, before = links.weight[group], depths.earn[group]
        times = depths.times[group] + step
        depths.times[group] = times
        depths.earn[group] = weight * links.steps[uint64(times)]
        earned += before if step > 0 else -depths.earn[group]
        if links.loses_one:
            depths.holder_sum[group] += step * own
            depths.alone[depths.holder[group]] -= weight
            depths.holder[group] = depths.holder_sum[group] if times < 2 else len(depths.alone) - 1
            depths.alone[depths.holder[group]] += weight
    depths.totals[EARNED] += earned


@inner_kernel
def _note(depths: Depths) -> None:
    """The plan becomes the `best` if it beats that."""
    worst = 0.0
    for holder in range(1, len(depths.alone) - 1):
        worst = max(worst, depths.alone[holder])
    value = depths.totals[EARNED] - worst
    if value > depths.totals[BEST] + 1e-12 * depths.totals[EARNED]:
        depths.totals[BEST] = value
        for place in range(len(depths.chosen)):
            depths.best[place] = depths.chosen[place]


@inner_kernel
def _open_all(links: Incidence, depths: Depths) -> None:
    for place in range(len(depths.chosen)):
        if depths.chosen[place] >= 0:
            _shift(links, depths, place, int64(1))
    _note(depths)


@inner_kernel
def _offer_of(links: Incidence, depths: Depths, spell: Spell, site: int, least: float) -> float:
    """What opening a site would earn, less the worst loss then. Below the `least`, it is rough."""
    first, end, relief = links.site_start[site], links.site_start[site + 1], depths.relief
    gain = 0.0
    if not links.loses_one:
        for k in range(first, end):
            gain += depths.earn[links.site_group[uint64(k)]]
        return gain
    for holder in range(len(relief)):
        relief[holder] = 0.0
    for k in range(first, end):
        group = links.site_group[uint64(k)]
        relief[depths.holder[group]] += links.weight[group]
    gain = worst = relief[0]
    for holder in range(1, len(relief) - 1):
        relief[holder] = depths.alone[holder] - relief[holder]
        worst = max(worst, relief[holder])
    if gain - spell.dread * worst > least:
        total = 0.0
        for holder in range(len(relief) - 1):
            if relief[holder] >= worst - _FROZEN * spell.softness:
                total += np.exp((relief[holder] - worst) / spell.softness)
        worst += spell.softness * np.log(total)
    return gain - spell.dread * worst


@inner_kernel
def _tried_site(links: Incidence, old: int) -> int:
    """One that covers a group drawn at random: as a rule, one of the `old` site's."""
    first, end = links.site_start[max(old, 0)], links.site_start[old + 1]
    if first == end or np.random.random() < _FAR:
        group = int64(np.random.random() * len(links.weight))
    else:
        group = int64(links.site_group[first + int64(np.random.random() * (end - first))])
    first, end = links.group_start[group], links.group_start[group + 1]
    return int64(links.group_site[first + int64(np.random.random() * (end - first))])


@inner_kernel
def reshuffle(links: Incidence, depths: Depths, spell: Spell, seed: int) -> None:
    """Sites are drawn by Boltzmann's law, as the best after Gumbel's noise is added.

    With no heat, the old site wins a tie. There must be room for all the chosen.
    """
    np.random.seed(seed)
    sites = len(links.is_free)
    for move in range(spell.moves):
        if depths.totals[BEST] >= spell.enough:
            return
        place = (spell.first + move) % len(depths.chosen)
        heat = spell.hot + (spell.cold - spell.hot) * move / spell.moves
        old = best = depths.chosen[place]
        if old >= 0:
            _shift(links, depths, place, int64(-1))
        most, tried = -np.inf, 0
        while tried <= min(spell.tries, sites) or best < 0:
            site = old
            if tried > 0:
                is_in_turn = spell.tries >= sites or tried > spell.tries
                site = (tried - 1) % sites if is_in_turn else _tried_site(links, old)
            is_allowed = site >= 0 and (links.is_free[site] or depths.units[site] == 0)
            if is_allowed and (site != old or tried == 0):
                value = _offer_of(links, depths, spell, site, most - _FROZEN * heat)
                if heat > 0 and value > most - _FROZEN * heat:
                    value -= heat * np.log(1e-300 - np.log(np.random.random() + 1e-300))
                if value > most:
                    best, most = site, value + 1e-12 * abs(value)
            tried += 1
        depths.chosen[place] = best
        depths.visits[best] += 1
        _shift(links, depths, place, int64(1))
        if best != old:
            _note(depths)
