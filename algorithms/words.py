"""Words and numbers in the reader's language, for the core and for every front end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .language import templates
from .language.catalogues import catalogue
from .language.gloss import Gloss
from .language.rules import ENGLISH, Language

_usual = ENGLISH
# Each holds for one thread, so that a run cannot change the language of the window.
_spoken: ContextVar[Language | None] = ContextVar("spoken", default=None)
_gloss: ContextVar[Gloss | None] = ContextVar("gloss", default=None)


class MessageTemplate(str):
    """A translated message with placeholders. Never add to it before it is formatted."""

    english: str
    meaning: str
    language: Language

    def format(self, /, *given: Any, **named: Any) -> str:
        """With the language's own numbers and plurals. See `language/templates.py`."""
        values = {**{str(position): value for position, value in enumerate(given)}, **named}
        text = templates.filled(str(self), values, self.language)
        if gloss := _gloss.get():
            gloss.note(text, self._glossed(values, gloss))
        return text

    def _glossed(self, values: dict[str, Any], gloss: Gloss) -> str:
        ours = {
            each.key: gloss.of(values[each.key])
            for each in templates.placeholders(self.english)
            if isinstance(values[each.key], str) and not each.is_quoted
        }
        template = _translated(self.english, self.meaning, gloss.language)
        return templates.filled(template, {**values, **ours}, gloss.language)


def tr(english: str, meaning: str = "") -> str:
    """Give it literals, and `format` what it returns. `meaning` tells homonyms apart."""
    text = _translated(english, meaning, language())
    if "{" in english:
        template = MessageTemplate(text)
        template.english = english
        template.meaning = meaning
        template.language = language()
        return template
    if gloss := _gloss.get():
        gloss.note(text, _translated(english, meaning, gloss.language))
    # A plain str, since Qt stores any subclass as an opaque object.
    return text


def figure(value: Any, spec: str = ",") -> str:
    """As `format` gives a number, but with the language's own marks."""
    text = language().figure(value, spec)
    if gloss := _gloss.get():
        gloss.note(text, gloss.language.figure(value, spec))
    return text


def number(value: float | None, digits: int = 3) -> str:
    """To about `digits` significant figures, never in scientific notation."""
    if value is None or not math.isfinite(value):
        return "–"
    most = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    fraction = f"{value:.{min(most, 9)}f}".partition(".")[2]
    return figure(value, f",.{len(fraction.rstrip('0'))}f")


def headcount(people: float | None) -> str:
    """Whole people. A raster's fraction of a person is "<1", so that it is not taken for none."""
    if people is None or not math.isfinite(people):
        return "–"
    # Less than this is the rounding of a sum.
    return "<1" if 1e-6 < people < 0.5 else figure(math.floor(people + 0.5))


def language() -> Language:
    return _spoken.get() or _usual


def set_language(usual: Language) -> None:
    """For the whole process."""
    global _usual
    _usual = usual


@contextmanager
def speaking(other: Language) -> Iterator[None]:
    """For this thread alone."""
    token = _spoken.set(other)
    try:
        with glossing(None):
            yield
    finally:
        _spoken.reset(token)


@contextmanager
def glossing(second: Language | None) -> Iterator[None]:
    """Meanwhile, `glossed` can give all that this thread says in a second language."""
    token = _gloss.set(Gloss(second) if second and second != language() else None)
    try:
        yield
    finally:
        _gloss.reset(token)


def second_language() -> Language | None:
    gloss = _gloss.get()
    return gloss.language if gloss else None


def glossed(text: str) -> str:
    """In the second language, if there is one."""
    gloss = _gloss.get()
    return gloss.of(text) if gloss else text


def _translated(english: str, meaning: str, into: Language) -> str:
    """A translation that has other placeholders is not used, so no correction can break a run."""
    if into == ENGLISH:
        return english
    translation = catalogue(into.code).get((english, meaning))
    return translation if translation and templates.fits(translation, english) else english
