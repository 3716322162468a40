"""Small widgets. They take their colours from the theme, and show every text as plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QEvent, QModelIndex, QObject, Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QFrame,
    QGridLayout,
    QHeaderView,
    QLabel,
    QSizePolicy,
    QTableView,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .painting import Legend

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_SWATCH_PX, _MOST_CLASSES = 10, 7
# Column widths are judged by so many rows, so that thousands of zones cost no time.
_MEASURED_ROWS = 30


def note(text: str = "", is_bold: bool = False, wraps: bool = True) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wraps)
    font = label.font()
    font.setBold(is_bold)
    label.setFont(font)
    return label


def narrow(box: Any) -> Any:
    """A long item must not widen the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(12)
    return box


class _PassWheelOn(QObject):
    def eventFilter(self, _: Any, event: Any) -> bool:
        is_wheel = bool(event.type() == QEvent.Type.Wheel)
        if is_wheel:
            event.ignore()
        return is_wheel


def scroll_past(box: QWidget) -> None:
    """The wheel then scrolls the page, and does not change a setting that passes under it."""
    box.installEventFilter(_PassWheelOn(box))
    if box.focusPolicy() == Qt.FocusPolicy.WheelFocus:
        box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)


class Fold(QWidget):
    """Rows that stay hidden until its `button` is pressed."""

    def __init__(self) -> None:
        super().__init__()
        self.button = QToolButton()
        self.button.setCheckable(True)
        self.button.setAutoRaise(True)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.toggled.connect(self._unfold)
        self._body = QWidget()
        for holder in (self, self._body):
            QVBoxLayout(holder).setContentsMargins(0, 0, 0, 0)
        self.layout().addWidget(self.button)
        self.layout().addWidget(self._body)
        self._unfold(False)

    def add(self, row: QWidget) -> None:
        self._body.layout().addWidget(row)

    def _unfold(self, is_open: bool) -> None:
        self.button.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self._body.setVisible(is_open)


class Figures(QWidget):
    """A few rows of numbers under a header. The column `stressed` is in bold."""

    def __init__(self, header: list[str], stressed: int) -> None:
        super().__init__()
        self._header, self._stressed = header, stressed
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(1)
        self._grid.setColumnStretch(0, 1)
        self._cells: list[list[QLabel]] = []
        self.rows: list[list[str]] = []

    def show_rows(self, rows: list[list[str]]) -> None:
        self.rows, lines = rows, [self._header, *rows] * bool(rows)
        while len(self._cells) < len(lines):
            self._cells.append([self._cell(len(self._cells), k) for k in range(len(self._header))])
        for k, cells in enumerate(self._cells):
            for column, cell in enumerate(cells):
                cell.setVisible(k < len(lines))
                cell.setText(lines[k][column] if k < len(lines) else "")

    def _cell(self, row: int, column: int) -> QLabel:
        cell = note(is_bold=column == self._stressed, wraps=False)
        if column:
            cell.setAlignment(_RIGHT)
        self._grid.addWidget(cell, row, column)
        return cell


class _Rows(QAbstractTableModel):
    def __init__(self, header: Sequence[str], rows: Sequence[Sequence[str]], parent: Any) -> None:
        super().__init__(parent)
        self._header, self._rows = header, rows

    def rowCount(self, _: QModelIndex | None = None) -> int:
        return len(self._rows)

    def columnCount(self, _: QModelIndex | None = None) -> int:
        return len(self._header)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole and index.column():
            return _RIGHT
        is_text = role == Qt.ItemDataRole.DisplayRole
        return self._rows[index.row()][index.column()] if is_text else None

    def headerData(self, k: int, orientation: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self._header[k] if is_title and k < len(self._header) else None


class ListTable(QTableView):
    """Names on the left, and numbers beside them."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: Sequence[Sequence[str]] = []
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.horizontalHeader().setResizeContentsPrecision(_MEASURED_ROWS)
        self.setMinimumHeight(3 * self.fontMetrics().height())

    def show_rows(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        old, self.rows = self.model(), rows
        self.setModel(_Rows(header, rows, self))
        if old:
            old.deleteLater()
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        if header:
            self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)


class LegendBar(QWidget):
    """A title, over a strip of colours with their labels."""

    def __init__(self) -> None:
        super().__init__()
        self.legend: Legend | None = None
        self._title = note(wraps=False)
        self._swatches = [QFrame() for _ in range(_MOST_CLASSES)]
        self._labels = [note(wraps=False) for _ in range(_MOST_CLASSES)]
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(1)
        grid.addWidget(self._title, 0, 0, 1, _MOST_CLASSES)
        for k, (swatch, label) in enumerate(zip(self._swatches, self._labels)):
            swatch.setFixedHeight(_SWATCH_PX)
            label.setAlignment(Qt.AlignmentFlag.AlignHCenter)
            grid.addWidget(swatch, 1, k)
            grid.addWidget(label, 2, k)
        # Its size must not follow its text, or the dock would jump.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(2 * self._title.sizeHint().height() + _SWATCH_PX + 6)
        self.show_legend(None)

    def show_legend(self, legend: Legend | None) -> None:
        self.legend = legend
        self._title.setText(legend.title if legend else "")
        listed = [own for own in zip(legend.colours, legend.labels) if own[1]] if legend else []
        for k, (swatch, label) in enumerate(zip(self._swatches, self._labels)):
            self.layout().setColumnStretch(k, int(k < len(listed)))
            swatch.setVisible(k < len(listed))
            label.setVisible(k < len(listed))
            if k < len(listed):
                swatch.setStyleSheet(f"background: {listed[k][0]}")
                label.setText(listed[k][1])
