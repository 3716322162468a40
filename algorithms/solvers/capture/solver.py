"""The schedule of the search: all at once where that is affordable, and else from coarse to fine.

The coarse level has a sample of the people, and sites spread among them. Each finer one offers
sites nearer to those that were chosen. Samples and cut-offs only steer: no figure comes from here.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.spatial import cKDTree

from ...inputs import Effort, Search
from ...runtime.progress import Monitor
from ...words import tr
from ..discrete.candidate_generation import CandidateGenerator, no_place_error, representatives
from ..instance import FeasibleRegion, Instance, Sites
from .exchange import Exchanger
from .odds import Contest, OddsLister, evenly


class _CaptureEffort(NamedTuple):
    """Kicks read `work` odds, and stop after `patience` failures. `rounds` are the finer levels."""

    work: float
    patience: int
    rounds: int
    # Of searching a graph, at the coarse level and at each finer one.
    coarse_steps: float
    fine_steps: float


_EFFORTS = {
    Effort.QUICK: _CaptureEffort(5e7, 8, 3, 2e7, 5e6),
    Effort.STANDARD: _CaptureEffort(2e8, 30, 6, 4e7, 8e6),
    Effort.THOROUGH: _CaptureEffort(3e9, 200, 12, 3e8, 5e7),
}
# A table holds this many odds, in 100 MB. One from the user's own trips may hold the second number.
_TRIPS, _TABLED_TRIPS = 8e6, 3e7
# To have every candidate and everyone at once is worth so many times the steps of a coarse level.
_WHOLE_STEPS = 3
# The least in a sample, and how many for each new site: people and places at the coarse level, and
# people at the finer ones.
_COARSE_PEOPLE, _COARSE_PLACES, _FINE_PEOPLE = (4000, 40), (1500, 6), (15_000, 100)
# Among few homes, there are up to so many places for each, and in all.
_PLACES_PER_HOME, _MOST_PLACES = 20, 3500
# Main roads show on the routes to about this many places.
_ROUTE_ENDS = 20
# A finer level offers this many places for each site. At first they lie as far off as the nearest
# few of the coarse level do, and at last this share as far.
_OFFERS, _NEIGHBOURS, _FINEST = 8, 6, 0.04
# The most candidates near a site that its offers are drawn from.
_MOST_NEAR = 400
# The coarse plan is shown only if measuring it takes no more steps of search than this.
_SHOWN_STEPS = 4e6


class _Crowd(NamedTuple):
    """These `rows` of the people stand for this `stake`."""

    rows: np.ndarray
    stake: np.ndarray


def solve(
    instance: Instance,
    contest: Contest,
    search: Search,
    monitor: Monitor,
    start: np.ndarray,
    on_plan: Callable[[Sites], None],
) -> Sites:
    """The open sites, existing and new. `on_plan` is shown the `start`, and the coarse plan."""
    solver = _CaptureSolver(instance, contest, search)
    given = instance.candidates.select(np.arange(0))
    if len(start):
        given = CandidateGenerator(instance, search.generator()).nearest(start)
    if len(given) == instance.count:
        on_plan(instance.existing.joined(given))
    plan = solver.coarse_plan(given, monitor.span(0, 1 if solver.is_whole else 0.5))
    if not solver.is_whole:
        monitor.info(
            tr(
                "The search is steered by samples, and may cut off long trips. That adds no error "
                "to the figures, which count all the people and all their trips."
            )
        )
        if len(plan) * instance.model.size <= _SHOWN_STEPS:
            on_plan(instance.existing.joined(plan))
        plan = solver.refined(plan, monitor.span(0.5, 1))
    return instance.existing.joined(plan)


class _CaptureSolver:
    def __init__(self, instance: Instance, contest: Contest, search: Search) -> None:
        self._instance = instance
        self._contest = contest
        self._count = instance.count or 0
        self._effort = _EFFORTS[search.effort]
        self._generator = search.generator()
        model, people, listed = instance.model, len(instance.people), len(instance.candidates)
        self._steps = _WHOLE_STEPS * self._effort.coarse_steps
        fits = people * listed <= _TRIPS and min(people, listed) * model.size <= self._steps
        self.is_whole = not model.has_map or (fits and not instance.feasible)
        self._places = instance.candidates
        if not self.is_whole:
            self._steps = self._effort.coarse_steps
            self._places = self._spread()
        self._lister = OddsLister(contest, model, instance.people, self._places)

    def coarse_plan(self, given: Sites, monitor: Monitor) -> Sites:
        crowd = self._crowd(
            len(self._instance.people) if self.is_whole else self._many(_COARSE_PEOPLE)
        )
        others = given.select((given.index < 0) | ~np.isin(given.index, self._places.index))
        places = self._places.joined(others)
        share = self._affordable(crowd, places, self._steps)
        table = self._table(crowd, self._places, share, is_kept=True)
        if len(others):
            table = vstack([table, self._table(crowd, others, share)], "csr")
        is_given = np.isin(places.index, given.index[given.index >= 0])
        is_given[len(self._places) :] = True
        exchanger, effort = Exchanger(table, crowd.stake, monitor.span(0.5, 1)), self._effort
        starts = [np.flatnonzero(is_given).astype(np.int64)] * bool(len(given))
        starts.append(np.empty(0, np.int64))
        plans = [exchanger.descended(exchanger.filled(own, self._count)) for own in starts]
        plan = max(plans, key=exchanger.value)
        plan = exchanger.kicked(plan, self._generator, effort.work, effort.patience)
        if self._count * table.nnz <= effort.work:
            plan = exchanger.descended(plan, len(places))
        return places.select(plan)

    def refined(self, plan: Sites, monitor: Monitor) -> Sites:
        crowd, rounds = self._crowd(self._many(_FINE_PEOPLE)), self._effort.rounds
        if _OFFERS * len(plan) * self._instance.model.size > self._effort.fine_steps:
            rounds -= rounds // 3  # each takes all its steps, and the finest gain least
        coarse = np.unique(self._places.xy, axis=0)
        mesh = cKDTree(coarse)
        for done, scale in enumerate(np.geomspace(1, _FINEST, rounds)):
            monitor.step(done / rounds)
            radius = scale * mesh.query(plan.xy, [min(_NEIGHBOURS, len(coarse))])[0]
            places = plan.joined(self._listed_near(plan, scale))
            if self._instance.feasible:
                places = places.joined(self._free_near(plan, radius))
            share = self._affordable(crowd, places, self._effort.fine_steps)
            exchanger = Exchanger(self._table(crowd, places, share), crowd.stake, monitor)
            first = np.arange(len(plan), dtype=np.int64)
            plan = places.select(exchanger.descended(first, 2 * _OFFERS))
        return plan

    def _many(self, amounts: tuple[int, int]) -> int:
        return max(amounts[0], amounts[1] * self._count)

    def _crowd(self, count: int) -> _Crowd:
        instance = self._instance
        rows, home = representatives(instance.people.xy, instance.weight, count)
        return _Crowd(rows, np.bincount(home, self._contest.stake, len(rows)))

    def _affordable(self, crowd: _Crowd, places: Sites, steps: float) -> float:
        trips = _TRIPS if self._instance.model.has_map else _TABLED_TRIPS
        return self._lister.affordable(len(crowd.rows), len(places), trips, steps)

    def _table(
        self, crowd: _Crowd, places: Sites, share: float, is_kept: bool = False
    ) -> csr_matrix:
        lister, rows = self._lister, crowd.rows
        if len(rows) * len(places) > _TRIPS:
            return lister.table(rows, places, share)

        def listed() -> np.ndarray:
            return lister.guessed(rows, places, lister.cut_off(share))

        if not is_kept:
            return lister.weighed(listed(), rows, places)
        # The same trips serve a search at another rate, or from another plan.
        keys = self._instance.model.keys_of(places.locations)
        name = rows.tobytes(), (places.xy if keys is None else keys).tobytes(), self._contest.limit
        return lister.weighed(self._contest.columns.kept_table(name, listed), rows, places)

    def _spread(self) -> Sites:
        """The places of the coarse level. They depend on no seed, so their trips can be kept."""
        instance, count = self._instance, self._many(_COARSE_PLACES)
        places = self._spread_candidates(count)
        if instance.feasible is None:
            return places
        homes = instance.people.xy
        xy = homes[representatives(homes, instance.weight, count)[0]]
        if len(xy) < len(homes):
            free = self._free(self._at_hubs(xy), True)
        else:
            between = self._at_hubs(_between(xy, _MOST_PLACES - len(xy)))
            free = self._free(xy, False).joined(self._free(between, True))
        if not len(free) and len(places) < self._count:
            raise no_place_error()
        if 0 < len(free) < self._count:
            free = free.select(np.resize(np.arange(len(free)), self._count))
        return places.joined(free)

    def _at_hubs(self, xy: np.ndarray) -> np.ndarray:
        """Each moves to where most routes meet, of the places that it is nearest to."""
        instance, model = self._instance, self._instance.model
        if not (model.has_network and len(xy)):
            return xy
        ends = model.sites(np.ascontiguousarray(xy[evenly(len(xy), _ROUTE_ENDS)]))
        hubs = model.hubs(instance.people, instance.weight, ends)
        order = np.argsort(-hubs.joining, kind="stable")
        rows, first = np.unique(cKDTree(xy).query(hubs.xy[order])[1], return_index=True)
        moved = xy.copy()
        moved[rows] = hubs.xy[order[first]]
        return moved

    def _spread_candidates(self, count: int) -> Sites:
        """The largest of each cluster. Clusters are smaller where more people live."""
        instance, candidates = self._instance, self._instance.candidates
        if len(candidates) <= count:
            return candidates
        nearest = cKDTree(candidates.xy).query(instance.people.xy)[1]
        people = np.bincount(nearest, instance.weight, len(candidates))
        rows, home = representatives(candidates.xy, people + people.mean() / 10, count)
        is_other = ~np.isin(np.arange(len(candidates)), rows)
        order = np.lexsort((is_other, -self._contest.sizes(candidates), home))
        is_first = np.diff(home[order], prepend=-1) > 0
        # Candidates that share a place make fewer clusters than there must be sites.
        spare = order[~is_first][: max(self._count - int(is_first.sum()), 0)]
        return candidates.select(np.concatenate([order[is_first], spare]))

    def _listed_near(self, plan: Sites, scale: float) -> Sites:
        candidates = self._instance.candidates
        if not len(candidates):
            return candidates
        reach = _OFFERS + int(scale * _NEIGHBOURS * len(candidates) / len(self._places))
        reach = min(reach, _MOST_NEAR, len(candidates))
        near = cKDTree(candidates.xy).query(plan.xy, reach)[1].reshape(len(plan), -1)
        rows = np.unique(near[:, self._generator.permutation(reach)[:_OFFERS]])
        return candidates.select(rows[~np.isin(candidates.index[rows], plan.index)])

    def _free_near(self, plan: Sites, radius: np.ndarray) -> Sites:
        """A ring of places, and the nearest home, since pull peaks at the door."""
        count, homes = _OFFERS - 1, self._instance.people.xy
        turn = (np.arange(count) + self._generator.random((len(plan), 1))) / count
        step = radius * self._generator.uniform(0.3, 1, turn.shape) * np.exp(2j * np.pi * turn)
        ring = plan.xy[:, None] + np.stack([step.real, step.imag], axis=2)
        doors = homes[self._homes.query(ring[:, 0])[1]]
        # Half go to junctions, where trips from several sides are short together.
        rough, exact = ring[:, 1::2].reshape(-1, 2), ring[:, ::2].reshape(-1, 2)
        return self._free(rough, True).joined(self._free(np.concatenate([exact, doors]), False))

    @cached_property
    def _homes(self) -> cKDTree:
        return cKDTree(self._instance.people.xy)

    def _free(self, xy: np.ndarray, at_junctions: bool) -> Sites:
        instance = self._instance
        xy = cast(FeasibleRegion, instance.feasible).near(instance.model, xy, at_junctions)
        return instance.free_sites(np.unique(xy[np.isfinite(xy).all(axis=1)], axis=0))


def _between(homes: np.ndarray, most: int) -> np.ndarray:
    """Places on the lines between homes that are near each other."""
    generator = np.random.default_rng(0)
    near = cKDTree(homes).query(homes, min(_NEIGHBOURS, len(homes)))[1].reshape(len(homes), -1)
    count = int(np.clip(most, 1, _PLACES_PER_HOME * len(homes)))
    own = generator.integers(len(homes), size=count)
    other = near[own, generator.integers(near.shape[1], size=count)]
    return np.asarray(homes[own] + generator.random((count, 1)) * (homes[other] - homes[own]))
