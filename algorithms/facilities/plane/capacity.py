"""Placing facilities that have a capacity: assign within it, move to the medians, and repeat."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from ...inputs import Effort, Search
from ...population.quadrature import Clusters, Quadrature, quadrature_of
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...service.measure import Gauge, Service
from ...service.nearest import nearest_two, priced
from ...service.transport import Assignment, assign, settle
from .descent import Layout, medians
from .solver import Problem

# Facilities relocated in all, times the number of facilities.
RELOCATION_WORK = {Effort.QUICK: 100, Effort.STANDARD: 1200, Effort.THOROUGH: 12_000}
ROUNDS = {Effort.QUICK: 8, Effort.STANDARD: 24, Effort.THOROUGH: 80}
# The last rounds use this many times more points, which undoes the fit to the coarse ones.
FINER = 5
# A free layout that is overfull by more than this many capacities is too slow to balance.
MOST_OVERFLOW = 100
# Prices for areal demand are refined until no load is further than this share from its mark.
LOAD_ERROR = 1e-5


@dataclass(frozen=True)
class Balanced:
    """`sites` have prices. For point demand, `assignment` says how the points are shared."""

    sites: np.ndarray
    service: Service
    assignment: Assignment | None


@dataclass(frozen=True)
class _Trial:
    xy: np.ndarray
    assignment: Assignment


def solve_within(
    problem: Problem,
    start: np.ndarray,
    capacity: float,
    search: Search,
    pool: Pool,
    monitor: Monitor,
) -> np.ndarray:
    """The sites, from the best layout without a capacity."""
    if problem.count == 0:
        return start
    total, rounds = len(start), ROUNDS[search.effort]
    size = max(24 * total, min(128 * total, 8000), 2000)
    clusters = Clusters(problem.demand, FINER * size)
    coarse = [clusters.split_to(each * total) for each in (2, 7)]
    points = clusters.about(size)

    def begin(xy: np.ndarray) -> _Trial:
        prices = np.zeros(total)
        for few in coarse:
            prices = assign(few, xy, prices, capacity, monitor).prices
        return alternate(points, xy, prices, rounds)

    def alternate(points: Quadrature, xy: np.ndarray, prices: np.ndarray, steps: int) -> _Trial:
        best = _Trial(xy, assign(points, xy, prices, capacity, monitor))
        for _ in range(steps):
            xy = _moved(problem, points, best)
            trial = _Trial(xy, assign(points, xy, best.assignment.prices, capacity, monitor))
            if not trial.assignment.cost < best.assignment.cost * (1 - 1e-6):
                break
            best = trial
        return best

    def cheapest(trials: list[_Trial]) -> _Trial:
        return min(trials, key=lambda trial: trial.assignment.cost)

    starts = [_even_start(problem, points, start, capacity)]
    loads = np.bincount(nearest_two(points, priced(start), pool).site[:, 0], points.people)
    if np.maximum(loads / capacity - 1, 0).sum() < MOST_OVERFLOW:
        starts.append(start)
    best = cheapest(pool.map(begin, starts))
    generator = search.generator()
    batches = min(RELOCATION_WORK[search.effort] // total, 2 * rounds)
    for batch in range(batches):
        monitor.step(0.2 + 0.7 * batch / batches)
        moves = [_relocated(problem, points, best, generator) for _ in range(2)]
        best = cheapest([best, *pool.map(lambda move: alternate(points, *move, 10), moves)])
    return alternate(clusters.about(FINER * size), best.xy, best.assignment.prices, rounds).xy


def balance(
    problem: Problem, xy: np.ndarray, capacity: float, gauge: Gauge, pool: Pool, monitor: Monitor
) -> Balanced:
    """Prices and loads for fixed sites, on the full input."""
    demand, total = problem.demand, len(xy)
    if not demand.is_points:
        xy = _parted(xy, 1e-4 * np.sqrt(demand.area.sum() / total))
    finest = max(128 * total, 60_000)
    clusters, prices = Clusters(demand, finest), np.zeros(total)
    for step, size in enumerate((finest // 32, finest // 6, finest)):
        monitor.step(step / 5)
        points = clusters.about(size)
        prices = settle(points, xy, prices, capacity, monitor).prices
    if not demand.is_points:
        return _refined(points, priced(xy, prices), capacity, gauge, pool, monitor)
    exact = quadrature_of(demand.xy, demand.people, np.zeros(len(demand.xy)))
    found = settle(exact, xy, prices, capacity, monitor)
    found = replace(found, point=exact.order[found.point])
    return Balanced(
        priced(xy, found.prices),
        Service.of_trips(found.facility, found.people, found.distance, total),
        found,
    )


def _moved(problem: Problem, points: Quadrature, trial: _Trial) -> np.ndarray:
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


def _even_start(
    problem: Problem, points: Quadrature, xy: np.ndarray, capacity: float
) -> np.ndarray:
    """Sites as dense as the capacity demands, and elsewhere as in the free layout."""
    owner = nearest_two(points, priced(xy), Pool(1)).site[:, 0]
    free = points.people / np.bincount(owner, points.people)[owner]
    needed = points.people / capacity
    low, high = 0.0, 1.0
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if np.maximum(needed, middle * free).sum() < len(xy) else (low, middle)
        )
    # The points are in Hilbert order, so equal runs of them are compact.
    running = np.cumsum(np.maximum(needed, low * free))
    sites = points.xy[np.searchsorted(running, (np.arange(len(xy)) + 0.5) * running[-1] / len(xy))]
    if len(problem.existing):
        sites = sites[np.argsort(-cKDTree(problem.existing).query(sites)[0], kind="stable")]
    return problem.allowed(sites[: problem.count])


def _relocated(
    problem: Problem, points: Quadrature, trial: _Trial, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Sites and prices with one cheap facility moved to where trips or prices are high."""
    found, fixed = trial.assignment, len(problem.existing)
    xy, prices = trial.xy.copy(), found.prices.copy()
    tried = generator.integers(fixed, len(xy), 3)
    site = tried[prices[tried].argmin()]
    burden = found.people * (found.distance + prices[found.facility]) ** 2 + 1e-300
    row = generator.choice(len(burden), p=burden / burden.sum())
    xy[site], prices[site] = points.xy[found.point[row]], prices[found.facility[row]]
    return problem.allowed(xy[fixed:]), prices


def _parted(xy: np.ndarray, gap: float) -> np.ndarray:
    """Sites that coincide, set a hair apart so that a catchment edge can run between them."""
    _, first = np.unique(np.round(xy / gap), axis=0, return_index=True)
    twins = np.setdiff1d(np.arange(len(xy)), first)
    parted = xy.copy()
    parted[twins] += gap * np.column_stack([np.cos(2.4 * twins), np.sin(2.4 * twins)])
    return parted


def _refined(
    points: Quadrature,
    sites: np.ndarray,
    capacity: float,
    gauge: Gauge,
    pool: Pool,
    monitor: Monitor,
) -> Balanced:
    """Newton's method on the prices, with true loads and the quadrature's derivatives."""
    # Aim just under the capacity, if there is room to.
    mark = max(capacity * (1 - 2 * LOAD_ERROR), points.people.sum() / len(sites))

    def measured(sites: np.ndarray) -> tuple[Service, np.ndarray]:
        service = gauge.measure(sites, pool, monitor)
        over = service.people - mark
        return service, np.where(sites[:, 2] > 0, over, np.maximum(over, 0))

    service, error = measured(sites)
    stride = 1.0
    for step in range(60):
        monitor.step(0.6 + step / 150)
        if np.abs(error).max() < LOAD_ERROR * capacity or stride < 1e-3:
            break
        binding = np.flatnonzero((sites[:, 2] > 0) | (error > 0))
        trial = sites.copy()
        trial[binding, 2] += stride * spsolve(
            _coupling(points, sites, pool)[binding][:, binding].tocsc(), error[binding]
        )
        trial[:, 2] = np.maximum(trial[:, 2], 0)
        trial[:, 2] -= trial[:, 2].min()
        trial_service, trial_error = measured(trial)
        if np.linalg.norm(trial_error) < np.linalg.norm(error):
            sites, service, error, stride = trial, trial_service, trial_error, min(1.0, 2 * stride)
        else:
            stride /= 3
    return Balanced(sites, service, None)


def _coupling(points: Quadrature, sites: np.ndarray, pool: Pool) -> sparse.csr_matrix:
    """How many people change facility for each kilometre of price: a weighted graph Laplacian."""
    found = nearest_two(points, sites, pool)
    towards = points.xy[:, None] - sites[found.site, :2]
    towards /= np.linalg.norm(towards, axis=2, keepdims=True) + 1e-300
    width = 3 * points.blur * np.linalg.norm(towards[:, 0] - towards[:, 1], axis=1) + 1e-300
    gap = found.distance[:, 1] - found.distance[:, 0]
    edge = gap < width
    rate = points.people[edge] * (1 - gap[edge] / width[edge]) / width[edge]
    links = sparse.csr_matrix((rate, found.site[edge].T), (len(sites), len(sites)))
    links = links + links.T
    own = np.asarray(links.sum(axis=1)).ravel()
    # A catchment bounded by empty land still loses its people at some price.
    least = points.people.sum() / len(sites) / found.distance[:, 1].mean()
    return (sparse.diags(own + 1e-4 * least) - links).tocsr()
