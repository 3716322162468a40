"""Improving where whole features go, and where their facilities stand, a district at a time.

A district is a few neighbouring facilities and their features (POPMUSIC, Taillard and Voss, 2002).
It is annealed by shifts, swaps and moves of its facilities. Each facility has its own price for
overflow, which keeps the search at the edge of what fits (Yagiura, Ibaraki and Glover, 2004).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.jit import inner_kernel, kernel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from ..travel.costs import Costs

# A district has between so few and so many facilities, and stops growing at so many features.
FEWEST, MOST, MOST_FEATURES = 4, 12, 250
# With more features than this to a facility, they pack like sand and there is nothing to gain.
FINE_GRAINED = 120
# Its facilities may move to each feature's nearest closed sites, up to so many in all.
SITES_EACH, MOST_SITES = 3, 160
# Sweeps of its features in one annealing, and those in which a kicked facility must stay put.
SWEEPS, SETTLING = 400, 12
# First and last temperatures, as shares of what a typical feature loses at its second choice.
HOT, COLD = 0.5, 0.02
# After each sweep, overfull facilities' prices rise by this factor; or if none is, all fall.
RISE, FALL = 1.15, 0.85
# Districts annealed side by side from one grouping. It is fixed, so that threads change nothing.
BATCH = 8
# Random numbers are drawn once, this many of them, and read from a random place.
_NOISES = 4096


class Terms(NamedTuple):
    """`trips` holds penalised costs for one person. The rest have a value for each site.

    A facility may move to a site of its `kind`, unless that is negative, if the `cost` is no more.
    """

    trips: Costs
    unserved: float
    people: np.ndarray
    capacity: np.ndarray
    charge: np.ndarray
    kind: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True)
class Grouping:
    """`owner` is each feature's site, or the number of sites for none. The total has charges."""

    is_open: np.ndarray
    owner: np.ndarray
    penalised: float


class _District(NamedTuple):
    """`penalised` is by feature and site. Site 0 and facility 0 stand for going unserved."""

    penalised: np.ndarray
    people: np.ndarray
    room: np.ndarray
    charge: np.ndarray
    may_stand: np.ndarray


class _Grouping(NamedTuple):
    """Each feature's `facility`, and each facility's `site`. The rest follows from those.

    `total` is what a facility's features would bear at each site, with the site's charge.
    """

    facility: np.ndarray
    site: np.ndarray
    load: np.ndarray
    size: np.ndarray
    members: np.ndarray
    total: np.ndarray
    price: np.ndarray


def owners(trips: Costs, amount: np.ndarray, sites: np.ndarray, nowhere: int) -> np.ndarray:
    """Where whole features go, given the `amount` on each trip and what its sites stand for."""
    owner = np.full(len(trips.start) - 1, nowhere, np.int64)
    owner[trips.persons()[amount > 0]] = sites[trips.site[amount > 0]]
    return owner


def regrouped(
    terms: Terms, start: Grouping, districts: int, seed: int, pool: Pool, monitor: Monitor
) -> Grouping:
    """No worse than the `start`, which must keep the capacities."""
    if len(terms.people) > FINE_GRAINED * start.is_open.sum():
        return start
    is_open, owner, penalised = start.is_open.copy(), start.owner.copy(), start.penalised
    noise = np.random.default_rng(seed).exponential(size=_NOISES)
    for first in range(0, districts, BATCH):
        monitor.check()
        seeds = range(seed + first, seed + min(first + BATCH, districts))
        found = pool.map(lambda seed: _annealed(terms, is_open, owner, noise, seed), seeds)
        is_touched, before = np.zeros(len(is_open) + 1, bool), owner.copy()
        for gain, features, chosen, left, entered in sorted(found, key=lambda each: -each[0]):
            if gain <= 0:
                break
            is_moved = chosen != before[features]
            features, chosen = features[is_moved], chosen[is_moved]
            has_left = left != entered
            touched = np.concatenate([before[features], chosen, left[has_left], entered[has_left]])
            if is_touched[touched].any():
                continue
            is_touched[touched] = True
            is_open[left[has_left]] = False
            is_open[entered[has_left]] = True
            owner[features] = chosen
            penalised -= gain
    return Grouping(is_open, owner, penalised)


@kernel
def _annealed(
    terms: Terms, is_open: np.ndarray, owner: np.ndarray, noise: np.ndarray, seed: int
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For a random district: the gain, its features, their sites, and its old and new sites."""
    np.random.seed(seed)
    features, sites, place, count = _drawn(terms.trips, is_open, owner)
    district = _district(terms, features, sites, place, count)
    facility, site = np.empty(len(features), np.int64), np.arange(count)
    for i in range(len(features)):
        facility[i] = place[owner[features[i]]]
    before = _penalised(district, facility, site)
    state = _Grouping(
        facility.copy(),
        site.copy(),
        np.zeros(count),
        np.zeros(count, np.int64),
        np.empty((count, len(features)), np.int64),
        np.empty((count, len(sites))),
        np.empty(count),
    )
    typical = _typical_regret(district, count)
    hot = typical * HOT * (0.3 + np.random.random())
    # Packing in people who are left out takes far more heat than shortening trips.
    if np.random.random() < 0.25:
        hot = max(hot, HOT * before / len(features))
    _anneal(district, state, hot, COLD * typical, noise, facility, site)
    gain = before - _penalised(district, facility, site)
    for f in range(count):
        site[f] = sites[site[f]]
    for i in range(len(features)):
        facility[i] = site[facility[i]]
    gain = gain if gain > 1e-13 * before else 0.0
    return gain, features, facility, sites[1:count], site[1:]


@kernel
def _drawn(
    trips: Costs, is_open: np.ndarray, owner: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """A district's features, its sites, each site's place among those or -1, and how many are open.

    It grows by the nearest other facility of one of its features after another.
    """
    nowhere, wanted = len(is_open), np.random.randint(FEWEST, MOST + 1)
    features, sites = np.empty(len(owner), np.int64), np.empty(1 + MOST + MOST_SITES, np.int64)
    place = np.full(nowhere + 1, -1, np.int64)
    sites[0], place[nowhere] = nowhere, 0
    size, count, feature = 0, 1, np.random.randint(len(owner))
    for _ in range(8 * wanted):
        if count > wanted or (size > MOST_FEATURES and count > 2):
            break
        for site in trips.site[trips.start[feature] : trips.start[feature + 1]]:
            if is_open[site] and place[site] < 0:
                sites[count], place[site] = site, count
                count += 1
                for i in range(len(owner)):
                    if owner[i] == site:
                        features[size] = i
                        size += 1
                break
        if size and np.random.random() < 0.6:
            feature = features[np.random.randint(size)]
    first, most = np.random.randint(len(owner)), size + MOST_FEATURES
    for k in range(len(owner)):
        i = (first + k) % len(owner)
        if owner[i] == nowhere and size < most:
            is_near = i == feature
            for site in trips.site[trips.start[i] : trips.start[i + 1]]:
                if place[site] > 0:
                    is_near = True
            features[size] = i
            size += is_near
    end, stride = count, 1 + size // MOST_SITES
    for rank in range(SITES_EACH):
        for i in features[(first + rank) % stride : size : stride]:
            met = 0
            for site in trips.site[trips.start[i] : trips.start[i + 1]]:
                met += not is_open[site]
                if met > rank:
                    if place[site] < 0 and end < len(sites):
                        sites[end], place[site] = site, end
                        end += 1
                    break
    return features[:size], sites[:end], place, count


@kernel
def _district(
    terms: Terms, features: np.ndarray, sites: np.ndarray, place: np.ndarray, count: int
) -> _District:
    trips = terms.trips
    penalised, people = np.empty((len(features), len(sites))), np.empty(len(features))
    for i, feature in enumerate(features):
        people[i] = terms.people[feature]
        for s in range(len(sites)):
            penalised[i, s] = people[i] * terms.unserved * (2 if s else 1)
        for k in range(trips.start[feature], trips.start[feature + 1]):
            if place[trips.site[k]] > 0:
                penalised[i, place[trips.site[k]]] = people[i] * trips.cost[k]
    room, charge = np.full(len(sites), np.inf), np.zeros(len(sites))
    may_stand = np.zeros((count, len(sites)), np.bool_)
    for s in range(1, len(sites)):
        site = sites[s]
        room[s], charge[s] = terms.capacity[site] * (1 + 1e-12), terms.charge[site]
        for f in range(1, count):
            is_alike = terms.kind[site] == terms.kind[sites[f]] and terms.kind[site] >= 0
            may_stand[f, s] = is_alike and terms.cost[site] <= terms.cost[sites[f]]
    return _District(penalised, people, room, charge, may_stand)


@inner_kernel
def _penalised(district: _District, facility: np.ndarray, site: np.ndarray) -> float:
    """Infinite if a feature has a trip that is not listed."""
    total = 0.0
    for s in site:
        total += district.charge[s]
    for i in range(len(facility)):
        penalised = district.penalised[i, site[facility[i]]]
        total += penalised if penalised <= 1.5 * district.penalised[i, 0] else np.inf
    return total


@inner_kernel
def _typical_regret(district: _District, count: int) -> float:
    """A mean that leaves out the leaps to going unserved, which would swamp it."""
    total, counted, leaps = 0.0, 0, 0.0
    for i in range(len(district.people)):
        first = second = district.penalised[i, 0]
        for s in range(1, count):
            second = min(second, max(first, district.penalised[i, s]))
            first = min(first, district.penalised[i, s])
        leaps += second - first
        if second - first < 0.02 * district.penalised[i, 0]:
            total += second - first
            counted += 1
    return total / counted if total > 0 else (leaps + 1e-9) / (len(district.people) + 1)


@inner_kernel
def _anneal(
    district: _District,
    state: _Grouping,
    hot: float,
    cold: float,
    noise: np.ndarray,
    best_facility: np.ndarray,
    best_site: np.ndarray,
) -> None:
    """The best arrays start as the state's, and keep the least cost that fits."""
    count, features = len(state.site), len(state.facility)
    for f in range(count):
        for s in range(len(district.room)):
            state.total[f, s] = district.charge[s]
    people = 1e-300
    for i in range(features):
        _join(district, state, i, state.facility[i])
        people += district.people[i]
    usual = hot * features / people
    for f in range(count):
        state.price[f] = usual
    least, settling = _penalised(district, state.facility, state.site), 0
    kicked, target = np.random.randint(count), np.random.randint(len(district.room))
    if target >= count and district.may_stand[kicked, target] and np.random.random() < 0.5:
        state.site[kicked], settling = target, SETTLING
    for sweep in range(SWEEPS if features else 0):
        temperature = hot * (cold / hot) ** (sweep / SWEEPS)
        _reassign(district, state, temperature, noise)
        if sweep >= settling and sweep % 2:
            _relocate(district, state, temperature, noise)
        fits, penalised = True, 0.0
        for f in range(count):
            penalised += state.total[f, state.site[f]]
            if state.load[f] > district.room[state.site[f]]:
                fits = False
                state.price[f] *= RISE
        if not fits:
            continue
        for f in range(count):
            state.price[f] = max(FALL * state.price[f], 0.1 * usual * temperature / hot)
        if penalised < least:
            least = penalised
            for i in range(features):
                best_facility[i] = state.facility[i]
            for f in range(count):
                best_site[f] = state.site[f]


@inner_kernel
def _reassign(district: _District, state: _Grouping, temperature: float, noise: np.ndarray) -> None:
    """Each feature may shift to another facility, or swap with one of that facility's."""
    penalised, people, count = district.penalised, district.people, len(state.site)
    draw = np.random.randint(_NOISES)
    for i in range(len(people)):
        allowed, a = temperature * noise[(draw + i) & (_NOISES - 1)], state.facility[i]
        here = state.site[a]
        over_a = state.load[a] - district.room[here]
        # Of two that swap, one pays less than this, so no swap is missed.
        most = allowed + penalised[i, here] + state.price[a] * min(max(over_a, 0.0), people[i])
        for turn in range(count):
            b = turn if draw & 1 else count - 1 - turn
            there = state.site[b]
            if penalised[i, there] >= most or b == a:
                continue
            over_b = state.load[b] - district.room[there]
            change = penalised[i, there] - penalised[i, here]
            change -= state.price[a] * max(over_a, 0.0) + state.price[b] * max(over_b, 0.0)
            partner, size = -2, state.size[b]
            for k in range(-1, size):
                j, moved, extra = -1, people[i], 0.0
                if k >= 0:
                    j = state.members[b, k]
                    moved, extra = moved - people[j], penalised[j, here] - penalised[j, there]
                extra += state.price[a] * max(over_a - moved, 0.0)
                if change + extra + state.price[b] * max(over_b + moved, 0.0) < allowed:
                    partner = j
                    break
            if partner > -2:
                _leave(district, state, i)
                _join(district, state, i, b)
                if partner >= 0:
                    _leave(district, state, partner)
                    _join(district, state, partner, a)
                break


@inner_kernel
def _relocate(district: _District, state: _Grouping, temperature: float, noise: np.ndarray) -> None:
    """Each facility takes its features to the free site that is best, give or take the heat."""
    for f in range(1, len(state.site)):
        draw, least, best = np.random.randint(_NOISES), np.inf, state.site[f]
        for s in range(1, len(district.room)):
            penalised = state.total[f, s] - temperature * noise[(draw + s) & (_NOISES - 1)]
            if penalised < least and district.may_stand[f, s]:
                penalised += state.price[f] * max(state.load[f] - district.room[s], 0.0)
                is_free = penalised < least
                for other in range(len(state.site)):
                    is_free &= other == f or state.site[other] != s
                if is_free:
                    least, best = penalised, s
        state.site[f] = best


@inner_kernel
def _join(district: _District, state: _Grouping, i: int, f: int) -> None:
    state.facility[i] = f
    state.members[f, state.size[f]] = i
    state.size[f] += 1
    state.load[f] += district.people[i]
    for s in range(len(district.room)):
        state.total[f, s] += district.penalised[i, s]


@inner_kernel
def _leave(district: _District, state: _Grouping, i: int) -> None:
    f, k = state.facility[i], 0
    while state.members[f, k] != i:
        k += 1
    state.size[f] -= 1
    state.members[f, k] = state.members[f, state.size[f]]
    state.load[f] = state.load[f] - district.people[i] if state.size[f] else 0.0
    for s in range(len(district.room)):
        state.total[f, s] -= district.penalised[i, s]
