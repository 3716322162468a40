"""The map of loads: each facility's people within the limit, against its supply."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...algorithms import Status
from ...algorithms.results import FacilityLoads
from ...processing_provider.parameters.form import EXISTING
from ...processing_provider.reading.site_fields import read_amounts
from ...processing_provider.reading.vectors import read_points
from ...processing_provider.run import Run
from ...processing_provider.styles.supply import LOAD_COLOURS, LOAD_PERCENTS, counts_people
from ...processing_provider.styles.symbols import NOBODY, TRIPS, round_breaks, spread
from ...processing_provider.text import headcount, number, tr
from ...processing_provider.tools.optimal_facilities import OptimalFacilities
from . import marks, painting
from .drawn import Drawn
from .painting import CATCHMENT_MAP, TRIP_MAP, Legend
from .session import Asker, Siting

_FIELD = "SUPPLY_FIELD"
_OUT_OF_REACH = "#c4c4c4"
# The plan's own layer draws the sites. This keeps their labels clear of it.
_UNSEEN = {"color": "0,0,0,0", "outline_style": "no", "size": "3"}


def load_map(ask: Asker, plan: Siting, _: Siting | None) -> Drawn:
    """With a table of trips, it has only the facilities' labels."""
    supply, is_null = _supply(ask, plan)
    loads: FacilityLoads = ask.call("loads", ask.plan(plan), supply)
    title, values, breaks, sign = _measure(loads)
    colours = spread(LOAD_COLOURS if sign else TRIPS, len(breaks) + 1)
    labels = [f"≤ {_short(top)}" for top in breaks] + [f"> {_short(max(breaks, default=0))}"]
    classes = np.searchsorted(breaks, values)
    if np.isnan(values).any():
        classes[np.isnan(values)] = len(colours)
        colours.append(NOBODY)
        labels.append(tr("no supply") if (supply == 0).any() else tr("not given"))
    places = (marks.point(site.x, site.y) for site in plan.sites)
    texts = (None if np.isnan(value) else headcount(value) + sign for value in values)
    rows = marks.features((place, 0, text) for place, text in zip(places, texts))
    labelled = (marks.MapMarks(marks.POINTS, plan.crs, [_UNSEEN], rows),)
    caption = _caption(loads, is_null)
    if not ask.study.has_map:
        return Drawn(Legend(title, [], []), marks=labelled, caption=caption)
    catchments = ask.call("picture", ask.plan(plan), CATCHMENT_MAP)
    trips = ask.call("picture", ask.plan(plan), TRIP_MAP).values
    is_out = np.isposinf(trips) | (trips > (ask.settings.limit or np.inf))
    catchments = replace(catchments, values=np.where(is_out, -1, catchments.values))
    legend = Legend(title, [*colours, _OUT_OF_REACH], [*labels, tr("too far") * bool(is_out.any())])
    painted = painting.site_painting(catchments, classes, legend)
    return Drawn(legend, painted, catchments.crs, marks=labelled, caption=caption)


def _supply(ask: Asker, plan: Siting) -> tuple[np.ndarray, np.ndarray]:
    """Each site's, or NaN if none was given; and where it is NULL, which counts as 0."""
    settings = ask.settings
    is_existing = np.array([site.status == Status.EXISTING for site in plan.sites])
    supply = np.where(is_existing, np.nan, settings.new_supply or np.nan)
    if not (settings.supply_field and settings.existing):
        return supply, np.zeros(len(supply), bool)
    today = ask.read(_read_supply, {_FIELD: settings.supply_field}, OptimalFacilities)
    rows = ask.study.rows_today(plan.sites, plan.crs)
    is_known = rows >= 0
    supply[is_known] = today[rows[is_known]]
    is_null = is_known & np.isnan(supply)
    return np.where(is_null, 0.0, supply), is_null


def _measure(loads: FacilityLoads) -> tuple[str, np.ndarray, list[float], str]:
    """A title, each facility's value, the ends of the classes, and the sign after a value."""
    has_supply = ~np.isnan(loads.supply)
    title, values = tr("People nearest to each facility, and in reach"), loads.population
    if has_supply.any():
        if _is_people(loads):
            return tr("Load (% of supply)"), loads.load_percent, list(LOAD_PERCENTS), "%"
        title, values = tr("People for each unit of supply"), loads.people_per_unit
    return title, values, round_breaks(values, None, len(LOAD_COLOURS)), ""


def _is_people(loads: FacilityLoads) -> bool:
    """Whether the supply is room for people, and not beds or staff."""
    has_supply = ~np.isnan(loads.supply)
    return counts_people(loads.supply[has_supply].sum(), loads.population[has_supply].sum())


def _short(value: float) -> str:
    """Seven labels share the dock's width."""
    if value >= 1e6:
        return tr("{}M").format(number(value / 1e6))
    return tr("{}k").format(number(value / 1e3)) if value >= 1e4 else number(value)


def _caption(loads: FacilityLoads, is_null: np.ndarray) -> str:
    counts = [headcount(own) for own in (loads.served, loads.over_capacity, loads.out_of_reach)]
    unknown = int(np.isnan(loads.supply).sum())
    if unknown == len(loads.supply):
        return tr("{0} [person is|people are] in reach, and {2} out of reach.").format(*counts)
    said = [tr("{} served, {} over capacity, {} out of reach.").format(*counts)]
    if not _is_people(loads):
        said.append(tr("That takes a unit of supply as room for one person."))
    if unknown:
        said.append(tr("Sites with no supply given ({:,}) have room for all.").format(unknown))
    if is_null.any():
        said.append(tr("Sites with a NULL supply ({:,}) have no room.").format(is_null.sum()))
    return " ".join(said)


def _read_supply(run: Run) -> np.ndarray:
    return read_amounts(run, read_points(run, EXISTING), run.parameters[_FIELD])
