"""Remembering the numba types of the NamedTuples that are handed to kernels.

Older numba fails to recognise a tuple of more than a few fields, and works its type out afresh at
each call: a tenth of a millisecond, with the GIL held.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

_known: dict[Hashable, Any] = {}


class _Unusual(Exception):
    """A value whose type only numba can tell."""


def remembering(type_of: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def remembered(value: Any) -> Any:
        try:
            key = _kind(value)
        except _Unusual:
            return type_of(value)
        if (found := _known.get(key)) is None:
            found = _known[key] = type_of(value)
        return found

    return remembered


def _kind(value: Any) -> Hashable:
    """All that the value's numba type depends on."""
    kind: Any = type(value)
    if kind is np.ndarray:
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return (kind, *map(_kind, value))
    if kind is float or kind is bool or (kind is int and value.bit_length() < 32):
        return kind
    if isinstance(value, (np.floating, np.bool_, np.integer)):
        return value.dtype
    raise _Unusual
