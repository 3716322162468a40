"""Sites worth trying, where there are too many to try them all: spread wide, or near a layout."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...inputs import Objective
from ...population.demand import Demand
from ...population.quadrature import Clusters
from ...travel.straight import Straight
from .centres import centres_of, rim_points
from .question import NEW, Question, Sites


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


class Proposer:
    def __init__(self, question: Question, generator: np.random.Generator) -> None:
        self.question, self.generator = question, generator
        self._listed = cKDTree(question.listed.xy) if len(question.listed) else None
        self._is_for_mean = question.aim.objective in (Objective.MEAN, Objective.USE)
        # The worst trip is set by where people are, not by how many.
        is_even = question.aim.objective == Objective.WORST and question.aim.share == 1
        self.weight = np.ones(len(question.weight)) if is_even else question.weight

    def spread(self, count: int, radius: float | None = None) -> Sites:
        """About `count` sites among the people. `radius` is the one to cover them within."""
        question, xy = self.question, self.question.people.xy
        is_few = len(question.listed) <= count
        homes = xy[representatives(xy, self.weight, count)[0]]
        if question.land is None:
            return question.listed if is_few else self._at(homes, homes[:0])
        between = homes if len(homes) == len(xy) or not question.land.on_roads else homes[:0]
        if (spare := min(count - len(homes), 40 * len(homes))) > 0:
            pairs = self.generator.integers(len(homes), size=(spare, 2))
            near = cKDTree(homes).query(homes, min(8, len(homes)))[1].reshape(len(homes), -1)
            pairs[:, 1] = near[pairs[:, 0], pairs[:, 1] % near.shape[1]]
            mixed = (
                homes[pairs[:, 0]]
                + self.generator.random((spare, 1)) * np.diff(homes[pairs], axis=1)[:, 0]
            )
            if radius and isinstance(question.way, Straight):
                between = np.concatenate(
                    [between, rim_points(question.way, homes, radius, spare, self.generator)]
                )
            homes = np.concatenate([homes, mixed[: spare // (1 if not radius else 4)]])
        found = self._at(homes, between)
        return self._distinct(question.listed.joined(found)) if is_few else found

    def around(
        self, plan: Sites, owner: np.ndarray, cost: np.ndarray, each: int, scale: float
    ) -> Sites:
        """`each` sites for every new one of the plan, at up to `scale` times its people's distance.

        `owner` and `cost` are each person's nearest site, or -1, and their trip.
        """
        question, xy, generator = self.question, self.question.people.xy, self.generator
        new, served = np.flatnonzero(plan.kind == NEW), owner >= 0
        away = np.hypot(*(xy[served] - plan.xy[owner[served]]).T)
        people = np.bincount(owner[served], self.weight[served], len(plan)) + 1e-300
        reach = np.bincount(owner[served], self.weight[served] * away, len(plan)) / people
        site = np.repeat(new, each)
        angle = 2 * np.pi * generator.random(len(site))
        step = scale * reach[site] * generator.random(len(site))
        probes = plan.xy[site] + step[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        # Some go to whoever is served worst, in case a facility should move right across the map.
        need = self.weight * np.minimum(cost, 10 * cost[served].max(initial=1e-9)) ** 2 + 1e-300
        needy = xy[generator.choice(len(xy), 1 + len(site) // 12, p=need / need.sum())]
        homes = (
            xy[cKDTree(xy, balanced_tree=False).query(probes[::4])[1]]
            if len(xy) < 50_000
            else xy[:0]
        )
        exact = [needy, homes] if self._is_for_mean else [needy, probes[1::2]]
        if question.land and isinstance(question.way, Straight):
            exact.append(centres_of(question, plan, owner)[new])
            if not self._is_for_mean and len(xy) < 3000:
                radius = question.aim.limit or 0.0
                if question.aim.objective == Objective.WORST:
                    radius = question.aim.worst(cost, question.weight, question.weight.sum())
                    radius *= 1 - scale**2 / 20
                exact.append(rim_points(question.way, xy, radius, len(site), generator))
        return self._at(probes if self._is_for_mean else probes[::2], np.concatenate(exact))

    def _at(self, rough: np.ndarray, exact: np.ndarray) -> Sites:
        """Allowed sites near these points. On roads, the `rough` ones go to junctions."""
        question, land = self.question, self.question.land
        found = question.listed
        if self._listed is not None:
            found = found.select(np.unique(self._listed.query(np.concatenate([rough, exact]))[1]))
        if land is None:
            return found
        xy = np.concatenate([land.near(question.way, rough, True), land.near(question.way, exact)])
        xy = xy[np.isfinite(xy).all(axis=1)]
        return self._distinct(found.joined(question.free_sites(xy)))

    def _distinct(self, sites: Sites) -> Sites:
        key = np.column_stack([sites.index, sites.xy])
        return sites.select(np.unique(key, axis=0, return_index=True)[1])
