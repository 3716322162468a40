from pathlib import Path

import numpy as np
import pytest
from layers import at, column, layer, opened, run, saved, square, tiff, towns, words
from lib.checkout import ROOT
from qgis.core import QgsExpressionContextUtils, QgsProcessingException, QgsRenderContext

pytestmark = pytest.mark.usefixtures("provider")
TEMPORARY = "TEMPORARY_OUTPUT"


def sites(name, *places):
    return layer("Point", [(f"POINT({at(x, y)})", k) for k, (x, y) in enumerate(places)], name=name)


def street():
    """At 0, 10 and 20 km, and one that is left out."""
    rows = [(0, 100, "a"), (10, 20, "b"), (15, None, "none"), (20, 3, "c")]
    rows = [(f"POINT({at(x, x / 1000)})", *rest) for x, *rest in rows]
    return {"POPULATION": layer("Point", rows, "people:double code:string"), "FIELD": "people"}


def legend(output):
    """The label under which each feature is drawn, by the style that is stored with the layer."""
    found, context = opened(output), QgsRenderContext()
    context.expressionContext().appendScopes(
        QgsExpressionContextUtils.globalProjectLayerScopes(found)
    )
    renderer, labels = found.renderer().clone(), []
    names = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, found.fields())
    for feature in found.getFeatures():
        context.expressionContext().setFeature(feature)
        labels.append([names[key] for key in renderer.legendKeysForFeature(feature, context)])
    renderer.stopRender(context)
    return labels


@pytest.mark.parametrize("kind", ["points", "polygons", "raster", "friction"])
def test_the_figures_are_those_of_optimal_facilities(kind, tmp_path):
    values = np.random.default_rng(0).uniform(1, 9, (12, 12))
    blocks = layer("Polygon", [(square(4 * k, -8, 4), 50 + k) for k in range(3)])
    raster = {"RASTER": tiff(tmp_path / "people.tif", values)}
    given = {
        "points": {"POPULATION": towns(), "FIELD": "population", "WITHIN_KM": 20},
        "polygons": {"POPULATION": blocks, "FIELD": "people", "WITHIN_KM": 3},
        "raster": {**raster, "WITHIN_KM": 4},
        "friction": {
            **raster,
            "FRICTION": tiff(tmp_path / "kmh.tif", values),
            "WITHIN_MINUTES": 50,
        },
    }[kind]
    plans = [sites("one", (2, -2)), sites("two", (3, -7), (9, -4))]
    result = run("compareplans", PLANS=plans, CHANGE=TEMPORARY, REPORT=TEMPORARY, **given)
    table, mean = result["OUTPUT"], "mean_min" if kind == "friction" else "mean_km"
    for k, plan in enumerate(plans):
        alone = run("optimalfacilities", EXISTING=plan, COUNT=0, **given)
        people = column(alone["OUTPUT"], "population")
        expected = np.average([own or 0 for own in column(alone["OUTPUT"], mean)], weights=people)
        assert column(table, mean)[k] == pytest.approx(expected, rel=1e-9)
        assert column(table, "covered_percent")[k] == pytest.approx(alone["COVERED_PERCENT"])
    for name in ("better_off", "worse_off"):
        assert column(table, name) == pytest.approx([0, sum(column(result["CHANGE"], name))])
    assert Path(result["REPORT"]).read_text(encoding="utf-8").count("<image") == 4


def test_gains_losses_and_zones_that_overlap_and_leave_people_out(tmp_path):
    zones = layer("Polygon", [(square(-1, -1, 12), "<b>"), (square(9, -1, 3), "x")], "name:string")
    result = run(
        "compareplans",
        PLANS=[sites("A", (0, 0)), sites("A", (12, 0)), sites("<i>", (0, 0), (20, 0))],
        ZONES=zones,
        TITLE="<script>",
        CHANGE=str(tmp_path / "change.gpkg"),
        ZONE_OUTPUT=TEMPORARY,
        REPORT=TEMPORARY,
        **street(),
    )
    table, change, by_zone = (result[name] for name in ("OUTPUT", "CHANGE", "ZONE_OUTPUT"))
    assert column(table, "plan") == ["A", "A (2)", "<i>"]
    assert column(table, "better_off") == [0, 23, 3]
    assert column(table, "worse_off") == [0, 100, 0]
    assert column(change, "code") == ["a", "b", "none", "c"]
    assert column(change, "change") == ["worse", "better", None, "better"]
    assert [own[0][:5] for own in legend(change) if own] == ["Loses", "Gains", "Gains"]
    assert column(change, "gain3_km")[3] == pytest.approx(20, abs=0.05)
    assert np.reshape(column(by_zone, "population"), (3, 3)).sum(axis=1).tolist() == [123] * 3
    assert np.reshape(column(by_zone, "better_off"), (3, 3))[:, 2].tolist() == [0, 3, 3]
    assert "“<i>” has the shortest mean trip" in result["log"]
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;i&gt;" in page


def test_a_plan_in_another_crs_changes_nobody():
    plan = sites("here", (3, 1), (17, 2))
    moved = run("native:reprojectlayer", INPUT=plan, TARGET_CRS="EPSG:4326")["OUTPUT"]
    result = run("compareplans", PLANS=[plan, moved], REPORT=TEMPORARY, **street())
    assert column(result["OUTPUT"], "better_off") + column(result["OUTPUT"], "worse_off") == [0] * 4
    assert "The plans do not differ" in result["log"]


@pytest.mark.parametrize(("flags", "better"), [((1, 0), 3), ((1, 1), 0), ((0, 0), 123)])
def test_a_lone_plan_is_held_against_its_existing_rows(flags, better):
    rows = [(f"POINT({at(x, 0)})", flag) for x, flag in zip((0, 20), flags)]
    plan, zones = (
        layer("Point", rows, "existing:integer"),
        layer("Polygon", [(square(-1, -1, 5), 1)]),
    )
    outputs = dict.fromkeys(("CHANGE", "ZONE_OUTPUT", "REPORT"), TEMPORARY)
    result = run("compareplans", PLANS=[plan], ZONES=zones, WITHIN_KM=5, **outputs, **street())
    assert column(result["OUTPUT"], "better_off") == [better]


def test_a_table_of_trips_beside_straight_lines(tmp_path):
    rows = [("a", "s", 5), ("b", "s", 9), ("b", "t", 4), ("c", "t", 7)]
    fields = "from_id:string to_id:string minutes:double"
    table = saved(layer("None", [(None, *row) for row in rows], fields), tmp_path / "trips.gpkg")
    file = run("describetravel", MATRIX=table, NAME="bus", OUTPUT=str(tmp_path / "bus.json"))
    plans = [
        layer("Point", [(f"POINT({at(x, 0)})", key)], f"{field}:string", name=key)
        for x, key, field in ((0, "s", "site"), (20, "t", "stop"))
    ]
    given = {"PLANS": plans, "OTHER_TRAVEL": [file["OUTPUT"]], "WITHIN_KM": 1, "WITHIN_MINUTES": 6}
    result = run("compareplans", REPORT=TEMPORARY, CHANGE=TEMPORARY, **given, **street())
    table = result["OUTPUT"]
    assert column(table, "travel") == ["Straight lines"] * 2 + ["bus"] * 2
    assert column(table, "covered") == [100, 3, 100, 20]
    assert column(table, "unreached") == [0, 0, 3, 100]
    assert column(table, "mean_min") == [None, None, *map(pytest.approx, (680 / 120, 101 / 23))]
    assert (column(table, "better_off")[3], column(table, "worse_off")[3]) == (23, 100)
    assert column(result["CHANGE"], "trip4_min") == [None, 4, None, 7]
    assert "The means leave out those who reach no facility" in result["log"]


def test_large_plans_are_each_read_from_their_own_file(tmp_path, monkeypatch):
    monkeypatch.setattr("facility_networks.processing_provider.reading.bulk.LEAST_FEATURES", 1)
    plans = [saved(sites("plan", (x, 0)), tmp_path / f"{x}.gpkg") for x in (0, 20)]
    assert column(run("compareplans", PLANS=plans, **street())["OUTPUT"], "worse_off") == [0, 100]


def test_an_empty_plan_is_refused_by_name():
    with pytest.raises(QgsProcessingException, match="Plan 'blank' has no facilities"):
        run("compareplans", PLANS=[sites("one", (0, 0)), sites("blank")], **street())


def test_the_sentences_name_their_plan_and_those_who_reach_nothing():
    plans = [sites("A", (0, 0)), sites("B", (12, 0))]
    log = run("compareplans", PLANS=plans, WITHIN_KM=5, **street())["log"]
    assert "Against “A”, “B” leaves 23" in log
    assert "“B” has 16" in log
    trips = layer("None", [(None, "a", "x", 5.0)], "from_id:string to_id:string minutes:double")
    lone = layer("Point", [(f"POINT({at(0, 0)})", "x")], "code:string")
    assert (
        "That leaves out 23" in run("compareplans", PLANS=[lone], MATRIX=trips, **street())["log"]
    )


def test_a_layer_of_a_geopackage_goes_by_its_own_name_and_not_the_files():
    town = f"{ROOT}/resources/sample/streets.gpkg|layername="
    job = {"POPULATION": f"{town}blocks", "PLANS": [f"{town}clinics"], "REPORT": TEMPORARY}
    result = run("compareplans", **job)
    assert "from 'blocks'" in words(result)
    assert column(result["OUTPUT"], "plan") == ["clinics"]
