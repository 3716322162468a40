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
        roads = _distinct(track, track.stretches(count + rows, places, 2 * count))
        # The way to the road, and to any neighbour that is nearer than both their ways to it.
        own = rows[node == rows]
        walk_km = sites.walk_km[own]
        a, b = np.nonzero(np.triu(km[np.ix_(own, own)] < walk_km + walk_km[:, None] - _SAME_KM, 1))
        walks = np.column_stack([np.r_[own, own[a]], np.r_[count + own, own[b]]])
        ends = np.concatenate([roads.ends, walks])
        length = np.concatenate([roads.km, walk_km, km[own[a], own[b]]])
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
        """For each street, the stretch of existing `lines` that lies in it, or -1."""
        streets = np.flatnonzero(~np.isnan(self.span[:, 0]))
        for share in _PROBES:
            probes = self.track.moved_along(self.span[streets, 0], share * self.km[streets])
            places, away = lines.nearest(self.track.points(probes))
            streets, places = streets[away <= _IN_STREET_KM], places[away <= _IN_STREET_KM]
            if not len(streets):
                break
        firsts, found = stretches.span[:, 0], np.full(len(self.km), -1, np.int64)
        found[streets] = np.searchsorted(firsts[~np.isnan(firsts)], places, "right") - 1
        return found


def _distinct(track: Track, stretches: Stretches) -> Stretches:
    """A street that was drawn twice is still one street."""
    middle = track.points(track.moved_along(np.nan_to_num(stretches.span[:, 0]), stretches.km / 2))
    keys = np.column_stack([np.sort(stretches.ends, axis=1), np.round(middle / _IN_STREET_KM)])
    rows = np.sort(np.unique(keys, axis=0, return_index=True)[1])
    return Stretches(stretches.ends[rows], stretches.km[rows], stretches.span[rows])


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
