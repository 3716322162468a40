"""A study that stays open for a window, in a child process if one can run and else on a thread.

A child never holds the window's interpreter lock, and takes nothing with it if it crashes.
"""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qgis.core import QgsMessageLog

from ...algorithms import Cancelled, InputError
from ..text import tr
from . import dependencies
from .child import Child
from .core import explained
from .job import Better as Better
from .job import Compiling as Compiling
from .job import Failed, Finished
from .study_server import Numbered, ServeParent, StudyJob, StudyServer
from .warm_up import compile_search

# How often a caller that waits looks for Cancel.
_POLL_SECONDS = 0.02


class HostLost(InputError):
    """The process has died, and its study with it. The next "open" starts another."""


class _Link:
    """Carries `requests` to a server and `replies` back. A reply of None says that it has ended."""

    def __init__(self) -> None:
        self.requests: queue.SimpleQueue[Numbered | None] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[Numbered | None] = queue.SimpleQueue()
        self.proj_folder = dependencies.proj_folder()
        self.is_over = False
        self._path, self._may_use_thread = dependencies.child_path(), not dependencies.lacking()
        self._child: Child | None = None
        self._has_help = False
        _started(self._run)

    def help_to_compile(self) -> None:
        """Once."""
        if not self._has_help:
            self._has_help = True
            _started(lambda: compile_search(self._path, self.proj_folder, lambda: self.is_over))

    def close(self) -> None:
        self.is_over = True
        self.requests.put(None)
        if child := self._child:
            child.kill()

    def _run(self) -> None:
        try:
            if not self._in_child() and self._may_use_thread and not self.is_over:
                server = StudyServer()
                _started(lambda: self._forward(server.tell))
                server.serve(self.replies.put)
        finally:
            self.close()
            self.replies.put(None)

    def _in_child(self) -> bool:
        """Whether a child ran. Nothing is forwarded to one until it has answered."""
        has_answered = False
        with suppress(OSError), Child(self._path, lambda: self.is_over) as child:
            self._child = child
            messages = child.ask(ServeParent())
            if has_answered := next(messages, None) is not None:
                writer = _started(lambda: self._forward(child.tell))
                try:
                    for message in messages:
                        self.replies.put(message)
                finally:
                    self.close()
                    writer.join()
        return has_answered

    def _forward(self, tell: Callable[[Numbered | None], None]) -> None:
        while request := self.requests.get():
            try:
                tell(request)
            except Exception:  # half a request is in the pipe, so the child is of no more use
                self.close()
        tell(None)


class StudyHost:
    """Nothing starts until the first `call`. One thread at a time may call; any may `close`."""

    def __init__(self) -> None:
        self._link: _Link | None = None
        self._number = 0
        self._is_closed = False

    def call(
        self,
        method: str,
        *arguments: Any,
        hear: Callable[[Any], None],
        is_cancelled: Callable[[], bool],
        **keywords: Any,
    ) -> Any:
        """ "start" only loads the core, "open" makes an `OpenStudy`, and the rest are its methods.

        `hear` is given each Update, Compiling and Better, on this thread.
        """
        link = self._linked(method)
        self._number += 1
        job = StudyJob(method, arguments, keywords, link.proj_folder)
        link.requests.put(Numbered(self._number, job))
        try:
            return self._result(link, hear, lambda: self._is_closed or is_cancelled())
        except BaseException:
            link.requests.put(Numbered(self._number))
            raise

    def close(self) -> None:
        """For good. A call that is waiting raises Cancelled."""
        self._is_closed = True
        if link := self._link:
            link.close()

    def _linked(self, method: str) -> _Link:
        if self._is_closed:
            raise Cancelled
        if self._link is None or (self._link.is_over and method in ("start", "open")):
            if absent := dependencies.missing():
                raise InputError(dependencies.complaint(absent))
            self._link = _Link()
            if self._is_closed:  # meanwhile, by another thread
                self._link.close()
        elif self._link.is_over:
            raise _lost()
        return self._link

    def _result(
        self, link: _Link, hear: Callable[[Any], None], is_cancelled: Callable[[], bool]
    ) -> Any:
        while not is_cancelled():
            try:
                reply = link.replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if reply is None:
                raise Cancelled if self._is_closed else _lost()
            if reply.number != self._number:  # the last words of a job that was cancelled
                continue
            if isinstance(reply.content, Finished):
                return reply.content.result
            if isinstance(reply.content, Failed):
                if is_cancelled():
                    break
                raise InputError(explained(reply.content, _log))
            if isinstance(reply.content, Compiling):
                link.help_to_compile()
            hear(reply.content)
        raise Cancelled


def _started(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, name="facility_networks study", daemon=True)
    thread.start()
    return thread


def _lost() -> HostLost:
    return HostLost(
        tr(
            "The process that does the calculations has stopped, perhaps for lack of memory. The "
            "plan is unharmed; open the study again."
        )
    )


def _log(details: str) -> None:
    QgsMessageLog.logMessage(details, "Facility Networks")
