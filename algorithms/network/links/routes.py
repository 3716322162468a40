"""Every pair's route on a finished network, by Dijkstra's method, and the loads that result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...runtime.heap import pop, push
from ...runtime.jit import int64, kernel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from .traffic import Traffic

# Routes that are equally good by effective length go to the shorter, and then to fewer legs.
TIE_BREAK = 1e-9
JOBS = 16
# Arcs searched between checks for Cancel.
_ARCS_PER_CALL = 5_000_000


@dataclass(frozen=True)
class Loads:
    """The traffic on each link, at each facility, and in all. Each pair is counted once."""

    flow: np.ndarray
    throughput: np.ndarray
    total: float


class _Arcs(NamedTuple):
    """A node's arcs are at `start[node]:start[node + 1]`. Each link has one in each direction."""

    start: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    link: np.ndarray
    step: np.ndarray


def route_all(
    links: np.ndarray,
    length: np.ndarray,
    legs: np.ndarray,
    delta: float,
    traffic: Traffic,
    pool: Pool,
    monitor: Monitor,
) -> Loads:
    """The first nodes are the facilities. Lengths are in the unit of the search."""
    count, nodes = len(traffic.people), int(links.max()) + 1
    tail, head = np.concatenate([links, links[:, ::-1]]).T
    order = np.argsort(tail, kind="stable").astype(np.int64)
    step = (1 - delta + TIE_BREAK) * length + (delta + TIE_BREAK) * legs
    start = np.searchsorted(tail[order], np.arange(nodes + 1, dtype=np.int64))
    arcs = _Arcs(start, tail[order], head[order], order % len(links), step[order % len(links)])
    batch = max(1, _ARCS_PER_CALL // len(order))

    def job(sources: tuple[int, int]) -> np.ndarray:
        sums = np.zeros(len(links) + nodes + 1)
        for first in range(*sources, batch):
            monitor.check()
            rows = traffic.rows(first, min(first + batch, sources[1]))
            sums[-1] += _route(arcs, first, rows, sums[: len(links)], sums[len(links) : -1])
        return sums

    sums = np.sum(pool.map(job, ranges(count, JOBS)), axis=0)
    return Loads(sums[: len(links)], sums[len(links) :][:count], float(sums[-1]))


@kernel
def _route(
    arcs: _Arcs, first: int, rows: np.ndarray, flow: np.ndarray, throughput: np.ndarray
) -> float:
    """`rows` are the traffic of the facilities from `first` on. Returns what was routed."""
    count, total = len(throughput), 0.0
    reach, carried = np.empty(count), np.empty(count)
    via, settled = np.empty(count, np.int64), np.empty(count, np.int64)
    keys, items = np.empty(len(arcs.head) + 1), np.empty(len(arcs.head) + 1, np.int64)
    for source in range(first, first + len(rows)):
        for node in range(count):
            reach[node], carried[node] = np.inf, 0.0
        reach[source] = 0.0
        size, done = push(keys, items, int64(0), 0.0, source), 0
        while size:
            so_far, node = keys[0], items[0]
            size = pop(keys, items, size)
            if so_far > reach[node]:
                continue
            settled[done] = node
            done += 1
            for arc in range(arcs.start[node], arcs.start[node + 1]):
                to, onward = arcs.head[arc], so_far + arcs.step[arc]
                if onward < reach[to]:
                    reach[to], via[to] = onward, arc
                    size = push(keys, items, size, onward, to)
        for k in range(done - 1, 0, -1):
            node = settled[k]
            if node < rows.shape[1]:
                carried[node] += rows[source - first, node] / 2  # each pair is met from both ends
            carried[arcs.tail[via[node]]] += carried[node]
            flow[arcs.link[via[node]]] += carried[node]
            throughput[node] += carried[node]
        throughput[source] += carried[source]
        total += carried[source]
    return total
