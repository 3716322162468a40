"""How each language writes a number, and which numbers take the singular."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

_NO_BREAK = "\u00a0"


@dataclass(frozen=True)
class Language:
    """`name` is its own name for itself. `singular` matches a number as it is written."""

    code: str
    name: str
    thousands: str = ","
    decimal: str = "."
    percent: str = "%"
    singular: str = "1"

    def figure(self, value: Any, spec: str) -> str:
        marks = {ord(","): self.thousands, ord("."): self.decimal, ord("%"): self.percent}
        return format(value, spec).translate(marks)

    def is_singular(self, written: str) -> bool:
        return re.fullmatch(self.singular, written.lstrip("<+-−")) is not None


ENGLISH = Language("en", "English")
# In the order of the parameter LANGUAGE, so a new one goes last.
LANGUAGES = (
    ENGLISH,
    Language("fr", "Français", _NO_BREAK, ",", f"{_NO_BREAK}%", r"[01](,\d+)?"),
    Language("es", "Español", ".", ",", f"{_NO_BREAK}%"),
    Language("pt", "Português", ".", ","),
)


def language_of(locale: str) -> Language:
    """Of a code such as "fr" or "pt_BR". One that is not known gives English."""
    code = re.split(r"[_\-@.]", locale)[0].lower()
    return next((language for language in LANGUAGES if language.code == code), ENGLISH)
