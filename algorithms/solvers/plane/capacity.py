"""Placing facilities that have a capacity, and sharing the people among them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ...inputs import Effort, Search
from ...population.quadrature import Clusters, Quadrature, quadrature_of
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...service.colocated import ColocatedSites, places_of
from ...service.measure import Evaluator, Service
from ...service.nearest import nearest_two, priced
from ...service.sharing import clouds_of, share
from ...service.transport import Assignment, settle
from .alternation import Exact, PricedLayout, Smooth
from .pricing import in_wedges, refined
from .solver import PlanarProblem

# Facilities relocated in all, times the number of facilities.
RELOCATION_WORK = {Effort.QUICK: 100, Effort.STANDARD: 1200, Effort.THOROUGH: 12_000}
ROUNDS = {Effort.QUICK: 8, Effort.STANDARD: 24, Effort.THOROUGH: 80}
# The last rounds use this many times more points, which undoes the fit to the coarse ones.
FINER = 5
# A free layout that is overfull by more than this many capacities is too slow to balance.
MOST_OVERFLOW = 100
# Sharing points like clouds needs this many for each facility, and few people in heavier points
# than the second, as a share of the capacity.
LEAST_POINTS, HEAVY = 8, 0.5
# Up to this many facilities, exact points get every round of exact assignment; more get fewer.
EXACT_FACILITIES = 500
# With more facilities than this to a cloud, catchments are thinner than the clouds are wide.
MOST_SHARERS = 1.8
# A layout's sites, and a guess at their prices.
Start = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Balanced:
    """`sites` have prices. For point demand, `assignment` says how the points are shared."""

    sites: np.ndarray
    service: Service
    assignment: Assignment | None


def solve_within(
    problem: PlanarProblem,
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
    points, final = clusters.about(size), clusters.about(FINER * size)
    starts = [_even_start(problem, points, start, capacity)]
    loads = np.bincount(nearest_two(points, priced(start), pool).site[:, 0], points.people)
    if np.maximum(loads / capacity - 1, 0).sum() < MOST_OVERFLOW:
        starts.append(start)
    # Co-located existing sites are searched as one, with the room of them all.
    existing, places = problem.existing, _colocated(problem.existing, final)
    problem = replace(problem, existing=existing[places.first])
    starts = [np.concatenate([problem.existing, xy[len(existing) :]]) for xy in starts]
    room = capacity * np.append(places.sizes, np.ones(problem.count))
    model = Smooth if _is_fine(points, total, capacity) else Exact
    searcher = model(problem, points, room, monitor)

    def begin(start: Start, pool: Pool) -> PricedLayout:
        xy, prices = start
        for few in coarse:
            prices = model(problem, few, room, monitor).assigned(xy, prices, pool).assignment.prices
        return searcher.descended(xy, prices, rounds * (2 if model is Smooth else 1), pool)

    def retry(goal: float, start: Start, pool: Pool) -> PricedLayout:
        return searcher.descended(*start, 10, pool, goal)

    best = _cheapest(begin, [(xy, np.zeros(len(xy))) for xy in starts], pool)
    generator = search.generator()
    batches = min(RELOCATION_WORK[search.effort] // total, 2 * rounds)
    # Thin catchments, as of sites in a line, share each cloud many ways, and that is slow.
    if model is Smooth:
        sharers = len(best.assignment.point) / len(points.xy)
        batches = round(batches * min(MOST_SHARERS / sharers, 1))
    for batch in range(batches):
        monitor.step(0.2 + 0.7 * batch / batches)
        moves = [_relocated(problem, points, best, capacity, generator) for _ in range(2)]
        trial = _cheapest(partial(retry, best.cost), moves, pool)
        best = trial if trial.cost < best.cost else best
    monitor.step(0.9)
    if model is Smooth:
        searcher = Smooth(problem, final, room, monitor)
        best = searcher.descended(best.xy, best.assignment.prices, rounds // 2, pool)
    if model is Exact or (problem.demand.is_points and not final.blur.any()):
        steps = int(np.ceil(rounds * min(EXACT_FACILITIES / total, 1)))
        searcher = Exact(problem, final, room, monitor)
        best = searcher.descended(best.xy, best.assignment.prices, steps, pool)
    return np.concatenate([existing, best.xy[len(problem.existing) :]])


def balance(
    problem: PlanarProblem,
    xy: np.ndarray,
    capacity: float,
    evaluator: Evaluator,
    pool: Pool,
    monitor: Monitor,
) -> Balanced:
    """Prices and loads for fixed sites, on the full input."""
    demand, total = problem.demand, len(xy)
    spacing = np.sqrt(demand.area.sum() / total)
    # Sites a millionth of their usual spacing apart are as good as co-located.
    places = places_of(xy if demand.is_points else np.round(xy / (1e-6 * spacing)))
    apart, room = xy[places.first], capacity * places.sizes
    finest = max(128 * total, 60_000)
    clusters, prices, is_smooth = Clusters(demand, finest), np.zeros(len(apart)), True
    for step, size in enumerate((finest // 32, finest // 6, finest)):
        monitor.step(step / 5)
        points = clusters.about(size)
        is_smooth = is_smooth and (step == 0 or _is_fine(points, total, capacity))
        if is_smooth:
            shared = share(clouds_of(points), apart, prices, room, 1e-3, pool, monitor)
            prices, sharers = (
                shared.assignment.prices,
                len(shared.assignment.point) / len(points.xy),
            )
            is_smooth = step == 0 or (shared.is_balanced and sharers < MOST_SHARERS)
        if not is_smooth:
            prices = settle(points, apart, prices, room, monitor).prices
    if demand.is_points:
        exact = quadrature_of(demand.xy, demand.people, np.zeros(len(demand.xy)))
        found = settle(exact, xy, prices[places.place], capacity, monitor)
        found = replace(found, point=exact.order[found.point])
        service = Service.of_trips(found.facility, found.people, found.distance, total)
        return Balanced(priced(xy, found.prices), service, found)
    sites, service = refined(
        points, priced(apart, prices), room, evaluator, pool, monitor.span(0.6, 1)
    )
    if len(apart) < total:
        sites, service = in_wedges(
            points, sites, places, capacity, spacing, evaluator, pool, monitor
        )
    return Balanced(sites, service, None)


def _colocated(xy: np.ndarray, points: Quadrature) -> ColocatedSites:
    """Sites are at one place if they are too close for the points round them to tell apart."""
    if not len(xy):
        return places_of(xy)
    blur = points.blur[cKDTree(points.xy, balanced_tree=False).query(xy)[1], None]
    cell = 2 ** np.floor(np.log2(blur + 1e-12))
    return places_of(np.round(xy / cell) * cell)


def _is_fine(points: Quadrature, total: int, capacity: float) -> bool:
    heavy = points.people[(points.people > HEAVY * capacity) & (points.blur == 0)].sum()
    return len(points.xy) >= LEAST_POINTS * total and heavy < 0.01 * points.people.sum()


def _cheapest(
    descend: Callable[[Start, Pool], PricedLayout], starts: list[Start], pool: Pool
) -> PricedLayout:
    """The threads go to the starts if there are several, and else to the one descent."""
    inner = pool if len(starts) == 1 else Pool(1)
    return min(pool.map(lambda start: descend(start, inner), starts), key=lambda trial: trial.cost)


def _even_start(
    problem: PlanarProblem, points: Quadrature, xy: np.ndarray, capacity: float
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
    problem: PlanarProblem,
    points: Quadrature,
    trial: PricedLayout,
    capacity: float,
    generator: np.random.Generator,
) -> Start:
    """Sites and prices with one cheap facility moved to where trips or prices are high."""
    found, fixed = trial.assignment, len(problem.existing)
    xy, prices = trial.xy.copy(), found.prices.copy()
    tried = generator.integers(fixed, len(xy), 3)
    site = tried[prices[tried].argmin()]
    penalised = found.people * (found.distance + prices[found.facility]) ** 2 + 1e-300
    row = generator.choice(len(penalised), p=penalised / penalised.sum())
    xy[site] = points.xy[found.point[row]]
    xy = problem.allowed(xy[fixed:])
    # At this price it takes just its fill from the others.
    saving = found.distance + prices[found.facility]
    saving -= np.hypot(*(points.xy[found.point] - xy[site]).T)
    order = np.argsort(-saving, kind="stable")
    last = order[np.searchsorted(np.cumsum(found.people[order])[:-1], capacity)]
    prices[site] = max(saving[last], 0)
    return xy, prices
