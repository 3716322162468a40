"""The program that a child process runs: a core job, or a trial of numba inside a running QGIS.

It reads one pickled request from its parent on standard input, and answers with pickled messages.
It is run by path and is no part of the package, which it loads under the parent's name for it.
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import pickle  # nosec B403
import sys
import threading
from collections.abc import Callable
from typing import Any


def probe(send: Callable[[Any], None]) -> None:
    """Do what crashes some builds of QGIS: start it, and only then compile with numba."""
    from qgis.core import QgsApplication

    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], True)
    application.initQgis()
    send("started")
    try:
        importlib.import_module("numba").njit(lambda a, b: a + b)(1, 2)
    finally:
        send("survived")


def main() -> None:
    # Anything that a library prints must not get into the messages.
    pipe, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)

    def send(message: Any) -> None:
        with lock:
            pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
            pipe.flush()

    sys.path[:], package, root = pickle.load(sys.stdin.buffer)  # nosec B301
    if sys.argv[1] == "probe":
        probe(send)
        os._exit(0)
    spec = importlib.util.spec_from_file_location(package, os.path.join(root, "__init__.py"))
    if spec and spec.loader:
        sys.modules[package] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[package])
    job = pickle.load(sys.stdin.buffer)  # nosec B301
    job.run(send, lambda: False)
    os._exit(0)


if __name__ == "__main__":
    main()
