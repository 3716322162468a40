"""Every pair's route on a finished network, by Dijkstra's method, and the traffic that results."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..runtime.heap import pop, push
from ..runtime.jit import int64, kernel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool, ranges

# Routes that are equally good by effective length go to the shorter, and then to fewer legs.
TIE_BREAK = 1e-9
JOBS = 16


@dataclass(frozen=True)
class Traffic:
    """Sums over pairs, each counted once and weighted by the product of its two populations."""

    flow: np.ndarray
    throughput: np.ndarray
    pairs: float
    effective: float
    length: float
    legs: float
    direct: float


def route_all(
    xy: np.ndarray,
    people: np.ndarray,
    links: np.ndarray,
    delta: float,
    pool: Pool,
    monitor: Monitor,
) -> Traffic:
    tail, tip = np.concatenate([links, links[:, ::-1]]).T
    order = np.argsort(tail, kind="stable")
    start = np.searchsorted(tail[order], np.arange(len(xy) + 1, dtype=np.int64))
    arcs = np.column_stack([tail[order], tip[order], order % len(links)])
    lengths = np.hypot(*(xy[links[:, 0]] - xy[links[:, 1]]).T)
    batch = max(1, 20_000_000 // len(arcs))

    def job(sources: tuple[int, int]) -> np.ndarray:
        sums = np.zeros(len(links) + len(xy) + 5)
        flow, throughput, totals = np.split(sums, [len(links), len(links) + len(xy)])
        for first in range(*sources, batch):
            monitor.check()
            _route(
                xy,
                people,
                start,
                arcs,
                lengths,
                delta,
                first,
                min(first + batch, sources[1]),
                flow,
                throughput,
                totals,
            )
        return sums

    sums = np.sum(pool.map(job, ranges(len(xy), JOBS)), axis=0)
    return Traffic(sums[: len(links)], sums[len(links) : -5], *sums[-5:].tolist())


def spanning_tree(xy: np.ndarray, existing: np.ndarray) -> np.ndarray:
    """Prim's minimum spanning tree, in which existing links are free."""
    free: list[list[int]] = [[] for _ in xy]
    for a, b in existing.tolist():
        free[a].append(b)
        free[b].append(a)
    cost, parent = np.full(len(xy), np.inf), np.zeros(len(xy), np.int64)
    outside = np.ones(len(xy), bool)
    links, node = [], 0
    for _ in range(len(xy) - 1):
        outside[node], cost[node] = False, np.inf
        away = np.hypot(*(xy - xy[node]).T)
        away[free[node]] = -1
        better = outside & (away < cost)
        cost[better], parent[better] = away[better], node
        node = int(cost.argmin())
        links.append((parent[node], node))
    return np.array(links, np.int64)


@kernel
def _route(
    xy: np.ndarray,
    people: np.ndarray,
    start: np.ndarray,
    arcs: np.ndarray,
    lengths: np.ndarray,
    delta: float,
    first: int,
    end: int,
    flow: np.ndarray,
    throughput: np.ndarray,
    totals: np.ndarray,
) -> None:
    count = len(xy)
    reach, along, legs, carried = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    via, settled = np.empty(count, np.int64), np.empty(count, np.int64)
    keys, items = np.empty(len(arcs) + 1), np.empty(len(arcs) + 1, np.int64)
    for source in range(first, end):
        for node in range(count):
            reach[node], carried[node] = np.inf, 0.0
        reach[source] = along[source] = legs[source] = 0.0
        size, done = push(keys, items, int64(0), 0.0, source), 0
        while size:
            so_far, node = keys[0], items[0]
            size = pop(keys, items, size)
            if so_far > reach[node]:
                continue
            settled[done] = node
            done += 1
            for arc in range(start[node], start[node + 1]):
                to, length = arcs[arc, 1], lengths[arcs[arc, 2]]
                onward = so_far + (1 - delta + TIE_BREAK) * length + delta + TIE_BREAK
                if onward < reach[to]:
                    reach[to], via[to], along[to], legs[to] = (
                        onward,
                        arc,
                        along[node] + length,
                        legs[node] + 1,
                    )
                    size = push(keys, items, size, onward, to)
        for k in range(done - 1, 0, -1):
            node = settled[k]
            pair = people[source] * people[node] / 2  # each pair is met from both ends
            carried[node] += pair
            carried[arcs[via[node], 0]] += carried[node]
            flow[arcs[via[node], 2]] += carried[node]
            throughput[node] += carried[node]
            totals[0] += pair
            totals[1] += pair * ((1 - delta) * along[node] + delta * legs[node])
            totals[2] += pair * along[node]
            totals[3] += pair * legs[node]
            totals[4] += pair * np.sqrt(
                (xy[node, 0] - xy[source, 0]) ** 2 + (xy[node, 1] - xy[source, 1]) ** 2
            )
        throughput[source] += carried[source]
