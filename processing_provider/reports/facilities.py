"""The report of a plan, whichever algorithm made it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...algorithms.planning.idle import idle_warning
from ...algorithms.results import Closures, Facilities
from ..reading.question import PlanInputs
from ..reproject import reproject
from ..run import Run
from ..text import figure, headcount, number, tr
from .assumed import byline
from .beyond import beyond_title
from .chart import BLUE, GREY, ORANGE, Chart
from .page import Page, aligned, headcounts
from .people import add_people
from .plan_map import build_order, plan_map
from .proof import proof_sentence
from .sentences import (
    ROUNDING,
    few_people,
    gain_label,
    has_both_kinds,
    if_slower,
    objective_of,
    percent,
    plan_idle,
    plan_summary,
    plan_title,
    trip,
    unit_name,
)

# Sites in a table. Beyond the first figure the file would be too large to send by mail.
MOST_NEW, MOST_EXISTING = 5000, 25
# Two charts of this height share a page with a table.
CHART_HEIGHT = 270
# A load of this share of the capacity is shown as 100%.
FULL = 0.995


@dataclass(frozen=True)
class Account:
    """What an algorithm with a question of its own says of a plan, ahead of what all say.

    `proof` may be blank. `order` says how the sites are ranked, unless that is by their gain.
    """

    summary: str
    proof: str
    add_sections: Callable[[Page], None]
    order: str = ""


def plan_report(
    run: Run,
    inputs: PlanInputs,
    result: Facilities,
    names: Sequence[str | None],
    closed: Sequence[str | None],
    account: Account | None = None,
) -> Page:
    summary = plan_summary(inputs, result)
    page = Page(plan_title(result), byline(run), account.summary if account else summary)
    add_cautions(page, inputs, result, names)
    if account:
        page.paragraph(account.proof)
        account.add_sections(page)
        page.heading(tr("The plan"))
        page.paragraph(summary)
    elif result.proof:
        page.paragraph(proof_sentence(inputs, result, result.proof))
    page.map(plan_map(inputs, result, names, closed))
    _add_trips(page, inputs, result)
    if result.closures:
        _add_closures(page, inputs, result.closures, closed)
    add_people(run, page, inputs, result)
    _add_gains(page, inputs, result, account.order if account else "")
    add_sites(page, inputs, result, names)
    return page


def add_cautions(
    page: Page, inputs: PlanInputs, result: Facilities, names: Sequence[str | None]
) -> None:
    page.paragraph(plan_idle(inputs, result, names), idle_warning(result.population))
    page.paragraph(few_people(result.total_population))


def add_sites(
    page: Page, inputs: PlanInputs, result: Facilities, names: Sequence[str | None]
) -> None:
    order, unit = build_order(result), unit_of(inputs)
    new, old = order[~result.existing[order]], order[result.existing[order]]
    is_timed = result.mean_min is not None
    means, longest = (
        (result.mean_min, result.max_min) if is_timed else (result.mean_km, result.max_km)
    )
    figures = {
        **_loads(result),
        tr("Mean trip ({unit})").format(unit=unit): means,
        tr("Longest ({unit})").format(unit=unit): longest,
    }
    people = {tr("People"): result.population}
    if result.capacity is not None:
        people[tr("Capacity")] = result.capacity
    gains = {gain_label(result): result.gain}
    # Any facility's load may be the one that a reader is after.
    most_old = MOST_EXISTING if result.capacity is None else MOST_NEW
    for sites, most, title, more in (
        (new, MOST_NEW, tr("New sites, in the order to build them"), gains),
        (old, most_old, tr("Existing facilities, busiest first"), {}),
    ):
        if not len(sites):
            continue
        page.heading(title)
        if len(sites) > most:
            text = tr("These are the first {:,} of {:,}; the Facilities layer has them all.")
            page.paragraph(text.format(most, len(sites)))
        sites = sites[:most]
        columns = (
            {tr("Order", "of building"): [figure(k + 1) for k in range(len(sites))]} if more else {}
        )
        columns[tr("Facility")] = [str(key) for key in inputs.site_ids.of(result)[sites]]
        if any(names[k] for k in sites):
            columns[tr("Name")] = [names[k] or "" for k in sites]
        if more and has_both_kinds(result):
            kinds = [
                tr("Pinned", "a site") if own else tr("Added", "a site")
                for own in result.pinned[sites]
            ]
            columns[tr("Site")] = kinds
        words = len(columns)
        columns.update(coordinates(inputs, result.xy[sites]))
        columns.update({label: headcounts(values[sites]) for label, values in people.items()})
        for label, values in {**figures, **more}.items():
            if values is not None:
                columns[label] = aligned(values[sites])
        page.table(list(columns), zip(*columns.values()), words)


def _loads(result: Facilities) -> dict[str, np.ndarray]:
    if result.capacity is None:
        return {}
    room = np.where(np.isfinite(result.capacity) & (result.capacity > 0), result.capacity, np.nan)
    return {tr("Load (%)"): 100 * result.population / room}


def unit_of(inputs: PlanInputs) -> str:
    return unit_name(inputs.travel.is_timed)


def coordinates(inputs: PlanInputs, xy: np.ndarray) -> dict[str, list[str]]:
    lon, lat = reproject(xy, inputs.crs).T
    columns = {tr("Latitude"): lat, tr("Longitude"): (lon + 180) % 360 - 180}
    return {label: [figure(value, ".5f") for value in column] for label, column in columns.items()}


def _add_trips(page: Page, inputs: PlanInputs, result: Facilities) -> None:
    total, unit, limit = result.total_population, unit_of(inputs), inputs.travel.limit
    layouts = [(tr("This plan"), result.trips, ORANGE)]
    if result.trips_before:
        layouts = [(tr("Before"), result.trips_before, BLUE), (tr("After"), result.trips, ORANGE)]
    each = [trips for _, trips, _ in layouts]
    rows = {
        tr("Mean trip ({unit})").format(unit=unit): [number(t.mean, 4) for t in each],
        tr("Nine in ten travel at most ({unit})").format(unit=unit): [number(t.p90) for t in each],
        tr("Longest trip ({unit})").format(unit=unit): [number(t.longest) for t in each],
    }
    if limit is not None:
        label = tr("People within {}").format(trip(limit, inputs.travel.is_timed, 6))
        rows[label] = [percent(t.covered, total) for t in each]
        label = if_slower(inputs.travel.is_timed)
        if inputs.has_capacity:
            label = tr("{if_slower}, to the same facilities").format(if_slower=label)
        rows[label] = [percent(t.covered_if_slower, total) for t in each]
        lacks_room = any(t.unserved > ROUNDING for t in each)
        label = tr("{title} (people)").format(
            title=beyond_title(limit, inputs.travel.is_timed, lacks_room)
        )
        rows[label] = [headcount(t.uncovered(total)) for t in each]
    objective = objective_of(inputs, result)
    wording = objective.wording()
    if "{use}" in wording.answer:
        rows[tr("Use", "how much facilities are used")] = [percent(t.use, total) for t in each]
    if any(t.unreached for t in each):
        rows[tr("People who can reach no facility")] = [headcount(t.unreached) for t in each]
    if any(t.unserved for t in each):
        rows[tr("People for whom there is no room")] = [headcount(t.unserved) for t in each]
    page.heading(tr("Before and after") if result.trips_before else tr("The trips"))
    page.table(["", *(label for label, _, _ in layouts)], ([k, *v] for k, v in rows.items()))
    if inputs.has_capacity:
        text = tr(
            "The fullest facility serves {} [person|people]. To keep within the capacities, some "
            "people may pass their nearest facility."
        ).format(headcount(result.population.max(initial=0)))
        if result.capacity is not None:
            full = int((result.population >= FULL * result.capacity).sum())
            text += " " + tr("Full facilities: {:,} of {:,}.").format(full, len(result.xy))
        page.paragraph(f"{text} {wording.when_full}".strip())
    chart = Chart(
        tr("Trip ({unit})").format(unit=unit), tr("People within it (%)"), height=CHART_HEIGHT
    )
    for label, trips, colour in layouts:
        # The last few people can live so far out as to squash the rest of the curve.
        shown, part = trips.share <= 0.99, 1 - (trips.unreached + trips.unserved) / total
        chart.line(trips.within[shown], 100 * part * trips.share[shown], colour, label)
    if limit is not None and limit < 2 * max(t.longest for t in each):
        chart.line([limit] * 2, [0, 100], GREY, tr("Limit"), is_dashed=True)
    page.chart(chart)


def _add_gains(page: Page, inputs: PlanInputs, result: Facilities, own_order: str) -> None:
    order = build_order(result)
    new = order[~result.existing[order]]
    if result.gain is None or len(new) < 2:
        return
    has_start = bool(np.isfinite(result.gain[new[0]]))
    gained = np.cumsum(np.nan_to_num(result.gain[new]))
    if not gained.any():
        return
    built = np.arange(len(new) + 1, dtype=np.int64)[0 if has_start else 1 :]
    curve = np.append(0, gained)[built]
    page.heading(tr("What each step brings"))
    text = tr("Each site is the one that adds most to those before it.")
    if has_both_kinds(result):
        text = tr(
            "The pinned sites come first, and then those added. Within each group, each site is "
            "the one that adds most to those before it."
        )
    text = own_order or text
    if not has_start:
        text += " " + tr("Gains are counted from the first site.")
    elif result.closures:
        text += " " + tr("Gains are counted from after the closures.")
    if gained[-1] > 0 and (half := int((gained >= gained[-1] / 2).argmax()) + 1) < len(new):
        share = gained[half - 1] / gained[-1]
        first = tr("The first of the {1:,} brings {2:.0%} of the whole gain.")
        several = tr("The first {:,} of the {:,} bring {:.0%} of the whole gain.")
        text += " " + (first if half == 1 else several).format(half, len(new), share)
    page.paragraph(text)
    label, is_log = gain_label(result), False
    if not (has_start or inputs.has_capacity) and objective_of(inputs, result).is_mean_trip:
        # From nothing, the first few gains dwarf the rest; the trip that remains shows them all.
        label = tr("Mean trip ({unit})").format(unit=unit_of(inputs))
        curve = result.trips.mean + gained[-1] - curve
        is_log = len(new) > 20 and curve.min() > 0
    chart = Chart(tr("New sites built"), label, is_log, curve.min() >= 0, CHART_HEIGHT, True)
    chart.line(built, curve, ORANGE)
    if len(new) <= 60:
        chart.dots(built, curve, ORANGE, radius=3)
    page.chart(chart)


def _add_closures(
    page: Page, inputs: PlanInputs, closures: Closures, names: Sequence[str | None]
) -> None:
    extra, unit = closures.mean_after - closures.mean_before, unit_of(inputs)
    rows = np.argsort(-np.nan_to_num(closures.population * extra), kind="stable")[:MOST_NEW]
    if not len(rows) or inputs.existing is None:
        return
    ids = inputs.site_ids.existing[closures.index]
    named = {tr("Name"): [names[k] or "" for k in rows]} if any(names) else {}
    columns = {
        tr("Facility"): [str(ids[k]) for k in rows],
        **named,
        **coordinates(inputs, closures.xy[rows]),
        tr("Its people"): headcounts(closures.population[rows]),
        tr("Their trip before ({unit})").format(unit=unit): aligned(closures.mean_before[rows]),
        tr("After ({unit})").format(unit=unit): aligned(closures.mean_after[rows]),
        tr("Longer by ({unit})").format(unit=unit): aligned(extra[rows]),
    }
    page.heading(tr("Facilities that close, most missed first"))
    page.table(list(columns), zip(*columns.values()), 1 + len(named))
