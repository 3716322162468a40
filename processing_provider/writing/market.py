"""Everything that is written of Market Share."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms.results import Market
from ..parameters.form import OUTPUT, REPORT
from ..parameters.market import SHARES
from ..reading.market import MarketInputs
from ..reading.own_outputs import STORE_SIZE
from ..reading.question import PlanInputs
from ..reports.market import market_report
from ..reports.market_words import has_before, market_proof, market_summary
from ..reports.sentences import has_both_kinds
from ..run import Run
from ..styles.market import share_style, store_style
from ..text import tr
from .facilities import site_table
from .homes import write_homes
from .plan import plan_names
from .report import write_report
from .vectors import POINT, points, write_layer


def write_market(run: Run, inputs: MarketInputs, result: Market) -> dict[str, Any]:
    """Returns the numbers."""
    _warn_of_shared_places(run, result)
    names = plan_names(run, inputs.plan, result)
    _write_stores(run, inputs.plan, result, names)
    if run.has(SHARES):
        columns = {"share": result.share}
        if has_before(result):
            columns["share_before"] = result.share_before
        write_homes(run, SHARES, inputs.plan.population, result.homes, columns, share_style)
    if run.has(REPORT):
        write_report(run, market_report(run, inputs, result, names))
    for line in filter(None, (market_proof(result), market_summary(result))):
        run.info(line)
    return {
        "TOTAL_POPULATION": result.total_population,
        "SHARE_PERCENT": result.share_percent,
        "BOUND": result.proof.bound if result.proof else None,
        "GAP_PERCENT": result.proof.gap_percent if result.proof else None,
    }


def _warn_of_shared_places(run: Run, result: Market) -> None:
    """On the map they look like one."""
    counts = np.unique(result.xy[~result.existing], axis=0, return_counts=True)[1]
    if shared := int(counts[counts > 1].sum()):
        text = tr(
            "New stores that stand in one place with another new one: {:,}. They draw as one "
            "store of their summed size would. To keep them apart, give CANDIDATES as points."
        )
        run.warn(text.format(shared))


def _write_stores(run: Run, inputs: PlanInputs, result: Market, names: list[str | None]) -> None:
    figures = {
        "existing": result.existing,
        STORE_SIZE: result.size,
        "customers": result.customers,
        "customers_before": result.customers_before,
        "from_rivals": result.from_rivals,
        "from_own": result.from_own,
        "from_nowhere": result.from_nowhere,
        "mean_min" if result.is_timed else "mean_km": result.mean_trip,
        "rank": result.rank,
        "gain": result.gain,
    }
    table = site_table(run, inputs, result, names, figures)
    style = store_style(int(result.pinned.sum()) if has_both_kinds(result) else 0)
    write_layer(run, OUTPUT, table, points(result.xy), POINT, inputs.population.crs, style)
