"""An open study's loads, against Supply and Demand."""

from dataclasses import replace

import numpy as np
import pytest
from brute import Size, places, travel_by
from planar import Log, points

from facility_networks.algorithms import Plan, Study, supply_and_demand
from facility_networks.algorithms.planning.open_study import OpenStudy


@pytest.mark.parametrize("way", ["straight", "roads", "surface"])
def test_loads_are_those_of_supply_and_demand_with_two_sites_at_one_place(way):
    rng = np.random.default_rng(3)
    homes, existing, others = places(rng, Size(homes=40, existing=5))
    study = Study(points(homes, rng.integers(1, 9, 40)))
    sites, supply = points(existing[[0, 1, 2, 3, 4, 1]]), rng.uniform(1, 20, 6)
    travel = travel_by(way, rng, homes, existing, others)
    opened = OpenStudy(study, travel, progress=Log())
    try:
        limit = float(np.nanmedian(opened.picture(Plan.of(sites), "trips").values))
        opened.set_limit(limit)
        found = opened.loads(Plan.of(sites), supply)
    finally:
        opened.close()
    travel = replace(travel, **{"within_minutes" if travel.is_timed else "within_km": limit})
    loads = supply_and_demand(study, sites, supply, travel=travel, progress=Log()).loads
    assert found.population == pytest.approx(loads.population)
    assert found.population[5] > 0
    assert found.over_capacity == pytest.approx(loads.over_capacity)
    assert found.out_of_reach == loads.out_of_reach > 0
