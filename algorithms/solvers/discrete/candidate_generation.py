"""Sites worth trying, where there are too many to try them all: spread wide, or near a layout."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ...population.demand import Demand
from ...population.quadrature import Clusters
from ...travel.model import Hubs, TravelModel
from ...words import tr
from ..instance import FIXED, NEW, Instance, Sites
from .centres import centres_of, rim_points

# With fewer people than this, the very best places are at their homes or on their circles.
FEW_PEOPLE = 3000


def representatives(
    xy: np.ndarray, weight: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """About `count` of the points, as dense as facilities would be, and each one's nearest."""
    if len(xy) <= count:
        return np.arange(len(xy), dtype=np.int64), np.arange(len(xy), dtype=np.int64)
    centres = Clusters(Demand.at_points(xy, weight), count).split_to(count).xy
    home = cKDTree(centres).query(xy)[1]
    order = np.lexsort((((xy - centres[home]) ** 2).sum(axis=1), home))
    _, first, cluster = np.unique(home[order], return_index=True, return_inverse=True)
    home[order] = cluster
    return order[first].astype(np.int64), home.astype(np.int64)


class CandidateGenerator:
    def __init__(self, instance: Instance, generator: np.random.Generator) -> None:
        self.instance, self.generator = instance, generator
        self._listed = cKDTree(instance.candidates.xy) if len(instance.candidates) else None
        self._is_concave = instance.objective.is_concave
        is_even = not instance.objective.weighs_people
        self.weight = np.ones(len(instance.weight)) if is_even else instance.weight

    def homes(self, count: int) -> Sites:
        """At least `count` sites if there are as many, at no cost in searching."""
        instance, xy = self.instance, self.instance.people.xy
        if instance.feasible is None or not count:
            return instance.candidates
        homes = xy[representatives(xy, self.weight, 2 * count)[0]]
        return self._at(homes[:0], homes)

    def nearest(self, xy: np.ndarray) -> Sites:
        """The allowed sites nearest to these points, without repeats."""
        if self.instance.feasible is None:
            return self._at(xy[:0], xy)
        xy = self.instance.feasible.near(self.instance.model, xy)
        return self.instance.free_sites(xy[np.isfinite(xy).all(axis=1)])

    def spread(self, plan: Sites, count: int) -> Sites:
        """About `count` sites among the people."""
        instance, xy, model = self.instance, self.instance.people.xy, self.instance.model
        if instance.feasible is None and len(instance.candidates) <= count:
            return instance.candidates
        weight, is_fixed = self.weight, plan.kind == FIXED
        if is_fixed.any() and not instance.has_capacity:  # few are needed beside those
            floor = model.nearest(instance.people, plan.locations.select(is_fixed)).cost[:, 0]
            usual = np.median(floor[floor < np.inf]) if (floor < np.inf).any() else 1.0
            weight = weight * np.clip(floor / (usual or 1.0), 0.02, 1)
        rough = exact = xy[representatives(xy, weight, count)[0]]
        hubs = model.hubs(instance.people, weight, plan.locations)
        if len(rough) < len(xy):
            if not model.is_continuous and len(hubs.xy):
                rough = hubs.xy[_largest_in_each(cKDTree(rough).query(hubs.xy)[1], hubs.joining, 1)]
            exact = exact[:0]
        elif spare := min(count - len(xy), 40 * len(xy)):
            gap = cKDTree(xy).query(xy, min(4, len(xy)))[0].reshape(len(xy), -1)[:, -1:]
            near = self.generator.integers(len(xy), size=spare)
            if instance.objective.loss.is_all_or_nothing and model.is_continuous:
                radius = instance.objective.loss.limit
                exact = np.concatenate(
                    [exact, rim_points(model, xy, radius, spare, self.generator)]
                )
                near = near[: spare // 4]
            scattered = xy[near] + gap[near] * self.generator.normal(0, 0.5, (len(near), 2))
            rough = np.concatenate([rough, scattered, hubs.xy])
        found = self._at(rough, exact)
        return (
            self._distinct(instance.candidates.joined(found))
            if len(instance.candidates) <= count
            else found
        )

    def around(
        self,
        plan: Sites,
        rows: np.ndarray,
        weight: np.ndarray,
        each: int,
        scale: float,
        guide: TravelModel | None = None,
    ) -> Sites:
        """`each` sites for every new one of the plan, within about `scale` times its trips.

        They suit these `rows` of the people, who stand for `weight`. Who goes where is taken
        from the `guide`, if there is one.
        """
        instance = replace(self.instance, people=self.instance.people.select(rows), weight=weight)
        xy, generator = instance.people.xy, self.generator
        weight = weight if self.weight is self.instance.weight else self.weight[rows]
        found = (guide or instance.model).nearest(instance.people, plan.locations)
        owner, cost = found.site[:, 0], found.cost[:, 0]
        new, served = np.flatnonzero(plan.kind == NEW), owner >= 0
        away = np.hypot(*(xy[served] - plan.xy[owner[served]]).T)
        people = np.bincount(owner[served], weight[served], len(plan)) + 1e-300
        reach = scale * np.bincount(owner[served], weight[served] * away, len(plan)) / people
        at_hubs = each // 4 if instance.model.is_continuous else 2 * each // 3
        site = np.repeat(new, each - at_hubs)
        angle, step = (
            2 * np.pi * generator.random(len(site)),
            reach[site] * generator.random(len(site)),
        )
        probes = plan.xy[site] + step[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        # Some go to those served worst or not at all, in case a site should move across the map.
        need = weight * np.minimum(cost, 10 * cost[served].max(initial=1e-9)) ** 2 + 1e-300
        exact = [xy[generator.choice(len(xy), 1 + len(new) * each // 12, p=need / need.sum())]]
        exact.append(xy[generator.permutation(np.flatnonzero(~served))[: max(len(site), 50)]])
        hubs = instance.model.hubs(instance.people, instance.weight, plan.locations)
        hubs = Hubs(*(column[np.isin(hubs.site, new)] for column in hubs))
        apart = np.hypot(*(hubs.xy - plan.xy[hubs.site]).T) / (reach[hubs.site] + 1e-9)
        merit = hubs.joining / (1 + apart**2) ** 2 * generator.lognormal(0, 0.7, len(apart))
        exact.append(hubs.xy[_largest_in_each(hubs.site, merit, at_hubs)])
        if len(self.weight) < FEW_PEOPLE:
            exact.append(xy[cKDTree(xy).query(probes[::4])[1]])
        if instance.feasible and instance.model.is_continuous:
            exact.append(centres_of(instance, plan, owner)[new])
            has_rim = instance.objective.loss.is_all_or_nothing or not instance.objective.is_sum
            if has_rim and len(self.weight) < FEW_PEOPLE:
                radius = instance.objective.radius(cost, instance.weight, instance.weight.sum())
                if not instance.objective.is_sum:  # the radius is what has to shrink
                    radius *= 1 - scale**2 / 20
                exact.append(rim_points(instance.model, xy, radius, len(site), generator))
        if self._is_concave:
            return self._at(probes, np.concatenate(exact))
        return self._at(probes[:0], np.concatenate([probes, *exact]))

    def _at(self, rough: np.ndarray, exact: np.ndarray) -> Sites:
        """Allowed sites near these points. On roads, the `rough` ones go to junctions."""
        instance, feasible = self.instance, self.instance.feasible
        found = instance.candidates
        if self._listed is not None:
            found = found.select(np.unique(self._listed.query(np.concatenate([rough, exact]))[1]))
        if feasible is None:
            return found
        xy = np.concatenate(
            [feasible.near(instance.model, rough, True), feasible.near(instance.model, exact)]
        )
        xy = xy[np.isfinite(xy).all(axis=1)]
        return self._distinct(found.joined(instance.free_sites(xy)))

    def _distinct(self, sites: Sites) -> Sites:
        key = np.column_stack([sites.index, sites.xy])
        return sites.select(np.unique(key, axis=0, return_index=True)[1])


def _largest_in_each(group: np.ndarray, merit: np.ndarray, count: int) -> np.ndarray:
    order = np.lexsort((-merit, group))
    return order[np.arange(len(order)) - np.searchsorted(group[order], group[order]) < count]


def no_place_error() -> InputError:
    return InputError(tr("There is no place for a new facility: no road lies in the study area."))
