"""The report of Weak Points."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry

from ...algorithms.results import Harm, WeakPoints, WeakRoads
from ..reading.weak_points import WeakInputs
from ..run import Run
from ..styles.symbols import EXISTING
from ..styles.weak_points import WORST, WORST_COLOUR, chief_figure, rank_classes
from ..text import figure, headcount, tr
from .assumed import subject
from .backdrop import Backdrop
from .page import Page, aligned, headcounts
from .sentences import covered_within, left_out, percent, trip, unit_name

# In pixels.
_WIDEST = 4.5
_LISTED_FACILITIES = 20
# Among more facilities, their marks would hide the links and crowd out the labels.
_MOST_SQUARES = 50


def weak_summary(inputs: WeakInputs, result: WeakPoints, names: list[str]) -> str:
    trips, links = result.trips, result.links
    parts = [tr("With nothing lost, the mean trip is {}.").format(trip(trips.mean, trips.is_timed))]
    if trips.covered is not None:
        share = percent(trips.covered, result.total_population)
        limit = trip(inputs.travel.limit, trips.is_timed, 6)
        parts.append(covered_within(share, limit))
    parts.append(left_out(trips))
    if links:
        for row in links.harm.worst(1).tolist():
            named = tr("The worst link to lose is on '{}'.").format(links.name[row])
            parts.append(named if links.name[row] else tr("The worst link to lose has no name."))
            parts.append(_effect(links.harm, row, trips.is_timed))
        if not links.harm.rank.any():
            parts.append(tr("The loss of any one link harms nobody."))
    for row in result.sites.worst(1).tolist():
        parts.append(tr("The worst facility to lose is '{}'.").format(names[row]))
        parts.append(_effect(result.sites, row, trips.is_timed))
    if not result.sites.rank.any():
        parts.append(tr("The loss of any one facility harms nobody."))
    return " ".join(part for part in parts if part)


def _effect(harm: Harm, row: int, is_timed: bool) -> str:
    lose_cover, cut_off = harm.lose_cover[row], harm.cut_off[row]
    if lose_cover > 0 and cut_off > 0:
        text = tr(
            "Without it, {lose} [person loses|people lose] cover, and {cut} can reach no facility."
        )
    elif lose_cover > 0:
        text = tr("Without it, {lose} [person loses|people lose] cover.")
    elif cut_off > 0:
        text = tr("Without it, {cut} [person|people] can reach no facility.")
    else:
        text = tr("Without it, {detoured} [person goes|people go] further, by {detour} on average.")
    return text.format(
        lose=headcount(lose_cover),
        cut=headcount(cut_off),
        detoured=headcount(harm.detoured[row]),
        detour=trip(harm.detour[row], is_timed, 3),
    )


def _street(links: WeakRoads, row: int) -> str:
    if links.name[row]:
        return links.name[row]
    if links.feature[row] < 0:
        return tr("A gap between roads")
    if links.road_class[row]:
        return tr("Unnamed road, {road_class}").format(road_class=links.road_class[row])
    return tr("Unnamed road")


def weak_report(run: Run, inputs: WeakInputs, result: WeakPoints, names: list[str]) -> Page:
    page = Page(run.algorithm.displayName(), subject(run), weak_summary(inputs, result, names))
    if result.links and result.links.harm.rank.any():
        _add_links(page, inputs, result, result.links)
    page.heading(tr("The worst facilities to lose"))
    if result.links is None:
        page.paragraph(tr("This way of travelling has no road links to rank."))
    rows = result.sites.worst(_LISTED_FACILITIES)
    page.map(_site_map(inputs, result, names))
    _add_table(page, result, result.sites, rows, tr("Facility"), [names[k] for k in rows])
    page.heading(tr("How to read the figures"))
    if inputs.travel.limit is None:
        order = tr("With no trip limit, the rank goes by the people cut off, then by all detours.")
    else:
        order = tr("The rank goes by the cover lost, then the people cut off, then all detours.")
    page.paragraph(
        order
        + " "
        + tr(
            "Each loss is taken alone, so the rows cannot be added up. The mean trip is of those "
            "who have one, and falls if the people cut off had long trips."
        )
    )
    return page


def _add_links(page: Page, inputs: WeakInputs, result: WeakPoints, links: WeakRoads) -> None:
    harm, worst = links.harm, links.harm.worst(WORST)
    page.heading(tr("The worst links to lose"))
    page.map(_link_map(inputs, result, links))
    _add_table(page, result, harm, worst, tr("Street"), [_place(links, k) for k in worst])
    page.paragraph(
        tr(
            "Of the {:,} links, {:,} would harm somebody. A link is closed from junction to "
            "junction, with the people and facilities on it. Where one point stands for a whole "
            "district, its link cuts them all off."
        ).format(len(harm.rank), np.count_nonzero(harm.rank))
    )
    rows = _most_detours(links)
    if not np.isin(rows, worst).all():
        page.heading(tr("The streets with most detours"))
        page.paragraph(
            tr("Each has the figures of its link that adds most travel. None has a facility on it.")
        )
        _add_table(page, result, harm, rows, tr("Street"), [_place(links, k) for k in rows])


def _most_detours(links: WeakRoads) -> np.ndarray:
    """Links that shut somebody in can fill the first table, and hide the bridges."""
    harm = links.harm
    detours = np.where(links.facilities > 0, 0.0, np.nan_to_num(harm.detoured * harm.detour))
    by_street: dict[str | int, int] = {}
    for row in np.argsort(-detours, kind="stable")[: np.count_nonzero(detours)].tolist():
        by_street.setdefault(links.name[row] or row, row)
        if len(by_street) == WORST:
            break
    return np.array(list(by_street.values()), np.int64)


def _place(links: WeakRoads, row: int) -> str:
    street, people = _street(links, row), links.residents[row]
    if links.facilities[row]:
        return tr("{street} (a facility is on it)").format(street=street)
    text = tr("{street} ({} [lives|live] on it)")
    return text.format(headcount(people), street=street) if people else street


def _add_table(
    page: Page, result: WeakPoints, harm: Harm, rows: np.ndarray, title: str, names: list[str]
) -> None:
    if not len(rows):
        return
    unit = unit_name(result.trips.is_timed)
    columns = {tr("Rank"): [figure(rank) for rank in harm.rank[rows]], title: names}
    if result.trips.covered is not None:
        columns[tr("Lose cover")] = headcounts(harm.lose_cover[rows])
    columns[tr("Cut off")] = headcounts(harm.cut_off[rows])
    columns[tr("Go further")] = headcounts(harm.detoured[rows])
    columns[tr("By ({unit})", "how much further").format(unit=unit)] = aligned(harm.detour[rows], 2)
    columns[tr("Added to the mean")] = aligned(harm.added[rows])
    page.table(list(columns), zip(*columns.values()), words=2)


def _link_map(inputs: WeakInputs, result: WeakPoints, links: WeakRoads) -> Backdrop:
    drawn, rank = Backdrop(), links.harm.rank
    drawn.countries()
    if inputs.travel.roads:
        drawn.roads(inputs.travel.roads.lines)
    for own in reversed(rank_classes(int(rank.max()))):
        lines = [links.lines[k] for k in np.flatnonzero((rank >= own.low) & (rank <= own.high))]
        drawn.lines(lines, links.crs, own.colour, _WIDEST * own.weight, own.label)
    if len(result.xy) <= _MOST_SQUARES:
        drawn.points(result.xy, result.crs, EXISTING, tr("Facility"), shape="square")
    else:
        drawn.specks(result.xy, result.crs, EXISTING, tr("Facility"))
    worst = links.harm.worst(WORST).tolist()
    middles = np.array([_middle(links.lines[row]) for row in worst])
    streets = [links.name[row] for row in worst]
    # A street is named once, at its worst link.
    names = [
        f"{k + 1}. {street}" if street and streets.index(street) == k else str(k + 1)
        for k, street in enumerate(streets)
    ]
    drawn.points(middles, links.crs, WORST_COLOUR, names=names)
    return drawn


def _middle(wkb: bytes) -> tuple[float, float]:
    line = QgsGeometry()
    line.fromWkb(wkb)
    point = line.interpolate(line.length() / 2).asPoint()
    return point.x(), point.y()


def _site_map(inputs: WeakInputs, result: WeakPoints, names: list[str]) -> Backdrop:
    drawn, harm = Backdrop(), result.sites
    drawn.countries()
    drawn.people(inputs.population.study)
    field, title = chief_figure(harm)
    rows = np.lexsort((harm.rank, harm.rank == 0)).tolist()
    labels = [f"{harm.rank[k]}. {names[k]}" if 0 < harm.rank[k] <= WORST else None for k in rows]
    amounts = getattr(harm, field)[rows]
    drawn.points(result.xy[rows], result.crs, EXISTING, "", amounts, labels, sized_by=title)
    return drawn
