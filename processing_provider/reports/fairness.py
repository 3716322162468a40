"""What the report of Fair Facilities has beyond that of any plan."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...algorithms.results import FairPlan, FairZones, TargetCurve, Trips, ZoneAccess
from ..parameters.planning import COUNT
from ..reading.question import PlanInputs
from ..reading.vectors import Layer
from ..run import Run
from ..text import figure, headcount, number, tr
from .chart import BLUE, GREEN, GREY, ORANGE, Chart, RowChart
from .facilities import CHART_HEIGHT, MOST_NEW, Account, unit_of
from .fair_words import covered_percent, fair_proof, fair_summary, is_below
from .page import Page, aligned, headcounts
from .sentences import outside_zones, percent, percent_beside, trip
from .zone_map import target_map

# More zones than this do not fit on a page with a row each.
MOST_ROWS = 50
# Zones with more priorities than this are put in as many groups.
MOST_GROUPS = 5


@dataclass(frozen=True)
class _Option:
    """Today, the plain best plan, or this one. `zones` is None where none were given."""

    label: str
    colour: str
    trips: Trips
    equivalent_trip: float | None
    zones: ZoneAccess | None


def fair_account(run: Run, inputs: PlanInputs, zones: Layer | None, result: FairPlan) -> Account:
    order = ""
    if result.target_percent is not None:
        order = tr(
            "Each site is the one that most cuts the shortfall left by those before it, and then "
            "covers most people. Any pinned sites come first."
        )
    elif result.zones and result.zones.priority is not None:
        order = tr(
            "Each site is the one that adds most to those before it, with people weighted by "
            "priority. The gains count real people. Any pinned sites come first."
        )
    sections = partial(_add_sections, inputs, zones, result)
    summary = fair_summary(inputs, result, seeks_count=not run.has(COUNT))
    return Account(summary, fair_proof(inputs, result), sections, order)


def _add_sections(inputs: PlanInputs, layer: Layer | None, result: FairPlan, page: Page) -> None:
    zones, target, options = result.zones, result.target_percent, _options(result)
    if layer and zones and target is not None:
        page.map(target_map(inputs, layer.data, result.facilities, zones, target))
    _add_price(page, inputs, result, options)
    if result.curve and target is not None:
        _add_curve(page, result, result.curve, target)
    if zones and (zones.after.people > 0).any():
        _add_zones(page, inputs, result, zones, options)
        if target is not None:
            _add_unable(page, inputs, zones, target)
        if zones.priority is not None:
            _add_priority(page, inputs, result, zones.priority, options)


def _options(result: FairPlan) -> list[_Option]:
    plan, zones, options = result.facilities, result.zones, []
    if today := plan.trips_before:
        before = zones.before if zones else None
        options.append(_Option(tr("Today"), GREY, today, result.equivalent_trip_before, before))
    if result.count:
        label, plain = tr("Plain best plan"), zones.plain if zones else None
        options.append(_Option(label, BLUE, result.plain, result.plain_equivalent_trip, plain))
    after = zones.after if zones else None
    return [*options, _Option(tr("This plan"), ORANGE, plan.trips, result.equivalent_trip, after)]


def _add_price(page: Page, inputs: PlanInputs, result: FairPlan, options: list[_Option]) -> None:
    total, target = result.facilities.total_population, result.target_percent
    unit, limit, rows = unit_of(inputs), inputs.travel.limit, {}
    by_zone = [own.zones for own in options if own.zones]
    if limit is not None:
        label = tr("People within {}").format(trip(limit, inputs.travel.is_timed, 6))
        rows[label] = [percent(own.trips.covered, total) for own in options]
    if by_zone and result.worst_zone_percent is not None:
        least = (np.nanmin(covered_percent(own)) for own in by_zone)
        rows[tr("In the worst zone")] = [percent_beside(value, target) for value in least]
    if target is not None:
        label = tr("Zones below {:g}%").format(target)
        rows[label] = [figure(is_below(own, target).sum()) for own in by_zone]
        short = ((target - covered_percent(own))[is_below(own, target)] for own in by_zone)
        rows[tr("Shortfall, summed (points)")] = [number(own.sum()) for own in short]
    for label, values in (
        (tr("Equivalent trip ({unit})"), [own.equivalent_trip for own in options]),
        (tr("Mean trip ({unit})"), [own.trips.mean for own in options]),
        (tr("Nine in ten travel at most ({unit})"), [own.trips.p90 for own in options]),
        (tr("Longest trip ({unit})"), [own.trips.longest for own in options]),
    ):
        rows[label.format(unit=unit)] = aligned(np.array(values, float), 4)
    if any(own.trips.unreached for own in options):
        label = tr("People who can reach no facility")
        rows[label] = [headcount(own.trips.unreached) for own in options]
    page.heading(tr("The price of fairness") if result.count else tr("How fair it is"))
    page.table(["", *(own.label for own in options)], ([k, *v] for k, v in rows.items()))
    text = tr(
        "The equivalent trip is the one that, if everybody had it, would be as good as their "
        "unequal trips, at an aversion of {:g}."
    ).format(result.aversion)
    page.paragraph(f"{_plain_plan(result)} {text}".strip())


def _plain_plan(result: FairPlan) -> str:
    if not result.count:
        return ""
    if result.target_percent is None:
        return tr("The plain best plan adds as many facilities, for the shortest mean trip.")
    return tr("The plain best plan adds as many facilities, for the most people within the limit.")


def _add_curve(page: Page, result: FairPlan, curve: TargetCurve, target: float) -> None:
    if len(curve.target_percent) < 2:
        return
    plan, met = result.facilities, curve.is_met
    page.heading(tr("What other targets would cost"))
    page.paragraph(
        tr(
            "Each dot is the best plan that a short search found for that target, with as many "
            "facilities. A target is met when every zone has it, or the most that it could have. "
            "A plan that misses it only has the least shortfall, so its coverage may rise again "
            "with the target."
        )
    )
    labels = tr("Target for every zone (%)"), tr("Everyone within the limit (%)")
    chart = Chart(*labels, y_from_zero=False, height=CHART_HEIGHT)
    chart.line(curve.target_percent[met], curve.covered_percent[met], GREEN)
    for rows, colour, label in (
        (met, GREEN, tr("Target met")),
        (~met, GREY, tr("Not met", "a target")),
    ):
        if rows.any():
            chart.dots(curve.target_percent[rows], curve.covered_percent[rows], colour, label)
    covered = 100 * (plan.trips.covered or 0.0) / plan.total_population
    chart.dots([target], [covered], ORANGE, tr("This plan"), 5.5)
    page.chart(chart)
    points = zip(curve.target_percent, curve.covered_percent, curve.worst_zone_percent, met)
    page.table(
        [tr("Target"), tr("Everyone"), tr("The worst zone"), tr("Met", "a target")],
        (
            [
                tr("{}%").format(number(aim, 4)),
                percent(everyone, 100),
                percent_beside(worst, aim),
                tr("Yes") if is_met else tr("No"),
            ]
            for aim, everyone, worst, is_met in points
        ),
    )


def _add_zones(
    page: Page, inputs: PlanInputs, result: FairPlan, zones: FairZones, options: list[_Option]
) -> None:
    target, by_cover = result.target_percent, _is_by_cover(result)
    figures = [covered_percent(z) if by_cover else z.mean for own in options if (z := own.zones)]
    lived_in = np.flatnonzero(zones.after.people > 0)
    # A zone with no mean trip has nobody who can reach a facility.
    merit = [own if by_cover else -np.nan_to_num(own, nan=np.inf) for own in figures]
    order = lived_in[np.lexsort([own[lived_in] for own in merit])]
    rows, measure = order[:MOST_ROWS], _measure(inputs, result)
    page.heading(tr("Each zone"))
    if len(order) <= MOST_ROWS:
        chart = RowChart(measure, [zones.names[k] for k in rows], target, tr("Target"))
        for own, values in zip(options, figures):
            chart.marks(values[rows], own.colour, own.label, is_bar=own.colour == GREY)
        page.chart(chart)
    else:
        page.chart(_ranked(measure, options, [own[lived_in] for own in figures], target))
        text = tr(
            "Each line ranks the {:,} zones afresh. The table has the worst {:,} in this plan, "
            "and the layer of zones has them all."
        )
        page.paragraph(text.format(len(order), len(rows)))
    columns = {tr("Zone"): [zones.names[k] for k in rows]}
    columns[tr("People")] = headcounts(zones.after.people[rows])
    if zones.priority is not None:
        columns[tr("Priority")] = [number(value) for value in zones.priority[rows]]
    for own, values in zip(options, figures):
        columns[own.label] = _shown(values[rows], target)
    if target is not None and zones.most_percent is not None:
        columns[tr("At most")] = _shown(zones.most_percent[rows], target)
        if (below := is_below(zones.after, target)[rows]).any():
            short = target - figures[-1][rows]
            texts = [figure(max(gap, 0.1), ".1f") if own else "" for gap, own in zip(short, below)]
            columns[tr("Short by (points)")] = texts
    page.table(list(columns), zip(*columns.values()))
    page.paragraph(" ".join(_notes(inputs, result, zones)))


def _notes(inputs: PlanInputs, result: FairPlan, zones: FairZones) -> list[str]:
    notes = [tr("The figures are mean trips, in {unit}.").format(unit=unit_of(inputs))]
    if _is_by_cover(result):
        notes = [tr("'At most' is with a facility at every place where one is allowed.")]
    if empty := int((zones.after.people <= 0).sum()):
        notes.append(tr("Zones where nobody lives are not listed: {:,}.").format(empty))
    if zones.after.outside:
        notes.append(outside_zones(zones.after.outside))
        notes.append(tr("They count only in the figures for everyone."))
    return notes


def _is_by_cover(result: FairPlan) -> bool:
    """Zones are held to what the plan was made for: a target, or else their trips."""
    return result.target_percent is not None


def _measure(inputs: PlanInputs, result: FairPlan) -> str:
    if _is_by_cover(result):
        limit = trip(inputs.travel.limit, inputs.travel.is_timed, 6)
        return tr("People within {} (%)").format(limit)
    return tr("Mean trip ({unit})").format(unit=unit_of(inputs))


def _shown(values: np.ndarray, target: float | None) -> list[str]:
    return aligned(values) if target is None else [percent_beside(own, target) for own in values]


def _ranked(
    measure: str, options: list[_Option], figures: list[np.ndarray], target: float | None
) -> Chart:
    chart = Chart(tr("Zones, from the worst served to the best"), measure, x_is_whole=True)
    ranks = np.arange(1, len(figures[0]) + 1, dtype=np.int64)
    for own, values in zip(options, figures):
        ranked = np.sort(values)[::-1] if target is None else np.sort(values)
        chart.line(ranks, ranked, own.colour, own.label)
    if target is not None:
        chart.line(ranks[[0, -1]], [target] * 2, GREY, tr("Target"), is_dashed=True)
    return chart


def _add_unable(page: Page, inputs: PlanInputs, zones: FairZones, target: float) -> None:
    if zones.most_percent is None or not zones.cannot_reach.any():
        return
    rows = np.flatnonzero(zones.cannot_reach)
    rows = rows[np.argsort(zones.most_percent[rows], kind="stable")][:MOST_NEW]
    page.heading(tr("Zones that cannot reach {:g}%").format(target))
    remedy = tr("They need a longer limit, better travel, or a lower target.")
    if inputs.candidates:
        remedy = tr("They need more candidate sites, a longer limit, or a lower target.")
    text = tr("These stay below it even with a facility at every place where one is allowed.")
    page.paragraph(f"{text} {remedy}")
    page.table(
        [tr("Zone"), tr("People"), tr("This plan"), tr("At most")],
        zip(
            [zones.names[k] for k in rows],
            headcounts(zones.after.people[rows]),
            _shown(covered_percent(zones.after)[rows], target),
            _shown(zones.most_percent[rows], target),
        ),
    )


def _add_priority(
    page: Page, inputs: PlanInputs, result: FairPlan, priority: np.ndarray, options: list[_Option]
) -> None:
    by_zone = [own.zones for own in options if own.zones]
    people = by_zone[-1].people
    levels = np.unique(priority[people > 0])[::-1]
    page.heading(tr("What priority did"))
    if len(levels) == 1:
        page.paragraph(tr("Every zone has the same priority, so none was favoured."))
        return
    groups = np.array_split(levels, min(len(levels), MOST_GROUPS))
    members = [np.isin(priority, group) & (people > 0) for group in groups]
    columns = {
        tr("Priority"): [
            number(own[0]) if len(own) == 1 else tr("{} to {}").format(*map(number, own[[-1, 0]]))
            for own in groups
        ],
        tr("Zones"): [figure(rows.sum()) for rows in members],
        tr("People"): headcounts(np.array([people[rows].sum() for rows in members])),
    }
    for own, access in zip(options, by_zone):
        values = np.array([_of_group(access, rows, _is_by_cover(result)) for rows in members])
        columns[own.label] = _shown(values, result.target_percent)
    text = tr(
        "In the search, each zone counted as many times as its priority. Every figure here counts "
        "real people. The plain best plan has no priorities, and takes no other care for fairness."
    )
    if not result.count:
        text = tr("No site was added, so priority changed nothing but the order of building.")
    page.paragraph(text)
    page.paragraph(tr("{measure}, by priority:").format(measure=_measure(inputs, result)))
    page.table(list(columns), zip(*columns.values()))


def _of_group(access: ZoneAccess, rows: np.ndarray, by_cover: bool) -> float:
    """The coverage or the mean trip of these zones together."""
    values = covered_percent(access) if by_cover else access.mean
    people = access.people if by_cover else access.people - access.unreached
    known = rows & np.isfinite(values) & (people > 0)
    return float(np.average(values[known], weights=people[known])) if known.any() else np.nan
