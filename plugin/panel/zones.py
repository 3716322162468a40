"""The zones: their table, with the worst served first, and those below a target on the map."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...algorithms.results import ZoneAccess
from ...processing_provider.parameters.fairness import ZONE_TARGET_PERCENT
from ...processing_provider.reports.sentences import percent
from ...processing_provider.styles.classes import BORDER
from ...processing_provider.styles.fairness import Standing, standing_of, standings
from ...processing_provider.text import headcount, number, tr
from . import marks
from .drawn import Drawn, only_words
from .painting import Legend
from .session import Asker, Siting, today_of


def zone_table(ask: Asker, plan: Siting) -> tuple[list[str], list[list[str]]]:
    """On the worker's thread. A header, and rows."""
    names, limit = ask.study.zone_names or [], ask.settings.limit
    found = _today_and_now(ask, plan)
    now = found[-1]
    short = tr("min") if ask.study.is_timed else tr("km")

    def cell(zones: ZoneAccess, row: int) -> str:
        if zones.covered is None or not zones.people[row]:
            return number(zones.mean[row])
        return percent(zones.covered[row], zones.people[row])

    need = now.mean if now.covered is None else -now.covered / np.maximum(now.people, 1e-300)
    order = np.argsort(-np.where(now.people > 0, np.nan_to_num(need, nan=np.inf), -np.inf))
    rows = [
        [
            names[row] or f"{row + 1}",
            headcount(now.people[row]),
            *(cell(own, row) for own in found),
        ]
        for row in order.tolist()
    ]
    titles = [tr("People"), *[tr("Today", "a narrow column"), tr("Plan")][-len(found) :]]
    if target := _target(ask):
        titles.append(tr("Short by"))
        is_below = _standings(found, target) == Standing.BELOW
        shortfall = np.where(is_below, target - cast(np.ndarray, now.covered_percent), 0)
        for cells, points in zip(rows, shortfall[order].tolist()):
            cells[0] = f"▼ {cells[0]}" if points else cells[0]
            cells.append(number(points, 3 if points >= 10 else 2) if points else "")
    if now.outside >= 0.5:
        rows.append([tr("In no zone"), headcount(now.outside), *["–"] * (len(titles) - 1)])
    first = (
        tr("Within {:g} {}").format(limit, short) if limit else tr("Mean trip ({})").format(short)
    )
    return [first, *titles], rows


def zone_map(ask: Asker, plan: Siting, _: Siting | None) -> Drawn:
    if not (target := _target(ask)):
        return only_words(tr("There is no target for the zones; ask for one in step 3."))
    rows, styles = _rows(ask, _today_and_now(ask, plan), target), standings(target)
    present = {Standing.BELOW, *(standing for _, standing, _ in rows)}
    colours = [styles[own][0] for own in Standing]
    labels = [styles[own][1] * (own in present) for own in Standing]
    looks = [{"color": colour, "outline_color": BORDER} for colour in colours]
    drawn = marks.MapMarks(marks.POLYGONS, ask.study.zone_crs, looks, marks.features(rows))
    legend = Legend(tr("People within the trip limit, by zone"), colours, labels)
    return Drawn(legend, marks=(drawn,))


def outlines(ask: Asker, plan: Siting) -> tuple[marks.MapMarks, ...]:
    """Of the zones that are below the target, if there is one."""
    if not (target := _target(ask)):
        return ()
    rows = _rows(ask, [ask.about("by_zone", plan)], target)
    below = marks.features((shape, 0, text) for shape, own, text in rows if own == Standing.BELOW)
    look = {"style": "no", "outline_color": "#000000", "outline_width": "0.8"}
    return (marks.MapMarks(marks.POLYGONS, ask.study.zone_crs, [look], below),)


def _target(ask: Asker) -> float | None:
    return ask.settings.asked.get(ZONE_TARGET_PERCENT) or None


def _today_and_now(ask: Asker, plan: Siting) -> list[ZoneAccess]:
    """Without existing facilities, only the plan's."""
    return [ask.about("by_zone", own) for own in (today_of(ask.study, plan), plan) if own.sites]


def _standings(found: list[ZoneAccess], target: float) -> np.ndarray:
    """The most that a zone could have takes a search of the whole map, and is not asked."""
    now = cast(np.ndarray, found[-1].covered_percent)
    before = found[0].covered_percent if len(found) > 1 else None
    return standing_of(target, now, np.full(len(now), 100.0), before)


def _rows(ask: Asker, found: list[ZoneAccess], target: float) -> list[marks.Row]:
    """Each zone's class is its standing. Only those below the target have a label."""
    names, now = ask.study.zone_names or [], found[-1]

    def label(row: int) -> str:
        share = percent(cast(np.ndarray, now.covered)[row], now.people[row])
        return f"▼ {names[row] or row + 1} {share}"

    zones = enumerate(zip(ask.study.zone_shapes, _standings(found, target).tolist()))
    return [(shape, own, label(k) if own == Standing.BELOW else None) for k, (shape, own) in zones]
