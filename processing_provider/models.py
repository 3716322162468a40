"""The models that come with the plugin, in QGIS's language.

`scripts/make_models.py` builds their files. Whatever the language, their ids and the names of their
parameters and results are those in the files.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
)

from .groups import group_names
from .locations import RESOURCES
from .tags import tags_from
from .text import tr

GROUP = "models"


class ModelWords(NamedTuple):
    title: str
    help: str


def model_words() -> dict[str, ModelWords]:
    """By the model's name, which is also the end of its id."""
    return {
        "Improve access": ModelWords(
            tr("Improve access"),
            tr(
                "Maps the trips to today's facilities, adds new ones where they help most, and "
                "maps the trips again. Give roads or a friction raster, or neither for straight "
                "lines. Fill in the bands, and the two maps can be compared colour for colour."
            ),
        ),
        "Population to network": ModelWords(
            tr("Population to network"),
            tr("Smooths a population map, places facilities on it and links them, in one step."),
        ),
        "Check a layout": ModelWords(
            tr("Check a layout", "how facilities are spread over a region"),
            tr(
                "Tests existing facilities against the 2/3 law both ways, and draws them on the "
                "cartogram on which they are most evenly spread."
            ),
        ),
    }


def model_path(name: str) -> Path:
    return RESOURCES / "models" / f"{name.lower().replace(' ', '_')}.model3"


class BundledModel(QgsProcessingModelAlgorithm):
    """QGIS's own models show their id as their title, and take their group's id from its name."""

    def createInstance(self) -> BundledModel:
        copy = type(self)()
        copy.loadVariant(self.toVariant())
        copy.setSourceFilePath(self.sourceFilePath())
        return copy

    def displayName(self) -> str:
        words = model_words().get(self.name())
        return words.title if words else str(self.name())

    def groupId(self) -> str:
        return GROUP

    def tags(self) -> list[str]:
        return tags_from(self.displayName)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        """QGIS names a model's layers by the keys of its results, which are English."""
        labels = {
            key: output.description()
            for step in self.childAlgorithms().values()
            for key, output in step.modelOutputs().items()
        }
        for identifier in context.layersToLoadOnCompletion():
            details = context.layerToLoadOnCompletionDetails(identifier)
            details.name = labels.get(details.name, details.name)
        return {}


def bundled_models() -> list[BundledModel]:
    models = {name: BundledModel() for name in model_words()}
    return [model for name, model in models.items() if _load(model, name)]


def editable_model(name: str) -> QgsProcessingModelAlgorithm:
    """A copy with no file of its own, so that saving asks where, and an upgrade loses nothing."""
    model = QgsProcessingModelAlgorithm()
    _load(model, name)
    return model


def reword(model: QgsProcessingModelAlgorithm) -> None:
    """Its inputs, steps and outputs take the words that their algorithms have now."""
    steps = model.childAlgorithms().values()
    for step in steps:
        _reword_step(step)
        model.setChildAlgorithm(step)
    helps = {}
    for name in model.parameterComponents():
        sources = (step.algorithm().parameterDefinition(name) for step in steps)
        source = next(filter(None, sources))
        own = model.parameterDefinition(name)
        own.setDescription(source.description())
        own.setHelp(source.help())
        if own.type() == "enum":
            own.setOptions(source.options())
        helps[name] = source.help()
    about = model_words()[model.name()].help
    url = f"facilitynetworks:{model.name()}"
    # On loading a model, QGIS takes each input's help from here.
    model.setHelpContent({**helps, "ALG_DESC": about, "SHORT_DESCRIPTION": about, "HELP_URL": url})
    model.setGroup(group_names()[GROUP])


def _load(model: QgsProcessingModelAlgorithm, name: str) -> bool:
    """It fails until the provider is registered, since a model finds its steps in the registry."""
    if not model.fromFile(str(model_path(name))):
        return False
    if not all(step.algorithm() for step in model.childAlgorithms().values()):
        return False
    reword(model)
    return True


def _reword_step(step: QgsProcessingModelChildAlgorithm) -> None:
    algorithm = step.algorithm()
    step.setDescription(_dated(algorithm.displayName(), step.childId()))
    outputs = step.modelOutputs()
    for output in outputs.values():
        label = algorithm.outputDefinition(output.childOutputName()).description()
        output.setDescription(_dated(label, step.childId()))
    step.setModelOutputs(outputs)


def _dated(label: str, step_id: str) -> str:
    """Tells apart two steps of one algorithm, by the ends of their ids."""
    if step_id.endswith("_before"):
        return tr("{label} before", "before the plan is built").format(label=label)
    if step_id.endswith("_after"):
        return tr("{label} after", "after the plan is built").format(label=label)
    return label
