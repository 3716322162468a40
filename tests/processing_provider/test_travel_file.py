"""Describe Travel, and the TRAVEL parameter that takes its file."""

import json
import ntpath
import shutil
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from feeds import write_feed
from layers import EAST, NORTH, UTM, Feedback, at, column, layer, run, saved, tiff, villages
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source

from facility_networks.algorithms import FrictionUnits, Mode
from facility_networks.processing_provider import travel_file
from facility_networks.processing_provider.base import Algorithm
from facility_networks.processing_provider.parameters.form import Form
from facility_networks.processing_provider.parameters.travel import add_travel_group
from facility_networks.processing_provider.reading.travel import check_travel, read_travel
from facility_networks.processing_provider.reading.travel_file import (
    travel_name,
    use_travel_file,
    with_travel_file,
)
from facility_networks.processing_provider.reports import assumed
from facility_networks.processing_provider.run import Run

pytestmark = pytest.mark.usefixtures("provider")
CORNERS = [(0, 0), (10, 0), (10, 10), (0, 10)]
# From the villages to the clinic, round the ring at 60 km/h; and without its western side.
RING_MINUTES, OPEN_MINUTES = 10, 15


def ring():
    sides = zip(CORNERS, CORNERS[1:] + CORNERS[:1], ("south", "east", "north", "west"))
    rows = [(f"LINESTRING({at(*a)}, {at(*b)})", 60, side) for a, b, side in sides]
    return layer("LineString", rows, "kmh:double side:string", name="ring")


def clinic():
    return layer("Point", [(f"POINT({at(0, 0)})", "a")], "code:string")


def friction(path, **more):
    grid = (EAST - 500, 1000, 0, NORTH + 10_500, 0, -1000)
    return tiff(path, np.full((11, 11), 6.0), grid, **more)


def describe(path, **settings):
    return run("describetravel", OUTPUT=str(path), **settings)["OUTPUT"]


def score(**travel):
    given = {"POPULATION": villages(), "FIELD": "people", "EXISTING": clinic(), "COUNT": 0}
    return run("optimalfacilities", **{**given, "CELLS": None, **travel})


def minutes(**travel):
    return pytest.approx(score(**travel)["MEAN_MINUTES"], rel=2e-3)


def settings_of(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))["settings"]


@pytest.fixture
def dry(tmp_path):
    roads = saved(ring(), tmp_path / "roads.gpkg")
    return describe(tmp_path / "dry.json", NAME="Dry season", ROADS=roads, SPEED_FIELD="kmh")


def test_the_file_is_small_and_its_paths_are_relative(dry):
    assert json.loads(Path(dry).read_text()) == {
        "format": "facility-networks-travel",
        "version": 1,
        "name": "Dry season",
        "settings": {"ROADS": {"path": "roads.gpkg"}, "SPEED_FIELD": "kmh"},
    }


def test_a_plan_and_its_report_see_through_the_file(dry, tmp_path):
    result = score(TRAVEL=dry, WITHIN_MINUTES=12, REPORT=str(tmp_path / "report.html"))
    assert result["MEAN_MINUTES"] == pytest.approx(RING_MINUTES, rel=2e-3)
    assert result["COVERED_PERCENT"] == 75
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "Dry season (dry.json)" in page
    assert "roads.gpkg" in page
    assert "In straight lines" not in page
    assert str(tmp_path) not in page


def test_a_setting_that_is_not_at_its_default_overrides_the_file(dry, tmp_path):
    result = score(TRAVEL=dry, MODE=3, JOIN_M=1)
    assert result["MEAN_MINUTES"] is None
    assert "(MODE) is set here, and overrides" in result["log"]
    assert "JOIN_M" not in result["log"]
    distance = describe(tmp_path / "km.json", ROADS=ring(), MODE=3)
    assert score(TRAVEL=distance, MODE=0)["MEAN_MINUTES"] is None
    (tmp_path / "roads.gpkg").unlink()
    assert minutes(TRAVEL=dry, ROADS=ring()) == RING_MINUTES


class Newer(Algorithm):
    """Has only the short group, and reads one more file as Compare Plans does."""

    def name(self):
        return "newer"

    def initAlgorithm(self, config=None):
        add_travel_group(Form(self))

    def execute(self, run):
        runs = [run, with_travel_file(run, run.parameters["OTHER"])]
        for own in runs:
            check_travel(own)
        return {travel_name(own): read_travel(own, None, None, None) for own in runs}


def test_a_new_algorithm_reads_settings_that_it_does_not_declare(tmp_path):
    one = describe(tmp_path / "one.json", ROADS=ring(), SPEED_FIELD="kmh", TRIP=1, JOIN_M=7)
    two = describe(tmp_path / "two.json", NAME="Wet", FRICTION=friction(tmp_path / "f.tif"))
    algorithm = Newer()
    algorithm.initAlgorithm()
    assert len(algorithm.parameterDefinitions()) == 7
    given = {"TRAVEL": one, "OTHER": two, "MODE": 2, "WITHIN_MINUTES": 9}
    found = algorithm.processAlgorithm(given, QgsProcessingContext(), QgsProcessingFeedback())
    first, other = found["one"], found["Wet"]
    assert (first.roads.mode, first.roads.join_m, first.from_facility) == (Mode.CYCLING, 7, True)
    assert (other.roads, other.from_facility, other.off_road_kmh) == (None, False, 5)
    assert other.friction is not None
    assert first.within_minutes == other.within_minutes == 9


def test_every_algorithm_with_trips_gives_what_its_own_parameters_give(dry):
    people = {"POPULATION": villages(), "FIELD": "people"}
    sites = layer("Point", [(f"POINT({at(x, y)})", 1) for x, y in CORNERS[:3]], "population:int")
    plan = {**people, "EFFORT": 0, "CANDIDATES": sites}
    jobs = {
        "access": {**people, "FACILITIES": clinic()},
        "facilitycount": {**plan, "MAX_COUNT": 2},
        "budgetfacilities": {**plan, "COST_FIELD": "population", "BUDGET": 1},
        "relocatefacilities": {**plan, "EXISTING": clinic(), "COUNT": 1},
        "optimalnetwork": {"FACILITIES": sites, "EFFORT": 0},
        "prepareroads": {},
    }
    for name, job in jobs.items():
        figure = "MEAN_MINUTES" if "POPULATION" in job else "LENGTH_KM"
        speeds = {} if name == "optimalnetwork" else {"SPEED_FIELD": "kmh"}
        direct = run(name, **job, ROADS=ring(), **speeds)[figure]
        assert run(name, **job, TRAVEL=dry)[figure] == pytest.approx(direct), name
        assert direct > 0


def test_an_algorithm_says_what_it_cannot_use(dry, tmp_path):
    sites = {"FACILITIES": villages(), "WEIGHT_FIELD": "people", "EFFORT": 0}
    assert "Speed field" in run("optimalnetwork", **sites, TRAVEL=dry)["warnings"]
    table = describe(tmp_path / "table.json", MATRIX=trips(tmp_path))
    for name, job in (("optimalnetwork", sites), ("prepareroads", {})):
        with pytest.raises(QgsProcessingException, match=r"cannot use .*Table of trips"):
            run(name, **job, TRAVEL=table)
    with pytest.raises(QgsProcessingException, match="has no map"):
        run("access", POPULATION=villages(), FACILITIES=clinic(), TRAVEL=table)
    with pytest.raises(QgsProcessingException, match="or a travel file"):
        run("prepareroads")


def test_an_output_replaces_neither_the_file_nor_its_layers(dry, tmp_path):
    with pytest.raises(QgsProcessingException, match="overwrite the input “Roads in the travel"):
        score(TRAVEL=dry, OUTPUT=str(tmp_path / "roads.gpkg"))
    with pytest.raises(QgsProcessingException, match="overwrite the input “Travel file"):
        score(TRAVEL=dry, REPORT=dry)


def read(path):
    """The core's Travel, without running it."""
    algorithm = Newer()
    algorithm.initAlgorithm()
    given = {"OTHER": str(path)}
    found = algorithm.processAlgorithm(given, QgsProcessingContext(), QgsProcessingFeedback())
    return [*found.values()][-1]


def moved(folder):
    return Path(shutil.move(folder, folder.with_name("déplacé #2 & 50%")))


def trips(folder, encoding="utf-8"):
    rows = "from;to;minutes\n" + "".join(f"v{k};a;{k + 1},5\n" for k in range(4))
    (folder / "trips.csv").write_text(rows, encoding=encoding)
    return str(folder / "trips.csv")


def in_a_package(folder):
    path = saved(clinic(), folder / "all.gpkg")
    roads = saved(ring(), folder / "ring.shp")
    gdal.VectorTranslate(path, roads, accessMode="update", layerName="rues d'été")
    return f"{path}|layername=rues d'été"


def in_an_archive(folder):
    saved(ring(), folder / "ring.shp")
    with zipfile.ZipFile(folder / "roads.zip", "w") as archive:
        for part in list(folder.glob("ring.*")):
            archive.write(part, f"inner/{part.name}")
            part.unlink()
    return QgsVectorLayer(f"/vsizip/{folder}/roads.zip/inner/ring.shp")


def as_text(folder):
    rows = "".join(f"{own.geometry().asWkt()}\t60\n" for own in ring().getFeatures())
    (folder / "my roads.txt").write_text("shape\tkmh\n" + rows)
    options = f"?type=csv&delimiter=%5Ct&wktField=shape&crs={UTM}"
    return QgsVectorLayer((folder / "my roads.txt").as_uri() + options, "text", "delimitedtext")


def with_a_crs_set_by_hand(folder):
    path = saved(ring(), folder / "ring.shp")
    (folder / "ring.prj").unlink()
    roads = QgsVectorLayer(path)
    roads.setCrs(QgsCoordinateReferenceSystem(UTM))
    return roads


def without_its_layers_name(folder):
    return in_a_package(folder).split("|")[0]


@pytest.mark.parametrize(
    "make", [in_a_package, without_its_layers_name, in_an_archive, as_text, with_a_crs_set_by_hand]
)
def test_a_layer_in_a_file_is_named_and_found_when_the_folder_moves(tmp_path, make):
    (tmp_path / "study" / "data").mkdir(parents=True)
    (tmp_path / "study" / "travel").mkdir()
    path = tmp_path / "study" / "travel" / "dry.json"
    describe(path, ROADS=make(tmp_path / "study" / "data"), SPEED_FIELD="kmh")
    assert settings_of(path)["ROADS"]["path"].startswith("../data/")
    assert list(path.parent.iterdir()) == [path]
    assert minutes(TRAVEL=str(moved(tmp_path / "study") / "travel" / "dry.json")) == RING_MINUTES


def test_an_openstreetmap_file_is_named_with_its_lines(tmp_path):
    (tmp_path / "town.osm").write_text(
        '<?xml version="1.0"?><osm version="0.6"><node id="1" lat="49.6" lon="9"/>'
        '<node id="2" lat="49.7" lon="9"/><way id="3"><nd ref="1"/><nd ref="2"/>'
        '<tag k="highway" v="primary"/></way></osm>'
    )
    path = describe(tmp_path / "osm.json", ROADS=str(tmp_path / "town.osm"))
    assert settings_of(path) == {"ROADS": {"path": "town.osm", "layer": "lines"}}
    assert read(path).roads.lines.xy.tolist() == [[9, 49.6], [9, 49.7]]


def in_memory(roads):
    return roads.materialize(QgsFeatureRequest().setFilterExpression("side != 'west'"))


def filtered(roads):
    roads.setSubsetString("side != 'west'")
    return roads


def selected(roads):
    QgsProject.instance().addMapLayer(roads)
    roads.selectByExpression("side != 'west'")
    return QgsProcessingFeatureSourceDefinition(roads.id(), True)


def edited(roads):
    roads.startEditing()
    roads.deleteFeature(4)
    return roads


def temporary(roads):
    return saved(in_memory(roads), Path(QgsProcessingUtils.generateTempFilename("roads.gpkg")))


@pytest.mark.parametrize("make", [in_memory, filtered, selected, edited, temporary])
def test_a_layer_that_is_not_all_of_a_lasting_file_is_copied(tmp_path, make):
    roads = make(QgsVectorLayer(saved(ring(), tmp_path / "ring.gpkg")))
    (tmp_path / "study").mkdir()
    said = run(
        "describetravel", ROADS=roads, SPEED_FIELD="kmh", OUTPUT=f"{tmp_path}/study/wet.json"
    )
    QgsProject.instance().clear()
    assert "'wet_roads.gpkg'" in said["log"]
    assert minutes(TRAVEL=str(moved(tmp_path / "study") / "wet.json")) == OPEN_MINUTES


def test_running_again_replaces_its_own_copies_and_no_other_file(tmp_path):
    theirs = tmp_path / "wet_roads.gpkg"
    theirs.write_text("someone's own")
    for roads in (ring(), ring(), in_memory(ring())):
        path = describe(tmp_path / "wet.json", ROADS=roads)
    assert theirs.read_text() == "someone's own"
    assert len(list(tmp_path.iterdir())) == 3
    describe(path, ROADS=str(tmp_path / settings_of(path)["ROADS"]["path"]), MODE=1)
    assert len(read(path).roads.lines.ids) == 3


def test_a_cancelled_run_leaves_the_earlier_file_whole(tmp_path):
    path = describe(tmp_path / "wet.json", ROADS=ring())
    before = {own: own.read_bytes() for own in tmp_path.iterdir()}
    feedback = Feedback()
    feedback.pushInfo = lambda text: feedback.cancel()
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("describetravel", feedback, ROADS=in_memory(ring()), OUTPUT=path)
    assert {own: own.read_bytes() for own in tmp_path.iterdir()} == before


@pytest.mark.parametrize("where", ["file", "package", "temporary", "memory"])
def test_a_raster_keeps_its_unit_and_the_nodata_that_the_user_set(tmp_path, where):
    path = {
        "temporary": QgsProcessingUtils.generateTempFilename("speed.tif"),
        "memory": "/vsimem/speed.tif",
    }.get(where, str(tmp_path / "speed.tif"))
    tiff(path, [[4, 5], [6, 255]], prepare=lambda band: band.SetUnitType("km/h"))
    if where == "package":
        for name in ("first", "speed"):
            options = [f"RASTER_TABLE={name}", "APPEND_SUBDATASET=YES"]
            gdal.Translate(str(tmp_path / "all.gpkg"), path, creationOptions=options)
        path = f"GPKG:{tmp_path}/all.gpkg:speed"
    raster = QgsRasterLayer(path)
    raster.dataProvider().setUserNoDataValue(1, [QgsRasterRange(200, 255)])
    file = describe(tmp_path / "wet.json", FRICTION=raster)
    assert ("is_copy" in settings_of(file)["FRICTION"]) == (where in ("temporary", "memory"))
    found = read(file).friction
    np.testing.assert_array_equal(found.raster.values, [[4, 5], [6, np.nan]])
    assert where == "package" or found.declared_unit == "km/h"


def test_a_raster_that_only_qgis_can_read_is_copied(tmp_path):
    path = tiff(tmp_path / "speed.tif", [[4, 5], [6, 7]])
    box = f"{EAST},{NORTH - 2000},{EAST + 2000},{NORTH}"
    source = f"?crs={UTM}&extent={box}&width=2&height=2&formula=%22a@1%22/2&a:uri={path}"
    raster = QgsRasterLayer(f"{source}&a:provider=gdal", "half", "virtualraster")
    found = read(describe(tmp_path / "wet.json", FRICTION=raster)).friction
    assert found.raster.values.tolist() == [[2, 2.5], [3, 3.5]]


def test_several_barriers_are_each_named_or_copied(tmp_path):
    barriers = [saved(ring(), tmp_path / "fence.gpkg"), in_memory(ring()), ring()]
    path = describe(tmp_path / "wet.json", BARRIERS=barriers)
    names = [entry["path"] for entry in settings_of(path)["BARRIERS"]]
    assert names == ["fence.gpkg", "wet_barriers.gpkg", "wet_barriers_2.gpkg"]
    assert len(read(path).barriers.wkb) == 11


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_of_trips_with_its_id_fields_as_text(tmp_path, encoding):
    table = trips(tmp_path, encoding)
    path = describe(tmp_path / "bus.json", MATRIX=table, POPULATION_ID="key", SITE_ID="code")
    rows = [(f"POINT({at(k, 1)})", 10, f"v{k}", f"v{3 - k}") for k in range(4)]
    people = layer("Point", rows, "people:int key:string other:string")
    assert minutes(TRAVEL=path, POPULATION=people) == 3


def test_a_copied_table_keeps_a_fid_of_its_own(tmp_path):
    table = layer("None", [(None, 7, 1, 2.0), (None, 7, 2, 3.0)], "fid:int to:int minutes:double")
    describe(tmp_path / "bus.json", MATRIX=table, MATRIX_FROM="fid")
    assert column(str(tmp_path / "bus_matrix.gpkg"), "fid") == [7, 7]


def test_a_path_from_windows_is_read_anywhere_and_another_drive_is_kept_whole(
    tmp_path, monkeypatch
):
    (tmp_path / "data").mkdir()
    saved(ring(), tmp_path / "data" / "roads.gpkg")
    assert read(handmade(tmp_path, ROADS={"path": "data\\roads.gpkg"})).roads is not None
    monkeypatch.setattr(travel_file, "os", SimpleNamespace(path=ntpath, sep="\\"))
    assert travel_file.path_from("C:\\study\\travel", "c:/Study/data/a.shp") == "../data/a.shp"
    assert travel_file.path_from("C:\\study", "D:\\data\\a.shp") == "D:/data/a.shp"
    assert travel_file.path_from("C:\\study", "\\\\nas\\gis\\a.shp") == "//nas/gis/a.shp"


def handmade(folder, version=1, **settings):
    content = {"format": "facility-networks-travel", "version": version, "settings": settings}
    (folder / "made.json").write_text(json.dumps(content), encoding="utf-8-sig")
    return str(folder / "made.json")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"version": 2, "TIDES": 1}, "from a later version"),
        ({"version": "1"}, "not a travel file"),
        ({"TIDES": 1}, "not known, 'TIDES'"),
        ({"OUTPUT": "a.gpkg"}, "not known, 'OUTPUT'"),
        ({"ROADS": {"path": "gone.gpkg"}}, r"needs 'gone.gpkg' for “Roads.*not found"),
        ({"ROADS": {"path": "D:/gone.gpkg"}}, "not found at 'D:.gone.gpkg'"),
        ({"ROADS": {"path": "roads.gpkg", "layer": "gone"}}, "roads.gpkg: gone.*cannot be opened"),
        ({"FRICTION": {"path": "roads.gpkg"}}, "cannot be opened"),
        ({"ROADS": {"path": "roads.gpkg"}, "SPEED_FIELD": "gone"}, "gone"),
        *(({"MODE": value}, "'MODE' that cannot") for value in (9, -1, True, "expression:1", None)),
        *(({"JOIN_M": value}, "'JOIN_M' that cannot") for value in (-1, np.nan, 10**400, "1+1")),
        *(
            ({"ROADS": entry}, "'ROADS' that cannot")
            for entry in (
                "roads.gpkg",
                {"path": 1},
                {"path": "roads.gpkg|subset=SELECT 1"},
                {"path": "roads.gpkg", "layer": "roads|subset=SELECT 1"},
                {"path": "roads.gpkg", "provider": "virtual"},
                {"path": "roads.gpkg", "archive": "/vsicurl/"},
                {"path": "roads.gpkg", "text": ["subset=1"]},
                {"path": "/", "inside": "vsicurl/roads.gpkg"},
                {"path": "/", "archive": "/vsizip/", "inside": "/vsicurl/roads.gpkg"},
            )
        ),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_the_cause(dry, tmp_path, settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        score(TRAVEL=handmade(tmp_path, **settings))


@pytest.mark.parametrize(
    "content", [b"", b"[]", b'{"type": "Feature"}', b"\xff\0\1", b"[" * 99_999]
)
def test_what_is_not_a_travel_file_is_refused(tmp_path, content):
    with pytest.raises(QgsProcessingException, match="is not found"):
        score(TRAVEL=str(tmp_path / "other.json"))
    (tmp_path / "other.json").write_bytes(content)
    with pytest.raises(QgsProcessingException, match=r"'other\.json' is not a travel file"):
        score(TRAVEL=str(tmp_path / "other.json"))


def test_files_dates_and_flags_are_kept(tmp_path):
    feeds = [tmp_path / "bus.zip", Path(QgsProcessingUtils.generateTempFilename("rail.zip"))]
    for feed in feeds:
        write_feed(feed, inside=f"{feed.stem}/")
    given = {"GTFS": list(map(str, feeds)), "DEPARTURE": "2024-05-06T08:30:00", "MAX_RIDES": 2}
    path = describe(tmp_path / "bus.json", **given, JUNCTION_DELAYS=False)
    algorithm = Newer()
    algorithm.initAlgorithm()
    own = Run(algorithm, {"TRAVEL": path}, QgsProcessingContext(), QgsProcessingFeedback())
    use_travel_file(own)
    kept = [Path(feed).read_bytes() for feed in own.files("GTFS")]
    assert kept == [feed.read_bytes() for feed in feeds]
    assert own.moment("DEPARTURE").time().minute() == 30
    assert (own.integer("MAX_RIDES"), own.flag("JUNCTION_DELAYS")) == (2, False)
    assert ("Timetables (GTFS)", "bus.zip; bus_gtfs.zip") in assumed.settings(own)


def wet_season_model(folder):
    """Takes out the west side, describes what is left, and scores the clinic by it."""
    steps = {
        "native:extractbyexpression": {
            "INPUT": saved(ring(), folder / "ring.gpkg"),
            "EXPRESSION": "side != 'west'",
        },
        "facilitynetworks:describetravel": {
            "ROADS": Source.fromChildOutput("a", "OUTPUT"),
            "SPEED_FIELD": "kmh",
        },
        "facilitynetworks:optimalfacilities": {
            "POPULATION": saved(villages(), folder / "villages.gpkg"),
            "EXISTING": saved(clinic(), folder / "clinic.gpkg"),
            "COUNT": 0,
            "TRAVEL": Source.fromChildOutput("b", "OUTPUT"),
        },
    }
    model = QgsProcessingModelAlgorithm("wet", "tests")
    for step, (algorithm, values) in zip("abc", steps.items()):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(step)
        child.setDescription(step)
        for name, value in values.items():
            source = value if isinstance(value, Source) else Source.fromStaticValue(value)
            child.addParameterSources(name, [source])
        if step == "c":
            output = QgsProcessingModelOutput("plan", "plan")
            output.setChildId(step)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"plan": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    return model


def test_in_a_model_with_temporary_layers(profile, tmp_path):
    model = wet_season_model(tmp_path)
    assert model.validateChildAlgorithm("b") == (True, [])
    offered = model.availableSourcesForChild(
        "c",
        [],
        ["outputFile"],
    )
    assert ("b", "OUTPUT") in [(own.outputChildId(), own.outputName()) for own in offered]
    assert model.toFile(str(tmp_path / "wet.model3"))
    plan = {model.destinationParameterDefinitions()[0].name(): tmp_path / "plan.gpkg"}
    profile.run(str(tmp_path / "wet.model3"), **plan)
    assert column(str(tmp_path / "plan.gpkg"), "mean_min") == [pytest.approx(OPEN_MINUTES, 2e-3)]


def test_a_file_of_format_1_still_opens(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "travel_files" / "1", tmp_path / "1")
    travel = read(folder / "wet.json")
    assert (travel.roads.mode, travel.roads.join_m, travel.roads.join_crossings) == (1, 2.5, True)
    assert (travel.off_road_kmh, travel.from_facility, len(travel.barriers.wkb)) == (4, True, 1)
    assert travel.roads.speed_kmh.tolist() == [6]
    assert travel.friction.units == FrictionUnits.KMH
    np.testing.assert_array_equal(travel.friction.raster.values, [[4, 5], [6, np.nan]])
    people = layer("Point", [(f"POINT({at(0, 1)})", 10, "v")], "people:int key:string")
    assert minutes(TRAVEL=str(folder / "bus.json"), POPULATION=people) == 2


def test_a_layer_that_names_other_sources_is_not_opened(dry, tmp_path):
    source = f"<SrcDataSource>{tmp_path / 'roads.gpkg'}</SrcDataSource>"
    text = f'<OGRVRTDataSource><OGRVRTLayer name="roads">{source}</OGRVRTLayer></OGRVRTDataSource>'
    (tmp_path / "other.gpkg").write_text(text)
    with pytest.raises(QgsProcessingException, match="cannot be opened"):
        score(TRAVEL=handmade(tmp_path, ROADS={"path": "other.gpkg"}))


def test_writing_again_removes_nothing_that_is_not_its_own_to_remove(tmp_path):
    results = saved(ring(), tmp_path / "made_results.gpkg")
    describe(handmade(tmp_path, **{"": {"path": "made_results.gpkg", "is_copy": True}}))
    assert Path(results).exists()
    describe(tmp_path / "dry.json", ROADS=ring())
    wet = describe(tmp_path / "wet.json", ROADS=str(tmp_path / "dry_roads.gpkg"), SPEED_FIELD="kmh")
    describe(tmp_path / "dry.json", ROADS=ring())
    assert minutes(TRAVEL=wet) == RING_MINUTES
