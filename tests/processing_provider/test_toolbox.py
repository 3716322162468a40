"""The toolbox's groups, search terms and models, in English and in a made-up translation."""

from contextlib import contextmanager

import pytest
from lib.checkout import ROOT
from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm

from facility_networks.algorithms import words
from facility_networks.algorithms.language.rules import LANGUAGES, language_of
from facility_networks.processing_provider.groups import group_names
from facility_networks.processing_provider.models import (
    bundled_models,
    editable_model,
    model_path,
    model_words,
)
from facility_networks.processing_provider.provider import ALGORITHMS

MARK = "¤"


class Marking:
    """A catalogue that has every message."""

    def get(self, key):
        return MARK + key[0]


@contextmanager
def translated():
    with pytest.MonkeyPatch.context() as patch, words.speaking(language_of("fr")):
        patch.setattr(words, "catalogue", lambda code: Marking())
        yield


def texts_of(algorithm):
    yield algorithm.displayName()
    yield algorithm.group()[2:]
    for parameter in algorithm.parameterDefinitions():
        yield parameter.description()
        yield from parameter.options() if parameter.type() == "enum" else ()
        if not (parameter.isDestination() and algorithm.groupId() == "models"):
            yield parameter.help()
        if parameter.type() in ("file", "fileDestination") and parameter.fileFilter():
            yield parameter.fileFilter()
    yield from (output.description() for output in algorithm.outputDefinitions())


def keys_of(model):
    steps = model.childAlgorithms().values()
    return {
        "parameters": [parameter.name() for parameter in model.parameterDefinitions()],
        "results": {
            (step.childId(), output.name(), output.childOutputName())
            for step in steps
            for output in step.modelOutputs().values()
        },
    }


def test_the_groups_are_all_used_and_sort_in_the_order_of_the_steps(provider):
    groups = {each.group(): each.groupId() for each in provider.algorithms()}
    assert [groups[name] for name in sorted(groups)] == list(group_names())
    with translated():
        assert sorted(group_names().values()) == list(group_names().values())


def test_no_label_is_so_long_that_its_dialog_scrolls_sideways(provider):
    labels = [
        own.description() for each in provider.algorithms() for own in each.parameterDefinitions()
    ]
    assert [label for label in labels if len(label) > 45] == []


def test_every_word_of_every_dialog_is_translated(provider):
    with translated():
        coded = [kind().create() for kind in ALGORITHMS]
        models = [model.create() for model in bundled_models()]
        texts = [text for algorithm in coded + models for text in texts_of(algorithm)]
        texts += [algorithm.shortHelpString() for algorithm in coded]
        texts += [model.shortDescription() for model in models]
    assert len(models) == len(model_words())
    # A language goes by its own name.
    untranslated = {text for text in texts if not text.startswith(MARK)}
    assert untranslated == {language.name for language in LANGUAGES}


def test_a_search_finds_the_users_terms_and_the_english_ones(provider):
    with translated():
        tags = provider.algorithm("optimalfacilities").tags()
    assert {f"{MARK}p-median", "p-median", "site selection", "Optimal Facilities"} <= set(tags)


def test_a_translated_model_keeps_the_released_names_and_keys(provider):
    with translated():
        models = [model.create() for model in bundled_models()]
    for model in models:
        released = QgsProcessingModelAlgorithm()
        assert released.fromFile(str(ROOT / "tests/released/1.1.0" / model_path(model.name()).name))
        assert model.name() == released.name()
        assert keys_of(model) == keys_of(released)
        assert model.validate() == (True, [])


def test_a_models_layers_take_translated_names(provider):
    context = QgsProcessingContext()
    for identifier, name in (("a", "Trip to the nearest facility before"), ("b", "My own")):
        details = QgsProcessingContext.LayerDetails(name, None)
        context.addLayerToLoadOnCompletion(identifier, details)
    with translated():
        model = next(each for each in bundled_models() if each.name() == "Improve access")
    model.postProcessAlgorithm(context, None)
    names = [details.name for details in context.layersToLoadOnCompletion().values()]
    assert names == [f"{MARK}{MARK}Trip to the nearest facility before", "My own"]


def test_the_designers_copy_is_translated_and_cannot_overwrite_the_plugins_file(provider):
    with translated():
        model = editable_model("Improve access")
    assert model.sourceFilePath() == ""
    assert all(step.description().startswith(MARK) for step in model.childAlgorithms().values())
