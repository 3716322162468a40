import json
import subprocess
import sys

import pytest
from layers import at, layer, square, towns
from qgis.core import QgsProject

from facility_networks.algorithms import InputError
from facility_networks.plugin.panel import scenarios
from facility_networks.plugin.panel.closed_roads import ClosedRoad
from facility_networks.plugin.panel.command import command_line
from facility_networks.plugin.panel.guesses import guessed
from facility_networks.plugin.panel.handoff import file_stem
from facility_networks.plugin.panel.plan_layer import PlanLayer, is_plan_layer, unmark_copies
from facility_networks.plugin.panel.scenarios import Scenario, Stored
from facility_networks.plugin.panel.settings import Settings
from facility_networks.plugin.panel.sites import Site
from facility_networks.plugin.panel.ways import ways
from facility_networks.processing_provider.parameters.travel import travel_settings

AWKWARD = 'it\'s $(a) `b` %PATH% & "c"|layername=d'
# Projects hold these, so every later version must read them.
FORMAT_1 = """{"version": 1, "scenarios": [], "current": {"name": "", "crs": "EPSG:32632",
"settings": {"population": "p", "field": "f", "area": "", "zones": "", "way": "roads", "roads": "r",
"mode": 1, "friction": "", "barriers": "", "travel": "", "objective": 1, "limit": 15.0, "count": 5,
"existing": "", "candidates": ""}, "best": [],
"sites": [{"x": 1.5, "y": 2.5, "status": 2, "id": 7, "name": "Mill", "more": {"beds": 4}}]}}"""
FORMAT_2 = """{"version": 2, "scenarios": [], "current": {"name": "", "crs": "", "best": [],
"sites": [], "settings": {"population": "p", "field": "", "area": "", "zones": "", "way": "transit",
"question": "worst", "limit": 0, "count": 5, "existing": "", "candidates": "",
"values": {"GTFS": ["/a.zip"], "DEPARTURE": "2024-05-06T08:00:00", "MAX_RIDES": 2, "ROADS": "r"},
"closed": [{"crs": "EPSG:32632", "xy": [[1, 2], [3, 4]]}]}}}"""
FORMAT_3 = """{"version": 3, "current": {"name": "", "crs": "", "best": [], "sites": [],
"settings": SETTINGS}, "scenarios": [{"name": "Wet", "crs": "EPSG:32632", "settings": SETTINGS,
"sites": [{"x": 1.5, "y": 2.5, "status": 2, "id": 7, "name": "Mill", "more": {}}], "best": []}]}
""".replace(
    "SETTINGS",
    """{"population": "p", "field": "", "area": "", "zones": "z", "way": "roads",
"question": "zone target", "limit": 60.0, "count": 20, "existing": "e", "candidates": "c",
"closed": [], "supply_field": "beds", "new_supply": 40,
"values": {"ROADS": "r", "ZONE_TARGET_PERCENT": 60.0}}""",
)


def stored(text):
    project = QgsProject()
    project.writeEntry(scenarios.SCOPE, scenarios.KEY, text)
    return scenarios.read_scenarios(project)


def test_the_first_format_is_read_whole(qgis_app):
    values = {"ROADS": "r", "MODE": 1}
    settings = Settings("p", "f", way="roads", question="coverage", limit=15, values=values)
    site = Site(1.5, 2.5, 2, 7, "Mill", {"beds": 4})
    assert stored(FORMAT_1) == Stored(Scenario("", settings, "EPSG:32632", (site,)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "later version"),
        ('"mode": 1', '"mode": 9', "damaged"),
        ('"objective": 1', '"objective": 9', "damaged"),
        ('"way": "roads"', '"way": 3', "damaged"),
        ('"x": 1.5', '"x": NaN', "damaged"),
        ("{", "[", "damaged"),
    ],
)
def test_scenarios_that_cannot_be_read_are_refused(qgis_app, old, new, message):
    with pytest.raises(InputError, match=message):
        stored(FORMAT_1.replace(old, new))


def test_the_second_format_is_read_whole(qgis_app):
    values = {"GTFS": ["/a.zip"], "DEPARTURE": "2024-05-06T08:00:00", "MAX_RIDES": 2, "ROADS": "r"}
    closed = (ClosedRoad("EPSG:32632", ((1, 2), (3, 4))),)
    settings = Settings("p", way="transit", question="worst", values=values, closed=closed)
    assert stored(FORMAT_2).current.settings == settings


def test_the_third_format_is_read_whole(qgis_app):
    (wet,) = stored(FORMAT_3).named
    layers = {"zones": "z", "existing": "e", "candidates": "c"}
    asked = {
        "question": "zone target",
        "limit": 60,
        "count": 20,
        "supply_field": "beds",
        "new_supply": 40,
    }
    values = {"ROADS": "r", "ZONE_TARGET_PERCENT": 60}
    settings = Settings("p", way="roads", values=values, **layers, **asked)
    assert wet == Scenario("Wet", settings, "EPSG:32632", (Site(1.5, 2.5, 2, 7, "Mill", {}),))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"MAX_RIDES": 2', '"MAX_RIDES": 0'),
        ('"MAX_RIDES": 2', '"OUTPUT": "a"'),
        ('["/a.zip"]', "[1]"),
        ("[3, 4]", "[3, NaN]"),
        ('"worst"', '"best"'),
    ],
)
def test_damaged_settings_are_refused(qgis_app, old, new):
    with pytest.raises(InputError, match="damaged"):
        stored(FORMAT_2.replace(old, new))


def test_files_follow_the_projects_folder(qgis_app, tmp_path):
    project = QgsProject()
    project.setFileName(str(tmp_path / "study.qgz"))
    values = {"TRAVEL": [str(tmp_path / "wet.json")], "GTFS": [str(tmp_path / "bus.zip")]}
    kept = Stored(Scenario(AWKWARD, Settings(way="file", values=values)))
    scenarios.write_scenarios(project, kept)
    entry = json.loads(project.readEntry(scenarios.SCOPE, scenarios.KEY)[0])
    paths = entry["current"]["settings"]["values"]
    assert paths == {"TRAVEL": ["./wet.json"], "GTFS": ["./bus.zip"]}
    assert scenarios.read_scenarios(project) == kept


def test_every_travel_setting_is_offered_but_those_of_a_table(qgis_app):
    offered = {name for way in ways().values() for name in way.settings(has_roads=True)}
    left = {name for name in set(travel_settings()) - offered if not name.startswith("MATRIX")}
    assert left == {"POPULATION_ID", "SITE_ID"}


def test_a_setting_that_does_not_count_makes_no_other_study(qgis_app):
    settings = Settings(way="roads", values={"ROADS": "r"})
    assert settings.changed({"MAX_RIDES": 2, "TARGET_PERCENT": 90}).study == settings.study
    assert settings.changed({"SPEED_PERCENT": 70}).study != settings.study
    assert settings.changed({"SPEED_PERCENT": 70}).changed({"SPEED_PERCENT": 100.0}) == settings


def test_a_question_and_a_supply_are_stored_and_make_no_other_study(qgis_app):
    project, plain = QgsProject(), Settings(zones="z")
    changes = {"question": "zone target", "ZONE_TARGET_PERCENT": 60.0, "PRIORITY_FIELD": "poor"}
    settings = plain.changed({**changes, "supply_field": "beds", "new_supply": 40})
    scenarios.write_scenarios(project, Stored(Scenario("", settings)))
    assert scenarios.read_scenarios(project).current.settings == settings
    assert settings.study == plain.study
    assert settings.lacking(project) == "This question needs a trip limit; give one in step 3."


def test_a_closed_road_overlaps_a_part_of_itself_and_not_a_bridge_over_it(qgis_app):
    def road(*xy):
        return ClosedRoad("EPSG:32632", xy)

    street = road((0, 0), (100, 0))
    assert street.overlaps(road((40, 0), (0, 0)))
    assert not street.overlaps(road((50, -50), (50, 50)))
    assert not street.overlaps(road((100, 0), (103, 0)))


def test_a_shell_takes_every_value_as_text():
    line = command_line("a:b", {"X": AWKWARD, "Y": [1, 2]}, for_windows=False)
    echo = f"qgis_process() {{ {sys.executable} -c 'import sys; print(sys.argv[1:])' \"$@\"; }}; "
    said = subprocess.check_output(["bash", "-c", echo + line], text=True)
    assert said.strip() == str(["run", "a:b", "--", f"X={AWKWARD}", "Y=1", "Y=2"])


def test_for_windows_no_variable_or_operator_is_left_bare():
    line = command_line("a:b", {"X": 'C:\\a&b\\%PATH%|c="d"\\'}, for_windows=True)
    assert line == 'qgis_process run a:b -- "X=C:\\a&b\\\\"^%"PATH"^%"|c=""d""\\\\"'


@pytest.mark.parametrize(
    ("prefix", "program"),
    [("C:/OSGeo4W/apps/qgis-ltr", "qgis_process-qgis-ltr"), ("C:/conda/Library", "qgis_process")],
)
def test_on_windows_the_launcher_is_named_after_the_package(prefix, program):
    assert command_line("a:b", {}, True, prefix) == f"{program} run a:b --"


def test_a_filter_hides_no_site_and_a_duplicate_is_not_the_plan(qgis_app):
    project = QgsProject()
    plan = PlanLayer.shown(project, [Site(1, 2, id=1), Site(3, 4, id=2)], "EPSG:32632", project)
    plan.layer.setSubsetString('"facility_id" = 1')
    assert len(plan.sites()) == 2
    copy = plan.layer.clone()
    unmark_copies([plan.layer, copy])
    assert is_plan_layer(plan.layer)
    assert not is_plan_layer(copy)
    assert not copy.customProperty("skipMemoryLayersCheck")
    plan.let_go()


@pytest.mark.parametrize(("name", "stem"), [("../a/b", "a b"), ("NUL", "plan NUL"), ("?", "plan")])
def test_a_scenarios_name_makes_a_file_in_the_folder(tmp_path, name, stem):
    assert file_stem(tmp_path, name) == tmp_path / stem


def test_likely_layers_are_offered(qgis_app):
    project, point = QgsProject(), [(f"POINT({at(0, 0)})", 1)]
    made = {
        "existing": layer("Point", point, "population:integer", name="Hospitals"),
        "population": towns(),
        "candidates": layer("Point", point, name="possible sites"),
        "zones": layer("Polygon", [(square(0, 0, 9), 1)], "code:integer", name="Districts"),
        "roads": layer("LineString", [], "highway:string", name="osm"),
    }
    project.addMapLayers([*made.values(), layer("LineString", [], "kind:string", name="rivers")])
    ids = {name: own.id() for name, own in made.items()}
    values = {"ROADS": ids.pop("roads")}
    assert guessed(project) == Settings(field="population", way="roads", values=values, **ids)
