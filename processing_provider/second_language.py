"""A run as it would have been in another language, for what is handed on to a reader."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..algorithms.language.rules import Language
from ..algorithms.words import language, speaking
from .parameters.travel import travel_settings
from .run import Run


@contextmanager
def retold(run: Run, other: Language) -> Iterator[Run]:
    """Meanwhile this thread speaks it. The run that is given has its labels and log in it.

    The log must have been made while `words.glossing` that language.
    """
    if other == language():
        yield run
        return
    with speaking(other):
        settings = travel_settings()
        twin = replace(
            run,
            algorithm=run.algorithm.create(),
            undeclared={name: settings[name] for name in run.undeclared},
        )
        twin.log = [
            replace(line, message=twin.labelled(line.translation or line.message))
            for line in run.log
        ]
        yield twin
