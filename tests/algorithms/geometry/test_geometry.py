import numpy as np
import pytest
from planar import assert_tiles, blob, load
from scipy.spatial.distance import cdist
from shapely import wkb, wkt
from shapely.geometry import Point, Polygon, box
from shapely.ops import unary_union

from facility_networks.algorithms.geometry import region, seam
from facility_networks.algorithms.geometry.apollonius import priced_cells
from facility_networks.algorithms.geometry.coverage import cover
from facility_networks.algorithms.geometry.outline import outline
from facility_networks.algorithms.geometry.paths import Paths
from facility_networks.algorithms.geometry.trapezoids import trapezoids
from facility_networks.algorithms.geometry.voronoi import voronoi_cells
from facility_networks.algorithms.runtime.progress import Monitor

seeds = pytest.mark.parametrize("seed", range(4))


def paths(*geometries):
    return Paths.from_wkb([geometry.wkb for geometry in geometries])


@pytest.mark.parametrize("big_endian", [False, True])
def test_wkb_survives_the_trip_through_arrays(big_endian):
    texts = [
        "POINT (1 2)",
        "MULTILINESTRING ((0 0, 1 1), (2 2, 3 5, 4 4))",
        "POLYGON ((0 0, 9 0, 9 9, 0 0), (5 1, 8 1, 8 4, 5 1))",
        "GEOMETRYCOLLECTION (POINT (0 1), LINESTRING (0 0, 1 1))",
    ]
    given = [wkt.loads(text) for text in texts]
    found = Paths.from_wkb([wkb.dumps(g, big_endian=big_endian) for g in given])
    assert [g.wkt for g in load(found.to_wkb())] == texts
    assert found.areas().tolist() == [0, 0, 36, 0]


@seeds
def test_trapezoids_cover_their_polygon_exactly(seed):
    shape = blob(np.random.default_rng(seed))
    pieces = [Polygon(corners) for corners in trapezoids(paths(shape))[0]]
    assert_tiles([piece.wkb for piece in pieces], shape)


@seeds
def test_region_queries_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    shape = blob(rng, corners=300)
    index, xy = region.region_of(paths(shape)), rng.uniform(-50, 50, (300, 2))
    away = np.array([shape.distance(Point(p)) for p in xy])
    assert (region.within(index, xy, 3.0) == (away <= 3)).all()
    pulled = region.pull_all_inside(index, xy)
    assert np.hypot(*(pulled - xy).T) == pytest.approx(away, abs=1e-3)
    assert max(shape.distance(Point(p)) for p in pulled) < 1e-9


@seeds
def test_a_traced_outline_is_valid_and_is_the_union_of_the_cells(seed):
    valid = np.random.default_rng(seed).random((25, 30)) < 0.6
    (traced,) = load(outline(valid, 1 + 99 * (seed % 2)).to_wkb())
    assert traced.is_valid
    assert traced.equals(unary_union([box(c, r, c + 1, r + 1) for r, c in np.argwhere(valid)]))


@seeds
def test_coverage_is_the_exact_area_in_each_cell(seed):
    corners = np.random.default_rng(seed).uniform(0, 6, (5, 3, 2))
    expected = [
        [
            sum(
                k * Polygon(t).intersection(box(c, r, c + 1, r + 1)).area
                for k, t in enumerate(corners)
            )
            for c in range(7)
        ]
        for r in range(6)
    ]
    assert cover(corners, np.arange(5.0), (6, 7)) == pytest.approx(np.array(expected), abs=1e-9)


SITES = {
    "one": [[3, 20]],
    "two": [[3, 20], [-9, -15]],
    "in line": [[k, 2 * k] for k in range(-10, 11, 2)],
    "on a circle": [[20 * np.cos(k * np.pi / 6), 20 * np.sin(k * np.pi / 6)] for k in range(12)],
    "on a grid": [[x, y] for x in range(-30, 31, 10) for y in range(-30, 31, 10)],
    "duplicates": [[12, 1], [12, 1], [-14, 5], [12, 1 + 1e-13], [-14, 5 + 1e-6]],
    "outside": [[500, 0], [-300, 40], [0, 0], [9000, 9000]],
    "many": np.random.default_rng(1).uniform(-45, 45, (300, 2)),
}


@pytest.mark.parametrize("name", SITES)
def test_cells_tile_an_area_with_a_hole_and_an_island(name):
    area = blob(np.random.default_rng(0)).union(box(60, 0, 65, 5))
    cells = voronoi_cells(np.array(SITES[name], float), region.region_of(paths(area)))
    clipped = cells.clipped(area, Monitor())
    assert_tiles(clipped, area)
    assert cells.area_km2 == pytest.approx([cell.area for cell in load(clipped)], abs=1e-6)


@seeds
def test_priced_cells_tile_and_hold_the_points_for_which_they_are_cheapest(seed):
    rng = np.random.default_rng(seed)
    area, sites = box(0, 0, 100, 60), rng.uniform(0, 1, (25, 3)) * [100, 60, 14]
    cells = priced_cells(sites, area, Monitor())
    assert_tiles(cells, area, 1e-5)
    xy, cells = rng.uniform(0, 1, (300, 2)) * [100, 60], load(cells)
    owner = (cdist(xy, sites[:, :2]) + sites[:, 2]).argmin(axis=1)
    assert max(cells[k].distance(Point(p)) for k, p in zip(owner, xy)) < 0.01


def test_shapes_are_cut_at_the_antimeridian_and_closed_round_a_pole():
    across = Polygon([(170, 0), (-170, 0), (-170, 10), (170, 10)])
    cap = Polygon([(lon, 80 + lon / 1e6) for lon in range(-175, 180, 10)])
    across, cap = load(seam.cut(paths(across, cap), 0.0))
    assert [part.area for part in across.geoms] == pytest.approx([100, 100])
    assert cap.area == pytest.approx(3600, rel=1e-3)
