"""The roads as a graph with the network's nodes in it, for routes that must avoid some streets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..runtime.heap import pop, push
from ..runtime.jit import int64, kernel
from .links.cuts import bridges
from .links.task import NO_LINKS
from .track import Stretches, Track

if TYPE_CHECKING:
    from ..travel.roads.model import RoadModel

# Places this near are one: a millimetre.
_SAME_KM = 1e-6
# What is within a metre of a street is in it.
_IN_STREET_KM = 0.001
# An existing line lies in a street if it is there at these shares of the way along.
_PROBES = (0.25, 0.5, 0.75)


class StreetRoute(NamedTuple):
    """Between two of the network's nodes. Arc 2k runs along street k, and arc 2k + 1 back."""

    first: int
    last: int
    arcs: np.ndarray
    km: float


@dataclass(frozen=True)
class Streets:
    """Street k joins the nodes `ends[k]`. The network's own are at `xy`, and are `node` here.

    It runs between the places `span[k]` on the `track`, or where those are NaN it is off the road,
    straight between its ends. A node's arcs are `arc[start[node]:start[node + 1]]`.
    `is_only_way` marks the streets that all routes between some two facilities take.
    """

    track: Track
    xy: np.ndarray
    node: np.ndarray
    ends: np.ndarray
    km: np.ndarray
    span: np.ndarray
    start: np.ndarray
    arc: np.ndarray
    can_fail: np.ndarray
    is_bridge: np.ndarray
    is_only_way: np.ndarray

    @classmethod
    def of(cls, model: RoadModel, xy: np.ndarray, facilities: int, km: np.ndarray) -> Streets:
        """The first of `xy` are the facilities. `km` is the shortest route between each pair."""
        track, sites, count = Track.of(model.network, NO_LINKS), model.sites(xy), len(xy)
        rows = np.arange(count, dtype=np.int64)
        node = (km <= _SAME_KM).argmax(axis=1).astype(np.int64)
        places = track.places_on(sites.vertex.astype(np.int64), sites.on_road)
        roads = _cut_at(track, places)
        own = rows[node == rows]
        boarding, pairs = (own[k] for k in _walks(sites.walk_km[own], km[np.ix_(own, own)]))
        walks = np.concatenate([np.column_stack([boarding, count + boarding]), pairs])
        ends = np.concatenate([roads.ends, walks])
        length = np.concatenate([roads.km, sites.walk_km[boarding], km[tuple(pairs.T)]])
        span = np.concatenate([roads.span, np.full(walks.shape, np.nan)])

        arc = np.argsort(ends.ravel(), kind="stable").astype(np.int64)
        start = np.searchsorted(ends.ravel()[arc], np.arange(ends.max() + 2, dtype=np.int64))
        # A facility that rounding has put just off a junction is at it.
        can_fail = (length > _IN_STREET_KM) | (ends.min(axis=1) >= 2 * count)
        is_bridge = bridges(ends)
        shortcuts = np.column_stack([node[: facilities - 1], node[1:facilities]])
        is_only_way = is_bridge & ~bridges(np.concatenate([ends, shortcuts]))[: len(ends)]
        at = np.concatenate([xy, sites.on_road])
        return cls(
            track, at, node, ends, length, span, start, arc, can_fail, is_bridge, is_only_way
        )

    def shortest(
        self, starts: np.ndarray, goals: np.ndarray, closed: np.ndarray, most_km: float = np.inf
    ) -> StreetRoute | None:
        """From any of the network's nodes `starts` to any of `goals`, by no `closed` street."""
        km = self.km.copy()
        km[closed] = np.inf
        source, goal = self.node[starts], self.node[goals]
        first, last, arcs = _search(
            self.start, self.arc, self.ends.ravel(), km, source, goal, float(most_km)
        )
        if last < 0:
            return None
        ends = int(starts[source == first][0]), int(goals[goal == last][0])
        return StreetRoute(*ends, arcs, float(km[arcs // 2].sum()))

    def line(self, street: int) -> np.ndarray:
        first, last = self.span[street]
        return self.xy[self.ends[street]] if np.isnan(first) else self.track.path(first, last)

    def vertices(self, route: StreetRoute) -> np.ndarray:
        lines = [self.line(arc // 2)[:: -1 if arc % 2 else 1] for arc in route.arcs.tolist()]
        xy = np.concatenate([self.xy[[route.first]], *lines, self.xy[[route.last]]])
        is_new = np.r_[True, np.hypot(*np.diff(xy, axis=0).T) > _SAME_KM / 1000]
        return xy[is_new] if is_new.sum() > 1 else xy[[0, -1]]

    def under(self, lines: Track, stretches: Stretches) -> np.ndarray:
        """Rows of a street and a stretch of the existing `lines` that lies in it."""
        streets = np.arange(len(self.km), dtype=np.int64)
        for share in _PROBES:
            if len(streets):
                away = lines.nearest(self._points_along(streets, share))[1]
                streets = streets[away <= _IN_STREET_KM]
        span, found = stretches.span[~np.isnan(stretches.span[:, 0])], [NO_LINKS]
        for share in _PROBES if len(streets) else ():
            probe, places = lines.within(self._points_along(streets, share), _IN_STREET_KM)
            row = np.searchsorted(span[:, 0], places, "right") - 1
            # One that only ends near a probe is in another street.
            is_along = (span[row, 0] < places) & (places < span[row, 1])
            found.append(np.column_stack([streets[probe], row])[is_along])
        return np.unique(np.concatenate(found), axis=0)

    def _points_along(self, streets: np.ndarray, share: float) -> np.ndarray:
        first = self.span[streets, 0]
        xy = self.track.points(
            self.track.moved_along(np.nan_to_num(first), share * self.km[streets])
        )
        a, b = self.xy[self.ends[streets[np.isnan(first)]].T]
        xy[np.isnan(first)] = a + share * (b - a)
        return xy


def _walks(walk_km: np.ndarray, km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places that walk to the road, and the pairs that are nearer than both their walks to it.

    A walk that passes another place is left out: it is the same ground as that one's.
    """
    is_near = km < walk_km + walk_km[:, None] - _SAME_KM
    np.fill_diagonal(is_near, False)
    passes = is_near & (km + walk_km < walk_km[:, None] + _SAME_KM)
    pairs = np.argwhere(np.triu(is_near))
    is_direct = [np.count_nonzero(km[a] + km[b] < km[a, b] + _SAME_KM) <= 2 for a, b in pairs]
    return np.flatnonzero(~passes.any(axis=1)), pairs[np.array(is_direct, bool)]


def _cut_at(track: Track, places: np.ndarray) -> Stretches:
    """The roads, with the places numbered after as many other nodes.

    A street that was drawn twice, as for its two directions, is still one street.
    """
    first, last = track.start[:-1], track.start[1:] - 1
    km = track.along[last] - track.along[first]
    middle = track.points(track.moved_along(first.astype(float), km / 2))
    keys = np.column_stack([np.sort(track.ends, axis=1), np.round(middle / _IN_STREET_KM)])
    _, kept, street = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    original, line = kept[street.ravel()], track.line_of(places)
    twin = original[line]
    along_km = track.km_to(places) - track.along[first[line]]
    along_km = np.where(track.ends[line, 0] == track.ends[twin, 0], along_km, km[line] - along_km)
    places = np.where(twin == line, places, track.moved_along(first[twin].astype(float), along_km))
    count = len(places)
    cut = track.stretches(np.arange(count, 2 * count, dtype=np.int64), places, 2 * count)
    line = track.line_of(np.nan_to_num(cut.span[:, 0]))
    rows = np.isnan(cut.span[:, 0]) | (original[line] == line)
    return Stretches(cut.ends[rows], cut.km[rows], cut.span[rows])


@kernel
def _search(
    start: np.ndarray,
    arc: np.ndarray,
    tail: np.ndarray,
    km: np.ndarray,
    sources: np.ndarray,
    goals: np.ndarray,
    most_km: float,
) -> tuple[int, int, np.ndarray]:
    """Dijkstra's method, as far as the first goal. Returns the ends, or -1, and the arcs."""
    reach, via = np.full(len(start), np.inf), np.empty(len(start), np.int64)
    is_goal = np.zeros(len(start), np.bool_)
    keys, items = np.empty(len(arc) + len(sources)), np.empty(len(arc) + len(sources), np.int64)
    size, last = int64(0), -1
    for node in goals:
        is_goal[node] = True
    for node in sources:
        reach[node], via[node] = 0.0, -1
        size = push(keys, items, size, 0.0, node)
    while size and last < 0:
        so_far, node = keys[0], items[0]
        size = pop(keys, items, size)
        if is_goal[node]:
            last = node
        elif so_far <= reach[node]:
            for k in range(start[node], start[node + 1]):
                to, onward = tail[arc[k] ^ 1], so_far + km[arc[k] // 2]
                if onward < reach[to] and onward <= most_km:
                    reach[to], via[to] = onward, arc[k]
                    size = push(keys, items, size, onward, to)
    first, steps = last, 0
    while first >= 0 and via[first] >= 0:
        items[steps] = via[first]
        first = tail[via[first]]
        steps += 1
    return first, last, items[:steps][::-1].copy()
