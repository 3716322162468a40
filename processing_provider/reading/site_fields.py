"""What a layer of sites says of each: its capacity, its cost, and whether it may close."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...algorithms import InputError
from ..qgis_compat import is_null
from ..run import Run
from ..text import tr
from .names import read_column
from .numbers import is_code, people_from
from .vectors import Layer, require_field

_YES, _NO = {"true", "t", "yes", "y", "1"}, {"false", "f", "no", "n", "0", "", "null"}


def read_amounts(run: Run, layer: Layer, field: str) -> np.ndarray:
    """Numbers of zero or more, and NaN for NULL."""
    values = read_column(run, layer, require_field(layer.source, field))
    describe = _describer(layer, field)
    for row, value in enumerate(values):
        if is_code(value):
            raise InputError(
                tr("{} is '{}', but must be a number of zero or more; correct it.").format(
                    describe(row), value
                )
            )
    return people_from(values, describe)


def read_costs(run: Run, layer: Layer, field: str) -> np.ndarray:
    costs = read_amounts(run, layer, field)
    if np.isnan(costs).any():
        raise InputError(
            tr("{} is NULL; give every candidate a cost, or filter out those without one.").format(
                _describer(layer, field)(int(np.isnan(costs).argmax()))
            )
        )
    return costs


def read_flags(run: Run, layer: Layer, field: str) -> np.ndarray:
    """NULL is false."""
    values = read_column(run, layer, require_field(layer.source, field))
    flags = np.zeros(len(values), bool)
    for row, value in enumerate(values):
        word = "" if is_null(value) else str(value).strip().lower()
        if isinstance(value, (int, float)):
            flags[row] = abs(value) > 0
        elif word in _YES | _NO:
            flags[row] = word in _YES
        else:
            raise InputError(
                tr("{} is '{}'; use true or false, yes or no, or 1 or 0.").format(
                    _describer(layer, field)(row), value
                )
            )
    return flags


def _describer(layer: Layer, field: str) -> Callable[[int], str]:
    return lambda row: tr("Field '{}' of feature {} in '{}'").format(
        field, layer.ids[row], layer.data.name
    )
