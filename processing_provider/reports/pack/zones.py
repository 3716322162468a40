"""A pack's table by zone, and its page for each zone."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ....algorithms import Shapes
from ....algorithms.results import ROUNDING, PlanScore, ZoneAccess, ZoneChange
from ...text import tr
from ..sentences import unit_name
from .answer import coverage_sentence, mean_sentence
from .cases import PlanCase, whole_gain
from .content import ColumnKind, PackColumn, PackTable, ZonePage, people_column


def zone_table(case: PlanCase, names: list[str]) -> PackTable:
    """The zones that need most come first."""
    if _access(case).outside:
        first = case.first and replace(case.first, score=with_outside(case.first.score))
        case = replace(case, score=with_outside(case.score), first=first)
    found = _access(case)
    is_outside = np.arange(len(found.people)) >= len(names)
    names = [*names, tr("Outside all zones")][: len(found.people)]
    if found.covered is None:
        need = np.nan_to_num(found.mean, nan=np.inf)
        notes = [tr("The zones with the longest trips come first.")]
    else:
        need = found.people - found.covered
        notes = [tr("The zones with the most people beyond {} come first.").format(case.limit_text)]
    if case.first and case.first.labels:
        text = tr("Before is with “{first}”, and after is with “{plan}”.")
        notes.append(text.format(first=case.first.plan.name, plan=case.plan.name))
    columns = [PackColumn(tr("Zone"), ColumnKind.TEXT, names), *_figures(case)]
    title = case.titled(tr("By zone"))
    table = PackTable(title, columns, " ".join(notes), case.plan.name, case.travel_name)
    return table.rows(np.lexsort((-need, found.people == 0, is_outside)))


def with_outside(score: PlanScore) -> PlanScore:
    """With a last zone for any people outside all zones, so that the counts add up."""
    found, change = score.zones, score.zone_change
    if found is None or change is None or not found.outside:
        return score
    change = ZoneChange(
        found.and_rest(change.better_off, score.change.better_off.sum()),
        found.and_rest(change.worse_off, score.change.worse_off.sum()),
    )
    return replace(score, zones=found.with_outside(score.trips), zone_change=change)


def zone_pages(
    case: PlanCase, zones: Shapes, names: list[str], new_sites: PackTable, site_zones: np.ndarray
) -> list[ZonePage]:
    """In the layer's order. `site_zones` has the zone of each row of `new_sites`."""
    printed = [
        (column.title, column.cells()) for column in _figures(case) if not column.is_needless
    ]
    note = tr("Their figures count the people of other zones too.")
    new_sites = replace(new_sites, title=tr("New facilities in this zone"), note=note)
    return [
        ZonePage(
            name=name,
            wkb=zones.wkb[zone],
            crs=zones.crs,
            sentence=_sentence(case, zone),
            figures=[(title, cells[zone]) for title, cells in printed],
            sites=new_sites.rows(np.flatnonzero(site_zones == zone)),
        )
        for zone, name in enumerate(names)
    ]


def _access(case: PlanCase) -> ZoneAccess:
    return cast(ZoneAccess, case.score.zones)


def _figures(case: PlanCase) -> list[PackColumn]:
    after = _access(case)
    before = _access(case.first) if case.first else None
    unit = unit_name(case.travel.is_timed)
    means = [PackColumn(tr("Mean trip"), ColumnKind.TRIP, after.mean, unit)]
    if before:
        means = [
            PackColumn(tr("Mean trip before"), ColumnKind.TRIP, before.mean, unit),
            PackColumn(tr("Mean trip after"), ColumnKind.TRIP, after.mean, unit),
        ]
    people = people_column(tr("People"), after.people)
    if case.travel.limit:
        return [people, *_coverage(case, before, after), *means]
    change = cast(ZoneChange, case.score.zone_change)
    counts = (
        (tr("People better off"), change.better_off * bool(before)),
        (tr("People worse off"), change.worse_off),
        (tr("People unreached"), after.unreached),
    )
    return [people, *means, *(people_column(name, own, is_optional=True) for name, own in counts)]


def _coverage(case: PlanCase, before: ZoneAccess | None, after: ZoneAccess) -> list[PackColumn]:
    def share(header: str, found: ZoneAccess) -> PackColumn:
        percent = cast(np.ndarray, found.covered_percent)
        return PackColumn(header.format(case.limit_text), ColumnKind.PERCENT, percent, "%")

    def counted(header: str, people: np.ndarray) -> PackColumn:
        return people_column(header, np.where(np.abs(people) > ROUNDING * case.total, people, 0))

    covered = cast(np.ndarray, after.covered)
    beyond = after.people - covered
    if before is None:
        header = tr("People beyond {}").format(case.limit_text)
        return [share(tr("Within {}"), after), counted(header, beyond)]
    return [
        share(tr("Within {} before"), before),
        share(tr("Within {} after"), after),
        counted(tr("People gained"), whole_gain(before.covered, covered)),
        counted(tr("People still beyond"), beyond),
    ]


def _sentence(case: PlanCase, zone: int) -> str:
    after = _access(case)
    before = _access(case.first) if case.first else None
    if not after.people[zone]:
        return tr("Nobody lives in this zone.")
    opening = tr("In this zone")
    if after.covered is not None:
        covered_before = cast(np.ndarray, before.covered)[zone] if before else None
        people = after.people[zone]
        return coverage_sentence(case, opening, people, covered_before, after.covered[zone])
    better_off = cast(ZoneChange, case.score.zone_change).better_off[zone]
    mean_before = before.mean[zone] if before else None
    return mean_sentence(case, opening, mean_before, after.mean[zone], better_off)
