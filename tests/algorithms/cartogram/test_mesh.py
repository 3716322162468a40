import numpy as np
import pytest
from shapely.geometry import Polygon

from facility_networks.algorithms.cartogram import mesh
from facility_networks.algorithms.cartogram.grading import graded_mesh


def test_the_mesh_has_no_cracks_and_overlays_exactly():
    rng = np.random.default_rng(0)
    made = graded_mesh(rng.normal(0.4, 0.01, (900, 2)), np.full(900, 0.7))
    edges = np.sort(
        np.stack([made.triangle, np.roll(made.triangle, 1, axis=1)], axis=2).reshape(-1, 2), axis=1
    )
    edges, uses = np.unique(edges, axis=0, return_counts=True)
    assert np.isin(made.xy[edges[uses == 1]], [0, 1]).any(axis=2).all()
    assert mesh.triangle_areas(made, made.xy).sum() == pytest.approx(1)
    quad = np.array([[0.39, 0.39], [0.43, 0.395], [0.42, 0.41], [0.385, 0.405]])
    _, triangle, area = mesh.overlay(made, quad[None])
    assert area == pytest.approx(
        [Polygon(made.xy[made.triangle[t]]).intersection(Polygon(quad)).area for t in triangle],
        abs=1e-14,
    )
    assert area.sum() == pytest.approx(Polygon(quad).area)


def test_a_lone_deep_square_brings_all_its_parents():
    made = graded_mesh(np.full((2, 2), 0.4321), np.ones(2))
    area = mesh.triangle_areas(made, made.xy)
    assert 0 < area.min() < 1e-12
    # Euler's formula, which a crack would break.
    on_edge = np.isin(made.xy, [0, 1]).any(axis=1).sum()
    assert len(made.triangle) == 2 * len(made.xy) - on_edge - 2
    assert {array.dtype for array in (made.triangle, made.block, made.child)} == {np.dtype("i8")}
