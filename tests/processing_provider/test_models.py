import pytest
from layers import column, opened, run, saved, towns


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
