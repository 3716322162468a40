"""Scenarios, and how a project stores them: as JSON with a version, and nothing that runs."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from qgis.core import QgsProject

from ...algorithms import InputError, Status
from ...processing_provider.text import tr
from .settings import Settings

SCOPE, KEY = "facility_networks", "planner"
VERSION = 1


@dataclass(frozen=True)
class Site:
    """`more` has the values of any fields that the user has added to the plan's layer."""

    x: float
    y: float
    status: int = int(Status.NEW)
    id: int | None = None
    name: str | None = None
    more: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, stored: dict[str, Any]) -> Site:
        site = cls(**stored)
        is_named = isinstance(site.name, (str, type(None))) and isinstance(site.more, dict)
        if not (is_named and isinstance(site.id, (int, type(None)))):
            raise ValueError(stored)
        if not math.isfinite(site.x + site.y):
            raise ValueError(stored)
        return replace(site, status=int(Status(site.status)))

    @property
    def label(self) -> str:
        return self.name or (tr("Site {}").format(self.id) if self.id else tr("Unnamed site"))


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
            named = tuple(_scenario(project, own) for own in stored["scenarios"])
            return Stored(_scenario(project, stored["current"]), named)
        problem = tr("This project's scenarios are from a later version; update the plugin.")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        problem = tr("This project's scenarios are damaged, and cannot be read.")
    raise InputError(f"{problem} {tr('They are left as they are, and no new ones are stored.')}")


def write_scenarios(project: QgsProject, stored: Stored) -> None:
    def plain(scenario: Scenario) -> dict[str, Any]:
        # Like a layer's, the path follows the project's folder.
        path = scenario.settings.travel and project.writePath(scenario.settings.travel)
        return {
            **vars(scenario),
            "settings": asdict(replace(scenario.settings, travel=path)),
            # Not by `asdict`, whose deep copies would hold up the window in a large plan.
            "sites": [vars(site) for site in scenario.sites],
            "best": [vars(site) for site in scenario.best],
        }

    named = [plain(scenario) for scenario in stored.named]
    text = json.dumps({"version": VERSION, "current": plain(stored.current), "scenarios": named})
    if text != project.readEntry(SCOPE, KEY)[0]:
        project.writeEntry(SCOPE, KEY, text)


def _scenario(project: QgsProject, stored: dict[str, Any]) -> Scenario:
    settings = Settings.of(stored["settings"])
    return Scenario(
        str(stored["name"]),
        replace(settings, travel=settings.travel and project.readPath(settings.travel)),
        str(stored["crs"]),
        tuple(map(Site.of, stored["sites"])),
        tuple(map(Site.of, stored["best"])),
    )
