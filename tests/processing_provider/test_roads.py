import os
from dataclasses import replace

import numpy as np
import pytest
from layers import Feedback, at, column, geometries, layer, opened, run, saved
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
)

from facility_networks.algorithms import Mode
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.travel.roads.tags import Tags
from facility_networks.processing_provider.reading.roads import read_roads
from facility_networks.processing_provider.run import Run
from facility_networks.processing_provider.styles.roads import PROBLEM_STYLE, road_style
from facility_networks.processing_provider.styles.symbols import apply_style
from facility_networks.processing_provider.tools.prepare_roads import PrepareRoads

pytestmark = pytest.mark.usefixtures("provider")


def line(*xy):
    return f"LINESTRING({', '.join(at(*point) for point in xy)})"


def read(**parameters):
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return read_roads(Run(PrepareRoads().create(), parameters, context, Feedback()), Mode.DRIVING)


def prepared(**parameters):
    return run("prepareroads", PROBLEMS="TEMPORARY_OUTPUT", **parameters)


@pytest.fixture
def streets():
    rows = [
        (line((0, 0), (4, 0), (6, 0)), "primary", None),
        (line((0, 0), (0, 2), (4, 2), (4, 0)), "residential", "-1"),
        (line((5, 0.004), (5, 0.3)), "service", None),
        (line((0, 0), (4, 2)), "footway", None),
        (line((6.15, 0), (6.15, 3)), "tertiary", None),
    ]
    return layer("LineString", rows, "highway:string oneway:string", name="streets")


@pytest.mark.parametrize("suffix", ["", ".gpkg", ".shp", ".geojson"])
@pytest.mark.parametrize(("kind", "more"), [("", ""), ("Z", " 9"), ("M", " 9"), ("ZM", " 9 8")])
def test_every_kind_of_line_gives_its_vertices(suffix, kind, more, tmp_path):
    def part(*xy):
        return "(" + ", ".join(f"{x} {y}{more}" for x, y in xy) + ")"

    rows = [
        (f"MULTILINESTRING {kind}({part((0, 1), (2, 3))}, {part((4, 5), (6, 7), (8, 9))})", "path"),
        (None, "steps"),
        (f"MULTILINESTRING {kind}({part((10, 11), (12, 13))})", None),
    ]
    made = layer(f"MultiLineString{kind}", rows, "Highway:string")
    roads = read(ROADS=saved(made, tmp_path / f"roads{suffix}") if suffix else made)
    assert roads.lines.xy.ravel().tolist() == list(range(14))
    assert (roads.lines.start.tolist(), roads.lines.feature.tolist()) == ([0, 2, 5, 7], [0, 0, 2])
    assert [bool(value) for value in roads.tags["highway"]] == [True, True, False]


def test_a_curve_is_followed(tmp_path):
    arc = layer("CircularString", [(f"CIRCULARSTRING({at(0, 0)}, {at(1, 1)}, {at(2, 0)})", 1)])
    assert prepared(ROADS=saved(arc, tmp_path / "arc.gpkg"))["LENGTH_KM"] == pytest.approx(
        np.pi, 1e-3
    )


def test_a_selection_and_a_filter_are_kept_to(streets, tmp_path):
    stored = QgsProject.instance().addMapLayer(opened(saved(streets, tmp_path / "streets.gpkg")))
    stored.selectByIds([2])
    assert read(ROADS=QgsProcessingFeatureSourceDefinition(stored.id(), True)).lines.ids == [2]
    stored.setSubsetString("highway = 'service'")
    assert read(ROADS=stored).lines.ids == [3]
    QgsProject.instance().removeMapLayer(stored)


def test_speeds_kept_as_text_are_read_or_named():
    def speeds(*values):
        rows = [(line((0, 0), (1, 0)), value) for value in values]
        return read(ROADS=layer("LineString", rows, "v:string"), SPEED_FIELD="v").speed_kmh

    assert speeds("50", "12,5", "10 mph", "30 km/h", "none", None) == pytest.approx(
        [50, 12.5, 16.09344, 30, np.nan, np.nan], nan_ok=True
    )
    with pytest.raises(ValueError, match=r"not speeds: 'fast' \(1\)"):
        speeds("50", "fast")


def test_prepare_roads_shows_links_pieces_and_near_misses(streets):
    found = prepared(ROADS=streets)
    assert (found["LENGTH_KM"], found["PARTS"]) == (pytest.approx(17.296), 3)
    assert found["MAIN_PERCENT"] == pytest.approx(100 * 14 / 17.296)
    links = found["OUTPUT"]
    facts = zip(*(column(links, name) for name in ("highway", "speed_kmh", "oneway", "part")))
    assert set(facts) == {
        ("primary", 50, "no", 1),
        ("residential", 25, "yes", 1),
        ("service", 15, "no", 3),
        ("tertiary", 35, "no", 2),
        ("tie", 5, "no", 0),
    }
    one_way = column(links, "oneway").index("yes")
    assert geometries(links)[one_way].asWkt(0).startswith(f"LineString ({at(4, 0)}")
    assert column(links, "minutes")[one_way] == pytest.approx(60 * 8 / 25)
    assert column(found["PROBLEMS"], "gap_m") == pytest.approx([4])
    assert column(found["PROBLEMS"], "splits") == [1]
    for output, style in ((links, road_style(2)), (found["PROBLEMS"], PROBLEM_STYLE)):
        apply_style(output, style)
        rules = output.renderer().rootRule().children()
        drawn = {f.id() for rule in rules for f in output.getFeatures(rule.filterExpression())}
        assert len(drawn) == output.featureCount()


def test_prepared_roads_give_the_same_trips_until_they_are_edited(streets, tmp_path):
    homes = layer("Point", [(f"POINT({at(*xy)})", 1) for xy in ((1, 2.1), (5, 0.3), (7, 2))])
    site = layer("Point", [(f"POINT({at(3, 2)})", 1)])

    def minutes(roads):
        given = {"POPULATION": homes, "CANDIDATES": site, "COUNT": 1, "ROADS": roads}
        return run("optimalfacilities", **given)["MEAN_MINUTES"]

    links = opened(prepared(ROADS=streets, OUTPUT=str(tmp_path / "links.shp"))["OUTPUT"])
    assert minutes(links) == pytest.approx(minutes(streets))
    links.startEditing()
    for feature in links.getFeatures():
        links.changeAttributeValue(feature.id(), links.fields().indexOf("delays"), "no")
    one_way = minutes(links)
    for feature in links.getFeatures("oneway = 'yes'"):
        links.changeAttributeValue(feature.id(), links.fields().indexOf("oneway"), "no")
    assert minutes(links) == pytest.approx(one_way - (60 * (6 / 25 + 4 / 50 - 2 / 25)) / 3)
    links.rollBack()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"WITHIN_KM": 3}, "use .*WITHIN_MINUTES"),
        ({"WITHIN_MINUTES": 3, "MODE": 3}, "use .*WITHIN_KM"),
        ({"WITHIN_MINUTES": 0}, "above zero"),
        ({"SPEED_FIELD": "kmh"}, "has no field 'kmh'"),
        ({"ROADS": None, "SPEED_FIELD": "kmh"}, "SPEED_FIELD. is given without “Roads"),
        ({"MATRIX": "homes"}, "takes the place of “Roads"),
        ({"ROADS": "homes"}, "ROADS. must be lines"),
    ],
)
def test_travel_that_does_not_fit_is_refused_by_name(streets, given, words):
    homes = layer("Point", [(f"POINT({at(0, 0)})", 1)])
    given = {name: homes if value == "homes" else value for name, value in given.items()}
    with pytest.raises(QgsProcessingException, match=words):
        run("optimalfacilities", **{"POPULATION": homes, "COUNT": 1, "ROADS": streets, **given})


def test_a_pbf_without_a_layer_name_gives_the_network_of_its_geopackage(data):
    from facility_networks.algorithms import prepare_roads

    packed, plain = (
        read(ROADS=str(data / "roads" / name))
        for name in ("porto_alegre.osm.pbf", "porto_alegre.gpkg")
    )
    # The GeoPackage has only some of the tags, and no signals or barriers.
    tags = Tags(packed.tags, len(packed.lines.ids), Monitor())
    shared = {name: tags.raw(name) for name in plain.tags if name in tags}
    packed = replace(packed, tags=shared, nodes=None, restrictions=None)
    packed, plain = prepare_roads(packed), prepare_roads(plain)
    assert packed.main_percent == pytest.approx(plain.main_percent)
    assert packed.minutes.sum() == pytest.approx(plain.minutes.sum())
    assert packed.is_one_way.sum() == plain.is_one_way.sum() > 1000


def test_porto_alegres_optimum_which_is_for_speeds_without_maxspeed_or_turns(data, tmp_path):
    path = data / "roads" / "porto_alegre.gpkg"
    roads, people = opened(f"{path}|layername=roads"), f"{path}|layername=population"
    roads = run("native:deletecolumn", INPUT=roads, COLUMN=["maxspeed"])["OUTPUT"]
    travel = str(tmp_path / "travel.json")
    run("describetravel", ROADS=roads, JUNCTION_DELAYS=False, OUTPUT=travel)
    given = {"POPULATION": people, "FIELD": "population", "CANDIDATES": people, "TRAVEL": travel}
    found = run("optimalfacilities", COUNT=10, CRS="EPSG:31982", CELLS=None, **given)
    assert found["MEAN_MINUTES"] == pytest.approx(3.26460, 1e-3)


def osm_file(path, *more):
    """A street, and a roundabout at its end. Its nodes are out of order, as from an editor."""
    places = {4: (0.011, -0.001), 3: (0.011, 0.001), 2: (0.01, 0), 1: (0, 0)}
    text = "".join(f'<node id="{k}" lon="{9 + x}" lat="{50 + y}"/>' for k, (x, y) in places.items())
    for way, nodes, tags in ((1, "12", ()), (2, "2432", ("junction=roundabout", *more))):
        text += f'<way id="{way}">' + "".join(f'<nd ref="{node}"/>' for node in nodes)
        for tag in ("highway=primary", *tags):
            text += '<tag k="{}" v="{}"/>'.format(*tag.split("="))
        text += "</way>"
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{text}</osm>\n')
    return str(path)


@pytest.mark.parametrize("tag", ["area=yes", "place=square"])
@pytest.mark.parametrize("is_converted", [False, True])
def test_a_roundabout_that_gdal_takes_for_an_area_is_a_road(tmp_path, tag, is_converted):
    path = osm_file(tmp_path / "town.osm", tag)
    if is_converted:
        source = gdal.OpenEx(path, open_options=["USE_CUSTOM_INDEXING=NO"])
        gdal.VectorTranslate(str(tmp_path / "town.gpkg"), source)
        path = f"{tmp_path / 'town.gpkg'}|layername=lines"
    plain, found = read(ROADS=osm_file(tmp_path / "plain.osm")), read(ROADS=path)
    assert found.lines.xy == pytest.approx(plain.lines.xy)
    links = run("prepareroads", ROADS=path)["OUTPUT"]
    assert {link["oneway"] for link in links.getFeatures()} == {"yes", "no"}


@pytest.mark.parametrize("share", [0.0001, 0.3, 0.95])
def test_a_pbf_that_is_cut_short_is_named(data, tmp_path, share):
    whole = (data / "roads" / "porto_alegre.osm.pbf").read_bytes()
    (tmp_path / "cut.osm.pbf").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(QgsProcessingException, match=r"'cut\.osm\.pbf' is truncated"):
        run("prepareroads", ROADS=str(tmp_path / "cut.osm.pbf"))


def test_xml_that_is_cut_short_or_damaged_is_named(tmp_path):
    osm_file(tmp_path / "town.osm")
    whole = (tmp_path / "town.osm").read_text()
    for word, text in (("truncated", whole[:-40]), ("damaged", whole.replace("</way>", "<", 1))):
        (tmp_path / f"{word}.osm").write_text(text)
        with pytest.raises(QgsProcessingException, match=f"is {word}"):
            run("prepareroads", ROADS=str(tmp_path / f"{word}.osm"))


def test_gdals_index_stays_out_of_the_working_folder(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("CPL_TMPDIR", "TMPDIR", "TEMP"):
        monkeypatch.delenv(name, raising=False)
    gdal.SetConfigOption("CPL_TMPDIR", None)
    monkeypatch.setenv("OSM_MAX_TMPFILE_SIZE", "0")
    # GDAL deletes its index again, but that too changes the folder's time.
    os.utime(tmp_path, (0, 0))
    read(ROADS=str(data / "roads" / "porto_alegre.osm.pbf"))
    assert tmp_path.stat().st_mtime == 0


@pytest.mark.parametrize(
    ("name", "kmh"),
    [("SPEED_MPH", 48.28032), ("MilesPerHour", 48.28032), ("v_mps", 108), ("kmph", 30)],
)
def test_a_speed_field_is_in_the_unit_that_it_names(name, kmh):
    rows = [(line((0, 0), (1, 0)), value) for value in ("30", "20 km/h")]
    roads = read(ROADS=layer("LineString", rows, f"{name}:string"), SPEED_FIELD=name)
    assert roads.speed_kmh == pytest.approx([kmh, 20])
