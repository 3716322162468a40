import pytest
from layers import Feedback, column, opened, run, saved, towns
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterNumber,
)

Source = QgsProcessingModelChildParameterSource


def figure(results, name):
    return next(value for key, value in results.items() if key.upper().endswith(name))


def outputs(provider, model, folder):
    parameters = provider.algorithm(model).destinationParameterDefinitions()
    return {p.name(): folder / f"{k}.{p.defaultFileExtension()}" for k, p in enumerate(parameters)}


def test_population_to_network(provider, profile, tmp_path):
    model, source = "Population to network", saved(towns(), tmp_path / "towns.gpkg")
    results = profile.run(
        model, POPULATION=source, FIELD="population", COUNT=6, **outputs(provider, model, tmp_path)
    )
    assert figure(results, "TOTAL_POPULATION") == sum(column(source, "population"))
    assert sum(column(figure(results, "LINKS"), "length_km")) == pytest.approx(
        figure(results, "LENGTH_KM")
    )


def test_check_a_layout_feeds_its_best_exponent_to_the_cartogram(provider, profile, tmp_path):
    model, source, sites = (
        "Check a layout",
        saved(towns(), tmp_path / "towns.gpkg"),
        saved(towns(40), tmp_path / "sites.gpkg"),
    )
    given = {"POPULATION": source, "FIELD": "population", "FACILITIES": sites}
    results = profile.run(model, **given, **outputs(provider, model, tmp_path))
    direct = profile.run(
        "powercartogram",
        **given,
        EXPONENT=figure(results, "BEST_EXPONENT"),
        OUTPUT=tmp_path / "c.gpkg",
    )
    assert figure(results, "CELL_CV") == pytest.approx(direct["CELL_CV"])
    assert opened(figure(results, "SERVICE")).featureCount() == 40


def test_improve_access_measures_before_and_after(provider, profile, tmp_path):
    model, source = "Improve access", saved(towns(), tmp_path / "towns.gpkg")
    given = {"POPULATION": source, "FIELD": "population", "WITHIN_KM": 10}
    given["EXISTING"] = saved(towns(2, 1), tmp_path / "today.gpkg")
    results = profile.run(model, **given, COUNT=3, **outputs(provider, model, tmp_path))
    for when, count in (("BEFORE", 0), ("AFTER", 3)):
        direct = run("optimalfacilities", **given, COUNT=count)
        for name in ("MEAN_DISTANCE_KM", "COVERED_PERCENT"):
            assert figure(results, f"{name}_{when}") == pytest.approx(direct[name])


@pytest.mark.parametrize("model", ["Population to network", "Check a layout", "Improve access"])
def test_the_designer_finds_nothing_wrong(provider, model):
    assert provider.algorithm(model).validate() == (True, [])


def chain(folder, *steps, inputs=()):
    """A model of (algorithm, parameters), whose steps are called a, b and so on."""
    model = QgsProcessingModelAlgorithm("chain", "tests")
    for name in inputs:
        definition = QgsProcessingParameterNumber(name, name, optional=True)
        model.addModelParameter(definition, QgsProcessingModelParameter(name))
    people = {"POPULATION": saved(towns(), folder / "towns.gpkg"), "FIELD": "population"}
    for step, (algorithm, parameters) in zip("abc", steps):
        child = QgsProcessingModelChildAlgorithm(f"facilitynetworks:{algorithm}")
        child.setChildId(step)
        child.setDescription(step)
        for name, value in {**people, "EFFORT": 0, **parameters}.items():
            source = value if isinstance(value, Source) else Source.fromStaticValue(value)
            child.addParameterSources(name, [source])
        if len(model.childAlgorithms()) == len(steps) - 1:
            output = QgsProcessingModelOutput("plan", "plan")
            output.setChildId(step)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"plan": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    return model


def count_then_place(folder, **target):
    place = ("optimalfacilities", {"COUNT": Source.fromChildOutput("a", "COUNT")})
    return chain(folder, ("facilitycount", {"MAX_COUNT": 4, **target}), place)


def plan_output(model):
    return model.destinationParameterDefinitions()[0].name()


def attempt(model, context=None):
    """The number of sites, or None if the model stopped; and its errors and warnings."""
    import processing

    feedback, output = Feedback(), plan_output(model)
    try:
        results = processing.run(model, {output: "memory:"}, feedback=feedback, context=context)
    except QgsProcessingException as error:
        # QGIS 3.22 logs a step's error, and 3.44 raises it.
        return None, " ".join([*feedback.warnings, str(error)])
    return opened(results[output]).featureCount(), " ".join(feedback.warnings)


def test_a_count_that_meets_its_target_is_handed_on(provider, tmp_path):
    job = {"POPULATION": towns(), "FIELD": "population", "MAX_COUNT": 4, "EFFORT": 0}
    needed = run("facilitycount", **job, TARGET_MEAN_KM=13)["COUNT"]
    assert needed > 1
    assert attempt(count_then_place(tmp_path, TARGET_MEAN_KM=13))[0] == needed


def test_a_missed_target_stops_a_model_and_not_a_direct_run(provider, tmp_path):
    count, said = attempt(count_then_place(tmp_path, TARGET_MEAN_KM=0.5))
    assert count is None
    assert "The target of 0.5 km is not met" in said
    assert "the model stops here" in said

    context = QgsProcessingContext()
    assert attempt(chain(tmp_path, ("optimalfacilities", {"COUNT": 2})), context)[0] == 2
    job = {"POPULATION": towns(), "FIELD": "population", "MAX_COUNT": 4, "TARGET_MEAN_KM": 0.5}
    direct = run("facilitycount", context=context, **job)
    assert direct["COUNT"] is None
    assert column(direct["OUTPUT"], "count") == [1, 2, 3, 4]


def test_a_resilient_count_is_handed_on_only_if_it_meets_its_target(provider, tmp_path):
    job = {"WITHIN_KM": 100, "CANDIDATES": saved(towns(3), tmp_path / "sites.gpkg")}
    place = ("optimalfacilities", {"COUNT": Source.fromChildOutput("a", "COUNT")})

    def placed(target):
        seek = ("resilientfacilities", job | {"TARGET_PERCENT": target})
        return attempt(chain(tmp_path, seek, place))

    assert placed(90)[0] == 2
    count, said = placed(99)
    assert count is None
    assert "The target of 99% is not met" in said
    assert "the model stops here" in said


@pytest.mark.parametrize(
    ("target", "words"), [({"TARGET_MEAN_KM": 0.5}, "is not met"), ({}, "(COUNT) is NULL")]
)
def test_no_count_stops_a_model_in_qgis_process(provider, profile, tmp_path, target, words):
    model = count_then_place(tmp_path, **target)
    path, plan = tmp_path / "chain.model3", tmp_path / "plan.gpkg"
    assert model.toFile(str(path))
    done = profile.attempt(str(path), **{plan_output(model): plan})
    assert done.returncode != 0
    assert words in done.stdout + done.stderr
    assert not plan.exists()


@pytest.mark.parametrize(
    ("algorithm", "name"),
    [
        ("optimalfacilities", "COUNT"),
        ("optimalfacilities", "TARGET_PERCENT"),
        ("facilitycount", "MAX_COUNT"),
        ("powercartogram", "EXPONENT"),
    ],
)
@pytest.mark.parametrize("is_expression", [False, True])
def test_a_null_from_an_earlier_step_is_no_default(
    provider, tmp_path, algorithm, name, is_expression
):
    untimed = Source.fromChildOutput("a", "MEAN_MINUTES")
    later = {name: Source.fromExpression("@a_MEAN_MINUTES + 1") if is_expression else untimed}
    later["AREA_TOLERANCE_KM"] = Source.fromChildOutput("a", "MEAN_DISTANCE_KM")
    steps = ("optimalfacilities", {"COUNT": 1}), (algorithm, later)
    count, said = attempt(chain(tmp_path, *steps, inputs=["limit"]))
    assert count is None
    assert f"({name}) is NULL, so the model stops" in said


def test_an_expression_that_gives_null_stops_a_model(provider, tmp_path):
    step = ("optimalfacilities", {"COUNT": Source.fromExpression("NULL")})
    count, said = attempt(chain(tmp_path, step))
    assert count is None
    assert "(COUNT) is NULL, so the model stops" in said


def test_a_models_input_that_is_left_out_still_means_the_default(provider, tmp_path):
    first = ("optimalfacilities", {"COUNT": Source.fromModelParameter("sites")})
    count, said = attempt(chain(tmp_path, first, inputs=["sites"]))
    assert count == 20
    assert "its default of 20 is used" in said
    later = {"COUNT": Source.fromModelParameter("count")}
    later["EXISTING"] = Source.fromChildOutput("a", "OUTPUT")
    steps = ("optimalfacilities", {"COUNT": 1}), ("optimalfacilities", later)
    assert attempt(chain(tmp_path, *steps, inputs=["count"]))[0] == 21
