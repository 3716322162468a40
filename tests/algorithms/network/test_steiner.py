"""Steiner and prize-collecting trees, against enumeration, a MILP and published optima."""

import csv
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse import coo_matrix, eye, hstack, kron, vstack

from facility_networks.algorithms import Cancelled, Effort, InputError, Search, steiner_tree
from facility_networks.algorithms.network.trench import arcs, ascent, key_paths, pruning, sketches
from facility_networks.algorithms.network.trench.prizes import prize_tree
from facility_networks.algorithms.runtime.progress import Monitor

QUICK = Search(Effort.QUICK, threads=1)


def tangle(rng, size, extra):
    """Connected, with loops and parallel edges; by chance with ties and free edges."""
    spine = np.c_[np.arange(1, size), rng.integers(np.arange(1, size))]
    ends = rng.permutation(size)[np.r_[spine, rng.integers(size, size=(extra, 2))]]
    kinds = rng.random(len(ends)), rng.integers(5, size=len(ends)), rng.integers(2, 4, len(ends))
    return ends, kinds[rng.integers(3)].astype(float)


def grid(rng, side):
    node = np.arange(side * side).reshape(side, side)
    pairs = (node[1:], node[:-1]), (node[:, 1:], node[:, :-1])
    ends = np.concatenate([np.c_[a.ravel(), b.ravel()] for a, b in pairs])
    return ends, rng.uniform(1, 2, len(ends))


def spanning_cost(ends, cost, nodes):
    piece = {node: node for node in nodes}
    total = 0.0
    for e in np.argsort(cost):
        u, v = (piece.get(node) for node in ends[e])
        if None not in (u, v) and u != v:
            piece = {node: u if own == v else own for node, own in piece.items()}
            total += cost[e]
    return total if len(set(piece.values())) == 1 else np.inf


def every_tree(ends, cost, size):
    sets = (nodes for count in range(1, size + 1) for nodes in combinations(range(size), count))
    return [(set(nodes), spanning_cost(ends, cost, nodes)) for nodes in sets]


def check_tree(ends, cost, tree, needed):
    nodes = {*ends[tree.edges].ravel(), *needed}
    assert len(set(tree.edges)) == len(tree.edges) == len(nodes) - 1
    assert spanning_cost(ends[tree.edges], cost[tree.edges], nodes) == pytest.approx(tree.cost)
    return nodes


def by_milp(ends, cost, terminals, size):
    """A unit flows from the first terminal to each other one, along arcs that are paid for."""
    optimize = pytest.importorskip("scipy.optimize")
    if not hasattr(optimize, "milp"):
        pytest.skip("scipy has no milp")
    count, flows = 2 * len(ends), len(terminals) - 1
    nodes = np.r_[ends, ends[:, ::-1]].T.ravel()
    net = coo_matrix((np.repeat([-1, 1], count), (nodes, np.tile(range(count), 2))), (size, count))
    wanted = np.zeros((flows, size))
    wanted[:, terminals[0]] = -1
    wanted[range(flows), terminals[1:]] = 1
    balance = hstack([coo_matrix((flows * size, count)), kron(eye(flows), net)])
    paid = hstack([vstack([eye(count)] * flows), -eye(flows * count)])
    return optimize.milp(
        np.r_[cost, cost, np.zeros(flows * count)],
        integrality=np.arange((flows + 1) * count) < count,
        constraints=[(balance, wanted.ravel(), wanted.ravel()), (paid, 0, np.inf)],
        options={"mip_rel_gap": 0},
    ).fun


def test_tiny_trees_are_optimal_and_their_bounds_true():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        size = rng.integers(2, 10)
        ends, cost = tangle(rng, size, rng.integers(20))
        terminals = rng.integers(size, size=rng.integers(1, 7))
        best = min(own for nodes, own in every_tree(ends, cost, size) if nodes >= set(terminals))
        tree = steiner_tree(ends, cost, terminals, search=QUICK)
        check_tree(ends, cost, tree, terminals)
        assert tree.cost == pytest.approx(best), seed
        assert 0.85 * best <= tree.bound <= tree.cost, seed


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_lies_between_the_bound_and_the_tree(seed):
    rng = np.random.default_rng(seed)
    ends, cost = grid(rng, 8) if seed % 2 else tangle(rng, 64, 130)
    terminals = rng.choice(64, 10, replace=False)
    best = by_milp(ends, cost, terminals, 64)
    tree = steiner_tree(ends, cost, terminals, search=QUICK)
    check_tree(ends, cost, tree, terminals)
    assert 0.97 * best <= tree.bound <= best + 1e-7
    assert tree.cost == pytest.approx(best, rel=0.005)


def test_reduced_costs_never_rule_out_the_best_tree():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        ends, cost = tangle(rng, 9, 14)
        trees = every_tree(ends, cost, 9)
        best = min(own for nodes, own in trees if nodes >= {0, 1, 2, 3})
        graph, is_terminal = arcs.arcs_of(ends, cost, 9), np.arange(9) < 4
        duals = ascent.ascended(graph, is_terminal, seed % 4, rng, Monitor())
        assert duals.bound <= best + 1e-9
        kept = ascent.promising(graph, is_terminal, duals, best + 1e-9)
        left = every_tree(ends[kept], cost[kept], 9)
        assert min(own for nodes, own in left if nodes >= {0, 1, 2, 3}) == pytest.approx(best)


def test_no_key_path_of_a_local_optimum_has_a_shorter_rival():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        ends, cost = grid(rng, 12)
        graph = arcs.arcs_of(ends, cost, 144)
        terminals = rng.choice(144, 14, replace=False)
        is_terminal = arcs.marked(terminals, 144)
        wild = rng.random(len(cost))[graph.edge]
        start = arcs.spanned(graph, np.ones(144, bool), is_terminal, terminals[0], wild)
        tree = key_paths.descended(graph, is_terminal, start, Monitor())
        check_tree(ends, cost, tree, terminals)
        for gone in tree.edges:
            rest = tree.edges[tree.edges != gone]
            one = arcs.tree_of(graph, rest, is_terminal, terminals[0])
            apart = np.setdiff1d(terminals, one.nodes)
            two = arcs.tree_of(graph, rest, is_terminal, apart[0])
            gap = arcs.basins_of(graph, graph.length, one.nodes).distance[two.nodes].min()
            assert one.cost + two.cost + gap >= tree.cost - 1e-9


@pytest.mark.parametrize("kind", ["anywhere", "rooted", "budget"])
def test_tiny_prize_trees_are_optimal(kind):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        size = rng.integers(2, 9)
        ends, cost = tangle(rng, size, rng.integers(10))
        is_kept = rng.random(len(cost)) < 0.85
        ends, cost = ends[is_kept], cost[is_kept]
        prize = rng.uniform(0, 2 * cost.max(initial=1), size) * (rng.random(size) < 0.6)
        root = None if kind == "anywhere" else 0
        budget = rng.random() * cost.sum() / 2 if kind == "budget" else None
        best = max(
            prize[list(nodes)].sum() - (own if budget is None else 0)
            for nodes, own in every_tree(ends, cost, size)
            if (root is None or root in nodes) and (budget is None or own <= budget)
        )
        tree = prize_tree(ends, cost, prize, root=root, budget=budget, search=QUICK)
        assert check_tree(ends, cost, tree, tree.nodes) == set(tree.nodes)
        assert root is None or root in tree.nodes
        assert budget is None or tree.cost <= budget
        assert tree.value == pytest.approx(prize[tree.nodes].sum())
        assert tree.value - (tree.cost if budget is None else 0) == pytest.approx(best), seed


def test_the_knapsack_finds_the_best_part_of_a_tree():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        ends, _ = tangle(rng, 9, 0)
        cost, prize = rng.integers(1, 9, 8).astype(float), rng.integers(4, size=9).astype(float)
        graph, everyone = arcs.arcs_of(ends, cost, 9), np.ones(9, bool)
        budget = float(rng.integers(25))
        tree = arcs.spanned(graph, everyone, everyone, 0)
        part = pruning.most_valuable(graph, tree, prize, budget)
        fitting = [nodes for nodes, own in every_tree(ends, cost, 9) if own <= budget]
        assert part.cost <= budget
        assert prize[part.nodes].sum() == max(prize[list(own)].sum() for own in fitting if 0 in own)


def test_a_budget_of_nothing_or_of_plenty():
    ends, cost, prize = [[0, 1], [1, 2], [2, 3], [0, 3]], [0, 1, 1, 5], [0, 1, 1, 1, 9]
    assert prize_tree(ends, cost, prize, root=0, budget=0).nodes.tolist() == [0, 1]
    assert prize_tree(ends, cost, prize, root=0, budget=np.inf).edges.tolist() == [0, 1, 2]


def test_neither_threads_nor_the_proof_change_a_tree():
    rng = np.random.default_rng(0)
    ends, cost = grid(rng, 40)
    terminals = rng.choice(1600, 250)
    several = Search(Effort.QUICK, threads=3)
    one, two = (steiner_tree(ends, cost, terminals, search=own) for own in (QUICK, several))
    unproven = steiner_tree(ends, cost, terminals, search=QUICK, prove=False)
    check_tree(ends, cost, one, terminals)
    assert one.edges.tolist() == two.edges.tolist() == unproven.edges.tolist()
    assert one.bound == two.bound > 0.97 * one.cost
    assert np.isnan(unproven.bound)
    prize = np.bincount(terminals, minlength=1600)
    one, two = (
        prize_tree(ends, cost, prize, root=0, budget=200, search=own) for own in (QUICK, several)
    )
    assert one.edges.tolist() == two.edges.tolist()


def test_sketches_of_a_vast_graph_lose_little(monkeypatch):
    rng = np.random.default_rng(0)
    ends, cost = grid(rng, 50)
    terminals = rng.choice(2500, 20)
    prize = np.bincount(terminals, minlength=2500)
    whole = steiner_tree(ends, cost, terminals, search=QUICK)
    choices = [{"root": 0, "budget": whole.cost / 2}, {"root": 0}, {}]
    best = [prize_tree(ends, cost, 15 * prize, search=QUICK, **given) for given in choices]
    monkeypatch.setattr(sketches, "VAST", 0)
    monkeypatch.setattr(sketches, "SEEDS", 250)
    graph, is_terminal = arcs.arcs_of(ends, cost, 2500), prize > 0
    assert sketches.is_vast(graph, is_terminal)
    assert len(sketches.sketched(graph, is_terminal, None, rng).graph.cost) < len(cost) / 3
    tree = steiner_tree(ends, cost, terminals, search=QUICK)
    check_tree(ends, cost, tree, terminals)
    assert 0.95 * whole.cost < tree.bound <= whole.cost
    assert tree.cost < 1.02 * whole.cost
    for given, rival in zip(choices, best):
        tree = prize_tree(ends, cost, 15 * prize, search=QUICK, **given)
        check_tree(ends, cost, tree, tree.nodes)
        if "budget" in given:
            assert tree.cost <= given["budget"]
            assert tree.value >= 0.9 * rival.value
        else:
            assert tree.value - tree.cost >= rival.value - 1.03 * rival.cost > 0


def test_node_numbers_may_be_far_apart():
    tree = steiner_tree([[7, 10**12], [10**12, 10**11], [7, 10**11]], [1, 1, 3], [7, 10**11])
    assert tree.edges.tolist() == [0, 1]


def test_a_search_can_be_cancelled():
    ends, cost = grid(np.random.default_rng(0), 20)
    with pytest.raises(Cancelled):
        steiner_tree(ends, cost, range(0, 400, 7), progress=lambda update: update.fraction > 0)
    with pytest.raises(Cancelled):
        prize_tree(ends, cost, np.arange(400) % 3, progress=lambda update: update.fraction > 0)


@pytest.mark.parametrize(
    ("ends", "cost", "terminals", "message"),
    [
        ([[0, 1], [2, 3]], [1, 1], [0, 1, 3], "terminal 3 to terminal 0"),
        ([], [], [0, 1], "terminal 1 to terminal 0"),
        ([[0, 1]], [-1], [0, 1], "item 0 is -1"),
        ([[0, 1]], [np.nan], [0, 1], "item 0 is nan"),
        ([[0, 1]], [1, 2], [0, 1], "two nodes for each"),
        ([[0, -1]], [1], [0, 1], "'ends' must hold node numbers"),
        ([[0, 1]], [1], [0, 0.5], "'terminals' must hold node numbers"),
        ([[0, 1]], ["dear"], [0, 1], "'cost' must be an array of numbers"),
    ],
)
def test_what_is_no_steiner_problem_is_refused(ends, cost, terminals, message):
    with pytest.raises(InputError, match=message):
        steiner_tree(ends, cost, terminals)


@pytest.mark.parametrize(
    ("prize", "given", "message"),
    [
        ([1], {}, "for each node up to 1"),
        ([1, 1], {"root": 2}, "for each node up to 2"),
        ([1, -1], {}, "'prize' must be finite"),
        ([1, 1], {"root": 0, "budget": np.nan}, "0 or more"),
        ([1, 1], {"budget": 1}, "'root'"),
    ],
)
def test_what_is_no_prize_problem_is_refused(prize, given, message):
    with pytest.raises(InputError, match=message):
        prize_tree([[0, 1]], [1], prize, **given)


def published(folder, name, kind):
    with (folder / "best_known.csv").open(encoding="utf-8") as file:
        best = next(float(row["value"]) for row in csv.DictReader(file) if row["instance"] == name)
    edges, own = (
        np.loadtxt(folder / f"{name}_{part}.csv", delimiter=",", skiprows=1)
        for part in ("edges", kind)
    )
    return edges[:, :2].astype(np.int64), edges[:, 2], own, best


@pytest.mark.parametrize("name", ["G207", "I056", "c13"])
def test_published_optima(data, name):
    ends, cost, terminals, best = published(data / "optima/steiner", name, "terminals")
    tree = steiner_tree(ends, cost, terminals, search=QUICK)
    assert 0.97 * best < tree.bound <= best <= tree.cost < 1.005 * best


@pytest.mark.parametrize("name", ["K400.4", "C05-A"])
def test_published_optima_with_prizes(data, name):
    ends, cost, prizes, best = published(data / "optima/steiner_prize", name, "prizes")
    prize = np.bincount(prizes[:, 0].astype(np.int64), prizes[:, 1], ends.max() + 1)
    tree = prize_tree(ends, cost, prize)
    assert best <= tree.cost + prize.sum() - tree.value < 1.002 * best
