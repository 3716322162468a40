"""A4 pages that are filled from the top down. Lengths are in mm."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qgis.core import (
    QgsExpressionContextUtils,
    QgsLayoutItemLabel,
    QgsLayoutItemPage,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsProject,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from .lettering import ACCENT, QUIET, Lettering, literal, shortened

PAGE_WIDTH, PAGE_HEIGHT = 210.0, 297.0
LEFT, TOP, BOTTOM = 18.0, 18.0, 277.0
WIDTH = PAGE_WIDTH - 2 * LEFT
BODY, NOTE, HEADING = Lettering(9.5), Lettering(8.5, QUIET), Lettering(13, ACCENT, is_bold=True)
_FOOT = Lettering(7.5, QUIET)
_FOOT_TOP, _PAGE_NUMBER_WIDTH = 283.0, 22.0
_FOOTER_WIDTH = WIDTH - _PAGE_NUMBER_WIDTH
_ABOVE_HEADING, _BELOW_TEXT, _PADDING = 5.0, 1.5, 3.5
# A text is cut into labels no taller than this, so that it can run over pages.
_TALLEST_LABEL = 120.0
_LEAST_ON_A_PAGE = 60.0


class PageFlow:
    """`y` is where the next item goes, on the last page."""

    def __init__(self, project: QgsProject, running_title: str) -> None:
        self.layout = QgsPrintLayout(project)
        self.layout.undoStack().blockCommands(True)
        self._ids: Counter[str] = Counter()
        footer = running_title
        while len(_FOOT.lines(footer, _FOOTER_WIDTH)) > 1:
            footer = shortened(footer, len(footer) * 9 // 10)
        # So that a cartographer changes it once, for every page.
        QgsExpressionContextUtils.setLayoutVariable(self.layout, "footer", " ".join(footer.split()))
        self.new_page()

    def new_page(self) -> None:
        page = QgsLayoutItemPage(self.layout)
        page.setPageSize(QgsLayoutSize(PAGE_WIDTH, PAGE_HEIGHT))
        self.layout.pageCollection().addPage(page)
        self.y = TOP
        self.label("footer", "", _FOOT, LEFT, _FOOT_TOP, _FOOTER_WIDTH).setText("[% @footer %]")
        left = LEFT + _FOOTER_WIDTH
        number = self.label("page number", "", _FOOT, left, _FOOT_TOP, _PAGE_NUMBER_WIDTH)
        number.setText("[% @layout_page %] / [% @layout_numpages %]")
        number.setHAlign(Qt.AlignmentFlag.AlignRight)

    def make_room(self, height: float) -> None:
        if self.y + height > BOTTOM and self.y > TOP:
            self.new_page()

    def keep_together(self, height: float) -> None:
        """Start a page for what follows, if a few lines of it would be alone on the next."""
        if 0 < self.y + height - BOTTOM < _LEAST_ON_A_PAGE and height <= BOTTOM - TOP:
            self.new_page()

    def numbered(self, name: str) -> str:
        """The next of "map 1", "map 2" and so on."""
        self._ids[name] += 1
        return f"{name} {self._ids[name]}"

    def place(self, item: Any, name: str, x: float, y: float, width: float, height: float) -> None:
        """On the last page. Its id is `name`, with a number if that is taken."""
        self._ids[name] += 1
        item.setId(name if self._ids[name] == 1 else f"{name} {self._ids[name]}")
        item.attemptResize(QgsLayoutSize(width, height))
        item.attemptMove(QgsLayoutPoint(x, y), page=self.layout.pageCollection().pageCount() - 1)
        if item.scene() is None:
            self.layout.addLayoutItem(item)

    def label(
        self,
        name: str,
        text: str,
        look: Lettering,
        x: float,
        y: float,
        width: float,
        padding: float = 0.0,
    ) -> QgsLayoutItemLabel:
        """As tall as its text needs. It wraps that itself, so that it can be edited."""
        label, inner = QgsLayoutItemLabel(self.layout), width - 2 * padding
        label.setText(literal(look.breakable(text, inner)))
        if hasattr(label, "setTextFormat"):
            label.setTextFormat(look.text_format())
        else:  # before QGIS 3.24
            label.setFont(look.font())
            label.setFontColor(QColor(look.colour))
        label.setMargin(padding)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        label.setVAlign(Qt.AlignmentFlag.AlignVCenter if padding else Qt.AlignmentFlag.AlignTop)
        self.place(label, name, x, y, width, height_of(text, look, inner) + 2 * padding)
        return label

    def text(self, name: str, text: str, look: Lettering = BODY, ground: str = "") -> None:
        """A paragraph, in a box if it has a colour for its `ground`."""
        if not text:
            return
        padding = _PADDING if ground else 0.0
        inner = WIDTH - 2 * padding
        lines, most = look.lines(text, inner), int(_TALLEST_LABEL / look.line_height)
        parts = [" ".join(lines[first : first + most]) for first in range(0, len(lines), most)]
        for part in parts if len(parts) > 1 else [text]:
            self.make_room(height_of(part, look, inner) + 2 * padding)
            label = self.label(name, part, look, LEFT, self.y, WIDTH, padding)
            if ground:
                label.setBackgroundEnabled(True)
                label.setBackgroundColor(QColor(ground))
            self.y += label.rect().height() + _BELOW_TEXT + padding / 2

    def heading(self, name: str, text: str, note: str = "", followed_by: float = 15.0) -> None:
        """On the same page as so much of what follows."""
        self.y += _ABOVE_HEADING * (self.y > TOP)
        self.make_room(text_height(text, HEADING) + text_height(note, NOTE) + followed_by)
        self.text(f"{name} heading", text, HEADING)
        self.text(f"{name} note", note, NOTE)


def text_height(text: str, look: Lettering) -> float:
    """Of a paragraph across the page, with the space below it."""
    return height_of(text, look, WIDTH) + _BELOW_TEXT if text else 0.0


def heading_height(text: str) -> float:
    return _ABOVE_HEADING + text_height(text, HEADING)


def height_of(text: str, look: Lettering, width: float) -> float:
    """With some to spare, since a letter from another script's font can make its line taller."""
    is_usual = all(letter < "\u0530" or "\u2000" <= letter < "\u2300" for letter in text)
    spare = 1.03 if is_usual else 1.5
    return len(look.lines(text, width)) * look.line_height * spare + look.descent
