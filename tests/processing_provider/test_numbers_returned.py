"""Every number of every algorithm can be read: from qgis_process --json, and inside a model."""

import json

import pytest
from every_algorithm import NAMES, WITHOUT_NUMBERS, job_and_numbers, small_country
from layers import geometries, layer
from qgis.core import (
    QgsJsonUtils,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)

Source = QgsProcessingModelChildParameterSource


@pytest.fixture(scope="module")
def given(provider, tmp_path_factory):
    return small_country(tmp_path_factory.mktemp("numbers"))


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
