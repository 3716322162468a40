"""Layers as analysts have them: mixed, without geometry, with codes, or on another datum."""

import pytest
from layers import (
    at,
    column,
    geojson,
    geometries,
    layer,
    one,
    run,
    site_km,
    square,
    towns,
    villages,
)
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
)

from facility_networks.processing_provider.reading.coordinates import coordinate_columns

pytestmark = pytest.mark.usefixtures("provider")


@pytest.mark.parametrize("order", [1, -1])
def test_an_outline_is_one_facility_whichever_comes_first(tmp_path, order):
    rows = [(f"POINT({at(0, 0)})", {"name": "a"}), (square(9.9, 9.9, 0.2), {"name": "b"})]
    result = one(villages(), COUNT=0, EXISTING=geojson(tmp_path / "e.geojson", rows[::order]))
    assert result["MEAN_DISTANCE_KM"] == pytest.approx(5)
    assert column(result["OUTPUT"], "facility_id") == [1, 2]


def test_a_facility_stands_inside_its_outline_and_a_line_is_refused():
    court = f"{square(0, 0, 10)[:-1]}, {square(1, 1, 8)[8:]}"
    result = one(villages(), COUNT=0, EXISTING=layer("Polygon", [(court, 0)]))
    assert max(abs(km - 5) for km in site_km(result)) > 4
    road = layer("LineString", [(f"LINESTRING({at(0, 0)}, {at(5, 5)})", 0)])
    for name in ("EXISTING", "CANDIDATES"):
        with pytest.raises(QgsProcessingException, match=f"{name}. must be .* feature 1 .* a line"):
            one(villages(), **{name: road})


def test_polygons_serve_as_the_facilities_of_a_network():
    yards = layer("Polygon", [(square(x, 0, 1), 5) for x in (0, 10, 30)], "population:integer")
    links = run("optimalnetwork", FACILITIES=yards, TRAVEL_WEIGHT=0)["OUTPUT"]
    assert sorted(column(links, "length_km")) == pytest.approx([10, 20])


def test_a_population_of_points_and_polygons_is_refused(tmp_path):
    rows = [(f"POINT({at(0, 0)})", {"people": 1}), (square(5, 5, 1), {"people": 2})]
    with pytest.raises(QgsProcessingException, match="only points or only polygons"):
        one(geojson(tmp_path / "p.geojson", rows))


def test_a_column_of_numbers_and_words_is_text(tmp_path):
    rows = [(f"POINT({at(0, 0)})", {"people": 12}), (f"POINT({at(9, 9)})", {"people": "unknown"})]
    path = geojson(tmp_path / "e.geojson", rows)
    result = one(villages(), EXISTING=path, OUTPUT=str(tmp_path / "o.gpkg"))
    assert column(result["OUTPUT"], "people") == ["12", "unknown", None]
    with pytest.raises(QgsProcessingException, match="is 'unknown'"):
        one(path)


@pytest.mark.parametrize("kind", ["Point", "Polygon"])
def test_a_field_that_is_all_null_is_named(kind):
    shape = f"POINT({at(0, 0)})" if kind == "Point" else square(0, 0, 1)
    with pytest.raises(QgsProcessingException, match=r"Every value of field 'people' .* is NULL"):
        one(layer(kind, [(shape, None)] * 2))


def test_codes_for_withheld_counts_stop_the_run_or_are_skipped_and_counted():
    values = ["10", "-1", "<5", "-", "<5", None, "2,5"]
    rows = [(f"POINT({at(k, 0)})", value) for k, value in enumerate(values)]
    with pytest.raises(QgsProcessingException, match="SKIP_CODES"):
        one(layer("Point", rows, "people:string"))
    result = one(layer("Point", rows, "people:string"), SKIP_CODES=True)
    assert result["TOTAL_POPULATION"] == 12.5
    assert "4 features of 'test' are skipped" in result["warnings"]
    assert (
        "are skipped: the field 'people' is not a count, but '<5' (2), '-1' (1)"
        in result["warnings"]
    )
    assert "1 feature of 'test' is skipped: the field 'people' is NULL" in result["warnings"]


def test_a_likely_field_is_named_when_none_is_chosen():
    def warnings(fields):
        return one(layer("Point", [(f"POINT({at(0, 0)})", 1, 2)], fields), FIELD=None)["warnings"]

    assert "choose 'POP_2020' as" in warnings("pop_density:double POP_2020:integer")
    assert warnings("poplars:integer popup:integer") == ""


@pytest.mark.parametrize(
    "text",
    [
        "longitude,latitude,people\n15.0,45.1,100\n15.125,45.1,500\n,,7\n",
        "people;Lat;Long\n100;45,1;15\n500;45,1° N;15,125\n7;NA;NA\n",
    ],
)
def test_a_table_with_longitude_and_latitude_is_points(tmp_path, text):
    path = tmp_path / "people.csv"
    path.write_text(text, encoding="utf-8")
    result = one(str(path), EXISTING=str(path), COUNT=0, ALLOCATION="memory:")
    assert (result["TOTAL_POPULATION"], result["MEAN_DISTANCE_KM"]) == pytest.approx((600, 0))
    assert "in WGS 84" in result["log"]
    assert result["OUTPUT"].crs().authid() == "EPSG:4326"
    places = [shape.asWkt(3) for shape in geometries(result["ALLOCATION"])]
    assert places == ["Point (15 45.1)", "Point (15.125 45.1)", ""]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,people\n500000,5000000,1\n", "not in decimal degrees"),
        ("a,people\n1,1\n", "no columns"),
    ],
)
def test_a_table_that_cannot_be_placed(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(QgsProcessingException, match=words):
        one(str(tmp_path / "t.csv"))


@pytest.mark.parametrize(
    ("fields", "pair"),
    [
        ("in_longitude in_latitude x y longitude latitude", ("longitude", "latitude")),
        ("decimalLatitude decimalLongitude", ("decimalLongitude", "decimalLatitude")),
        ("INTPTLAT INTPTLON population", ("INTPTLON", "INTPTLAT")),
        ("POINT_X POINT_Y", ("POINT_X", "POINT_Y")),
        ("salon flat max day", None),
    ],
)
def test_the_columns_of_coordinates_are_found(fields, pair):
    assert coordinate_columns(fields.split()) == pair


def test_a_stray_is_named_by_its_feature_in_any_layer():
    sites = layer("Point", [(None, 0), (f"POINT({at(5, 5)})", 0), ("POINT(0 0)", 0)], name="sites")
    for name in ("EXISTING", "CANDIDATES"):
        said = one(towns(), FIELD="population", **{name: sites})["warnings"]
        assert "Layer 'sites' has stray features" in said
        assert ": 3, the first at x = 0 and y = 0" in said


@pytest.mark.parametrize("people_are_on_ed50", [True, False])
def test_the_projects_datum_transformation_is_used(people_are_on_ed50):
    old, new = QgsCoordinateReferenceSystem("EPSG:23030"), QgsCoordinateReferenceSystem("EPSG:4326")
    project = QgsProject()
    choices = project.transformContext()
    choices.addCoordinateOperation(
        old,
        new,
        "+proj=pipeline +step +inv +proj=utm +zone=30 +ellps=intl +step +proj=cart +ellps=intl "
        "+step +proj=helmert +x=-84 +y=-307 +z=-120 +step +inv +proj=cart +ellps=WGS84 "
        "+step +proj=unitconvert +xy_in=rad +xy_out=deg",
    )
    project.setTransformContext(choices)
    drawn = QgsCoordinateTransform(old, new, choices).transform(QgsPointXY(440_000, 4_470_000))
    people, site = [
        layer("Point", [("POINT(440000 4470000)", 1)], crs=old.authid()),
        layer("Point", [(drawn.asWkt(), 1)], crs=new.authid()),
    ][:: 1 if people_are_on_ed50 else -1]
    assert one(people, EXISTING=site, COUNT=0)["MEAN_DISTANCE_KM"] > 0.1
    context = QgsProcessingContext()
    context.setProject(project)
    result = one(people, EXISTING=site, COUNT=0, context=context)
    assert result["MEAN_DISTANCE_KM"] < 1e-4
    assert "project's own transformation" in result["log"]
