"""A graph of arcs and of grid cells, and a search on it from many sources at once."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..runtime.jit import float64, inner_kernel, int64, pasted_kernel, uint32, uint64
from ..runtime.progress import Monitor
from .costs import Entries
from .model import Nearest
from .slopes import BEST_DESCENT, FALL
from .trip_queue import TripQueue, add_trip, take_trip, waiting_in

# Nodes settled between checks for Cancel: a few tenths of a second.
_SETTLED_PER_CALL = 400_000
MOVES = 16
# As (columns, rows): four moves, turned four times. Move k + 8 undoes move k.
STEPS = np.array(
    [
        (on * x - aside * y, on * y + aside * x)
        for x, y in [(1, 0), (0, 1), (-1, 0), (0, -1)]
        for on, aside in [(1, 0), (1, 1), (2, 1), (2, -1)]
    ],
    np.int64,
)
_EVERY_MOVE = 0xFFFF
# A bucket is as wide as the cost that this share of the moves are under.
_SHORT_SHARE = 0.2


class Relief(NamedTuple):
    """Each cell's height (float32, NaN if unknown), and whether slopes slow those who cross it.

    `course` has a row for every move, short and then long, like those of `CellGrid.long`. A metre
    of height gained by a move is `km_climbed` for the traveller: negative if they come against it.
    """

    metres: np.ndarray
    is_slowed: np.ndarray
    course: np.ndarray
    km_climbed: float


FLAT = Relief(np.empty(0, np.float32), np.empty(0, bool), np.empty((0, 3), np.int64), 0.0)


class CellGrid(NamedTuple):
    """A grid, flattened, whose cells are the graph's first nodes. Every move has its reverse.

    Bit k of a cell's `allowed` (uint16) is set if it has move k. That leads `offset[k, 0]` cells
    on, by way of those at `offset[k, 1:]`, over `step_km[row, k]`. It costs that length times the
    mean `friction` (float32, per km) of the four. A move to a neighbour passes its own two ends.

    Oblong cells have long moves too, which go several cells on and one aside. Row k of `long` is
    the offset of a move's end, that of one cell on, and how many it goes on. A cell has it if bit
    k % 8 of `long_allowed[k // 8, cell]` (uint8) is set. Its length is `step_km[row, MOVES + k]`.

    Without `relief`, a move costs the same both ways.
    """

    friction: np.ndarray
    allowed: np.ndarray
    offset: np.ndarray
    step_km: np.ndarray
    columns: int
    long: np.ndarray = np.empty((0, 3), np.int64)
    long_allowed: np.ndarray = np.empty((0, 0), np.uint8)
    relief: Relief = FLAT


NO_CELLS = CellGrid(
    np.empty(0, np.float32),
    np.empty(0, np.uint16),
    np.zeros((MOVES, 3), np.int64),
    np.empty((0, MOVES)),
    1,
)


class Graph(NamedTuple):
    """A node's arcs are at `start[node]:start[node + 1]`. `start` is empty if no node has any."""

    nodes: int
    start: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    km: np.ndarray
    widest: int  # the most moves from one node
    cells: CellGrid
    short: float  # the cost of a short move

    @classmethod
    def of(
        cls,
        nodes: int,
        tail: np.ndarray,
        head: np.ndarray,
        cost: np.ndarray,
        km: np.ndarray,
        cells: CellGrid = NO_CELLS,
    ) -> Graph:
        """Searches are quickest if near nodes have near numbers."""
        order = np.argsort(tail, kind="stable")
        start = np.zeros(nodes + 1 if len(tail) else 0, np.int32)
        degree = np.bincount(tail, minlength=nodes) if len(tail) else start
        np.cumsum(degree, out=start[1:])
        arcs = (head[order].astype(np.int32), cost[order].astype(float), km[order].astype(float))
        widest = int(degree.max(initial=0)) + MOVES + len(cells.long)
        return cls(int(nodes), start, *arcs, widest, cells, _short_move(arcs[1], cells))

    def tails(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int64), np.diff(self.start))

    def reversed(self) -> Graph:
        relief = self.cells.relief
        cells = self.cells._replace(relief=relief._replace(km_climbed=-relief.km_climbed))
        return Graph.of(self.nodes, self.head, self.tails(), self.cost, self.km, cells)


def _short_move(arc_cost: np.ndarray, cells: CellGrid) -> float:
    every = 1 + (len(arc_cost) + len(cells.friction)) // 2000
    cell = np.arange(0, len(cells.friction), every, dtype=np.int64)
    # Fast cells are few, but a search runs along them: so a third of a cell's cost.
    across = cells.friction[cell] * cells.step_km[cell // cells.columns, 4] / 3
    costs = np.concatenate([arc_cost[::every], across])
    costs = costs[(costs > 0) & (costs < np.inf)]
    return float(np.quantile(costs, _SHORT_SHARE)) if len(costs) else 1.0


@pasted_kernel
def _add_long_moves(
    cells: CellGrid, node: int, count: int, heads: np.ndarray, steps: np.ndarray
) -> int:
    """Each cell counts by the length of the move within it, so an impassable one bars the move."""
    friction, row = cells.friction, uint64(uint32(node) // uint32(cells.columns))
    for k in range(len(cells.long)):
        if cells.long_allowed[uint64(k >> 3), uint64(node)] >> (k & 7) & 1:
            to, on, length = node + cells.long[k, 0], cells.long[k, 1], cells.long[k, 2]
            crossed = 0.5 * (float64(friction[uint64(node)]) + friction[uint64(to)])
            for gone in range(1, length // 2 + 1):
                pair = (
                    float64(friction[uint64(node + gone * on)]) + friction[uint64(to - gone * on)]
                )
                crossed += 0.5 * pair if 2 * gone == length else pair
            km = cells.step_km[row, MOVES + k]
            heads[count], steps[count, 0], steps[count, 1] = to, crossed / length * km, km
            count += 1
    return count


@pasted_kernel
def _sloped_cost(cells: CellGrid, node: int, move: int, km: float) -> float:
    """A move has a slope for each cell that it goes on, so that none leaps a ridge or a gorge."""
    friction, relief = cells.friction, cells.relief
    on, length = relief.course[move, 1], relief.course[move, 2]
    aside = relief.course[move, 0] - length * on
    run = km / length
    total = height_before = slowed_before = steady_before = 0.0
    for gone in range(length + 1):
        # The move passes between these two cells, and has the friction of the nearer.
        near = uint64(node + gone * on + (aside if gone == length else 0))
        far = uint64(node + gone * on + (aside if gone > 0 else 0))
        height = float64(relief.metres[near])
        height += (float64(relief.metres[far]) - height) * gone / length
        slowed = steady = 0.0
        for cell in (near if 2 * gone <= length else far, near if 2 * gone < length else far):
            if relief.is_slowed[cell]:
                slowed += float64(friction[cell])
            else:
                steady += float64(friction[cell])
        if gone > 0:
            slope = (height - height_before) * relief.km_climbed / run
            afoot = slowed + slowed_before
            if afoot > 0 and not math.isnan(slope):
                afoot *= np.exp(FALL * (abs(slope + BEST_DESCENT) - BEST_DESCENT))
            total += afoot + steady + steady_before
        height_before, slowed_before, steady_before = height, slowed, steady
    return 0.25 * total * run


@inner_kernel
def _sloped_moves(
    cells: CellGrid,
    node: int,
    so_far: float,
    cost: np.ndarray,
    heads: np.ndarray,
    steps: np.ndarray,
) -> int:
    """A cell's moves over relief. If `cost` has rows, only to those whose last is over `so_far`."""
    course, row = cells.relief.course, uint64(uint32(node) // uint32(cells.columns))
    count = 0
    for k in range(len(course)):
        if k < MOVES:
            is_allowed = cells.allowed[uint64(node)] >> k & 1
        else:
            is_allowed = cells.long_allowed[(k - MOVES) >> 3, node] >> ((k - MOVES) & 7) & 1
        to = node + course[k, 0]
        if is_allowed and (len(cost) == 0 or so_far < cost[uint64(to), cost.shape[1] - 1]):
            km = cells.step_km[row, k]
            heads[count], steps[count, 1] = to, km
            steps[count, 0] = _sloped_cost(cells, node, k, km)
            count += 1
    return count


@pasted_kernel
def list_moves(graph: Graph, node: int, heads: np.ndarray, steps: np.ndarray) -> int:
    """Fill in where a node's moves lead, and rows of (cost, km). Returns how many there are."""
    count, cells = 0, graph.cells
    if node < len(cells.relief.metres):
        count = _sloped_moves(cells, node, 0.0, steps[:0], heads, steps)
    elif node < len(cells.friction):
        allowed, friction = cells.allowed[uint64(node)], cells.friction
        row = uint64(uint32(node) // uint32(cells.columns))
        # Sums of floats are exact in doubles, so a move costs the same from either end.
        own = float64(friction[uint64(node)])
        for k in range(MOVES):
            if allowed >> k & 1:
                to, km = node + cells.offset[k, 0], cells.step_km[row, k]
                crossed = own + friction[uint64(to)]
                crossed += friction[uint64(node + cells.offset[k, 1])]
                crossed += friction[uint64(node + cells.offset[k, 2])]
                heads[count], steps[count, 0], steps[count, 1] = to, 0.25 * crossed * km, km
                count += 1
        if len(cells.long):
            count = _add_long_moves(cells, node, count, heads, steps)
    if len(graph.start):
        for arc in range(graph.start[node], graph.start[node + 1]):
            heads[count] = graph.head[arc]
            steps[count, 0], steps[count, 1] = graph.cost[arc], graph.km[arc]
            count += 1
    return count


@pasted_kernel
def _better_steps(
    cells: CellGrid,
    node: int,
    so_far: float,
    cost: np.ndarray,
    heads: np.ndarray,
    steps: np.ndarray,
) -> int:
    """Like `list_moves` for a cell that has them all, keeping those that beat a row's last cost."""
    friction, km = cells.friction, cells.step_km[uint32(node) // uint32(cells.columns)]
    own, last = float64(friction[uint64(node)]), uint64(cost.shape[1] - 1)
    on, aside, found = 1, cells.columns, uint64(0)
    for k in range(0, MOVES, 4):
        ahead, left, right = uint64(node + on), uint64(node + on + aside), uint64(node + on - aside)
        far_left, far_right = uint64(node + 2 * on + aside), uint64(node + 2 * on - aside)
        near = own + friction[ahead]
        for to, move, crossed in (
            (ahead, uint64(k), 2 * near),
            (left, uint64(k + 1), 2 * (own + friction[left])),
            (far_left, uint64(k + 2), near + friction[left] + friction[far_left]),
            (far_right, uint64(k + 3), near + friction[right] + friction[far_right]),
        ):
            step = 0.25 * crossed * km[move]
            heads[found], steps[found, 0], steps[found, 1] = to, step, km[move]
            # Counting spares a branch for each move, which could not be predicted.
            found += uint64(so_far + step < cost[to, last])
        on, aside = aside, -on
    return int64(found)


@pasted_kernel
def _offer(best: Nearest, row: int, site: int, cost: float, km: float) -> bool:
    """Put a trip among a row's best if it is one of them, in place of a dearer one to its site."""
    last = best.site.shape[1] - 1
    slot = 0
    while slot < last and best.site[row, slot] != site:
        slot += 1
    is_better = cost < best.cost[row, slot]
    if is_better:
        while slot > 0 and best.cost[row, slot - 1] > cost:
            best.site[row, slot] = best.site[row, slot - 1]
            best.cost[row, slot] = best.cost[row, slot - 1]
            best.km[row, slot] = best.km[row, slot - 1]
            slot -= 1
        best.site[row, slot], best.cost[row, slot], best.km[row, slot] = site, cost, km
    return is_better


@inner_kernel
def offer_all(best: Nearest, trips: Entries) -> None:
    for k in range(len(trips.person)):
        _offer(best, int64(trips.person[k]), int64(trips.site[k]), trips.cost[k], trips.km[k])


def multi_source_search(
    graph: Graph,
    seeds: Entries,
    count: int,
    monitor: Monitor,
    via: np.ndarray | None = None,
    limit: float = np.inf,
    best: Nearest | None = None,
) -> Nearest:
    """Each node's `count` cheapest sites. `seeds` are the sites' trips to nodes, as if persons.

    For one site, `via` (int32) is given the node before each. Costs beyond `limit` are not final.
    The `best` of an earlier search is improved in place, by a search of only what the seeds win.
    """
    best = Nearest.none(graph.nodes, count) if best is None else best
    offer_all(best, seeds)
    is_kept = (seeds.cost <= limit) & (seeds.cost <= best.cost[:, -1][seeds.person])
    queue = TripQueue.of(seeds.where(is_kept), graph.short)
    via = np.empty(0, np.int32) if via is None else via
    heads, steps = np.empty(graph.widest, np.int64), np.empty((graph.widest, 2))
    while waiting := queue.waiting():
        monitor.check()
        if 2 * (waiting + graph.widest) > len(queue.cost):
            queue = queue.grown(4 * (waiting + graph.widest) + 4096)
        _settle_nodes(graph, best, via, queue, float(limit), heads, steps)
    return best


@pasted_kernel
def _slot_of(best: Nearest, node: int, site: int, cost: float) -> int:
    """Where a trip is among its node's best, or -1 if it has been beaten since it was queued."""
    last = uint64(best.site.shape[1] - 1)
    if best.cost[uint64(node), last] < cost:
        return -1
    slot = 0
    while slot < last and best.site[node, slot] != site:
        slot += 1
    if best.site[node, slot] != site or best.cost[node, slot] < cost:
        return -1
    return slot


@pasted_kernel
def useful_moves(
    graph: Graph, node: int, so_far: float, cost: np.ndarray, heads: np.ndarray, steps: np.ndarray
) -> int:
    """Like `list_moves`, but in open country it drops at once those that improve nothing."""
    allowed, arcs = graph.cells.allowed, graph.start
    is_plain = node < len(allowed) and allowed[uint64(node)] == _EVERY_MOVE
    if not (is_plain and (len(arcs) == 0 or arcs[node] == arcs[node + 1])):
        return list_moves(graph, node, heads, steps)
    if len(graph.cells.relief.metres):
        return _sloped_moves(graph.cells, node, so_far, cost, heads, steps)
    moves = _better_steps(graph.cells, node, so_far, cost, heads, steps)
    if len(graph.cells.long):
        moves = _add_long_moves(graph.cells, node, moves, heads, steps)
    return moves


@pasted_kernel
def _relax(best: Nearest, node: int, site: int, cost: float, km: float) -> bool:
    """`_offer`, with short cuts for a trip that is too dear and for a search for one site."""
    at, last = uint64(node), uint64(best.site.shape[1] - 1)
    if not cost < best.cost[at, last]:
        return False
    if last > 0:
        return _offer(best, node, site, cost, km)
    best.site[at, 0], best.cost[at, 0], best.km[at, 0] = site, cost, km
    return True


@inner_kernel
def _settle_nodes(
    graph: Graph,
    best: Nearest,
    via: np.ndarray,
    queue: TripQueue,
    limit: float,
    heads: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Carry the search on until it ends, the queue is nearly full, or it is time to check."""
    settled = 0
    while settled < _SETTLED_PER_CALL and 0 < waiting_in(queue) <= len(queue.cost) - graph.widest:
        so_far, node, site = take_trip(queue)
        slot = _slot_of(best, node, site, so_far)
        if slot < 0:
            continue
        settled += 1
        km = best.km[node, slot]
        for k in range(useful_moves(graph, node, so_far, best.cost, heads, steps)):
            to, onward = heads[k], so_far + steps[k, 0]
            if not _relax(best, to, site, onward, km + steps[k, 1]):
                continue
            if len(via):
                via[to] = node
            if onward <= limit:
                add_trip(queue, onward, to, site)
