"""A mean trip that no layout of freely placed sites can beat, by Lagrangian relaxation.

Give each person any multiplier m, no longer than the trip to an existing facility. A site's gain is
the sum of max(m - distance, 0) over the people. Everyone's trip is at least m less what they gain
from the new sites, so total travel is at least the sum of m, less the number of new sites times the
most that one can gain anywhere. `multipliers` chooses m well, `peaks` bounds that most, and
`aggregates` makes both hold for the full input.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...inputs import Effort, Search
from ...population.quadrature import quadrature_of
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...service.colocated import places_of
from ..plane.descent import Layout, cost_of, descend, settle
from ..plane.solver import PlanarProblem
from .aggregates import Aggregates, aggregates_of, gains_of, ramp
from .multipliers import Relaxed, raised, trimmed
from .peaks import peaks_of, squares_over


@dataclass(frozen=True)
class Stage:
    """Aggregates for each facility and at least in all, and rounds of looking for sites to try.

    A round takes gains to within `slack` of one facility's travel. Ramps are at least `softness`
    of their multipliers wide, since exact points would give the steps no slope to follow.
    """

    aggregates: int
    least_aggregates: int
    rounds: int
    slack: float
    softness: float
    is_last: bool = False


STAGES = (
    Stage(24, 2_000, 4, 0.02, 0.12),
    Stage(72, 12_000, 3, 0.008, 0.06),
    Stage(288, 150_000, 2, 0.004, 0.03, is_last=True),
)
# Steps in a round. After about this many, new sites help more than further steps.
STEPS = 20
# A stage ends early when a round changes less than this share of its slack.
SETTLED = 0.03
# Few aggregates get more rounds: up to this many times more, until this many aggregates have had
# one.
MOST_REPEATS, LEAST_WORK = 6, 30_000
# Effort multiplies the aggregates and the rounds by this.
CARE = {Effort.QUICK: 0.6, Effort.STANDARD: 1.0, Effort.THOROUGH: 2.0}
# About 1 GB.
MOST_AGGREGATES = 3_000_000
# Existing facilities that are looked at one by one, for an aggregate on the edge of their
# catchments.
RIVALS = 8
# Covers rounding in the sums, as a share of the largest of them.
ROUNDING = 1e-11
# Aggregates rank two layouts surely only if their costs differ by this share.
CLEAR_GAIN = 5e-4


@dataclass(frozen=True)
class PlaneBound:
    """`better_xy` is a better layout that proving came upon, with the existing sites first."""

    mean_km: float
    better_xy: np.ndarray | None


def lower_bound(
    problem: PlanarProblem, xy: np.ndarray, search: Search, pool: Pool, monitor: Monitor
) -> PlaneBound:
    """`xy` is a good layout. The bound ignores any candidates, and so holds for them too."""
    care, existing = CARE[search.effort], problem.existing[places_of(problem.existing).first]
    total, people = problem.count + len(existing), problem.demand.total
    sizes = [int(care * max(stage.aggregates * total, stage.least_aggregates)) for stage in STAGES]
    levels = aggregates_of(problem.demand, [min(size, MOST_AGGREGATES) for size in sizes])
    monitor.step(0.05)
    finest = levels[-1]
    if problem.count == 0:
        nearest_km, slip_km = _existing_trips(finest, existing)
        travel = finest.people @ np.maximum(nearest_km - slip_km, 0)
        return PlaneBound(float(travel / people * (1 - ROUNDING)), None)
    relaxed, travel = _start(levels[0], existing, xy[len(problem.existing) :])
    if travel == 0:
        return PlaneBound(0.0, None)
    share = travel / total
    for k, (stage, aggregates) in enumerate(zip(STAGES, levels)):
        if k:
            relaxed = replace(relaxed, multiplier=_settle_nodes(levels[k - 1], relaxed, aggregates))
        repeats = np.clip(LEAST_WORK / (stage.rounds * len(aggregates.xy)), 1, MOST_REPEATS)
        stage = replace(stage, rounds=round(care * repeats * stage.rounds))
        part = monitor.span(*(0.05 + 0.7 * (end / len(STAGES)) ** 2 for end in (k, k + 1)))
        relaxed = _improved(problem, aggregates, existing, relaxed, stage, share, pool, part)
    slack = share * STAGES[-1].slack / (2 * care * repeats)
    least = _proven(problem, finest, existing, relaxed, slack, pool, monitor.span(0.75, 0.9))
    better = _better(problem, finest, relaxed, xy, pool, monitor.span(0.9, 1))
    return PlaneBound(max(least / people, 0.0), better)


def _start(aggregates: Aggregates, existing: np.ndarray, new: np.ndarray) -> tuple[Relaxed, float]:
    """Multipliers halfway between the layout's first and second choices, and its total travel."""
    first, second = cKDTree(np.concatenate([existing, new])).query(aggregates.xy, 2)[0].T
    first = np.hypot(first, aggregates.blur)
    travel = float(aggregates.people @ first)
    farthest = 3 * first + 2 * travel / aggregates.people.sum()
    multiplier = (first + np.clip(second, first, farthest)) / 2
    # What a facility is worth at the margin, by the 1/sqrt(p) law.
    worth = travel / (2 * (len(existing) + len(new)))
    return Relaxed(multiplier, worth, new, np.ones(len(new))), travel


def _settle_nodes(coarse: Aggregates, relaxed: Relaxed, fine: Aggregates) -> np.ndarray:
    """Multipliers for finer aggregates, weighted by inverse squared distance."""
    away, near = cKDTree(coarse.xy).query(fine.xy, list(range(1, min(len(coarse.xy), 3) + 1)))
    weight = 1 / (away**2 + 1e-100)
    return (weight * relaxed.multiplier[near]).sum(axis=1) / weight.sum(axis=1)


def _improved(
    problem: PlanarProblem,
    aggregates: Aggregates,
    existing: np.ndarray,
    relaxed: Relaxed,
    stage: Stage,
    share: float,
    pool: Pool,
    monitor: Monitor,
) -> Relaxed:
    """`share` is one facility's part of the total travel."""
    squares = squares_over(problem.region, aggregates.xy)
    nearest_km = np.full(len(aggregates.xy), np.inf)
    if len(existing):
        nearest_km = cKDTree(existing).query(aggregates.xy)[0]
    # It keeps a ramp's width above zero, and is too short to matter.
    shortest = 0.01 * share / aggregates.people.sum()
    # Coarse aggregates stand in for the finest, which are nearer the truth than their own widths.
    own_width = aggregates.width if stage.is_last else np.sqrt(3) * aggregates.blur
    value = np.inf
    for turn in range(stage.rounds):
        monitor.step(turn / stage.rounds)
        width = np.maximum(own_width, stage.softness * (relaxed.multiplier + shortest))
        gains = gains_of(aggregates, relaxed.multiplier, width)
        peaks = peaks_of(
            gains, problem.region, squares, relaxed.worth, stage.slack * share, pool, monitor
        )
        excess = peaks.gain.max(initial=relaxed.worth) - relaxed.worth
        before, value = (
            value,
            aggregates.people @ relaxed.multiplier / problem.count - relaxed.worth,
        )
        if excess + abs(value - before) < SETTLED * stage.slack * share:
            break
        relaxed = relaxed.with_sites(peaks.xy[peaks.gain > relaxed.worth])
        relaxed = raised(
            aggregates, width, nearest_km, problem.count, relaxed, STEPS, pool, monitor
        )
    return relaxed


def _proven(
    problem: PlanarProblem,
    aggregates: Aggregates,
    existing: np.ndarray,
    relaxed: Relaxed,
    slack: float,
    pool: Pool,
    monitor: Monitor,
) -> float:
    """The least total travel. One high peak counts for every site, so the peaks are trimmed."""
    squares, multiplier, least = (
        squares_over(problem.region, aggregates.xy),
        relaxed.multiplier,
        0.0,
    )
    trips = _existing_trips(aggregates, existing) if len(existing) else None
    passes = int(np.clip(LEAST_WORK / len(aggregates.xy), 3, MOST_REPEATS))
    goal = relaxed.worth + slack
    for turn in range(passes):
        monitor.step(turn / passes)
        gains = gains_of(aggregates, multiplier, aggregates.width)
        peaks = peaks_of(gains, problem.region, squares, goal, slack / 2, pool, monitor)
        paid = multiplier
        if trips:
            nearest_km, slip_km = trips
            paid = multiplier - ramp(multiplier - nearest_km, aggregates.width) - slip_km
            paid = np.maximum(paid, np.minimum(multiplier, nearest_km - aggregates.radius))
        total = float(aggregates.people @ paid) - ROUNDING * float(aggregates.people @ multiplier)
        least = max(least, total - problem.count * peaks.ceiling)
        if peaks.ceiling <= goal + slack / 2:
            break
        multiplier = trimmed(gains, peaks, goal)
    return least


def _existing_trips(aggregates: Aggregates, existing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each centroid to the nearest facility, and the most that others save on average."""
    tree = cKDTree(existing)
    nearest_km, second_km = tree.query(aggregates.xy, 2)[0].T
    slip_km, count = np.zeros(len(aggregates.xy)), min(RIVALS, len(existing))
    edge = np.flatnonzero(second_km < nearest_km + 2 * aggregates.width)
    for rows in np.array_split(edge, 1 + len(edge) // 100_000) if len(edge) else []:
        away, near = tree.query(aggregates.xy[rows], count)
        towards = (existing[near] - aggregates.xy[rows, None]) / (away[..., None] + 1e-300)
        slope = np.linalg.norm(towards - towards[:, :1], axis=2)
        width, radius = aggregates.width[rows], aggregates.radius[rows]
        slip_km[rows] = ramp(away[:, :1] - away, slope * width[:, None])[:, 1:].sum(axis=1)
        if count < len(existing):
            slip_km[rows] += ramp(away[:, 0] - away[:, -1] + radius, width)
    return nearest_km, np.minimum(slip_km, aggregates.radius)


def _better(
    problem: PlanarProblem,
    aggregates: Aggregates,
    relaxed: Relaxed,
    xy: np.ndarray,
    pool: Pool,
    monitor: Monitor,
) -> np.ndarray | None:
    """A descent from where the relaxed problem has most open, if it ends better than `xy`."""
    if problem.candidates:
        return None
    running = np.cumsum(relaxed.opened)
    chosen = np.searchsorted(
        running, (np.arange(problem.count) + 0.5) * running[-1] / problem.count
    )
    layout = Layout(problem.allowed(relaxed.sites[chosen]), len(problem.existing), problem.region)
    points = quadrature_of(aggregates.xy, aggregates.people, aggregates.blur)
    cost, is_exact = cost_of(points, xy, pool), not aggregates.radius.any()
    layout = descend(points, layout, 20, 1e-3 * cost / problem.demand.total, pool, monitor)
    if is_exact:
        layout = settle(points, layout, int(np.clip(1e6 / len(points.xy), 3, 100)), pool, monitor)
    is_better = cost_of(points, layout.xy, pool) < cost * (1 - (1e-9 if is_exact else CLEAR_GAIN))
    return layout.xy if is_better else None
