"""LAND_COVER, SPEEDS and ELEVATION, through a travel file."""

import numpy as np
import pytest
from layers import EAST, NORTH, at, column, layer, run, saved, tiff
from osgeo import gdal
from qgis.core import QgsProcessingException

from facility_networks.algorithms import limits

pytestmark = pytest.mark.usefixtures("provider")
TABLE = (
    "class,label,speed,mode\n1,Grass,4.5,WALKING\n2,Forest,2,WALKING\n1001,Main road,60,MOTORIZED\n"
)
# Points are at the centres of the middle row's first and last cells, 9 km apart.
WEST, EAST_END = at(0.5, -1.5), at(9.5, -1.5)


def ends():
    return layer("Point", [(f"POINT({WEST})", 1), (f"POINT({EAST_END})", 1)])


def describe(folder, table=TABLE, **given):
    if table and "SPEEDS" not in given:
        (folder / "speeds.csv").write_text(table, encoding="utf-8")
        given["SPEEDS"] = str(folder / "speeds.csv")
    given.setdefault("LAND_COVER", tiff(folder / "cover.tif", np.ones((3, 10)), kind=gdal.GDT_Byte))
    return run("describetravel", OUTPUT=str(folder / "travel.json"), **given)["OUTPUT"]


def minutes(travel, **more):
    """Eastwards, and back."""
    result = run("traveltimes", ORIGINS=ends(), DESTINATIONS=ends(), TRAVEL=travel, **more)
    return [own for own in column(result["OUTPUT"], "minutes") if own > 0]


def road(fields, *rows):
    return layer("LineString", [(f"LINESTRING({WEST}, {EAST_END})", *row) for row in rows], fields)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        "\ufeffCLASS;Speed (km/h);Mode\r\n01;4,5; à pied\r\n;;\r\n1,0;4,50;Walking\r\n",
        "speed,class\n4.5,1\n",
    ],
)
def test_a_table_is_read_as_it_was_saved(tmp_path, table):
    assert minutes(describe(tmp_path, table)) == pytest.approx([120, 120], 1e-3)


def test_a_workbook_is_read(tmp_path):
    rows = layer("None", [(None, 1, 4.5, "WALKING")], "class:integer speed:double mode:string")
    travel = describe(tmp_path, SPEEDS=saved(rows, tmp_path / "speeds.xlsx"))
    assert minutes(travel) == pytest.approx([120, 120], 1e-3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,Grass,5,WALKING", "Rows 1 and 4 .* class '1'"),
        ("1 001,Road,50,MOTORIZED", "Rows 3 and 4 .* class '1001'"),
        ("3,Bog,-2,WALKING", "row 4 .* negative"),
        ("3,Bog,,WALKING", "Row 4 .* no speed for class '3'"),
        (",Bog,2,WALKING", "Row 4 .* no class"),
        ("3,Bog,2,SWIMMING", "Row 4 .* 'SWIMMING'"),
        ("3,Bog,4500,WALKING", "Row 4 .* 4500 km/h"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(QgsProcessingException, match=message):
        describe(tmp_path, TABLE + row)


def test_settings_that_do_not_go_together_are_refused(tmp_path):
    flat = tiff(tmp_path / "flat.tif", np.ones((3, 10)))
    for table, given, message in (
        ("", {}, "a table of each class"),
        (TABLE, {"FRICTION": flat}, "takes the place of"),
        (TABLE, {"LAND_COVER": None}, "is for the classes of"),
        ("", {"LAND_COVER": None, "ELEVATION": flat}, "slows trips on"),
        ("class,pace\n1,2\n", {}, "no field 'speed'"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            describe(tmp_path, table, **given)


def test_heights_are_read_in_their_unit_and_only_round_the_ground(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ELEVATION_CELLS", 500)
    feet = tiff(
        tmp_path / "dem.tif",
        np.tile(np.arange(50) * 50 / 0.3048, (50, 1)),
        (EAST - 20_000, 1000, 0, NORTH + 20_000, 0, -1000),
        prepare=lambda band: band.SetUnitType("ft"),
    )
    travel = describe(tmp_path, ELEVATION=feet)
    assert minutes(travel) == pytest.approx(120 * np.exp([0.175, -0.175]), 1e-3)


@pytest.mark.parametrize(
    ("fields", "row", "more", "expected"),
    [
        ("lanes:integer class_n:integer", (2, 1), {}, 9),
        ("class:string", ("01",), {}, 9),
        ("nature:string", ("MAIN ROAD",), {"LAND_COVER": None}, 9),
        ("class:integer", (1001,), {"MODE": 1}, 108),
    ],
)
def test_roads_have_the_speeds_of_their_classes(tmp_path, fields, row, more, expected):
    travel = describe(tmp_path, ROADS=road(fields, row), **more)
    assert minutes(travel) == pytest.approx([expected] * 2, 2e-3)


def test_a_highway_has_its_row_and_no_road_has_that_of_the_land(tmp_path):
    table = "class,label,speed\n1,Residential,4.5\ntrack,,18\n"
    for fields, value, expected in (
        ("highway:string", "track", 30),
        ("highway:string", "residential", 21.6),
        ("class:integer", 1, 18),
    ):
        travel = describe(tmp_path, table, ROADS=road(fields, (value,)))
        assert minutes(travel) == pytest.approx([expected] * 2, 2e-3)


def test_a_class_of_road_with_no_speed_is_named(tmp_path):
    travel = describe(tmp_path, ROADS=road("type:string", ("Main road",), ("Ford",)))
    with pytest.raises(QgsProcessingException, match=r"field 'type' .* 'ford'"):
        minutes(travel)


def test_a_class_of_road_is_named_even_if_no_other_is_listed(tmp_path):
    travel = describe(tmp_path, ROADS=road("class:integer", (1002,)))
    with pytest.raises(QgsProcessingException, match=r"field 'class' .* '1002'"):
        minutes(travel)


def test_roads_that_are_merged_into_the_land_keep_their_row(tmp_path):
    classes = np.ones((3, 10))
    classes[0, 0] = 1001
    merged = tiff(tmp_path / "merged.tif", classes)
    table = "class,speed,mode\n1,2,WALKING\n1001,6,WALKING\n"
    travel = describe(tmp_path, table, LAND_COVER=merged, ROADS=road("class:integer", (1001,)))
    assert minutes(travel) == pytest.approx([90, 90], 2e-3)


def test_a_road_is_not_closed_to_walkers_by_the_row_for_water(tmp_path):
    classes = np.ones((3, 10))
    classes[:, 5] = 2
    river = tiff(tmp_path / "river.tif", classes)
    bridge = road("class:integer", (2,))
    travel = describe(tmp_path, "class,speed\n1,2\n2,0\n", LAND_COVER=river, ROADS=bridge, MODE=1)
    assert minutes(travel) == pytest.approx([108, 108], 2e-3)


@pytest.mark.parametrize("given", [{}, {"SPEED_PERCENT": 50}, {"WALK_KMH": 3}])
def test_a_speed_for_roads_is_told_where_there_are_none(tmp_path, given):
    travel = describe(tmp_path, **given)
    said = run("traveltimes", ORIGINS=ends(), DESTINATIONS=ends(), TRAVEL=travel)["warnings"]
    assert said.count("changes no trip") == len(given)


@pytest.mark.parametrize(("other", "expected"), [(1002, 120), (1001, 9)])
def test_a_season_may_close_every_road(tmp_path, other, expected):
    lines = road("class:integer", (1002,), (other,))
    travel = describe(tmp_path, TABLE + "1002,Track,0,MOTORIZED", ROADS=lines)
    assert minutes(travel) == pytest.approx([expected] * 2, 2e-3)


def test_a_raster_with_a_legend_is_no_friction(tmp_path):
    named = tiff(
        tmp_path / "r.tif",
        np.full((3, 10), 5),
        kind=gdal.GDT_Byte,
        prepare=lambda band: band.SetCategoryNames(list("abcdef")),
    )
    with pytest.raises(QgsProcessingException, match="legend of classes"):
        minutes(None, FRICTION=named)


def test_a_network_is_laid_over_land_cover(tmp_path):
    classes = np.ones((3, 10))
    classes[1:, 5] = 3
    wall = tiff(tmp_path / "wall.tif", classes)
    travel = describe(tmp_path, TABLE + "3,Lake,0,", LAND_COVER=wall)
    result = run("optimalnetwork", FACILITIES=ends(), WEIGHT_FIELD="people", TRAVEL=travel)
    assert column(result["OUTPUT"], "length_km")[0] > 9.1
