"""Tables of ids and amounts, such as trips or flows, at up to tens of millions of rows."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...algorithms import InputError
from ..run import Run
from ..text import tr
from .batches import file_of, is_stored, read_batches, whole_layer
from .delimited import SUFFIXES, DelimitedText, cells_of, text_of
from .ids import Ids, id_text
from .no_route import is_negative_code
from .numbers import people_from
from .vectors import SHORT_NAME

# About 3 GB while they are read and matched.
MAX_AMOUNTS = 50_000_000
_BLANK_WORDS: tuple[str, ...] = (
    "",
    "NA",
    "N/A",
    "#N/A",
    "NULL",
    "None",
    "-",
    "NaN",
    "<Null>",
    "\\N",
    "--",
)
_BLANK_WORDS += ("No route", "No Route", "No path", "Unreachable", "–", "—")
_BLANKS = {
    form.encode(): b"nan" for word in _BLANK_WORDS for form in (word, word.lower(), word.upper())
}
# A value in which the mark cannot be one that groups thousands.
_DECIMAL = {
    mark.encode(): re.compile(rf"[{mark}](?!\d{{3}}\b)|\b0[{mark}]|\d{{4}}[{mark}]".encode())
    for mark in ".,"
}
# The decimal mark that goes with a delimiter, where the numbers do not settle it.
_USUAL_MARKS = {",": b".", ";": b","}
_MOST_LISTED = 30
_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class TableRows:
    """`ids` for each id field. `amounts` has shape (rows, fields), with NaN for a blank."""

    ids: list[Ids]
    amounts: np.ndarray


class TableSource:
    """A table parameter. Opening it is quick."""

    def __init__(self, run: Run, parameter: str) -> None:
        self._run, self._parameter = run, parameter
        source = run.source(parameter)
        self.name: str = source.sourceName()
        self.fields: list[str] = source.fields().names()
        self._sheet = _sheet_of(run, parameter, self.fields)
        if self._sheet and is_stored(source, range(len(self.fields))):
            self.fields = self._sheet.names
        else:
            self._sheet = None

    def find(self, *names: str) -> str | None:
        """The first of these that is a field, whatever its case, spaces and underscores."""
        own = {_bare(field): field for field in reversed(self.fields)}
        found = (name if name in self.fields else own.get(_bare(name)) for name in names)
        # A Shapefile cuts long names, and they stay cut in whatever is made from it.
        cut = {field.casefold(): field for field in self.fields if len(field) == SHORT_NAME}
        shortened = (cut.get(name[:SHORT_NAME].casefold()) for name in names)
        return next((field for field in chain(found, shortened) if field is not None), None)

    def listed(self) -> str:
        """The fields, for a message."""
        return ", ".join(f"'{name}'" for name in self.fields[:_MOST_LISTED])

    def require(self, name: str) -> str:
        if (field := self.find(name)) is None:
            raise InputError(
                tr("Table '{}' has no field '{}'; its fields are: {}.").format(
                    self.name, name, self.listed()
                )
            )
        return field

    def read(
        self, id_fields: Sequence[str], amount_fields: Sequence[str], has_codes: bool = False
    ) -> TableRows:
        """Rows in which all the ids are blank are left out.

        Amounts are zero or more, but with `has_codes` may be infinite or a code such as -1.
        """
        indices = [self.fields.index(self.require(name)) for name in (*id_fields, *amount_fields)]

        def digest(batches: Iterable[list[Any]]) -> TableRows:
            return self._gathered(batches, len(id_fields), amount_fields, has_codes)

        if self._sheet:
            return digest(self._sheet.batches(indices))
        return read_batches(
            self._run, self._parameter, indices, lambda found: digest(b.columns for b in found)
        )

    def _gathered(
        self, batches: Iterable[list[Any]], ids: int, amount_fields: Sequence[str], has_codes: bool
    ) -> TableRows:
        known: list[dict[Any, int]] = [defaultdict(count().__next__) for _ in range(ids)]
        codes: list[list[np.ndarray]] = [[np.empty(0, np.int32)] for _ in range(ids)]
        stored: list[list[Any]] = [[] for _ in amount_fields]
        rows = 0
        for columns in batches:
            self._run.check_cancel()
            rows += len(columns[0])
            if rows * max(len(amount_fields), 1) > MAX_AMOUNTS:
                raise InputError(
                    tr("Table '{}' is over the limit of {:,} values; leave some out.").format(
                        self.name, MAX_AMOUNTS
                    )
                )
            for index, made, values in zip(known, codes, columns):
                made.append(_coded(values, index))
            for pieces, values in zip(stored, columns[ids:]):
                pieces += [_packed(values)] if len(values) else []
        found = [
            Ids.of(np.concatenate(made), [_id_of(value) for value in index])
            for index, made in zip(known, codes)
        ]
        amounts = self._amounts(stored, rows, amount_fields, has_codes)
        is_blank = np.logical_and.reduce([column.is_blank() for column in found])
        if is_blank.any():
            return TableRows([column.where(~is_blank) for column in found], amounts[~is_blank])
        return TableRows(found, amounts)

    def _amounts(
        self, stored: list[list[Any]], rows: int, fields: Sequence[str], has_codes: bool
    ) -> np.ndarray:
        def describe(at: int) -> str:
            return tr("Field '{}' in row {:,} of '{}'").format(
                fields[at // rows], at % rows + 1, self.name
            )

        pieces = [piece for column in stored for piece in column]
        mark = _USUAL_MARKS.get(self._sheet.delimiter, b"") if self._sheet else b""
        try:
            values = np.concatenate([np.empty(0), *_plain_numbers(self._run, pieces, mark)])
        except ValueError:
            values = _any_numbers(self._run, pieces, describe, mark)
        if mark == b"," and (example := _unsettled(pieces)):
            self._run.warn(
                tr(
                    "Table '{}' has semicolons between its columns, so the comma in a number such "
                    "as {} is read as a decimal mark."
                ).format(self.name, example)
            )
        if not has_codes:
            values[values == np.inf] = np.nan
        for value in np.unique(values[values < 0]).tolist():
            if not (has_codes and is_negative_code(value)):
                raise InputError(
                    tr(
                        "{} is {:g}, but it cannot be negative; correct it, or leave it blank."
                    ).format(describe(int((values == value).argmax())), value)
                )
        return values.reshape(len(fields), rows).T


def _bare(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()


def _sheet_of(run: Run, parameter: str, fields: list[str]) -> DelimitedText | None:
    layer = whole_layer(run, parameter)
    if layer is not None and layer.providerType() == "delimitedtext":
        url = QUrl.fromEncoded(layer.source().encode())
        settings = dict(QUrlQuery(url).queryItems())
        sheet = DelimitedText.of(Path(url.toLocalFile()))
        is_plain = settings.get("encoding", "UTF-8") == "UTF-8" and "decimalPoint" not in settings
        return sheet if sheet and is_plain and sheet.names == fields else None
    path = Path(file_of(layer).get("path", ""))
    return DelimitedText.of(path) if path.suffix.lower() in SUFFIXES else None


def _id_of(value: Any) -> str:
    return id_text(text_of(value) if isinstance(value, bytes) else value)


def _coded(values: Any, index: dict[Any, int]) -> np.ndarray:
    """Each value's number in `index`, which numbers new ones as it meets them."""
    if isinstance(values, np.ndarray) and len(values):
        words = values.view(np.uint64).reshape(len(values), -1).T
        # Sorting one word is many times faster than sorting text, and most ids come in runs.
        key = reduce(lambda mixed, word: (mixed ^ mixed >> np.uint64(29)) * _ODD + word, words)
        run = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
        distinct, inverse = np.unique(key[run], return_inverse=True)
        example = np.empty(len(distinct), np.int64)
        example[inverse] = run
        inverse = inverse.repeat(np.diff(run, append=len(key)))
        if all((word[example][inverse] == word).all() for word in words):
            return _coded(values[example].tolist(), index)[inverse]
        values = values.tolist()
    return np.fromiter(map(index.__getitem__, values), np.int32, len(values))


def _packed(values: Any) -> np.ndarray:
    """Numbers as floats, and text as it is, until the decimal mark is known."""
    if isinstance(values, np.ndarray):
        return values if values.dtype.kind == "S" else values.astype(float)
    if {str, bytes} & set(map(type, values)):
        return cells_of([id_text(value) for value in values])
    return np.array(values, float)


def _plain_numbers(run: Run, pieces: list[np.ndarray], mark: bytes) -> Iterator[np.ndarray]:
    """Raises ValueError unless the text has one mark at most, which is surely the decimal one."""
    texts = [piece for piece in pieces if piece.dtype.kind == "S"]
    marks = [own for own in _DECIMAL if any(own in text.tobytes() for text in texts)]
    if marks not in ([], [mark]) and (
        len(marks) > 1 or not any(_DECIMAL[marks[0]].search(text.tobytes()) for text in texts)
    ):
        raise ValueError(marks)
    for piece in pieces:
        run.check_cancel()
        if piece.dtype.kind == "S":
            piece = np.frombuffer(piece.tobytes().replace(b",", b"."), piece.dtype)
            cells = piece.tolist()
            try:
                piece = np.fromiter(map(float, cells), float, len(cells))
            except ValueError:
                filled = [_BLANKS.get(cell.strip(), cell) for cell in cells]
                piece = np.fromiter(map(float, filled), float, len(cells))
        yield piece


def _unsettled(pieces: list[np.ndarray]) -> str:
    """A number with a comma, if every comma could as well group thousands."""
    texts = [piece.tobytes() for piece in pieces if piece.dtype.kind == "S"]
    if any(_DECIMAL[b","].search(text) for text in texts):
        return ""
    found = (re.search(rb"[\d.]+,\d+", text) for text in texts if b"," in text)
    return next((number[0].decode() for number in found if number), "")


def _any_numbers(
    run: Run, pieces: list[np.ndarray], describe: Callable[[int], str], mark: bytes
) -> np.ndarray:
    index: dict[Any, int] = defaultdict(count().__next__)
    codes = []
    for piece in pieces:
        run.check_cancel()
        codes.append(_coded(piece.tolist(), index))
    code = np.concatenate(codes)

    def first(k: int) -> str:
        return describe(int((code == k).argmax()))

    values = [
        (None if value.strip() in _BLANKS else _id_of(value)) if isinstance(value, bytes) else value
        for value in index
    ]
    # Signs and infinities are set aside, since `people_from` takes neither.
    factors = np.ones(len(values))
    for k, value in enumerate(values):
        text = str(value).replace("−", "-")
        if text.lstrip("+-").lower() in ("inf", "infinity", "∞"):
            values[k] = 1
            factors[k] = -np.inf if text.startswith("-") else np.inf
        elif re.match(r"-[\d.,]", text):
            values[k] = text[1:] if isinstance(value, str) else abs(float(text))
            factors[k] = -1
    has_comma = mark == b"," and any("," in str(value) for value in values)
    return (factors * people_from(values, first, has_comma))[code]
