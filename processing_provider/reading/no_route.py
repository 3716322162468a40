"""Numbers that a table of trips holds where there is no route, such as -1, 9999 or 2³² − 1.

A trip can take 999 seconds, so a number's look is not enough: it must also stand out from the rest.
"""

from __future__ import annotations

import math
import re

import numpy as np

from ..run import Run
from ..text import figure, tr
from .trip_ends import TripEnds, TripRows

# What the largest integer is divided by: OSRM's tenths, pandana's thousandths, and changes of unit.
_DIVISORS = np.outer([1, 10, 100, 1000], [1, 60, 1000, 3600, 1609.344]).ravel()
# How many times the next longest trip a code must be. A table cut off at 10,000 may end in 9999.
_GAP_OF_CODE = 1.05
# The same for 999, for a number like 10000, and for any other: more, as they are likelier trips.
_GAP_OF_SHORT_CODE = 2
_GAP_OF_ROUND = 10
_GAP_OF_ANY = 100
# From here up, it is no chance that the longest trip looks like a code.
_LEAST_SURE = 9999
# Below this, only a number that looks like a code is taken for one.
_LEAST_OTHER = 10_000
# A code may have had the walks to and from the road added to it.
_SPREAD = 0.01
# A code is this many times commoner than any of the values that lie nearest to it, on each side.
_SPIKE = 4
_NEIGHBOURS = 10
# Values enough to find such a spike.
_MOST_COUNTED = 1_000_000
# A table may join the results of a few programs, each with its own code.
_MOST_CODES = 4
# A long trip is real if it costs at most this many times the usual for its straight line.
_SLOWEST = 2
# Nearer than this, two places may meet the road at one point, and so be no trip apart.
_LEAST_APART_KM = 1.0
# Costs follow the map if they correlate this well with straight lines, over this many trips.
_FOLLOWS = 0.5
_LEAST_TRIPS = 5


def is_negative_code(value: float) -> bool:
    return value in (-1, -9, -99) or _is_code(-value) or _is_round(-value) or _is_limit(-value)


def without_codes(run: Run, name: str, trips: TripRows, ends: TripEnds) -> TripRows:
    """The trips with a blank for each code, of which the log is warned."""
    cost = trips.cost
    is_code = (cost < 0) | (cost == np.inf)
    for value in _spikes(cost):
        is_code |= cost == value
    for _ in range(_MOST_CODES):
        run.check_cancel()
        is_top = _top_code(run, name, trips, ~is_code & (cost > 0), ends)
        if is_top is None:
            break
        is_code |= is_top
    is_code |= _false_zeros(run, name, trips, ~is_code & (cost > 0), ends)
    if not is_code.any():
        return trips
    codes = np.unique(cost[is_code])[::-1][:_MOST_CODES]
    run.warn(
        tr(
            "{:,} [trip|trips] of '{}' [0:has|have] a cost of {}, which is read as no route: "
            "[0:it|they] cannot be made."
        ).format(int(is_code.sum()), name, tr(" or ").join(figure(code, ".12g") for code in codes))
    )
    return trips._replace(cost=np.where(is_code, np.nan, cost))


def _is_code(value: float) -> bool:
    """All nines, or the end of a 16-bit integer."""
    is_nines = re.fullmatch(r"9{3,}(\.9+)?", f"{value:.15g}")
    return bool(is_nines) or value in (32767, 32768, 65535)


def _is_round(value: float) -> bool:
    return _LEAST_OTHER <= value < math.inf and math.log10(value).is_integer()


def _is_limit(value: float) -> bool:
    """The end of a 32-bit integer, to a float's precision, or past all that could be measured."""
    ratios = np.outer(min(value, 1e12) * _DIVISORS, [2.0**-31, 2.0**-32])
    return value >= 1e12 or bool((abs(ratios - 1) < 2e-7).any())


def _spikes(cost: np.ndarray) -> list[float]:
    """Codes that show by how often they occur, even among longer trips."""
    sample = cost[:: len(cost) // _MOST_COUNTED + 1]
    values, counts = np.unique(sample[sample > 0], return_counts=True)
    found = []
    for k in np.flatnonzero(counts >= _SPIKE).tolist():
        if _is_code(values[k]) or (values[k] == 255 and k == len(values) - 1):
            near = np.r_[counts[max(k - _NEIGHBOURS, 0) : k], counts[k + 1 : k + 1 + _NEIGHBOURS]]
            found += [values[k]] * bool(len(near) and counts[k] >= _SPIKE * near.max())
    return found


def _top_code(
    run: Run, name: str, trips: TripRows, is_open: np.ndarray, ends: TripEnds
) -> np.ndarray | None:
    """The rows with the largest value among those open, if that is a code."""
    cost = trips.cost
    top = float(cost.max(initial=0, where=is_open))
    if _is_limit(top):
        return cost == top
    is_exact = _is_code(top) or _is_round(top)
    is_top = is_open & (cost >= (top if is_exact else top * (1 - _SPREAD)))
    is_rest = is_open & ~is_top
    if not is_rest.any() or not (is_exact or top >= _LEAST_OTHER):
        return None
    gap = top / cost.max(initial=0, where=is_rest)
    if gap < (_GAP_OF_CODE if _is_code(top) else _GAP_OF_ROUND):
        return None
    # A table of a layer against itself has each real trip twice.
    is_repeated = is_exact and np.count_nonzero(is_top) > 2
    if is_repeated or (_is_code(top) and top >= _LEAST_SURE):
        return is_top
    is_clear = gap >= (_GAP_OF_SHORT_CODE if is_exact else _GAP_OF_ANY)
    is_far = _pace(trips.sample(is_top), ends) <= _SLOWEST * _pace(trips.sample(is_rest), ends)
    if is_clear and not is_far:
        return is_top
    if not is_far or (is_clear and _is_code(top)):
        run.warn(
            tr(
                "{:,} [trip|trips] of '{}' [0:has|have] a cost of {:.12g}, and [0:is used as it "
                "is|are used as they are]. If that means no route, leave [0:it|them] blank."
            ).format(int((cost == top).sum()), name, top)
        )
    return None


def _pace(trips: TripRows, ends: TripEnds) -> float:
    """The median cost of a km of straight line; NaN if no trip has one."""
    km = ends.ground_km(trips)
    return float(np.median(trips.cost[km > 0] / km[km > 0])) if (km > 0).any() else math.nan


def _false_zeros(
    run: Run, name: str, trips: TripRows, is_real: np.ndarray, ends: TripEnds
) -> np.ndarray:
    """Rows of no cost between places that are further apart than those of most real trips."""
    is_false = trips.cost == 0
    if not (is_false.any() and is_real.any()):
        return np.zeros_like(is_false)
    real, zeros = trips.sample(is_real), trips.where(is_false)
    km = ends.ground_km(real)
    apart_km = ends.ground_km(zeros) - 2 * ends.radius_km(zeros.person)
    if not (apart_km > max(np.median(km), _LEAST_APART_KM)).any():
        return np.zeros_like(is_false)
    is_false[is_false] = apart_km > _LEAST_APART_KM
    is_varied = len(km) >= _LEAST_TRIPS and km.std() > 0 and real.cost.std() > 0
    # One zero each is how some tables say that a zone has a facility of its own.
    is_repeated = len(np.unique(zeros.person)) < len(zeros.person)
    is_rare = len(zeros.person) < len(np.unique(trips.person)) / 2
    if (is_repeated or is_rare) and is_varied and np.corrcoef(km, real.cost)[0, 1] >= _FOLLOWS:
        return is_false
    run.warn(
        tr(
            "{:,} [trip|trips] of '{}' [0:costs|cost] 0 between places up to {:,.1f} km apart, and "
            "[0:is used as it is|are used as they are]. If 0 means no route, leave [0:it|them] "
            "blank."
        ).format(int(is_false.sum()), name, np.nanmax(apart_km))
    )
    return np.zeros_like(is_false)
