"""A window that shows the manual's Markdown pages, offline."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage, QTextBlock, QTextCursor, QTextDocument, QTextTable
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from ..processing_provider.locations import MANUAL
from ..processing_provider.text import tr

# The order of the contents. Any other page comes after these, but for the contributors' one.
ORDER = (
    "start tasks planner compare data travel networks law batch languages algorithms methods limits"
)
REFERENCE, FOR_CONTRIBUTORS = "algorithms", "architecture"
PICTURE_WIDTH, HEADING_GAP = 720, 22


def pages() -> list[Path]:
    place = {name: k for k, name in enumerate(ORDER.split())}
    found = sorted(path for path in MANUAL.glob("*.md") if path.stem != FOR_CONTRIBUTORS)
    return sorted(found, key=lambda path: place.get(path.stem, len(place)))


def _anchor(heading: str) -> str:
    """As links between Markdown pages spell it."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, url: QUrl) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource:
            return super().loadResource(kind, url)
        picture = QImage(str(MANUAL / "images" / url.fileName()))
        return picture.scaledToWidth(
            min(PICTURE_WIDTH, picture.width()), Qt.TransformationMode.SmoothTransformation
        )

    def blocks(self) -> Iterator[QTextBlock]:
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def open_page(self, path: Path) -> None:
        """With more room than Qt gives Markdown, whose tables and headings are cramped."""
        self.setSource(QUrl.fromLocalFile(str(path)))
        # As one edit, so that the page is laid out once.
        edit = QTextCursor(self.document())
        edit.beginEditBlock()
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setBorderCollapse(True)
                look.setBorder(1)
                look.setBorderBrush(self.palette().mid())
                look.setCellPadding(4)
                look.setBottomMargin(10)
                table.setFormat(look)
        for block in self.blocks():
            if (spacing := block.blockFormat()).headingLevel() > 1:
                spacing.setTopMargin(HEADING_GAP)
                QTextCursor(block).setBlockFormat(spacing)
        edit.endEditBlock()

    def scroll_to(self, block: QTextBlock) -> None:
        # Qt lays a long page out bit by bit, and cannot scroll to what it has not reached.
        self.document().pageCount()
        top = self.document().documentLayout().blockBoundingRect(block).top()
        self.verticalScrollBar().setValue(int(top - self.document().documentMargin()))


class Manual(QDialog):
    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Facility Networks Manual"))
        self.resize(1040, 680)
        self._pages = pages()
        self._contents, self._browser = QListWidget(), _Browser()
        for path in self._pages:
            self._contents.addItem(path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "))
        self._contents.setFixedWidth(220)
        self._contents.setWordWrap(True)
        self._contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._contents.currentRowChanged.connect(self._load)
        self._browser.document().setDocumentMargin(16)
        self._browser.setOpenLinks(False)
        self._browser.anchorClicked.connect(self._follow)
        layout = QHBoxLayout(self)
        layout.addWidget(self._contents)
        layout.addWidget(self._browser)
        self._contents.setCurrentRow(0)

    def show_algorithm(self, algorithm_id: str) -> None:
        """Its part of the reference, which gives the id just under the heading."""
        self._turn_to(REFERENCE)
        for block in self._browser.blocks():
            if block.text().strip() == algorithm_id:
                self._browser.scroll_to(block.previous())

    def _load(self, row: int) -> None:
        self._browser.open_page(self._pages[row])

    def _turn_to(self, page: str) -> None:
        for row, path in enumerate(self._pages):
            if path.stem == page:
                self._contents.setCurrentRow(row)

    def _follow(self, link: QUrl) -> None:
        self._turn_to(Path(link.path()).stem)
        for block in self._browser.blocks():
            if block.blockFormat().headingLevel() and _anchor(block.text()) == link.fragment():
                self._browser.scroll_to(block)
