import numpy as np
import pytest
import shapely.geometry

from facility_networks.algorithms import (
    Plan,
    Points,
    Shapes,
    Study,
    Travel,
    Workspace,
    compare_plans,
)
from facility_networks.algorithms.planning import compare

CRS, ORIGIN = "EPSG:32632", np.array([500_000, 5_500_000])


def test_changes_and_zones_equal_a_direct_count():
    rng = np.random.default_rng(0)
    homes, people = rng.uniform(0, 20, (300, 2)), rng.integers(1, 99, 300).astype(float)
    sites = rng.uniform(0, 20, (6, 2))
    layouts = [sites[:4], sites[2:]]
    trips = [np.linalg.norm(homes[:, None] - own, axis=2).min(axis=1) for own in layouts]
    study = Study(Points(ORIGIN + 1000 * homes, CRS, people), crs=CRS)
    plans = [Plan.of(Points(ORIGIN + 1000 * own, CRS)) for own in layouts]
    box = shapely.geometry.box(*(ORIGIN - 1000), *(ORIGIN + np.array([8000, 21_000])))
    zones, inside, travel = Shapes([box.wkb], CRS), homes[:, 0] < 8, Travel(within_km=5)

    whole = compare_plans(study, plans, travels=[travel], zones=zones, progress=lambda _: None)
    with Workspace(study, travel, progress=lambda _: None) as workspace:
        before, after = (compare.solution_of(workspace, plan) for plan in plans)
        zoning = compare.zoning_of(workspace, zones)
        parts = (
            compare.change_between(before, after),
            compare.zone_figures(zoning, after),
            compare.zone_change(zoning, before, after),
        )

    score = whole.scores[0][1]
    for change, figures, by_zone in (parts, (score.change, score.zones, score.zone_change)):
        assert change.gain == pytest.approx(trips[0] - trips[1], abs=1e-3)
        assert change.better_off == pytest.approx(people * (trips[1] < trips[0] - 1e-3))
        assert figures.covered == pytest.approx([people[inside & (trips[1] <= 5)].sum()])
        assert by_zone.worse_off == pytest.approx([people[inside & (trips[1] > trips[0])].sum()])
    assert whole.plans[1].is_shared.tolist() == [True, True, False, False]
    assert whole.plans[1].drops.tolist() == [True, True, False, False]
