"""Who gains by a plan, who loses, and who is left without a facility."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...algorithms.results import Beyond, Facilities
from ..reading.names import PLACES, named_by, place_names, read_names
from ..reading.question import PlanInputs
from ..run import Run
from ..styles.allocation import least_change, trip_of
from ..text import headcount, tr
from .beyond import beyond_map
from .page import Page, aligned, headcounts
from .plan_map import homes
from .sentences import ROUNDING, percent, trip, unit_name

LISTED = 10


def add_people(run: Run, page: Page, inputs: PlanInputs, result: Facilities) -> None:
    if (shares := result.allocation) is None:
        return
    after, is_timed = trip_of(shares), shares.minutes is not None
    lives, unit = shares.people > 0, unit_name(is_timed)
    if shares.before is not None:
        gain, least = np.nan_to_num(shares.before - after, posinf=0), least_change(shares)
        for rows, title, words in (
            (
                gain < -least,
                tr("Who loses"),
                tr("{} [person|people] ({}) [0:has|have] a longer trip, by {} on average."),
            ),
            (
                gain > least,
                tr("Who gains"),
                tr("{} [person|people] ({}) [0:has|have] a shorter trip, by {} on average."),
            ),
        ):
            if not (rows := rows & lives).any():
                continue
            people, change = shares.people[rows], np.abs(gain[rows])
            mean = trip(np.average(change, weights=people), is_timed, 3)
            page.heading(title)
            share = percent(people.sum(), shares.people.sum())
            page.paragraph(words.format(headcount(people.sum()), share, mean))
            trips = {
                tr("Before ({unit})").format(unit=unit): shares.before[rows],
                tr("After ({unit})").format(unit=unit): after[rows],
            }
            places = _places(run, inputs, shares.source[rows], partial(homes, inputs, shares, rows))
            _list_places(page, places, people, people * change, trips)
        if people := shares.people[np.isfinite(after) & ~np.isfinite(shares.before)].sum():
            text = tr("{} [person|people] who had no facility now [has|have] one.")
            page.paragraph(text.format(headcount(people)))
    rows = (shares.facility < 0) & lives
    if (people := shares.people[rows]).sum() > ROUNDING:
        page.heading(tr("Who is left without a facility"))
        page.paragraph(_how_many(people, result))
        xy = partial(homes, inputs, shares, rows)
        _list_places(page, _places(run, inputs, shares.source[rows], xy, True), people, people, {})
    if not (beyond := result.beyond) or not len(beyond.people):
        return
    # With no names to list, the map and the table of trips have said it all.
    if places := _places(run, inputs, beyond.source, lambda: beyond.xy):
        _add_beyond(page, inputs, result, beyond, places)


def add_beyond(run: Run, page: Page, inputs: PlanInputs, result: Facilities) -> None:
    """With a map of their own."""
    if (beyond := result.beyond) and len(beyond.people):
        places = _places(run, inputs, beyond.source, lambda: beyond.xy)
        _add_beyond(page, inputs, result, beyond, places)
        page.map(beyond_map(inputs.population.study, inputs.travel, beyond, result.xy))


def _add_beyond(
    page: Page,
    inputs: PlanInputs,
    result: Facilities,
    beyond: Beyond,
    places: list[tuple[int, str]],
) -> None:
    is_timed, text = inputs.travel.is_timed, _how_many(beyond.people, result)
    if np.isinf(beyond.trip).any():
        text += " " + tr("That includes those who have no facility.")
    page.heading(tr("Who is beyond the limit of {}").format(trip(inputs.travel.limit, is_timed, 6)))
    page.paragraph(text)
    trips = {tr("Trip ({unit})").format(unit=unit_name(is_timed)): beyond.trip}
    _list_places(page, places, beyond.people, beyond.people, trips)


def _how_many(people: np.ndarray, result: Facilities) -> str:
    text = tr("{} [person|people] ({}). The map shows where they live.")
    return text.format(headcount(people.sum()), percent(people.sum(), result.total_population))


def _places(
    run: Run,
    inputs: PlanInputs,
    source: np.ndarray,
    xy: Callable[[], np.ndarray],
    by_id: bool = False,
) -> list[tuple[int, str]]:
    """For each item, its feature or the place that it is near. Empty if nothing has a name."""
    layer = inputs.population.layer
    is_named = layer is not None and named_by(run, layer.source, "") >= 0
    if run.has(PLACES) and not is_named:
        near = place_names(run, xy(), inputs.crs)
        return [(0, tr("Near {}").format(name) if name else "–") for name in near]
    if layer is None or not (is_named or by_id):
        return []
    names, ids = read_names(run, layer, ""), layer.ids.tolist()
    return [(ids[k], names[k] or tr("Feature {}").format(ids[k])) for k in source.tolist()]


def _list_places(
    page: Page,
    places: list[tuple[int, str]],
    people: np.ndarray,
    weight: np.ndarray,
    trips: dict[str, np.ndarray],
) -> None:
    """The places with the most `weight`, and their people's mean trips."""
    if not places:
        return
    numbers: dict[tuple[int, str], int] = {}
    place = np.array([numbers.setdefault(key, len(numbers)) for key in places], np.int64)
    names, total = [name for _, name in numbers], np.bincount(place, people)
    columns = [_means(place, people, values) for values in trips.values()]
    listed = np.argsort(-np.bincount(place, weight), kind="stable")[:LISTED]
    title = (
        tr("Most affected of {:,} places").format(len(names))
        if len(names) > LISTED
        else tr("Place")
    )
    page.table(
        [title, tr("People"), *trips],
        zip(
            [names[k] for k in listed],
            headcounts(total[listed]),
            *(aligned(column[listed]) for column in columns),
        ),
    )


def _means(place: np.ndarray, people: np.ndarray, trips: np.ndarray) -> np.ndarray:
    """Of those who have a trip."""
    has_trip = np.isfinite(trips)
    total = np.bincount(place, people * has_trip)
    travel = np.bincount(place, people * np.where(has_trip, trips, 0))
    return travel / np.where(total > 0, total, np.nan)
