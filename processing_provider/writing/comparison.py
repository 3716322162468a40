"""Everything that is written of Compare Plans."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsWkbTypes

from ...algorithms import Raster, Travel
from ...algorithms.results import SLOWER, Change, ComparedPlan, Comparison, PlanScore
from ..parameters.form import OUTPUT, ZONE_OUTPUT
from ..reading.comparison import ComparisonInputs
from ..reading.vectors import Layer
from ..reports.differences import differences
from ..reports.pack.maps import trip_bands
from ..reports.pack.zones import with_outside
from ..run import Run
from ..styles.change import change_style, table_style, zones_style
from ..text import tr
from .allocation import cell_width_m
from .handouts import write_handouts
from .homes import features_of_homes
from .tables import Table
from .vectors import MULTIPOLYGON, POINT, points, shapes, write_layer

CHANGE = "CHANGE"
_TRIPS = ("mean_km", "p90_km", "max_km", "mean_min", "p90_min", "max_min")


@dataclass(frozen=True)
class _Row:
    """A row of OUTPUT. `scores` are those of every plan under its travel."""

    plan: ComparedPlan
    travel: Travel
    travel_name: str
    score: PlanScore
    scores: list[PlanScore]

    @property
    def title(self) -> str:
        return f"{self.plan.name}, {self.travel_name}"

    @property
    def unit(self) -> str:
        return "min" if self.travel.is_timed else "km"


def write_comparison(run: Run, inputs: ComparisonInputs, result: Comparison) -> None:
    rows = [
        _Row(plan, travel, name, score, scores)
        for travel, name, scores in zip(inputs.travels, inputs.travel_names, result.scores)
        for plan, score in list(zip(result.plans, scores))[result.added :]
    ]
    # What is said of writing the layers is no assumption of the plans.
    scored = replace(run, log=list(run.log))
    # The row whose change is drawn: the first that is held against another plan.
    shown = 1 - result.added
    write_layer(run, OUTPUT, _table(rows, result.total_population), style=table_style(_aliases()))
    if run.has(CHANGE):
        _write_change(run, inputs, result, rows, shown)
    if run.has(ZONE_OUTPUT) and inputs.zones:
        _write_zones(run, inputs.zones, result, rows, shown)
    elif run.has(ZONE_OUTPUT) and run.raw(ZONE_OUTPUT) != QgsProcessing.TEMPORARY_OUTPUT:
        run.warn(tr("No ZONES are given, so ZONE_OUTPUT is not written."))
    write_handouts(scored, inputs, result)
    run.info("\n".join(differences(inputs, result)))


def _aliases() -> dict[str, str]:
    return {
        "plan": tr("Plan"),
        "travel": tr("Travel"),
        "facilities": tr("Facilities"),
        "covered_percent": tr("Within the limit (%)"),
        "slower_percent": tr("Within it if trips were {:.0%} longer (%)").format(SLOWER - 1),
    }


def _names(rows: list[_Row], each: int = 1) -> dict[str, Any]:
    return {
        "plan": (str, [row.plan.name for row in rows for _ in range(each)]),
        "travel": (str, [row.travel_name for row in rows for _ in range(each)]),
    }


def _table(rows: list[_Row], total: float) -> Table:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(row.score.trips, name) for row in rows], float)

    is_timed = any(row.travel.is_timed for row in rows)
    return Table(
        {
            **_names(rows),
            "facilities": np.array([len(row.plan.xy) for row in rows], np.int64),
            **{name: column(name) for name in _TRIPS if is_timed or name.endswith("_km")},
            "covered": column("covered"),
            "covered_percent": _percent(column("covered"), total),
            "slower_percent": _percent(column("covered_if_slower"), total),
            "unreached": column("unreached"),
            "better_off": np.array([row.score.change.better_off.sum() for row in rows]),
            "worse_off": np.array([row.score.change.worse_off.sum() for row in rows]),
            "row": np.arange(len(rows), dtype=np.int64) + 1,
        }
    )


def _percent(part: np.ndarray, whole: np.ndarray | float) -> np.ndarray:
    return np.minimum(100 * part / np.where(np.greater(whole, 0), whole, np.nan), 100)


def _write_change(
    run: Run, inputs: ComparisonInputs, result: Comparison, rows: list[_Row], shown: int
) -> None:
    """A raster has no features, so each of its populated cells becomes a point."""
    population, homes, main = inputs.population, result.homes, rows[shown]
    change, unit = main.score.change, main.unit
    columns = {
        f"before_{unit}": change.before,
        f"after_{unit}": change.after,
        f"gain_{unit}": change.gain,
        "better_off": change.better_off,
        "worse_off": change.worse_off,
    }
    aliases = {f"gain_{unit}": tr("Gain with {} ({})").format(main.plan.name, unit)}
    for k, row in enumerate(rows if len(rows) > shown + 1 else [], 1):
        columns[f"trip{k}_{row.unit}"] = row.score.change.after
        aliases[f"trip{k}_{row.unit}"] = tr("Trip: {} ({})").format(row.title, row.unit)
        if row.score is not row.scores[0]:
            columns[f"gain{k}_{row.unit}"] = row.score.change.gain
            aliases[f"gain{k}_{row.unit}"] = tr("Gain: {} ({})").format(row.title, row.unit)
    outcomes, layer, data = _outcomes(change), population.layer, population.study.population
    if layer is None:
        table = Table({"population": homes.people, "change": (str, outcomes), **columns})
        kind, geometries = POINT, None if homes.xy is None else points(homes.xy)
    else:
        everything, home = features_of_homes(run, layer, homes)
        # A feature that was left out of the study takes the blank at the end.
        outcomes.append(None)
        spread = {name: np.append(column, np.nan)[home] for name, column in columns.items()}
        table = Table({"change": (str, [outcomes[k] for k in home.tolist()]), **spread})
        table.carry(layer.source.fields(), [feature.attributes() for feature in everything])
        kind, geometries = layer.source.wkbType(), (own.geometry() for own in everything)
    is_points = QgsWkbTypes.geometryType(kind) == QgsWkbTypes.GeometryType.PointGeometry
    cell_m = cell_width_m(data, homes.xy) if isinstance(data, Raster) else 0.0
    style = change_style(change, homes.people, main.travel.is_timed, aliases, is_points, cell_m)
    title = tr("Who gains and who loses: {}").format(main.plan.name)
    write_layer(run, CHANGE, table, geometries, kind, population.crs, style, title)


def _outcomes(change: Change) -> list[str | None]:
    """Values to filter by, and so not translated."""
    had, has = np.isfinite(change.before), np.isfinite(change.after)
    tests = [change.gain > 0, change.gain < 0, had & has, has, had]
    words = ["better", "worse", "same", "newly reached", "cut off", "unreached"]
    return [words[k] for k in np.select(tests, list(range(len(tests))), len(tests)).tolist()]


def _write_zones(run: Run, zones: Layer, result: Comparison, rows: list[_Row], shown: int) -> None:
    figures = [_zone_figures(with_outside(row.score)) for row in rows]
    columns = {name: np.concatenate([own[name] for own in figures]) for name in figures[0]}
    each = len(figures[0]["population"])
    if not any(row.travel.is_timed for row in rows):
        del columns["mean_min"]
    columns["covered_percent"] = _percent(columns["covered"], columns["population"])
    columns["slower_percent"] = _percent(columns.pop("slower"), columns["population"])
    columns["row"] = np.arange(len(rows), dtype=np.int64).repeat(each) + 1
    outside = [None] * (each - len(zones.ids))
    table = Table({**_names(rows, each), **columns})
    table.carry(zones.source.fields(), [*zones.attributes(run), *outside] * len(rows))
    geometries: list[Any] = [*shapes(zones.data.wkb), *outside] * len(rows)
    looks = [(row.title, trip_bands(row.scores, result.homes, row.travel)) for row in rows]
    style, crs = zones_style(looks, shown, _aliases()), zones.source.sourceCrs()
    write_layer(run, ZONE_OUTPUT, table, geometries, MULTIPOLYGON, crs, style)


def _zone_figures(score: PlanScore) -> dict[str, np.ndarray]:
    found, change = score.zones, score.zone_change
    if found is None or change is None:
        return {}
    columns = {
        "population": found.people,
        "mean_km": found.mean_km,
        "mean_min": found.mean_min,
        "covered": found.covered,
        "slower": found.covered_if_slower,
        "unreached": found.unreached,
        "better_off": change.better_off,
        "worse_off": change.worse_off,
    }
    blank = np.full(len(found.people), np.nan)
    return {name: blank if column is None else column for name, column in columns.items()}
