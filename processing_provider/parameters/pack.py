"""The parameters of what Compare Plans hands on: the PDF, the workbook and their language."""

from __future__ import annotations

from pathlib import PurePath

from qgis.core import QgsProcessing, QgsProcessingParameterFileDestination

from ...algorithms import InputError
from ...algorithms.language.rules import LANGUAGES, Language
from ...algorithms.words import language
from ..run import Run
from ..text import tr
from .form import ZONES, Form

PDF = "PDF"
WORKBOOK = "WORKBOOK"
LANGUAGE = "LANGUAGE"
ZONE_PAGES = "ZONE_PAGES"
# Each page has a map to draw, and more would take many minutes.
MOST_ZONE_PAGES = 200
_SUFFIXES = {PDF: ".pdf", WORKBOOK: ".xlsx"}


def add_pack_settings(form: Form) -> None:
    form.choice(
        LANGUAGE,
        tr("Language of the reports"),
        tr(
            "Of the PDF, the workbook and the report. The log and the layers stay in QGIS's "
            "language."
        ),
        [tr("As QGIS"), *(each.name for each in LANGUAGES)],
    )
    form.flag(
        ZONE_PAGES,
        tr("A page for each zone"),
        tr("In the PDF, with the zone's own map and figures. For up to {:,} zones.").format(
            MOST_ZONE_PAGES
        ),
    )


def add_pack_outputs(form: Form) -> None:
    form.add(
        _file(PDF, tr("PDF to hand on"), tr("PDF files")),
        tr(
            "The answer in a sentence, maps of before, after and who is still left out, the table "
            "by zone, the order of building, and what was assumed. In the desktop, its layout is "
            "added to the project."
        ),
    )
    form.add(
        _file(WORKBOOK, tr("Workbook to hand on"), tr("Excel workbooks")),
        tr("An .xlsx file with sheets for the summary, the sites, the zones and the assumptions."),
    )


def wants_pack(run: Run) -> bool:
    return run.has(PDF) or run.has(WORKBOOK)


def pack_language(run: Run) -> Language:
    return (language(), *LANGUAGES)[run.choice(LANGUAGE)]


def check_pack(run: Run) -> None:
    for name, suffix in _SUFFIXES.items():
        if not run.has(name) or run.raw(name) == QgsProcessing.TEMPORARY_OUTPUT:
            continue
        path = PurePath(str(run.raw(name)))
        if path.suffix.lower() not in ("", suffix):
            text = tr("{} is '{}'; give it a name that ends in {}.")
            raise InputError(text.format(name, path.name, suffix))
    if not (run.flag(ZONE_PAGES) and run.has(PDF)):
        return
    if not run.has(ZONES):
        raise InputError(tr("ZONE_PAGES needs ZONES; give them, or turn it off."))
    if (count := run.source(ZONES).featureCount()) > MOST_ZONE_PAGES:
        text = tr(
            "ZONE_PAGES is for up to {:,} zones, and there are {:,}; choose larger zones, or turn "
            "it off. The workbook lists any number."
        )
        raise InputError(text.format(MOST_ZONE_PAGES, count))


def _file(name: str, label: str, kind: str) -> QgsProcessingParameterFileDestination:
    return QgsProcessingParameterFileDestination(
        name, label, f"{kind} (*{_SUFFIXES[name]})", optional=True, createByDefault=False
    )
