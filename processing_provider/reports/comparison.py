"""The report of Compare Plans."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ...algorithms import Travel
from ...algorithms.results import ComparedPlan, Comparison, Homes, PlanScore, ZoneAccess
from ..parameters.travel import travel_settings
from ..reading.comparison import TITLE, ComparisonInputs
from ..reading.vectors import Layer
from ..reading.zones import read_zone_names
from ..run import Run
from ..styles.access import Bands
from ..styles.allocation import in_unit
from ..styles.change import ChangeClasses
from ..styles.symbols import EXISTING, NEW, NOBODY, TRIPS, round_breaks
from ..text import number, tr
from . import assumed
from .differences import differences, is_alone
from .page import Page, aligned
from .sentences import if_slower, outside_zones, percent
from .small_maps import SiteMarks, SmallMap, SmallMaps

# More than these would not be one page, or a file to send by mail. The layers have them all.
MOST_MAPS, MOST_COLUMNS, LISTED_ZONES = 12, 6, 30
# With a limit, trips are classed at these multiples of it.
_OF_THE_LIMIT = (0.25, 0.5, 1, 1.5, 2)
# The usual orange of a new site is lost among the colours of trips.
_NEW_ON_TRIPS = "#007a4d"


def comparison_report(run: Run, inputs: ComparisonInputs, result: Comparison) -> Page:
    subject = tr("Population: {}, {} people").format(
        inputs.population.name, number(result.total_population)
    )
    title = run.text(TITLE) if run.has(TITLE) else run.algorithm.displayName()
    page = Page(title, subject, differences(inputs, result))
    report = _Report(page, inputs, result)
    report.add_figures()
    report.add_maps()
    if inputs.zones:
        report.add_zones(inputs.zones, read_zone_names(run, inputs.zones))
    run.info(
        tr(
            "Everyone goes to the nearest facility, whatever its load. People are better off if "
            "their trip is shorter, or if they had none; and worse off the other way round."
        )
    )
    for name, other in list(zip(inputs.travel_names, inputs.travel_runs))[1:]:
        labels = {each.description() for each in travel_settings().values()}
        own = [f"{label}: {value}" for label, value in assumed.settings(other) if label in labels]
        run.info(tr("Travel under '{}': {}.").format(name, "; ".join(own) or tr("straight lines")))
    return page


def trip_bands(scores: Sequence[PlanScore], homes: Homes, travel: Travel) -> Bands:
    """One set of classes for all the plans."""
    if travel.limit:
        return Bands.ending_at([travel.limit * part for part in _OF_THE_LIMIT], travel.is_timed)
    trips = np.concatenate([score.change.after for score in scores])
    breaks = round_breaks(trips, np.tile(homes.people, len(scores)), len(TRIPS))
    return Bands.ending_at(breaks or [1.0], travel.is_timed)


class _Report:
    def __init__(self, page: Page, inputs: ComparisonInputs, result: Comparison) -> None:
        self._page, self._inputs, self._result = page, inputs, result
        start = int(is_alone(result))
        self._plans = result.plans[start:]
        self._names = [plan.name for plan in self._plans]
        self._travels = [
            (name, travel, scores[start:])
            for name, travel, scores in zip(inputs.travel_names, inputs.travels, result.scores)
        ]

    def add_figures(self) -> None:
        for name, travel, scores in self._travels:
            self._heading(tr("The figures"), name)
            rows = self._figures(travel, scores)
            for part in _parts(len(scores)):
                self._page.table(
                    ["", *self._names[part]], ([label, *own[part]] for label, own in rows.items())
                )

    def add_maps(self) -> None:
        inputs, homes = self._inputs, self._result.homes
        sites = np.vstack([plan.xy for plan in self._plans])
        roads = inputs.travels[0].roads.lines if inputs.travels[0].roads else None
        zones = inputs.zones.data if inputs.zones else None

        @cache
        def maps_of(across: int) -> SmallMaps:
            return SmallMaps(inputs.population.study, homes, sites, across, roads, zones)

        mapped = self._travels[: max(MOST_MAPS // len(self._plans), 1)]
        for name, travel, scores in mapped:
            self._add_trip_maps(maps_of, name, travel, scores[:MOST_MAPS])
            if len(scores) > 1:
                self._add_change_maps(maps_of, name, travel, scores[1:MOST_MAPS])
        if len(self._plans) * len(self._travels) > MOST_MAPS:
            text = tr(
                "Only the first maps are shown. The layer of who gains and loses has the rest."
            )
            self._page.paragraph(text)

    def add_zones(self, zones: Layer, names: Sequence[str | None]) -> None:
        labels = [name or tr("Feature {}").format(key) for name, key in zip(names, zones.ids)]
        for name, travel, scores in self._travels:
            found = [score.zones for score in scores if score.zones]
            people = found[0].people
            values, text = _zone_values(found, travel)
            lived_in = np.flatnonzero(people > 0)
            rank = values[0] if travel.limit else -np.nan_to_num(values[0], nan=np.inf)
            rows = lived_in[np.argsort(rank[lived_in], kind="stable")][:LISTED_ZONES]
            if len(lived_in) > len(rows):
                more = tr("These are the worst {:,} of the {:,} where people live.")
                text += " " + more.format(len(rows), len(lived_in))
            if found[0].outside:
                text += " " + outside_zones(found[0].outside)
            columns = [_zone_cells(own, shown, rows, travel) for own, shown in zip(found, values)]
            self._heading(tr("By zone"), name)
            self._page.paragraph(text)
            for part in _parts(len(scores)):
                self._page.table(
                    [tr("Zone"), tr("People"), *self._names[part]],
                    zip([labels[k] for k in rows], aligned(people[rows]), *columns[part]),
                )

    def _heading(self, text: str, travel: str) -> None:
        self._page.heading(f"{text} ({travel})" if len(self._travels) > 1 else text)

    def _figures(self, travel: Travel, scores: list[PlanScore]) -> dict[str, list[str]]:
        total, unit = self._result.total_population, tr("minutes") if travel.is_timed else tr("km")
        trips, changes = [own.trips for own in scores], [own.change for own in scores[1:]]
        rows = {tr("Facilities"): [f"{len(plan.xy):,}" for plan in self._plans]}
        for label, values in (
            (tr("Mean trip ({})"), [own.mean for own in trips]),
            (tr("Nine in ten are within ({})"), [own.p90 for own in trips]),
            (tr("Longest trip ({})"), [own.longest for own in trips]),
        ):
            rows[label.format(unit)] = aligned(np.array(values))
        if travel.limit:
            rows[_within(travel)] = [percent(own.covered, total) for own in trips]
            rows[if_slower(travel.is_timed)] = [percent(t.covered_if_slower, total) for t in trips]
        if any(own.unreached for own in trips):
            rows[tr("People unreached")] = [number(own.unreached) for own in trips]
        if changes:
            rows[tr("People better off")] = ["–", *(number(c.better_off.sum()) for c in changes)]
            rows[tr("People worse off")] = ["–", *(number(c.worse_off.sum()) for c in changes)]
        for label, people in (
            (tr("Newly reached"), [own.newly_reached for own in changes]),
            (tr("No longer reached"), [own.cut_off for own in changes]),
        ):
            if any(people):
                rows[label] = ["–", *map(number, people)]
        return rows

    def _add_trip_maps(
        self,
        maps_of: Callable[[int], SmallMaps],
        name: str,
        travel: Travel,
        scores: list[PlanScore],
    ) -> None:
        bands, maps = trip_bands(scores, self._result.homes, travel), []
        for plan, score in zip(self._plans, scores):
            trips = score.change.after
            kinds = np.searchsorted(bands.breaks, trips)
            kinds[np.isnan(trips)] = len(bands.colours) - 1
            note = tr("Mean {}").format(in_unit(number(score.trips.mean), travel.is_timed))
            if travel.limit:
                share = percent(score.trips.covered, self._result.total_population)
                note += "; " + tr("{} within {}").format(share, _limit(travel))
            maps.append(SmallMap(plan.name, note, kinds, self._marks(plan)))
        self._heading(tr("The trip to the nearest facility"), name)
        self._page.figure(maps_of(_across(len(maps))).html(maps, bands.colours, bands.labels))

    def _add_change_maps(
        self,
        maps_of: Callable[[int], SmallMaps],
        name: str,
        travel: Travel,
        scores: list[PlanScore],
    ) -> None:
        changes, total = [own.change for own in scores], self._result.total_population
        classes = ChangeClasses.of(changes, self._result.homes.people, travel.is_timed)
        maps = []
        for plan, change in zip(self._plans[1:], changes):
            note = tr("{} better off, {} worse off").format(
                percent(change.better_off.sum(), total), percent(change.worse_off.sum(), total)
            )
            dropped = self._plans[0].xy[plan.drops]
            sites = [
                SiteMarks(dropped, NOBODY, "cross", tr("Only in “{}”").format(self._names[0])),
                SiteMarks(plan.xy[~plan.is_shared], NEW, "circle", tr("Only in this plan")),
            ]
            maps.append(SmallMap(plan.name, note, classes.kinds(change), sites))
        self._heading(tr("Who gains and who loses, against “{}”").format(self._names[0]), name)
        self._page.figure(maps_of(_across(len(maps))).html(maps, classes.colours, classes.labels))

    def _marks(self, plan: ComparedPlan) -> list[SiteMarks]:
        # A layer of the user's own does not say which sites are new, but the first plan does.
        is_old = plan.is_shared if plan.existing.all() else plan.existing
        return [
            SiteMarks(plan.xy[is_old], EXISTING, "square", tr("Existing")),
            SiteMarks(plan.xy[~is_old], _NEW_ON_TRIPS, "circle", tr("New")),
        ]


def _across(maps: int) -> int:
    return min(maps, 2) if maps in (1, 2, 4) else 3


def _parts(columns: int) -> list[slice]:
    return [slice(first, first + MOST_COLUMNS) for first in range(0, columns, MOST_COLUMNS)]


def _limit(travel: Travel) -> str:
    return in_unit(number(travel.limit, 6), travel.is_timed)


def _within(travel: Travel) -> str:
    return tr("Within {}").format(_limit(travel))


def _zone_values(found: list[ZoneAccess], travel: Travel) -> tuple[list[np.ndarray], str]:
    """The one figure of each zone under each plan, and what it is."""
    if travel.limit:
        people = np.where(found[0].people > 0, found[0].people, np.nan)
        text = tr(
            "The share of people within {}, and in brackets their mean trip. The worst served "
            "under the first plan come first."
        )
        return [np.asarray(own.covered) / people for own in found], text.format(_limit(travel))
    text = tr("The mean trip, in {}. The worst served under the first plan come first.")
    return list(map(_means, found)), text.format(tr("minutes") if travel.is_timed else tr("km"))


def _means(found: ZoneAccess) -> np.ndarray:
    return found.mean_km if found.mean_min is None else found.mean_min


def _zone_cells(
    found: ZoneAccess, values: np.ndarray, rows: np.ndarray, travel: Travel
) -> list[str]:
    means = aligned(_means(found)[rows], 2 if travel.limit else 3)
    if not travel.limit:
        return means
    return [f"{percent(share, 1)} ({mean})" for share, mean in zip(values[rows].tolist(), means)]
