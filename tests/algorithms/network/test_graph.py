import numpy as np
import pytest
from networks import distances, sparse_flows
from scipy.sparse.csgraph import floyd_warshall
from scipy.spatial.distance import cdist

from facility_networks.algorithms.network.links import graph, state
from facility_networks.algorithms.network.links.task import NO_LINKS, Rides, Task
from facility_networks.algorithms.network.links.tree import spanning_tree
from facility_networks.algorithms.runtime.progress import Monitor

COUNT = 30


def shake(task, traffic, truth_of):
    """Add and drop links at random, holding the distances and Z against the truth."""
    rng, held = np.random.default_rng(0), state.empty_graph(task, Monitor())
    graph.change(held, task.tree, NO_LINKS)
    state.recount(held)
    for _ in range(150):
        links = state.links_of(held)
        a, b = rng.choice(COUNT, 2, replace=False).tolist()
        before, promised = held.totals[state.Z], graph.saving(held, a, b, 0.0)
        graph.change(held, np.array([[a, b]], np.int64), NO_LINKS)
        assert before - held.totals[state.Z] == pytest.approx(promised, abs=1e-6)
        graph.change(held, NO_LINKS, links[rng.choice(len(links), rng.integers(4))])
        truth = np.minimum(truth_of(state.links_of(held)), held.unreachable)
        assert np.abs(held.distance - truth).max() < 1e-4
        assert held.totals[state.Z] == pytest.approx((traffic * truth).sum() / 2, rel=1e-5)
        assert truth[np.ix_(~task.is_junction, ~task.is_junction)].max() < held.unreachable


@pytest.mark.parametrize("delta", [0, 0.4, 1])
def test_updated_distances_and_costs_equal_recomputed_ones(delta):
    rng = np.random.default_rng(0)
    xy, weight = rng.integers(0, 7, (COUNT, 2)).astype(float), rng.uniform(0, 1, COUNT)
    task = Task(xy, weight, delta, np.zeros(COUNT, bool), NO_LINKS, spanning_tree(xy, NO_LINKS))
    shake(task, np.outer(weight, weight), lambda links: distances(cdist(xy, xy), links, delta))


@pytest.mark.parametrize("delta", [0, 0.4, 1])
def test_so_do_those_with_flows_rides_and_links_that_cannot_be_built(delta):
    rng = np.random.default_rng(1)
    xy, is_junction = rng.uniform(0, 7, (COUNT, 2)), np.arange(COUNT) % 3 == 0
    tree, twist = spanning_tree(xy, NO_LINKS), rng.uniform(0.5, 1.5, (COUNT, COUNT))
    twist[0, 20:] = np.inf
    twist[tuple(tree.T)] = twist[tuple(tree.T[::-1])] = 1
    length = cdist(xy, xy) * (twist + twist.T)
    traffic = sparse_flows(COUNT)[1] * np.outer(~is_junction, ~is_junction) / 1e4
    rides = Rides(np.array([[0, 3], [3, 6], [9, 10], [10, 11], [12, 2]]), rng.uniform(0, 9, 5))

    def truth_of(links):
        steps = np.full((COUNT, COUNT), np.inf)
        for ends, lengths, half in (
            (links, length[tuple(links.T)], 0.5),
            (*vars(rides).values(), -0.5),
        ):
            for (a, b), own in zip(ends, lengths):
                legs = 1 + half * is_junction[[a, b]].sum()
                steps[a, b] = steps[b, a] = min(steps[a, b], (1 - delta) * own + delta * legs)
        return floyd_warshall(np.where(np.isinf(steps), 0, np.maximum(steps, 1e-7)))

    weight = traffic.sum(axis=1)
    task = Task(xy, weight, delta, is_junction, NO_LINKS, tree, length, None, traffic, rides)
    shake(task, traffic, truth_of)
