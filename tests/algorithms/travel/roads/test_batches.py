"""The short cuts that a large network is built by change nothing in it."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from streets import Log, plane, roads_of

from facility_networks.algorithms import Travel
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.roads import controls, likely_signals, routing, turns
from facility_networks.algorithms.travel.roads.model import road_model


@pytest.mark.parametrize("count", [0, 1, 10, 1500])
def test_a_junction_is_in_town_if_twenty_others_are_within_500_m(count, monkeypatch):
    monkeypatch.setattr(likely_signals, "_BATCH", 100)
    rng = np.random.default_rng(count)
    xy = rng.normal(0, 1.2, (count, 2))
    is_asked = rng.random(count) < 0.8
    expected = is_asked & ((cdist(xy, xy) <= 0.5).sum(axis=1) > 20)
    assert np.array_equal(likely_signals._are_in_town(xy, is_asked, Log()), expected)


@pytest.mark.parametrize("from_facility", [False, True])
def test_the_graph_is_the_same_in_batches_of_any_size(from_facility, monkeypatch):
    rng = np.random.default_rng(0)
    corner = 0.1 * (np.indices((8, 8)).transpose(1, 2, 0) + rng.uniform(-0.3, 0.3, (8, 8, 2)))
    paths = [*corner, *corner.transpose(1, 0, 2)]
    tags = {"highway": ["primary", "residential"] * 8, "oneway": ["no", "no", "yes", "no"] * 4}
    travel = Travel(roads_of(paths, tags), from_facility=from_facility)
    whole = road_model(travel, plane(), Pool(1), Log()).routing
    for module in (controls, routing, turns):
        monkeypatch.setattr(module, "_BATCH", 7)
    batched = road_model(travel, plane(), Pool(1), Log()).routing
    assert whole.is_terminal.any()
    assert np.array_equal(whole.entered, batched.entered)
    for column in ("start", "head", "cost", "km"):
        assert np.array_equal(getattr(whole.outward, column), getattr(batched.outward, column))
