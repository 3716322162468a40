"""The one place that hands work to the core.

It runs on a thread that Python owns: pyproj crashes QGIS when it is called from a Qt task thread,
which is where the toolbox runs algorithms. The calling thread stays free to notice Cancel.
"""

from __future__ import annotations

import queue
import sys
import threading
from collections.abc import Callable
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from ...algorithms import Cancelled, Update
from ...algorithms.words import glossed
from ..text import tr
from . import dependencies, probe
from .child import Child
from .job import Compiling, Failed, Finished, Job, Streamed

# The core's stretch of the progress bar; reading comes before and writing after.
START, END = 5, 95
# After Cancel, how long to wait for the core to stop before leaving it to do so alone.
GRACE_SECONDS = 1.0
# How often a thread that waits for the other looks for Cancel.
_POLL_SECONDS = 0.05


def check_packages() -> None:
    if absent := dependencies.missing():
        raise QgsProcessingException(dependencies.complaint(absent))


def call_core(
    feedback: QgsProcessingFeedback,
    log: list[Update],
    function: str,
    *arguments: Any,
    receive: Callable[[Any], None] | None = None,
    **keywords: Any,
) -> Any:
    """`receive` is called on this thread with each batch, while the core finds the next."""
    check_packages()
    job = Job(function, arguments, keywords, dependencies.proj_folder(), receive is not None)
    verdict, too_old = probe.verdict_file(), dependencies.lacking()
    path = dependencies.child_path() if too_old else list(sys.path)
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    cancelled = threading.Event()
    note = (
        tr("This QGIS has too old a {}, so the work is done in a child process, with a newer one.")
        if too_old
        else tr("numba may crash this QGIS, so the work is done in a child process.")
    ).format(", ".join(too_old))
    child_note = Update(0, note, translation=glossed(note))

    room = threading.Semaphore()

    def send(message: Any) -> None:
        # The core waits for a slow writer, and so does a child, whose pipe is then not read.
        while isinstance(message, Streamed) and not room.acquire(timeout=_POLL_SECONDS):
            if cancelled.is_set():
                raise Cancelled
        messages.put(message)

    def take(rows: Any) -> None:
        if receive:
            receive(rows)
        room.release()

    def work() -> None:
        try:
            if not too_old and probe.may_load_numba(verdict, cancelled.is_set):
                job.run(send, cancelled.is_set)
            elif not cancelled.is_set():
                messages.put(child_note)
                with Child(path, cancelled.is_set) as child:
                    child.run(job, send)
        except BaseException as error:  # the caller must hear something, or it would wait for ever
            messages.put(Failed(f"{type(error).__name__}: {error}"))

    worker = threading.Thread(target=work, name="facility_networks", daemon=True)
    worker.start()
    try:
        return _relay(messages, feedback, log, take)
    finally:
        cancelled.set()
        worker.join(GRACE_SECONDS)


def _relay(
    messages: queue.SimpleQueue[Any],
    feedback: QgsProcessingFeedback,
    log: list[Update],
    take: Callable[[Any], None],
) -> Any:
    has_compiled = False
    while not feedback.isCanceled():
        try:
            message = messages.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if isinstance(message, Streamed):
            take(message.rows)
            continue
        if isinstance(message, Finished):
            return message.result
        if isinstance(message, Failed):
            raise QgsProcessingException(explained(message, feedback.pushDebugInfo))
        if isinstance(message, Compiling):
            if not has_compiled:
                feedback.pushInfo(
                    tr(
                        "First run: compiling the numerical code, which can take a minute. Later "
                        "runs skip this."
                    )
                )
            has_compiled = True
            continue
        feedback.setProgress(START + (END - START) * message.fraction)
        if message.message:
            log.append(message)
            (feedback.pushWarning if message.is_warning else feedback.pushInfo)(message.message)
    raise Cancelled


def explained(failure: Failed, log_details: Callable[[str], None]) -> str:
    if failure.package:
        return tr(
            "The package {} is installed but broken ({}); remove it and install it again. {}"
        ).format(failure.package, failure.message, dependencies.advice([failure.package]))
    if failure.details:
        log_details(failure.details)
        return tr("Facility Networks met an internal error: {}").format(failure.message)
    return failure.message
