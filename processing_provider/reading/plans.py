"""A layer of sites as the core's `Plan`: which are there today, and their ids and names."""

from __future__ import annotations

import numpy as np

from ...algorithms import Plan, Status
from ..run import Run
from .names import read_names
from .own_outputs import has_plan_ids
from .site_fields import read_flags
from .site_ids import read_site_ids
from .vectors import Layer


def read_plan(run: Run, layer: Layer, status: Status = Status.PINNED) -> Plan:
    """Of a layer from `read_points`. Every site that is not existing has this `status`."""
    statuses = np.where(read_existing(run, layer), Status.EXISTING, status)
    ids, names = read_site_ids(run, layer).existing, read_names(run, layer)
    return Plan(layer.data.xy, layer.data.crs, statuses, ids, names, title=layer.data.name)


def read_existing(run: Run, layer: Layer) -> np.ndarray:
    """Which sites a plan calls existing. One that was drawn in has NULL there, and is not."""
    if not has_plan_ids(layer.source.fields()):
        return np.zeros(len(layer.ids), bool)
    return read_flags(run, layer, "existing")
