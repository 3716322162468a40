"""Which inputs of a trench go together. This imports no numba, so that a dialog can call it."""

from __future__ import annotations

from ...errors import InputError
from ...words import tr

# A village may lie this far from a mapped road. One that is further is likely beyond the layer.
MAX_DROP_M = 2000.0


def check_trench(has_roads: bool, has_raster: bool, has_cost_field: bool) -> None:
    if has_roads == has_raster:
        raise InputError(
            tr("A trench runs along ROADS or over FRICTION; give one of them, and not both.")
        )
    if has_cost_field and not has_roads:
        raise InputError(
            tr("COST_FIELD is a field of ROADS, and a raster holds its own costs; leave it blank.")
        )
