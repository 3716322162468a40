"""What How Many Facilities has to say."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...algorithms.results import SLOWER, CountCurve
from ..reading.question import PlanInputs
from ..run import Run
from ..text import figure, tr
from .assumed import byline
from .chart import BLUE, GREEN, GREY, ORANGE, Chart
from .facilities import CHART_HEIGHT, add_cautions, add_sites, unit_of
from .page import Page, aligned
from .people import add_people
from .plan_map import plan_map
from .sentences import if_slower, percent, plan_title, trip, unreached


@dataclass(frozen=True)
class Targets:
    """`mean` is in the unit of the trips, and `percent` is of the people within the limit."""

    mean: float | None
    percent: float | None


def count_summary(inputs: PlanInputs, result: CountCurve, targets: Targets) -> str:
    is_timed, covered = inputs.travel.is_timed, result.covered_percent
    means, limit = _trips(result)[0], trip(inputs.travel.limit, is_timed, 6)
    slower = result.covered_if_slower_percent

    def gives(row: int) -> str:
        mean = trip(means[row], is_timed)
        if covered is None or slower is None:
            return tr("a mean trip of {}").format(mean)
        return tr(
            "a mean trip of {}, with {} of people within {} ({} with trips {:.0%} longer)"
        ).format(mean, percent(covered[row], 100), limit, percent(slower[row], 100), SLOWER - 1)

    target = trip(targets.mean, is_timed, 6) if targets.mean else ""
    if targets.percent:
        target = tr("{:g}% within {}").format(targets.percent, limit)
    if result.needed is not None:
        row = int(np.searchsorted(result.count, result.needed))
        text = tr(
            "{:,} new [facility is|facilities are] the fewest that [meets|meet] the target of "
            "{target}: [0:it gives|they give] {trips}."
        )
        parts = [text.format(result.needed, target=target, trips=gives(row))]
    else:
        text = tr("{:,} new [facility gives|facilities give] {trips}; {:,} [gives|give] {later}.")
        parts = [text.format(*result.count[[0, -1]], trips=gives(0), later=gives(-1))]
        parts += [tr("The target of {} is not met.").format(target)] if target else []
    if (most := result.reachable_percent) is not None and most < (targets.percent or 0):
        parts.append(tr("No number of them covers more than {}.").format(percent(most, 100)))
    if result.unreached:
        parts.append(unreached(result.unreached))
    return " ".join(parts)


def count_report(
    run: Run, inputs: PlanInputs, result: CountCurve, targets: Targets, names: Sequence[str | None]
) -> Page:
    layout, is_met = result.layout, result.needed is not None
    title = tr("Up to {:,} new [facility|facilities]").format(result.count[-1])
    if layout and is_met:
        title = plan_title(layout)
    page = Page(title, byline(run), count_summary(inputs, result, targets))
    if layout:
        add_cautions(page, inputs, layout, names)
    unit, (means, p90s) = unit_of(inputs), _trips(result)
    columns = {
        tr("New facilities"): [figure(count) for count in result.count],
        tr("Mean trip ({unit})").format(unit=unit): aligned(means, 4),
        tr("Nine in ten travel at most ({unit})").format(unit=unit): aligned(p90s, 4),
    }
    if result.covered_percent is not None:
        label = tr("Within {} (%)").format(trip(inputs.travel.limit, inputs.travel.is_timed, 6))
        columns[label] = aligned(result.covered_percent)
        if (slower := result.covered_if_slower_percent) is not None:
            columns[tr("{if_slower} (%)").format(if_slower=if_slower(inputs.travel.is_timed))] = (
                aligned(slower)
            )
        chart = Chart(tr("New facilities"), label, height=CHART_HEIGHT, x_is_whole=True)
        _plot(chart, result.count, [(result.covered_percent, GREEN, "")], targets.percent)
        page.chart(chart)
    # On logarithmic axes the law is a straight line, but they cannot show a zero.
    is_log = bool(result.count[0] > 0 and result.count[-1] > 20 and means.min() > 0)
    label = tr("Trip ({unit})").format(unit=unit)
    chart = Chart(tr("New facilities"), label, is_log, height=CHART_HEIGHT, x_is_whole=True)
    curves = [(means, ORANGE, tr("Mean")), (p90s, BLUE, tr("90th percentile"))]
    _plot(chart, result.count, curves, targets.mean)
    page.chart(chart)
    text = tr("Each dot is a layout that was solved.")
    if targets.percent is None:
        text += " " + tr("Once there are many facilities, four times as many halve the trip.")
    page.paragraph(text)
    page.table(list(columns), zip(*columns.values()))
    if layout:
        title = tr("The layout with {:,} new [facility|facilities]")
        page.heading(title.format((~layout.existing).sum()))
        page.map(plan_map(inputs, layout, names))
        add_people(run, page, inputs, layout)
        add_sites(page, inputs, layout, names)
    return page


def _trips(result: CountCurve) -> tuple[np.ndarray, np.ndarray]:
    if result.mean_min is None or result.p90_min is None:
        return result.mean_km, result.p90_km
    return result.mean_min, result.p90_min


def _plot(
    chart: Chart, count: np.ndarray, curves: list[tuple[np.ndarray, str, str]], target: float | None
) -> None:
    for values, colour, label in curves:
        chart.line(count, values, colour, label)
        chart.dots(count, values, colour)
    if target:
        chart.line(count[[0, -1]], [target] * 2, GREY, tr("Target"), is_dashed=True)
