"""How Many Facilities: mean distance against count, and the least count that meets a target."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import limits
from ..errors import InputError
from ..inputs import Points, Search, Shapes, Study
from ..population.scene import build_scene
from ..results import CountCurve, Trips
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..service.measure import Gauge
from ..service.nearest import priced
from .locate import most_sites, pose
from .plane.solver import solve

# Counts on the curve, evenly spaced in their logarithm. The law fills in between them.
CURVE_COUNTS = 7


def facility_count(
    study: Study,
    max_count: int,
    *,
    target_mean_km: float | None = None,
    existing: Points | None = None,
    candidates: Points | Shapes | None = None,
    search: Search = Search(),
    progress: Progress = None,
) -> CountCurve:
    """Each count is solved as `optimal_facilities` would with the same `search`."""
    if max_count < 1:
        raise InputError("MAX_COUNT must be at least 1.")
    limits.check_facilities(max_count, "MAX_COUNT")
    if target_mean_km is not None and not target_mean_km > 0:
        raise InputError("TARGET_MEAN_KM must be above zero; leave it blank for the curve alone.")
    monitor = Monitor(progress)
    problem = pose(build_scene(study, monitor.span(0, 0.05)), max_count, existing, candidates)
    if max_count > (most := most_sites(problem)):
        monitor.warn(f"There are only {most:,} places for a facility, so the curve ends there.")
        max_count = most
    fixed, gauge = len(problem.existing), Gauge(problem.demand)
    counts = np.unique(np.geomspace(1, max_count, CURVE_COUNTS).round().astype(int)).tolist()
    if max_count <= CURVE_COUNTS + 3:
        counts = list(range(1, max_count + 1))
    solved: dict[int, Trips] = {}
    with Pool(search.threads) as pool:

        def run(count: int) -> None:
            done = [
                0.05 + 0.95 * k / (k + 3) * (1 + 3 / 20) for k in (len(solved), len(solved) + 1)
            ]
            xy = solve(replace(problem, count=count), search, pool, monitor.span(*done))
            solved[count] = gauge.measure(priced(xy), pool, monitor).trips
            monitor.info(f"{count:,} new facilities: mean distance {solved[count].mean_km:.4g} km.")

        for count in [0] * (fixed > 0) + counts:
            run(count)
        needed = None
        while target_mean_km is not None:
            needed = min(
                (c for c, trips in solved.items() if trips.mean_km <= target_mean_km), default=None
            )
            if needed is None:
                reached = solved[max_count].mean_km
                guess = (max_count + fixed) * (reached / target_mean_km) ** 2 - fixed
                monitor.warn(
                    f"The target of {target_mean_km:g} km is not reached: {max_count:,} "
                    "facilities give "
                    f"{reached:.4g} km. With free sites it takes about {guess:,.0f}; raise "
                    "MAX_COUNT."
                )
                break
            too_few = max((count for count in solved if count < needed), default=needed - 1)
            if too_few == needed - 1:
                break
            run(_next_count(too_few, needed, solved, fixed, target_mean_km))
    monitor.step(1)
    rows = sorted(solved)
    means, p90s = np.array([(solved[count].mean_km, solved[count].p90_km) for count in rows]).T
    return CountCurve(np.array(rows), means, p90s, needed, problem.demand.total)


def _next_count(low: int, high: int, solved: dict[int, Trips], fixed: int, target_km: float) -> int:
    """Interpolate between two counts on the law that distance goes as 1/sqrt(count)."""
    above, below = solved[low].mean_km, solved[high].mean_km
    start, end = (low + fixed) ** -0.5, (high + fixed) ** -0.5
    guess = (start + (end - start) * (above - target_km) / (above - below)) ** -2 - fixed
    return min(max(math.ceil(guess), low + 1), high - 1)
