"""A plan's facilities, and the order of building its new ones."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ....algorithms.results import BuildSteps
from ...reading.comparison import SiteLabels
from ...reproject import reproject
from ...text import tr
from ..sentences import unit_name
from .cases import PlanCase, whole_gain
from .content import ColumnKind, PackColumn, PackTable, people_column


class SiteTables:
    """`zones` gives each site its place in `zone_names`, or -1. `crs` is the population's."""

    def __init__(self, case: PlanCase, crs: str, zones: np.ndarray, zone_names: list[str]) -> None:
        self._case = case
        self._crs = crs
        self._zones = zones
        steps = case.score.steps
        self._order = steps.order if steps else np.empty(0, np.int64)
        ids, names = cast(SiteLabels, case.labels)
        names = [name or tr("Facility {}").format(key) for key, name in zip(ids, names)]
        self._names = PackColumn(tr("Facility"), ColumnKind.TEXT, names)
        self._served = people_column(tr("People served"), case.score.served)
        self._places = []
        if zone_names:
            places = [zone_names[zone] if zone >= 0 else "" for zone in zones.tolist()]
            self._places = [PackColumn(tr("Zone"), ColumnKind.TEXT, places)]

    def every_site(self) -> PackTable:
        """The new ones in their order, and then the existing ones, busiest first."""
        plan, served = self._case.plan, self._case.score.served
        lonlat = reproject(plan.xy, self._crs)
        kinds = [tr("New") if is_new else tr("Existing") for is_new in plan.is_new.tolist()]
        idle = ["" if people > 0 else tr("Serves nobody") for people in served.tolist()]
        columns = [
            self._names,
            PackColumn(tr("Existing or new"), ColumnKind.TEXT, kinds),
            *self._places,
            self._served,
            *self._steps(),
            PackColumn(tr("Longitude"), ColumnKind.DEGREES, lonlat[:, 0], "°"),
            PackColumn(tr("Latitude"), ColumnKind.DEGREES, lonlat[:, 1], "°"),
            PackColumn(tr("Id"), ColumnKind.TEXT, cast(SiteLabels, self._case.labels).ids),
        ]
        if any(idle):
            columns.append(PackColumn(tr("Note"), ColumnKind.TEXT, idle))
        old = np.flatnonzero(~plan.is_new)
        rows = np.concatenate([self._order, old[np.argsort(-served[old], kind="stable")]])
        return self._table(tr("Facilities"), columns).rows(rows)

    def building(self) -> PackTable | None:
        if (steps := self._case.score.steps) is None:
            return None
        order, *gains = self._steps()
        columns = [order, self._names, *self._places, *gains, self._served]
        table = self._table(tr("The order of building"), columns)
        return replace(table, note=self._note(steps)).rows(self._order)

    def new_sites(self) -> tuple[PackTable, np.ndarray]:
        """In their order, and the zone of each."""
        order_and_gain = self._steps()[:2]
        columns = [*order_and_gain[:1], self._names, *order_and_gain[1:], self._served]
        return self._table("", columns).rows(self._order), self._zones[self._order]

    def _table(self, title: str, columns: list[PackColumn]) -> PackTable:
        case = self._case
        return PackTable(case.titled(title), columns, "", case.plan.name, case.travel_name)

    def _steps(self) -> list[PackColumn]:
        """The order, the gain and the running totals, with a row for each site."""
        case, steps = self._case, self._case.score.steps
        if steps is None:
            return []

        def by_site(values: np.ndarray) -> np.ndarray:
            column = np.full(len(case.plan.xy), np.nan)
            column[self._order] = values
            return column

        places = by_site(np.arange(len(self._order)) + 1)
        order = PackColumn(tr("Order", "of building"), ColumnKind.COUNT, places)
        so_far = by_site(steps.values[1:])
        if not case.travel.limit:
            unit = unit_name(case.travel.is_timed)
            return [
                order,
                people_column(tr("People whose trip it shortens"), by_site(steps.helped)),
                PackColumn(tr("Mean trip so far"), ColumnKind.TRIP, so_far, unit),
            ]
        limit = case.limit_text
        share = 100 * so_far / case.total
        gains = whole_gain(steps.values[:-1], steps.values[1:])
        return [
            order,
            people_column(tr("People it brings within {}").format(limit), by_site(gains)),
            people_column(tr("People gained so far"), whole_gain(steps.values[0], so_far)),
            PackColumn(tr("Within {} so far").format(limit), ColumnKind.PERCENT, share, "%"),
        ]

    def _note(self, steps: BuildSteps) -> str:
        if steps.given == len(steps.order):
            how = tr("This is the plan's own order.")
        elif steps.given:
            how = tr("The plan's own order comes first, and then the sites that add most.")
        else:
            how = tr("The sites that add most come first.")
        what = tr(
            "Each gain counts only the sites above it as built. The people served are those of "
            "the finished plan."
        )
        plan = self._case.plan
        if not (plan.drops.any() or (plan.is_new & plan.is_shared).any()):
            return f"{how} {what}"
        # The start is then not the figure of the plan that this one is held against.
        start = tr("The count starts from this plan's {:,} existing [facility|facilities].")
        return f"{how} {what} {start.format(int((~plan.is_new).sum()))}"
