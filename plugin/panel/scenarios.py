"""Scenarios, and how a project stores them: as JSON with a version, and nothing that runs."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from qgis.core import QgsProject

from ...algorithms import InputError
from ...processing_provider.parameters.planning import OBJECTIVE
from ...processing_provider.text import tr
from .declared import with_paths
from .questions import questions
from .settings import Settings
from .sites import Site

SCOPE, KEY = "facility_networks", "planner"
VERSION = 3


@dataclass(frozen=True)
class Scenario:
    """The sites are in `crs`. So is the `best` plan that had been found."""

    name: str
    settings: Settings
    crs: str = ""
    sites: tuple[Site, ...] = ()
    best: tuple[Site, ...] = ()


@dataclass(frozen=True)
class Stored:
    """`current` is what the panel shows, whether or not it has been given a name."""

    current: Scenario
    named: tuple[Scenario, ...] = ()


def has_scenarios(project: QgsProject) -> bool:
    return bool(project.readEntry(SCOPE, KEY)[0])


def read_scenarios(project: QgsProject) -> Stored | None:
    if not (text := project.readEntry(SCOPE, KEY)[0]):
        return None
    try:
        stored = json.loads(text)
        if stored["version"] <= VERSION:
            every = [stored["current"], *stored["scenarios"]]
            current, *named = (_scenario(project, own, stored["version"]) for own in every)
            return Stored(current, tuple(named))
        problem = tr("This project's scenarios are from a later version; update the plugin.")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        problem = tr("This project's scenarios are damaged, and cannot be read.")
    raise InputError(f"{problem} {tr('They are left as they are, and no new ones are stored.')}")


def write_scenarios(project: QgsProject, stored: Stored) -> None:
    def plain(scenario: Scenario) -> dict[str, Any]:
        values = with_paths(scenario.settings.values, partial(_written_path, project))
        closed = [vars(road) for road in scenario.settings.closed]
        return {
            **vars(scenario),
            "settings": {**vars(scenario.settings), "values": values, "closed": closed},
            # Not by `asdict`, whose deep copies would hold up the window in a large plan.
            "sites": [vars(site) for site in scenario.sites],
            "best": [vars(site) for site in scenario.best],
        }

    named = [plain(scenario) for scenario in stored.named]
    text = json.dumps({"version": VERSION, "current": plain(stored.current), "scenarios": named})
    if text != project.readEntry(SCOPE, KEY)[0]:
        project.writeEntry(SCOPE, KEY, text)


def _written_path(project: QgsProject, path: str) -> str:
    """Like a layer's, it follows the project's folder."""
    # QGIS 3.22 takes whatever ends in .zip for an address of GDAL's, and leaves it absolute.
    return str(project.writePath(f"{path}.file")).removesuffix(".file")


def _scenario(project: QgsProject, stored: dict[str, Any], version: int) -> Scenario:
    settings = Settings.of(stored["settings"] if version > 1 else _of_format_1(stored["settings"]))
    return Scenario(
        str(stored["name"]),
        replace(settings, values=with_paths(settings.values, project.readPath)),
        str(stored["crs"]),
        tuple(map(Site.of, stored["sites"])),
        tuple(map(Site.of, stored["best"])),
    )


def _of_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """It had a field for each of five travel settings, and the objective's number."""
    own = dict(stored)
    values = {name.upper(): own.pop(name) for name in ("roads", "mode", "friction", "barriers")}
    values["TRAVEL"] = [path] if (path := own.pop("travel")) else []
    keys = {entry.fixed.get(OBJECTIVE, key): key for key, entry in questions().items()}
    question = keys[own.pop("objective")]
    return {**own, "question": question, "values": values}
