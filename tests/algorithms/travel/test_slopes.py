"""Tobler's factor, and heights at points of the plane."""

import numpy as np
import pytest
from planar import points, raster

from facility_networks.algorithms import Study, Workspace
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.travel.slopes import Heights, slope_factor


def test_walkers_are_quickest_on_a_gentle_descent():
    factors = slope_factor(np.array([0, -0.05, -0.1, 0.1, np.nan]))
    assert factors == pytest.approx([1, np.exp(0.175), 1, np.exp(-0.35), 1])


def test_heights_are_bilinear_and_unknown_on_nodata_and_beyond():
    said = []
    with Workspace(Study(points([(0, 0), (3, 2)]))) as workspace:
        plane = workspace.scene.plane
    metres = raster([[100, 200, -9999], [300, 400, np.nan]])
    heights = Heights(metres, plane, Monitor(said.append))
    at = np.array([(0.5, 0.5), (1, 1), (0.1, 0.1), (1.9, 0.5), (2.5, 0.5), (2.5, 1.5), (-1, 0)])
    expected = [100, 250, 100, 200, np.nan, np.nan, np.nan]
    assert heights.at(heights.lattice.place(at)) == pytest.approx(expected, nan_ok=True)
    assert "-9999" in said[0].message
