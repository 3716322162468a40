"""What Compare Plans hands on, in the language of its reader: the report, workbook and PDF."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...algorithms.results import Comparison
from ...algorithms.words import glossed, speaking
from ..parameters.form import REPORT
from ..parameters.pack import PDF, WORKBOOK, pack_language, wants_pack
from ..parameters.travel import travel_settings
from ..reading.comparison import ComparisonInputs
from ..reports.comparison import comparison_report
from ..reports.pack.build import build_pack
from ..run import Run
from ..second_language import retold
from ..text import tr
from .pdf import write_pdf
from .report import write_file
from .workbook import sheets_of, workbook_bytes


def write_handouts(run: Run, inputs: ComparisonInputs, result: Comparison) -> None:
    """Files are written outside the retelling, so that an error is in QGIS's language.

    The slow PDF is first, so that cancelling it leaves an earlier run's workbook and report.
    """
    if not (run.has(REPORT) or wants_pack(run)):
        return
    with _retold(run, inputs, result) as told:
        html = comparison_report(*told).html() if run.has(REPORT) else ""
        pack = build_pack(*told) if wants_pack(run) else None
        sheets = sheets_of(pack) if pack and run.has(WORKBOOK) else []
    workbook = workbook_bytes(sheets) if sheets else b""
    if pack and run.has(PDF):
        with speaking(pack_language(run)):
            write_pdf(run, pack)
    if workbook:
        write_file(run, WORKBOOK, workbook, ".xlsx")
    if html:
        write_file(run, REPORT, html)


@contextmanager
def _retold(
    run: Run, inputs: ComparisonInputs, result: Comparison
) -> Iterator[tuple[Run, ComparisonInputs, Comparison]]:
    """With the names that we made up, rather than the user, in that language too."""
    travel_names = [glossed(name) for name in inputs.travel_names]
    with retold(run, pack_language(run)) as twin:
        if twin is run:
            yield run, inputs, result
            return
        renamed = dict(zip(inputs.travel_names, travel_names))
        plans = list(result.plans)
        if result.added:
            plans[0] = replace(plans[0], name=tr("Existing facilities"))
            renamed[result.plans[0].name] = plans[0].name
        twin.log = [replace(line, message=_requoted(line.message, renamed)) for line in twin.log]
        settings = travel_settings()
        travel_runs = [
            replace(
                each,
                algorithm=twin.algorithm,
                undeclared={name: settings[name] for name in each.undeclared},
            )
            for each in inputs.travel_runs
        ]
        told = replace(inputs, travel_names=travel_names, travel_runs=travel_runs)
        yield twin, told, replace(result, plans=plans)


def _requoted(message: str, renamed: dict[str, str]) -> str:
    """What stands between quotes is taken for the user's own, and so was not translated."""
    names = "|".join(map(re.escape, renamed))
    quoted = rf"(['\"«“]\s?)({names})(?=\s?['\"»”])"
    return re.sub(quoted, lambda found: found[1] + renamed[found[2]], message)
