"""Working out the numba types of a kernel's arguments, quickly and safely among threads."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

import numpy as np
from numba.core.registry import CPUDispatcher

_known: dict[Hashable, Any] = {}
_introducing = threading.Lock()


class _Unusual(Exception):
    """A value whose type only numba can tell."""


class NewKernel(CPUDispatcher):
    """A kernel until its first call, whose arguments are shown to numba by one thread at a time.

    Two threads that show it a new type at once both add that to its table. Debian 13's build
    asserts that this never happens, and aborts. Later calls have the same types.
    """

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        with _introducing:
            for value in (*arguments, *keywords.values()):
                with suppress(TypeError):
                    _note_type(value)
            self.__class__ = CPUDispatcher
        return self(*arguments, **keywords)


def remembering(type_of: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Older numba fails to recognise a tuple of more than a few fields, and works its type out
    afresh at each call: a tenth of a millisecond, with the GIL held.
    """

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


# It has no compiled code and makes none, so a call only notes the type of its argument.
_note_type: Any = CPUDispatcher(lambda value: None)
_note_type._can_compile = False
_note_type.typeof_pyval = remembering(_note_type.typeof_pyval)
