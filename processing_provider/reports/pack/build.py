"""Putting a pack together. It is in the language that this thread speaks; see `retold`."""

from __future__ import annotations

import numpy as np

from ....algorithms import Travel
from ....algorithms.results import Comparison
from ...labels import without_advice
from ...parameters.pack import PDF, ZONE_PAGES
from ...parameters.travel import travel_settings
from ...reading.comparison import TITLE, ComparisonInputs
from ...reading.layer_names import name_of
from ...reading.study import population_parameter
from ...reading.zones import zone_names, zones_at
from ...run import Run
from ...text import headcount, tr
from .. import assumed
from .answer import default_title, headline, qualified_answer, remarks
from .cases import PlanCase, TravelCases, cases_of
from .content import Pack, pruned
from .maps import CaseMaps, omissions
from .sites import SiteTables
from .summary import summary_table
from .zones import zone_pages, zone_table


def build_pack(run: Run, inputs: ComparisonInputs, result: Comparison) -> Pack:
    """It has maps only if a PDF is asked for."""
    groups = cases_of(inputs, result)
    best = groups[0].best
    names = zone_names(run, inputs.zones) if inputs.zones else []

    def site_tables(case: PlanCase) -> SiteTables:
        zones = np.full(len(case.plan.xy), -1, np.int64)
        if inputs.zones:
            zones = zones_at(run, inputs.zones, case.plan.xy, result.crs)
        return SiteTables(case, result.crs, zones, names)

    options = [case for group in groups for case in group.best_first]
    firsts = [group.cases[0] for group in groups if len(group.cases) > 1]
    sites = [site_tables(case) for case in (*options, *firsts) if case.labels]
    maps = CaseMaps(inputs, result) if run.has(PDF) else None
    pages = []
    if maps and inputs.zones and run.flag(ZONE_PAGES):
        pages = zone_pages(best, inputs.zones.data, names, *site_tables(best).new_sites())
    warnings = _for_readers(run, warnings=True)
    notes = _for_readers(run, warnings=False)
    return Pack(
        title=title(run, groups),
        subject=subject(run, inputs, result),
        answer=qualified_answer(groups[0]),
        headline=headline(best),
        remarks=remarks(groups) + (omissions(groups) if maps else []),
        warnings=list(warnings),
        summary=pruned([summary_table(group) for group in groups]),
        maps=maps.for_pack(groups) if maps else [],
        by_zone=pruned([zone_table(case, names) for case in options if names]),
        building=[table for each in sites if (table := each.building()) is not None],
        sites=[each.every_site() for each in sites],
        zone_pages=pages,
        zone_map=maps.trips(groups[0], best) if maps and pages else None,
        settings=assumed.settings(run),
        notes=[*premises(inputs), *notes],
        in_full={**warnings, **notes},
    )


def _for_readers(run: Run, warnings: bool) -> dict[str, str]:
    """The log's lines without their advice, and as they stand."""
    names = {each.name() for each in run.definitions()}
    return {without_advice(line, names): line for line in assumed.log_lines(run, warnings)}


def title(run: Run, groups: list[TravelCases]) -> str:
    return (run.text(TITLE) if run.has(TITLE) else "") or default_title(groups[0])


def subject(run: Run, inputs: ComparisonInputs, result: Comparison) -> str:
    text = tr("{people} [person|people], from '{layer}'. Travel: {travel}.")
    people, travel = headcount(result.total_population), "; ".join(inputs.travel_names)
    layers = run.layers(population_parameter(run))
    name = name_of(layers[0]) if layers else inputs.population.name
    return text.format(people=people, layer=name, travel=travel)


def premises(inputs: ComparisonInputs) -> list[str]:
    """What holds for every comparison, and the travels that the settings do not show."""
    said = [
        tr(
            "Everyone goes to the nearest facility, whatever its load. People are better off if "
            "their trip is shorter, or if they had none; and worse off the other way round."
        ),
        *dict.fromkeys(map(_source_of_trips, inputs.travels)),
        tr("People who can reach no facility are beyond any limit, and are in no mean trip."),
        tr("People are rounded to whole numbers, so a sum may differ a little from its parts."),
    ]
    labels = {each.description() for each in travel_settings().values()}
    for name, other in list(zip(inputs.travel_names, inputs.travel_runs))[1:]:
        own = [
            tr("{label}: {value}").format(label=label, value=value)
            for label, value in assumed.settings(other)
            if label in labels
        ]
        if own:
            said.append(tr("Travel under '{}': {}.").format(name, "; ".join(own)))
        else:
            said.append(tr("Travel under '{}' is in straight lines.").format(name))
    return said


def _source_of_trips(travel: Travel) -> str:
    if travel.matrix:
        return tr("Trips are taken as they stand from the table '{}'.").format(travel.matrix.name)
    if travel.roads or travel.friction or travel.transit or travel.barriers:
        return tr("Trips are estimated from the layers and settings listed, and are not observed.")
    return tr("Trips in straight lines are shorter than those that people really make.")
