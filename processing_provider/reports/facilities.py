"""What Optimal Facilities and How Many Facilities have to say."""

from __future__ import annotations

import numpy as np

from ...algorithms.results import CountCurve, Facilities
from ..text import number, tr
from .chart import BLUE, GREY, ORANGE, Chart
from .page import Page

LISTED = 15


def facilities_summary(result: Facilities) -> str:
    text = tr(
        "With {:,} facilities, {} people travel {} km on average, and nine in ten of them at "
        "most {} km."
    ).format(
        len(result.xy),
        number(result.total_population),
        number(result.trips.mean_km, 4),
        number(result.trips.p90_km),
    )
    if result.trips_before:
        text += " " + tr("Before the {:,} new ones, the average was {} km.").format(
            (~result.existing).sum(), number(result.trips_before.mean_km, 4)
        )
    return text


def facilities_report(result: Facilities, population: str, capacity: float | None) -> Page:
    page = Page(
        tr("Optimal Facilities"),
        tr("Population: {}").format(population),
        facilities_summary(result),
    )
    layouts = [(tr("After") if result.trips_before else tr("This layout"), result.trips, ORANGE)]
    if result.trips_before:
        layouts.insert(0, (tr("Before"), result.trips_before, BLUE))
    rows = [
        (label, number(t.mean_km, 4), number(t.p90_km, 4), number(t.max_km, 4))
        for label, t, _ in layouts
    ]
    page.table(["", tr("Mean (km)"), tr("90th percentile (km)"), tr("Longest (km)")], rows)
    if capacity:
        page.paragraph(
            tr(
                "The capacity is {} people, and the fullest facility serves {}. To keep within "
                "it, some people may pass their nearest facility."
            ).format(number(capacity), number(result.population.max()))
            + (
                " "
                + tr("'Before' has everyone at the nearest existing facility, whatever its load.")
                if result.trips_before
                else ""
            )
        )
    page.heading(tr("People within each distance"))
    chart = Chart(tr("Distance to facility (km)"), tr("Share of population (%)"))
    for label, trips, colour in layouts:
        # The last person can live so far out as to squash the rest of the curve.
        chart.line(trips.within_km[:-1], 100 * trips.share[:-1], colour, label)
    page.chart(chart)
    page.heading(tr("The busiest facilities"))
    page.table(
        [tr("Facility"), "", tr("People"), tr("Area (km²)"), tr("Mean (km)"), tr("Longest (km)")],
        (
            (
                str(k + 1),
                tr("existing") if result.existing[k] else tr("new"),
                *(
                    number(column[k])
                    for column in (
                        result.population,
                        result.area_km2,
                        result.mean_km,
                        result.max_km,
                    )
                ),
            )
            for k in np.argsort(-result.population, kind="stable")[:LISTED]
        ),
    )
    return page


def count_summary(result: CountCurve, target_km: float | None) -> str:
    if result.needed is not None:
        reached = result.mean_km[result.count == result.needed][0]
        return tr(
            "{:,} new facilities are the fewest that meet the target of {:g} km: they give a "
            "mean distance of {} km."
        ).format(result.needed, target_km, number(reached, 4))
    text = tr("The mean distance is {} km with {:,} new facilities, and {} km with {:,}.").format(
        number(result.mean_km[0]), result.count[0], number(result.mean_km[-1]), result.count[-1]
    )
    return text + (
        " " + tr("The target of {:g} km is not met.").format(target_km) if target_km else ""
    )


def count_report(result: CountCurve, population: str, target_km: float | None) -> Page:
    page = Page(
        tr("How Many Facilities"),
        tr("Population: {}").format(population),
        count_summary(result, target_km),
    )
    # On logarithmic axes the law is a straight line, but they cannot show a zero.
    is_log = bool(result.count[0] > 0 and result.count[-1] > 20 and result.mean_km.min() > 0)
    chart = Chart(tr("New facilities"), tr("Distance (km)"), is_log)
    for values, colour, label in (
        (result.mean_km, ORANGE, tr("Mean")),
        (result.p90_km, BLUE, tr("90th percentile")),
    ):
        chart.line(result.count, values, colour, label)
        chart.dots(result.count, values, colour)
    if target_km:
        chart.line(result.count[[0, -1]], [target_km] * 2, GREY, tr("Target"), is_dashed=True)
    page.chart(chart)
    page.paragraph(
        tr(
            "Each dot is a layout that was solved. Once there are many facilities, four times as "
            "many halve the distance."
        )
    )
    rows = (
        (f"{count:,}", number(mean, 4), number(p90, 4))
        for count, mean, p90 in zip(result.count, result.mean_km, result.p90_km)
    )
    page.table([tr("New facilities"), tr("Mean (km)"), tr("90th percentile (km)")], rows)
    return page
