"""A disk cache for compiled kernels that can cost time but never a run."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching

# Called whenever a kernel has to be compiled, so that a front end can explain the wait.
compile_listeners: list[Callable[[], None]] = []


def disk_cache(function: Callable[..., Any], stamp: str) -> Any:
    """What was saved under another `stamp` is ignored."""
    try:
        made = _cache_class()(function)
        made._cache_file._source_stamp = stamp
    # RuntimeError: no folder is writable. AttributeError: numba has changed its cache classes.
    except (RuntimeError, OSError, AttributeError):
        made = caching.NullCache()
    return _ForgivingCache(made)


@cache
def _cache_class() -> type:
    """numba's own, but for how it tries a folder.

    It tries with `tempfile`, which on Windows takes a refusal for a clash of names and goes on to
    the next name, two billion times.
    """
    usual = caching.FunctionCache._impl_class
    locators = [
        type(locator.__name__, (locator,), {"ensure_cache_path": _ensure_folder})
        for locator in usual._locator_classes
    ]
    storage = type("Storage", (usual,), {"_locator_classes": locators})
    return type("KernelCache", (caching.FunctionCache,), {"_impl_class": storage})


def _ensure_folder(locator: Any) -> None:
    folder = locator.get_cache_path()
    os.makedirs(folder, exist_ok=True)
    if not _is_writable(folder):
        raise PermissionError(folder)


@cache
def _is_writable(folder: str) -> bool:
    trial = Path(folder, f"{uuid.uuid4().hex[:16]}.tmp")
    try:
        trial.touch(exist_ok=False)
    except OSError:
        return False
    # A virus scanner may be holding it.
    with suppress(OSError):
        trial.unlink()
    return True


class _ForgivingCache:
    """Treats a damaged or unwritable cache as an empty one."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = self._cache.load_overload(signature, context)
        except Exception:  # unpickling garbage can raise anything
            found = None
            with suppress(OSError):
                self._cache.flush()
        # Two processes that save different signatures at once can cross their files.
        if found is not None and tuple(found.signature.args) == tuple(signature):
            return found
        for listener in list(compile_listeners):
            listener()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._cache.save_overload(signature, compiled)
