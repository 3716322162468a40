"""The decorators that compile kernels. With NUMBA_DISABLE_JIT=1 they stay plain Python."""

from __future__ import annotations

import functools
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .argument_types import NewKernel, remembering
from .cache import compile_listeners as compile_listeners
from .cache import disk_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_IS_COMPILING = not numba.config.DISABLE_JIT

# Casts for kernels, in which a numpy scalar is a plain number. To mypy it would be another type.
# An unsigned index spares the test for a negative one. Outside numba, uint64 + 1 is a float.
int32: Any = np.int32
int64: Any = np.int64
uint32: Any = np.uint32
uint64: Any = np.uint64 if _IS_COMPILING else int
float32: Any = np.float32
float64: Any = np.float64

# Reordering sums is what lets loops use SIMD. Infinities and NaN keep their meaning.
_SIMD_FLAGS = {"reassoc", "contract", "nsz", "arcp"}
_stamps: dict[str, str] = {}
_interpreting = threading.Lock()
_thread = threading.local()


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic. The kernel releases the GIL."""
    return _compile(function, fastmath=False)


def simd_kernel(function: Function) -> Function:
    """Compile a hot loop whose sums may be reordered."""
    return _compile(function, fastmath=_SIMD_FLAGS)


def inner_kernel(function: Function) -> Function:
    """Like `simd_kernel`, for one that creates no array and calls nothing that does.

    It does without reference counts, which otherwise cost more than a short kernel's own work and
    make threads that share an array wait for each other.
    """
    return _compile(function, fastmath=_SIMD_FLAGS, counts_references=False)


def pasted_kernel(function: Function) -> Function:
    """An `inner_kernel` that LLVM pastes in. An `inline_kernel` compiles five times slower."""
    compiled: Any = inner_kernel(function)
    if _IS_COMPILING:
        compiled.targetoptions["forceinline"] = True
    return cast(Function, compiled)


def inline_kernel(function: Function) -> Function:
    """A few lines of a hot loop, pasted into each kernel that calls them."""
    _source_stamp(function)
    return cast(Function, numba.njit(inline="always")(function))


def _compile(
    function: Function, fastmath: bool | set[str], counts_references: bool = True
) -> Function:
    if not _IS_COMPILING:
        return _interpreted(function)
    options = {"fastmath": fastmath, "error_model": "numpy", "_nrt": counts_references}
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
    compiled._cache = disk_cache(function, _source_stamp(function))
    compiled.typeof_pyval = remembering(compiled.typeof_pyval)
    compiled.__class__ = NewKernel
    return cast(Function, compiled)


def _interpreted(function: Function) -> Function:
    """The kernel in Python, as silent as compiled code about overflow and division by zero.

    Threads take turns, since numba gives each its own `np.random` and numpy has one for all.
    """

    @functools.wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        if getattr(_thread, "is_in_kernel", False):
            return function(*arguments, **keywords)
        with _interpreting, np.errstate(all="ignore"):
            _thread.is_in_kernel = True
            try:
                return function(*arguments, **keywords)
            finally:
                _thread.is_in_kernel = False

    return cast(Function, run)


def _source_stamp(function: Callable[..., Any]) -> str:
    """A digest of the kernel's module and of every module whose kernels it can call.

    numba watches only a kernel's own file, and would keep stale callees after an upgrade.
    """
    module = function.__module__
    if module not in _stamps:
        digest = hashlib.sha256(module.encode() + Path(function.__code__.co_filename).read_bytes())
        for value in list(function.__globals__.values()):
            if isinstance(value, ModuleType):
                digest.update(_stamps.get(value.__name__, "").encode())
            elif isinstance(value, numba.core.dispatcher.Dispatcher):
                digest.update(_stamps.get(value.py_func.__module__, "").encode())
        _stamps[module] = digest.hexdigest()
    return _stamps[module]
