"""What the report of Resilient Facilities has beyond that of any plan."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...algorithms import Points, Risk
from ...algorithms.results import Resilience, ResilientPlan
from ..reading.question import PlanInputs
from ..styles.resilience import reach_classes
from ..styles.symbols import EXISTING
from ..text import headcount, tr
from .chart import BLACK
from .facilities import Account
from .page import Page, headcounts
from .resilient_words import resilient_answer, resilient_proof, site_called, today_of, weakness
from .sentences import percent, percent_beside, trip
from .small_maps import SiteMarks, SmallMap, SmallMaps

_LISTED_LOSSES = 10


def resilient_account(
    inputs: PlanInputs, result: ResilientPlan, names: Sequence[str | None], seeks_count: bool
) -> Account:
    summary = f"{resilient_answer(inputs, result, seeks_count)}\n{weakness(inputs, result, names)}"
    sections = partial(_add_sections, inputs, result, names)
    return Account(summary, resilient_proof(inputs, result), sections)


def _add_sections(
    inputs: PlanInputs, result: ResilientPlan, names: Sequence[str | None], page: Page
) -> None:
    _add_maps(page, inputs, result)
    _add_cover(page, inputs, result)
    _add_losses(page, inputs, result, names)


def _options(result: ResilientPlan) -> dict[str, Resilience]:
    today = today_of(result)
    label = tr("Today") if result.facilities.existing.all() else tr("This plan")
    return {**({tr("Today"): today} if today else {}), label: result.after}


def _add_maps(page: Page, inputs: PlanInputs, result: ResilientPlan) -> None:
    plan, classes, roads = result.facilities, reach_classes(), inputs.travel.roads
    study, shown = inputs.population.study, []
    for title, figures in _options(result).items():
        is_new = ~plan.existing & (figures is result.after)
        worst = [figures.worst] if figures.worst >= 0 else []
        # The usual orange of a new site would be lost among the people's dots.
        sites = [
            SiteMarks(plan.xy[plan.existing], EXISTING, "square", tr("Existing")),
            SiteMarks(plan.xy[is_new], BLACK, "circle", tr("New")),
            SiteMarks(plan.xy[worst], BLACK, "cross", tr("The worst loss")),
        ]
        people = headcount(figures.once.sum()), headcount(figures.uncovered.sum())
        note = tr("{} [person has|people have] only one, and {} none").format(*people)
        shown.append(SmallMap(title, note, classes.of(figures.in_reach), sites))
    maps = SmallMaps(study, result.homes, plan.xy, len(shown), roads.lines if roads else None, None)
    page.heading(tr("Who has only one facility in reach"))
    page.figure(maps.html(shown, list(classes.colours), list(classes.labels)))
    if not isinstance(study.population, Points):
        page.paragraph(tr("Each polygon or cell has the colour of its median resident."))
    if stacked := len(plan.xy) - len(np.unique(plan.xy, axis=0)):
        text = tr("Facilities that stand on the very spot of another, and are hidden by it: {:,}.")
        page.paragraph(text.format(stacked))


def _add_cover(page: Page, inputs: PlanInputs, result: ResilientPlan) -> None:
    options, is_busy, target = _options(result), result.risk == Risk.BUSY, result.target_percent
    expected = tr("Expected cover, if each is busy {:g}% of the time").format(result.busy_percent)
    labels = [
        tr("First cover: one or more in reach"),
        tr("Second cover: two or more in reach"),
        expected,
        tr("Cover after the worst loss"),
        tr("People with only one in reach"),
        tr("People with none in reach"),
    ]
    columns = [
        [
            percent(own.covered_percent, 100),
            percent(own.twice_percent, 100),
            percent_beside(own.expected_percent, target if is_busy else None),
            percent_beside(own.after_loss_percent, None if is_busy else target),
            headcount(own.once.sum()),
            headcount(own.uncovered.sum()),
        ]
        for own in options.values()
    ]
    limit = trip(inputs.travel.limit, inputs.travel.is_timed, 6)
    page.heading(tr("Cover within {}").format(limit))
    page.table(["", *options], zip(labels, *columns))


def _add_losses(
    page: Page, inputs: PlanInputs, result: ResilientPlan, names: Sequence[str | None]
) -> None:
    plan, after = result.facilities, result.after
    needed = int((after.lose_cover > 0).sum())
    if not needed:
        return
    rows = np.argsort(-after.lose_cover, kind="stable")[: min(needed, _LISTED_LOSSES)]
    columns = {tr("Facility"): [str(key) for key in inputs.site_ids.of(plan)[rows]]}
    if any(names[k] for k in rows):
        columns[tr("Name")] = [names[k] or "" for k in rows]
    if today := today_of(result):
        columns[tr("Site")] = [tr("Existing") if own else tr("New") for own in plan.existing[rows]]
    words = len(columns)
    columns[tr("Lose cover")] = headcounts(after.lose_cover[rows])
    if today and plan.existing[rows].any():
        columns[tr("Today")] = headcounts(np.where(plan.existing, today.lose_cover, np.nan)[rows])
    left = after.covered_percent - 100 * after.lose_cover[rows] / plan.total_population
    target = result.target_percent if result.risk == Risk.LOSS else None
    columns[tr("Cover left")] = [percent_beside(max(own, 0.0), target) for own in left]
    page.heading(tr("The losses that would hurt most"))
    text = tr(
        "Facilities that are the only one in somebody's reach: {:,} of {:,}. Without one, those "
        "people lose cover."
    )
    text = text.format(needed, len(plan.xy))
    if needed > len(rows):
        text += " " + tr("The Facilities layer has them all, in lose_cover.")
    if today and today.worst >= 0:
        site = site_called(inputs, result, names, today.worst)
        loss = tr("Today the worst loss is that of facility {id}, with {} [person|people].")
        if site["name"]:
            loss = tr(
                "Today the worst loss is that of '{name}' (facility {id}), with {} [person|people]."
            )
        text += " " + loss.format(headcount(today.lose_cover.max()), **site)
    page.paragraph(text)
    page.table(list(columns), zip(*columns.values()), words)
