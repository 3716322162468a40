"""Columns of bytes as numbers, times, dates and ids. A bad cell is refused by its row."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date
from itertools import repeat

import numpy as np

from ....words import tr
from .rows import FeedRows

HOUR = 3600
DAY = 24 * HOUR
BLANK = -1
_TIME = re.compile(rb"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?")
_ZERO, _COLON, _POINT = (np.uint8(letter) for letter in b"0:.")


def numbers(cells: np.ndarray) -> np.ndarray:
    """NaN for what is blank, or no number."""
    value = np.zeros(len(cells))
    scale = np.ones(len(cells))
    is_past_point = np.zeros(len(cells), bool)
    is_odd = cells == b"."
    letters = _letters(cells)
    for letter in letters:
        digit = letter - _ZERO
        is_digit = digit < 10
        is_point = letter == _POINT
        value = np.where(is_digit, 10 * value + digit, value)
        scale[is_digit & is_past_point] *= 10
        is_odd |= ~(is_digit | (is_point & ~is_past_point) | (letter == 0))
        is_past_point |= is_point
    value /= scale
    value[is_odd | (letters[0] == 0)] = np.nan
    for k in np.flatnonzero(is_odd):
        with suppress(ValueError):
            value[k] = float(cells[k])
    return value


def whole_numbers(
    rows: FeedRows, column: str, least: int, most: int, blank: int | None = None
) -> np.ndarray:
    value = numbers(rows[column])
    if blank is not None:
        value[rows[column] == b""] = blank
    is_good = (least <= value) & (value <= most) & (value == np.floor(value))
    said = tr("Its {} is '{}', and must be a whole number from {} to {:,}.")
    rows.refuse(~is_good, column, said, least, most)
    return value.astype(np.int64)


def seconds(rows: FeedRows, column: str, may_be_blank: bool = False) -> np.ndarray:
    """From the start of the service day, or BLANK."""
    cells = rows[column]
    letters = _letters(cells.astype("S9"))
    is_blank = letters[0] == 0
    is_short = letters[1] == _COLON
    letters[1:, is_short] = letters[:-1, is_short]
    letters[0, is_short] = _ZERO
    digits = letters[[0, 1, 3, 4, 6, 7]] - _ZERO
    is_plain = (digits < 10).all(axis=0) & (digits[2] < 6) & (digits[4] < 6)
    is_plain &= (letters[2] == _COLON) & (letters[5] == _COLON) & (letters[8] == 0)
    hours, minutes, rest = 10 * digits[::2].astype(np.int32) + digits[1::2]
    value = np.where(is_plain, HOUR * hours + 60 * minutes + rest, BLANK).astype(np.int32)
    for k in np.flatnonzero(~is_plain & ~is_blank):
        if not (found := _TIME.fullmatch(cells[k])):
            break
        value[k] = HOUR * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)
    is_bad = (value == BLANK) & ~(is_blank & may_be_blank)
    rows.refuse(is_bad, column, tr("Its {} is '{}', which is not a time such as 08:05:00."))
    return value


def days(rows: FeedRows, column: str) -> np.ndarray:
    """As ordinals of `datetime.date`."""
    distinct, which = np.unique(rows[column], return_inverse=True)
    value = np.array([_ordinal(cell) for cell in distinct.tolist()], np.int64)[which]
    rows.refuse(value == BLANK, column, tr("Its {} is '{}', which is not a date such as 20240506."))
    return value


def index_ids(rows: FeedRows, column: str) -> dict[bytes, int]:
    """The position of each id among the rows. A row may be repeated, but not contradicted."""
    cells = rows[column]
    rows.refuse(cells == b"", column, tr("Its {} is blank."))
    ids = cells.tolist()
    index = dict(zip(reversed(ids), range(len(ids) - 1, -1, -1)))
    if len(index) < len(ids):
        first = positions(cells, index)
        differs = np.any([own != own[first] for own in rows.cells.values()], axis=0)
        rows.refuse(differs, column, tr("Its {} is '{}', which an earlier row has too."))
    return index


def positions(cells: np.ndarray, index: dict[bytes, int]) -> np.ndarray:
    """BLANK for an id that is not in the index."""
    is_new = np.ones(len(cells), bool)
    is_new[1:] = cells[1:] != cells[:-1]
    found = np.fromiter(map(index.get, cells[is_new].tolist(), repeat(BLANK)), np.int32)
    return found[np.cumsum(is_new) - 1]


def references(rows: FeedRows, column: str, index: dict[bytes, int], file: str) -> np.ndarray:
    """The position of each row's id in another `file`."""
    found = positions(rows[column], index)
    said = tr("Its {} is '{}', which is not in {}.")
    rows.refuse(found == BLANK, column, said, file)
    return found


def clock(time: int) -> str:
    return f"{time // HOUR:02}:{time // 60 % 60:02}:{time % 60:02}"


def _letters(cells: np.ndarray) -> np.ndarray:
    """Shape (width, cells), with zeros after the end of each."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(-1, cells.itemsize).T.copy()


def _ordinal(cell: bytes) -> int:
    digits = cell.replace(b"-", b"")
    if len(digits) == len("YYYYMMDD"):
        with suppress(ValueError):
            return date(int(digits[:4]), int(digits[4:6]), int(digits[6:])).toordinal()
    return BLANK
