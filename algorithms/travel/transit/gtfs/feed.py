"""Where the files of a feed are: in a ZIP file or a folder, perhaps further down."""

from __future__ import annotations

import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO

from ....errors import InputError
from ....words import tr

_MAIN_FILE = "stop_times.txt"
# zipfile raises RuntimeError for a password, and for a method of packing that it lacks.
_UNREADABLE = (OSError, EOFError, RuntimeError, UnicodeError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Feed:
    """`members` and `sizes` are by each file's name in lower case. `name` is for messages."""

    path: Path
    name: str
    members: dict[str, str]
    sizes: dict[str, int]

    @contextmanager
    def open(self, file: str) -> Iterator[IO[bytes]]:
        if file not in self.members:
            text = tr("The feed '{}' has no {}, which GTFS needs; download it again.")
            raise InputError(text.format(self.name, file))
        try:
            if self.path.is_dir():
                with (self.path / self.members[file]).open("rb") as stream:
                    yield stream
            else:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.members[file]) as own:
                    yield own
        except _UNREADABLE as error:
            text = tr("In the feed '{}', {} cannot be read ({}); unzip it, or download it again.")
            raise InputError(text.format(self.name, file, error)) from None

    def fault(self, file: str, row: int, sentence: str) -> InputError:
        """The header is row 1, as in a spreadsheet or a text editor."""
        text = tr(
            "The feed '{}' is broken in {}, row {}. {fault} Mend that, or ask for a sound feed."
        )
        return InputError(text.format(self.name, file, row, fault=sentence))


def feed_path(given: str | os.PathLike[str]) -> Path:
    """Any file of an unzipped feed stands for its folder, since a dialog can only pick files."""
    path = Path(os.path.abspath(given))
    return path.parent if path.suffix.lower() == ".txt" and path.is_file() else path


def find_feeds(given: Sequence[str]) -> list[Feed]:
    """Each once, however often it is given."""
    several = [given] if isinstance(given, (str, os.PathLike)) else given
    feeds = [_find(path) for path in dict.fromkeys(map(feed_path, several))]
    if not feeds:
        raise InputError(tr("GTFS names no feed; give a ZIP file or a folder."))
    names = [feed.name for feed in feeds]
    return [
        replace(feed, name=f"{feed.path.parent.name}/{feed.name}")
        if names.count(feed.name) > 1
        else feed
        for feed in feeds
    ]


def _find(path: Path) -> Feed:
    if not path.exists():
        raise InputError(tr("The feed '{}' is not found; check the path.").format(path))
    try:
        sizes = _contents(path)
    except _UNREADABLE:
        text = tr(
            "The feed '{}' cannot be opened as a ZIP file or a folder. If it was cut short, "
            "download it again."
        )
        raise InputError(text.format(path.name)) from None
    places = {member: PurePosixPath(member.replace("\\", "/").lower()) for member in sizes}
    folders = {place.parent for place in places.values() if place.name == _MAIN_FILE}
    if not folders:
        text = tr(
            "'{}' is not a GTFS feed, since it has no stop_times.txt. If it holds other ZIP "
            "files, unzip it and give those."
        )
        raise InputError(text.format(path.name))
    folder = min(folders, key=lambda own: len(own.parts))
    if folder.parts and len(folders) > 1:
        text = tr("'{}' holds {} feeds; unzip it if need be, and give the folder of each.")
        raise InputError(text.format(path.name, len(folders)))
    members = {place.name: member for member, place in places.items() if place.parent == folder}
    return Feed(path, path.name, members, {file: sizes[own] for file, own in members.items()})


def _contents(path: Path) -> dict[str, int]:
    """The unpacked size of each file."""
    if not path.is_dir():
        with zipfile.ZipFile(path) as archive:
            return {member.filename: member.file_size for member in archive.infolist()}
    files = list(path.glob("*.[tT][xX][tT]"))
    if not any(file.name.lower() == _MAIN_FILE for file in files):
        files = list(path.glob("*/*.[tT][xX][tT]"))
    return {file.relative_to(path).as_posix(): file.stat().st_size for file in files}
