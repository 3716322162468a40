"""A message's placeholders and plurals.

Placeholders are those of `str.format`. `[site|sites]` is a singular and a plural, chosen by the
placeholder before it, and `[0:is|are]` or `[count:is|are]` by the one that it names.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Number
from typing import Any, Union

from .rules import Language

_MARKUP = re.compile(
    r"(?P<brace>\{\{|\}\})"
    r"|\{(?P<key>\w*)(?::(?P<spec>[^{}]*))?\}"
    r"|\[(?:(?P<by>\w+):)?(?P<one>[^\[\]{}|]*)\|(?P<many>[^\[\]{}|]*)\]"
)


@dataclass(frozen=True)
class Placeholder:
    """`key` is a value's name, or its position as text. Users' own text `is_quoted`."""

    key: str
    spec: str
    is_quoted: bool


@dataclass(frozen=True)
class Plural:
    key: str
    one: str
    many: str


Part = Union[str, Placeholder, Plural]


@cache
def parts_of(template: str) -> tuple[Part, ...]:
    return tuple(_parsed(template))


def placeholders(template: str) -> list[Placeholder]:
    return [part for part in parts_of(template) if isinstance(part, Placeholder)]


def filled(template: str, values: Mapping[str, Any], language: Language) -> str:
    def written(placeholder: Placeholder) -> str:
        value = values[placeholder.key]
        if isinstance(value, Number):
            return language.figure(value, placeholder.spec)
        return format(value, placeholder.spec)

    shown = {each.key: written(each) for each in placeholders(template)}
    pieces = []
    for part in parts_of(template):
        if isinstance(part, Plural):
            pieces.append(part.one if language.is_singular(shown[part.key]) else part.many)
        else:
            pieces.append(part if isinstance(part, str) else written(part))
    return "".join(pieces)


def is_well_formed(template: str) -> bool:
    """Each plural goes by a placeholder, and no brace or plural is left open."""
    keys = {each.key for each in placeholders(template)}
    plurals = {part.key for part in parts_of(template) if isinstance(part, Plural)}
    is_open = re.search(r"[{}]|\[[^\]]*\||\|[^\[]*\]", _MARKUP.sub("", template))
    return plurals <= keys and not is_open


def fits(translation: str, english: str) -> bool:
    """Whether it shows the same values in the same formats, in whatever order."""

    def shown(template: str) -> set[tuple[str, str]]:
        return {(each.key, each.spec) for each in placeholders(template)}

    return is_well_formed(translation) and shown(translation) == shown(english)


def _parsed(template: str) -> Iterator[Part]:
    positions = itertools.count()
    key = ""
    end = 0
    for found in _MARKUP.finditer(template):
        before = template[end : found.start()]
        end = found.end()
        yield before
        if found["brace"]:
            yield found["brace"][0]
        elif found["key"] is not None:
            key = found["key"] or str(next(positions))
            yield Placeholder(key, found["spec"] or "", before.endswith("'"))
        else:
            yield Plural(found["by"] or key, found["one"], found["many"])
    yield template[end:]
