"""Refusing arrays that are no graph."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from ...words import tr


def _numbers(values: Any, name: str) -> np.ndarray:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(tr("'{}' must be an array of numbers.").format(name)) from None


def node_numbers(values: Any, name: str) -> np.ndarray:
    numbers = _numbers(values, name)
    if not ((numbers >= 0) & (numbers < 2**53) & (numbers == np.floor(numbers))).all():
        raise InputError(tr("'{}' must hold node numbers: whole, and from 0.").format(name))
    return numbers.astype(np.int64)


def amounts(values: Any, name: str) -> np.ndarray:
    numbers = _numbers(values, name)
    if numbers.ndim != 1:
        raise InputError(tr("'{}' must be a flat list of numbers.").format(name))
    wrong = np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0)))
    if len(wrong):
        raise InputError(
            tr("'{}' must be finite and 0 or more, but item {} is {}.").format(
                name, wrong[0], numbers[wrong[0]]
            )
        )
    return numbers


def checked_edges(ends: Any, cost: Any) -> tuple[np.ndarray, np.ndarray]:
    ends = node_numbers(ends, "ends")
    cost = amounts(cost, "cost")
    if ends.size == 0:
        ends = ends.reshape(0, 2)
    if ends.shape != (len(cost), 2):
        raise InputError(
            tr(
                "'ends' must have two nodes for each of the {:,} [cost|costs], but its shape is {}."
            ).format(len(cost), ends.shape)
        )
    return ends, cost
