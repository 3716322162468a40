"""Rebuild the models in resources/models: /usr/bin/python3 scripts/make_models.py"""

from __future__ import annotations

from typing import Any

from lib import maps
from lib.checkout import ROOT
from qgis.core import (
    QgsApplication,
    QgsProcessing,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterFeatureSource,
)
from qgis.PyQt.QtCore import QPointF

POPULATION = ("POPULATION", "FIELD", "RASTER", "AREA", "AREA_TOLERANCE_KM")
Source = QgsProcessingModelChildParameterSource


class Builder:
    """Inputs go in a column on the left, and each step in a column of its own."""

    def __init__(self, name: str, help_text: str) -> None:
        self.model = QgsProcessingModelAlgorithm(name, "Models", "models")
        self.model.setHelpContent({"ALG_DESC": help_text, "SHORT_DESCRIPTION": help_text})

    def step(
        self,
        name: str,
        inputs: tuple[str, ...],
        outputs: tuple[str, ...],
        when: str = "",
        **earlier: tuple[str, str] | Any,
    ) -> None:
        """`inputs` become the model's own; `earlier` are (step, output) for other parameters, or
        the definition of an input. `when` tells apart two steps of one algorithm.
        """
        algorithm = QgsApplication.processingRegistry().algorithmById(f"facilitynetworks:{name}")
        child = QgsProcessingModelChildAlgorithm(algorithm.id())
        step = f"{name}_{when}" if when else name
        child.setChildId(step)
        child.setDescription(f"{algorithm.displayName()} {when}".strip())
        column = len(self.model.childAlgorithms())
        x, y = 480 + 340 * column, 90 + 150 * column
        child.setPosition(QPointF(x, y))
        # The designer marks a step red unless every parameter with a default is given one.
        for definition in algorithm.parameterDefinitions():
            if isinstance(default := definition.defaultValue(), (int, float, str)):
                child.addParameterSources(definition.name(), [Source.fromStaticValue(default)])
        for parameter in inputs:
            self._expose(algorithm.parameterDefinition(parameter))
            child.addParameterSources(parameter, [Source.fromModelParameter(parameter)])
        for parameter, origin in earlier.items():
            if isinstance(origin, tuple):
                child.addParameterSources(parameter, [Source.fromChildOutput(*origin)])
            else:
                self._expose(origin)
                child.addParameterSources(parameter, [Source.fromModelParameter(origin.name())])
        results = {}
        for row, key in enumerate(outputs):
            is_layer = algorithm.parameterDefinition(key) is not None
            label = algorithm.outputDefinition(key).description() if is_layer else key
            if when:
                label = f"{label} {when}" if is_layer else f"{key}_{when.upper()}"
            results[label] = output = QgsProcessingModelOutput(label, label)
            output.setChildId(step)
            output.setChildOutputName(key)
            output.setPosition(QPointF(x + 150, 480 + 45 * row))
        child.setModelOutputs(results)
        self.model.addChildAlgorithm(child)

    def save(self) -> None:
        names = list(self.model.parameterComponents())
        self.model.setParameterOrder(
            sorted(names, key=lambda name: self.model.parameterComponent(name).position().y())
        )
        self.model.updateDestinationParameters()
        self.model.toFile(
            str(
                ROOT
                / "resources"
                / "models"
                / f"{self.model.name().lower().replace(' ', '_')}.model3"
            )
        )

    def _expose(self, definition: Any) -> None:
        if definition.name() not in self.model.parameterComponents():
            component = QgsProcessingModelParameter(definition.name())
            component.setPosition(QPointF(140, 50 + 60 * len(self.model.parameterComponents())))
            self.model.addModelParameter(definition.clone(), component)


def build() -> None:
    plan = Builder(
        "Population to network",
        "Smooths a population map, places facilities on it and links them, in one step.",
    )
    plan.step("smoothdensity", (*POPULATION, "WIDTH_KM"), ("OUTPUT", "TOTAL_POPULATION"))
    plan.step(
        "optimalfacilities",
        ("COUNT", "EFFORT"),
        ("OUTPUT", "CELLS", "MEAN_DISTANCE_KM"),
        RASTER=("smoothdensity", "OUTPUT"),
    )
    plan.step(
        "optimalnetwork",
        ("DELTA", "EFFORT"),
        ("OUTPUT", "LENGTH_KM", "MEAN_DETOUR"),
        FACILITIES=("optimalfacilities", "OUTPUT"),
    )
    plan.save()
    check = Builder(
        "Check a layout",
        "Tests existing facilities against the 2/3 law both ways, and draws them on the "
        "cartogram on which they are most evenly spread.",
    )
    inputs = ("FACILITIES", *POPULATION)
    check.step("voronoidensityfit", inputs, ("OUTPUT", "REPORT", "SLOPE", "SLOPE_ERROR"))
    check.step("exponenttest", inputs, ("REPORT", "BEST_EXPONENT"))
    check.step(
        "powercartogram",
        inputs,
        ("OUTPUT", "OUTPUT_FACILITIES", "CELL_CV"),
        EXPONENT=("exponenttest", "BEST_EXPONENT"),
    )
    check.save()
    _build_access().save()


def _build_access() -> Builder:
    model = Builder(
        "Improve access",
        "Maps the trips to today's facilities, adds new ones where they help most, and maps the "
        "trips again. Give roads or a friction raster, or neither for straight lines. Fill in "
        "the bands, and the two maps can be compared colour for colour.",
    )
    today = QgsProcessingParameterFeatureSource(
        "EXISTING", "Existing facilities", [QgsProcessing.SourceType.TypeVectorPoint]
    )
    today.setHelp("All that are open today.")
    shared = (*POPULATION, "ROADS", "MODE", "FRICTION", "WITHIN_MINUTES", "WITHIN_KM")
    shown = ("OUTPUT", "MEAN_DISTANCE_KM", "MEAN_MINUTES", "COVERED_PERCENT")
    model.step("access", (*shared, "BANDS"), shown, "before", FACILITIES=today)
    model.step(
        "optimalfacilities",
        (*shared, "COUNT", "CANDIDATES", "OBJECTIVE"),
        ("OUTPUT", "REPORT"),
        EXISTING=today,
    )
    model.step(
        "access", (*shared, "BANDS"), shown, "after", FACILITIES=("optimalfacilities", "OUTPUT")
    )
    return model


if __name__ == "__main__":
    from facility_networks.processing_provider.provider import Provider

    application, provider = maps.start_qgis(), Provider()
    provider.register()
    build()
    application.exitQgis()
