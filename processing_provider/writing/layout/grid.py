"""Tables that fit the page's width, and run on over pages with their headers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from qgis.core import (
    QgsLayoutFrame,
    QgsLayoutItemManualTable,
    QgsLayoutSize,
    QgsTableCell,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from .flow import BOTTOM, LEFT, WIDTH, PageFlow
from .lettering import ACCENT, RULE, TINT, Lettering, shortened

_MARGIN, _RULE_WIDTH, _BELOW = 1.15, 0.12, 2.5
_SMALLEST_POINTS = 6.0
# A column of text is wrapped to this before the type is made smaller.
_NARROWEST_TEXT = 32.0
# So that one row is never taller than a page.
_LONGEST_CELL = 500
# No page has fewer of a long table's rows, and a table no longer than this is kept whole.
_FEWEST_ROWS = 4
_SHORT_TABLE = 2 * _FEWEST_ROWS


@dataclass(frozen=True)
class GridColumn:
    header: str
    cells: list[str]
    is_text: bool = False


class PageGrid:
    """Without any header text, it has no row of headers."""

    def __init__(self, columns: list[GridColumn], points: float = 8.5) -> None:
        self._columns = [
            replace(own, cells=[shortened(cell, _LONGEST_CELL) for cell in own.cells])
            for own in columns
        ]
        self._has_header = any(column.header for column in columns)
        self._widths = self._fitted(points)
        self._header = [
            self._bold.lines(column.header, width) for column, width in zip(columns, self._widths)
        ]
        self._rows = [
            [self._plain.lines(cell, width) for cell, width in zip(row, self._widths)]
            for row in zip(*(column.cells for column in self._columns))
        ]

    @property
    def height(self) -> float:
        return self._height(self._rows) + _BELOW

    @property
    def opening_height(self) -> float:
        """Of the part that must be on one page."""
        return self._height(self._rows[: _FEWEST_ROWS if len(self._rows) > _SHORT_TABLE else None])

    def add_to(self, flow: PageFlow, name: str) -> Iterator[None]:
        """A table for each page: QGIS measures a whole table again for each frame that it draws."""
        rows = self._rows
        while rows:
            flow.make_room(self._height(rows[:1]))
            count = 1
            while count < len(rows) and flow.y + self._height(rows[: count + 1]) <= BOTTOM:
                count += 1
            if count < len(rows) and count > _FEWEST_ROWS:
                count = min(count, max(len(rows) - _FEWEST_ROWS, _FEWEST_ROWS))
            self._add_part(flow, name, rows[:count])
            if rows := rows[count:]:
                flow.new_page()
            yield

    def _fitted(self, points: float) -> list[float]:
        """Each column's width. It chooses the largest type in which no number is broken."""
        room = WIDTH - 2 * _MARGIN * len(self._columns)
        while True:
            self._plain = Lettering(points)
            self._bold = Lettering(points, ACCENT, is_bold=True)
            least, wanted = np.transpose([self._needs(column) for column in self._columns])
            if least.sum() <= room or points <= _SMALLEST_POINTS:
                break
            points -= 0.5
        if least.sum() > room:
            return list(least * room / least.sum())
        if wanted.sum() > room:
            more = wanted - least
            return list(least + more * (room - least.sum()) / more.sum())
        # The headers that would wrap have first call on what is left.
        whole = np.array([self._bold.width(column.header) for column in self._columns])
        more = np.maximum(whole - wanted, 0)
        widths = wanted + more * min(1, (room - wanted.sum()) / max(more.sum(), 1))
        return list(widths + (room - widths.sum()) / len(widths))

    def _needs(self, column: GridColumn) -> tuple[float, float]:
        """The least width that it can do with, and that in which no cell wraps."""
        word = min(max(map(self._bold.width, column.header.split(" "))), _NARROWEST_TEXT)
        widest = max(map(self._plain.width, column.cells), default=0) + 0.01
        least = min(widest, _NARROWEST_TEXT) if column.is_text else widest
        return max(least, word + 0.01), max(widest, word + 0.01)

    def _height(self, rows: list[list[list[str]]]) -> float:
        rows = [self._header] * self._has_header + rows
        lines = sum(max(map(len, row)) for row in rows)
        around = 2 * _MARGIN + _RULE_WIDTH - self._plain.descent
        return lines * self._plain.line_height + len(rows) * around + 2 * _RULE_WIDTH

    def _add_part(self, flow: PageFlow, name: str, rows: list[list[list[str]]]) -> None:
        table = self._empty_table(flow)
        sides = [
            Qt.AlignmentFlag.AlignLeft if column.is_text else Qt.AlignmentFlag.AlignRight
            for column in self._columns
        ]
        # An ordinary row, since QGIS 3.22 gives a table's own header the height of one line.
        header = list(map(_cell, self._header, sides))
        for cell in header:
            cell.setTextFormat(self._bold.text_format())
            cell.setBackgroundColor(QColor(TINT))
        cells = [list(map(_cell, row, sides)) for row in rows]
        table.setTableContents([header] * self._has_header + cells)
        table.setColumnWidths([float(width) for width in self._widths])
        frame, height = QgsLayoutFrame(flow.layout, table), self._height(rows)
        flow.place(frame, f"{name} table", LEFT, flow.y, WIDTH, height)
        table.addFrame(frame)
        # QGIS would leave out a row that did not fit, and its own measure may be a little larger.
        while table.totalSize().height() > frame.rect().height() + 0.01 and height < 2 * BOTTOM:
            height += 0.5
            frame.attemptResize(QgsLayoutSize(WIDTH, height))
            table.recalculateFrameSizes()
        flow.y += height + _BELOW

    def _empty_table(self, flow: PageFlow) -> QgsLayoutItemManualTable:
        table = QgsLayoutItemManualTable.create(flow.layout)
        flow.layout.addMultiFrame(table)
        table.setContentTextFormat(self._plain.text_format())
        table.setCellMargin(_MARGIN)
        table.setVerticalGrid(False)
        table.setGridStrokeWidth(_RULE_WIDTH)
        table.setGridColor(QColor(RULE))
        return table


def _cell(lines: list[str], side: Qt.AlignmentFlag) -> QgsTableCell:
    cell = QgsTableCell("\n".join(lines))
    cell.setHorizontalAlignment(side)
    return cell
