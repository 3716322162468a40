"""Keeping a study open between jobs, in a child process or on a thread. It needs no QGIS."""

from __future__ import annotations

import importlib
import os
import pickle  # nosec B403
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...algorithms import InputError
from ...algorithms.words import tr
from .job import Better, Job

_MODULE = "...algorithms.planning.open_study"


class Numbered(NamedTuple):
    """A job, or a message from it. With no `content`, it cancels that job and all before it."""

    number: int
    content: Any = None


@dataclass(frozen=True)
class StudyJob(Job):
    """`function` is "start", "open" or a method of the study, which is kept in `opened`."""

    opened: list[Any] = field(default_factory=list)

    def _import(self) -> None:
        importlib.import_module(_MODULE, __package__)

    def _invoke(self, keywords: dict[str, Any], send: Callable[[Any], None]) -> Any:
        if self.function == "start":
            return None
        if self.function == "open":
            _close(self.opened)
            open_study = importlib.import_module(_MODULE, __package__).OpenStudy
            self.opened.append(open_study(*self.arguments, **keywords))
            return None
        if self.function == "close":
            _close(self.opened)
            return None
        if not self.opened:
            raise InputError(tr("No study is open."))
        if self.function == "improve":
            keywords["on_better"] = lambda plan, score: send(Better(plan, score))
        return getattr(self.opened[0], self.function)(*self.arguments, **keywords)


class StudyServer:
    """It does the jobs that it is told, in turn, until it is told None."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[Numbered | None] = queue.SimpleQueue()
        self._cancelled = 0.0

    def tell(self, request: Numbered | None) -> None:
        if request is None:
            self._cancelled = float("inf")
            self._jobs.put(None)
        elif request.content is None:
            self._cancelled = max(self._cancelled, request.number)
        else:
            self._jobs.put(request)

    def serve(self, send: Callable[[Numbered], None]) -> None:
        opened: list[Any] = []
        try:
            while request := self._jobs.get():
                self._do(request.number, replace(request.content, opened=opened), send)
        finally:
            _close(opened)

    def _do(self, number: int, job: StudyJob, send: Callable[[Numbered], None]) -> None:
        job.run(lambda message: send(Numbered(number, message)), lambda: number <= self._cancelled)


class ServeParent:
    """The request that turns a child process into a server, for as long as its parent lives."""

    def run(self, send: Callable[[Any], None], _: Callable[[], bool]) -> None:
        # On Windows, loading a library can wait for a read of standard input itself to end.
        pipe = os.fdopen(os.dup(0), "rb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        send(Numbered(0))  # that a child can run at all
        server = StudyServer()

        def listen() -> None:
            try:
                while True:
                    server.tell(pickle.load(pipe))  # nosec B301
            finally:
                os._exit(0)

        threading.Thread(target=listen, daemon=True).start()
        server.serve(send)


def _close(opened: list[Any]) -> None:
    while opened:
        opened.pop().close()
