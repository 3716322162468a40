"""A release is a promise: what worked with it still works, and what it wrote still opens."""

import json
import shutil

import pytest
from layers import column, geometries, opened, run
from qgis.core import QgsApplication
from released_interface import (
    PEOPLE,
    RELEASES,
    algorithm_of,
    by_road,
    core_of,
    fields_of,
    minutes_by_travel_file,
    run_model,
    stored,
)

RECORDED = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(RELEASES.glob("*/interface.json"))
}
every_release = pytest.mark.parametrize("version", RECORDED)
with_roads = pytest.mark.parametrize(
    "version", [version for version, then in RECORDED.items() if "road km" in then["figures"]]
)
pytestmark = pytest.mark.usefixtures("provider")


def each(part):
    pairs = [(version, name) for version, then in RECORDED.items() for name in then[part]]
    return pytest.mark.parametrize(("version", "name"), pairs)


@pytest.fixture
def folder(tmp_path, version):
    """A copy, since opening a GeoPackage can change it."""
    return shutil.copytree(RELEASES / version, tmp_path / version)


@pytest.fixture
def figures(version):
    return RECORDED[version]["figures"]


@every_release
def test_the_ids_are_kept(version):
    registry = QgsApplication.processingRegistry()
    assert [name for name in RECORDED[version]["ids"] if not registry.algorithmById(name)] == []


@each("algorithms")
def test_parameters_and_outputs_are_kept(provider, version, name):
    then, now = RECORDED[version]["algorithms"][name], algorithm_of(provider.algorithm(name))
    assert then["outputs"].items() <= now["outputs"].items()
    for key, old in then["parameters"].items():
        new = now["parameters"].pop(key)
        assert (new["type"], new["default"]) == (old["type"], old["default"]), key
        assert new["optional"] >= old["optional"], key
        if "options" in old:
            assert new["options"][: len(old["options"])] == old["options"], key
        if "range" in old:
            assert new["range"][0] <= old["range"][0] <= old["range"][1] <= new["range"][1], key
        assert set(old.get("takes", ())) <= set(new.get("takes", ())), key
    for key, added in now["parameters"].items():
        assert added["optional"], f"saved models have no value for {key}"


@each("fields")
def test_fields_are_kept_in_their_order(provider, folder, version, name):
    now = fields_of(provider, name, folder)
    for sink, fields in RECORDED[version]["fields"][name].items():
        assert [field for field in now[sink] if field in fields] == fields, sink


@every_release
def test_the_cores_names_signatures_and_results_are_kept(version):
    then = RECORDED[version]["core"]
    now = core_of(then["names"], then["attributes"])
    for name, old in then["signatures"].items():
        new = now["signatures"][name]
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        added = {*new["positional"], *new["keywords"]} - set(old["positional"])
        assert set(old["keywords"]) <= added, name
        assert all("=" in parameter for parameter in added - set(old["keywords"])), name
    for name, attributes in then["attributes"].items():
        assert set(attributes) <= set(now["attributes"][name]), name


@every_release
def test_its_density_raster_is_read_in_its_own_unit(folder, figures):
    placed = run("optimalfacilities", RASTER=str(folder / "density.tif"), COUNT=2, EFFORT=0)
    assert placed["TOTAL_POPULATION"] == pytest.approx(figures["people in the raster"], rel=1e-6)


@every_release
def test_its_layers_are_inputs_as_they_are(folder, figures):
    sites, cells, links = (stored(folder, name) for name in ("facilities", "cells", "links"))
    scored = run("optimalfacilities", **PEOPLE, EXISTING=sites, COUNT=0)
    assert scored["MEAN_DISTANCE_KM"] == pytest.approx(figures["mean km"], rel=1e-6)
    for name in ("facility_id", "population", "mean_km"):
        assert column(scored["OUTPUT"], name) == pytest.approx(column(sites, name))
    spread = run("smoothdensity", POPULATION=cells, FIELD="population", CELL_KM=5)
    assert spread["TOTAL_POPULATION"] == pytest.approx(figures["people"], rel=1e-6)
    kept = run("optimalnetwork", FACILITIES=sites, EXISTING_LINKS=links, TRAVEL_WEIGHT=0)
    assert column(kept["OUTPUT"], "existing") == [1] * opened(links).featureCount()
    assert sum(column(kept["OUTPUT"], "length_km")) == pytest.approx(
        figures["network km"], rel=1e-3
    )


@with_roads
def test_its_prepared_roads_keep_every_link_speed_and_direction(folder, figures):
    def links(roads):
        ends = [line.asWkt(1) for line in geometries(roads)]
        speeds = [round(speed, 3) for speed in column(roads, "speed_kmh")]
        return sorted(zip(ends, speeds, column(roads, "oneway"), column(roads, "highway")))

    again = run("prepareroads", ROADS=stored(folder, "roads"))
    assert again["LENGTH_KM"] == pytest.approx(figures["road km"], rel=1e-6)
    assert links(again["OUTPUT"]) == links(stored(folder, "roads"))


@with_roads
def test_its_plan_scores_the_same_on_its_prepared_roads(folder, figures):
    plan = stored(folder, "clinics")
    scored = run("optimalfacilities", **by_road(folder), EXISTING=plan, COUNT=0)
    assert {name: scored[name] for name in figures["by road"]} == pytest.approx(
        figures["by road"], rel=1e-3
    )
    for name in ("facility_id", "name", "price"):
        assert column(scored["OUTPUT"], name) == column(plan, name)


@pytest.mark.parametrize("version", [path.parent.name for path in RELEASES.glob("*/travel.json")])
def test_its_travel_file_gives_the_same_trips_from_another_folder(folder, figures):
    then = figures["minutes by the travel file"]
    assert minutes_by_travel_file(folder) == pytest.approx(then, rel=1e-3)


@pytest.mark.parametrize(
    ("version", "name"),
    [(path.parent.name, path.name) for path in sorted(RELEASES.glob("*/*.model3"))],
)
def test_its_models_run(folder, tmp_path, version, name):
    layers, numbers = run_model(folder / name, folder, tmp_path)
    assert layers
    assert all(layer.featureCount() > 0 for layer in layers)
    # The models of 1.0.0 were recorded without their numbers.
    if "models" in RECORDED[version]:
        assert numbers == pytest.approx(RECORDED[version]["models"][name], rel=1e-4)
