"""Whether a file could be written, found without harm to it and without QGIS."""

from __future__ import annotations

import errno
import os
import uuid
from pathlib import Path

# Files that are SQLite databases, which a program may share with QGIS while it holds locks on them.
DATABASES = (".gpkg", ".sqlite", ".sqlite3", ".db", ".mbtiles")


def check_file(path: Path) -> None:
    """Raise OSError if what is there already could not be replaced.

    On POSIX, closing any descriptor of a file drops all the process's locks on it, and SQLite
    relies on them. So the file is opened only on Windows, where that alone shows that a spreadsheet
    has it, and a database not even there.
    """
    if not path.exists():
        return
    if not path.is_file():
        code = errno.EISDIR if path.is_dir() else errno.EINVAL
        raise OSError(code, os.strerror(code))
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    if os.name == "nt" and path.suffix.lower() not in DATABASES:
        path.open("r+b").close()


def check_folder(folder: Path) -> None:
    """Raise OSError if no file can be made in it.

    One try: on Windows `tempfile` takes a refusal for a clash of names, and tries two billion more.
    """
    trial = folder / f"{uuid.uuid4().hex[:12]}.tmp"
    trial.touch(exist_ok=False)
    trial.unlink()
