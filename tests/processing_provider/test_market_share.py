"""Market Share, on a street of four villages, against Huff's formula."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from layers import EAST, NORTH, at, column, labels_of, layer, run, square, tiff
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsRenderContext

from facility_networks.algorithms import Huff
from facility_networks.algorithms.results import Proof
from facility_networks.processing_provider.reports.proof import proof_words
from facility_networks.processing_provider.styles.market import share_style, store_style

pytestmark = pytest.mark.usefixtures("provider")
ODD = "<b>Bob's & COUNT</b>"
HOMES, PEOPLE = np.array([0, 4, 10, 20]), np.array([100, 200, 300, 400])


def stores(*rows, kind="double", name="stores"):
    """Each is its km east, its name and its size."""
    rows = [(f"POINT({at(x, 0)})", *own) for x, *own in rows]
    return layer("Point", rows, f"name:string size:{kind}", name=name)


def job(**more):
    rows = [(f"POINT({at(x, 0)})", int(n), f"home {x}") for x, n in zip(HOMES, PEOPLE)]
    given = {
        "POPULATION": layer("Point", rows, "people:double name:string"),
        "FIELD": "people",
        "EXISTING": stores((1, "Old", 2)),
        "RIVALS": stores((9, ODD, 3), (22, "Far", 1), name="rivals"),
        "CANDIDATES": stores((3, "West", None), (19, "East", None)),
        "SIZE_FIELD": "size",
        "NEW_SIZE": 4,
        "DECAY_RATE": 0.2,
        "COUNT": 1,
        "OUTPUT": "memory:",
    }
    return {key: value for key, value in (given | more).items() if value is not None}


def market(**more):
    return run("marketshare", **job(**more))


def split(east, sizes, pull=lambda km: np.exp(-0.2 * km)):
    """Each store's share of each village."""
    each = np.array(sizes)[:, None] * pull(abs(np.array(east)[:, None] - HOMES))
    return each / each.sum(axis=0)


BEFORE, AFTER = split([1, 9, 22], [2, 3, 1]), split([1, 19, 9, 22], [2, 4, 3, 1])
SHARE = AFTER[:2].sum(axis=0) @ PEOPLE / 10


def near(value):
    """The layers' kilometres are the map's, which differ a little from the ground's."""
    return pytest.approx(np.array(value, float), rel=2e-3, nan_ok=True)


def words(result):
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "<b>Bob" not in page
    return html.unescape(re.sub(r"(<[^>]*>\s*)+", " ", page))


def test_a_new_store_and_where_its_customers_come_from():
    result = market(SHARES="memory:", REPORT="TEMPORARY_OUTPUT", PROVE=True)
    assert result["SHARE_PERCENT"] == near(SHARE)
    assert result["SHARE_PERCENT"] <= result["BOUND"] < 1.02 * SHARE
    from_own = (BEFORE[0] - AFTER[0]) @ PEOPLE
    from_rivals = (BEFORE[1:] - AFTER[2:]).sum(axis=0) @ PEOPLE
    expected = {
        "existing": [1, 0],
        "size": [2, None],
        "store_size": [2, 4],
        "customers": list(AFTER[:2] @ PEOPLE),
        "customers_before": [BEFORE[0] @ PEOPLE, None],
        "from_own": [None, from_own],
        "from_rivals": [None, from_rivals],
        "rank": [None, 1],
        "gain": [None, from_rivals / 10],
    }
    assert column(result["OUTPUT"], "name") == ["Old", "East"]
    for name, values in expected.items():
        assert np.array(column(result["OUTPUT"], name), float) == near(values), name
    assert column(result["SHARES"], "share") == near(list(AFTER[:2].sum(axis=0)))
    assert column(result["SHARES"], "share_before") == pytest.approx(BEFORE[0], abs=1e-3)
    text = words(result)
    for said in (f"With 1 new store, our share is {SHARE:.1f}%", "Proven under these travel"):
        assert said in text
        assert said in result["log"]
    assert "a store's draw halves every 3.5 km" in text
    assert "Sites that are chosen at all three rates: 1 of the 1 added." in text
    assert f"{ODD} 3 {BEFORE[1] @ PEOPLE:.0f} {AFTER[2] @ PEOPLE:.0f}" in text


def test_todays_stores_are_scored_by_a_power():
    result = market(COUNT=None, DECAY=1, DECAY_RATE=None, REPORT="TEMPORARY_OUTPUT")
    shares = split([1, 9, 22], [2, 3, 1], lambda km: np.maximum(km, 1.0) ** -2)
    assert result["SHARE_PERCENT"] == near(shares[0] @ PEOPLE / 10)
    assert "DECAY_RATE" in result["log"]
    assert "No rate was given" in words(result)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_a_plan_comes_back_with_its_sizes_and_no_more_fields(tmp_path, suffix):
    first = market(OUTPUT=str(tmp_path / f"plan{suffix}"))["OUTPUT"]
    pinned = market(COUNT=0, PINNED=first)
    built = market(COUNT=0, EXISTING=first, NEW_SIZE=None)
    assert [pinned["SHARE_PERCENT"], built["SHARE_PERCENT"]] == near([SHARE] * 2)
    assert column(pinned["OUTPUT"], "existing") == [1, 0]
    for again in (pinned, built):
        names = again["OUTPUT"].fields().names()
        assert [name for name in names if name.startswith("in_") and name != "in_fid"] == []


def test_a_pinned_site_has_its_own_size_or_its_candidates():
    candidates = stores((19, "East", 4), (3, "West", 9))
    for pinned in (stores((19, "East", None)), stores((19.0001, "East", 4))):
        result = market(COUNT=0, NEW_SIZE=1, CANDIDATES=candidates, PINNED=pinned)
        assert result["SHARE_PERCENT"] == near(SHARE)


@pytest.mark.parametrize(
    "more", [{}, {"PINNED": [(19, "East", None)], "COUNT": 0, "CANDIDATES": None}]
)
def test_rivals_are_matched_to_a_table_of_trips(more):
    sites = {"Old": 1, ODD: 9, "Far": 22, "West": 3, "East": 19}
    rows = [
        (None, f"home {x}", name, float(abs(x - k))) for x in HOMES for name, k in sites.items()
    ]
    table = layer("None", rows, "from_id:string to_id:string km:double")
    more = more | {"PINNED": stores(*more["PINNED"])} if more else more
    # They stand elsewhere on the map, so that only the table can give the figure.
    result = market(MATRIX=table, RIVALS=stores((50, "Far", 1), (60, ODD, 3)), **more)
    assert result["SHARE_PERCENT"] == pytest.approx(SHARE)


@pytest.mark.parametrize(("east", "is_warned"), [(3, False), (8, True)])
def test_a_rival_with_a_candidates_id_is_warned_of_unless_it_stands_there(east, is_warned):
    rows = [(None, f"home {x}", name, 1.0) for x in HOMES for name in ("Old", "West", "East")]
    table = layer("None", rows, "from_id:string to_id:string km:double")
    result = market(MATRIX=table, RIVALS=stores((east, "West", 1)))
    assert ("repeats an id" in result["warnings"]) == is_warned


@pytest.mark.parametrize("kind", ["raster", "polygons"])
def test_shares_of_cells_and_polygons_add_up_to_the_customers(tmp_path, kind):
    given = {"POPULATION": layer("Polygon", [(square(x, 0, 2), 250) for x in HOMES])}
    if kind == "raster":
        cells = tiff(tmp_path / "people.tif", np.full((2, 20), 25), (EAST, 1e3, 0, NORTH, 0, -1e3))
        given = {"POPULATION": None, "FIELD": None, "RASTER": cells}
    result = market(SHARES="memory:", COUNT=0, PINNED=stores((19, "East", 4)), **given)
    people = column(result["SHARES"], "population" if kind == "raster" else "people")
    customers = np.dot(people, column(result["SHARES"], "share"))
    assert customers == pytest.approx(sum(column(result["OUTPUT"], "customers")))
    assert customers == pytest.approx(10 * result["SHARE_PERCENT"])


def test_the_layers_are_drawn_by_share_and_customers():
    result = market(SHARES="memory:", WITHIN_KM=5, COUNT=0)
    share_style(True).draw(result["SHARES"])
    labels = labels_of(result["SHARES"])
    assert labels == ["Over 75% ours", "40 to 50% ours", "None ours", "None ours"]
    store_style(0).draw(result["OUTPUT"])
    assert "customers" in result["OUTPUT"].renderer().usedAttributes(QgsRenderContext())


@pytest.mark.parametrize("rivals", [None, "empty"])
def test_with_no_rivals_everyone_is_ours(rivals):
    result = market(RIVALS=rivals and stores(), REPORT="TEMPORARY_OUTPUT", PROVE=True)
    assert result["SHARE_PERCENT"] == pytest.approx(100)
    assert column(result["OUTPUT"], "name") == ["Old", "East"]
    assert "RIVALS" in result["warnings"]
    assert "No rivals are given" in words(result)


def test_with_no_rivals_a_store_of_size_zero_neither_serves_nor_is_chosen():
    candidates = stores((12, "Central", 0), (3, "West", 5))
    result = market(RIVALS=None, EXISTING=None, CANDIDATES=candidates)
    assert column(result["OUTPUT"], "store_size") == [5]
    result = market(RIVALS=None, EXISTING=stores((20, "Shut", 0), (0, "Old", 1)), WITHIN_KM=5)
    assert column(result["OUTPUT"], "name") == ["Shut", "Old", "East"]
    assert "400 customers had no store in reach before." in result["log"]


def test_where_nobody_can_be_won_there_is_no_gap():
    result = market(WITHIN_KM=0.1, PROVE=True)
    assert [result[name] for name in ("SHARE_PERCENT", "BOUND", "GAP_PERCENT")] == [0, 0, 0]


def test_no_gap_is_stated_from_a_share_of_zero():
    assert proof_words(Huff(), False, Proof(0.25, 100.0)).endswith("share over 0.25%.")


def test_sizes_are_warned_of_if_all_are_null_but_not_if_none_are_asked_for():
    result = market(
        RIVALS=stores((9, "a", None), name="rivals"), EXISTING=None, CANDIDATES=None, EFFORT=0
    )
    assert "'rivals' without a size: 1. It has been given a size of 1." in result["warnings"]
    assert not market(SIZE_FIELD=None, PINNED=stores((7, "b", 1)))["warnings"]


def test_a_null_size_is_the_median_and_zero_draws_nobody():
    rivals = stores((9, "a", 3), (22, "b", None), (10, "c", 0), (90, "d", 3), name="rivals")
    result = market(RIVALS=rivals, EXISTING=stores((1, "Old", 3)), COUNT=0)
    assert result["SHARE_PERCENT"] == near(split([1, 9, 22], [3, 3, 3])[0] @ PEOPLE / 10)
    assert "'rivals'" in result["warnings"]


@pytest.mark.parametrize("bad", ["-2", "large"])
def test_a_bad_size_is_refused_by_its_feature(bad):
    rivals = stores((9, "a", "3"), (22, "b", bad), kind="string", name="rivals")
    with pytest.raises(QgsProcessingException, match=f"feature 2 in 'rivals' is '{bad}', but"):
        market(RIVALS=rivals)


def test_stores_at_one_place_are_pointed_out():
    result = market(COUNT=0, PINNED=stores((19, "a", 2), (19, "b", 2)))
    assert result["SHARE_PERCENT"] == near(SHARE)
    assert "in one place with another new one: 2." in result["warnings"]


def test_the_sizes_of_land_are_not_read_in_silence():
    land = layer("Polygon", [(square(18, -1, 2), 900)], "size:double", name="plots")
    result = market(CANDIDATES=land, EFFORT=0)
    assert column(result["OUTPUT"], "store_size") == [2, 4]
    assert "'plots' are land to build on" in result["warnings"]


@pytest.mark.parametrize(
    ("more", "remedy"),
    [
        ({"SIZE_FIELD": "floor"}, "its fields are: 'name', 'size'"),
        ({"NEW_SIZE": 0}, "Size of a new store"),
        ({"DECAY_RATE": -1}, "Decay rate"),
        ({"COUNT": 0, "EXISTING": None}, "at least 1"),
    ],
)
def test_the_dialog_refuses_with_the_remedy(provider, more, remedy):
    algorithm = provider.algorithm("marketshare")
    is_valid, message = algorithm.checkParameterValues(job(**more), QgsProcessingContext())
    assert not is_valid
    assert remedy in message
