"""A child process that does what it is asked, one request after another. It needs no QGIS."""

from __future__ import annotations

import pickle  # nosec B403
import subprocess  # nosec B404
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...algorithms import words
from .job import Failed, Finished, Job
from .packages import python_executable

# Keeps a console window from opening on Windows.
NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_LOW_PRIORITY = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
_PACKAGE = __name__.rsplit(".", 3)[0]
_HERE = Path(__file__).parent


class Child:
    """`path` is its sys.path. It is killed on cancellation, and when its `with` block ends."""

    def __init__(
        self, path: list[str], is_cancelled: Callable[[], bool], gives_way: bool = False
    ) -> None:
        self._process: Any = subprocess.Popen(  # nosec B603
            [python_executable(), str(_HERE / "child_main.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=NO_WINDOW | (_LOW_PRIORITY if gives_way else 0),
        )
        self._unsent = [(path, _PACKAGE, str(_HERE.parents[1]), words.language().code, gives_way)]
        self._is_over = threading.Event()
        threading.Thread(target=self._watch, args=[is_cancelled], daemon=True).start()

    def __enter__(self) -> Child:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        self._process.kill()
        # Closing flushes what the child never read. Windows calls that EINVAL, not a broken pipe.
        with suppress(OSError):
            self._process.stdin.close()
        self._process.stdout.close()
        self._process.wait()

    def ask(self, request: Any) -> Iterator[Any]:
        """The messages that come back, until the child ends or the caller stops listening."""
        self.tell(request)
        yield from self.messages()

    def tell(self, request: Any) -> None:
        """A child that has ended is not told, and its messages end."""
        requests, self._unsent = [*self._unsent, request], []
        with suppress(OSError):
            for each in requests:
                pickle.dump(each, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def messages(self) -> Iterator[Any]:
        with suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                yield pickle.load(self._process.stdout)  # nosec B301

    def kill(self) -> None:
        """From any thread, without waiting."""
        self._process.kill()

    def run(self, job: Job, send: Callable[[Any], None]) -> None:
        """As `Job.run`, it ends by sending Finished or Failed."""
        for message in self.ask(job):
            send(message)
            if isinstance(message, (Finished, Failed)):
                return
        send(Failed(words.tr("the process that loads it died"), package="numba"))

    def _watch(self, is_cancelled: Callable[[], bool]) -> None:
        while not self._is_over.wait(0.1):
            if is_cancelled():
                self._process.kill()
                return
