"""A column of attribute values as numbers, including numbers that are kept as text.

Whether a comma or a point is the decimal mark is decided once for the whole column. If no value
settles it and it matters, nothing is guessed.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...algorithms import InputError
from ..qgis_compat import is_null
from ..text import tr

_BLANKS = {"", "null", "na", "n/a"}
# Spaces of every width, and the Swiss apostrophe, only ever group thousands.
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_SPACES = re.compile(r"[\s'’]")
_WITH_COMMA = re.compile(r"\d+([,/]\d+)?")
_FORMS = {
    # Groups of two before the last three are the Indian form.
    ".": re.compile(
        r"[+-]?([1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}|\d+|(?=\.\d))(\.\d*)?([eE][+-]?\d+)?"
    ),
    ",": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+|\d+|(?=,\d))(,\d*)?([eE][+-]?\d+)?"),
}


class NotACount(InputError):
    """A value is negative, or no number at all, as the codes for a withheld count are."""


def is_blank(value: Any) -> bool:
    return is_null(value) or str(value).strip().lower() in _BLANKS


def is_code(value: Any) -> bool:
    """Whether `people_from` would refuse this value, whatever the others are."""
    if isinstance(value, (int, float)):
        return value < 0 or math.isinf(value)
    readings = [_reading(str(value).strip(), mark) for mark in _FORMS]
    return not is_blank(value) and not any(r is not None and 0 <= r < math.inf for r in readings)


def people_from(
    values: Sequence[Any], describe: Callable[[int], str], prefers_comma: bool = False
) -> np.ndarray:
    """NaN for NULL. `describe` names the field and feature of a row, for an error.

    With `prefers_comma`, that is the decimal mark unless a value rules it out.
    """
    people = np.full(len(values), np.nan)
    texts: dict[int, str] = {}
    for row, value in enumerate(values):
        if isinstance(value, (int, float)):
            people[row] = value
        elif isinstance(value, str) and value.isdecimal():  # the same under either decimal mark
            people[row] = float(value)
        elif not is_blank(value):
            texts[row] = str(value).strip()
    for row, value in _parsed(texts, describe, prefers_comma).items():
        people[row] = value
    check_people(people, describe)
    return people


def check_people(people: np.ndarray, describe: Callable[[int], str]) -> None:
    bad = (people < 0) | np.isinf(people)
    if bad.any():
        row = int(bad.argmax())
        raise NotACount(
            tr(
                "{} is {:.12g}, but people cannot be negative or infinite; correct it, or set it "
                "to NULL."
            ).format(describe(row), people[row])
        )


def typed_numbers(text: str) -> list[str]:
    """The items of a list that a user typed, with decimal points.

    Where semicolons or bare spaces part the numbers, a comma can only be a decimal mark.
    """
    words = text.split()
    is_spaced = len(words) > 1 and all(map(_WITH_COMMA.fullmatch, words))
    return re.findall(r"[^\s,;]+", text.replace(",", ".") if is_spaced or ";" in text else text)


def _reading(text: str, mark: str) -> float | None:
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return math.inf
    if _SPACED.fullmatch(text):
        return float(_SPACES.sub("", text).replace(",", "."))
    if not _FORMS[mark].fullmatch(text):
        return None
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))


def _parsed(
    texts: dict[int, str], describe: Callable[[int], str], prefers_comma: bool
) -> dict[int, float]:
    readings = {row: (_reading(text, "."), _reading(text, ",")) for row, text in texts.items()}
    for row, both in readings.items():
        if both == (None, None):
            raise NotACount(
                tr("{} is '{}', which is not a number; correct it, or set it to NULL.").format(
                    describe(row), texts[row]
                )
            )
    options = [
        {row: value for row, both in readings.items() if (value := both[mark]) is not None}
        for mark in (0, 1)
    ]
    complete = [option for option in options if len(option) == len(texts)]
    if not complete:
        first, second = sorted(
            next(row for row in texts if row not in option) for option in options
        )
        raise InputError(
            tr(
                "{} is '{}', but an earlier value is '{}': the field mixes decimal commas and "
                "points; use one of them."
            ).format(describe(second), texts[second], texts[first])
        )
    if prefers_comma:
        return complete[-1]
    for row, value in complete[0].items():
        if value != complete[-1][row]:
            raise InputError(
                tr(
                    "{} is '{}', which is ambiguous: it could be {:.12g} or {:.12g}; convert the "
                    "field to numbers first."
                ).format(describe(row), texts[row], value, complete[-1][row])
            )
    return complete[0]
