"""Trench Network on streets small enough to work out by hand."""

import numpy as np
import pytest
from layers import EAST, NORTH, at, column, geometries, layer, run, saved, tiff
from qgis.core import QgsProcessingException

approx = pytest.approx
pytestmark = pytest.mark.usefixtures("provider")


def lines(*rows, fields="price:double highway:string access:string"):
    """Rows of (vertices in km, values...)."""
    count = len(fields.split())
    rows = [
        (f"LINESTRING({', '.join(at(*xy) for xy in path)})", *[*own, *[None] * count][:count])
        for path, *own in rows
    ]
    return layer("LineString", rows, fields, name="streets")


def sites(*rows):
    """Rows of x, y and perhaps a value. They are called A, B and so on."""
    rows = [
        (f"POINT({at(x, y)})", chr(65 + k), (value or [1])[0])
        for k, (x, y, *value) in enumerate(rows)
    ]
    return layer("Point", rows, "name:string worth:double", name="sites")


def trench(places, streets=None, **more):
    given = {"ROADS": streets} if streets is not None else {}
    return run("trenchnetwork", FACILITIES=places, NODES="TEMPORARY_OUTPUT", **given, **more)


def stretches(result, *names):
    return sorted(zip(*(column(result["OUTPUT"], name) for name in names)))


def fork():
    return lines(([(0, 0), (2, 0), (5, 0)], 10, "primary"), ([(2, 0), (2, 3)], 1, "steps"))


def test_a_shared_street_is_dug_once_and_sites_join_part_way():
    result = trench(sites((0.5, 0), (4, 0), (2.05, 1)), fork(), COST_FIELD="price", PROVE=True)
    assert result["LENGTH_KM"] == approx(4.55)
    assert result["COST"] == approx(36.05)
    assert 18 <= result["BOUND"] <= result["COST"]
    assert stretches(result, "class", "downstream", "length_km") == [
        ("drop", 1, approx(0.05)),
        ("primary", 1, approx(2)),
        ("primary", 2, approx(1.5)),
        ("steps", 1, approx(1)),
    ]
    assert sum(line.length() for line in geometries(result["OUTPUT"])) == approx(4550)
    assert column(result["NODES"], "route_km") == approx([0, 3.5, 2.55])
    assert column(result["NODES"], "name") == ["A", "B", "C"]
    assert "drop from a site to its street counts" in result["log"]
    assert "1.000 km on steps" in result["log"]


@pytest.mark.parametrize(("price", "km"), [(1, 1), (4, 3), (None, 3)])
def test_a_dear_or_closed_street_is_gone_round(price, km, tmp_path):
    streets = lines(([(0, 0), (1, 0)], price), ([(0, 0), (0, 1), (1, 1), (1, 0)], 1))
    streets = saved(streets, tmp_path / "streets.gpkg")
    assert trench(sites((0, 0), (1, 0)), streets, COST_FIELD="price")["LENGTH_KM"] == approx(km)


def test_sites_out_of_reach_are_named_and_left():
    streets = lines(([(0, 0), (3, 0)], 1), ([(0, 0.1), (1, 0.1)], 1), ([(3, 0), (3, 1)], None))
    places = sites((0.5, 0.1), (1, 0), (2, 0), (3, 0.2), (2, 9))
    result = trench(places, streets, COST_FIELD="price", PROVE=True)
    assert column(result["NODES"], "connected") == [0, 1, 1, 0, 0]
    assert (result["LENGTH_KM"], result["UNREACHABLE"]) == (approx(1), 3)
    assert "unconnected: 'D', 'E'." in result["warnings"]
    assert "unconnected: 'A'." in result["warnings"]
    assert "every site that can be reached" in result["log"]


def test_a_house_passes_over_a_scrap_of_path_and_a_motorway():
    streets = lines(
        ([(0, 0), (3, 0)], 1, "residential"),
        ([(0.9, 0.025), (1.1, 0.025)], 1, "path"),
        ([(3, 0), (3, 0.025), (1.5, 0.025)], 1, "motorway"),
    )
    result = trench(sites((0, 0), (1, 0.02), (2, 0.02), (2, 0.02)), streets)
    assert (result["LENGTH_KM"], result["CONNECTED"]) == (approx(2.04), 4)


def test_a_long_drop_is_named():
    result = trench(sites((0, 0), (1, -0.3)), fork())
    assert "up to 300 m: that to 'B'." in result["warnings"]
    result = trench(sites((1, -0.3), (0, 0)), fork())
    assert "up to 300 m: that to 'A'." in result["warnings"]
    result = trench(sites((0, 0), (4, 0)), fork(), SOURCE=sites((1, -0.3)))
    assert "(SOURCE) is 300 m long" in result["warnings"]


def test_steps_are_known_whatever_the_bill_is_split_by():
    result = trench(sites((0, 0), (2, 1)), fork(), CLASS_FIELD="price")
    assert "1.000 km on steps" in result["log"]
    assert stretches(result, "highway") == [("primary",), ("steps",)]


def test_one_site_needs_no_trench():
    result = trench(sites((1, 0.01)), fork(), PROVE=True, REPORT="TEMPORARY_OUTPUT")
    assert (result["LENGTH_KM"], result["CONNECTED"], result["BOUND"]) == (0, 1, 0)


def test_a_source_that_reaches_nobody_digs_nothing():
    streets = lines(([(0, 0), (3, 0)],), ([(0, 1), (3, 1)],))
    for more in ({}, {"BUDGET": 5}):
        given = {"SOURCE": sites((0, 1)), "REPORT": "TEMPORARY_OUTPUT", **more}
        result = trench(sites((1, 0), (2, 0)), streets, **given)
        assert (result["LENGTH_KM"], result["UNREACHABLE"]) == (0, 2)
        assert "(SOURCE) is cut off from most of the sites" in result["warnings"]


def test_a_house_behind_another_shares_its_drop():
    result = trench(sites((0, 0), (1, 0.05), (1, 0.02), (1, -0.01)), fork())
    assert result["LENGTH_KM"] == approx(1.06)


@pytest.mark.parametrize(
    ("duct", "km"),
    [
        ([(1, 0), (3.5, 0)], 2.5),
        ([(1, 0.004), (3.5, 0.004)], 2.508),
        ([(1, -1), (1, 1), (4, 1), (4, -1)], 2),
        ([(1, 0.5), (4, 0.5)], 5),
    ],
    ids=["along", "beside", "across", "apart"],
)
def test_a_duct_is_free_where_it_meets_the_street(duct, km):
    result = trench(
        sites((0, 0), (5, 0)), lines(([(0, 0), (5, 0)],)), EXISTING_LINKS=lines((duct,))
    )
    assert result["LENGTH_KM"] == result["COST"] == approx(km)
    assert ("meets no street" in result["warnings"]) == (km == 5)


def test_the_next_phase_starts_from_the_last():
    first = trench(sites((0.5, 0.03), (4, 0.02)), fork())
    second = trench(sites((0.5, 0.03), (4, 0.02), (2, 1)), fork(), EXISTING_LINKS=first["OUTPUT"])
    assert second["LENGTH_KM"] == approx(1)


def test_each_site_goes_to_one_of_the_sources():
    result = trench(sites((1, 0), (4, 0), (2, 0.5)), fork(), SOURCE=sites((0, 0), (5, 0)))
    assert stretches(result, "downstream", "class") == [
        *[(1, "primary")] * 2,
        (1, "steps"),
        (2, "primary"),
    ]
    assert column(result["NODES"], "route_km") == approx([1, 1, 2.5])


@pytest.mark.parametrize(("budget", "value"), [(0, 1), (2.9, 1), (3.01, 6), (4.1, 21), (9, 26)])
def test_a_budget_connects_the_most_value(budget, value):
    places = sites((0, 0, 1), (2, 1, 5), (4, 0, 20))
    result = trench(places, fork(), VALUE_FIELD="worth", BUDGET=budget, REPORT="TEMPORARY_OUTPUT")
    assert result["VALUE"] == value
    assert sum(column(result["OUTPUT"], "cost")) <= budget


def test_values_alone_leave_out_a_site_that_does_not_pay():
    places = sites((2, 3, 2), (0, 0, 9), (4, 0, 9))
    result = trench(places, fork(), VALUE_FIELD="worth", PROVE=True)
    assert column(result["NODES"], "connected") == [0, 1, 1]
    assert "Nothing is proven of the choice" in result["log"]


def walled(folder):
    """Five cells of a km each way, with a wall down the middle that has one gap, and an island."""
    costs = np.full((5, 7), 2.0)
    costs[:4, 2] = costs[:, 5] = -9
    return tiff(folder / "costs.tif", costs, (EAST, 1000, 0, NORTH + 5000, 0, -1000), nodata=-9)


def test_a_raster_holds_the_cost_of_a_km(tmp_path):
    places = sites((1.5, 4.5), (3.5, 4.5), (6.5, 4.5), (2.5, 3.5))
    result = trench(places, FRICTION=walled(tmp_path), REPORT="TEMPORARY_OUTPUT")
    assert result["COST"] == approx(2 * (6 + 2 * 2**0.5), 1e-3)
    assert column(result["NODES"], "reachable") == [1, 1, 0, 0]
    duct = lines(([(1.5, 3.5), (3.5, 3.5)],))
    result = trench(places, FRICTION=walled(tmp_path), EXISTING_LINKS=duct)
    assert result["COST"] == approx(4, 1e-3)


def test_the_report_has_a_bill_and_keeps_text_as_text(tmp_path):
    streets = lines(([(0, 0), (2, 0)], 10, "<b>main", "private"), ([(2, 0), (2, 3)], 1, "steps"))
    given = {"COST_FIELD": "price", "CLASS_FIELD": "highway", "REPORT": str(tmp_path / "r.html")}
    trench(sites((0, 0), (2, 1)), streets, **given)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for row in ("&lt;b&gt;main</td><td>2,000", "Private ways</td><td>2,000", "Steps</td><td>1,000"):
        assert row in page
    assert "All new trench</td><td>3,000</td><td>100.0%</td><td>7.00</td><td>21.0" in page


@pytest.mark.parametrize(
    ("streets", "more", "words"),
    [
        (None, {}, "give one of them"),
        ([([(0, 0), (1, 0)], -1)], {"COST_FIELD": "price"}, "is '-1.0', but the cost of a km"),
        ([([(0, 0), (1, 0)], None)], {"COST_FIELD": "price"}, "NULL for every line"),
        ([([(0, 0), (1, 0)],)], {"VALUE_FIELD": "none"}, "has no field 'none'"),
        ([([(0, 9), (1, 9)],)], {}, "check that the layers overlap"),
        ([([(0.9, 0), (1, 0)],)], {"BUDGET": 1, "MAX_DROP_M": 500}, "at the first site"),
    ],
)
def test_bad_input_is_refused(streets, more, words):
    with pytest.raises(QgsProcessingException, match=words):
        trench(sites((0, 0), (1, 0)), streets and lines(*streets), **more)
