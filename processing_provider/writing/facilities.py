"""Facilities as layers: their names, their table, and the numbers that sum up their trips."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsFields

from ...algorithms import Points
from ...algorithms.results import Closures, Facilities, Market
from ..parameters.form import NAME_FIELD
from ..reading.ids import id_text
from ..reading.names import named_by, nearest_names, place_names, read_names
from ..reading.own_outputs import FACILITY_ID, PREFIX, plan_figures, written_by_us
from ..reading.pinned import Pinned
from ..reading.question import PlanInputs
from ..reading.site_ids import given_rows, whole_id
from ..reading.study import Population
from ..reading.vectors import Layer, find_field
from ..run import Run
from .tables import Table

_ALWAYS = ("population", "area_km2", "mean_km", "max_km", "existing")
_IF_KNOWN = ("mean_min", "max_min", "covered", "rank", "gain")


def trip_numbers(result: Facilities) -> dict[str, Any]:
    trips, total = result.trips, result.total_population
    return {
        "TOTAL_POPULATION": total,
        "MEAN_DISTANCE_KM": trips.mean_km,
        "MAX_DISTANCE_KM": trips.max_km,
        "P90_DISTANCE_KM": trips.p90_km,
        "MEAN_MINUTES": trips.mean_min,
        "MAX_MINUTES": trips.max_min,
        "P90_MINUTES": trips.p90_min,
        "COVERED_PERCENT": None
        if trips.covered is None
        else min(100 * trips.covered / total, 100.0),
        "UNREACHED": float(trips.unreached),
    }


def site_names(
    run: Run,
    result: Facilities | Market,
    population: Population,
    existing: Layer | None,
    candidates: Layer | None = None,
    pinned: Pinned | None = None,
) -> list[str | None]:
    """Each facility's own name. If its layer has none, or it is in none, the nearest place's."""
    names: list[str | None] = [None] * len(result.xy)
    nameless, crs = np.ones(len(names), bool), population.study.population.crs
    for layer, item in _origins(result, existing, candidates, pinned):
        if named_by(run, layer.source) >= 0:
            own = read_names(run, layer)
            names = [(own[k] if k >= 0 else None) or name for k, name in zip(item.tolist(), names)]
            nameless &= item < 0
    # A site that was drawn into a plan is named as one that was found.
    nameless |= result.pinned & np.array([name is None for name in names], bool)
    # Land to build on may be one polygon for many sites, so it names them only when asked to.
    is_land = candidates is not None and not isinstance(candidates.data, Points)
    if candidates and is_land and find_field(candidates.source.fields(), _chosen(run)) >= 0:
        new = np.flatnonzero(given_rows(result) < 0)
        for k, name in zip(new, nearest_names(run, result.xy[new], crs, candidates, NAME_FIELD)):
            names[k], nameless[k] = name, False
    rest = np.flatnonzero(nameless)
    for k, name in zip(rest, place_names(run, result.xy[rest], crs, population)):
        names[k] = name
    return names


def closed_names(
    run: Run, closures: Closures, population: Population, existing: Layer
) -> list[str | None]:
    if named_by(run, existing.source) < 0:
        return place_names(run, closures.xy, population.study.population.crs, population)
    names = read_names(run, existing)
    return [names[k] for k in closures.index.tolist()]


def facility_table(
    run: Run, inputs: PlanInputs, result: Facilities, names: list[str | None]
) -> Table:
    """The fields of the existing and candidate sites, and ours. `names` are from `site_names`."""
    figures = {name: getattr(result, name) for name in _ALWAYS}
    figures.update({n: column for n in _IF_KNOWN if (column := getattr(result, n)) is not None})
    return site_table(run, inputs, result, names, figures)


def site_table(
    run: Run,
    inputs: PlanInputs,
    result: Facilities | Market,
    names: list[str | None],
    figures: dict[str, np.ndarray],
) -> Table:
    table = Table({FACILITY_ID: inputs.site_ids.of(result), **figures})
    if result.rank is not None:
        table.ours["rank"] = int, [int(k) if k > 0 else None for k in result.rank.tolist()]
    origins = _origins(result, inputs.existing, inputs.candidates, inputs.pinned)
    return with_sites(run, table, origins, names, replaces_figures=True)


def with_sites(
    run: Run,
    table: Table,
    origins: list[tuple[Layer, np.ndarray]],
    names: list[str | None],
    replaces_figures: bool = False,
) -> Table:
    """Add the fields of layers, each given with its item for every row (-1: none), and `name`.

    With `replaces_figures`, those of an earlier plan are left out. Where two layers have one
    site, the last one speaks for it in the fields that both have.
    """
    own = None
    for position, (layer, item) in enumerate(origins):
        fields, every = layer.source.fields(), layer.attributes(run)
        rows = [every[k] if k >= 0 else None for k in item.tolist()]
        stale = plan_figures(fields) if replaces_figures else set()
        stale |= _repeated(fields, rows, FACILITY_ID, table.ours[FACILITY_ID].tolist(), whole_id)
        if _is_renamed(run):
            stale |= _repeated(fields, rows, "name", names, str)
        last, last_item = origins[-1]
        is_repeated = (item >= 0) & (last_item >= 0) & (position < len(origins) - 1)
        if is_repeated.any():
            shared = _shared(fields, last.source.fields())
            alone = [None if repeated else row for row, repeated in zip(rows, is_repeated)]
            if any(row is not None for row in alone):
                table.carry(fields, alone, stale | (set(range(len(fields))) - shared))
            stale |= shared
        table.carry(fields, rows, stale)
        if own is None:
            own = next((field for field in fields if field.name().lower() == "name"), None)
    if own is None or _is_renamed(run):
        table.ours["name"] = str, names
    elif not own.isNumeric():
        # An input's own `name` keeps its place and its values, and is filled in for other sites.
        widened, fields = QgsField(own), QgsFields()
        widened.setLength(0)
        fields.append(widened)
        table.carry(fields, [None if name is None else [name] for name in names])
    return table


def _shared(fields: QgsFields, plan: QgsFields) -> set[int]:
    """Those of `fields` that the plan carries already, under their own name or a prefixed one."""
    figures = plan_figures(plan)
    return {
        index
        for index, name in enumerate(fields.names())
        if {find_field(plan, name), find_field(plan, PREFIX + name)} - figures - {-1}
    }


def _repeated(
    fields: QgsFields,
    rows: list[list[Any] | None],
    name: str,
    ours: list[Any],
    read: Callable[[Any], Any],
) -> set[int]:
    """The field `name` of an earlier output, unless it says something that `ours` do not."""
    index = find_field(fields, name)
    if index not in written_by_us(fields):
        return set()
    pairs = [(row[index], value) for row, value in zip(rows, ours) if row is not None]
    is_same = all(not id_text(own) or read(own) == value for own, value in pairs)
    return {index} if is_same else set()


def _is_renamed(run: Run) -> bool:
    return _chosen(run).lower() not in ("", "name")


def _chosen(run: Run) -> str:
    return run.text(NAME_FIELD) if run.has(NAME_FIELD) else ""


def _origins(
    result: Facilities | Market,
    existing: Layer | None,
    candidates: Layer | None,
    pinned: Pinned | None,
) -> list[tuple[Layer, np.ndarray]]:
    """Each layer of sites, with its item for every facility, or -1."""
    given = given_rows(result)
    of_existing, of_candidates, last = given, result.candidate, []
    if pinned:
        of_pinned = np.maximum(given - len(pinned.other_existing), -1)
        # Row -1 is that of the facilities that were found.
        of_existing = np.concatenate([pinned.other_existing, pinned.existing_twin, [-1]])[given]
        of_candidates = np.where(of_pinned >= 0, pinned.candidate_twin[of_pinned], of_candidates)
        last = [(pinned.layer, of_pinned)]
    origins = [(existing, of_existing)] if existing else []
    if candidates and isinstance(candidates.data, Points):
        origins.append((candidates, of_candidates))
    return origins + last
