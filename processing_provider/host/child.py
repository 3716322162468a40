"""Child processes: to learn whether numba is safe inside this QGIS, and to run the core if not."""

from __future__ import annotations

import hashlib
import os
import pickle  # nosec B403
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import Qgis

from ..locations import ROOT, profile_folder
from .dependencies import origin, python_executable
from .job import Failed, Finished, Job

# Keeps a console window from opening on Windows.
NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_PACKAGE = __name__.rsplit(".", 3)[0]
_SAFE, _CRASHES = "safe", "crashes"
_probing = threading.Lock()


def verdict_file() -> Path:
    """Named for the versions involved, so that an upgrade of any of them brings a new trial."""
    files = [origin(name) or "" for name in ("numba", "llvmlite", "numpy")]
    stamps = [(path, os.stat(path).st_mtime_ns) for path in files if os.path.exists(path)]
    key = hashlib.sha256(repr((Qgis.QGIS_VERSION, sys.version, stamps)).encode()).hexdigest()
    return profile_folder() / f"numba-{key[:16]}.txt"


def numba_is_safe(verdict: Path, is_cancelled: Callable[[], bool]) -> bool:
    with _probing:
        if "numba" in sys.modules:
            return True
        with suppress(OSError, ValueError):
            if (known := verdict.read_text()) in (_SAFE, _CRASHES):
                return known == _SAFE
        heard: list[Any] = []
        with suppress(OSError), _child("probe", [], is_cancelled) as messages:
            heard = list(messages)
        if is_cancelled():
            return False
        # A trial that could not even start QGIS says nothing against numba.
        is_safe = heard != ["started"]
        with suppress(OSError):
            verdict.parent.mkdir(parents=True, exist_ok=True)
            verdict.write_text(_SAFE if is_safe else _CRASHES)
        return is_safe


def run_in_child(job: Job, send: Callable[[Any], None], is_cancelled: Callable[[], bool]) -> None:
    with _child("job", [job], is_cancelled) as messages:
        for message in messages:
            send(message)
            if isinstance(message, (Finished, Failed)):
                return
    send(Failed("the process that loads it died", package="numba"))


@contextmanager
def _child(
    task: str, requests: list[Any], is_cancelled: Callable[[], bool]
) -> Iterator[Iterator[Any]]:
    """The child's messages. It is killed on cancellation, and when the block ends."""
    process = subprocess.Popen(  # nosec B603
        [python_executable(), str(Path(__file__).with_name("child_main.py")), task],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        creationflags=NO_WINDOW,
    )
    is_over = threading.Event()

    def watch() -> None:
        while not (is_over.wait(0.1) or is_cancelled()):
            pass
        process.kill()

    def messages() -> Iterator[Any]:
        with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
            if process.stdin and process.stdout:
                for request in [(sys.path, _PACKAGE, str(ROOT)), *requests]:
                    pickle.dump(request, process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.close()
                while True:
                    yield pickle.load(process.stdout)  # nosec B301

    threading.Thread(target=watch, daemon=True).start()
    with suppress(BrokenPipeError), process:
        try:
            yield messages()
        finally:
            is_over.set()
