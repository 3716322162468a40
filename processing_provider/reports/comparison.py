"""The report of Compare Plans. Its sentences and maps are those of the pack."""

from __future__ import annotations

import numpy as np

from ...algorithms.results import Comparison, ZoneAccess
from ..reading.comparison import ComparisonInputs
from ..reading.zones import zone_names
from ..run import Run
from ..styles.change import ChangeClasses
from ..styles.symbols import NEW, NOBODY
from ..text import figure, headcount, tr
from .differences import differences
from .pack.answer import qualified_answer, remarks
from .pack.build import premises, subject, title
from .pack.cases import PlanCase, TravelCases, cases_of
from .pack.maps import MOST_MAPS, CaseMaps, left_out_cases, small_map
from .page import Page, aligned, headcounts
from .sentences import if_slower, outside_zones, percent, unit_name
from .small_maps import SiteMarks, SmallMap

# More than these would not be one page. The layers have them all.
MOST_COLUMNS = 6
LISTED_ZONES = 30


def comparison_report(run: Run, inputs: ComparisonInputs, result: Comparison) -> Page:
    """With what was assumed."""
    groups = cases_of(inputs, result)
    page = Page(title(run, groups), subject(run, inputs, result), qualified_answer(groups[0]))
    for paragraph in remarks(groups):
        page.paragraph(paragraph)
    if len(groups[0].options) > 1:
        for paragraph in differences(inputs, result):
            page.paragraph(paragraph)
    for group in groups:
        _add_figures(page, group)
    _add_maps(page, groups, CaseMaps(inputs, result), result.homes.people)
    if inputs.zones:
        names = zone_names(run, inputs.zones)
        for group in groups:
            _add_zones(page, group, names)
    page.assumptions(run)
    for paragraph in premises(inputs):
        page.paragraph(paragraph)
    return page


def _add_figures(page: Page, group: TravelCases) -> None:
    page.heading(group.titled(tr("The figures")))
    names = [case.plan.name for case in group.cases]
    rows = _figures(group.cases)
    for part in _parts(len(names)):
        page.table(["", *names[part]], ([label, *own[part]] for label, own in rows.items()))


def _figures(cases: list[PlanCase]) -> dict[str, list[str]]:
    travel, total = cases[0].travel, cases[0].total
    trips = [case.score.trips for case in cases]
    changes = [case.score.change for case in cases[1:]]
    rows = {tr("Facilities"): [figure(len(case.plan.xy)) for case in cases]}
    for label, values in (
        (tr("Mean trip ({})"), [own.mean for own in trips]),
        (tr("Nine in ten are within ({})"), [own.p90 for own in trips]),
        (tr("Longest trip ({})"), [own.longest for own in trips]),
    ):
        rows[label.format(unit_name(travel.is_timed))] = aligned(np.array(values))
    if travel.limit:
        limit = cases[0].limit_text
        rows[tr("Within {}").format(limit)] = [percent(own.covered, total) for own in trips]
        rows[if_slower(travel.is_timed)] = [percent(own.covered_if_slower, total) for own in trips]
        rows[tr("People beyond {}").format(limit)] = [headcount(case.beyond) for case in cases]
    if any(own.unreached for own in trips):
        rows[tr("People unreached")] = [headcount(own.unreached) for own in trips]
    if changes:
        rows[tr("People better off")] = ["–", *(headcount(c.better_off.sum()) for c in changes)]
        rows[tr("People worse off")] = ["–", *(headcount(c.worse_off.sum()) for c in changes)]
    for label, people in (
        (tr("Newly reached"), [own.newly_reached for own in changes]),
        (tr("No longer reached"), [own.cut_off for own in changes]),
    ):
        if any(people):
            rows[label] = ["–", *map(headcount, people)]
    return rows


def _add_maps(page: Page, groups: list[TravelCases], maps: CaseMaps, people: np.ndarray) -> None:
    plans = len(groups[0].cases)
    for group in groups[: max(MOST_MAPS // plans, 1)]:
        bands = maps.bands(group)
        small = [small_map(case, bands) for case in group.cases[:MOST_MAPS]]
        page.heading(group.titled(tr("The trip to the nearest facility")))
        page.figure(maps.ground(_across(len(small))).html(small, bands.colours, bands.labels))
        if plans > 1:
            _add_change_maps(page, group, maps, people)
        for case in left_out_cases(group) if group.travel.limit else ():
            left_out = maps.left_out(case)
            page.heading(left_out.title)
            page.paragraph(left_out.note)
            if case.beyond:
                page.map(left_out.map)
    if plans * len(groups) > MOST_MAPS:
        text = tr("Only the first maps are shown. The layer of who gains and loses has the rest.")
        page.paragraph(text)


def _add_change_maps(page: Page, group: TravelCases, maps: CaseMaps, people: np.ndarray) -> None:
    first = group.cases[0].plan
    cases = group.cases[1:MOST_MAPS]
    changes = [case.score.change for case in cases]
    classes = ChangeClasses.of(changes, people, group.travel.is_timed)
    small = []
    for case, change in zip(cases, changes):
        plan = case.plan
        note = tr("{} better off, {} worse off").format(
            percent(change.better_off.sum(), case.total),
            percent(change.worse_off.sum(), case.total),
        )
        sites = [
            SiteMarks(first.xy[plan.drops], NOBODY, "cross", tr("Only in “{}”").format(first.name)),
            SiteMarks(plan.xy[~plan.is_shared], NEW, "circle", tr("Only in this plan")),
        ]
        small.append(SmallMap(plan.name, note, classes.kinds(change), sites))
    page.heading(group.titled(tr("Who gains and who loses, against “{}”").format(first.name)))
    page.figure(maps.ground(_across(len(small))).html(small, classes.colours, classes.labels))


def _add_zones(page: Page, group: TravelCases, names: list[str]) -> None:
    found = [case.score.zones for case in group.cases if case.score.zones]
    first = found[0]
    if (shares := first.covered_percent) is None:
        rank = -np.nan_to_num(first.mean, nan=np.inf)
        text = tr("The mean trip, in {}. The worst served under the first plan come first.")
        said = [text.format(unit_name(group.travel.is_timed))]
    else:
        rank = shares
        text = tr(
            "The share of people within {}, and in brackets their mean trip. The worst served "
            "under the first plan come first."
        )
        said = [text.format(group.cases[0].limit_text)]
    lived_in = np.flatnonzero(first.people > 0)
    rows = lived_in[np.argsort(rank[lived_in], kind="stable")][:LISTED_ZONES]
    if len(lived_in) > len(rows):
        text = tr("These are the worst {:,} of the {:,} where people live.")
        said.append(text.format(len(rows), len(lived_in)))
    if first.outside:
        said.append(outside_zones(first.outside))
    page.heading(group.titled(tr("By zone")))
    page.paragraph(" ".join(said))
    plans = [case.plan.name for case in group.cases]
    columns = [_zone_cells(own, rows) for own in found]
    for part in _parts(len(plans)):
        page.table(
            [tr("Zone"), tr("People"), *plans[part]],
            zip([names[k] for k in rows], headcounts(first.people[rows]), *columns[part]),
        )


def _zone_cells(found: ZoneAccess, rows: np.ndarray) -> list[str]:
    if (shares := found.covered_percent) is None:
        return aligned(found.mean[rows])
    means = aligned(found.mean[rows], 2)
    return [f"{percent(share, 100)} ({mean})" for share, mean in zip(shares[rows].tolist(), means)]


def _across(maps: int) -> int:
    return min(maps, 2) if maps in (1, 2, 4) else 3


def _parts(columns: int) -> list[slice]:
    return [slice(first, first + MOST_COLUMNS) for first in range(0, columns, MOST_COLUMNS)]
