"""Release 1.0.0 is a promise: what worked with it still works, and what it wrote still opens."""

import json
import shutil

import pytest
from layers import column, opened, run
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from released_interface import FOLDER, JOBS, PEOPLE, algorithm_of, core_of, fields_of

RELEASED = json.loads((FOLDER / "interface.json").read_text())
FIGURES = RELEASED["figures"]
pytestmark = pytest.mark.usefixtures("provider")


@pytest.fixture
def stored(tmp_path):
    """A copy, since opening a GeoPackage can change it."""
    shutil.copytree(FOLDER, tmp_path / "released")
    return lambda name: str(tmp_path / "released" / name)


def test_the_ids_are_kept():
    registry = QgsApplication.processingRegistry()
    assert [name for name in RELEASED["ids"] if not registry.algorithmById(name)] == []


@pytest.mark.parametrize("name", JOBS)
def test_parameters_and_outputs_are_kept(provider, name):
    then, now = RELEASED["algorithms"][name], algorithm_of(provider.algorithm(name))
    assert then["outputs"].items() <= now["outputs"].items()
    for key, old in then["parameters"].items():
        new = now["parameters"].pop(key)
        assert (new["type"], new["default"]) == (old["type"], old["default"]), key
        assert new["optional"] >= old["optional"], key
        if "options" in old:
            assert new["options"][: len(old["options"])] == old["options"], key
        if "range" in old:
            assert new["range"][0] <= old["range"][0] <= old["range"][1] <= new["range"][1], key
    for key, added in now["parameters"].items():
        assert added["optional"], f"saved models have no value for {key}"


@pytest.mark.parametrize("name", JOBS)
def test_fields_are_kept_in_their_order(provider, monkeypatch, stored, name):
    if "FACILITIES" in JOBS[name]:
        monkeypatch.setitem(JOBS[name], "FACILITIES", stored("layers.gpkg|layername=facilities"))
    now = fields_of(provider.algorithm(name))
    for sink, fields in RELEASED["fields"][name].items():
        assert [field for field in now[sink] if field in fields] == fields, sink


def test_the_cores_names_signatures_and_results_are_kept():
    then, now = RELEASED["core"], core_of(RELEASED["core"]["names"])
    for name, old in then["signatures"].items():
        new = now["signatures"][name]
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        added = {*new["positional"], *new["keywords"]} - set(old["positional"])
        assert set(old["keywords"]) <= added, name
        assert all("=" in parameter for parameter in added - set(old["keywords"])), name
    for name, attributes in then["attributes"].items():
        assert set(attributes) <= set(now["attributes"][name]), name


def test_its_density_raster_is_read_in_its_own_unit(stored):
    placed = run("optimalfacilities", RASTER=stored("density.tif"), COUNT=2, EFFORT=0)
    assert placed["TOTAL_POPULATION"] == pytest.approx(FIGURES["people in the raster"], rel=1e-6)


def test_its_layers_are_inputs_as_they_are(stored):
    sites, cells, links = (
        stored(f"layers.gpkg|layername={name}") for name in ("facilities", "cells", "links")
    )
    scored = run("optimalfacilities", **PEOPLE, EXISTING=sites, COUNT=0)
    assert scored["MEAN_DISTANCE_KM"] == pytest.approx(FIGURES["mean km"], rel=1e-6)
    assert column(scored["OUTPUT"], "population") == pytest.approx(column(sites, "population"))
    spread = run("smoothdensity", POPULATION=cells, FIELD="population", CELL_KM=5)
    assert spread["TOTAL_POPULATION"] == pytest.approx(FIGURES["people"], rel=1e-6)
    kept = run("optimalnetwork", FACILITIES=sites, EXISTING_LINKS=links, TRAVEL_WEIGHT=0)
    assert column(kept["OUTPUT"], "existing") == [1] * opened(links).featureCount()
    assert sum(column(kept["OUTPUT"], "length_km")) == pytest.approx(
        FIGURES["network km"], rel=1e-3
    )


@pytest.mark.parametrize("name", ["population_to_network", "check_a_layout"])
def test_its_models_run(stored, name):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(stored(f"{name}.model3"))
    assert model.validate()[1] == []
    outputs = {p.name(): p for p in model.destinationParameterDefinitions()}
    job = {**PEOPLE, "COUNT": 4, "FACILITIES": stored("layers.gpkg|layername=facilities")}
    files = {
        key: stored(f"{k}.{p.defaultFileExtension()}") for k, (key, p) in enumerate(outputs.items())
    }
    results = processing.run(model, {**job, **files})
    layers = [opened(results[key]) for key, p in outputs.items() if p.type() == "sink"]
    assert layers
    assert all(layer.featureCount() > 0 for layer in layers)
