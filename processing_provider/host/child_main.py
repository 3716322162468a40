"""The program that a child process runs: core jobs, or a trial of numba inside a running QGIS.

It reads pickled requests from its parent on standard input, and answers with pickled messages.
It is run by path and is no part of the package, which it loads under the parent's name for it.
"""

from __future__ import annotations

import gc
import importlib
import importlib.util
import os
import pickle  # nosec B403
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

# How far a background process stands back from the user's own work, on POSIX.
NICENESS = 10
# New objects between searches for cycles. At Python's 700, those take a seventh of numba's time.
COLLECT_EVERY = 50_000


def probe(send: Callable[[Any], None]) -> None:
    """Do what crashes some builds of QGIS: start it, and only then compile with numba."""
    send("running")
    from qgis.core import QgsApplication

    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], True)
    application.initQgis()
    send("started")
    try:
        importlib.import_module("numba").njit(lambda a, b: a + b)(1, 2)
    finally:
        send("survived")
        os._exit(0)


def main() -> None:
    gc.set_threshold(COLLECT_EVERY)
    # Anything that a library prints must not get into the messages.
    pipe, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)

    def send(message: Any) -> None:
        with lock:
            pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
            pipe.flush()

    def receive() -> Any:
        return pickle.load(sys.stdin.buffer)  # nosec B301

    sys.path[:], package, root, locale, gives_way = receive()
    if gives_way and hasattr(os, "nice"):
        os.nice(NICENESS)
    spec = importlib.util.spec_from_file_location(package, os.path.join(root, "__init__.py"))
    if spec and spec.loader:
        sys.modules[package] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[package])
    language = importlib.import_module(f"{package}.algorithms.language.rules").language_of(locale)
    importlib.import_module(f"{package}.algorithms.words").set_language(language)
    with suppress(EOFError):
        while (request := receive()) != "probe":
            request.run(send, lambda: False)
        probe(send)
    os._exit(0)


if __name__ == "__main__":
    main()
