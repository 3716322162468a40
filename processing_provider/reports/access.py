"""The report of Access to Facilities."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...algorithms.results import Access, Isochrones, ZoneAccess
from ..reading.question import PlanInputs
from ..reading.vectors import Layer
from ..reading.zones import zone_names
from ..run import Run
from ..styles.access import Bands
from ..styles.allocation import in_unit
from ..styles.symbols import EXISTING
from ..text import headcount, number, tr
from .assumed import byline
from .backdrop import Backdrop
from .facilities import add_cautions, add_sites, unit_of
from .page import Page, aligned, headcounts
from .people import add_beyond
from .plan_map import build_order
from .sentences import if_slower, outside_zones, percent, plan_summary, trip

LISTED_ZONES = 25
WATER, BORDER = "#8fbfe0", "#303030"
# Twice the pixels of the report's map.
_MOST_CELLS = 4_000_000
# More catchments than this would hide the colours under their borders.
_MOST_BORDERS = 60


def access_report(
    run: Run,
    inputs: PlanInputs,
    zones: Layer | None,
    result: Access,
    found: Isochrones,
    names: Sequence[str | None],
) -> Page:
    scored = result.facilities
    bands = Bands.of(found, scored.trips.is_timed)
    title = tr("Access to {:,} [facility|facilities]").format(len(scored.xy))
    page = Page(title, byline(run), plan_summary(inputs, scored))
    add_cautions(page, inputs, scored, names)
    page.map(_map(inputs, result, bands, len(found.low), names))
    page.heading(tr("People by their trip"))
    total, so_far = scored.total_population, np.cumsum(found.people)
    page.table(
        [tr("Trip"), tr("People"), tr("Share"), tr("This near or nearer")],
        (
            [label, text, percent(people, total), percent(within, total) if is_trip else "–"]
            for label, text, people, within, is_trip in zip(
                bands.labels, headcounts(found.people), found.people, so_far, ~np.isnan(found.low)
            )
        ),
    )
    longest = trip(scored.trips.longest, bands.is_timed, 3)
    left_out = tr("Nobody is unreached.")
    if unreached := scored.trips.unreached:
        left_out = tr(
            "{} [person|people] ({}) [0:is|are] unreached: no way leads from them to any facility."
        ).format(headcount(unreached), percent(unreached, total))
    page.paragraph(tr("The longest trip is {}.").format(longest) + " " + left_out)
    add_beyond(run, page, inputs, scored)
    if zones and result.zones:
        _add_zones(page, inputs, result.zones, zone_names(run, zones))
    add_sites(page, inputs, scored, names)
    return page


def _map(
    inputs: PlanInputs, result: Access, bands: Bands, count: int, names: Sequence[str | None]
) -> Backdrop:
    drawn, raster, scored = Backdrop(), result.raster, result.facilities
    every = math.ceil(math.sqrt(raster.values.size / _MOST_CELLS))
    transform = tuple(value * (every if k % 3 else 1) for k, value in enumerate(raster.transform))
    drawn.countries()
    colours = bands.colours[:count]
    drawn.raster(raster.values[::every, ::every], transform, raster.crs, bands.breaks, colours)
    if inputs.travel.barriers:
        drawn.context(inputs.travel.barriers, WATER, tr("Barrier"))
    if inputs.travel.roads:
        drawn.roads(inputs.travel.roads.lines)
    if scored.cells and len(scored.cells) <= _MOST_BORDERS:
        drawn.areas(scored.cells, inputs.crs, "", BORDER, tr("Catchment border"))
    # The legend is read from the last key to the first.
    for label, colour in list(zip(bands.labels, colours))[::-1]:
        drawn.key(label, colour)
    order = build_order(scored)
    labels = [names[k] if len(order) <= _MOST_BORDERS else None for k in order.tolist()]
    xy, people = scored.xy[order], scored.population[order]
    drawn.points(
        xy, inputs.crs, EXISTING, tr("Facility"), people, labels, "square", tr("People served")
    )
    return drawn


def _add_zones(page: Page, inputs: PlanInputs, found: ZoneAccess, names: Sequence[str]) -> None:
    mean = found.mean_km if found.mean_min is None else found.mean_min
    lived_in = np.flatnonzero(found.people > 0)
    people, unreached = found.people[lived_in], found.unreached[lived_in]
    # A few people cut off should not put a well-served zone first, so shares count in tenths.
    keys = [-np.nan_to_num(mean[lived_in], nan=np.inf), -np.round(unreached / people, 1)]
    text = tr("Zones with many people unreached come first, and then by their mean trip.")
    if found.covered is not None:
        keys[1] = np.round(found.covered[lived_in] / people, 3)
        text = tr("Zones are ranked by their share within the limit, and then by their mean trip.")
    elif not unreached.any():
        text = tr("Zones are ranked by their mean trip.")
    rows = lived_in[np.lexsort(keys)][:LISTED_ZONES]
    if len(lived_in) > len(rows):
        text += " " + tr("These are the worst {:,} of the {:,} where people live.").format(
            len(rows), len(lived_in)
        )
    if found.outside:
        text += " " + outside_zones(found.outside)
    columns = {
        tr("Rank"): [str(k + 1) for k in range(len(rows))],
        tr("Zone"): [names[k] for k in rows],
        tr("People"): headcounts(found.people[rows]),
        tr("Mean ({unit})").format(unit=unit_of(inputs)): aligned(mean[rows]),
    }
    if found.covered is not None:
        limit = in_unit(number(inputs.travel.limit, 6), inputs.travel.is_timed)
        shares = [percent(found.covered[k], found.people[k]) for k in rows]
        columns[tr("Within {}").format(limit)] = shares
        if (slower := found.covered_if_slower) is not None:
            shares = [percent(slower[k], found.people[k]) for k in rows]
            columns[if_slower(inputs.travel.is_timed)] = shares
        columns[tr("People beyond")] = headcounts((found.people - found.covered)[rows].clip(0))
    if unreached.any():
        columns[tr("Unreached")] = headcounts(found.unreached[rows])
    page.heading(tr("The worst-served zones"))
    page.paragraph(text)
    page.table(list(columns), zip(*columns.values()), 2)
