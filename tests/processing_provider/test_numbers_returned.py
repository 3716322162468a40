"""Every number of every algorithm can be read: from qgis_process --json, and inside a model."""

import json

import numpy as np
import pytest
from layers import EAST, NORTH, at, geometries, layer, saved, square, tiff, towns
from qgis.core import (
    QgsJsonUtils,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)

from facility_networks.processing_provider.provider import ALGORITHMS

Source = QgsProcessingModelChildParameterSource
NAMES = [kind().name() for kind in ALGORITHMS]
WITHOUT_NUMBERS = ("compile", "describetravel")
# An algorithm is given those of the settings that it has. They should leave no number blank.
SETTINGS = {
    "FIELD": "population",
    "COST_FIELD": "population",
    "EFFORT": 0,
    "COUNT": 2,
    "MAX_COUNT": 3,
    "TARGET_MEAN_MINUTES": 1000,
    "WITHIN_MINUTES": 60,
    "BUDGET": 2000,
    "TRAVEL_COST": 0.01,
    "PROVE": True,
    "EXPONENTS": "0.5,1",
}


@pytest.fixture(scope="module")
def given(provider, tmp_path_factory):
    folder, steps = tmp_path_factory.mktemp("numbers"), range(0, 51, 10)
    streets = [[at(a, b) for a in steps] for b in steps] + [
        [at(b, a) for a in steps] for b in steps
    ]
    layers = {
        "POPULATION": towns(),
        "FACILITIES": towns(40, 1),
        "ORIGINS": towns(5),
        "DESTINATIONS": towns(4, 4),
        "EXISTING": towns(3, 2),
        "CANDIDATES": towns(8, 3),
        "AREA": layer("Polygon", [(square(0, 0, 50), 1)]),
        "ZONES": layer("Polygon", [(square(0, 0, 50), 1)]),
        "ROADS": layer("LineString", [(f"LINESTRING({','.join(s)})", 1) for s in streets]),
    }
    files = {key: saved(made, folder / f"{key}.gpkg") for key, made in layers.items()}
    files["PLANS"] = [files["EXISTING"], files["CANDIDATES"]]
    grid = (EAST, 5000, 0, NORTH + 50_000, 0, -5000)
    return SETTINGS | files | {"FRICTION": tiff(folder / "f.tif", np.full((10, 10), 0.002), grid)}


def job_and_numbers(algorithm, given):
    inputs = [p.name() for p in algorithm.parameterDefinitions() if not p.isDestination()]
    job = {key: given[key] for key in inputs if key in given} | {"OUTPUT": "TEMPORARY_OUTPUT"}
    # Only friction gives a network minutes, and only roads give a plan both minutes and km.
    job.pop("ROADS" if algorithm.name() == "optimalnetwork" else "FRICTION", None)
    if algorithm.name() == "trenchnetwork":
        job |= {"COST_FIELD": "people", "MAX_DROP_M": 10_000}
    return job, [o.name() for o in algorithm.outputDefinitions() if o.type() == "outputNumber"]


def add_step(model, algorithm_id, name, **sources):
    step = QgsProcessingModelChildAlgorithm(algorithm_id)
    step.setChildId(name)
    for key, value in sources.items():
        source = value if isinstance(value, Source) else Source.fromStaticValue(value)
        step.addParameterSources(key, [source])
    if algorithm_id.startswith("native:"):
        output = QgsProcessingModelOutput("moved")
        output.setChildId(name)
        output.setChildOutputName("OUTPUT")
        step.setModelOutputs({"moved": output})
    model.addChildAlgorithm(step)


def read_by_a_model(algorithm, job, numbers):
    """Each number moves a point that far east of the origin; one that cannot be read leaves it."""
    import processing

    model, origin = QgsProcessingModelAlgorithm("numbers"), layer("Point", [("POINT(0 0)", 1)])
    add_step(model, algorithm.id(), "first", **job)
    for number in numbers:
        shift = Source.fromChildOutput("first", number)
        add_step(model, "native:translategeometry", number, INPUT=origin, DELTA_X=shift)
    model.updateDestinationParameters()
    outputs = {p.name(): "memory:" for p in model.destinationParameterDefinitions()}
    results = processing.run(model, outputs)
    steps = results["CHILD_RESULTS"]
    return {
        number: geometries(results[key])[0].asPoint().x()
        for number in numbers
        for key in outputs
        if key.startswith(f"{number}:")
    }, steps["first"]


def as_json(algorithm, job, numbers):
    """By the encoder that qgis_process uses, without the seconds that it takes to start."""
    import processing

    results = processing.run(algorithm.id(), dict(job))
    return json.loads(QgsJsonUtils.encodeValue({key: results.get(key) for key in numbers}))


def test_qgis_process_prints_what_the_encoder_gives(provider, profile, given):
    algorithm = provider.algorithm("optimalfacilities")
    job, numbers = job_and_numbers(algorithm, given)
    printed = profile.run(algorithm.name(), **job)
    assert {key: printed[key] for key in numbers} == pytest.approx(as_json(algorithm, job, numbers))


@pytest.mark.parametrize("name", [name for name in NAMES if name not in WITHOUT_NUMBERS])
def test_json_and_a_model_read_the_same_numbers(provider, given, name):
    algorithm = provider.algorithm(name)
    job, numbers = job_and_numbers(algorithm, given)
    printed = as_json(algorithm, job, numbers)
    assert numbers
    assert [key for key in numbers if type(printed.get(key)) not in (int, float)] == []
    read, returned = read_by_a_model(algorithm, job, numbers)
    assert read == pytest.approx({key: printed[key] for key in numbers}, rel=1e-9, abs=1e-12)
    assert set(returned) <= {output.name() for output in algorithm.outputDefinitions()}
