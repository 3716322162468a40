"""The report of Supply and Demand."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.planning.idle import idle_supply_warning
from ...algorithms.results import FacilityLoads, SupplyDemand, ZoneSupply
from ..reading.names import read_names
from ..reading.supply import SupplyInputs
from ..reading.vectors import Layer
from ..reading.zones import zone_names
from ..run import Run
from ..styles.supply import SupplyLook, load_kinds
from ..text import headcount, number, tr
from .access import LISTED_ZONES
from .assumed import byline
from .backdrop import Backdrop
from .beyond import beyond_map
from .marks import CROWD
from .page import Page, aligned, headcounts
from .sentences import few_people, idle_sentence, percent, trip
from .small_maps import BORDER, SmallMap, SmallMaps

_LISTED_FACILITIES = 20
_LABELLED_IN_A_CROWD = 10
# Fewer people for each unit of supply would be far off if they were rounded to whole ones.
_WHOLE_PEOPLE = 10


def supply_summary(inputs: SupplyInputs, result: SupplyDemand, look: SupplyLook) -> str:
    loads, total = result.loads, result.total_population
    supply = float(loads.supply.sum())
    each = total / supply
    if each < _WHOLE_PEOPLE and inputs.field:
        text = tr(
            "The facilities have {supply} of '{field}' for {people} people: {mean} per {crowd:,}."
        )
    elif inputs.field:
        text = tr(
            "The facilities have {supply} of '{field}' for {people} people: {mean} per {crowd:,}, "
            "or {each} people per unit."
        )
    else:
        text = tr(
            "There [supply:is|are] {supply} [facility|facilities] for {people} people: {mean} per "
            "{crowd:,}, or {each} [person|people] for each."
        )
    parts = [
        text.format(
            supply=number(supply, 6),
            field=inputs.field,
            people=headcount(total),
            mean=number(look.crowd * supply / total),
            crowd=look.crowd,
            each=headcount(each),
        )
    ]
    if look.is_people:
        text = tr("At their nearest facility, {} of the people find room and {} do not.")
        parts.append(text.format(percent(loads.served, total), percent(loads.over_capacity, total)))
    beyond = headcount(loads.out_of_reach), percent(loads.out_of_reach, total)
    if not loads.out_of_reach:
        parts.append(tr("Nobody is out of reach."))
    elif inputs.travel.limit is None:
        parts.append(tr("{} [person|people] ({}) can reach no facility.").format(*beyond))
    else:
        limit = trip(inputs.travel.limit, inputs.travel.is_timed, 6)
        text = tr("{} [person|people] ({}) [0:has|have] no facility within {}.")
        parts.append(text.format(*beyond, limit))
    if not inputs.field:
        parts.append(
            tr("Without a supply field, the counts of served and over capacity mean little.")
        )
    return " ".join(parts)


def not_people(inputs: SupplyInputs, result: SupplyDemand) -> str:
    return tr(
        "There are {} people for each unit of '{}', so it may count beds or staff. The people "
        "served and over capacity, and load_percent, take a unit as room for one person. Read "
        "people_per_unit instead, or multiply the field by the people that one unit can serve."
    ).format(headcount(result.total_population / result.loads.supply.sum()), inputs.field)


def supply_report(run: Run, inputs: SupplyInputs, result: SupplyDemand, look: SupplyLook) -> Page:
    names = read_names(run, inputs.facilities)
    title = tr("Supply and demand at {:,} [facility|facilities]").format(len(names))
    page = Page(title, byline(run), supply_summary(inputs, result, look))
    page.paragraph(
        idle_sentence(result.is_reached, inputs.facilities.ids, names),
        idle_supply_warning(result.is_reached, result.loads.supply, inputs.facilities.data.name),
    )
    page.paragraph(few_people(result.total_population))
    _add_supply(page, inputs, result, look)
    if (beyond := result.beyond) and len(beyond.people):
        limit = trip(inputs.travel.limit, inputs.travel.is_timed, 6)
        page.heading(tr("Who is beyond the limit of {}").format(limit))
        page.map(beyond_map(inputs.population.study, inputs.travel, beyond, result.xy))
    if inputs.zones and result.zones:
        _add_zones(page, result.zones, zone_names(run, inputs.zones), look)
    _add_counts(page, result, look)
    page.map(_load_map(inputs, result, look, names))
    labels = _or_ids(names, inputs.facilities)
    _add_fullest(page, result, look, labels)
    _add_unreached(page, result, labels)
    return page


def _or_ids(names: Sequence[str | None], layer: Layer) -> list[str]:
    return [name or tr("Feature {}").format(key) for name, key in zip(names, layer.ids.tolist())]


def _add_supply(page: Page, inputs: SupplyInputs, result: SupplyDemand, look: SupplyLook) -> None:
    roads, zones = inputs.travel.roads, inputs.zones
    maps = SmallMaps(
        inputs.population.study,
        result.homes,
        np.empty((0, 2)),
        1,
        roads.lines if roads else None,
        zones.data if zones else None,
    )
    classes, kinds = look.supply, look.supply.of(result.supply)
    title = tr("Supply per {:,} people").format(look.crowd)
    note = tr("Each facility's supply is shared among all the people in its reach.")
    page.figure(
        maps.html([SmallMap(title, note, kinds, [])], list(classes.colours), list(classes.labels))
    )
    people = np.bincount(kinds, result.homes.people, len(classes.labels))
    shares = [percent(own, result.total_population) for own in people]
    page.table([title, tr("People"), tr("Share")], zip(classes.labels, headcounts(people), shares))
    # A feature that is partly in reach has some supply, so fewer seem to have none.
    if people[0] < result.loads.out_of_reach - 1:
        page.paragraph(tr("Here each polygon or cell counts whole, by its people's mean."))


def _add_zones(page: Page, found: ZoneSupply, names: list[str], look: SupplyLook) -> None:
    lived_in = np.flatnonzero(found.people[: len(names)] > 0)
    rows = lived_in[np.argsort(found.supply[lived_in], kind="stable")][:LISTED_ZONES]
    labels = [*names, tr("Outside all zones")]
    text = tr("A zone's supply is its people's shares, wherever the facilities stand.")
    if len(lived_in) > len(rows):
        text += " " + tr("These are the worst {:,} of the {:,} where people live.").format(
            len(rows), len(lived_in)
        )
    rows = np.append(rows, len(names)) if found.outside else rows
    people, supply = found.people[rows], found.supply[rows]
    columns = {
        tr("Zone"): [labels[k] for k in rows],
        tr("People"): headcounts(people),
        tr("Supply per {:,}").format(look.crowd): aligned(look.crowd * supply),
        tr("People per unit"): aligned(1 / np.where(supply > 0, supply, np.nan), 2),
    }
    counts = {tr("Served"): found.served, tr("Over capacity"): found.over_capacity}
    counts = {**(counts if look.is_people else {}), tr("Out of reach"): found.out_of_reach}
    for title, count in counts.items():
        columns[title] = [percent(part, whole) for part, whole in zip(count[rows], people)]
    page.heading(tr("The zones with least supply"))
    page.paragraph(text)
    page.table(list(columns), zip(*columns.values()))


def _add_counts(page: Page, result: SupplyDemand, look: SupplyLook) -> None:
    loads = result.loads
    page.heading(tr("Loads"))
    text = tr("Everyone within the limit goes to the nearest facility, full or not.")
    if not look.is_people:
        text += " " + tr(
            "These counts take a unit of supply as room for one person, which this supply does "
            "not seem to be. Go by the people per unit, below."
        )
    page.paragraph(text)
    counts = {
        tr("Served"): loads.served,
        tr("In reach, but over capacity"): loads.over_capacity,
        tr("Out of reach"): loads.out_of_reach,
        tr("Everyone"): result.total_population,
    }
    people = np.array(list(counts.values()))
    shares = [percent(own, result.total_population) for own in people]
    page.table(["", tr("People"), tr("Share")], zip(counts, headcounts(people), shares))


def _load_map(
    inputs: SupplyInputs, result: SupplyDemand, look: SupplyLook, names: Sequence[str | None]
) -> Backdrop:
    drawn, loads = Backdrop(), result.loads
    drawn.countries()
    drawn.people(inputs.population.study)
    if inputs.zones:
        drawn.areas(inputs.zones.data.wkb, inputs.zones.data.crs, "", BORDER)
    kinds, busiest = load_kinds(look.loads, loads), np.argsort(-loads.population, kind="stable")
    is_crowd = len(kinds) > CROWD
    if is_crowd:
        fullest = set(_fullest_first(loads, look)[:_LABELLED_IN_A_CROWD].tolist())
        names = [name if k in fullest else None for k, name in enumerate(names)]
    for kind, (colour, label) in enumerate(zip(look.loads.colours, look.loads.labels)):
        rows = busiest[kinds[busiest] == kind]
        drawn.points(
            result.xy[rows],
            result.crs,
            colour,
            label,
            # In a crowd, the smaller marks would be too small to show a colour.
            None if is_crowd else loads.population[rows],
            [names[k] for k in rows],
            sized_by=tr("People nearest to it"),
        )
    return drawn


def _fullest_first(loads: FacilityLoads, look: SupplyLook) -> np.ndarray:
    if look.is_people:
        return np.lexsort((-np.nan_to_num(loads.load_percent), -loads.excess))
    each = np.where((loads.supply == 0) & (loads.population > 0), np.inf, loads.people_per_unit)
    return np.lexsort((-loads.population, -np.nan_to_num(each)))


def _add_fullest(page: Page, result: SupplyDemand, look: SupplyLook, names: list[str]) -> None:
    loads = result.loads
    if look.is_people:
        text = tr("{:,} of the {:,} [facility|facilities] [0:has|have] more people than supply.")
        text = text.format(int((loads.excess > 0).sum()), len(names))
    else:
        text = tr("They are ranked by their people per unit of supply.")
    rows = _fullest_first(loads, look)[:_LISTED_FACILITIES]
    columns = {
        tr("Facility"): [names[k] for k in rows],
        tr("Supply"): [number(own, 6) for own in loads.supply[rows]],
        tr("People"): headcounts(loads.population[rows]),
    }
    if look.is_people:
        columns[tr("Load (%)")] = aligned(loads.load_percent[rows])
        columns[tr("Over capacity")] = headcounts(loads.excess[rows])
    else:
        columns[tr("People per unit")] = aligned(loads.people_per_unit[rows], 2)
    page.heading(tr("The fullest facilities"))
    page.paragraph(text)
    page.table(list(columns), zip(*columns.values()))


def _add_unreached(page: Page, result: SupplyDemand, names: list[str]) -> None:
    supply, rows = result.loads.supply, np.flatnonzero(~result.is_reached)
    if not len(rows):
        return
    rows = rows[np.argsort(-supply[rows], kind="stable")][:_LISTED_FACILITIES]
    page.heading(tr("Supply that nobody can reach"))
    page.paragraph(
        tr(
            "Of a supply of {1}, {0} is in nobody's share. Check where these facilities stand."
        ).format(number(result.unreached_supply, 6), number(supply.sum(), 6))
    )
    page.table([tr("Facility"), tr("Supply")], ((names[k], number(supply[k], 6)) for k in rows))
