"""One callback carries progress and messages out of the core, and cancellation into it."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Optional

from ..errors import Cancelled


@dataclass(frozen=True)
class Update:
    """How much of the job is done (0 to 1), and perhaps a line for the log.

    A front end may keep the line's `translation` into a second language.
    """

    fraction: float
    message: str = ""
    is_warning: bool = False
    translation: str = ""


# A true result cancels the job.
Progress = Optional[Callable[[Update], Optional[bool]]]


@dataclass
class _Channel:
    """Shared with every span, so that the bar never runs backwards."""

    progress: Progress
    reached: float


class Monitor:
    """Reports one stretch of a job. Without a callback, warnings become Python warnings."""

    def __init__(self, progress: Progress = None, start: float = 0.0, end: float = 1.0) -> None:
        self._channel = _Channel(progress, start)
        self._start = start
        self._end = end

    def restart(self, progress: Progress) -> None:
        """Begin another job. Every span that was ever made of this monitor now reports to it."""
        self._channel.progress = progress
        self._channel.reached = self._start

    def span(self, start: float, end: float) -> Monitor:
        """A monitor whose 0 to 1 is this one's `start` to `end`."""
        self.step(start)
        part = Monitor(None, self._scale(start), self._scale(end))
        part._channel = self._channel
        return part

    def quiet(self) -> Monitor:
        """A monitor that only passes on cancellation."""
        return Monitor(lambda _: self.check())

    def step(self, fraction: float) -> None:
        self._channel.reached = max(self._channel.reached, self._scale(fraction))
        self.check()

    def check(self) -> None:
        self._send("", False)

    def info(self, message: str) -> None:
        self._send(message, False)

    def warn(self, message: str) -> None:
        if self._channel.progress is None:
            warnings.warn(message, stacklevel=2)
        self._send(message, True)

    def _scale(self, fraction: float) -> float:
        return self._start + (self._end - self._start) * min(fraction, 1.0)

    def _send(self, message: str, is_warning: bool) -> None:
        progress = self._channel.progress
        if progress is not None and progress(Update(self._channel.reached, message, is_warning)):
            raise Cancelled
