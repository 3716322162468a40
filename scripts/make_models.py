"""Rebuild the models in resources/models: /usr/bin/python3 scripts/make_models.py"""

from __future__ import annotations

from typing import Any

from lib import maps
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

from facility_networks.processing_provider.models import model_path, reword

POPULATION = ("POPULATION", "FIELD", "RASTER", "AREA", "AREA_TOLERANCE_KM")
# Scripts give and read a model's layers by these, so they stay when an output's label changes.
LAYER_KEYS = {
    ("smoothdensity", "OUTPUT"): "Population density",
    ("access", "OUTPUT"): "Trip to the nearest facility",
    ("optimalfacilities", "OUTPUT"): "Facilities",
    ("optimalfacilities", "CELLS"): "Catchments",
    ("optimalfacilities", "REPORT"): "Optimal Facilities report",
    ("optimalnetwork", "OUTPUT"): "Network links",
    ("voronoidensityfit", "OUTPUT"): "Cells by level of service",
    ("voronoidensityfit", "REPORT"): "Voronoi Density Fit report",
    ("exponenttest", "REPORT"): "Cartogram Exponent Test report",
    ("powercartogram", "OUTPUT"): "Cartogram",
    ("powercartogram", "OUTPUT_FACILITIES"): "Facilities on the cartogram",
}
Source = QgsProcessingModelChildParameterSource


class Builder:
    """Inputs go in a column on the left, and each step in a column of its own.

    The words are the plugin's: see processing_provider/models.py.
    """

    def __init__(self, name: str) -> None:
        self.model = QgsProcessingModelAlgorithm(name)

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
            label = LAYER_KEYS[name, key] if is_layer else key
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
        reword(self.model)
        self.model.toFile(str(model_path(self.model.name())))

    def _expose(self, definition: Any) -> None:
        if definition.name() not in self.model.parameterComponents():
            component = QgsProcessingModelParameter(definition.name())
            component.setPosition(QPointF(140, 50 + 60 * len(self.model.parameterComponents())))
            self.model.addModelParameter(definition.clone(), component)


def build() -> None:
    plan = Builder("Population to network")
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
    check = Builder("Check a layout")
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
    model = Builder("Improve access")
    points = [QgsProcessing.SourceType.TypeVectorPoint]
    today = QgsProcessingParameterFeatureSource("EXISTING", types=points)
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
