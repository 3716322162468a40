import itertools

import numpy as np
import pytest
from brute import Case

from facility_networks.algorithms import Effort, Objective
from facility_networks.algorithms.service import demand_points
from facility_networks.algorithms.solvers.discrete import enumeration

WAYS = ("straight", "roads", "surface", "table")
AIMS = [*((objective, 100.0) for objective in Objective), (Objective.WORST, 70.0)]
ASKS = ("place", "budget", "cheapest", "close")


@pytest.fixture(autouse=True)
def few_parts(monkeypatch):
    monkeypatch.setattr(demand_points, "PARTS", 24)
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)


def questions(way, demand, rooms):
    every = itertools.product(AIMS, ASKS, rooms)
    for seed, ((objective, percent), ask, room) in enumerate(every, 1000 * len(way + demand)):
        if ask != "cheapest" or objective == Objective.MEAN:
            yield Case(seed, way, demand, objective, ask, room, percent, seed % 4 > 0)


@pytest.mark.parametrize("demand", ["points", "polygons", "raster"])
@pytest.mark.parametrize("way", WAYS)
def test_every_question_gets_the_plan_of_brute_force(way, demand):
    rooms = (None, "split", "whole") if demand == "points" else (None, "split")
    # The cases are dealt out among the ways, by a step that passes through every kind of room.
    step = 2 if len(rooms) == 3 else 3
    for case in itertools.islice(questions(way, demand, rooms), WAYS.index(way) % step, None, step):
        result, (stranded, best) = case.solved(), case.best()
        # Straight trips are measured across each cell, and brute force has only its parts' centres.
        is_blurred = way == "straight" and demand != "points"
        found = case.score(case.plan_of(result))
        assert found == pytest.approx((stranded, best), rel=0.03 if is_blurred else 1e-6), case
        if not is_blurred:
            assert result.value == pytest.approx(abs(best), rel=1e-6, abs=1e-9), case
        left = result.trips.unreached + result.trips.unserved
        assert result.population.sum() + left == pytest.approx(case.total), case


@pytest.mark.parametrize("demand", ["points", "raster"])
@pytest.mark.parametrize("way", WAYS[:3])
def test_free_sites_do_no_worse_than_candidates_that_they_could_stand_on(way, demand):
    for case in questions(way, demand, [None]):
        if case.ask in ("place", "close"):
            free = case.solved(Effort.QUICK, free=True)
            # A free site stands on the roads, and so must these.
            case.candidates = type(case.candidates)(free.xy[~free.existing], case.candidates.crs)
            spots = np.concatenate([case.candidates.xy, [[2, 2], [4, 2], [2, 4], [4, 4], [6, 2]]])
            case.candidates = type(case.candidates)(spots, case.candidates.crs)
            sign = -1 if case.is_counting else 1
            assert sign * free.value <= sign * case.solved().value + 0.02 * free.value, case
