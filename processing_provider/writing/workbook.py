"""A pack as a workbook: the summary, the sites, the zones and the assumptions."""

from __future__ import annotations

import math

from ...algorithms import InputError
from ..reports.differences import under
from ..reports.pack.content import ColumnKind, Pack, PackColumn, PackTable
from ..text import tr
from .xlsx import MOST_ROWS, CellLook, SheetCell, Worksheet, xlsx_bytes

_TITLE = CellLook(is_bold=True, points=16)
_ANSWER = CellLook(is_bold=True, points=12)
_TEXT = CellLook()
_HEADER = CellLook(is_bold=True, is_shaded=True)
# In characters. A longer text wraps, and a header takes about three lines.
_NARROWEST = 10
_WIDEST = 45
_HEADER_LINES = 2.5
# Beside a column's text, for its margins and its filter's button.
_MARGIN = 4
_SETTINGS_WIDTHS = [40.0, 100.0]


def sheets_of(pack: Pack) -> list[Worksheet]:
    """There is no sheet of zones unless some were given."""
    sheets = [_summary(pack), _listed(tr("Sites"), pack.sites)]
    if pack.by_zone:
        sheets.append(_listed(tr("Zones"), pack.by_zone))
    return [*sheets, _assumptions(pack)]


def workbook_bytes(sheets: list[Worksheet]) -> bytes:
    if (rows := max(len(sheet.rows) for sheet in sheets)) > MOST_ROWS:
        text = tr(
            "WORKBOOK would need {:,} rows, and a sheet holds {:,}; give fewer plans, travels or "
            "zones."
        )
        raise InputError(text.format(rows, MOST_ROWS))
    return xlsx_bytes(sheets)


def _summary(pack: Pack) -> Worksheet:
    table = _listed(tr("Summary"), pack.summary)

    def line(text: str, look: CellLook = _TEXT) -> list[SheetCell]:
        return [SheetCell(text, look, len(table.widths))]

    rows = [line(pack.title, _TITLE), line(pack.subject), line(pack.answer, _ANSWER), []]
    rows += [*table.rows, [], *map(line, pack.remarks)]
    if pack.warnings:
        rows += [[], line(tr("Warnings"), _HEADER), *map(line, pack.warnings)]
    return Worksheet(table.name, table.widths, rows)


def _assumptions(pack: Pack) -> Worksheet:
    notes = list(pack.notes)
    for table in (*pack.building, *pack.by_zone):
        notes.append(under(table.title, table.note))
    pairs = [
        *pack.settings,
        *((tr("Warning"), pack.in_full.get(text, text)) for text in pack.warnings),
        *((tr("Note"), pack.in_full.get(text, text)) for text in notes),
    ]
    header = [SheetCell(tr("What was assumed"), _HEADER), SheetCell(tr("Detail"), _HEADER)]
    rows = [[SheetCell(label), SheetCell(text)] for label, text in pairs]
    return Worksheet(tr("Assumptions"), _SETTINGS_WIDTHS, [header, *rows])


def _listed(name: str, tables: list[PackTable]) -> Worksheet:
    """The tables under one header. Where they differ in plan or travel, a column says which."""
    has_plans = len({table.plan for table in tables}) > 1
    has_travels = len({table.travel for table in tables}) > 1
    parts = []
    for table in tables:
        keys = [(tr("Plan"), table.plan)] * has_plans + [(tr("Travel"), table.travel)] * has_travels
        columns = [PackColumn(header, ColumnKind.TEXT, [own] * len(table)) for header, own in keys]
        parts.append({column.title: column for column in (*columns, *table.columns)})
    header, widths, cells = [], [], []
    for title in _titles(parts):
        found = [part[title] for part in parts if title in part]
        is_text = found[0].kind is ColumnKind.TEXT
        look = _TEXT if is_text else CellLook(max(column.decimals for column in found))
        values: list[str | float] = []
        for table, part in zip(tables, parts):
            values += _values(part[title]) if title in part else [""] * len(table)
        header.append(SheetCell(title, _HEADER._replace(is_right=not is_text)))
        widths.append(_width(title, found))
        cells.append([SheetCell(value, look) for value in values])
    return Worksheet(name, widths, [header, *map(list, zip(*cells))], is_list=True)


def _titles(parts: list[dict[str, PackColumn]]) -> list[str]:
    """A column that only some have goes after the one that it follows there."""
    titles: list[str] = []
    for part in parts:
        place = 0
        for title in part:
            if title not in titles:
                titles.insert(place, title)
            place = titles.index(title) + 1
    return titles


def _values(column: PackColumn) -> list[str | float]:
    return list(column.values if column.kind is ColumnKind.TEXT else column.rounded().tolist())


def _width(title: str, columns: list[PackColumn]) -> float:
    longest = max((len(cell) for column in columns for cell in column.cells()), default=0)
    header = max(math.ceil(len(title) / _HEADER_LINES), *map(len, title.split()))
    return min(max(max(longest, header) + _MARGIN, _NARROWEST), _WIDEST)
