"""Routes along roads such that the loss of a street cuts off only those who have no other street.

Where links that share a street are all that joins two parts, one of them takes another route, or a
link is added. That always succeeds, and the result is then improved by ruin and recreate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np
from shapely.ops import linemerge

from ...inputs import Effort
from ...results import WeakStretches
from ...runtime.progress import Monitor
from ..ground import Spans
from ..streets import StreetRoute, Streets
from .failures import Failures, Setting
from .plan import LinkPlan, plan_with
from .problem import LinkProblem
from .routes import route_all
from .task import NO_LINKS, legs_of

if TYPE_CHECKING:
    from ...travel.roads.model import RoadModel

# Ruins for each link, in a network of up to FEW_LINKS. In a larger one each is dearer.
RUINS = {Effort.QUICK: 1.0, Effort.STANDARD: 5.0, Effort.THOROUGH: 40.0}
FEW_LINKS = 80
# A tiny network gets as many as one of this many links.
_LEAST_LINKS = 12
# A ruin takes a link, and up to two of this many that are nearest to it.
_NEIGHBOURS = 5
# A detour is not looked for if it is this many times as long as a new link that would do.
_DETOUR = 3
# A link without a detour is ruined as often as one with a detour of this many units.
_BASE_ODDS = 0.05
_NO_STREETS = np.empty(0, np.int64)


@dataclass(frozen=True)
class Separator:
    problem: LinkProblem
    setting: Setting
    spans: Spans
    built_km: np.ndarray
    monitor: Monitor

    @classmethod
    def of(cls, problem: LinkProblem, spans: Spans, monitor: Monitor) -> Separator:
        model, track = cast("RoadModel", problem.ground.model), problem.existing.track
        streets = Streets.of(model, problem.xy, problem.count, spans.km)
        built = problem.existing.stretches(problem.count, problem.junctions)
        under = streets.under(track, built) if track else NO_LINKS
        setting = Setting.of(streets, problem.count, built.ends, under)
        return cls(problem, setting, spans, built.km, monitor)

    def separated(self, links: np.ndarray) -> Failures:
        streets = self.setting.streets
        routes = []
        for link in links:
            self.monitor.check()
            routes.append(streets.shortest(link[:1], link[1:], _NO_STREETS))
        return self._mended(Failures(self.setting, [route for route in routes if route]))

    def improved(
        self,
        network: Failures,
        gamma: float,
        budget_km: float | None,
        effort: Effort,
        generator: np.random.Generator,
    ) -> Failures:
        """Lowers T + gamma Z, or within a budget, Z."""

        def cost(network: Failures) -> float:
            if budget_km is None:
                return self.cost(network, gamma)
            return self.travel(network) if km_of(network) <= budget_km else np.inf

        size = max(len(network.ends), _LEAST_LINKS)
        lowest = cost(network)
        for _ in range(int(RUINS[effort] * size * min(1, FEW_LINKS / size) ** 2)):
            if network.routes:
                other = self._recreated(network, generator)
                if not other.excess.any() and (own := cost(other)) < lowest * (1 - 1e-12):
                    network, lowest = other, own
        return network

    def plan(self, network: Failures) -> LinkPlan:
        km = np.array([route.km for route in network.routes])
        new, pool = network.ends[: len(km)], self.problem.ground.model.pool
        plan = plan_with(self.problem, new, Spans(km, km), pool, self.monitor)
        routes = {}
        for row in np.flatnonzero(~plan.is_existing).tolist():
            route = network.routes[plan.source[row]]
            xy = self.setting.streets.vertices(route)
            routes[row] = xy if route.first < route.last else xy[::-1]
        return replace(plan, routes=routes)

    def weak_stretches(self, network: Failures, total_traffic: float) -> WeakStretches:
        """Streets in a row that carry the same links are one stretch."""
        problem, streets = self.problem, self.setting.streets
        failures = np.flatnonzero(network.parts[: len(network.used)] > 1)
        is_off_road = np.isnan(streets.span[network.used[failures], 0])
        keys = 2 * network.kind[failures] + is_off_road
        lines, columns, behind = [], [], []
        for key in np.unique(keys):
            self.monitor.check()
            own = failures[keys == key]
            used = network.used[own]
            lines.append(linemerge([streets.line(street) for street in used]).wkb)
            part = network.parts_after(own[0])[: problem.count]
            is_main = part == np.bincount(part).argmax()
            behind.append(np.flatnonzero(~is_main))
            # A pair of which neither is in the main part is met twice.
            lost = sum(
                problem.traffic.rows(k, k + 1)[0] @ ((part != part[k]) * (1 + is_main) / 2)
                for k in behind[-1]
            )
            share = min(lost / (total_traffic or 1.0), 1)
            columns.append((streets.km[used].sum(), share, key % 2))
        km, cuts_off, off_road = np.array(columns, float).reshape(-1, 3).T
        drawn = problem.ground.plane.shapes_back(lines, problem.facilities.crs, densify=False)
        return WeakStretches(drawn, km, cuts_off, off_road > 0, behind)

    def cost(self, network: Failures, gamma: float) -> float:
        return km_of(network) / self.problem.unit + (gamma * self.travel(network) if gamma else 0)

    def travel(self, network: Failures) -> float:
        """Z."""
        problem = self.problem
        is_new = np.arange(len(network.ends), dtype=np.int64) < len(network.routes)
        length = np.r_[[route.km for route in network.routes], self.built_km] / problem.unit_km
        legs = legs_of((network.ends >= problem.count).sum(axis=1), is_new)
        delta, pool = problem.delta, problem.ground.model.pool
        loads = route_all(network.ends, length, legs, delta, problem.traffic, pool, self.monitor)
        return float(loads.flow @ ((1 - delta) * length + delta * legs))

    def _mended(self, network: Failures, shut: np.ndarray = _NO_STREETS) -> Failures:
        """It keeps out of the `shut` streets, and gives up if that leaves no way."""
        while network.excess.any():
            self.monitor.check()
            # The loss of a row alone, or of nothing, comes last and must be mended first.
            failure = int(np.flatnonzero(network.excess)[-1])
            options = list(self._remedies(network, failure, shut))
            if not options:
                break
            network = min(options, key=_price_from(network)) if options[1:] else options[0]
        return network

    def _remedies(self, network: Failures, failure: int, shut: np.ndarray) -> Iterator[Failures]:
        """Networks that the failure leaves in fewer parts, and no other failure in more."""
        part, street = network.parts_after(failure), network.used[failure : failure + 1]
        added = self._joining(network, part, street, shut)
        if added:
            yield Failures(self.setting, [*network.routes, added])
        if not len(street) or self.setting.streets.is_bridge[street[0]]:
            return
        for row in network.rows_of(failure).tolist():
            if row < len(network.routes) and np.ptp(part[network.ends[row]]):
                most_km = network.routes[row].km + (_DETOUR * added.km if added else np.inf)
                other = self._rerouted(network, row, shut, most_km)
                if other and other.excess.sum() < network.excess.sum():
                    yield other

    def _joining(
        self, network: Failures, part: np.ndarray, street: np.ndarray, shut: np.ndarray
    ) -> StreetRoute | None:
        """The shortest link between facilities in two parts that avoids the street, if any."""
        streets, part = self.setting.streets, part[: self.problem.count]
        numbers, sizes = np.unique(part, return_counts=True)
        for number in numbers[np.argsort(sizes, kind="stable")]:
            inside, outside = np.flatnonzero(part == number), np.flatnonzero(part != number)
            route = streets.shortest(inside, outside, np.r_[street, shut])
            if route:
                closed = np.r_[network.closed_to(route.first, route.last), street, shut]
                ends = np.array(route[:2], np.int64)
                return streets.shortest(ends[:1], ends[1:], closed, _DETOUR * route.km) or route
        return None

    def _rerouted(
        self, network: Failures, row: int, shut: np.ndarray, most_km: float
    ) -> Failures | None:
        first, last = ends = network.ends[row]
        closed = np.r_[network.closed_to(int(first), int(last), row), shut]
        route = self.setting.streets.shortest(ends[:1], ends[1:], closed, most_km)
        if route is None:
            return None
        return Failures(self.setting, [*network.routes[:row], route, *network.routes[row + 1 :]])

    def _recreated(self, network: Failures, generator: np.random.Generator) -> Failures:
        """Without a few links that lie together, and then mended. Detours are the likeliest."""
        routes, apart = network.routes, self.spans.km
        a, b = network.ends[: len(routes)].T
        odds = self._detours(network) + _BASE_ODDS * self.problem.unit_km
        row = generator.choice(len(routes), p=odds / odds.sum())
        away = np.minimum(apart[[a[row], b[row]]][:, a], apart[[a[row], b[row]]][:, b]).min(axis=0)
        near = np.argsort(away, kind="stable")[: _NEIGHBOURS + 1]
        gone = {row, *generator.permutation(near)[: generator.integers(3)]}
        kept = [route for k, route in enumerate(routes) if k not in gone]
        shut = _NO_STREETS
        if generator.random() < 0.5:
            # The shortest route may be the one that leaves no room for another.
            shut = generator.permutation(routes[row].arcs // 2)
            shut = shut[~self.setting.streets.is_bridge[shut]][:1]
        if generator.random() < 0.5:
            # Mending takes the nearest pair, so it would never find this one.
            others = np.argsort(apart[a[row], : self.problem.count], kind="stable")
            goal = generator.permutation(others[others != a[row]][:_NEIGHBOURS])[:1]
            route = self.setting.streets.shortest(a[[row]], goal, shut)
            kept += [route] if route else []
        network = self._mended(Failures(self.setting, kept), shut)
        return network if network.excess.any() else self._tightened(network, a[row])

    def _detours(self, network: Failures) -> np.ndarray:
        km = np.array([route.km for route in network.routes])
        return np.maximum(km - self.spans.km[tuple(network.ends[: len(km)].T)], 0)

    def _tightened(self, network: Failures, node: int) -> Failures:
        """The detours nearest to a node may no longer be needed."""
        rows = np.flatnonzero(self._detours(network) > 1e-6)
        away = self.spans.km[node, network.ends[rows]].min(axis=1)
        for row in rows[np.argsort(away, kind="stable")[:_NEIGHBOURS]].tolist():
            shorter = self._rerouted(network, row, _NO_STREETS, network.routes[row].km - 1e-6)
            network = shorter or network
        return network


def km_of(network: Failures) -> float:
    return sum(route.km for route in network.routes)


def _price_from(network: Failures) -> Callable[[Failures], float]:
    """The line that another network adds, for each needless cut that it does away with."""
    km, excess = km_of(network), network.excess.sum()
    return lambda other: (km_of(other) - km) / max(excess - other.excess.sum(), 1)
