"""A window that shows the manual's Markdown pages, offline."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage, QTextDocument
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from ..processing_provider.locations import ROOT
from ..processing_provider.text import tr

PAGES = (
    "first-map",
    "tasks",
    "algorithms",
    "data",
    "batch",
    "methods",
    "networks",
    "law",
    "install",
    "paper",
    "benchmarks",
)
PICTURE_WIDTH = 720


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, url: QUrl) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource:
            return super().loadResource(kind, url)
        picture = QImage(str(ROOT / "docs" / "images" / url.fileName()))
        return picture.scaledToWidth(
            min(PICTURE_WIDTH, picture.width()), Qt.TransformationMode.SmoothTransformation
        )


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Facility Networks Manual"))
        self.resize(1040, 760)
        paths = [ROOT / "docs" / f"{page}.md" for page in PAGES]
        contents, browser = QListWidget(), _Browser()
        contents.addItems(
            [path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for path in paths]
        )
        contents.setFixedWidth(220)
        browser.document().setDocumentMargin(16)
        contents.currentRowChanged.connect(
            lambda row: browser.setSource(QUrl.fromLocalFile(str(paths[row])))
        )
        layout = QHBoxLayout(self)
        layout.addWidget(contents)
        layout.addWidget(browser)
        contents.setCurrentRow(0)
