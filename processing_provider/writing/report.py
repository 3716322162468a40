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
    path = run.algorithm.parameterAsFileOutput(run.parameters, REPORT, run.context)
    begin(run, REPORT, path)
    try:
        Path(path).write_text(page.html(), encoding="utf-8", errors="replace")
    except OSError as error:
        raise write_error(path, error.strerror) from None
    run.outputs[REPORT] = path
