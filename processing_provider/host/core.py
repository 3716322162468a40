"""The one place that hands work to the core.

It runs on a thread that Python owns: pyproj crashes QGIS when it is called from a Qt task thread,
which is where the toolbox runs algorithms. The calling thread stays free to notice Cancel.
"""

from __future__ import annotations

import queue
import threading
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from ...algorithms import Cancelled, Update
from ..text import tr
from . import child, dependencies
from .job import Compiling, Failed, Finished, Job

# The core's stretch of the progress bar; reading comes before and writing after.
START, END = 5, 95
# After Cancel, how long to wait for the core to stop before leaving it to do so alone.
GRACE_SECONDS = 1.0


def call_core(
    feedback: QgsProcessingFeedback,
    log: list[Update],
    function: str,
    *arguments: Any,
    **keywords: Any,
) -> Any:
    if absent := dependencies.missing():
        raise QgsProcessingException(
            tr("Facility Networks needs {}, which this QGIS does not have. {}").format(
                ", ".join(absent), dependencies.advice(absent)
            )
        )
    job = Job(function, arguments, keywords, dependencies.REQUIRED, dependencies.proj_folder())
    verdict = child.verdict_file()
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    cancelled = threading.Event()
    note = tr("numba would crash this QGIS, so the work is done in a child process.")

    def work() -> None:
        try:
            if child.numba_is_safe(verdict, cancelled.is_set):
                job.run(messages.put, cancelled.is_set)
            elif not cancelled.is_set():
                messages.put(Update(0, note))
                child.run_in_child(job, messages.put, cancelled.is_set)
        except BaseException as error:  # the caller must hear something, or it would wait for ever
            messages.put(Failed(f"{type(error).__name__}: {error}"))

    worker = threading.Thread(target=work, name="facility_networks", daemon=True)
    worker.start()
    try:
        return _relay(messages, feedback, log)
    finally:
        cancelled.set()
        worker.join(GRACE_SECONDS)


def _relay(
    messages: queue.SimpleQueue[Any], feedback: QgsProcessingFeedback, log: list[Update]
) -> Any:
    has_compiled = False
    while not feedback.isCanceled():
        try:
            message = messages.get(timeout=0.05)
        except queue.Empty:
            continue
        if isinstance(message, Finished):
            return message.result
        if isinstance(message, Failed):
            raise QgsProcessingException(_explained(message, feedback))
        if isinstance(message, Compiling):
            if not has_compiled:
                feedback.pushInfo(
                    tr(
                        "First run: compiling the numerical code, for up to 20 seconds. Later "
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


def _explained(failure: Failed, feedback: QgsProcessingFeedback) -> str:
    if failure.package:
        return tr(
            "The package {} is installed but broken ({}); remove it and install it again. {}"
        ).format(failure.package, failure.message, dependencies.advice([failure.package]))
    if failure.details:
        feedback.pushDebugInfo(failure.details)
        return tr("Facility Networks met an internal error: {}").format(failure.message)
    return failure.message
