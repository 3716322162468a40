"""A report page as a file."""

from __future__ import annotations

from pathlib import Path

from ..parameters.form import REPORT
from ..reports.page import Page
from ..run import Run
from .destinations import begin, write_error


def write_report(run: Run, page: Page) -> None:
    """Adds what was assumed: the layers, the settings, the version and the log so far."""
    page.assumptions(run)
    write_file(run, REPORT, page.html())


def write_file(run: Run, name: str, content: str | bytes, suffix: str = "") -> None:
    """The whole of a file output. A path that has no suffix gets this one."""
    path = run.algorithm.parameterAsFileOutput(run.parameters, name, run.context)
    path += "" if Path(path).suffix else suffix
    begin(run, name, path)
    try:
        if isinstance(content, str):
            Path(path).write_text(content, encoding="utf-8", errors="replace")
        else:
            Path(path).write_bytes(content)
    except OSError as error:
        raise write_error(path, error.strerror) from None
    run.outputs[name] = path
