"""Doing, once for each install, all that would keep a first job waiting."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress

from ..locations import ROOT, profile_folder
from . import dependencies, probe
from .job import Failed
from .packages import origin
from .warm_up import warm_up


class Preparation:
    """Made where QGIS may be asked things; `run` can then be called on any thread."""

    def __init__(self) -> None:
        self._is_in_child = bool(dependencies.lacking())
        self._path, self._proj_folder = dependencies.child_path(), dependencies.proj_folder()
        self._verdict, self._record = probe.verdict_file(), profile_folder() / "compiled.txt"
        sources = [str(path) for path in sorted((ROOT / "algorithms").rglob("*.py"))]
        sources += filter(None, [origin("numba", dependencies.newer_packages_folder())])
        stamps = [(path, os.stat(path).st_mtime_ns) for path in sources]
        state = (self._verdict.name, os.environ.get("NUMBA_CACHE_DIR"), stamps)
        self._key = hashlib.sha256(repr(state).encode()).hexdigest()

    @property
    def is_done(self) -> bool:
        with suppress(OSError, ValueError):
            return self._key in self._record.read_text().split()
        return False

    def run(
        self,
        on_progress: Callable[[float], None],
        is_cancelled: Callable[[], bool],
        in_background: bool = False,
    ) -> list[Failed]:
        if not self._is_in_child:
            probe.may_load_numba(self._verdict, is_cancelled)
        failures = warm_up(self._path, self._proj_folder, on_progress, is_cancelled, in_background)
        if not (failures or is_cancelled() or self.is_done):
            # Added to the others, since two versions of QGIS may share the profile.
            with suppress(OSError):
                self._record.parent.mkdir(parents=True, exist_ok=True)
                with self._record.open("a") as record:
                    record.write(f"{self._key}\n")
        return failures
