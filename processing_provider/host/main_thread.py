"""Work that only the main thread may do, asked for from any thread."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, QTimer, pyqtSignal, pyqtSlot

from ...algorithms import Cancelled, InputError
from ..text import tr

# A script may be holding the main thread until this very run ends, so no wait is final.
PATIENCE_SECONDS = 120
_POLL_SECONDS = 0.05


def on_main_thread(work: Callable[[], Any], is_cancelled: Callable[[], bool]) -> Any:
    """Its result. The window is frozen meanwhile, so ask for a little at a time."""
    if is_cancelled():
        raise Cancelled
    future: Future[Any] = Future()
    deadline = time.monotonic() + PATIENCE_SECONDS

    def do() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    soon(do)
    while not wait([future], _POLL_SECONDS).done:
        # Work that has begun cannot be withdrawn, and is waited for.
        if is_cancelled() and future.cancel():
            raise Cancelled
        if time.monotonic() > deadline and future.cancel():
            raise InputError(tr("QGIS's window is too busy to draw the PDF; try again."))
    return future.result()


def soon(work: Callable[[], None]) -> None:
    """Without waiting. On the main thread itself, it is done at once."""
    if QThread.currentThread() == QCoreApplication.instance().thread():
        work()
    else:
        _Courier(work)


class _Courier(QObject):
    asked = pyqtSignal()

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__()
        self._work = work
        _on_their_way.add(self)
        self.moveToThread(QCoreApplication.instance().thread())
        self.asked.connect(self._arrive, Qt.ConnectionType.QueuedConnection)
        self.asked.emit()

    @pyqtSlot()
    def _arrive(self) -> None:
        # By a timer, so that clicks and repaints get their turn between two pieces of work.
        QTimer.singleShot(0, self._deliver)

    def _deliver(self) -> None:
        self._work()
        _on_their_way.discard(self)


_on_their_way: set[_Courier] = set()
