"""One run of an algorithm: its parameter values, its log, and the outputs that it has begun."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameters,
    QgsProperty,
    QgsVectorLayer,
)

from ..algorithms import Cancelled, Update
from ..algorithms.words import glossed
from .host.calls import Core
from .host.opening import one_at_a_time
from .labels import labelled
from .qgis_compat import is_null
from .text import tr
from .travel_file import TravelFile


@dataclass
class Run:
    """`undo` removes, one by one, the outputs of a run that fails or is cancelled.

    `log` keeps what was said, by the core too, for the report. `undeclared` defines the travel
    settings that the algorithm takes only through TRAVEL, and `travel_file` has those of its
    values that came from there.
    """

    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    outputs: dict[str, Any] = field(default_factory=dict)
    undo: list[Callable[[], None]] = field(default_factory=list)
    log: list[Update] = field(default_factory=list)
    undeclared: dict[str, Any] = field(default_factory=dict)
    travel_file: TravelFile | None = None

    def definition(self, name: str) -> Any:
        """None if the run has no such parameter."""
        return self.undeclared.get(name) or self.algorithm.parameterDefinition(name)

    def definitions(self) -> list[Any]:
        return [*self.algorithm.parameterDefinitions(), *self.undeclared.values()]

    def _read(self, reader: Callable[..., Any], name: str) -> Any:
        return reader(self.definition(name), self.parameters, self.context)

    def raw(self, name: str) -> Any:
        """A parameter's value as given, with any expression evaluated."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return value

    def has(self, name: str) -> bool:
        value = self.raw(name)
        return not (is_null(value) or (isinstance(value, (str, list)) and not value))

    def number(self, name: str) -> float | None:
        """None if it is blank and has no default."""
        if not self.has(name) and is_null(self.definition(name).defaultValue()):
            return None
        return self.amount(name)

    def amount(self, name: str) -> float:
        """Of a number that has a default."""
        return float(self._read(QgsProcessingParameters.parameterAsDouble, name))

    def flag(self, name: str) -> bool:
        return bool(self._read(QgsProcessingParameters.parameterAsBoolean, name))

    def integer(self, name: str) -> int:
        return int(self._read(QgsProcessingParameters.parameterAsInt, name))

    def choice(self, name: str) -> int:
        return int(self._read(QgsProcessingParameters.parameterAsEnum, name))

    def text(self, name: str) -> str:
        return str(self._read(QgsProcessingParameters.parameterAsString, name)).strip()

    def moment(self, name: str) -> Any:
        """A QDateTime."""
        return self._read(QgsProcessingParameters.parameterAsDateTime, name)

    def file(self, name: str) -> str:
        return str(self._read(QgsProcessingParameters.parameterAsFile, name))

    def files(self, name: str) -> list[str]:
        """Of a parameter that takes one file or several."""
        # QGIS 3.22's parameterAsFileList reads a Python list of paths as one blank path.
        given = self.raw(name) if self.has(name) else []
        return [str(path) for path in (given if isinstance(given, list) else [given]) if path]

    def layers(self, name: str) -> list[Any]:
        """The whole layers behind a parameter of any kind, without those that cannot be opened."""
        definition, given = self.definition(name), self.raw(name)
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given = given.source
        reader = {
            "multilayer": QgsProcessingParameters.parameterAsLayerList,
            "raster": QgsProcessingParameters.parameterAsRasterLayer,
        }.get(definition and definition.type(), QgsProcessingParameters.parameterAsVectorLayer)
        with one_at_a_time():
            found = reader(definition, {name: given}, self.context)
        return found if isinstance(found, list) else [found] * (found is not None)

    def source(self, name: str) -> QgsProcessingFeatureSource:
        with one_at_a_time():
            source = self._read(QgsProcessingParameters.parameterAsSource, name)
        if source is None:
            raise QgsProcessingException(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def sources(self, name: str) -> list[QgsProcessingFeatureSource]:
        """Of a parameter that takes several vector layers."""
        if not self.has(name):
            return []
        with one_at_a_time():
            layers = self._read(QgsProcessingParameters.parameterAsLayerList, name)
        given = self.raw(name)
        # QGIS leaves out what it cannot open, without a word.
        is_vector = [isinstance(layer, QgsVectorLayer) for layer in layers]
        if sum(is_vector) < max(len(given) if isinstance(given, list) else 1, len(layers)):
            raise QgsProcessingException(
                tr("Not every layer of {} can be opened as a vector layer.").format(name)
            )
        return [QgsProcessingFeatureSource(layer, self.context) for layer in layers]

    @property
    def core(self) -> Core:
        return Core(self.feedback, self.log, self.labelled)

    def check_cancel(self) -> None:
        if self.feedback.isCanceled():
            raise Cancelled

    def labelled(self, message: str) -> str:
        """With the dialog's label for each parameter that it names."""
        labels = {each.name(): each.description() for each in self.definitions()}
        if self.travel_file:
            elsewhere = tr("{label} in the travel file")
        else:
            elsewhere = tr("{label} in Describe Travel")
        for name in {*self.undeclared, *(self.travel_file.settings if self.travel_file else ())}:
            labels[name] = elsewhere.format(label=labels[name])
        return labelled(message, labels, self._paths())

    def _paths(self) -> list[str]:
        """All text among the values, since messages give a path or a file's name unquoted."""
        texts = []
        for given in map(self.raw, self.parameters):
            for value in given if isinstance(given, list) else [given]:
                if isinstance(value, str):
                    path = PurePath(value.split("|")[0])
                    texts += [value, str(path), str(path.parent), path.name]
        return texts

    def info(self, message: str) -> None:
        self.feedback.pushInfo(self._logged(message, is_warning=False))

    def warn(self, message: str) -> None:
        self.feedback.pushWarning(self._logged(message, is_warning=True))

    def _logged(self, message: str, is_warning: bool) -> str:
        line = Update(0, self.labelled(message), is_warning, glossed(message))
        self.log.append(line)
        return line.message

    def warn_skipped(self, count: int, layer: str, reason: str) -> None:
        if count:
            text = tr("{:,} [feature|features] of '{}' [0:is|are] skipped: {reason}.")
            self.warn(text.format(count, layer, reason=reason))
