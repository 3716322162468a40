"""Sheets as an .xlsx file (ECMA-376). GDAL's driver sets no widths, formats or frozen rows."""

from __future__ import annotations

import io
import math
import re
import textwrap
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import NamedTuple

# Excel's own limits. A text is counted in UTF-16 units.
MOST_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_LONGEST_NAME = 31
_TALLEST_POINTS = 409
_FONT_POINTS = 11
# A line's height, over its font's size.
_LEADING = 1.4
# Shares of a column's width that a line is sure to hold, in whichever font stands in for ours.
_FILL = 0.9
_FILL_IN_BOLD = 0.85
# The numbers below this are those of the built-in formats.
_FIRST_FORMAT = 164

_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_PLAIN_FORMAT = '<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
# What XML cannot hold, or a reader would change; and text that looks like the escape for those.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_NOT_IN_A_NAME = re.compile(r"[\x00-\x1f\[\]:*?/\\]")


class CellLook(NamedTuple):
    """A number is shown with so many `decimals`. With None, the cell is for text."""

    decimals: int | None = None
    is_bold: bool = False
    is_shaded: bool = False
    is_right: bool = False
    points: int = _FONT_POINTS


_EMPTY = CellLook(decimals=-1)


class SheetCell(NamedTuple):
    """Text is never run, or taken for a number. NaN is a blank. It is `span` columns wide."""

    value: str | float
    look: CellLook = CellLook()
    span: int = 1


@dataclass(frozen=True)
class Worksheet:
    """`widths` are in characters. The first row stays in view, and `is_list` gives it filters."""

    name: str
    widths: list[float]
    rows: list[list[SheetCell]] = field(default_factory=list)
    is_list: bool = False

    @property
    def corner(self) -> str:
        return _address(len(self.widths) - 1, len(self.rows))


def xlsx_bytes(sheets: Sequence[Worksheet]) -> bytes:
    book = _Book()
    parts = {f"worksheets/sheet{k}": book.sheet(own) for k, own in enumerate(sheets, 1)}
    kinds = dict.fromkeys(parts, "worksheet")
    for name, xml in (("styles", book.styles()), ("sharedStrings", book.strings())):
        parts[name] = xml
        kinds[name] = name
    files = {
        "[Content_Types].xml": _content_types({"workbook": "sheet.main", **kinds}),
        "_rels/.rels": _relations({"xl/workbook": "officeDocument"}),
        "xl/workbook.xml": _workbook(sheets),
        "xl/_rels/workbook.xml.rels": _relations(kinds),
        **{f"xl/{name}.xml": xml for name, xml in parts.items()},
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, xml in files.items():
            archive.writestr(name, _HEAD + xml)
    return buffer.getvalue()


class _Book:
    """Numbers the texts and the looks as the sheets use them."""

    def __init__(self) -> None:
        self._texts: dict[str, int] = {}
        # The first look is that of every empty cell, in which a reader may want to work.
        self._looks = {_EMPTY: 0}

    def sheet(self, sheet: Worksheet) -> str:
        widths = "".join(
            f'<col min="{k}" max="{k}" width="{width:.1f}" customWidth="1"/>'
            for k, width in enumerate(sheet.widths, 1)
        )
        rows = "".join(self._row(k, own, sheet.widths) for k, own in enumerate(sheet.rows, 1))
        merged = "".join(
            f'<mergeCell ref="{_address(column, k)}:{_address(column + cell.span - 1, k)}"/>'
            for k, own in enumerate(sheet.rows, 1)
            for column, cell in enumerate(own)
            if cell.span > 1
        )
        corner = sheet.corner
        return "".join(
            [
                f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>',
                f'<dimension ref="A1:{corner}"/><sheetViews><sheetView workbookViewId="0">',
                '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>',
                f"</sheetView></sheetViews><cols>{widths}</cols><sheetData>{rows}</sheetData>",
                f'<autoFilter ref="A1:{corner}"/>' * sheet.is_list,
                merged and f"<mergeCells>{merged}</mergeCells>",
                '<pageSetup paperSize="9" orientation="landscape" fitToHeight="0"/></worksheet>',
            ]
        )

    def strings(self) -> str:
        texts = (f'<si><t xml:space="preserve">{_text(own)}</t></si>' for own in self._texts)
        return f"<sst {_MAIN}>{''.join(texts)}</sst>"

    def styles(self) -> str:
        """Each look has a font of its own."""
        decimals = sorted({look.decimals or 0 for look in self._looks if look != _EMPTY})
        formats = [
            f'<numFmt numFmtId="{_FIRST_FORMAT + own}" formatCode="#,##{0:.{own}f}"/>'
            for own in decimals
        ]
        fonts = [
            f'<font>{"<b/>" * look.is_bold}<sz val="{look.points}"/><name val="Calibri"/></font>'
            for look in self._looks
        ]
        # The first two fills are reserved.
        fills = [
            '<fill><patternFill patternType="none"/></fill>',
            '<fill><patternFill patternType="gray125"/></fill>',
            '<fill><patternFill patternType="solid"><fgColor rgb="FFE4EAF0"/></patternFill></fill>',
        ]
        lists = {
            "numFmts": formats,
            "fonts": fonts,
            "fills": fills,
            "borders": ["<border><left/><right/><top/><bottom/><diagonal/></border>"],
            "cellStyleXfs": [_PLAIN_FORMAT],
            "cellXfs": [_format(look, font) for look, font in self._looks.items()],
            "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
        }
        inner = (f'<{tag} count="{len(own)}">{"".join(own)}</{tag}>' for tag, own in lists.items())
        return f"<styleSheet {_MAIN}>{''.join(inner)}</styleSheet>"

    def _row(self, row: int, cells: list[SheetCell], widths: list[float]) -> str:
        """Its height is given, since no spreadsheet fits one to merged cells."""
        written = []
        height = _LEADING * _FONT_POINTS
        for column, (value, look, span) in enumerate(cells):
            style = self._looks.setdefault(look, len(self._looks))
            opening = f'<c r="{_address(column, row)}" s="{style}"'
            if isinstance(value, str) and value:
                text = self._texts.setdefault(value, len(self._texts))
                written.append(f'{opening} t="s"><v>{text}</v></c>')
                height = max(height, _height(value, look, sum(widths[column : column + span])))
            elif not isinstance(value, str) and math.isfinite(value):
                written.append(f"{opening}><v>{value:.15g}</v></c>")
        size = f'ht="{min(height, _TALLEST_POINTS):.1f}" customHeight="1"'
        return f'<row r="{row}" {size}>{"".join(written)}</row>'


def _format(look: CellLook, font: int) -> str:
    """With `quotePrefix`, text stays text even after its cell has been edited."""
    if look == _EMPTY:
        return _PLAIN_FORMAT
    if look.decimals is None:
        kind = 'numFmtId="0" quotePrefix="1"'
    else:
        kind = f'numFmtId="{_FIRST_FORMAT + look.decimals}" applyNumberFormat="1"'
    side = "right" if look.is_right else "general"
    return (
        f'<xf {kind} fontId="{font}" fillId="{2 * look.is_shaded}" borderId="0" xfId="0" '
        'applyFont="1" applyFill="1" applyAlignment="1">'
        f'<alignment horizontal="{side}" vertical="top" wrapText="1"/></xf>'
    )


def _height(text: str, look: CellLook, width: float) -> float:
    fitting = width * _FONT_POINTS / look.points * (_FILL_IN_BOLD if look.is_bold else 1)
    lines = sum(
        1 if len(line) < fitting else len(textwrap.wrap(line, math.ceil(_FILL * fitting)))
        for line in text.split("\n")
    )
    return lines * _LEADING * look.points


def _address(column: int, row: int) -> str:
    """Columns count from 0, and rows from 1."""
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{row}"


def _text(text: str) -> str:
    units = text.encode("utf-16-le", "surrogatepass")
    if len(units) > 2 * _LONGEST_TEXT:
        text = units[: 2 * (_LONGEST_TEXT - 1)].decode("utf-16-le", "ignore") + "…"
    return escape(_TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text), quote=False)


def _workbook(sheets: Sequence[Worksheet]) -> str:
    """A translated name may be one that Excel would refuse."""
    legal: list[str] = []
    for k, sheet in enumerate(sheets, 1):
        name = _NOT_IN_A_NAME.sub(" ", sheet.name)[:_LONGEST_NAME].strip("' ")
        legal.append(name if name and name.lower() not in map(str.lower, legal) else str(k))
    listed = "".join(
        f'<sheet name="{escape(name)}" sheetId="{k}" r:id="rId{k}"/>'
        for k, name in enumerate(legal, 1)
    )
    views = "<bookViews><workbookView/></bookViews>"
    filters = "".join(
        _filter_name(place, name, sheet.corner)
        for place, (name, sheet) in enumerate(zip(legal, sheets))
        if sheet.is_list
    )
    inner = f"<sheets>{listed}</sheets>" + (filters and f"<definedNames>{filters}</definedNames>")
    return f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">{views}{inner}</workbook>'


def _filter_name(place: int, sheet: str, corner: str) -> str:
    """LibreOffice shows no filter without it."""
    quoted = escape(sheet.replace("'", "''"), quote=False)
    fixed = re.sub(r"([A-Z]+)", r"$\1$", corner)
    opening = f'<definedName name="_xlnm._FilterDatabase" localSheetId="{place}" hidden="1">'
    return f"{opening}'{quoted}'!$A$1:{fixed}</definedName>"


def _relations(kinds: dict[str, str]) -> str:
    inner = "".join(
        f'<Relationship Id="rId{k}" Type="{_RELATIONS}/{kind}" Target="{name}.xml"/>'
        for k, (name, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{inner}</Relationships>'


def _content_types(kinds: dict[str, str]) -> str:
    inner = "".join(
        f'<Override PartName="/xl/{name}.xml" ContentType="{_TYPES}.{kind}+xml"/>'
        for name, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{inner}</Types>'
    )
