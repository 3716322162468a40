"""ZONE_OUTPUT: the zones with their own fields, their people and their trips."""

from __future__ import annotations

from collections.abc import Mapping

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
    every = found.with_outside(trips)
    ours = {"population": every.people, "mean_km": every.mean_km, "mean_min": every.mean_min}
    ours.update(covered=every.covered, unreached=every.unreached)
    columns = {name: column for name, column in ours.items() if column is not None}
    if (share := every.covered_percent) is not None:
        columns["covered_percent"] = np.minimum(share, 100)
    for name, column in (more or {}).items():
        columns[name] = np.append(column, np.nan)[: len(every.people)]
    write_zone_table(run, zones, Table(columns), bool(found.outside), style)


def write_zone_table(run: Run, zones: Layer, table: Table, has_outside: bool, style: Style) -> None:
    """The row for those outside has no shape, and NULL in the zones' own fields."""
    outside = [None] * has_outside
    table.carry(zones.source.fields(), [*zones.attributes(run), *outside])
    geometries = [*shapes(zones.data.wkb), *outside]
    write_layer(run, ZONE_OUTPUT, table, geometries, MULTIPOLYGON, zones.source.sourceCrs(), style)
