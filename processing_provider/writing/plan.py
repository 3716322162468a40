"""Everything that is written of a plan: its layers, its report, and its last words in the log."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms.results import Closures, DesireLines, Facilities, Market
from ..parameters.form import OUTPUT, REPORT
from ..parameters.planning import ALLOCATION, CELLS, DESIRE_LINES
from ..reading.own_outputs import FACILITY_ID
from ..reading.question import PlanInputs
from ..reports.facilities import Account, plan_report
from ..reports.proof import proof_sentence
from ..reports.sentences import gain_label, has_both_kinds, plan_summary
from ..run import Run
from ..styles.facilities import CATCHMENT_STYLE, CLOSED_STYLE, facility_style, lines_style
from .allocation import write_allocation
from .facilities import closed_names, facility_table, site_names, trip_numbers, with_sites
from .report import write_report
from .tables import Table
from .vectors import LINE, MULTIPOLYGON, POINT, points, shapes, type_of, write_layer

CLOSED = "CLOSED"


def write_plan(
    run: Run,
    inputs: PlanInputs,
    result: Facilities,
    account: Account | None = None,
    names: list[str | None] | None = None,
    columns: dict[str, np.ndarray] | None = None,
) -> dict[str, Any]:
    """Returns the plan's numbers. `names` are `plan_names`, if the account has needed them.

    `columns` are more fields of the facilities and their catchments.
    """
    population, closures = inputs.population, result.closures
    names = plan_names(run, inputs, result) if names is None else names
    ids = inputs.site_ids.of(result)
    table = write_sites(run, OUTPUT, inputs, result, names, columns)
    closed: list[str | None] = []
    if closures and inputs.existing:
        closed = closed_names(run, closures, population, inputs.existing)
        if run.has(CLOSED):
            _write_closed(run, inputs, closures, closed)
    if result.cells and run.has(CELLS):
        cells = shapes(result.cells)
        write_layer(run, CELLS, table, cells, MULTIPOLYGON, population.crs, CATCHMENT_STYLE)
    if result.allocation and run.has(ALLOCATION):
        write_allocation(run, ALLOCATION, population, result.allocation, ids)
    if result.lines:
        _write_lines(run, inputs, result.lines, ids, names)
    if run.has(REPORT):
        write_report(run, plan_report(run, inputs, result, names, closed, account))
    proof = proof_sentence(inputs, result, result.proof) if result.proof else ""
    said = [proof, plan_summary(inputs, result)]
    if account:
        said = [account.proof, said[1], *account.summary.split("\n")]
    for line in filter(None, said):
        run.info(line)
    return {
        **trip_numbers(result),
        "UNSERVED": result.trips.unserved,
        "BOUND": result.proof.bound if result.proof else None,
        "GAP_PERCENT": result.proof.gap_percent if result.proof else None,
    }


def plan_names(run: Run, inputs: PlanInputs, result: Facilities | Market) -> list[str | None]:
    sites = inputs.existing, inputs.candidates, inputs.pinned
    return site_names(run, result, inputs.population, *sites)


def write_sites(
    run: Run,
    output: str,
    inputs: PlanInputs,
    result: Facilities,
    names: list[str | None],
    columns: dict[str, np.ndarray] | None = None,
) -> Table:
    table = facility_table(run, inputs, result, names)
    table.ours.update(columns or {})
    style = facility_style(
        gain_label(result), int(result.pinned.sum()) if has_both_kinds(result) else 0
    )
    write_layer(run, output, table, points(result.xy), POINT, inputs.population.crs, style)
    return table


def _write_closed(
    run: Run, inputs: PlanInputs, closures: Closures, names: list[str | None]
) -> None:
    unit = "min" if inputs.travel.is_timed else "km"
    trips = {f"before_{unit}": closures.mean_before, f"after_{unit}": closures.mean_after}
    origins = [(inputs.existing, closures.index)] if inputs.existing else []
    ids = inputs.site_ids.existing[closures.index]
    table = Table({FACILITY_ID: ids, "population": closures.population, **trips})
    table = with_sites(run, table, origins, names)
    crs = inputs.population.crs
    write_layer(run, CLOSED, table, points(closures.xy), POINT, crs, CLOSED_STYLE)


def _write_lines(
    run: Run, inputs: PlanInputs, lines: DesireLines, ids: np.ndarray, names: list[str | None]
) -> None:
    table = Table(
        {
            FACILITY_ID: ids[lines.facility],
            "name": (str, [names[k] for k in lines.facility.tolist()]),
            "population": lines.people,
            "distance_km": lines.distance_km,
        }
    )
    if lines.minutes is not None:
        table.ours["minutes"] = lines.minutes
    kind, crs = type_of(lines.wkb, LINE), inputs.population.crs
    write_layer(run, DESIRE_LINES, table, shapes(lines.wkb), kind, crs, lines_style(lines.people))
