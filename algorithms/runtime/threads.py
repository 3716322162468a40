"""A thread pool for kernels that release the GIL.

numba's own `parallel=True` can abort when two algorithms run at once, and hang at exit. Work is
always cut into the same jobs and read back in order, so the thread count cannot change a result.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Pool:
    def __init__(self, threads: int = 0) -> None:
        self.threads = threads if threads > 0 else available_cores()
        self._executor = ThreadPoolExecutor(self.threads) if self.threads > 1 else None

    def __enter__(self) -> Pool:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def map(self, work: Callable[[Job], Outcome], jobs: Iterable[Job]) -> list[Outcome]:
        jobs = list(jobs)
        if self._executor is None or len(jobs) < 2:
            return [work(job) for job in jobs]
        return list(self._executor.map(work, jobs))


def ranges(total: int, parts: int) -> list[tuple[int, int]]:
    """Cut 0..total into at most `parts` runs of nearly equal length."""
    parts = max(1, min(parts, total))
    return [(total * k // parts, total * (k + 1) // parts) for k in range(parts)]
