"""Choosing the places on existing lines where new links may end.

They come from the Gabriel graph of the facilities and of points along the lines. It holds their
spanning tree, and the way from each facility to each line that lies open to it.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, cKDTree

from ... import limits
from ..track import Track
from .cuts import bridges
from .tree import groups_of, without_spurs

# Beyond those of the spanning tree, there are as many junctions as facilities, or this many.
FEWEST = 30
# More points than this take over a second to triangulate.
MOST_SAMPLES = 60_000
# Busy links meet a line at a slant: so far to each side of the nearest place, for each km to it.
SLANTS = (0.3, -0.3, 0.7, -0.7, 1.4, -1.4)
# A junction this near to another location, in the distance between facilities, is the same place.
_SAME = 1e-5
# A route runs along a line if it is no further off than this.
_TOUCH_KM = 0.001
# Each costs a search of the whole ground.
_MOST_CONTACTS = 500
# Each costs a search from every facility.
_MOST_GROUPS = 100
# A branch may leave another branch, so one fork is not always enough.
_FORKS = 2


def thinned_samples(track: Track) -> np.ndarray:
    return track.samples[:: 1 + len(track.samples) // MOST_SAMPLES]


def junction_places(
    track: Track,
    xy: np.ndarray,
    tied: tuple[np.ndarray, np.ndarray],
    favoured: np.ndarray,
    spacing_km: float,
) -> np.ndarray:
    """For facilities at `xy`. `tied` are those on the lines and their places. `favoured` are places
    that the ground makes cheap to reach.
    """
    count, samples = len(xy), thinned_samples(track)
    part = count + track.part_of(samples)
    ties = np.column_stack([tied[0], count + track.part_of(tied[1])])
    group = groups_of(int(max(part.max(), ties.max(initial=0))) + 1, ties)
    is_idle = np.bincount(group[:count], minlength=len(group)) == 0
    group = np.concatenate([group[:count], group[part]])
    pairs = _gabriel(np.concatenate([xy, track.points(samples)]))
    pairs = pairs[(pairs[:, 0] < count) | (group[pairs[:, 0]] != group[pairs[:, 1]])]
    on_lines = np.flatnonzero(pairs[:, 0] >= count)
    pairs = np.delete(pairs, on_lines[track.cross(*samples[pairs[on_lines] - count].T)], axis=0)
    pairs = np.concatenate([pairs, _to_other_parts(xy, track.points(samples), group)])
    places, km = _closest(track, xy, samples, pairs)
    in_tree = _tree_rows(group[pairs], km, is_idle)

    is_foot = (pairs[:, 0] < count) & (pairs[:, 1] >= count)
    # A facility needs no link to the place where it is on a line.
    own = {(k, round(place, 6)) for k, place in zip(tied[0].tolist(), tied[1].tolist())}
    feet = np.flatnonzero(is_foot)[np.argsort(km[is_foot], kind="stable")]
    feet = feet[[(pairs[k, 0], round(float(places[k, 1]), 6)) not in own for k in feet]]
    slanted = [track.moved_along(places[feet, 1], slant * km[feet]) for slant in SLANTS]
    wanted = _distinct(track, xy, np.concatenate([places[in_tree].ravel(), favoured]), spacing_km)
    others = np.concatenate([wanted, places[feet, 1], *slanted])
    room = min(len(wanted) + max(FEWEST, count), max(limits.MAX_NODES - count, 1000))
    return _distinct(track, xy, others, spacing_km)[:room]


def with_contacts(
    track: Track,
    xy: np.ndarray,
    junctions: np.ndarray,
    routes: list[np.ndarray],
    near_km: float,
    spacing_km: float,
) -> np.ndarray:
    """The junctions, and after them the places where routes come onto the lines or leave them."""
    found = [junctions]
    for route in routes:
        places, away = track.nearest(route)
        near = np.flatnonzero(away <= near_km)
        for run in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1) if len(near) else ():
            found.append(places[run[away[run] <= away[run].min() + _TOUCH_KM][[0, -1]]])
    room = len(junctions) + min(2 * max(FEWEST, len(xy)), _MOST_CONTACTS)
    return _distinct(track, xy, np.concatenate(found), spacing_km)[:room]


def with_ways_round(
    track: Track, xy: np.ndarray, junctions: np.ndarray, spacing_km: float
) -> np.ndarray:
    """The junctions, and after them the places where a second link could get round a branch line:
    for each facility, the nearest on any loop, and the nearest forks that branches leave.
    """
    is_branch = bridges(track.ends)
    samples = thinned_samples(track)
    is_fork = is_branch[:, None] & (np.bincount(track.ends.ravel())[track.ends] > 2)
    line_ends = np.column_stack([track.start[:-1], track.start[1:] - 1])[is_fork]
    forks = line_ends[np.unique(track.ends[is_fork], return_index=True)[1]].astype(float)
    found = [junctions]
    for places, count in ((samples[~is_branch[track.line_of(samples)]], 1), (forks, _FORKS)):
        if len(places):
            nearest = cKDTree(track.points(places)).query(xy, min(count, len(places)))[1]
            found.append(places[nearest].T.ravel())
    room = len(junctions) + min(2 * max(FEWEST, len(xy)), _MOST_CONTACTS)
    return _distinct(track, xy, np.concatenate(found), spacing_km)[:room]


def _gabriel(xy: np.ndarray) -> np.ndarray:
    """The pairs, lower number first, that have no other point in the circle between them."""
    # qhull needs points that are not all on one line, and is slow when many are.
    middle, size = xy.mean(axis=0), float(np.ptp(xy, axis=0).max())
    shaken = xy - middle + np.random.default_rng(0).normal(0, 1e-7 * size, xy.shape)
    corners = Delaunay(shaken, qhull_options="QJ").simplices.astype(np.int64)
    pairs = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    pairs = np.column_stack(np.divmod(np.unique(pairs[:, 0] * len(xy) + pairs[:, 1]), len(xy)))
    a, b = shaken[pairs[:, 0]], shaken[pairs[:, 1]]
    clear = cKDTree(shaken, balanced_tree=False).query((a + b) / 2)[0]
    return pairs[clear >= 0.4999 * np.hypot(*(a - b).T)]


def _to_other_parts(xy: np.ndarray, samples: np.ndarray, group: np.ndarray) -> np.ndarray:
    """From each facility to the two nearest groups of lines, which its own may hide from it."""
    count = len(xy)
    sizes = np.bincount(group[count:])
    largest = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_GROUPS)]
    away, nearest = np.empty((count, len(largest))), np.empty((count, len(largest)), np.int64)
    for k, own in enumerate(largest):
        members = np.flatnonzero(group[count:] == own)
        away[:, k], found = cKDTree(samples[members]).query(xy)
        nearest[:, k] = count + members[found]
    away[group[:count, None] == largest] = np.inf
    facility, near = np.nonzero((away <= np.sort(away, axis=1)[:, :2][:, -1:]) & (away < np.inf))
    return np.column_stack([facility, nearest[facility, near]])


def _closest(
    track: Track, xy: np.ndarray, samples: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Slides the ends that are on lines as near together as they go. Returns their places, with NaN
    for a facility, and the km between the ends.
    """
    places = np.concatenate([np.full(len(xy), np.nan), samples])[pairs]
    at = np.concatenate([xy, track.points(samples)])[pairs]
    about = min(8 * len(track.samples) // len(samples), 64)
    for end in (1, 0, 1, 0):
        rows = np.flatnonzero(pairs[:, end] >= len(xy))
        if len(rows):
            places[rows, end] = track.nearest_about(places[rows, end], at[rows, 1 - end], about)
            at[rows, end] = track.points(places[rows, end])
    return places, np.hypot(*(at[:, 0] - at[:, 1]).T)


def _tree_rows(ends: np.ndarray, km: np.ndarray, is_idle: np.ndarray) -> np.ndarray:
    """Which of these links between groups are in their spanning tree, less its idle branches."""
    ends, order = np.sort(ends, axis=1), np.argsort(km, kind="stable")
    keys = (ends[:, 0] * len(is_idle) + ends[:, 1])[order]
    rank = np.unique(keys, return_index=True)[1]
    # Ranks give the same tree as lengths, and say which links it has.
    graph = coo_matrix((rank + 1.0, tuple(ends[order[rank]].T)), (len(is_idle),) * 2)
    rows = order[minimum_spanning_tree(graph).data.astype(np.int64) - 1]
    return without_spurs(np.column_stack([ends[rows], rows]), is_idle)[:, 2]


def _distinct(track: Track, xy: np.ndarray, places: np.ndarray, spacing_km: float) -> np.ndarray:
    """In their order, less any NaN, repeats, and those at a facility."""
    places = places[~np.isnan(places)]
    at, same = track.points(places), _SAME * spacing_km
    keys = np.column_stack([np.round(at / same), track.part_of(places)])
    first = np.sort(np.unique(keys, axis=0, return_index=True)[1])
    return places[first[cKDTree(xy).query(at[first])[0] > same]]
