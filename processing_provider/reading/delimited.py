"""Delimited text, read many times faster than QGIS reads it, and with every id as it is written."""

from __future__ import annotations

import codecs
import csv
import io
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from ...algorithms import InputError
from ..text import tr

SUFFIXES = (".csv", ".tsv", ".txt", ".psv")
_DELIMITERS = ",;\t|"
# Lines enough to tell the delimiter, and to get past a title.
FIRST_LINES = 60
_MOST_TITLES = 5
_USUAL_NAME = re.compile(
    r"(from|to|origin|dest(ination)?|source|target|input)[ _]?(id)?|lat(itude)?|lon(g|gitude)?",
    re.IGNORECASE,
)
_FIRST_BYTES = 4096
# Of UTF-16's bytes, half are zero in Latin text. In any script, digits and delimiters give this.
_ZERO_SHARE = 0.05
_CHARACTERS = 1 << 20
# Bytes in a cell. No id or number is longer, and one essay would make every row as wide.
_LONGEST = 512


@dataclass(frozen=True)
class DelimitedText:
    """The header, which gives the `names`, comes after `title_lines` and ends on `header_lines`."""

    path: Path
    delimiter: str
    names: list[str]
    title_lines: int
    header_lines: int

    @classmethod
    def of(cls, path: Path) -> DelimitedText | None:
        """None if the file is no table of two columns or more."""
        try:
            with opened(path) as file:
                lines = list(islice(file, FIRST_LINES))
            delimiter = max(_DELIMITERS, key=lambda mark: _evenness(lines, mark))
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            rows = [([cell.strip() for cell in row], reader.line_num) for row in reader]
        except (OSError, UnicodeError, csv.Error):
            return None
        header = header_row([row for row, _ in rows])
        if header is None:
            return None
        names, last_line = rows[header]
        title_lines = rows[header - 1][1] if header else 0
        return cls(path, delimiter, [_readable(name) for name in names], title_lines, last_line)

    def batches(self, indices: Sequence[int]) -> Iterator[list[np.ndarray]]:
        """The chosen columns, as `cells_of` gives them, some thousands of rows at a time."""
        with opened(self.path) as file:
            for _ in range(self.header_lines):
                file.readline()
            while text := file.read(_CHARACTERS):
                text += file.readline()
                if text.count('"') % 2:
                    text += _rest_of_quote(file)
                text = text.replace("\0", "").rstrip("\n\x1a") + "\n"
                yield self._split(text, indices) or self._parsed(text, indices)

    def _split(self, text: str, indices: Sequence[int]) -> list[np.ndarray] | None:
        """None unless every row is plain and whole."""
        if '"' in text and '""' in text:
            return None
        data = text.encode(errors="surrogateescape").replace(b'"', b"") + bytes(_LONGEST + 8)
        code, width = np.frombuffer(data, np.uint8), len(self.names)
        end = np.flatnonzero((code == ord(self.delimiter)) | (code == ord("\n")))
        is_last = code[end] == ord("\n")
        if len(end) != width * np.count_nonzero(is_last) or not is_last[width - 1 :: width].all():
            return None
        start, columns = np.concatenate([[0], end[:-1] + 1]), []
        for k in indices:
            length = end[k::width] - start[k::width]
            size = _padded(int(length.max()))
            if size > _LONGEST:
                return None
            # Take `size` bytes from the start of each cell, and blank those that are past its end.
            cells = np.ndarray(len(data) - size, f"S{size}", data, strides=(1,))[start[k::width]]
            masks = 255 * np.tri(size, size, -1, np.uint8)
            cells.view(np.uint64)[:] &= masks.view(np.uint64).take(length, axis=0).ravel()
            columns.append(cells)
        return columns

    def _parsed(self, text: str, indices: Sequence[int]) -> list[np.ndarray]:
        width = len(self.names)
        try:
            rows = list(
                csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
            )
        except csv.Error as error:
            raise InputError(tr("'{}' cannot be read: {}").format(self.path.name, error)) from None
        for row in rows:
            if len(row) != width:
                if "".join(row[width:]).strip() or (len(row) < width and "\n" in "".join(row)):
                    raise InputError(
                        tr(
                            "A row of '{}' does not fit its {} [column|columns]: {}. Look for a "
                            "decimal comma or a stray quotation mark."
                        ).format(self.path.name, width, _readable(self.delimiter.join(row))[:80])
                    )
                row += [""] * (width - len(row))
        return [cells_of([row[k] for row in rows]) for k in indices]


def header_row(rows: Sequence[Sequence[str]]) -> int | None:
    """Which of a table's first rows names its columns. Those above it are a title."""
    filled = [sum(map(bool, row)) for row in rows]
    usual = statistics.median_low([count for count in filled if count > 1] or [2])
    # The corner of a table with a column for each site may be blank.
    full = [k for k, row in enumerate(rows) if filled[k] > 1 and filled[k] + (not row[0]) >= usual]
    # A title with commas in it can fill as many cells as the header does.
    for k in full[:_MOST_TITLES]:
        if _is_text(rows[k]) and sum(bool(_USUAL_NAME.fullmatch(cell)) for cell in rows[k]) > 1:
            return k
    if not full:
        return None
    # A header may leave a few columns unnamed, and so be less full than the numbers below it.
    above = full[0] - 1
    is_named = above >= 0 and _is_text(rows[above]) and filled[above] > max(usual / 2, 1)
    return above if is_named and not _is_text(rows[full[0]]) else full[0]


def _is_text(row: Sequence[str]) -> bool:
    return not any(re.fullmatch(r"[-+\d.,]+", cell) for cell in row)


def cells_of(texts: Sequence[str]) -> np.ndarray:
    """Bytes, padded with at least one zero to a multiple of eight."""
    cells = [text.encode(errors="surrogateescape")[: _LONGEST - 1] for text in texts]
    return np.array(cells, f"S{_padded(max(map(len, cells), default=0))}")


def text_of(cell: bytes) -> str:
    """What is not UTF-8 is taken to be in Windows' Western encoding."""
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.decode("cp1252", "replace")


def _padded(length: int) -> int:
    return length // 8 * 8 + 8


def _readable(text: str) -> str:
    return text_of(text.encode(errors="surrogateescape"))


def wide_encoding(path: Path) -> str | None:
    """Which UTF-16 a file is in, if any. Unmarked, it shows in the zero half of each digit."""
    try:
        with path.open("rb") as file:
            start = file.read(_FIRST_BYTES)
    except (OSError, ValueError):
        return None
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(odd - even) <= _ZERO_SHARE * len(start):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def opened(path: Path) -> IO[str]:
    if encoding := wide_encoding(path):
        return path.open(encoding=encoding, errors="replace")
    return path.open(encoding="utf-8-sig", errors="surrogateescape")


def _evenness(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many rows have the commonest number of columns, and that number."""
    widths = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter) if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _rest_of_quote(file: IO[str]) -> str:
    text = ""
    for _ in range(FIRST_LINES):
        text += file.readline()
        if text.count('"') % 2:
            break
    return text
