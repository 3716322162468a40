"""A network as it stands on the ground: new links and existing stretches, with their traffic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...results import TradeOff
from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from ..ground import Spans
from .problem import LinkProblem
from .routes import Loads, route_all
from .state import BUILT, LinkGraph, links_of
from .task import legs_of
from .tree import groups_of

# Pairs whose direct lines are held at once.
_PAIRS = 2_000_000


@dataclass(frozen=True)
class LinkPlan:
    """A row for each link, sorted. Nodes are the facilities, and then points on existing lines.

    `span` holds the places on existing lines that a row runs between, or NaN. `unused` has a place
    on each stretch that is joined to nothing. `source` is a new link's place among those given.
    `routes` are the vertices of the new links' rows, if those may not be the cheapest routes.
    """

    links: np.ndarray
    is_existing: np.ndarray
    cost: np.ndarray
    km: np.ndarray
    legs: np.ndarray
    span: np.ndarray
    xy: np.ndarray
    loads: Loads
    unused: np.ndarray
    unused_km: float
    source: np.ndarray
    routes: dict[int, np.ndarray] | None = None

    def mean(self, column: np.ndarray) -> float:
        """The sum of a column along a trip, on average."""
        return float(self.loads.flow @ column / self.loads.total) if self.loads.total > 0 else 0.0

    @property
    def trade_off(self) -> TradeOff:
        return TradeOff(float(self.km[~self.is_existing].sum()), self.mean(self.km))


def new_links(problem: LinkProblem, graph: LinkGraph) -> np.ndarray:
    """Between the problem's nodes."""
    links = links_of(graph)
    return problem.order[links[graph.link[links[:, 0], links[:, 1]] == BUILT]]


def plan_of(problem: LinkProblem, graph: LinkGraph, pool: Pool, monitor: Monitor) -> LinkPlan:
    new = new_links(problem, graph)
    return plan_with(problem, new, problem.measure(new), pool, monitor)


def plan_with(
    problem: LinkProblem, new: np.ndarray, spans: Spans, pool: Pool, monitor: Monitor
) -> LinkPlan:
    """`spans` measure the `new` links."""
    count = problem.count
    locations = np.union1d(np.arange(count, dtype=np.int64), new)
    built = problem.existing.stretches(count, problem.junctions[locations[count:] - count])
    links = np.concatenate([np.searchsorted(locations, new), built.ends])
    is_existing = np.arange(len(links), dtype=np.int64) >= len(new)
    cost = np.concatenate([spans.cost, built.km * (problem.unit / problem.unit_km)])
    km = np.concatenate([spans.km, built.km])
    span = np.concatenate([np.full(new.shape, np.nan), built.span])

    xy, is_placed = np.empty((int(links.max()) + 1, 2)), ~np.isnan(span)
    xy[links[is_placed]] = problem.existing.points(span[is_placed])
    xy[: len(locations)] = problem.xy[locations]
    group = groups_of(len(xy), links)
    is_joined = group[links[:, 0]] == group[0]
    is_unused = ~is_joined & is_placed[:, 0]
    unused, unused_km = span[is_unused, 0], float(km[is_unused].sum())

    links = (np.cumsum(group == group[0], dtype=np.int64) - 1)[links]
    is_turned = links[:, 0] > links[:, 1]
    links[is_turned], span[is_turned] = links[is_turned, ::-1], span[is_turned, ::-1]
    rows = np.lexsort(links.T[::-1])
    rows = rows[is_joined[rows]]
    links, is_existing, cost = links[rows], is_existing[rows], cost[rows]
    legs = legs_of((links >= count).sum(axis=1), ~is_existing)
    length = cost / problem.unit
    loads = route_all(links, length, legs, problem.delta, problem.traffic, pool, monitor)
    xy = xy[group == group[0]]
    return LinkPlan(
        links, is_existing, cost, km[rows], legs, span[rows], xy, loads, unused, unused_km, rows
    )


def direct_km(problem: LinkProblem, monitor: Monitor) -> float:
    """Over all pairs, their traffic times the direct line between them."""
    flat, count, total = problem.ground.flat, problem.count, 0.0
    at = flat.people(problem.xy[:count]).at
    for first, end in ranges(count, 1 + count * count // _PAIRS):
        monitor.check()
        km = flat.km_of(cdist(at[first:end], at))
        total += np.einsum("ij,ij", km, problem.traffic.rows(first, end)) / 2
    return float(total)
