"""Two ways to descend under a capacity: assign people within it, move the sites, and repeat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...population.quadrature import Quadrature
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...service.sharing import clouds_of, share
from ...service.transport import Assignment, assign
from .descent import Layout, medians, stepped
from .solver import PlanarProblem

# While sites still move, loads may be out by a share between these. Its square is about the
# error in the cost, which is kept well below the last step's gain.
LEAST_TOLERANCE, MOST_TOLERANCE = 0.004, 0.03
# A smooth descent ends when this many steps together gain less than this share of the cost.
PATIENCE, LEAST_GAIN = 4, 2e-5


@dataclass(frozen=True)
class PricedLayout:
    xy: np.ndarray
    assignment: Assignment
    cost: float


class Exact:
    """Each assignment is the shortest. It suits points that are few or heavy."""

    def __init__(
        self, problem: PlanarProblem, points: Quadrature, capacity: np.ndarray, monitor: Monitor
    ) -> None:
        self.problem, self.points, self.capacity, self.monitor = problem, points, capacity, monitor

    def assigned(self, xy: np.ndarray, prices: np.ndarray, pool: Pool) -> PricedLayout:
        found = assign(self.points, xy, prices, self.capacity, self.monitor)
        return PricedLayout(xy, found, found.cost)

    def descended(
        self, xy: np.ndarray, prices: np.ndarray, steps: int, pool: Pool, goal: float = np.inf
    ) -> PricedLayout:
        """It is given up once the cost is unlikely to get below `goal`."""
        best = self.assigned(xy, prices, pool)
        for _ in range(steps):
            xy = _moved(self.problem, self.points, best)
            trial = self.assigned(xy, best.assignment.prices, pool)
            if not trial.cost < best.cost * (1 - 1e-6):
                break
            best, gain = trial, best.cost - trial.cost
            if best.cost - goal > steps * gain:
                break
        return best


class Smooth(Exact):
    """Points are shared like clouds, which is many times quicker and lets sites keep momentum."""

    def __init__(
        self, problem: PlanarProblem, points: Quadrature, capacity: np.ndarray, monitor: Monitor
    ) -> None:
        super().__init__(problem, points, capacity, monitor)
        self._clouds = clouds_of(points)

    def assigned(
        self, xy: np.ndarray, prices: np.ndarray, pool: Pool, tolerance: float = LEAST_TOLERANCE
    ) -> PricedLayout:
        found = share(self._clouds, xy, prices, self.capacity, tolerance, pool, self.monitor)
        if found.is_balanced:
            return PricedLayout(xy, found.assignment, found.cost)
        # Its cost without blur would look better than any other trial's.
        exact = super().assigned(xy, found.assignment.prices, pool).assignment
        blurred = np.hypot(exact.distance, self._clouds.blur[exact.point])
        rows = Assignment(exact.point, exact.facility, exact.people, blurred, exact.prices)
        return PricedLayout(xy, rows, rows.cost)

    def descended(
        self, xy: np.ndarray, prices: np.ndarray, steps: int, pool: Pool, goal: float = np.inf
    ) -> PricedLayout:
        if self.problem.candidates:
            return super().descended(xy, prices, steps, pool, goal)
        layout = Layout(xy, len(self.problem.existing), self.problem.region)
        best = trial = self.assigned(xy, prices, pool)
        velocity, lowest = np.zeros_like(xy), [best.cost]
        tolerance = LEAST_TOLERANCE
        for step in range(steps):
            rows = trial.assignment
            pull = rows.people / rows.distance
            moments = [pull, *(pull * column[rows.point] for column in self.points.xy.T)]
            sums = np.column_stack([np.bincount(rows.facility, each, len(xy)) for each in moments])
            layout = stepped(layout, sums, velocity)
            trial = self.assigned(layout.xy, rows.prices, pool, tolerance)
            best = trial if trial.cost < best.cost else best
            tolerance = np.sqrt(1 - best.cost / lowest[-1]) / 2
            tolerance = min(max(tolerance, LEAST_TOLERANCE), MOST_TOLERANCE)
            lowest.append(best.cost)
            if len(lowest) > PATIENCE and best.cost > lowest[-1 - PATIENCE] * (1 - LEAST_GAIN):
                break
            if step > 1 and best.cost - goal > (steps - step) * (lowest[-3] - best.cost) / 2:
                break
        return best


def _moved(problem: PlanarProblem, points: Quadrature, trial: PricedLayout) -> np.ndarray:
    """Each new site at the best allowed place for the people it has."""
    found, fixed = trial.assignment, len(problem.existing)
    homes = points.xy[found.point]
    xy = medians(homes, found.people, found.facility, Layout(trial.xy, fixed, problem.region), 4)
    if not problem.candidates:
        return xy
    candidates = problem.candidates
    held = candidates.choose(trial.xy[fixed:])
    options = candidates.near(trial.xy)
    options[fixed:, 0] = held
    options = np.hstack([options, candidates.near(xy)])
    costs = np.column_stack(
        [
            np.bincount(
                found.facility,
                found.people * np.hypot(*(homes - candidates.xy[column][found.facility]).T),
                len(xy),
            )
            for column in options.T
        ]
    )[fixed:]
    costs[:, 1:][np.isin(options[fixed:, 1:], held)] = np.inf
    return problem.allowed(
        candidates.xy[options[fixed:][np.arange(len(costs)), costs.argmin(axis=1)]]
    )
