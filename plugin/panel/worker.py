"""One thread that does the panel's jobs in turn, so that the window never waits."""

from __future__ import annotations

import queue
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from qgis.core import (
    Qgis,
    QgsMessageLog,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms import Cancelled, InputError
from ...processing_provider.text import tr

# How often the main thread looks for news while there is work.
_POLL_MS = 5
# How long closing waits for the thread to let go of the layers that it is reading.
_PATIENCE_SECONDS = 3.0


@dataclass(eq=False)
class Errand:
    """`work` runs on the worker's thread, and `done` and `hear` on the main one.

    `title` is shown while it runs. A cancelled job is heard of no more.
    """

    name: str
    work: Callable[[Errand], Any]
    done: Callable[[Any], None]
    title: str = ""
    hear: Callable[[Any], None] = lambda _: None
    feedback: QgsProcessingFeedback = field(default_factory=QgsProcessingFeedback)
    tell: Callable[[Any], None] = lambda _: None

    def is_cancelled(self) -> bool:
        return bool(self.feedback.isCanceled())


class Worker(QObject):
    """Of the jobs that wait, the latest of each name is kept, and `order` says which is next."""

    started = pyqtSignal(object)
    heard = pyqtSignal(object)
    failed = pyqtSignal(object, object)
    idle = pyqtSignal()

    def __init__(self, order: tuple[str, ...], parent: QObject) -> None:
        super().__init__(parent)
        self._order = order
        self._waiting: dict[str, Errand] = {}
        self.running: Errand | None = None
        self._jobs: queue.SimpleQueue[Errand | None] = queue.SimpleQueue()
        self._news: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._listen)
        self._is_done = threading.Event()
        threading.Thread(target=self._work, name="planner", daemon=True).start()

    def has(self, *names: str) -> bool:
        running = self.running
        is_running = bool(running and running.name in names and not running.is_cancelled())
        return is_running or any(name in self._waiting for name in names)

    def submit(self, job: Errand) -> None:
        self._waiting[job.name] = job
        self._start_next()

    def cancel(self, *names: str) -> None:
        for name in names:
            self._waiting.pop(name, None)
        if self.running and self.running.name in names:
            self.running.feedback.cancel()

    def close(self) -> None:
        self.cancel(*self._order)
        self._timer.stop()
        self._jobs.put(None)

    def wait(self) -> None:
        """After `close`. QGIS must not shut its providers down under a reader."""
        self._is_done.wait(_PATIENCE_SECONDS)

    def _start_next(self) -> None:
        if self.running or not self._waiting:
            return
        job = self.running = self._waiting.pop(min(self._waiting, key=self._order.index))
        job.tell = lambda message: self._news.put(partial(self._hear, job, message))
        self._jobs.put(job)
        self._timer.start(_POLL_MS)
        self.started.emit(job)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            result, error = None, None
            try:
                result = job.work(job)
            except Cancelled:
                job.feedback.cancel()
            except InputError as refusal:
                # Without its traceback, which would carry this thread's layers to the other.
                error = type(refusal)(str(refusal))
            except QgsProcessingException as refusal:
                error = InputError(str(refusal))
            except Exception as fault:
                level = Qgis.MessageLevel.Warning
                QgsMessageLog.logMessage(traceback.format_exc(), tr("Facility Networks"), level)
                text = tr("Facility Networks met an internal error: {}")
                error = InputError(text.format(f"{type(fault).__name__}: {fault}"))
            self._news.put(partial(self._finish, job, result, error))
        self._is_done.set()
        # It sleeps, and never ends: QGIS 3.22 can crash in cleaning up after a Python thread that
        # has opened layers.
        threading.Event().wait()

    def _listen(self) -> None:
        while self._timer.isActive() and not self._news.empty():
            self._news.get()()

    def _hear(self, job: Errand, message: Any) -> None:
        if not job.is_cancelled():
            self.heard.emit(message)
            job.hear(message)

    def _finish(self, job: Errand, result: Any, error: InputError | None) -> None:
        self.running = None
        try:
            if error and not job.is_cancelled():
                self.failed.emit(job, error)
            elif not job.is_cancelled():
                job.done(result)
        finally:
            self._start_next()
            if not self.running:
                self._timer.stop()
                self.idle.emit()
