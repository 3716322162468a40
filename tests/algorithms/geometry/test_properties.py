"""The geometry kernels against shapely and brute force, on shapes made up by Hypothesis.

Coordinates are on a coarse lattice, where touching, collinear and repeated points are common.
"""

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from planar import load
from scipy.spatial.distance import cdist
from shapely.geometry import MultiPoint, Point, Polygon, box
from shapely.ops import unary_union

from facility_networks.algorithms.geometry import convex, region
from facility_networks.algorithms.geometry.coverage import cover
from facility_networks.algorithms.geometry.outline import outline
from facility_networks.algorithms.geometry.pairs import Balls
from facility_networks.algorithms.geometry.paths import Paths
from facility_networks.algorithms.geometry.trapezoids import trapezoids
from facility_networks.algorithms.geometry.voronoi import voronoi_cells

SIDE = 8
coordinates = st.integers(0, 2 * SIDE).map(lambda halves: halves / 2)


def clouds(least, most):
    pairs = st.lists(st.tuples(coordinates, coordinates), min_size=least, max_size=most)
    return pairs.map(np.array)


hulls = clouds(3, 7).map(lambda xy: MultiPoint(xy).convex_hull).filter(lambda hull: hull.area > 0)


@st.composite
def areas(draw):
    """With bays, holes and islands."""
    area = unary_union(draw(st.lists(hulls, min_size=1, max_size=3)))
    for bite in draw(st.lists(hulls, max_size=2)):
        area = area.difference(bite)
    assume(area.area > 0.1 and area.is_valid and "Polygon" in area.geom_type)
    return area


def paths(area):
    return Paths.from_wkb([area.wkb])


def ring(hull):
    return np.array(hull.exterior.coords)[:-1].copy()


@given(hulls, clouds(2, 2))
def test_a_line_cuts_a_convex_polygon_in_two(hull, line):
    (a, b), corners = line, ring(hull)
    assume((a != b).any())
    along, left = 100 * (b - a), 100 * np.array([a[1] - b[1], b[0] - a[0]])
    expected = hull.intersection(
        Polygon([a - along, a + along, a + along + left, a - along + left])
    )
    kept = np.zeros((len(corners) + 4, 2))
    x, y, area = convex.centroid(kept, convex.clip(corners, len(corners), *a, *b, kept))
    assert area == pytest.approx(expected.area, abs=1e-9)
    if area > 1e-6:
        assert (x, y) == pytest.approx(expected.centroid.coords[0], abs=1e-6)


@given(areas(), clouds(1, 20))
def test_trapezoids_cover_an_area_once(area, xy):
    pieces = [Polygon(corners) for corners in trapezoids(paths(area))[0]]
    assert sum(piece.area for piece in pieces) == pytest.approx(area.area, abs=1e-9)
    # Moved off the lattice, so that no point is on a shared edge.
    for point in map(Point, xy + np.array([1 / np.pi, 1 / np.e]) / 10):
        assert sum(piece.contains(point) for piece in pieces) == area.contains(point)


@given(areas(), clouds(1, 20))
def test_a_region_knows_how_far_out_a_point_is(area, xy):
    index = region.region_of(paths(area))
    away = np.array([area.distance(Point(point)) for point in xy])
    for tolerance in (0.0, 0.77):
        assert (region.within(index, xy, tolerance) == (away <= tolerance + 1e-9)).all()
    pulled = region.pull_all_inside(index, xy)
    assert np.hypot(*(pulled - xy).T) == pytest.approx(away, abs=1e-4)
    assert max(area.distance(Point(point)) for point in pulled) < 1e-8


@given(areas(), clouds(1, 12))
def test_voronoi_cells_share_an_area_by_nearest_site(area, sites):
    cells = voronoi_cells(sites, region.region_of(paths(area)))
    assert cells.area_km2.sum() == pytest.approx(area.area, abs=1e-8)
    for site, corners in enumerate(np.split(cells.xy, cells.start[1:-1])):
        away = cdist(corners, sites)
        assert (away[:, site] <= away.min(axis=1) + 1e-8).all()


@given(clouds(3, 3), st.floats(0.01, 100))
@example(np.array([[0.0, 0], [SIDE, 0], [SIDE, SIDE]]), 1.0)
def test_a_triangle_leaves_its_exact_share_in_each_cell(corners, density):
    triangle = MultiPoint(corners).convex_hull
    shares = [
        triangle.intersection(box(c, r, c + 1, r + 1)).area for r, c in np.ndindex(SIDE, SIDE)
    ]
    found = cover(corners[None], np.array([density]), (SIDE, SIDE))
    assert found.ravel() / density == pytest.approx(shares, abs=1e-9)


@given(arrays(bool, st.tuples(st.integers(1, 6), st.integers(1, 6)), fill=st.nothing()))
def test_an_outline_is_valid_and_holds_just_its_cells(valid):
    assume(valid.any())
    (traced,) = load(outline(valid, 100).to_wkb())
    assert traced.is_valid
    assert traced.equals(unary_union([box(c, r, c + 1, r + 1) for r, c in np.argwhere(valid)]))


@given(clouds(1, 80), clouds(1, 8), coordinates, coordinates)
def test_overlapping_balls_are_all_found(items, queries, radius, reach):
    # A hair more, so that rounding does not decide the pairs that just touch.
    batches = Balls.of(items, radius + 1e-9).overlapping(queries, reach)
    found = [pair for batch in batches for pair in zip(batch.query.tolist(), batch.item.tolist())]
    expected = np.argwhere(cdist(queries, items) <= radius + reach + 1e-9)
    assert sorted(found) == list(map(tuple, expected.tolist()))
