"""A travel file's settings as a run's own values, so that every reader and check sees through it.

Before `check` and `execute`, `use_travel_file` has put the settings of TRAVEL among the run's
values. So `run.has(ROADS)`, `check_travel(run)` and `read_travel(run, ...)` need know nothing of
it, and `travel_name(run)` is its NAME. For any other file:

    other = with_travel_file(run, path)
    check_travel(other)
    name, travel = travel_name(other), read_travel(other, population, existing, candidates)
"""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from qgis.core import QgsProcessing
from qgis.PyQt.QtCore import QDateTime, Qt

from ...algorithms import InputError
from ..parameters.travel import TRAVEL, WAYS, travel_settings
from ..qgis_compat import is_null
from ..run import Run
from ..text import tr
from ..travel_file import LayerFile, TravelFile
from .copies import use_readable_copies
from .layer_files import open_layer

LAYER_KINDS = ("source", "raster", "multilayer", "file")


def use_travel_file(run: Run, only_declared: bool = False, more: Sequence[str] = ()) -> None:
    """Changes the run's values, and not the caller's. A value that is not at its default stays.

    Settings that the algorithm does not declare become readable too: all of them, or if
    `only_declared`, just the `more`.
    """
    if run.algorithm.parameterDefinition(TRAVEL) is None:
        return
    settings = travel_settings()
    declared = {name for name in settings if run.algorithm.parameterDefinition(name)}
    readable = more if only_declared else settings
    run.undeclared = {name: settings[name] for name in readable if name not in declared}
    if not run.has(TRAVEL):
        return
    file = _read(run.file(TRAVEL), settings)
    run.info(tr("Travel is as in '{}'.").format(file.title))
    usable = [name for name in file.settings if run.definition(name) is not None]
    given = [name for name in settings if run.definition(name) and is_changed(run, name)]
    for name in given:
        run.info(tr("{} is set here, and overrides the travel file.").format(name))
    _take(run, file, [name for name in usable if name not in given])
    if unused := [name for name in file.settings if name not in usable]:
        _tell_unused(run, file, {name: settings[name].description() for name in unused})


def with_travel_file(run: Run, path: str) -> Run:
    """The same run, with travel as in that file and nothing overridden. The trip limits stay.

    It shares the run's log. Give it to `check_destinations` too, so that no output replaces one of
    the file's layers.
    """
    settings = travel_settings()
    others = {name: value for name, value in run.parameters.items() if name not in settings}
    other = replace(run, parameters={**others, TRAVEL: path})
    file = _read(path, settings)
    _take(other, file, list(file.settings))
    use_readable_copies(other)
    return other


def travel_name(run: Run) -> str:
    """The travel file's NAME, or else the file's own name. Without a file it is blank."""
    return run.travel_file.title if run.travel_file else ""


def is_changed(run: Run, name: str) -> bool:
    """Whether a setting is given, and is not at its default."""
    default = run.definition(name).defaultValue()
    return run.has(name) and (is_null(default) or plain_value(run, name) != default)


def plain_value(run: Run, name: str) -> Any:
    """A setting that is no layer, as JSON can hold it."""
    readers = {"enum": run.choice, "boolean": run.flag, "number": run.amount}
    if (kind := run.definition(name).type()) == "datetime":
        return run.moment(name).toString(Qt.DateFormat.ISODate)
    return readers.get(kind, run.text)(name)


def takes_files(definition: Any) -> bool:
    """Whether its values are files that are not layers, such as timetables."""
    if definition.type() == "multilayer":
        return bool(definition.layerType() == QgsProcessing.SourceType.TypeFile)
    return bool(definition.type() == "file")


def _read(path: str, settings: dict[str, Any]) -> TravelFile:
    file = TravelFile.read(Path(os.path.abspath(path)))
    for name in file.settings:
        if name not in settings:
            raise InputError(
                tr(
                    "The travel file '{}' has a setting that is not known, '{}'. If it is from a "
                    "later version of Facility Networks, update the plugin; or else run Describe "
                    "Travel again."
                ).format(file.path.name, name)
            )
    return file


def _take(run: Run, file: TravelFile, names: list[str]) -> None:
    values = {}
    for name in names:
        try:
            values[name] = _value(run, file, run.definition(name), file.settings[name])
        except InputError:
            raise
        except (ValueError, OverflowError):
            raise InputError(
                tr(
                    "The travel file '{}' has a value for '{}' that cannot be used; run Describe "
                    "Travel again."
                ).format(file.path.name, name)
            ) from None
    run.parameters = {**run.parameters, **values}
    run.travel_file = replace(file, settings={name: file.settings[name] for name in names})


def _value(run: Run, file: TravelFile, definition: Any, stored: Any) -> Any:
    kind = definition.type()
    if kind == "multilayer" and isinstance(stored, list):
        return [_layer(run, file, definition, entry) for entry in stored]
    if kind in LAYER_KINDS:
        layer = _layer(run, file, definition, stored)
        return [layer] if kind == "multilayer" else layer
    types = {"enum": (int,), "boolean": (bool,), "number": (int, float)}.get(kind, (str,))
    if type(stored) not in types or (kind == "number" and not math.isfinite(stored)):
        raise ValueError(stored)
    if kind == "enum" and not 0 <= stored < len(definition.options()):
        raise ValueError(stored)
    if kind == "number" and not definition.minimum() <= stored <= definition.maximum():
        raise ValueError(stored)
    if kind == "datetime":
        stored = QDateTime.fromString(stored, Qt.DateFormat.ISODate)
        if not stored.isValid():
            raise ValueError(stored)
    return stored


def _layer(run: Run, file: TravelFile, definition: Any, entry: Any) -> Any:
    named = LayerFile.of(entry)
    path = named.place(file.path.parent)
    # Merely looking for it would sign in to that server.
    if (share := PureWindowsPath(path).drive).startswith("\\\\") and share != file.path.drive:
        raise InputError(
            tr(
                "The travel file '{}' names a layer on another server, '{}'. Keep the layers on "
                "the same drive as the travel file, and run Describe Travel again."
            ).format(file.path.name, share)
        )
    if not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError(
            tr(
                "The travel file '{}' needs '{}' for {}, and it is not found at '{}'. Move the "
                "layers together with the travel file, or run Describe Travel again."
            ).format(file.path.name, named.path, definition.name(), path)
        )
    if takes_files(definition):
        return str(path)
    layer = open_layer(run, named, path, definition.type() == "raster")
    if layer is None:
        raise InputError(
            tr(
                "The travel file '{}' needs '{}' for {}, and it cannot be opened. Put the layer "
                "back, or run Describe Travel again."
            ).format(
                file.path.name,
                named.path + named.inside + f": {named.layer}" * bool(named.layer),
                definition.name(),
            )
        )
    return layer


def _tell_unused(run: Run, file: TravelFile, labels: dict[str, str]) -> None:
    algorithm, listed = (
        run.algorithm.displayName(),
        ", ".join(f"“{own}”" for own in labels.values()),
    )
    if not any(map(run.has, WAYS)) and any(name in WAYS for name in labels):
        raise InputError(
            tr("{} cannot use what the travel file '{}' has: {}. Choose one with roads.").format(
                algorithm, file.path.name, listed
            )
        )
    run.warn(tr("{} does not use these settings of the travel file: {}.").format(algorithm, listed))
