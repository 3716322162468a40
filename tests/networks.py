"""Inputs for networks, and their costs worked out the slow and obvious way."""

from itertools import combinations, product

import numpy as np
from planar import KM, points
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra, floyd_warshall
from scipy.spatial.distance import cdist

from facility_networks.algorithms import Effort, Flows, Lines, Roads, Search

QUICK = Search(Effort.QUICK)


def nodes(count, seed=0):
    rng = np.random.default_rng(seed)
    return points(rng.uniform(0, 100, (count, 2)), rng.uniform(1e3, 1e5, count))


def products(layer):
    return np.outer(layer.people, layer.people)


def sparse_flows(count, seed=0):
    """Uneven flows between some pairs, and each pair's traffic."""
    rng = np.random.default_rng(seed)
    table = rng.lognormal(3, 2, (count, count)) * (rng.random((count, count)) < 0.3)
    table[0, 1] += 1
    origin, destination = np.nonzero(table)
    return Flows(origin, destination, table[origin, destination]), table + table.T


def roads_of(lines):
    start = np.cumsum([0] + [len(line) for line in lines])
    return Roads(Lines(np.concatenate(lines).astype(float), start, np.arange(len(lines)), KM))


def road_km(lines, sites):
    """Between sites that walk to the nearest point of the largest piece, or to each other."""
    ends = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    xy, node = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    a, b = np.unique(np.sort(node.reshape(-1, 2), axis=1), axis=0).T
    a, b = a[a != b], b[a != b]
    km = np.hypot(*(xy[a] - xy[b]).T)
    graph = csr_matrix((km, (a, b)), (len(xy), len(xy)))
    piece = connected_components(graph, directed=False)[1][a]
    a, b, km = (column[piece == np.bincount(piece, km).argmax()] for column in (a, b, km))
    heading, feet = (xy[b] - xy[a]) / km[:, None], []
    for site in sites:
        along = np.clip(((site - xy[a]) * heading).sum(axis=1), 0, km)
        walk = np.hypot(*(xy[a] + along[:, None] * heading - site).T)
        feet.append((walk.argmin(), along[walk.argmin()], walk.min()))
    on, along, walk = map(np.array, zip(*feet))
    exits, lead = np.concatenate([a[on], b[on]]), np.concatenate([along, km[on] - along])
    between = dijkstra(graph, directed=False, indices=exits)[:, exits] + lead + lead[:, None]
    between = between.reshape(2, len(on), 2, len(on)).min(axis=(0, 2))
    between = np.where(on == on[:, None], np.abs(along - along[:, None]), between)
    walks, straight = walk + walk[:, None], cdist(sites, sites)
    return np.where(straight <= walks, straight, between + walks)


def unit_of(apart):
    return np.sort(apart, axis=1)[:, 1].mean()


def distances(apart, links, delta):
    steps = np.full(apart.shape, np.inf)
    for a, b in links:
        steps[a, b] = steps[b, a] = (1 - delta) * apart[a, b] + delta
    return floyd_warshall(np.where(np.isinf(steps), 0, np.maximum(steps, 1e-7)))


def cost_of(apart, traffic, links, delta, gamma):
    apart = apart / unit_of(apart)
    travel = (traffic * distances(apart, links, delta)).sum() / 2
    return sum(apart[a, b] for a, b in links) + gamma * travel


def least_cost(apart, traffic, delta, gamma):
    """Of every network that there is."""
    apart, count = apart / unit_of(apart), len(apart)
    pairs = list(combinations(range(count), 2))

    def with_link(built, between, a, b):
        through = between[:, :, a, None] + (1 - delta) * apart[a, b] + delta + between[:, None, b]
        return built + apart[a, b], np.minimum(between, np.minimum(through, through.swapaxes(1, 2)))

    least = np.inf
    for chosen in product((False, True), repeat=len(pairs[12:])):
        state = np.zeros(1), 1e9 * (1 - np.eye(count))[None]
        for pair in np.array(pairs[12:], int).reshape(-1, 2)[list(chosen)]:
            state = with_link(*state, *pair)
        for pair in pairs[:12]:
            state = [np.concatenate(both) for both in zip(state, with_link(*state, *pair))]
        built, between = (column[state[1][:, 0].max(axis=1) < 1e9] for column in state)
        costs = built + gamma * np.einsum("kij,ij", between, traffic) / 2
        least = min(least, costs.min(initial=np.inf))
    return least
