"""Which sites of a plan that the plugin wrote are there today."""

from __future__ import annotations

import numpy as np

from ..run import Run
from .own_outputs import has_plan_ids
from .site_fields import read_flags
from .vectors import Layer


def read_existing(run: Run, layer: Layer) -> np.ndarray:
    """Which sites a plan calls existing. One that was drawn in has NULL there, and is not."""
    if not has_plan_ids(layer.source.fields()):
        return np.zeros(len(layer.ids), bool)
    return read_flags(run, layer, "existing")
