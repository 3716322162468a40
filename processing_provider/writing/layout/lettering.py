"""The layout's type: its sizes, how much room a text takes, and keeping that text plain."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from qgis.core import QgsTextFormat
from qgis.PyQt.QtGui import QColor, QFont, QFontInfo, QFontMetricsF

INK, QUIET, ACCENT, TINT, RULE = "#1d232a", "#5b6470", "#1f3a5f", "#edf2f7", "#c9d1da"
_MM_PER_POINT = 25.4 / 72
# Text is measured this large, where hinting makes no difference.
_MEASURED_PIXELS = 400
# QGIS's versions measure a little differently, and none may find that a line does not fit.
_SLACK = 1.03
# Any spacing turns ligatures off, and a search of the PDF would not find "fi" in one.
_LETTER_SPACING = 1 / 64


@dataclass(frozen=True)
class Lettering:
    """Lengths are in mm."""

    points: float
    colour: str = INK
    is_bold: bool = False

    def font(self) -> QFont:
        wanted = QFont("Arial")
        wanted.setStyleHint(QFont.StyleHint.SansSerif)
        # By the name of what this machine has, or the project would open with a warning.
        font = QFont(QFontInfo(wanted).family())
        font.setBold(self.is_bold)
        font.setPointSizeF(self.points)
        font.setLetterSpacing(QFont.SpacingType.AbsoluteSpacing, _LETTER_SPACING)
        return font

    def text_format(self) -> QgsTextFormat:
        look = QgsTextFormat()
        look.setFont(self.font())
        look.setSize(self.points)
        look.setColor(QColor(self.colour))
        return look

    def width(self, text: str) -> float:
        return float(self._metrics.horizontalAdvance(text)) * self._scale * _SLACK

    @property
    def line_height(self) -> float:
        return float(max(self._metrics.lineSpacing(), self._metrics.height())) * self._scale

    @property
    def descent(self) -> float:
        return float(self._metrics.descent()) * self._scale

    def lines(self, text: str, width: float) -> list[str]:
        lines = []
        for paragraph in self.breakable(text, width).split("\n"):
            line, *words = paragraph.split(" ")
            for word in words:
                if self.width(f"{line} {word}") > width:
                    lines.append(line)
                    line = word
                else:
                    line = f"{line} {word}"
            lines.append(line)
        return lines

    def breakable(self, text: str, width: float) -> str:
        """With line breaks inside any word that is too wide, since QGIS would clip it."""
        text = re.sub(r"[\x00-\x20\x7f\x85\u2028\u2029]+", " ", text).strip(" ")
        if self.width(text) <= width:
            return text
        return " ".join(self._broken(word, width) for word in text.split(" "))

    def _broken(self, word: str, width: float) -> str:
        if self.width(word) <= width:
            return word
        pieces = [""]
        for letter in word:
            if pieces[-1] and self.width(pieces[-1] + letter) > width:
                pieces.append("")
            pieces[-1] += letter
        return "\n".join(pieces)

    @cached_property
    def _metrics(self) -> QFontMetricsF:
        font = self.font()
        font.setPixelSize(_MEASURED_PIXELS)
        return QFontMetricsF(font)

    @property
    def _scale(self) -> float:
        return self.points * _MM_PER_POINT / _MEASURED_PIXELS


def literal(text: str) -> str:
    """For a label, which would run what is between [% and %], and fill in $CURRENT_DATE."""
    return text.replace("[%", "[% '[' %]%").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")


def shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 1].rstrip() + "…"
