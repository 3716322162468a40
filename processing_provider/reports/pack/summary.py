"""The plans side by side."""

from __future__ import annotations

import numpy as np

from ...text import tr
from ..sentences import unit_name
from .cases import PlanCase, TravelCases
from .content import ColumnKind, PackColumn, PackTable, people_column


def summary_table(group: TravelCases) -> PackTable:
    cases, travel = group.cases, group.travel
    unit = unit_name(travel.is_timed)
    trips = [case.score.trips for case in cases]
    columns = [
        PackColumn(tr("Plan"), ColumnKind.TEXT, [case.plan.name for case in cases]),
        PackColumn(tr("Facilities"), ColumnKind.COUNT, [len(case.plan.xy) for case in cases]),
    ]
    means = PackColumn(tr("Mean trip"), ColumnKind.TRIP, [own.mean for own in trips], unit)
    if travel.limit:
        limit = cases[0].limit_text
        covered = np.array([case.covered for case in cases])
        share = 100 * covered / cases[0].total
        columns += [
            people_column(tr("People within {}").format(limit), covered),
            PackColumn(tr("Within {}").format(limit), ColumnKind.PERCENT, share, "%"),
            people_column(tr("People beyond {}").format(limit), [case.beyond for case in cases]),
            *_worst_zone(cases),
            *_after_loss(cases),
            means,
        ]
    else:
        columns += [
            means,
            PackColumn(tr("Nine in ten are within"), ColumnKind.TRIP, [t.p90 for t in trips], unit),
            PackColumn(tr("Longest trip"), ColumnKind.TRIP, [t.longest for t in trips], unit),
        ]
    changes = [case.score.change for case in cases[1:]]
    for header, people in (
        (tr("People unreached"), [own.unreached for own in trips]),
        (tr("People better off"), [np.nan, *(own.better_off.sum() for own in changes)]),
        (tr("People worse off"), [np.nan, *(own.worse_off.sum() for own in changes)]),
    ):
        columns.append(people_column(header, people, is_optional=True))
    title = tr("The plans side by side") if len(group.options) > 1 else tr("The figures")
    return PackTable(group.titled(title), columns, travel=cases[0].travel_name)


def _after_loss(cases: list[PlanCase]) -> list[PackColumn]:
    shares = [case.score.after_loss_percent for case in cases]
    header = tr("Within {} after the worst facility loss").format(cases[0].limit_text)
    return [] if None in shares else [PackColumn(header, ColumnKind.PERCENT, shares, "%")]


def _worst_zone(cases: list[PlanCase]) -> list[PackColumn]:
    """Of those where people live. It need not be the same zone in each plan."""
    found = [case.score.zones.covered_percent for case in cases if case.score.zones]
    shares = [np.fmin.reduce(own, initial=np.nan) for own in found if own is not None]
    header = tr("Within {} in the worst zone").format(cases[0].limit_text)
    return [PackColumn(header, ColumnKind.PERCENT, shares, "%")] if shares else []
