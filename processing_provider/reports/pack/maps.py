"""The maps of a comparison, for the report and the PDF alike. They all have one extent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....algorithms import Travel
from ....algorithms.results import Comparison, Homes, PlanScore
from ...reading.comparison import ComparisonInputs
from ...styles.access import Bands
from ...styles.allocation import in_unit
from ...styles.symbols import EXISTING, TRIPS, round_breaks
from ...text import headcount, number, tr
from ..beyond import draw_beyond
from ..sentences import percent, trip
from ..small_maps import SiteMarks, SmallMap, SmallMaps
from .cases import PlanCase, TravelCases
from .content import PackMap

# More than these would not be a file to send by mail. The layers have them all.
MOST_MAPS = 12
# Of more options than this, only the best has a map of who is left out.
_MOST_LEFT_OUT = 3
# Beyond this many, the new sites' numbers would hide the map.
_MOST_NUMBERED = 40
# With a limit, trips are classed at these multiples of it.
_OF_THE_LIMIT = (0.25, 0.5, 1, 1.5, 2)
# The usual orange of a new site is lost among the colours of trips.
_NEW_ON_TRIPS = "#007a4d"
_QUIET_HOMES = "#e2ded2"


def trip_bands(scores: Sequence[PlanScore], homes: Homes, travel: Travel) -> Bands:
    """One set of classes for all the plans."""
    if travel.limit:
        return Bands.ending_at([travel.limit * part for part in _OF_THE_LIMIT], travel.is_timed)
    trips = np.concatenate([score.change.after for score in scores])
    breaks = round_breaks(trips, np.tile(homes.people, len(scores)), len(TRIPS))
    return Bands.ending_at(breaks or [1.0], travel.is_timed)


def left_out_cases(group: TravelCases) -> list[PlanCase]:
    return group.best_first if len(group.options) <= _MOST_LEFT_OUT else [group.best]


class CaseMaps:
    def __init__(self, inputs: ComparisonInputs, result: Comparison) -> None:
        self._inputs = inputs
        self._result = result
        self._grounds: dict[int, SmallMaps] = {}

    def ground(self, across: int = 1) -> SmallMaps:
        """For so many maps across the page."""
        if across not in self._grounds:
            inputs, travel = self._inputs, self._inputs.travels[0]
            self._grounds[across] = SmallMaps(
                study=inputs.population.study,
                homes=self._result.homes,
                sites=np.vstack([plan.xy for plan in self._result.plans]),
                across=across,
                roads=travel.roads.lines if travel.roads else None,
                zones=inputs.zones.data if inputs.zones else None,
            )
        return self._grounds[across]

    def bands(self, group: TravelCases) -> Bands:
        return trip_bands([case.score for case in group.cases], self._result.homes, group.travel)

    def for_pack(self, groups: list[TravelCases]) -> list[PackMap]:
        """For as many travels as there is room. Each one's before and after come first, since
        maps go two abreast; then who is left out, and the other plans.
        """
        pairs: list[PackMap] = []
        others: list[PackMap] = []
        left_out: list[PackMap] = []
        for group in _with_room(groups):
            maps = [self.trips(group, case) for case in _mapped(group)]
            pairs += maps[:2]
            others += maps[2:]
            left_out += map(self.left_out, left_out_cases(group))
        return [*pairs, *left_out, *others]

    def trips(self, group: TravelCases, case: PlanCase) -> PackMap:
        bands = self.bands(group)
        small = small_map(case, bands)
        note = _trips_note(case)
        steps = case.score.steps
        if steps and 1 < len(steps.order) <= _MOST_NUMBERED:
            old, new = small.sites
            drawn = self.ground().map(replace(small, sites=[old]), bands.colours, bands.labels)
            numbers = [str(place + 1) for place in range(len(steps.order))]
            xy = case.plan.xy[steps.order]
            drawn.points(xy, self._result.crs, new.colour, new.label, names=numbers, widens=False)
            note += " " + tr("The numbers give the order of building.")
        else:
            drawn = self.ground().map(small, bands.colours, bands.labels)
        if len(group.cases) == 1:
            title = tr("The trip to the nearest facility")
        else:
            title = (tr("After: {}") if case.first else tr("Before: {}")).format(case.plan.name)
        return PackMap(group.titled(title), note, drawn)

    def left_out(self, case: PlanCase) -> PackMap:
        homes, travel = self._result.homes, case.travel
        quiet = SmallMap("", "", np.zeros(len(homes.people), np.int64), _marks(case))
        drawn = self.ground().map(quiet, [_QUIET_HOMES], [tr("Where people live")])
        beyond, crs = case.score.beyond, self._result.crs
        label = "" if travel.limit else tr("With the longest trips")
        draw_beyond(drawn, beyond.xy, crs, beyond.people, travel.limit, travel.is_timed, label)
        if not travel.limit:
            title = tr("Who has the longest trips")
        elif case.first and not case.beyond_rounding(case.score.change.worse_off.sum()):
            title = tr("Who is still left out")
        else:
            title = tr("Who is left out")
        return PackMap(case.titled(title), _left_out_note(case), drawn)


def omissions(groups: list[TravelCases]) -> list[str]:
    """What a pack says if it has no room for all its maps."""
    if len(_with_room(groups)) == len(groups) and len(_mapped(groups[0])) == len(groups[0].cases):
        return []
    return [tr("Not every plan and travel is mapped. The tables have them all.")]


def small_map(case: PlanCase, bands: Bands) -> SmallMap:
    trips = case.score.change.after
    kinds = np.searchsorted(bands.breaks, trips)
    kinds[np.isnan(trips)] = len(bands.colours) - 1
    # It must fit on one line of a third of a page.
    mean = in_unit(number(case.score.trips.mean), case.travel.is_timed)
    notes = [tr("Mean {}").format(mean)]
    if limit := case.travel.limit:
        within = in_unit(number(limit, 6), case.travel.is_timed)
        notes.append(tr("{} within {}").format(percent(case.covered, case.total), within))
    return SmallMap(case.plan.name, "; ".join(notes), kinds, _marks(case))


def _mapped(group: TravelCases) -> list[PlanCase]:
    """The best comes second, to stand beside the first under the answer."""
    cases = [group.cases[0], *group.best_first][: len(group.cases)]
    return cases[: MOST_MAPS - len(left_out_cases(group))]


def _with_room(groups: list[TravelCases]) -> list[TravelCases]:
    return groups[: MOST_MAPS // (len(_mapped(groups[0])) + len(left_out_cases(groups[0])))]


def _marks(case: PlanCase) -> list[SiteMarks]:
    plan = case.plan
    return [
        SiteMarks(plan.xy[~plan.is_new], EXISTING, "square", tr("Existing")),
        SiteMarks(plan.xy[plan.is_new], _NEW_ON_TRIPS, "circle", tr("New")),
    ]


def _trips_note(case: PlanCase) -> str:
    if not np.isfinite(case.score.trips.mean):
        return tr("Nobody can reach a facility.")
    if not case.travel.limit:
        return tr("The mean trip is {}.").format(case.mean_text)
    text = tr("{share} of the people are within {limit}.")
    return text.format(share=percent(case.covered, case.total), limit=case.limit_text)


def _left_out_note(case: PlanCase) -> str:
    if not np.isfinite(case.score.trips.mean):
        return tr("Nobody can reach a facility.")
    if not case.travel.limit:
        text = tr(
            "No trip limit was given, so these are the one in ten with the longest trips, of over "
            "{}, and any who have no trip."
        )
        return text.format(trip(case.score.trips.p90, case.travel.is_timed, 3))
    if not case.beyond:
        return tr("Everyone is within {} of a facility.").format(case.limit_text)
    text = tr("{} [person|people] ({}) [0:has|have] no facility within {}.")
    return text.format(headcount(case.beyond), percent(case.beyond, case.total), case.limit_text)
