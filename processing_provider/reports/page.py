"""A report page. Every piece of text passes through `escape` here, whoever wrote it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template

from ..locations import RESOURCES
from ..parameters import REPORT
from ..run import Run
from ..writing.destinations import begin, write_error
from .chart import Chart


class Page:
    def __init__(self, title: str, subject: str, summary: str) -> None:
        self._title = title
        self._parts = [
            f'<p class="subject">{escape(subject)}</p>',
            f'<p class="summary">{escape(summary)}</p>',
        ]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def chart(self, chart: Chart) -> None:
        self._parts.append(f"<figure>{chart.svg()}</figure>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

        head = line("th", header) if header else ""
        self._parts.append("<table>" + head + "".join(line("td", row) for row in rows) + "</table>")

    def html(self) -> str:
        template = Template((RESOURCES / "report.html").read_text(encoding="utf-8"))
        return template.substitute(title=escape(self._title), body="\n".join(self._parts))


def write_report(run: Run, page: Page) -> None:
    path = run.algorithm.parameterAsFileOutput(run.parameters, REPORT, run.context)
    begin(run, REPORT, path)
    try:
        Path(path).write_text(page.html(), encoding="utf-8")
    except OSError as error:
        raise write_error(path, error.strerror) from None
    run.outputs[REPORT] = path
