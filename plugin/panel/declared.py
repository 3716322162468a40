"""The settings that the panel takes from Processing's declarations, and their plain values.

A layer is its id in the project, files are a list of paths, and a date and time is ISO text.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QDateTime, Qt

from ...processing_provider.labels import labelled
from ...processing_provider.parameters.travel import TRAVEL, travel_settings
from ...processing_provider.qgis_compat import is_null
from ...processing_provider.reading.travel_file import LAYER_KINDS, takes_files
from ...processing_provider.tools.optimal_facilities import OptimalFacilities
from .questions import questions


@cache
def definitions() -> dict[str, Any]:
    """Of the travel file, all travel settings and every question's inputs, by name."""
    found = {**_copied(OptimalFacilities, [TRAVEL]), **travel_settings()}
    for question in questions().values():
        found.update(_copied(question.algorithm, list(question.inputs)))
    return found


def with_labels(message: str) -> str:
    """For the core's messages, which name parameters."""
    return labelled(message, {name: own.description() for name, own in definitions().items()})


def is_layer(name: str) -> bool:
    return definitions()[name].type() in LAYER_KINDS and not is_files(name)


def is_files(name: str) -> bool:
    return takes_files(definitions()[name])


def is_advanced(name: str) -> bool:
    definition = definitions()[name]
    return bool(definition.flags() & definition.Flag.FlagAdvanced)


def usual(name: str) -> Any:
    """The value of a setting that has not been touched."""
    default = definitions()[name].defaultValue()
    blank: Any = [] if is_files(name) else ""
    return blank if is_null(default) else default


def is_valid(name: str, value: Any) -> bool:
    if (definition := definitions().get(name)) is None:
        return False
    if definition.type() == "number":
        return type(value) in (int, float) and definition.minimum() <= value <= definition.maximum()
    if type(value) is not type(usual(name)):
        return False
    if definition.type() == "enum":
        return bool(0 <= value < len(definition.options()))
    return not is_files(name) or all(isinstance(path, str) for path in value)


def with_paths(values: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    return {name: list(map(change, own)) if is_files(name) else own for name, own in values.items()}


def as_parameter(name: str, value: Any, project: QgsProject) -> Any:
    """As Processing takes it."""
    kind = definitions()[name].type()
    if is_layer(name):
        return [project.mapLayer(value)] if kind == "multilayer" else project.mapLayer(value)
    if kind == "datetime":
        return QDateTime.fromString(value, Qt.DateFormat.ISODate)
    return value[0] if kind == "file" else value


def _copied(algorithm: Any, names: list[str]) -> dict[str, Any]:
    made = algorithm().create() if names else algorithm
    return {name: made.parameterDefinition(name).clone() for name in names}
