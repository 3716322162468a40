"""The table by zone, with the worst served first."""

from __future__ import annotations

import numpy as np

from ...algorithms.results import ZoneAccess
from ...processing_provider.reports.sentences import percent
from ...processing_provider.text import number, tr
from .session import Asker, Siting, today_of
from .words import people


def zone_table(ask: Asker, plan: Siting) -> tuple[list[str], list[list[str]]]:
    """On the worker's thread. A header, and rows."""
    names, limit = ask.study.zone_names or [], ask.settings.limit
    today = today_of(ask.study, plan)
    found: list[ZoneAccess] = [ask.about("by_zone", own) for own in (today, plan) if own.sites]
    now = found[-1]
    short = tr("min") if ask.study.is_timed else tr("km")

    def mean(zones: ZoneAccess) -> np.ndarray:
        return zones.mean_km if zones.mean_min is None else zones.mean_min

    def figure(zones: ZoneAccess, row: int) -> str:
        if zones.covered is None or not zones.people[row]:
            return number(mean(zones)[row])
        return percent(zones.covered[row], zones.people[row])

    need = mean(now) if now.covered is None else -now.covered / np.maximum(now.people, 1e-300)
    order = np.argsort(-np.where(now.people > 0, np.nan_to_num(need, nan=np.inf), -np.inf))
    rows = [
        [names[row] or f"{row + 1}", people(now.people[row]), *(figure(own, row) for own in found)]
        for row in order.tolist()
    ]
    if now.outside >= 0.5:
        rows.append([tr("In no zone"), people(now.outside), *["–"] * len(found)])
    first = (
        tr("Within {:g} {}").format(limit, short) if limit else tr("Mean trip ({})").format(short)
    )
    return [first, tr("People"), *[tr("Today"), tr("Plan")][-len(found) :]], rows
