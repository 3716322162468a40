"""The dock's widgets, laid out. What they do is in `planner.py`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDockWidget,
    QGridLayout,
    QHBoxLayout,
    QListWidget,
    QMainWindow,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.language.rules import ENGLISH
from ...algorithms.words import language
from ...processing_provider.text import tr
from .map_tool import ADD, CLOSE, DROP, MOVE, PIN
from .steps import Steps
from .widgets import Figures, LegendBar, ListTable, narrow, note

PLAN_TAB = 3
SITE_TAB, ZONE_TAB, NEXT_TAB, NOTE_TAB = range(4)
_PROCESSING_PANELS = ("ProcessingToolbox", "ResultsViewer")


class Dock(QgsDockWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(tr("Planner"), parent)
        self.setObjectName("FacilityNetworksPlanner")
        self.steps = Steps(self)
        self.tabs = QTabWidget()
        for page, title in zip(
            self.steps.pages, (tr("1 People"), tr("2 Travel"), tr("3 Question"))
        ):
            self.tabs.addTab(page, title)
        self.tabs.addTab(self._plan_page(), tr("Plan"))
        self.tabs.addTab(self._scenario_page(), tr("Scenarios"))
        self.tabs.setUsesScrollButtons(False)
        self.message = note()
        self.progress = QProgressBar()
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(8)
        self.stop = QPushButton(tr("Stop"))
        status = QVBoxLayout()
        status.setSpacing(1)
        status.addWidget(self.message)
        status.addWidget(self.progress)
        foot = QHBoxLayout()
        foot.addLayout(status, 1)
        foot.addWidget(self.stop)
        body = _column(self.tabs, foot)
        body.layout().setContentsMargins(3, 3, 3, 3)
        self.setWidget(body)
        self.say("")

    def share_place(self, window: QMainWindow) -> None:
        """As tabs. Stacked with Processing's panels, it would push QGIS off a laptop's screen."""
        for name in _PROCESSING_PANELS:
            other = window.findChild(QDockWidget, name)
            is_docked = other is not None and not other.isFloating()
            if is_docked and window.dockWidgetArea(other) == window.dockWidgetArea(self):
                window.tabifyDockWidget(self, other)

    def say(self, text: str, is_busy: bool = False, is_error: bool = False) -> None:
        self.is_busy = is_busy
        self.message.setText(f"⚠ {text}" if is_error else text)
        self.message.setVisible(bool(text))
        self.progress.setVisible(is_busy)
        self.stop.setVisible(is_busy)

    def _plan_page(self) -> QWidget:
        hints = {
            MOVE: (tr("Move"), "mActionMoveFeaturePoint", tr("Drag a site, or click to select it")),
            ADD: (tr("Add"), "mActionCapturePoint", tr("Click the map to add a site")),
            DROP: (tr("Drop"), "mActionDeleteSelected", tr("Click a site to drop it")),
            PIN: (tr("Pin"), "locked", tr("Click a site to pin it, so that no search moves it")),
            CLOSE: (
                tr("Close road"),
                "mTaskCancel",
                tr("Click a road to close it, or to open it"),
            ),
        }
        self.tools = {mode: _tool(*hint) for mode, hint in hints.items()}
        for button in self.tools.values():
            button.setCheckable(True)
        self.undo, self.redo = (
            _tool("", "mActionUndo", tr("Undo")),
            _tool("", "mActionRedo", tr("Redo")),
        )
        tools = _row(*self.tools.values(), None, self.undo, self.redo)
        tools.setSpacing(0)
        self.figures = Figures(
            ["", tr("Today", "a narrow column"), tr("This plan"), tr("Best found")], 2
        )
        self.verdict = note()
        # Its height must not follow its text, or all below would jump while a site is dragged.
        lines = 3 if language() == ENGLISH else 4
        self.verdict.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 10)
        self.verdict.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.where_next = _button(tr("Where next"), tr("Map what one more facility would gain"))
        self.improve = _button(tr("Improve the rest"), tr("Move the new sites that are not pinned"))
        self.prove = _button(tr("Prove"), tr("Find how much better any plan could be"))
        self.map_kind = narrow(QComboBox())
        self.legend = LegendBar()
        shows = _row(note(tr("The map shows"), wraps=False), self.map_kind)
        shows.setStretch(1, 1)
        actions = _row(self.where_next, self.improve, self.prove)
        self.caption = note()
        for own in (self.steps.supply, self.caption):
            own.hide()
        the_map = (shows, self.steps.supply, self.legend, self.caption)
        page = _column(tools, self.figures, self.verdict, actions, *the_map, self._details())
        page.layout().setSpacing(3)
        page.layout().setStretchFactor(self.details, 1)
        return page

    def _details(self) -> QTabWidget:
        self.site, self.notes = _text(), _text()
        self.zones, self.suggestions = ListTable(), ListTable()
        self.suggestions.setToolTip(tr("Double-click one to add it to the plan"))
        self.details = QTabWidget()
        self.details.setDocumentMode(True)
        self.details.addTab(self.site, tr("Site"))
        self.details.addTab(self.zones, tr("Zones"))
        self.details.addTab(self.suggestions, tr("Where next"))
        self.details.addTab(self.notes, tr("Notes"))
        return self.details

    def _scenario_page(self) -> QWidget:
        self.scenarios = QListWidget()
        self.scenarios.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.save = _button(tr("Save the plan as…"), tr("Keep it in the project, under a name"))
        self.load = _button(tr("Show"), tr("Put the selected scenario on the map"))
        self.delete = _button(tr("Delete"), tr("Remove the selected scenarios"))
        self.compare = _button(tr("Compare"), tr("Put the selected ones, or all, on one page"))
        self.to_dialog = _button(
            tr("Open in Processing…"), tr("For catchments, an allocation and a report")
        )
        self.to_command = _button(tr("Copy as command"), tr("A qgis_process command line"))
        self.pack = _button(
            tr("Make the pack…"), tr("A PDF and a workbook of the plan on the map, to hand on")
        )
        grid = QGridLayout()
        buttons = (self.save, self.compare, self.load, self.delete, self.to_dialog, self.to_command)
        for k, button in enumerate(buttons):
            grid.addWidget(button, k // 2, k % 2)
        about = tr(
            "A scenario is a plan with its people, travel and question. They are saved with the "
            "project. With none selected, Processing and the command take the plan on the map."
        )
        return _column(note(about), self.scenarios, grid, self.pack)


def _text() -> QPlainTextEdit:
    box = QPlainTextEdit()
    box.setReadOnly(True)
    box.setMinimumHeight(3 * box.fontMetrics().height())
    return box


def _button(text: str, hint: str) -> QPushButton:
    button = QPushButton(text)
    button.setToolTip(hint)
    return button


def _tool(text: str, icon: str, hint: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setIcon(QgsApplication.getThemeIcon(f"/{icon}.svg"))
    button.setToolTip(hint)
    button.setAutoRaise(True)
    if text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def _row(*widgets: QWidget | None) -> QHBoxLayout:
    """None is a stretch."""
    row = QHBoxLayout()
    for widget in widgets:
        if widget is None:
            row.addStretch()
        else:
            row.addWidget(widget)
    return row


def _column(*parts: Any) -> QWidget:
    page = QWidget()
    column = QVBoxLayout(page)
    column.setContentsMargins(6, 6, 6, 6)
    for part in parts:
        (column.addWidget if isinstance(part, QWidget) else column.addLayout)(part)
    return page
