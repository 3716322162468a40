"""Scenarios as the parameters of Processing algorithms. These run on the worker's thread."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ...algorithms import Status
from ...processing_provider.locations import profile_folder
from ...processing_provider.reading.travel import is_timed
from ...processing_provider.run import Run
from ...processing_provider.text import tr
from ...processing_provider.tools.describe_travel import DescribeTravel
from ...processing_provider.writing.layer_copies import copy_features, unused
from ...processing_provider.writing.travel_file import lasting_source
from .plan_layer import layer_of
from .scenarios import Scenario
from .settings import FILE
from .study import new_run

OPTIMAL = "facilitynetworks:optimalfacilities"
TRAVEL = ("ROADS", "MODE", "FRICTION", "BARRIERS", "TRAVEL")
# Longer names would run past the limit on a path in Windows.
_LONGEST_NAME = 60


def plans_folder(project: QgsProject) -> Path:
    """Beside the project. For one that has not been saved, in the profile."""
    return Path(project.homePath() or profile_folder()) / "plans"


def file_stem(folder: Path, name: str) -> Path:
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*.]+', " ", name)[:_LONGEST_NAME].strip()
    is_reserved = re.fullmatch(r"(?i)|con|prn|aux|nul|com\d|lpt\d", safe)
    return folder / (f"plan {safe}".strip() if is_reserved else safe)


def written_plan(run: Run, scenario: Scenario, folder: Path) -> str:
    os.makedirs(folder, exist_ok=True)
    layer = layer_of(scenario.sites, scenario.crs, scenario.name)
    return str(copy_features(run, layer, file_stem(folder, scenario.name)))


def limit_of(run: Run, scenario: Scenario) -> dict[str, float]:
    name = "WITHIN_MINUTES" if is_timed(run) else "WITHIN_KM"
    return {name: scenario.settings.limit} if scenario.settings.limit else {}


def scoring_parameters(run: Run, scenario: Scenario, folder: Path) -> dict[str, Any]:
    """What Optimal Facilities needs, besides the study, to give the scenario's figures."""
    return {
        "PINNED": written_plan(run, scenario, folder),
        "COUNT": 0,
        "OBJECTIVE": scenario.settings.objective,
        **limit_of(run, scenario),
    }


def study_parameters(project: QgsProject, scenario: Scenario) -> dict[str, Any]:
    """For Optimal Facilities. On the main thread, with the project's layers."""
    given = scenario.settings.parameters(project)
    given.pop("ZONES", None)
    # The plan has the existing facilities that stay. A table of trips needs their layer too.
    kept = sum(site.status == Status.EXISTING for site in scenario.sites)
    is_whole = "EXISTING" in given and given["EXISTING"].featureCount() == kept
    if not (is_whole and scenario.settings.way == FILE):
        given.pop("EXISTING", None)
    return given


def on_disk(run: Run, names: Sequence[str], folder: Path) -> dict[str, Any]:
    """These parameters, with a file for each layer. A command line never holds a password."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [plain(name, item) for item in value]
        is_layer = isinstance(value, QgsMapLayer)
        return lasting_source(run, value, folder / name.lower()) if is_layer else value

    return {name: plain(name, run.parameters[name]) for name in names}


def comparison(
    run: Run,
    scenarios: Sequence[Scenario],
    travels: Sequence[tuple[Scenario, dict[str, Any]]],
    folder: Path,
) -> dict[str, Any]:
    """What Compare Plans needs besides the people. `travels` has each way once, with snapshots."""
    os.makedirs(folder, exist_ok=True)
    plans = [layer_of(scenario.sites, scenario.crs, scenario.name) for scenario in scenarios]
    files: list[str] = []
    limits: dict[str, float] = {}
    for scenario, given in travels:
        made = (run.context.transformContext(), run.feedback)
        # The first of each unit holds.
        limits = {**limit_of(new_run(given, *made), scenario), **limits}
        if scenario.settings.way == FILE:
            files.append(scenario.settings.travel)
            continue
        name = tr("Travel as in {}").format(scenario.name) if len(travels) > 1 else tr("Travel")
        path = unused(file_stem(folder, name), ".json")
        writer = new_run({**given, "NAME": name, "OUTPUT": str(path)}, *made, DescribeTravel)
        writer.algorithm.execute(writer)
        files.append(str(path))
    others = {"OTHER_TRAVEL": files[1:]} if files[1:] else {}
    report = unused(folder / tr("Comparison"), ".html")
    outputs = {"REPORT": str(report), "OUTPUT": str(unused(report.with_suffix(""), ".csv"))}
    return {"PLANS": plans, "TRAVEL": files[0], **others, **limits, **outputs}
