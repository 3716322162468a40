"""The trips that a table of one layer against itself leaves out, as too plain to write."""

from __future__ import annotations

import numpy as np

from ..run import Run
from ..text import tr
from .trip_ends import TripEnds, TripRows

# Two copies of a point may differ by this much, after rounding or a change of datum.
_SAME_PLACE_KM = 0.02
# Among fewer places, a table may lack just the diagonal, or half of its pairs, by chance.
_LEAST_PLACES = 3


def completed(
    run: Run, name: str, trips: TripRows, blanks: TripRows, namesakes: TripRows, ends: TripEnds
) -> TripRows:
    """`namesakes` pairs the people and sites that share an id.

    `trips` has no repeats. The `blanks` were said to be impossible, and stay so.
    """
    count = len(namesakes.cost)
    if not count:
        return trips
    start = _places(trips.person, namesakes.person)
    end = _places(trips.site, namesakes.site)
    is_among = (start >= 0) & (end >= 0)
    is_missing = np.ones(count, bool)
    is_missing[start[is_among & (start == end)]] = False
    is_between = is_among & (start != end)
    between = int(is_between.sum())
    radius_km = ends.radius_km(namesakes.person)
    is_there = ends.ground_km(namesakes) <= radius_km + _SAME_PLACE_KM
    # Ids such as 1, 2, 3 are shared by unrelated layers, so the map or the table must agree.
    if count >= _LEAST_PLACES and is_missing.all() and between == count * (count - 1):
        is_there[:] = True
    blank_start = _places(blanks.person, namesakes.person)
    blank_end = _places(blanks.site, namesakes.site)
    is_blank = (blanks.person >= 0) & (blanks.site >= 0) & (blank_start >= 0) & (blank_end >= 0)
    is_missing[blank_start[is_blank & (blank_start == blank_end)]] = False
    lacks_half = 2 * between == count * (count - 1) and (blank_start == blank_end)[is_blank].all()
    added = [namesakes.where(is_missing & is_there)]
    if own := len(added[0].cost):
        run.warn(
            tr(
                "Table '{}' has no trip from {:,} [place to itself|places to themselves]; "
                "[it|each] is taken as 0."
            ).format(name, own)
        )
    if count >= _LEAST_PLACES and is_there.all() and lacks_half:
        start, end = start[is_between], end[is_between]
        pair = np.minimum(start, end).astype(np.int64) * count + np.maximum(start, end)
        if len(np.unique(pair)) == between:
            run.warn(
                tr(
                    "Table '{}' has each pair of places one way only; the trip back is taken to "
                    "be the same."
                ).format(name)
            )
            added.append(
                TripRows(namesakes.person[end], namesakes.site[start], trips.cost[is_between])
            )
    return TripRows(*map(np.concatenate, zip(trips, *added)))


def _places(keys: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Where each key is among some others, or -1."""
    place = np.full(max(keys.max(initial=0), among.max()) + 1, -1, np.int32)
    place[among] = np.arange(len(among), dtype=np.int32)
    return place[keys]
