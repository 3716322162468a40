import numpy as np
from planar import raster

from facility_networks.algorithms import Study
from facility_networks.algorithms.population.quadrature import Clusters
from facility_networks.algorithms.population.scene import build_scene
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.solvers.plane.descent import Layout, cost_of, descend
from facility_networks.algorithms.solvers.plane.melting import can_melt, melt

FLOOR = 1e-3


def settled(values, fixed=0):
    scene = build_scene(Study(raster(values)), Monitor())
    clusters = Clusters(scene.populated, 10_000)
    layout = Layout(clusters.split_to(300).xy, fixed, scene.region)
    points = clusters.about(10_000)
    return points, descend(points, layout, 80, FLOOR, Pool(1), Monitor())


def test_melting_beats_descent_on_even_demand_and_leaves_existing_sites_alone():
    points, layout = settled(np.ones((50, 50)), fixed=3)
    assert can_melt(points, layout, FLOOR, Pool(1))
    melted = melt(points, layout, 200, FLOOR, np.random.default_rng(0), Pool(1), Monitor())
    melted = descend(points, melted, 20, FLOOR, Pool(1), Monitor())
    assert (melted.xy[:3] == layout.xy[:3]).all()
    assert cost_of(points, melted.xy, Pool(1)) < 0.999 * cost_of(points, layout.xy, Pool(1))


def test_scattered_towns_are_not_melted():
    points, layout = settled(np.random.default_rng(0).lognormal(0, 2, (50, 50)))
    assert not can_melt(points, layout, FLOOR, Pool(1))
