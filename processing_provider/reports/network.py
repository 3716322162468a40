"""What Optimal Network has to say."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...algorithms import Flows, Points, Shapes, Travel
from ...algorithms.results import Network, TradeOff, WeakStretches
from ..styles.network import (
    BUILT,
    MAIN_HUBS,
    WEAK,
    in_space,
    percent,
    prominent,
    share_classes,
    weak_label,
)
from ..styles.symbols import HUB, LINK
from ..text import figure, headcount, number, tr
from .backdrop import Backdrop
from .chart import BLUE, GREEN, GREY, ORANGE, Chart
from .page import Page

# The busiest so many are listed. The layers have them all.
LINKS_LISTED = 25
# So many names fit in a cell of a table.
NAMED = 4
# A facility with less than this share of the main hub's traffic is a speck.
SPECK = 0.1
# Among more facilities, so are all that have no label: circles would hide the trunk links.
MOST_CIRCLES = 400
BARRIER = "#b5a9c9"


@dataclass(frozen=True)
class NetworkInputs:
    """What the network was designed for. `names` are the facilities'."""

    facilities: Points
    names: list[str]
    has_people: bool
    delta: float
    travel: Travel
    flows: Flows | None


def shares(result: Network, traffic: np.ndarray) -> np.ndarray:
    return np.minimum(traffic / (result.total_traffic or 1.0), 1)


def mean_minutes(result: Network) -> float | None:
    if result.link_cost is None:
        return None
    return float(shares(result, result.flow) @ result.link_cost)


def network_summary(result: Network) -> str:
    new, count = int((~result.existing).sum()), len(result.degree)
    if not new:
        built = tr("The existing lines join all {:,} facilities, and no new link is added.")
        built = built.format(count)
    elif result.existing.any():
        built = tr(
            "{} km of new line, in {:,} [link|links], and {} km of existing line join {:,} "
            "facilities."
        ).format(
            number(result.length_km),
            new,
            number(result.link_km[result.existing].sum()),
            count,
        )
    else:
        built = tr("{} km of new line, in {:,} [link|links], join {:,} facilities.").format(
            number(result.length_km), new, count
        )
    trips = tr("The mean trip is {} km in {:.1f} legs, {:.1%} longer than the direct line.").format(
        number(result.mean_trip_km), result.mean_legs, max(result.mean_detour - 1, 0)
    )
    parts = [built, trips]
    if (minutes := mean_minutes(result)) is not None:
        parts.append(tr("It takes {} [minute|minutes].").format(number(minutes)))
    if result.shared_km > 1e-6 * result.length_km:
        parts.append(
            tr(
                "{} km of route is shared by several links, each of which counts it in full."
            ).format(number(result.shared_km))
        )
    parts.append(_weakness(result))
    if result.weak_stretches:
        parts.append(_weak_streets(result.weak_stretches))
    return " ".join(parts)


def _weak_streets(weak: WeakStretches) -> str:
    streets = ~weak.is_off_road
    if streets.any():
        words = tr(
            "Nor does that of a street, except on {} km with no way round, where it cuts off up "
            "to {} of the traffic.",
            "follows: The loss of any one link cuts no traffic off.",
        ).format(number(weak.km[streets].sum()), percent(weak.cuts_off[streets].max()))
    else:
        words = tr(
            "Nor does that of any one street.",
            "follows: The loss of any one link cuts no traffic off.",
        )
    if weak.is_off_road.any():
        words += " " + tr("Links also share {} km between facilities and the road.").format(
            number(weak.km[weak.is_off_road].sum())
        )
    return words


def _weakness(result: Network) -> str:
    weak, worst = np.count_nonzero(result.cuts_off), percent(result.cuts_off.max())
    if not weak:
        return tr("The loss of any one link cuts no traffic off.")
    if weak == 1:
        return tr(
            "One link is a single point of failure: its loss cuts off {} of the traffic."
        ).format(worst)
    return tr(
        "{:,} links are single points of failure: the loss of one cuts off up to {} of the traffic."
    ).format(weak, worst)


def network_report(result: Network, setting: NetworkInputs) -> Page:
    subject = tr("Facilities: {}").format(setting.facilities.name)
    page = Page(tr("Optimal Network"), subject, network_summary(result))
    everyone, heart = np.arange(len(result.degree), dtype=np.int64), _heart(setting.facilities)
    # Where a closer map follows, the first needs no inset.
    page.map(_map(Backdrop(has_inset=not len(heart)), result, setting, everyone))
    if len(heart):
        page.heading(tr("Closer in"))
        page.map(_map(Backdrop(), result, setting, heart))
    if result.weak_stretches:
        _weak_stretches(page, result.weak_stretches, setting.names)
    _hubs(page, result, setting)
    _trade_off(page, result)
    _new_links(page, result, setting)
    _method(page, result, setting)
    return page


def _map(drawn: Backdrop, result: Network, setting: NetworkInputs, rows: np.ndarray) -> Backdrop:
    """Of the facilities in `rows`."""
    crs, travel = setting.facilities.crs, setting.travel
    drawn.countries()
    if travel.barriers:
        drawn.context(travel.barriers, BARRIER, tr("Barrier"))
    if travel.roads:
        drawn.roads(travel.roads.lines)
    share, lines = shares(result, result.flow), np.array(result.lines, object)
    is_idle = result.existing & (share == 0)
    drawn.context(Shapes(list(lines[is_idle]), crs), BUILT, "", 0.6)
    classes = share_classes(float(share.max()))
    widest = float(np.clip(6 * (30 / len(result.degree)) ** 0.25, 2.5, 6))
    width = np.zeros(len(share))
    for own in classes:
        width[share >= own.low] = max(widest * own.weight, 0.5)
    for kind, colour in ((result.existing & ~is_idle, BUILT), (~result.existing, LINK)):
        if kind.any():
            drawn.lines(list(lines[kind]), crs, colour, width[kind])
    for own in classes:
        drawn.key(own.label, LINK, "line", max(widest * own.weight, 0.5))
    if result.existing.any():
        drawn.key(tr("Existing line"), BUILT, "line", widest / 2)
    if result.cuts_off.any():
        weak = lines[result.cuts_off > 0]
        drawn.lines(list(weak), crs, WEAK, np.full(len(weak), widest / 4))
        drawn.key(weak_label(), WEAK, "line", widest / 4)
    if result.weak_stretches and result.weak_stretches.lines:
        drawn.lines(result.weak_stretches.lines, crs, WEAK, widest, tr("No way round"))
    xy, hub_share = setting.facilities.xy, shares(result, result.throughput)
    people = result.population * setting.has_people
    labelled = rows[prominent(in_space(xy[rows], crs), hub_share[rows], people[rows])]
    others = np.setdiff1d(np.arange(len(xy), dtype=np.int64), labelled)
    # Circles keep labels away, so those too small to show their size are only specks.
    is_small = (hub_share[others] < SPECK * hub_share.max()) | (len(rows) > MOST_CIRCLES)
    if is_small.any():
        drawn.specks(xy[others[is_small]], crs, HUB)
    sized = np.concatenate([labelled, others[~is_small]])
    # Labels take their marks' colour, and only a dark one can be read across the links.
    names = [setting.names[k] for k in labelled]
    drawn.points(xy[labelled], crs, LINK, "", 100 * hub_share[labelled], names)
    title = tr("Traffic through a facility (%)")
    percents = 100 * hub_share[sized]
    drawn.points(xy[sized], crs, HUB, tr("Facility"), percents, sized_by=title, is_people=False)
    if len(rows) < len(xy):
        drawn.close_in(xy[rows], crs)
    return drawn


def _heart(facilities: Points) -> np.ndarray:
    """The facilities that lie together, if a few far ones leave them little of the map."""
    space = in_space(facilities.xy, facilities.crs)
    away = np.linalg.norm(space - np.median(space, axis=0), axis=1)
    near = np.flatnonzero(away <= 1.3 * np.percentile(away, 85)).astype(np.int64)
    spans = [np.linalg.norm(np.ptp(own, axis=0)) for own in (space, space[near])]
    return near if len(near) > MAIN_HUBS and spans[0] > 2 * spans[1] > 0 else near[:0]


def _weak_stretches(page: Page, weak: WeakStretches, names: list[str]) -> None:
    streets = np.flatnonzero(~weak.is_off_road)
    if not len(streets):
        return
    page.heading(tr("Stretches with no way round"))
    if len(streets) > LINKS_LISTED:
        page.paragraph(
            tr("These are the worst {:,} of {:,}. Their layer has them all.").format(
                LINKS_LISTED, len(streets)
            )
        )

    def row(stretch: int) -> list[str]:
        behind = weak.behind[stretch]
        who = ", ".join(names[k] for k in behind[:NAMED])
        if len(behind) > NAMED:
            who = tr("{names} and {:,} more").format(len(behind) - NAMED, names=who)
        return [who, number(weak.km[stretch]), percent(weak.cuts_off[stretch])]

    page.table(
        [tr("Facilities behind it"), tr("Length (km)"), tr("Traffic that its loss cuts off")],
        map(row, streets[np.argsort(-weak.cuts_off[streets], kind="stable")[:LINKS_LISTED]]),
    )


def _hubs(page: Page, result: Network, setting: NetworkInputs) -> None:
    page.heading(tr("The main hubs"))
    header = [tr("Facility"), tr("Links"), tr("Traffic that starts, ends or passes here")]
    share = shares(result, result.throughput)
    page.table(
        header + [tr("People served")] * setting.has_people,
        (
            [setting.names[k], figure(result.degree[k]), percent(share[k])]
            + [headcount(result.population[k])] * setting.has_people
            for k in np.argsort(-result.throughput, kind="stable")[:MAIN_HUBS]
        ),
    )


def _trade_off(page: Page, result: Network) -> None:
    page.heading(tr("What more or less line would bring"))
    own, tree = TradeOff(result.length_km, result.mean_trip_km), result.spanning_tree
    least, this, direct = tr("The least line"), tr("This network"), tr("Every trip direct")
    chart = Chart(tr("New line (km)"), tr("Mean trip (km)"), y_from_zero=False)
    longest = max(option.length_km for option in [own, tree, *result.alternatives])
    chart.line([0, longest], [result.direct_trip_km] * 2, GREEN, direct, is_dashed=True)
    for options, colour, label, radius in (
        (result.alternatives, GREY, tr("Other budgets"), 3.5),
        ([tree], BLUE, least, 6),
        ([own], ORANGE, this, 6),
    ):
        if options:
            lengths = [option.length_km for option in options]
            chart.dots(lengths, [option.mean_trip_km for option in options], colour, label, radius)
    page.table(
        ["", tr("New line (km)"), tr("Mean trip (km)")],
        [
            (least, number(tree.length_km), number(tree.mean_trip_km)),
            (this, number(own.length_km), number(own.mean_trip_km)),
            (direct, "–", number(result.direct_trip_km)),
        ],
    )
    page.chart(chart)
    if result.survives:
        meaning = tr("The least line is the shortest network found that survives any one loss.")
    else:
        meaning = tr("The least line just joins all the facilities.")
    others = tr(
        "A direct trip is as the crow flies. Other budgets, where shown, come from a quick search."
    )
    page.paragraph(f"{meaning} {others}")


def _new_links(page: Page, result: Network, setting: NetworkInputs) -> None:
    new = np.flatnonzero(~result.existing)
    if not len(new):
        return
    page.heading(tr("The new links, busiest first"))
    if len(new) > LINKS_LISTED:
        page.paragraph(
            tr("These are {:,} of {:,}. The layer of links has them all.").format(
                LINKS_LISTED, len(new)
            )
        )
    count, share, minutes = len(setting.names), shares(result, result.flow), result.link_cost

    def row(link: int) -> list[str]:
        ends = (
            setting.names[k] if k < count else tr("Junction {}").format(k + 1 - count)
            for k in result.links[link]
        )
        timed = [] if minutes is None else [number(minutes[link])]
        return [*ends, number(result.link_km[link]), *timed, percent(share[link])]

    timed = [] if minutes is None else [tr("Minutes")]
    page.table(
        [tr("From"), tr("To"), tr("Length (km)"), *timed, tr("Share of all traffic")],
        map(row, new[np.argsort(-share[new], kind="stable")[:LINKS_LISTED]]),
        words=2,
    )


def _method(page: Page, result: Network, setting: NetworkInputs) -> None:
    page.heading(tr("How the network was chosen"))
    if setting.flows:
        traffic = tr(
            "Traffic is that of the table '{}': {} in all between these facilities."
        ).format(setting.flows.name, number(result.total_traffic))
    else:
        traffic = tr(
            "Traffic is not measured: between two facilities it is taken to be the product of the "
            "people that they serve."
        )
    page.paragraph(
        traffic
        + " "
        + tr(
            "Each trip takes its best route, and a leg is the part of it between two facilities. "
            "The search looked for the lowest cost of building and travelling together, T + γZ."
        )
    )
    if result.survives:
        page.paragraph(
            tr("It kept to networks in which the loss of one link, new or existing, parts nobody.")
        )
    if result.link_cost is None:
        unit = tr(
            "Lengths are in units of {} km, the mean distance between nearest neighbours."
        ).format(number(result.unit_km, 4))
    else:
        unit = tr(
            "Minutes take the place of length, in units of the mean between nearest neighbours."
        )
    page.table(
        ["", tr("Meaning"), tr("Value")],
        [
            ("T", tr("Building: the length of all the new links"), number(result.t, 5)),
            ("Z", tr("Travelling: the effort of all the trips together"), figure(result.z, ".5g")),
            (
                "γ",
                tr("How much building one unit of travelling is worth"),
                figure(result.gamma, ".4g"),
            ),
            (
                "δ",
                tr("What makes a trip's effort: 0 its length alone, 1 its legs alone"),
                figure(setting.delta, "g"),
            ),
            ("T + γZ", tr("The cost of this network"), number(result.cost, 6)),
        ],
        words=2,
    )
    page.paragraph(unit)
