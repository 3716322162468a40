"""Scenarios as the parameters of Processing algorithms. These run on the worker's thread."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ...algorithms import InputError, Status
from ...algorithms.language.rules import Language
from ...algorithms.words import language, speaking
from ...processing_provider.locations import profile_folder
from ...processing_provider.parameters.market import SIZE_FIELD
from ...processing_provider.parameters.travel import CLOSURES, ROADS, TRAVEL, travel_settings
from ...processing_provider.place import Place
from ...processing_provider.reading.travel import is_timed
from ...processing_provider.reading.vectors import read_shapes
from ...processing_provider.run import Run
from ...processing_provider.text import tr
from ...processing_provider.tools.describe_travel import DescribeTravel
from ...processing_provider.writing.layer_copies import copy_features, unused
from ...processing_provider.writing.travel_file import lasting_source
from .closed_roads import all_closures
from .closures_file import write_closures
from .own_fields import add_own_fields
from .plan_layer import layer_of
from .scenarios import Scenario
from .settings import Settings
from .sites import Site
from .snapshots import taken
from .stores import read_stores
from .study import new_run
from .ways import ways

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
    sites, field = scenario.sites, scenario.settings.asked.get(SIZE_FIELD, "")
    if field:
        sizes = read_stores(run).sizes(sites, scenario.crs).tolist()
        sites = tuple(
            replace(site, more={} if math.isnan(size) else {field: size})
            for site, size in zip(sites, sizes)
        )
    layer = layer_of(sites, scenario.crs, scenario.name, field)
    add_own_fields(run, layer, sites, scenario.crs)
    return str(copy_features(run, layer, file_stem(folder, scenario.name)))


def limit_of(run: Run, scenario: Scenario) -> dict[str, float]:
    name = "WITHIN_MINUTES" if is_timed(run) else "WITHIN_KM"
    return {name: scenario.settings.limit} if scenario.settings.limit else {}


def algorithm_of(scenario: Scenario) -> Any:
    return scenario.settings.entry.algorithm


def algorithm_id(scenario: Scenario) -> str:
    return f"facilitynetworks:{algorithm_of(scenario)().name()}"


def write_travel(run: Run, settings: Settings, name: str, path: str) -> None:
    """The run's travel, wherever that came from, with the roads that were closed by a click."""
    given = {own: run.parameters[own] for own in filter(run.has, travel_settings())}
    with ExitStack() as unless_written:
        if _has_closed(run, settings):
            own = read_shapes(run, run.source(CLOSURES)).data if run.has(CLOSURES) else None
            layer = unused(Path(path).with_name(f"{Path(path).stem}_closed"), ".gpkg")
            unless_written.callback(Place(layer).remove)
            write_closures(run, all_closures(own, settings.closed), layer)
            given[CLOSURES] = str(layer)
        every = {**given, DescribeTravel.NAME: name, "OUTPUT": path}
        DescribeTravel().create().processAlgorithm(every, run.context, run.feedback)
        unless_written.pop_all()


def travel_file(run: Run, settings: Settings, name: str, folder: Path) -> str:
    """The scenario's own if that says it all, or else a new one."""
    if settings.travel_file and not _has_closed(run, settings):
        return settings.travel_file
    os.makedirs(folder, exist_ok=True)
    path = str(unused(file_stem(folder, name), ".json"))
    write_travel(run, settings, name, path)
    return path


def _has_closed(run: Run, settings: Settings) -> bool:
    return bool(settings.closed) and run.has(ROADS)


def _needs_travel_file(scenario: Scenario) -> bool:
    """Whether its travel is more than the algorithm's own parameters can say."""
    made, settings = algorithm_of(scenario)().create(), scenario.settings
    is_declared = all(made.parameterDefinition(name) for name in settings.travel_values)
    return bool(settings.closed) or not is_declared


def scoring_parameters(run: Run, scenario: Scenario, folder: Path) -> dict[str, Any]:
    """What the algorithm needs, besides those that are `passed_on`, to give the same figures."""
    settings = scenario.settings
    given = {
        "PINNED": written_plan(run, scenario, folder),
        "COUNT": 0,
        **settings.entry.fixed,
        **limit_of(run, scenario),
    }
    if _needs_travel_file(scenario):
        given[TRAVEL] = travel_file(run, settings, _travel_name(scenario), folder)
    return given


def passed_on(scenario: Scenario, given: dict[str, Any]) -> dict[str, Any]:
    """Of the `study_parameters`, those that do not go by way of a travel file or the plan."""
    settings = scenario.settings
    filed = set(settings.travel_values if _needs_travel_file(scenario) else ())
    # The plan has the existing facilities that stay. A table of trips needs their layer too.
    kept = sum(site.status == Status.EXISTING for site in scenario.sites)
    is_whole = "EXISTING" in given and given["EXISTING"].featureCount() == kept
    if not (is_whole and settings.travel_file):
        filed.add("EXISTING")
    return {name: own for name, own in given.items() if name not in filed}


def _travel_name(scenario: Scenario) -> str:
    return tr("Travel as in {}").format(scenario.name)


def _way_name(settings: Settings) -> str:
    """The pack's readers see it under the title."""
    return ways()[settings.way].label


def study_parameters(project: QgsProject, scenario: Scenario) -> dict[str, Any]:
    """On the main thread, with the project's layers."""
    settings = scenario.settings
    if lacking := settings.lacking(project):
        raise InputError(lacking)
    given = {**settings.parameters(project), **settings.asked_parameters(project)}
    if algorithm_of(scenario)().create().parameterDefinition("ZONES") is None:
        given.pop("ZONES", None)
    return given


def on_disk(run: Run, names: Sequence[str], folder: Path) -> dict[str, Any]:
    """These parameters, with a file for each layer. A command line never holds a password."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [plain(name, item) for item in value]
        is_layer = isinstance(value, QgsMapLayer)
        return lasting_source(run, value, folder / name.lower()) if is_layer else value

    return {name: plain(name, run.parameters[name]) for name in names}


def people_and_travels(
    project: QgsProject, scenarios: Sequence[Scenario]
) -> tuple[dict[str, Any], list[tuple[Scenario, dict[str, Any]]]]:
    """On the main thread: Compare Plans' parameters for the people, and each way of travelling."""
    people = {(own.settings.population, own.settings.field, own.settings.area) for own in scenarios}
    if len(people) > 1:
        raise InputError(tr("These scenarios are for different people; select some that agree."))
    first = scenarios[0].settings
    unwanted = ("EXISTING", "CANDIDATES", *first.travel_names)
    given = {name: own for name, own in first.parameters(project).items() if name not in unwanted}
    ways = [own.settings.travel_only for own in scenarios]
    travels = [
        (own, taken(own.settings.travel_parameters(project)))
        for row, own in enumerate(scenarios)
        if ways.index(ways[row]) == row
    ]
    return given, travels


def pack_scenarios(
    on_map: Scenario, kept: Sequence[Scenario], today: tuple[Site, ...]
) -> list[Scenario]:
    """The plan on the map and the others, after the facilities of `today`, which are in its CRS."""
    same = [own for own in kept if (own.sites, own.settings) == (on_map.sites, on_map.settings)]
    plans = [replace(on_map, name=same[0].name if same else tr("This plan"))]
    plans += [own for own in kept if own not in same]
    staying = tuple(site for site in on_map.sites if site.status == Status.EXISTING)
    today = today or staying
    is_built_on = {(site.x, site.y) for site in staying} == {(site.x, site.y) for site in today}
    # Compare Plans itself holds a lone plan against the existing facilities that are in it.
    if not today or (len(plans) == 1 and is_built_on):
        return plans
    return [replace(on_map, name=tr("Today"), sites=today), *plans]


def comparison(
    run: Run,
    scenarios: Sequence[Scenario],
    travels: Sequence[tuple[Scenario, dict[str, Any]]],
    folder: Path,
    spoken: Language | None = None,
) -> dict[str, Any]:
    """What Compare Plans needs besides the people. The travels are named in `spoken`."""
    os.makedirs(folder, exist_ok=True)
    plans = [layer_of(scenario.sites, scenario.crs, scenario.name) for scenario in scenarios]
    files: list[str] = []
    limits: dict[str, float] = {}
    for scenario, given in travels:
        own = new_run(given, run.context.transformContext(), run.feedback)
        # The first of each unit holds.
        limits = {**limit_of(own, scenario), **limits}
        with speaking(spoken or language()):
            name = _travel_name(scenario) if len(travels) > 1 else _way_name(scenario.settings)
        files.append(travel_file(own, scenario.settings, name, folder))
    others = {"OTHER_TRAVEL": files[1:]} if files[1:] else {}
    return {"PLANS": plans, "TRAVEL": files[0], **others, **limits}


def comparison_outputs(folder: Path) -> dict[str, str]:
    report = unused(folder / tr("Comparison"), ".html")
    return {"REPORT": str(report), "OUTPUT": str(unused(report.with_suffix(""), ".csv"))}
