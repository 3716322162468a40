"""What a scene says of input that is probably not what the user meant, and when it keeps quiet."""

import numpy as np
import pytest
from shapely.geometry import box

from facility_networks.algorithms import Points, Raster, Shapes, Study
from facility_networks.algorithms.population import overlaps
from facility_networks.algorithms.population.scene import build_scene
from facility_networks.algorithms.runtime.progress import Monitor

UTM, DEGREES = "EPSG:32633", "EPSG:4326"


def built(population, **more):
    """The scene, its log and its warnings."""
    said = []
    scene = build_scene(Study(population, **more), Monitor(said.append))
    return scene, *(
        " ".join(line.message for line in said if line.is_warning == kind).strip()
        for kind in (False, True)
    )


def boxes(rows, people):
    wkb = [
        box(5e5 + 1e3 * a, 5e6 + 1e3 * b, 5e5 + 1e3 * c, 5e6 + 1e3 * d).wkb for a, b, c, d in rows
    ]
    return Shapes(wkb, UTM, np.array(people, float), "land", [11 + k for k in range(len(rows))])


CITY = [(0, 0, 10, 10), (10, 0, 20, 10), (0, 0, 20, 10), (20, 0, 60, 10)]


def test_a_city_among_its_districts_is_named():
    said = built(boxes(CITY, [400, 600, 1000, 1500]))[2]
    assert "about 1,000 people may be counted twice" in said
    assert "features 13; 12; 11, which hold 2,000 people" in said


def test_slivers_and_polygons_without_people_overlap_in_silence():
    assert built(boxes(CITY, [400, 600, np.nan, 1500]))[2] == ""
    assert built(boxes([(0, 0, 10.1, 10), (10, 0, 20, 10)], [5, 5]))[2] == ""


def test_overlaps_among_many_pieces_are_estimated(monkeypatch):
    monkeypatch.setattr(overlaps, "MOST_PIECES", 100)
    rows = [(k, 0, k + 1, 1) for k in range(200)] + [(0, 0, 100, 1)]
    said = built(boxes(rows, [10] * 200 + [1000]))[2]
    assert int(said.split()[6].replace(",", "")) == pytest.approx(1000, rel=0.03)
    assert "features 211," in said


def towns(*extra, low=(36.7, -1.4), size=0.2, count=30):
    xy = np.array(low) + size * np.random.default_rng(0).random((count, 2))
    xy = np.concatenate([xy, np.reshape(extra, (-1, 2))])
    return Points(xy, DEGREES, name="towns", ids=np.arange(len(xy), dtype=np.int64) + 1)


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        (towns((0, 0)), ": 31, the first at x = 0 and y = 0"),
        (towns((-1.3, 36.8), (-36.8, -1.3)), ": 31; 32, the first at x = -1.3 and y = 36.8"),
        (towns(*[(0, 0)] * 20), "38 and 12 more"),
        (towns((0, 0), low=(5, 5), size=20, count=300), ": 301,"),
    ],
)
def test_strays_are_named(layer, words):
    assert words in built(layer)[2]


def test_a_second_town_or_an_island_is_no_stray():
    assert built(towns(*towns(low=(39.6, -4.1), count=15).xy))[2] == ""
    assert built(towns((43, 0), size=3))[2] == ""
    assert built(towns((0, 0), low=(-1, -1), size=2))[2] == ""


def test_a_stray_polygon_and_a_whole_layer_astray():
    assert (
        ": 15." in built(boxes([*CITY[:2], (0, 10, 9, 20), CITY[3], (0, 900, 5, 905)], [1] * 5))[2]
    )
    said = []
    plane = build_scene(Study(towns()), Monitor(said.append)).plane
    for _ in range(2):
        plane.points(Points(towns().xy[:, ::-1], DEGREES, name="clinics"))
    assert [line.message[:22] for line in said if line.is_warning] == ["All of layer 'clinics'"]


def grid(values, cell_m=100):
    return Raster(values, (5e5, cell_m, 0, 5e6, 0, -cell_m), UTM)


def settlements():
    rng = np.random.default_rng(0)
    return np.where(rng.random((150, 200)) < 0.06, rng.uniform(1, 30, (150, 200)), np.nan)


def test_nodata_between_settlements_is_empty_land_but_a_strait_is_not():
    values = settlements()
    scene, log, _ = built(grid(values))
    assert "read as empty land" in log
    assert scene.area.area == pytest.approx(300)
    assert scene.demand.total == pytest.approx(np.nansum(values))
    values[:, 80:120] = np.nan
    area = built(grid(values))[0].area
    assert len(area.geoms) == 2
    assert area.area == pytest.approx(240, rel=0.04)


def test_islands_stay_islands():
    row, column = np.indices((150, 200))
    isles = np.where(np.hypot(row % 15 - 7, column % 15 - 7) < 4, 20.0, np.nan)
    with_zeros = np.where(settlements() < 5, 0, settlements())
    for raster in (grid(isles), grid(with_zeros), grid(settlements() / 3, 1000)):
        scene, log, _ = built(raster)
        assert "read as outside the study area" in log
        cells = np.count_nonzero(~np.isnan(raster.values))
        assert scene.area.area == pytest.approx(cells * (raster.transform[1] / 1000) ** 2)
