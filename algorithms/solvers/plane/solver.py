"""The schedule of a p-median search: a start, a descent, rounds of patches, and a last descent."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.region import Region, pull_all_inside
from ...inputs import Effort, Method, Search
from ...population.demand import Demand
from ...population.quadrature import Clusters, Quadrature
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...service.colocated import places_of
from .annealing import anneal_patch
from .candidates import Candidates
from .descent import Layout, cost_of, descend, settle
from .free_search import search_patch
from .melting import can_melt, melt
from .patches import MIN_JOBS, Outcome, Patch, PatchSearch, improve_patches
from .swap_search import swap_patch


@dataclass(frozen=True)
class Schedule:
    """Quadrature points for each facility, and how often each facility is searched.

    Small problems are searched more often, until about `least_work` points have been, but with
    candidates `most_swap_sweeps` times at most. On smooth demand, `melting_steps` take the place of
    some sweeps.
    """

    search_points: int
    final_points: int
    sweeps: float
    least_work: float
    final_steps: int
    melting_steps: int = 0
    most_swap_sweeps: float = np.inf


PLANS = {
    Effort.QUICK: Schedule(16, 32, 0.5, 4e4, 20, most_swap_sweeps=5),
    Effort.STANDARD: Schedule(32, 96, 3.5, 5e5, 24, 150),
    Effort.THOROUGH: Schedule(64, 192, 24, 6e6, 80, 1200),
}
# A few facilities get more points each, since these totals cost next to nothing.
LEAST_SEARCH_POINTS, LEAST_FINAL_POINTS = 4_000, 40_000
# The last steps use every input point, up to this many.
MOST_EXACT_POINTS = 1_000_000
# Sites in a patch. Varying it lets both small and large rearrangements happen.
PATCH_SITES = (10, 28)
FREE_TRIALS, SWAP_TRIALS = 4, 16
# The least blur as a share of the mean trip: too small to change which layout is best.
FLOOR = 1e-3
# A sweep of the patches takes as long as this many steps of melting.
STEPS_PER_SWEEP = 140
# Up to this many points, the best layout comes early. The search ends after this many times its
# plan's sweeps, plus this many times those to its last gain of this share of the cost.
TINY, PATIENCE, LATENESS, LEAST_GAIN = 400, 6, 2, 1e-5
# Where sites have few points each, the start is poor, and candidates need this many light sweeps.
LIGHT_SWEEPS = 3
# Annealing cools between these shares of one facility's cost, with this many more, cheaper, sweeps.
HOT, COLD, ANNEALING_SWEEPS = 0.05, 2e-4, 20


@dataclass(frozen=True)
class PlanarProblem:
    """`count` new sites, on `candidates` if there are any and else anywhere in `region`."""

    demand: Demand
    count: int
    existing: np.ndarray
    region: Region
    candidates: Candidates | None = None

    def allowed(self, new: np.ndarray) -> np.ndarray:
        """All the sites, with the new ones moved to the nearest places where they may stand."""
        if self.candidates:
            new = self.candidates.xy[self.candidates.choose(new)]
        else:
            new = pull_all_inside(self.region, np.ascontiguousarray(new))
        return np.concatenate([self.existing, new])


def solve(problem: PlanarProblem, search: Search, pool: Pool, monitor: Monitor) -> np.ndarray:
    """All the sites, the existing ones first."""
    if problem.count == 0:
        return problem.existing
    if len(first := places_of(problem.existing).first) < len(problem.existing):
        # Co-located sites would fill the patches and hide each point's true second choice.
        apart = solve(replace(problem, existing=problem.existing[first]), search, pool, monitor)
        return np.concatenate([problem.existing, apart[len(first) :]])
    plan, fixed = PLANS[search.effort], len(problem.existing)
    total = problem.count + fixed
    final_size = max(plan.final_points * total, LEAST_FINAL_POINTS)
    if problem.demand.is_points:
        final_size = max(final_size, min(len(problem.demand.xy), MOST_EXACT_POINTS // 2))
    clusters = Clusters(problem.demand, final_size)
    layout = Layout(_start(problem, clusters.split_to(total)), fixed, problem.region)
    monitor.step(0.03)
    points = clusters.about(max(plan.search_points * total, LEAST_SEARCH_POINTS))
    rounds = _Rounds(problem, search, pool, points, layout.xy)
    if search.method == Method.PLAIN_ANNEALING:
        layout = rounds.anneal(points, layout, (HOT, 10 * COLD), 1.0, monitor.span(0.05, 0.8))
        final = clusters.about(final_size)
        layout = rounds.anneal(
            final, layout, (10 * COLD, COLD / 100), 0.05, monitor.span(0.8, 0.95)
        )
        return _finished(problem, final, layout, plan, pool, monitor)
    if not problem.candidates:
        layout = descend(points, layout, 20, rounds.floor, pool, monitor.span(0.05, 0.1))
    sweeps = rounds.sweeps
    if (
        plan.melting_steps
        and not problem.candidates
        and can_melt(points, layout, rounds.floor, pool)
    ):
        layout = melt(
            points,
            layout,
            plan.melting_steps,
            rounds.floor,
            rounds.generator,
            pool,
            monitor.span(0.1, 0.5),
        )
        layout = descend(points, layout, 10, rounds.floor, pool, monitor.span(0.5, 0.5))
        sweeps -= plan.melting_steps / STEPS_PER_SWEEP
    layout = rounds.improve(points, layout, sweeps, monitor.span(0.1, 0.85))
    final = clusters.about(final_size)
    if problem.candidates:
        return (
            layout.xy if final is points else rounds.polish(final, layout, monitor.span(0.85, 1)).xy
        )
    layout = descend(final, layout, plan.final_steps, rounds.floor, pool, monitor.span(0.85, 0.95))
    return _finished(problem, final, layout, plan, pool, monitor)


def _finished(
    problem: PlanarProblem,
    points: Quadrature,
    layout: Layout,
    plan: Schedule,
    pool: Pool,
    monitor: Monitor,
) -> np.ndarray:
    """Random and blurred steps come near a point of demand, but never land on it."""
    if problem.candidates or not problem.demand.is_points:
        return layout.xy
    steps = int(np.clip(1e5 * plan.final_steps / len(points.xy), 3, 300))
    return settle(points, layout, steps, pool, monitor.span(0.95, 1)).xy


def _start(problem: PlanarProblem, clusters: Quadrature) -> np.ndarray:
    """The centres of the clusters that the existing facilities serve worst."""
    need = clusters.people
    if len(problem.existing):
        need = need * cKDTree(problem.existing).query(clusters.xy)[0]
    chosen = np.resize(np.argsort(-need, kind="stable"), problem.count)
    return problem.allowed(clusters.xy[chosen])


class _Rounds:
    def __init__(
        self, problem: PlanarProblem, search: Search, pool: Pool, points: Quadrature, xy: np.ndarray
    ) -> None:
        self.problem, self.pool, self.generator = problem, pool, search.generator()
        plan = PLANS[search.effort]
        self.cost = cost_of(points, xy, pool)
        self.floor = max(FLOOR * self.cost / problem.demand.total, 1e-7)
        # A patch has overheads worth about a dozen points a site; a few sites have few layouts.
        affordable = plan.least_work / max(len(points.xy), 12 * len(xy))
        affordable = min(affordable, plan.most_swap_sweeps if problem.candidates else np.inf)
        self.sweeps = max(plan.sweeps, min(affordable, plan.sweeps * (4 + problem.count)))
        self.patience, self.swap_trials = PATIENCE * plan.sweeps, SWAP_TRIALS
        is_sparse = 2 * len(points.xy) < plan.search_points * len(xy)
        if problem.candidates and is_sparse and self.sweeps < LIGHT_SWEEPS:
            self.swap_trials = round(SWAP_TRIALS * self.sweeps / LIGHT_SWEEPS)
            self.sweeps = LIGHT_SWEEPS

    def improve(
        self,
        points: Quadrature,
        layout: Layout,
        sweeps: float,
        monitor: Monitor,
        may_kick: bool = True,
    ) -> Layout:
        offers = self._offers(points)

        def improver(xy: np.ndarray, _: float) -> PatchSearch:
            if self.problem.candidates:
                arrays, trials = offers(xy), self.swap_trials * may_kick
                return lambda patch, seed: swap_patch(patch, *arrays, trials, seed)
            return lambda patch, seed: search_patch(
                patch, layout.region, self.floor, FREE_TRIALS, seed
            )

        patience = self.patience if len(points.xy) <= TINY else np.inf
        return self._run(points, layout, sweeps, improver, MIN_JOBS, monitor, patience)

    def polish(self, points: Quadrature, layout: Layout, monitor: Monitor) -> Layout:
        """Swaps alone, on the finest points."""
        sweeps = float(np.clip(2e6 / len(points.xy), 2, 12))
        return self.improve(points, layout, sweeps, monitor, may_kick=False)

    def anneal(
        self,
        points: Quadrature,
        layout: Layout,
        heat: tuple[float, float],
        share: float,
        monitor: Monitor,
    ) -> Layout:
        offers = self._offers(points)

        def improver(xy: np.ndarray, done: float) -> PatchSearch:
            temperature = heat[0] * (heat[1] / heat[0]) ** done * self.cost / len(xy)
            return partial(_anneal, layout.region, offers(xy), temperature)

        return self._run(
            points, layout, share * ANNEALING_SWEEPS * self.sweeps, improver, 1, monitor
        )

    def _offers(
        self, points: Quadrature
    ) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Given the sites: the candidates, those near each site and those near each point."""
        candidates = self.problem.candidates
        if candidates is None:
            nothing = np.empty((0, 0), np.int64)
            return lambda _: (np.empty((0, 2)), nothing, nothing)
        near_point = candidates.near(points.xy)
        return lambda xy: (candidates.xy, candidates.near(xy), near_point)

    def _run(
        self,
        points: Quadrature,
        layout: Layout,
        sweeps: float,
        improver: Callable[[np.ndarray, float], PatchSearch],
        min_jobs: int,
        monitor: Monitor,
        patience: float = np.inf,
    ) -> Layout:
        """It ends early after `patience` sweeps without a gain, or longer if gains came late."""
        xy, done, last_gain, gained = layout.xy, 0.0, 0.0, 0.0
        while done < min(sweeps, patience + LATENESS * last_gain):
            size = int(self.generator.integers(*PATCH_SITES))
            improve = partial(_unless_cancelled, improver(xy, done / sweeps), monitor)
            xy, searched, gain = improve_patches(
                points, xy, layout.fixed, size, improve, self.generator, self.pool, min_jobs
            )
            if self.problem.candidates:
                xy = self.problem.candidates.snap(xy, layout.fixed)
            done, gained = done + searched, gained + gain
            if gained > LEAST_GAIN * self.cost:
                last_gain, gained = done, 0.0
            monitor.step(done / sweeps)
        return layout.moved(xy)


def _anneal(
    region: Region,
    offers: tuple[np.ndarray, np.ndarray, np.ndarray],
    temperature: float,
    patch: Patch,
    seed: int,
) -> Outcome:
    return anneal_patch(patch, region, offers, temperature, seed)


def _unless_cancelled(improve: PatchSearch, monitor: Monitor, patch: Patch, seed: int) -> Outcome:
    monitor.check()
    return improve(patch, seed)
