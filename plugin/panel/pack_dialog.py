"""What the Planner asks before it makes a pack, and what it offers afterwards."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from ...algorithms.language.rules import LANGUAGES, Language
from ...algorithms.words import language
from ...processing_provider.text import tr
from ...processing_provider.writing.layer_copies import unused
from .widgets import note

_WIDTH_IN_LETTERS = 75
# Newer versions of QGIS zoom a layout's window a tenth of a second after they open it.
_AFTER_OPENING_MS = 300


@dataclass(frozen=True)
class PackOrder:
    pdf: Path
    title: str
    language: Language
    has_zone_pages: bool
    has_scenarios: bool

    @property
    def workbook(self) -> Path:
        return self.pdf.with_suffix(".xlsx")

    def parameters(self) -> dict[str, Any]:
        """Of Compare Plans."""
        return {
            "PDF": str(self.pdf),
            "WORKBOOK": str(self.workbook),
            "TITLE": self.title,
            "LANGUAGE": 1 + LANGUAGES.index(self.language),
            "ZONE_PAGES": self.has_zone_pages,
        }


class PackDialog(QDialog):
    """It is kept, so that the next pack starts from the last one's answers."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Make the pack"))
        self.title = QLineEdit()
        self.title.setPlaceholderText(tr("Such as: Twenty new hospitals"))
        self.language = QComboBox()
        self.language.addItems([each.name for each in LANGUAGES])
        self.language.setCurrentIndex(LANGUAGES.index(language()))
        self.zone_pages = QCheckBox(tr("A page for each zone"))
        self.scenarios = QCheckBox()
        self.file = QgsFileWidget()
        self.file.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.file.setFilter("PDF (*.pdf)")
        self.file.setConfirmOverwrite(False)
        self._problem = note()
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self._confirm)
        buttons.rejected.connect(self.reject)
        self.ok = buttons.button(kinds.Ok)
        form = QFormLayout(self)
        form.addRow(tr("Title"), self.title)
        form.addRow(tr("Language"), self.language)
        form.addRow(tr("Save as"), self.file)
        about = tr("The workbook is saved beside the PDF, and the layout is added to the project.")
        for row in (self.zone_pages, self.scenarios, note(about), self._problem, buttons):
            form.addRow(row)
        self.setMinimumWidth(_WIDTH_IN_LETTERS * self.fontMetrics().averageCharWidth())

    def ask(self, has_zones: bool, kept: int, selected: int) -> None:
        """`kept` and `selected` count scenarios. The answer comes by the signal `accepted`."""
        self.zone_pages.setEnabled(has_zones)
        self.zone_pages.setChecked(has_zones and self.zone_pages.isChecked())
        self.scenarios.setVisible(bool(kept))
        self.scenarios.setChecked(bool(selected))
        self.scenarios.setText(
            tr("Compare it with the selected scenarios ({:,})").format(selected)
            if selected
            else tr("Compare it with all the scenarios ({:,})").format(kept)
        )
        if not self.file.filePath():
            folder = Path(QgsProject.instance().homePath() or Path.home())
            self.file.setFilePath(str(unused(folder / tr("Pack"), ".pdf")))
        self._problem.hide()
        self.open()

    def order(self) -> PackOrder:
        path = self.file.filePath().strip()
        return PackOrder(
            Path(path if path.lower().endswith(".pdf") else f"{path}.pdf").expanduser(),
            self.title.text(),
            LANGUAGES[self.language.currentIndex()],
            self.zone_pages.isChecked(),
            self.scenarios.isChecked(),
        )

    def _confirm(self) -> None:
        order = self.order()
        if not (order.pdf.is_absolute() and order.pdf.suffix and order.pdf.parent.is_dir()):
            self._problem.setText(f"⚠ {tr('Choose a folder that exists, and a name for the PDF.')}")
            self._problem.show()
            return
        if order.pdf.exists() or order.workbook.exists():
            question = tr("A PDF or a workbook has that name. Replace it?")
            answer = QMessageBox.question(self, self.windowTitle(), question)
            if answer != QMessageBox.StandardButton.Yes:
                return
        self.accept()


def offer_to_open(iface: Any, order: PackOrder, layout: str) -> None:
    """In the message bar. `layout` is its name in the project."""

    def open_layout() -> None:
        if found := QgsProject.instance().layoutManager().layoutByName(layout):
            _show_first_page(iface.openLayoutDesigner(found))

    message = iface.messageBar().createMessage(tr("The pack is ready."))
    for text, action in (
        (tr("Open the PDF"), partial(_open_file, order.pdf)),
        (tr("Open the workbook"), partial(_open_file, order.workbook)),
        (tr("Edit the layout"), open_layout),
    ):
        button = QPushButton(text, message)
        button.clicked.connect(lambda *_, action=action: action())
        message.layout().addWidget(button)
    # On a laptop, it would widen the map and crush the Layers panel.
    message.setSizePolicy(QSizePolicy.Policy.Ignored, message.sizePolicy().verticalPolicy())
    iface.messageBar().pushWidget(message, Qgis.MessageLevel.Success, 0)


def _show_first_page(designer: Any) -> None:
    """QGIS fits all the pages into the window, where none can be read."""
    view = designer.view()
    page = designer.layout().pageCollection().page(0).sceneBoundingRect()

    def fit() -> None:
        view.fitInView(page, Qt.AspectRatioMode.KeepAspectRatio)
        view.emitZoomLevelChanged()
        view.viewChanged()

    # It ends with the window, should that be closed first.
    timer = QTimer(view)
    timer.setSingleShot(True)
    timer.timeout.connect(fit)
    timer.start(_AFTER_OPENING_MS)


def _open_file(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
