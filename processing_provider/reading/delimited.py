"""Delimited text, read many times faster than QGIS reads it, and with every id as it is written."""

from __future__ import annotations

import codecs
import csv
import io
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO

from ...algorithms import InputError
from ..text import tr

_DELIMITERS = ",;\t|"
# Lines enough to tell the delimiter, and to get past a title.
_FIRST_LINES = 60
_CHARACTERS = 1 << 20


@dataclass(frozen=True)
class Sheet:
    """The header, which gives the `names`, ends on line `header_lines`."""

    path: Path
    delimiter: str
    names: list[str]
    header_lines: int

    @classmethod
    def of(cls, path: Path) -> Sheet | None:
        """None if the file is no table of two columns or more."""
        try:
            with _opened(path) as file:
                lines = list(islice(file, _FIRST_LINES))
            delimiter = max(_DELIMITERS, key=lambda mark: _evenness(lines, mark))
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            rows = [([cell.strip() for cell in row], reader.line_num) for row in reader]
        except (OSError, UnicodeError, csv.Error):
            return None
        filled = [sum(map(bool, row)) for row, _ in rows]
        usual = statistics.median_low([count for count in filled if count > 1] or [2])
        for (row, line), count in zip(rows, filled):
            # The corner of a table with a column for each site may be blank.
            if count > 1 and count + (not row[0]) >= usual:
                return cls(path, delimiter, [readable(name) for name in row], line)
        return None

    def batches(self, indices: Sequence[int]) -> Iterator[list[list[str]]]:
        """The chosen columns, some thousands of rows at a time."""
        with _opened(self.path) as file:
            for _ in range(self.header_lines):
                file.readline()
            while text := file.read(_CHARACTERS):
                text += file.readline()
                if text.count('"') % 2:
                    text += _rest_of_quote(file)
                text = text.rstrip("\n\x1a") + "\n"
                yield self._split(text, indices) or self._parsed(text, indices)

    def _split(self, text: str, indices: Sequence[int]) -> list[list[str]] | None:
        """None unless every row is plain and whole."""
        if '""' in text:
            return None
        mark, step, rows = self.delimiter, len(self.names) + 1, text.count("\n")
        cells = text.replace('"', "").replace("\n", f"{mark}\n{mark}").split(mark)[:-1]
        if len(cells) != rows * step or cells[step - 1 :: step].count("\n") != rows:
            return None
        return [cells[k::step] for k in indices]

    def _parsed(self, text: str, indices: Sequence[int]) -> list[list[str]]:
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
                            "A row of '{}' does not fit its {} columns: {}. Look for a decimal "
                            "comma or a stray quotation mark."
                        ).format(self.path.name, width, readable(self.delimiter.join(row))[:80])
                    )
                row += [""] * (width - len(row))
        return [[row[k] for row in rows] for k in indices]


def readable(text: str) -> str:
    """Text that was not UTF-8 is taken to be in Windows' Western encoding."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return text.encode(errors="surrogateescape").decode("cp1252", "replace")
    return text


def _opened(path: Path) -> IO[str]:
    with path.open("rb") as file:
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    if is_wide:
        return path.open(encoding="utf-16", errors="replace")
    return path.open(encoding="utf-8-sig", errors="surrogateescape")


def _evenness(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many rows have the commonest number of columns, and that number."""
    widths = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter) if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _rest_of_quote(file: IO[str]) -> str:
    text = ""
    for _ in range(_FIRST_LINES):
        text += file.readline()
        if text.count('"') % 2:
            break
    return text
