import numpy as np
import pytest
from streets import Log

from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.roads.tree import Tree, coarse_order


@pytest.mark.parametrize("count", [2, 8, 9, 700])
def test_the_tree_finds_what_trying_every_segment_does(count):
    rng = np.random.default_rng(count)
    a, xy = rng.random((count, 2)), rng.uniform(-1, 2, (300, 2))
    b = a + rng.normal(0, 0.05, (count, 2))
    share = np.clip(((xy[:, None] - a) * (b - a)).sum(axis=2) / ((b - a) ** 2).sum(axis=1), 0, 1)
    km = np.linalg.norm(a + share[..., None] * (b - a) - xy[:, None], axis=2)
    tree = Tree.of(np.hstack([a, b]), Log())
    hits = tree.nearest(xy, Pool(1), Log())
    assert hits.km == pytest.approx(km.min(axis=1))
    assert hits.share == pytest.approx(share[np.arange(len(xy)), hits.segment])
    group, avoid = (a[:, 0] > np.median(a[:, 0])).astype(np.int32), rng.integers(0, 2, len(xy))
    least = np.where(group == avoid[:, None], np.inf, km).min(axis=1)
    hits = tree.grouped(group).nearest(xy, Pool(1), Log(), avoid, 0.8)
    assert hits.km == pytest.approx(np.where(least < 0.8, least, np.inf))
    is_near = (xy[:, None] >= np.minimum(a, b) - 0.3) & (xy[:, None] <= np.maximum(a, b) + 0.3)
    pairs = np.hstack([np.stack(batch) for batch in tree.near(np.tile(xy, 2), 0.3, Log())])
    assert sorted(pairs.T.tolist()) == np.argwhere(is_near.all(axis=2)).tolist()


def test_the_curve_steps_from_each_cell_to_a_neighbour():
    cells = np.argwhere(np.ones((16, 16))).astype(float)
    assert (np.abs(np.diff(cells[coarse_order(cells, Log())], axis=0)).sum(axis=1) == 1).all()
