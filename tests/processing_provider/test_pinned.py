"""A plan is edited as a planner would, and run again."""

import numpy as np
import pytest
from layers import at, column, geometries, layer, opened, run, saved, towns
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsRenderContext,
    QgsVectorLayer,
)

pytestmark = pytest.mark.usefixtures("provider")
OLD = [(5, 5, "Ash", 9000), (45, 8, "Birch", 8000), (25, 45, "Cedar", 7000)]


def sites(rows, name="sites"):
    rows = [(f"POINT({at(x, y)})", *values) for x, y, *values in rows]
    return layer("Point", rows, "name:string population:integer", name=name)


def offers():
    grid = [(x, y) for x in (10, 25, 40) for y in (12, 24, 36)]
    return sites([(x, y, f"plot {k}", 6000 + k) for k, (x, y) in enumerate(grid)], "plots")


def plan(**more):
    given = {"POPULATION": towns(), "FIELD": "population", "COUNT": 0, "EFFORT": 0}
    return run("optimalfacilities", **{**given, **more})


def table(result, *names):
    return list(zip(*(column(result["OUTPUT"], name) for name in names)))


def move(made, row, x, y):
    key = list(made.getFeatures())[row].id()
    made.dataProvider().changeGeometryValues({key: QgsGeometry.fromWkt(f"POINT({at(x, y)})")})


def add(made, x, y, like=None):
    feature = QgsFeature(made.fields()) if like is None else list(made.getFeatures())[like]
    feature.setGeometry(QgsGeometry.fromWkt(f"POINT({at(x, y)})"))
    assert made.dataProvider().addFeatures([feature])[0]


def mean_km(places):
    homes = np.array([list(point.asPoint()) for point in geometries(towns())])
    xy = np.array([list(point.asPoint()) for point in places])
    trips = np.linalg.norm(homes[:, None] - xy, axis=2).min(axis=1) / 1000
    return np.average(trips, weights=column(towns(), "population"))


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("again", [False, True])
def test_a_plan_comes_back_as_it_was(tmp_path, ending, again):
    first = plan(EXISTING=sites(OLD), COUNT=4, OUTPUT=str(tmp_path / f"plan.{ending}"))
    second = plan(PINNED=first["OUTPUT"], EXISTING=sites(OLD) if again else None)
    own = "in_populat" if ending == "shp" else "in_population"
    kept = ("facility_id"[: 10 if ending == "shp" else None], "name", "existing", "rank", own)
    assert table(second, "facility_id", *kept[1:]) == table(first, *kept)
    assert column(second["OUTPUT"], "gain")[3:] == pytest.approx(
        column(first["OUTPUT"], "gain")[3:]
    )
    names = set(opened(second["OUTPUT"]).fields().names()) - {"facility_id"}
    assert names <= set(opened(first["OUTPUT"]).fields().names())
    assert "Before the 4 new ones" in second["log"]
    assert not second["warnings"]


def test_an_edited_plan_is_scored_and_added_to(tmp_path):
    made = plan(EXISTING=sites(OLD), COUNT=4)["OUTPUT"]
    names = column(made, "name")
    move(made, 3, 20, 20)
    add(made, 40, 40)
    add(made, 5, 30, like=4)
    made.dataProvider().deleteFeatures([list(made.getFeatures())[5].id()])
    scored = plan(PINNED=made)
    assert scored["MEAN_DISTANCE_KM"] == pytest.approx(mean_km(geometries(made)), rel=2e-3)
    assert column(scored["OUTPUT"], "facility_id") == [1, 2, 3, 4, 5, 7, 8, 9]
    assert column(scored["OUTPUT"], "existing") == [1] * 3 + [0] * 5
    assert column(scored["OUTPUT"], "name")[:6] == names[:5] + names[6:]
    assert column(scored["OUTPUT"], "name")[6].startswith("town")
    gained = mean_km(geometries(sites(OLD))) - scored["MEAN_DISTANCE_KM"]
    assert sum(column(scored["OUTPUT"], "gain")[3:]) == pytest.approx(gained, rel=5e-3)
    report = tmp_path / "report.html"
    more = plan(PINNED=made, COUNT=2, PROVE=True, REPORT=str(report))
    assert table(more, "facility_id", "rank")[:8] == table(scored, "facility_id", "rank")
    assert column(more["OUTPUT"], "facility_id")[8:] == [10, 11]
    assert sorted(column(more["OUTPUT"], "rank")[8:]) == [6, 7]
    assert "among plans that keep the pinned sites" in more["log"]
    assert "New, pinned" in report.read_text(encoding="utf-8")


def test_existing_facilities_count_once_in_any_crs_moved_or_deleted():
    made = plan(EXISTING=sites(OLD), COUNT=2)["OUTPUT"]
    move(made, 1, 44, 20)
    made.dataProvider().deleteFeatures([next(made.getFeatures()).id()])
    degrees = run("native:reprojectlayer", INPUT=made, TARGET_CRS="EPSG:4326")["OUTPUT"]
    again = plan(PINNED=degrees, EXISTING=sites(OLD))
    assert table(again, "facility_id", "name", "in_population")[:3] == [
        (k + 1, *row[2:]) for k, row in enumerate(OLD)
    ]
    assert column(again["OUTPUT"], "existing") == [1, 1, 1, 0, 0]
    assert geometries(again["OUTPUT"])[1].distance(geometries(made)[0]) < 0.01
    assert "'Birch'" in again["warnings"]


def test_a_layer_of_ones_own_is_all_new():
    result = plan(PINNED=sites([(20, 20, "Mine", 1)]), EXISTING=sites(OLD), COUNT=1)
    assert table(result, "facility_id", "existing", "rank")[2:] == [
        (3, 1, None),
        (4, 0, 1),
        (5, 0, 2),
    ]
    assert table(result, "name", "in_population")[3] == ("Mine", 1)


def test_a_pinned_candidate_lends_its_capacity_and_is_not_chosen_again():
    drawn = layer("Point", [(f"POINT({at(25, 24)})",)], "")
    given = {"PINNED": drawn, "CANDIDATES": offers(), "CAPACITY_FIELD": "population"}
    result = plan(COUNT=8, **given)
    assert sorted(table(result, "name", "in_population")) == [
        (f"plot {k}", 6000 + k) for k in range(9)
    ]
    assert column(plan(**given)["OUTPUT"], "population") == pytest.approx([6004])
    with pytest.raises(QgsProcessingException, match="only 8 candidate sites are not pinned"):
        plan(COUNT=9, **given)


def test_capacities_are_the_users_and_not_the_plans_loads():
    given = {"CAPACITY_FIELD": "population", "CAPACITY": 100}
    made = plan(EXISTING=sites(OLD), COUNT=1)["OUTPUT"]
    made.dataProvider().changeAttributeValues({1: {made.fields().indexOf("in_population"): 50}})
    loads = column(plan(PINNED=made, **given)["OUTPUT"], "population")
    assert loads == pytest.approx([50, 8000, 7000, 100])


@pytest.mark.parametrize("layers", [(), ("EXISTING",), ("EXISTING", "CANDIDATES")])
def test_with_a_table_of_trips(layers):
    names = [row[2] for row in OLD] + column(offers(), "name")
    minutes = np.random.default_rng(1).uniform(5, 60, (60, len(names)))
    rows = [
        (None, f"town {k}", name, float(minutes[k, j]))
        for k in range(60)
        for j, name in enumerate(names)
    ]
    trips = layer("None", rows, "from_id:string to_id:string minutes:double")
    every = {"EXISTING": sites(OLD), "CANDIDATES": offers()}
    first = plan(COUNT=2, MATRIX=trips, **every)
    count = 2 * ("CANDIDATES" in layers)
    again = plan(PINNED=first["OUTPUT"], COUNT=count, MATRIX=trips, **{k: every[k] for k in layers})
    chosen = column(again["OUTPUT"], "name")
    assert chosen[:5] == column(first["OUTPUT"], "name")
    assert len(set(chosen)) == 5 + count
    best = minutes[:, [names.index(name) for name in chosen]].min(axis=1)
    assert again["MEAN_MINUTES"] == pytest.approx(
        np.average(best, weights=column(towns(), "population"))
    )
    assert "repeat" not in again["warnings"]


@pytest.mark.parametrize("count, colours", [(0, 2), (1, 3)])
def test_a_site_that_is_drawn_in_shows_on_the_map(tmp_path, count, colours):
    first = saved(plan(EXISTING=sites(OLD), COUNT=2)["OUTPUT"], tmp_path / "first.gpkg")
    path = plan(PINNED=first, COUNT=count, OUTPUT=str(tmp_path / "plan.gpkg"))["OUTPUT"]
    made = QgsVectorLayer(path, "plan", "ogr")
    add(made, 40, 40)
    renderer, context = made.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, made.fields())
    drawn = []
    for feature in made.getFeatures():
        context.expressionContext().setFeature(feature)
        drawn.append(renderer.symbolForFeature(feature, context).color().name())
    renderer.stopRender(context)
    assert len(set(drawn)) == colours
    assert drawn[-1] == drawn[-2]


@pytest.mark.parametrize("ending", ["gpkg", "shp"])
def test_a_table_by_feature_ids_is_not_matched_to_the_row_numbers_of_a_plan(tmp_path, ending):
    plots = saved(offers(), tmp_path / "plots.gpkg")
    made = plan(CANDIDATES=plots, COUNT=1, OUTPUT=str(tmp_path / f"plan.{ending}"))
    ends = {"ORIGINS": towns(), "DESTINATIONS": plots}
    numbered = run("traveltimes", **ends)["OUTPUT"]
    some = sites([(40, 36, "plot 8", 6008)])
    for given in ({"PINNED": made["OUTPUT"]}, {"EXISTING": some}):
        with pytest.raises(QgsProcessingException, match="DESTINATION_ID"):
            plan(MATRIX=numbered, **given)
    among = plan(MATRIX=numbered, PINNED=made["OUTPUT"], CANDIDATES=plots)
    assert among["MEAN_DISTANCE_KM"] == pytest.approx(made["MEAN_DISTANCE_KM"])
    with pytest.raises(QgsProcessingException, match="DESTINATION_ID"):
        run("compareplans", POPULATION=towns(), PLANS=[made["OUTPUT"]], MATRIX=numbered)
    with pytest.raises(QgsProcessingException, match="ORIGIN_ID"):
        plan(MATRIX=numbered, POPULATION=towns(5), EXISTING=plots)
    named = run("traveltimes", DESTINATION_ID="name", **ends)["OUTPUT"]
    again = plan(MATRIX=named, PINNED=made["OUTPUT"])
    assert again["MEAN_DISTANCE_KM"] == pytest.approx(made["MEAN_DISTANCE_KM"])


def test_a_plans_rank_is_no_id():
    made = plan(COUNT=1)["OUTPUT"]
    made.dataProvider().changeAttributeValues({1: {made.fields().indexOf("facility_id"): 70}})
    rows = [(None, f"town {k}", "1", 5.0) for k in range(60)]
    trips = layer("None", rows, "from_id:string to_id:string minutes:double")
    with pytest.raises(QgsProcessingException, match="No id in table"):
        plan(PINNED=made, MATRIX=trips)


def test_a_facility_that_is_moved_and_renamed_counts_once_but_a_stranger_does_not():
    made = plan(EXISTING=sites(OLD), COUNT=1)["OUTPUT"]
    move(made, 1, 44, 20)
    made.dataProvider().changeAttributeValues({2: {made.fields().indexOf("name"): "New Birch"}})
    again = plan(PINNED=made, EXISTING=sites(OLD))
    assert column(again["OUTPUT"], "existing") == [1, 1, 1, 0]
    assert "'New Birch'" in again["warnings"]
    strangers = sites([(9, 30, "Elm", 1), (30, 9, "Fir", 1)])
    assert column(plan(PINNED=made, EXISTING=strangers)["OUTPUT"], "existing").count(1) == 5


def test_a_new_site_on_an_existing_one_is_named():
    result = plan(PINNED=sites([(5, 5, "Again", 1), (20, 20, "Apart", 1)]), EXISTING=sites(OLD))
    assert "stands on an existing facility" in result["warnings"]
    assert "'Again'" in result["warnings"]
    assert "Apart" not in result["warnings"]
