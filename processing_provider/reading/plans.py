"""A layer of sites as the core's `Plan`: which are there today, and their ids and names."""

from __future__ import annotations

import numpy as np

from ...algorithms import Plan, Status
from ..run import Run
from .names import read_names
from .own_outputs import FACILITY_ID
from .site_fields import read_flags
from .site_ids import read_site_ids
from .vectors import Layer, find_field


def read_plan(run: Run, layer: Layer, status: Status = Status.PINNED) -> Plan:
    """Of a layer from `read_points`. Every site that is not existing has this `status`."""
    statuses = np.where(read_existing(run, layer), Status.EXISTING, status)
    ids, names = read_site_ids(run, layer).existing, read_names(run, layer)
    return Plan(layer.data.xy, layer.data.crs, statuses, ids, names, title=layer.data.name)


def read_existing(run: Run, layer: Layer) -> np.ndarray:
    """Which sites a plan calls existing. One that was drawn in has NULL there, and is not.

    Its figures may have been deleted, so these two fields are enough to know a plan by.
    """
    fields = layer.source.fields()
    if min(find_field(fields, FACILITY_ID), find_field(fields, "existing")) < 0:
        return np.zeros(len(layer.ids), bool)
    return read_flags(run, layer, "existing")
