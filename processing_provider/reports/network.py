"""What Optimal Network has to say."""

from __future__ import annotations

import numpy as np

from ...algorithms.results import Network, TradeOff
from ..text import number, tr
from .chart import BLUE, GREEN, GREY, ORANGE, Chart
from .page import Page

LISTED = 10


def network_summary(result: Network) -> str:
    return tr(
        "{:,} links, with {} km of new line, join {:,} facilities. The mean trip is {} km in "
        "{:.2f} legs, {:.1%} longer than the direct line."
    ).format(
        len(result.links),
        number(result.length_km),
        len(result.degree),
        number(result.mean_trip_km),
        result.mean_legs,
        max(result.mean_detour - 1, 0),
    )


def network_report(result: Network, facilities: str, names: list[str]) -> Page:
    page = Page(
        tr("Optimal Network"), tr("Facilities: {}").format(facilities), network_summary(result)
    )
    own, tree = TradeOff(result.length_km, result.mean_trip_km), result.spanning_tree
    chart = Chart(tr("New line (km)"), tr("Mean trip (km)"), y_from_zero=False)
    longest = max(option.length_km for option in [own, tree, *result.alternatives])
    chart.line(
        [0, longest], [result.direct_trip_km] * 2, GREEN, tr("Direct-line limit"), is_dashed=True
    )
    for options, colour, label, radius in (
        (result.alternatives, GREY, tr("Other budgets"), 3.5),
        ([tree], BLUE, tr("Spanning tree"), 6),
        ([own], ORANGE, tr("This network"), 6),
    ):
        if options:
            chart.dots(
                [option.length_km for option in options],
                [option.mean_trip_km for option in options],
                colour,
                label,
                radius,
            )
    page.chart(chart)
    page.paragraph(
        tr(
            "The spanning tree is the least line that joins everything. No network has trips "
            "shorter than the direct line. Other budgets, where shown, come from a quick search."
        )
    )
    page.table(
        ["", tr("New line (km)"), tr("Mean trip (km)")],
        [
            (tr("Spanning tree"), number(tree.length_km), number(tree.mean_trip_km, 4)),
            (tr("This network"), number(own.length_km), number(own.mean_trip_km, 4)),
            (tr("Direct-line limit"), "–", number(result.direct_trip_km, 4)),
        ],
    )
    page.paragraph(
        tr(
            "The cost T + γZ is {}, with T = {}, Z = {:.5g} and γ = {:.4g}. The unit of length "
            "is {} km, the mean distance between nearest neighbours."
        ).format(
            number(result.cost, 6),
            number(result.t, 5),
            result.z,
            result.gamma,
            number(result.unit_km, 4),
        )
    )
    page.heading(tr("Hubs"))
    trips = (result.total_population**2 - (result.population**2).sum()) / 2 or 1.0
    page.table(
        [
            tr("Facility"),
            tr("Links"),
            tr("People served"),
            tr("Trips that start, end or pass here"),
        ],
        (
            (
                names[k],
                str(result.degree[k]),
                number(result.population[k]),
                f"{result.throughput[k] / trips:.1%}",
            )
            for k in np.argsort(-result.throughput, kind="stable")[:LISTED]
        ),
    )
    return page
