"""What a run says, kept in a second language too.

The log is in QGIS's language, while the pack that quotes it may be in another.
"""

from __future__ import annotations

import re

from .rules import Language

# A known text that is shorter than this could be part of a user's own.
_UNMISTAKABLE = 20


class Gloss:
    def __init__(self, language: Language) -> None:
        self.language = language
        self._known: dict[str, str] = {}

    def note(self, said: str, translation: str) -> None:
        self._known[said] = translation

    def of(self, text: str) -> str:
        """It may have been joined from several texts. What is not known stays as it is."""
        if text in self._known:
            return self._known[text]
        pieces = [piece for piece in list(self._known) if piece and piece in text]
        if any(map(str.isalpha, _any_of(pieces).sub("", text))):
            pieces = [piece for piece in pieces if len(piece) >= _UNMISTAKABLE]
        return _any_of(pieces).sub(lambda found: self._known[found[0]], text)


def _any_of(pieces: list[str]) -> re.Pattern[str]:
    """The longest first. None begins or ends inside a word or a number."""
    choices = "|".join(map(re.escape, sorted(pieces, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?<!\w)(?<!\d[.,])(?:{choices})(?!\w|[.,]\d)")
