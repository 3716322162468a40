"""A file of a feed, a block of rows at a time, as columns of bytes."""

from __future__ import annotations

import codecs
import csv
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .... import limits
from ....errors import InputError
from ....runtime.progress import Monitor
from ....words import tr
from .feed import Feed

# Small enough for a block's columns to stay in the processor's cache.
BLOCK_BYTES = 1 << 20
_LONGEST_LINE = 1 << 16
# No id or name is longer, and one essay would make every row as wide.
_LONGEST_CELL = 255
_PADDING = b' \t\r"'
_IS_PADDING = np.isin(np.arange(256), list(_PADDING))
_COMMA, _NEWLINE, _QUOTE = b',\n"'


@dataclass(frozen=True)
class FeedFile:
    """`may_break_lines` is for files with prose, in which a lost row is noticed elsewhere."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    has_ids: bool = False
    may_break_lines: bool = False

    @property
    def most_rows(self) -> int:
        return limits.MAX_FEED_IDS if self.has_ids else limits.MAX_STOP_TIMES


@dataclass(frozen=True)
class FeedRows:
    """`row` is the line of each in the file. A column that the file lacks is blank."""

    feed: Feed
    file: str
    row: np.ndarray
    cells: dict[str, np.ndarray]

    def __getitem__(self, column: str) -> np.ndarray:
        return self.cells[column] if column in self.cells else np.zeros(len(self.row), "S1")

    def where(self, is_kept: np.ndarray) -> FeedRows:
        cells = {column: own[is_kept] for column, own in self.cells.items()}
        return FeedRows(self.feed, self.file, self.row[is_kept], cells)

    def refuse(self, is_bad: np.ndarray, column: str, sentence: str, *values: object) -> None:
        """`sentence` has places for the column's name, the first bad cell and any `values`."""
        if is_bad.any():
            first = int(is_bad.argmax())
            said = sentence.format(column, as_text(self[column][first]), *values)
            raise self.feed.fault(self.file, int(self.row[first]), said)


def as_text(cell: bytes) -> str:
    """GTFS asks for UTF-8, and feeds made on Windows do not all oblige."""
    try:
        return cell.decode("utf-8")
    except UnicodeDecodeError:
        return cell.decode("cp1252", "replace")


def estimate_rows(feed: Feed, file: FeedFile) -> int:
    """From its size and its first block. This checks its header and its limits too."""
    with feed.open(file.name) as stream:
        _header(feed, file, stream)
        sample = stream.read(BLOCK_BYTES)
    size = feed.sizes[file.name]
    if size > limits.MAX_FEED_FILE_BYTES:
        text = tr(
            "In the feed '{}', {} unpacks to {:,.0f} GB and the limit is {:,.0f} GB; cut the feed "
            "down to the region."
        )
        most = limits.MAX_FEED_FILE_BYTES / 1e9
        raise InputError(text.format(feed.name, file.name, size / 1e9, most))
    rows = sample.count(b"\n")
    if len(sample) == BLOCK_BYTES:
        rows = rows * size // BLOCK_BYTES
    _check_rows(feed, file, rows)
    return rows


def read_blocks(feed: Feed, file: FeedFile, monitor: Monitor) -> Iterator[FeedRows]:
    """There are none if the feed lacks the file."""
    if not has_file(feed, file):
        return
    with feed.open(file.name) as stream:
        header = _header(feed, file, stream)
        wanted = {own: header.index(own) for own in file.required + file.optional if own in header}
        line = 2
        while block := stream.read(BLOCK_BYTES):
            block += stream.readline(_LONGEST_LINE)
            if not block.endswith(b"\n"):
                if stream.read(1):
                    raise feed.fault(file.name, line + block.count(b"\n"), tr("It is too long."))
                block += b"\n"
            cells = _split_regular(block, len(header), wanted)
            if cells is None:
                rows, line = _split_any(feed, file, block, stream, line, len(header), wanted)
            else:
                count = len(cells[file.required[0]])
                rows = FeedRows(feed, file.name, line + np.arange(count, dtype=np.int64), cells)
                line += count
            _check_rows(feed, file, line - 2)
            monitor.step(stream.tell() / max(feed.sizes[file.name], 1))
            # Spreadsheets leave rows of nothing but commas.
            is_filled = rows[file.required[0]] != b""
            if not is_filled.all():
                rows = rows.where(np.any([own != b"" for own in rows.cells.values()], axis=0))
            if len(rows.row):
                yield rows


def read_rows(feed: Feed, file: FeedFile, monitor: Monitor) -> FeedRows:
    blocks = list(read_blocks(feed, file, monitor))
    if not blocks:
        return FeedRows(feed, file.name, np.zeros(0, np.int64), {})
    cells = {own: np.concatenate([block[own] for block in blocks]) for own in blocks[0].cells}
    return FeedRows(feed, file.name, np.concatenate([block.row for block in blocks]), cells)


def has_file(feed: Feed, file: FeedFile) -> bool:
    """Exporters leave empty files, which may still hold a byte order mark and a line's end."""
    return feed.sizes.get(file.name, 0) > len(codecs.BOM_UTF8 + b"\r\n")


def _check_rows(feed: Feed, file: FeedFile, rows: int) -> None:
    if rows > file.most_rows:
        text = tr(
            "In the feed '{}', {} has about {:,} rows and the limit is {:,}; cut the feed down to "
            "the region."
        )
        raise InputError(text.format(feed.name, file.name, rows, file.most_rows))


def _header(feed: Feed, file: FeedFile, stream: IO[bytes]) -> list[str]:
    line = stream.readline(_LONGEST_LINE).removeprefix(codecs.BOM_UTF8)
    if b"\0" in line or b"\r" in line.strip():
        raise feed.fault(file.name, 1, tr("It is not lines of text in UTF-8."))
    names = [as_text(name.strip(_PADDING + b"\n")).lower() for name in line.split(b",")]
    for column in file.required:
        if column not in names:
            raise feed.fault(file.name, 1, tr("It has no column {}.").format(column))
    return names


def _split_regular(
    block: bytes, width: int, wanted: dict[str, int]
) -> dict[str, np.ndarray] | None:
    """None unless each line has `width` cells, and no wanted cell has a quote inside it."""
    text = np.frombuffer(block + bytes(_LONGEST_CELL), np.uint8)
    is_newline = text == _NEWLINE
    ends = np.flatnonzero(is_newline | (text == _COMMA))
    has_quotes = b'"' in block
    if has_quotes:
        ends = ends[~np.logical_xor.accumulate(text == _QUOTE)[ends]]
    lines = np.count_nonzero(is_newline)
    if len(ends) != width * lines or not is_newline[ends[width - 1 :: width]].all():
        return None
    starts = np.r_[0, ends[:-1] + 1]
    cells = {
        column: _cells(text, starts[k::width].copy(), ends[k::width].copy())
        for column, k in wanted.items()
    }
    if has_quotes and any((own.view(np.uint8) == _QUOTE).any() for own in cells.values()):
        return None
    return cells


def _cells(text: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Without the quotes and spaces around them."""
    for edge, inward, behind in ((start, 1, 0), (end, -1, 1)):
        padded = np.flatnonzero(_IS_PADDING[text[edge - behind]] & (start < end))
        while len(padded):
            edge[padded] += inward
            is_more = _IS_PADDING[text[edge[padded] - behind]] & (start[padded] < end[padded])
            padded = padded[is_more]
    length = np.minimum(end - start, _LONGEST_CELL).astype(np.uint8)
    longest = max(int(length.max()), 1)
    letters = sliding_window_view(text, longest)[start]
    if length.min() < longest:
        letters *= np.arange(longest, dtype=np.uint8) < length[:, None]
    return letters.view(f"S{longest}").ravel()


def _split_any(
    feed: Feed,
    file: FeedFile,
    block: bytes,
    stream: IO[bytes],
    first_line: int,
    width: int,
    wanted: dict[str, int],
) -> tuple[FeedRows, int]:
    """Also gives the next line's number, since a quoted cell may run on past the block."""
    lines = block.split(b"\n")[:-1]
    further = iter(lambda: stream.readline(_LONGEST_LINE), b"")
    # Latin-1 gives every byte back as it was.
    texts = (line.decode("latin-1").replace("\r", "") for line in chain(lines, further))
    reader = csv.reader(texts, skipinitialspace=True)
    records, numbers = [], []
    while (before := reader.line_num) < len(lines):
        row = first_line + before
        try:
            record = next(reader)
        except csv.Error:
            raise feed.fault(file.name, row, tr("It is not text, or a quote is open.")) from None
        if reader.line_num > before + 1 and not file.may_break_lines:
            raise feed.fault(file.name, row, tr("A quote is not closed."))
        if "".join(record[width:]).strip():
            said = tr("It has more cells than the header; a comma in a name needs quotes.")
            raise feed.fault(file.name, row, said)
        if record:
            records.append(record + [""] * (width - len(record)))
            numbers.append(row)
    cells = {
        column: np.array(
            [own[k].encode("latin-1").strip(_PADDING)[:_LONGEST_CELL] for own in records], "S"
        )
        for column, k in wanted.items()
    }
    rows = FeedRows(feed, file.name, np.array(numbers, np.int64), cells)
    return rows, first_line + reader.line_num
