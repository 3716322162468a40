"""A report page. Every piece of text passes through `escape` here, whoever wrote it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from string import Template

import numpy as np

from ...algorithms.words import language
from ..locations import RESOURCES
from ..run import Run
from ..text import figure, headcount, tr
from . import assumed
from .chart import Chart, RowChart
from .map import Map

# A cell is cut to this many characters, so that thousands of rows stay a small file.
LONGEST_CELL = 120


class Page:
    def __init__(self, title: str, subject: str, summary: str) -> None:
        self._title = title
        self._opening = [
            f'<p class="subject">{escape(subject)}</p>',
            f'<p class="summary">{escape(summary)}</p>',
        ]
        self._parts: list[str] = []
        self._restated: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, instead_of: str = "") -> None:
        """The page then leaves out the log's warning `instead_of`."""
        if text:
            self._restated.append(instead_of)
            self._parts.append(f"<p>{escape(text)}</p>")

    def chart(self, chart: Chart | RowChart) -> None:
        self._parts.append(f"<figure>{chart.svg()}</figure>")

    def map(self, drawn: Map) -> None:
        self._parts.append(drawn.html())

    def figure(self, html: str) -> None:
        """Whoever drew it has escaped its text."""
        self._parts.append(html)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> None:
        """The first `words` columns are text, set to the left; the rest are figures."""

        def line(tag: str, cells: Sequence[str]) -> str:
            inner = "".join(f"<{tag}>{escape(_cut(cell))}</{tag}>" for cell in cells)
            return f"<tr>{inner}</tr>\n"

        head = f"<thead>{line('th', header)}</thead>" if header else ""
        body = [line("td", row) for row in rows]
        kind = f"words{words}" + " short" * (len(body) <= 12) + " wide" * (len(header) > 6)
        self._parts.append(f'<table class="{kind}">{head}<tbody>{"".join(body)}</tbody></table>')

    def assumptions(self, run: Run) -> None:
        """Warnings go under the answer, where nobody can miss them, and the rest at the end."""
        restated = {run.labelled(own) for own in self._restated if own}
        warnings = [own for own in assumed.log_lines(run, warnings=True) if own not in restated]
        if warnings:
            self._opening.append(_list("warnings", warnings))
        self.heading(tr("What was assumed"))
        rows = (
            f"<tr><th>{escape(a)}</th><td>{escape(b)}</td></tr>\n" for a, b in assumed.settings(run)
        )
        self._parts.append(f'<table class="settings">{"".join(rows)}</table>')
        if lines := assumed.log_lines(run, warnings=False):
            self._parts.append(_list("log", lines))

    def html(self) -> str:
        template = Template((RESOURCES / "report.html").read_text(encoding="utf-8"))
        body = "\n".join([*self._opening, *self._parts])
        return template.substitute(language=language().code, title=escape(self._title), body=body)


def aligned(values: np.ndarray, digits: int = 3) -> list[str]:
    """With the same number of decimals, so that a column can be read down."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    usual = float(np.median(sizes)) if len(sizes) else 100
    decimals = int(np.clip(digits - 1 - np.floor(np.log10(usual)), 0, 7))
    return [figure(own, f",.{decimals}f") if np.isfinite(own) else "–" for own in values.tolist()]


def headcounts(people: np.ndarray) -> list[str]:
    return [headcount(own) for own in people.tolist()]


def _cut(text: str) -> str:
    return text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 1] + "…"


def _list(kind: str, lines: Sequence[str]) -> str:
    return (
        f'<ul class="{kind}">' + "".join(f"<li>{escape(line)}</li>\n" for line in lines) + "</ul>"
    )
