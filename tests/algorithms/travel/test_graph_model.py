import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.graph import Graph
from facility_networks.algorithms.travel.graph_model import GraphLocations, GraphModel
from facility_networks.algorithms.travel.straight import Straight


class Arcs(GraphModel):
    people = sites = places = None

    def trace(self, site, nodes, person):
        return nodes


def on_graph(rng, people, sites, nodes=150):
    tail, tip = np.divmod(rng.choice(nodes**2, 3 * nodes, replace=False), nodes)
    cost = rng.uniform(0.1, 1, len(tail))
    dense = np.zeros((nodes, nodes))
    dense[tail, tip] = cost
    between = dijkstra(dense)

    def locations(count):
        extra = np.where(rng.random((count, 2)) < 0.2, np.inf, rng.random((count, 2)))
        node = rng.integers(0, nodes, (count, 2), np.int32)
        return GraphLocations(rng.random((count, 2)), node, extra, 2 * extra)

    p, s = locations(people), locations(sites)
    trips = between[s.node[None, :, :, None], p.node[:, None, None, :]]
    trips = (trips + s.cost[None, :, :, None] + p.cost[:, None, None, :]).min(axis=(2, 3))
    return Arcs(Graph.of(nodes, tail, tip, cost, 2 * cost), Pool(2), Monitor()), p, s, trips, 2


def in_plane(rng, people, sites):
    way = Straight(Pool(2), Monitor())
    p, s = way.people(rng.uniform(0, 5, (people, 2))), way.sites(rng.uniform(0, 5, (sites, 2)))
    return way, p, s, cdist(p.xy, s.xy), 1


@pytest.mark.parametrize("make", [on_graph, in_plane])
@pytest.mark.parametrize(("people", "sites"), [(90, 7), (20, 3000), (300, 120), (4, 2)])
def test_both_questions_get_the_answers_of_a_full_matrix(make, people, sites):
    rng = np.random.default_rng(people)
    way, p, s, trips, km_per_cost = make(rng, people, sites)
    limit = np.where(rng.random(people) < 0.1, np.inf, rng.uniform(0, 4, people))
    table = way.within(p, s, limit, with_km=True)
    found = np.full(trips.shape, np.inf)
    found[table.persons(), table.site] = table.cost
    assert found == pytest.approx(np.where(trips <= limit[:, None], trips, np.inf))
    assert len(table.site) == np.isfinite(found).sum()
    assert (np.diff(table.cost)[np.diff(table.persons()) == 0] >= 0).all()
    assert table.km == pytest.approx(km_per_cost * table.cost)
    for prices in (None, rng.random(sites)):
        best = way.nearest(p, s, 2, prices)
        priced = trips + (0 if prices is None else prices)
        assert best.cost == pytest.approx(np.sort(priced)[:, :2])
        row = np.flatnonzero(best.site[:, 0] >= 0)
        assert best.km[row, 0] == pytest.approx(km_per_cost * trips[row, best.site[row, 0]])
