"""What is mended after an edit is what would be found afresh."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from brute import SIDE, travel_by
from planar import points, raster, shapes
from shapely.geometry import LineString

from facility_networks.algorithms import Friction, FrictionUnits, Study, Workspace
from facility_networks.algorithms.service.figures import Service, trips_of
from facility_networks.algorithms.service.nearest import priced
from facility_networks.algorithms.service.remeasure import Remeasurer
from facility_networks.algorithms.travel.tracking import Tracker


def edits(rng, count, steps):
    """Sites move, come, go, change rows and land on or beside each other; old plans come back."""
    plans = [rng.uniform(0, SIDE, (count, 2))]
    for step in range(steps):
        xy = plans[rng.integers(max(len(plans) - 3, 0), len(plans))].copy()
        one, other = rng.choice(len(xy), 2, replace=False)
        plans.append(
            [
                np.insert(np.delete(xy, one, 0), one, rng.uniform(0, SIDE, 2), 0),
                np.insert(xy, one, rng.uniform(0, SIDE, 2), 0),
                np.insert(xy, one, xy[other], 0),
                np.insert(xy, one, xy[other] + 1e-6, 0),
                np.delete(xy, one, 0),
                np.insert(np.delete(xy, one, 0), other, xy[one], 0),
            ][step % 6]
        )
    return plans


@pytest.mark.parametrize(
    "way", ["straight", "roads", "walls", "surface", "oblong", "roaded", "fenced"]
)
def test_nearest_sites_are_tracked(way):
    rng = np.random.default_rng(1)
    travel = travel_by("roads" if way in ("roaded", "fenced") else way, rng, None, None, None)
    if way in ("surface", "oblong", "roaded"):
        rows = 200 if way == "oblong" else 40
        speed = raster(rng.uniform(2, 40, (rows, 40)) * (rng.random((rows, 40)) > 0.05))
        speed = replace(speed, transform=(-1, 0.2, 0, SIDE + 1, 0, -8 / rows))
        travel = replace(travel, friction=Friction(speed, FrictionUnits.KMH))
    if way == "fenced":
        travel = replace(travel, barriers=shapes([LineString([(2.5, -1), (3.5, 4.5)])]))
    study = Study(points(rng.uniform(0, SIDE, (500, 2))))
    with Workspace(study, travel, threads=1, progress=lambda _: False) as workspace:
        model, people = workspace.model, workspace.demand_points.locations
        tracker = Tracker(model, people)
        for xy in edits(rng, 8, 48):
            found, fresh = tracker.nearest(model.sites(xy)), model.nearest(people, model.sites(xy))
            np.testing.assert_allclose(found.cost, fresh.cost, rtol=1e-12)
            np.testing.assert_allclose(found.km, fresh.km, rtol=1e-12)
            np.testing.assert_array_equal(found.site, fresh.site)


def test_cells_are_remeasured():
    rng = np.random.default_rng(2)
    people = raster(rng.integers(0, 9, (60, 60)), SIDE / 60)
    with Workspace(Study(people), threads=1) as workspace:
        running = workspace.model.pool, workspace.model.monitor
        remeasurer = Remeasurer(workspace.evaluator, 0.5)
        for xy in edits(rng, 40, 12):
            found = remeasurer.measure(xy, *running)
            fresh = workspace.evaluator.measure(priced(xy), *running, 0.5)
            for name in ("people", "travel", "max_km", "covered"):
                assert getattr(found, name) == pytest.approx(getattr(fresh, name), rel=1e-9)
            for ours, theirs in zip(astuple(found.trips), astuple(fresh.trips)):
                assert ours is theirs or ours == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize("decimals", [0, 12])
@pytest.mark.parametrize("is_even", [True, False])
def test_percentiles_of_many_trips_are_those_of_sorting_them_all(decimals, is_even):
    rng, count = np.random.default_rng(3), 40_000
    km, facility = rng.lognormal(1, 1, count).round(decimals), rng.integers(0, 5, count)
    people = np.ones(count) if is_even else rng.lognormal(0, 2, count)
    found, order = Service.of_trips(facility, people, km, 6), np.argsort(km)
    plain = trips_of(km[order], people[order], people @ km, km.max())
    np.testing.assert_array_equal(found.trips.within_km, plain.within_km)
    assert found.trips.p90_km == plain.p90_km
    assert found.max_km.tolist() == [km[facility == each].max(initial=0) for each in range(6)]
