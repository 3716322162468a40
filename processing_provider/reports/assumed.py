"""What a run was given and what it said, for the end of its report."""

from __future__ import annotations

import configparser
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProcessingFeatureSourceDefinition

from ..locations import ROOT
from ..parameters.travel import TRAVEL, WAYS
from ..qgis_compat import is_null
from ..reading.layer_names import file_of, name_of
from ..reading.study import population_parameter
from ..reading.travel_file import takes_files, travel_name
from ..run import Run
from ..text import figure, tr

_ROADS = ("ROADS",)
# A setting has no effect, and is not listed, unless one of these layers is given.
_ONLY_WITH = {
    "BAND": ("RASTER",),
    "RASTER_UNITS": ("RASTER",),
    "AREA_TOLERANCE_KM": ("AREA",),
    "MODE": _ROADS,
    "OFF_ROAD_KMH": _ROADS,
    "MAX_DROP_M": _ROADS,
    "JOIN_M": (*_ROADS, "EXISTING_LINKS"),
    "JOIN_CROSSINGS": (*_ROADS, "EXISTING_LINKS"),
    "SPEED_PERCENT": _ROADS,
    "JUNCTION_DELAYS": _ROADS,
    "TIE_M": _ROADS,
    "WALK_KMH": (*_ROADS, "GTFS"),
    "WINDOW_MINUTES": ("GTFS",),
    "MAX_RIDES": ("GTFS",),
    "MAX_WALK_MINUTES": ("GTFS",),
    "TRIP": WAYS,
    "FRICTION_UNITS": ("FRICTION",),
    "MATRIX_UNITS": ("MATRIX",),
    "SPLIT": ("CAPACITY", "CAPACITY_FIELD"),
}
# These do not bear on the plan, at any value or at their default.
_NEVER = ("THREADS", "TITLE", "LANGUAGE", "ZONE_PAGES")
_IF_CHANGED = (
    *("TARGET_PERCENT", "METHOD", "PROVE", "SKIP_CODES", "SPEED_PERCENT", "WALK_KMH"),
    # At their defaults these say nothing: the log has the units that were chosen.
    *("BAND", "RASTER_UNITS", "FRICTION_UNITS"),
)
# A log longer than this is a list of steps, whose start and end are enough.
MOST_LINES = 60


def settings(run: Run) -> list[tuple[str, str]]:
    """Each parameter that had an effect, by its label in the dialog."""
    rows = []
    for parameter in run.definitions():
        name = parameter.name()
        if name == "ROADS" and not any(map(run.has, WAYS)):
            rows.append((tr("Travel"), tr("In straight lines")))
        if _has_effect(run, parameter) and (shown := _shown(run, parameter)):
            is_people = name in ("POPULATION", "RASTER")
            rows.append((tr("Population") if is_people else parameter.description(), shown))
    about = configparser.ConfigParser(interpolation=None)
    about.read(ROOT / "metadata.txt", encoding="utf-8")
    versions = about.get("general", "version", fallback=""), Qgis.QGIS_VERSION.split("-")[0]
    return [*rows, (tr("Made with"), "Facility Networks {}, QGIS {}".format(*versions))]


def subject(run: Run) -> str:
    return tr("Population: {}").format(_layers(run, population_parameter(run)))


def byline(run: Run) -> str:
    """For under a heading that says what the plan is."""
    return f"{run.algorithm.displayName()} · {subject(run)}"


def log_lines(run: Run, warnings: bool) -> list[str]:
    lines = list(dict.fromkeys(line.message for line in run.log if line.is_warning == warnings))
    if len(lines) > MOST_LINES and not warnings:
        lines[MOST_LINES // 2 : -MOST_LINES // 2] = ["…"]
    return lines


def _has_effect(run: Run, parameter: Any) -> bool:
    name, default = parameter.name(), parameter.defaultValue()
    if parameter.isDestination() or name in _NEVER or (not run.has(name) and is_null(default)):
        return False
    if name in _IF_CHANGED and not is_null(default):
        is_flag = parameter.type() == "boolean"
        if (run.flag(name) if is_flag else run.amount(name)) == default:
            return False
    return name not in _ONLY_WITH or any(map(run.has, _ONLY_WITH[name]))


def _shown(run: Run, parameter: Any) -> str:
    name, kind = parameter.name(), parameter.type()
    if takes_files(parameter):
        # Never their folders.
        files = "; ".join(Path(path).name for path in run.files(name))
        is_named = name == TRAVEL and run.travel_file and run.travel_file.name
        return f"{travel_name(run)} ({files})" if is_named else files
    if kind in ("source", "raster", "vector", "multilayer"):
        return _layers(run, name)
    if name == "MODE" and run.has("GTFS"):
        return tr("Walking and public transport")
    if kind == "datetime":
        return str(run.moment(name).toString("yyyy-MM-dd HH:mm"))
    if kind == "enum":
        return str(parameter.options()[run.choice(name)])
    if kind == "boolean":
        return tr("Yes") if run.flag(name) else tr("No")
    if kind in ("number", "distance", "band"):
        return str(run.integer(name)) if name == "SEED" else figure(run.amount(name), ",.12g")
    if kind == "crs":
        crs = run.algorithm.parameterAsCrs(run.parameters, name, run.context)
        return str(crs.userFriendlyIdentifier()) if crs.isValid() else ""
    return run.text(name)


def _layers(run: Run, name: str) -> str:
    given, notes = run.raw(name), []
    if isinstance(given, QgsProcessingFeatureSourceDefinition):
        notes += [tr("selected features only")] * given.selectedFeaturesOnly
        notes += [tr("at most {:,} [feature|features]").format(given.featureLimit)] * (
            given.featureLimit >= 0
        )
        notes.append(getattr(given, "filterExpression", ""))
    return "; ".join(_layer(layer, notes) for layer in run.layers(name))


def _layer(layer: Any, notes: list[str]) -> str:
    """Never its whole source, which can hold a password or the user's folders."""
    file = file_of(layer).name
    subset = layer.subsetString() if hasattr(layer, "subsetString") else ""
    name = name_of(layer)
    details = ", ".join(part for part in (file, subset, *notes) if part and part != name)
    return f"{name} ({details})" if details else name
