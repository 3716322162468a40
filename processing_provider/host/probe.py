"""Learning, in a child process, whether numba is safe inside this QGIS."""

from __future__ import annotations

import hashlib
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import Qgis

from ..locations import profile_folder
from .child import Child
from .packages import origin

_SAFE, _CRASHES = "safe", "crashes"
_probing = threading.Lock()
# Trials that proved nothing. They are tried again when QGIS next starts.
_undecided: set[Path] = set()


def verdict_file() -> Path:
    """Named for the versions involved, so that an upgrade of any of them brings a new trial."""
    files = [origin(name) or "" for name in ("numba", "llvmlite", "numpy")]
    stamps = [(path, os.stat(path).st_mtime_ns) for path in files if os.path.exists(path)]
    key = hashlib.sha256(repr((Qgis.QGIS_VERSION, sys.version, stamps)).encode()).hexdigest()
    return profile_folder() / f"numba-{key[:16]}.txt"


def may_load_numba(verdict: Path, is_cancelled: Callable[[], bool]) -> bool:
    """False if the core is to run in a child process."""
    with _probing:
        if "numba" in sys.modules:
            return True
        if verdict in _undecided:
            return False
        with suppress(OSError, ValueError):
            if (known := verdict.read_text()) in (_SAFE, _CRASHES):
                return known == _SAFE
        heard: list[Any] = []
        with suppress(OSError), Child(sys.path, is_cancelled) as child:
            heard = list(child.ask("probe"))
        if is_cancelled():
            return False
        # Where no child can run, this process is the only place left.
        if not heard:
            return True
        if "started" not in heard:
            _undecided.add(verdict)
            return False
        with suppress(OSError):
            verdict.parent.mkdir(parents=True, exist_ok=True)
            verdict.write_text(_SAFE if "survived" in heard else _CRASHES)
        return "survived" in heard
