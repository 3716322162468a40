"""Who gains by a plan, who loses, and who is left without a facility."""

from __future__ import annotations

import numpy as np

from ...algorithms.results import Facilities, Shares
from ..reading.names import PLACES, named_by, place_names, read_names
from ..reading.question import PlanInputs
from ..run import Run
from ..styles.allocation import least_change, trip_of
from ..text import headcount, tr
from .page import Page, aligned, headcounts
from .plan_map import homes
from .sentences import ROUNDING, percent, trip, unit_name

LISTED = 10


def add_people(run: Run, page: Page, inputs: PlanInputs, result: Facilities) -> None:
    if (shares := result.allocation) is None:
        return
    outside = result.trips.unreached + result.trips.unserved + (result.trips.covered or 0)
    beyond = result.total_population - outside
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
            _list_places(page, _places(run, inputs, shares, rows), people, people * change, trips)
        if people := shares.people[np.isfinite(after) & ~np.isfinite(shares.before)].sum():
            text = tr("{} [person|people] who had no facility now [has|have] one.")
            page.paragraph(text.format(headcount(people)))
    left_out: list[tuple[np.ndarray, str, dict[str, np.ndarray]]]
    left_out = [(shares.facility < 0, tr("Who is left without a facility"), {})]
    if (limit := inputs.travel.limit) is not None:
        title = tr("Who is beyond the limit of {}").format(trip(limit, is_timed, 6))
        is_beyond = np.nan_to_num(after, posinf=0) > limit * (1 + ROUNDING)
        left_out.append((is_beyond, title, {tr("Trip ({unit})").format(unit=unit): after}))
    for rows, title, trips in left_out:
        people = shares.people[rows := rows & lives]
        if people.sum() <= ROUNDING:
            continue
        # A cell that straddles the limit is one row here, so only the plan's own count is exact.
        total = people.sum() if not trips else beyond
        places = _places(run, inputs, shares, rows, not trips)
        if places or not trips:
            page.heading(title)
            text = tr("{} [person|people] ({}). The Allocation layer shows where they live.")
            page.paragraph(text.format(headcount(total), percent(total, shares.people.sum())))
            _list_places(page, places, people, people, {k: v[rows] for k, v in trips.items()})


def _places(
    run: Run, inputs: PlanInputs, shares: Shares, rows: np.ndarray, by_id: bool = False
) -> list[tuple[int, str]]:
    """For each row, its feature or the place that it is near. Empty if nothing has a name."""
    layer, source = inputs.population.layer, shares.source[rows].tolist()
    is_named = layer is not None and named_by(run, layer.source, "") >= 0
    if run.has(PLACES) and not is_named:
        near = place_names(run, homes(inputs, shares, rows), inputs.crs)
        return [(0, tr("Near {}").format(name) if name else "–") for name in near]
    if layer is None or not (is_named or by_id):
        return []
    names, ids = read_names(run, layer, ""), layer.ids.tolist()
    return [(ids[k], names[k] or tr("Feature {}").format(ids[k])) for k in source]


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
    columns = [np.bincount(place, people * values) / total for values in trips.values()]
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
