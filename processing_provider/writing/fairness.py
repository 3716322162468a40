"""Everything that is written of Fair Facilities."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms.results import FairPlan, FairZones
from ..parameters.form import ZONE_OUTPUT
from ..reading.question import PlanInputs
from ..reading.vectors import Layer
from ..reports.fairness import fair_account
from ..run import Run
from ..styles.access import Bands, zone_style
from ..styles.fairness import SLACK, target_style, with_zone_aliases
from ..styles.symbols import Style, round_breaks
from .plan import write_plan
from .zones import write_zones

# Classes of the zones' mean trip, on a map without a target.
CLASSES = 5


def write_fair_plan(
    run: Run, inputs: PlanInputs, zones: Layer | None, result: FairPlan
) -> dict[str, Any]:
    """Returns the numbers."""
    if zones and (found := result.zones) and run.has(ZONE_OUTPUT):
        style = with_zone_aliases(_style(result, found))
        write_zones(
            run, zones, found.after, result.facilities.trips, style, _columns(result, found)
        )
    return {
        **write_plan(run, inputs, result.facilities, fair_account(run, inputs, zones, result)),
        "COUNT": result.count,
        "WORST_ZONE_PERCENT": result.worst_zone_percent,
        "EQUIVALENT_TRIP": result.equivalent_trip,
    }


def _columns(result: FairPlan, zones: FairZones) -> dict[str, np.ndarray]:
    unit = "min" if result.facilities.trips.is_timed else "km"
    columns = {
        "before_percent": zones.before.covered_percent if zones.before else None,
        "plain_percent": zones.plain.covered_percent,
        "most_percent": zones.most_percent,
    }
    if result.target_percent is not None and (covered := zones.after.covered_percent) is not None:
        short = result.target_percent - covered
        columns["shortfall"] = np.where(short <= SLACK, 0.0, short)
    columns[f"before_{unit}"] = zones.before.mean if zones.before else None
    columns[f"plain_{unit}"] = zones.plain.mean
    return {name: column for name, column in columns.items() if column is not None}


def _style(result: FairPlan, zones: FairZones) -> Style:
    if result.target_percent is not None:
        return target_style(result.target_percent)
    breaks = round_breaks(zones.after.mean, None, CLASSES)
    return zone_style(Bands.ending_at(breaks, result.facilities.trips.is_timed))
