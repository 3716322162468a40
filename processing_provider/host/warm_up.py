"""Compiling the core ahead of need, by running tiny jobs in child processes. It needs no QGIS."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...algorithms.runtime.threads import available_cores
from .child import Child
from .job import Failed, Job
from .rehearsals import rehearsals, search_alone

# Each takes half a gigabyte, and more of them would mostly compile the same shared kernels.
MOST_PROCESSES = 4


def warm_up(
    path: list[str],
    proj_folder: str = "",
    on_progress: Callable[[float], None] = lambda _: None,
    is_cancelled: Callable[[], bool] = lambda: False,
    in_background: bool = False,
) -> list[Failed]:
    """Returns what went wrong. `path` is the children's sys.path.

    In the background it leaves half of the cores alone, and gives way on the rest.
    """
    groups = rehearsals()
    total = sum(map(len, groups))
    waiting: queue.SimpleQueue[list[Job]] = queue.SimpleQueue()
    for group in groups:
        waiting.put(group)
    failures: list[Failed] = []
    done, lock = 0, threading.Lock()

    def hear(message: Any) -> None:
        if isinstance(message, Failed) and not is_cancelled():
            failures.append(message)

    def work(_: int) -> None:
        nonlocal done
        with Child(path, is_cancelled, in_background) as child, suppress(queue.Empty):
            while True:
                for job in waiting.get_nowait():
                    if is_cancelled():
                        return
                    child.run(replace(job, proj_folder=proj_folder), hear)
                    with lock:
                        done += 1
                        on_progress(done / total)

    processes = min(MOST_PROCESSES, max(1, available_cores() // (2 if in_background else 1)))
    try:
        with ThreadPoolExecutor(processes) as threads:
            list(threads.map(work, range(processes)))
    except OSError as error:
        failures.append(Failed(str(error)))
    return failures


def compile_search(path: list[str], proj_folder: str, is_cancelled: Callable[[], bool]) -> None:
    """On a spare core, while a study compiles its travel, which it needs first.

    numba compiles one kernel at a time in a process. What fails here is left for the study to meet.
    """
    if available_cores() > 1:
        with suppress(OSError), Child(path, is_cancelled, gives_way=True) as child:
            child.run(replace(search_alone(), proj_folder=proj_folder), lambda _: None)
