"""ZONE_OUTPUT: the zones with their own fields, their people and their trips."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...algorithms.results import Trips, ZoneAccess
from ..parameters.form import ZONE_OUTPUT
from ..reading.vectors import Layer
from ..run import Run
from ..styles.symbols import Style
from .tables import Table
from .vectors import MULTIPOLYGON, shapes, write_layer


def write_zones(
    run: Run,
    zones: Layer,
    found: ZoneAccess,
    trips: Trips,
    style: Style,
    more: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Any people outside all zones get a last row, in which the `more` columns are NULL."""
    ours = {"population": found.people, "mean_km": found.mean_km, "mean_min": found.mean_min}
    ours.update(covered=found.covered, unreached=found.unreached)
    columns = {name: column for name, column in ours.items() if column is not None}
    rows: list[list[Any] | None] = list(zones.attributes(run))
    geometries: list[Any] = list(shapes(zones.data.wkb))
    if found.outside:
        rest = {"population": found.outside, "unreached": trips.unreached - found.unreached.sum()}
        if found.covered is not None:
            rest["covered"] = (trips.covered or 0) - found.covered.sum()
        columns = {
            name: np.append(column, np.clip(rest.get(name, np.nan), 0, found.outside))
            for name, column in columns.items()
        }
        rows, geometries = [*rows, None], [*geometries, None]
    if "covered" in columns:
        people = np.where(columns["population"] > 0, columns["population"], np.nan)
        columns["covered_percent"] = np.minimum(100 * columns["covered"] / people, 100)
    for name, column in (more or {}).items():
        columns[name] = np.append(column, np.nan)[: len(rows)]
    table, crs = Table(columns).carry(zones.source.fields(), rows), zones.source.sourceCrs()
    write_layer(run, ZONE_OUTPUT, table, geometries, MULTIPOLYGON, crs, style)
