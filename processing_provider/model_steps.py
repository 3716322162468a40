"""Running as a step of a model, where QGIS puts a number's default in place of a NULL."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QCoreApplication

from ..algorithms import InputError
from .qgis_compat import is_null
from .run import Run
from .text import tr

# Each layer of a model has variables for its extent.
_OF_AN_EXTENT = ("_minx", "_miny", "_maxx", "_maxy")


def is_step(run: Run) -> bool:
    # A context keeps a model's variables after it ends, so the algorithm must match too.
    known = run.context.expressionContext()
    return bool(
        known.hasVariable("model_name") and known.variable("algorithm_id") == run.algorithm.id()
    )


def check_null_numbers(run: Run) -> None:
    """Stop at a NULL that an earlier step may have given. Any other gets a line in the log.

    A step is not told where a value came from, only what the model's inputs and the earlier steps'
    outputs hold. An input of the model that was left out arrives as a NULL too, and means the
    default.
    """
    inputs, outputs = _null_variables(run) if is_step(run) else (set(), [])
    for parameter in run.algorithm.parameterDefinitions():
        name, default = parameter.name(), parameter.defaultValue()
        is_needed = parameter.type() == "number" and not is_null(default)
        if not is_needed or name not in run.parameters or run.has(name) or name.lower() in inputs:
            continue
        if outputs or (is_step(run) and not inputs and not _is_optional(parameter)):
            text = tr(
                "{} is NULL, so the model stops here. Give it a number, or correct the step or "
                "the expression that it comes from."
            ).format(name)
            if outputs:
                text += " " + tr("These have no value: {list}.").format(list="; ".join(outputs))
            raise InputError(text)
        run.warn(tr("{} is NULL, so its default of {:g} is used.").format(name, default))


def _is_optional(parameter: Any) -> bool:
    return bool(parameter.flags() & parameter.Flag.FlagOptional)


def _null_variables(run: Run) -> tuple[set[str], list[str]]:
    """The names of the model's blank inputs, and the descriptions of the outputs that are NULL."""
    known = run.context.expressionContext()
    place = known.indexOfScope("algorithm_inputs")
    if place < 0:
        return set(), []
    scope = known.scope(place)
    # Only its description tells an output from an input.
    form = QCoreApplication.translate("QObject", "Output '%1' from algorithm '%2'")
    words = form.replace("%2", "%1").split("%1")
    inputs, outputs = set(), []
    for name in sorted(scope.variableNames()):
        if not is_null(scope.variable(name)) or name.endswith(_OF_AN_EXTENT):
            continue
        description = scope.description(name)
        if all(word in description for word in words):
            outputs.append(description)
        else:
            inputs.add(name.lower())
    return inputs, outputs
