"""The packages that the core needs: which are here, how old, and which Python can run them.

It needs no QGIS, and loads none of them.
"""

from __future__ import annotations

import importlib.util
import os
import re
import sys
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path

from ...algorithms.words import tr

# The oldest that will do; pyproject.toml says the same.
REQUIRED = {"numba": "0.56", "scipy": "1.8", "shapely": "1.8", "pyproj": "3.3"}


def origin(name: str, folder: Path | None = None) -> str | None:
    """The file that a package would be loaded from: in `folder`, or else anywhere on the path."""
    try:
        found = (
            PathFinder.find_spec(name, [str(folder)]) if folder else importlib.util.find_spec(name)
        )
    except (ImportError, ValueError):
        return None
    return found.origin if found else None


def version(name: str, folder: Path | None = None) -> str | None:
    """Of the copy that would be loaded. None if there is none, or if it does not say."""
    if (file := origin(name, folder)) is None:
        return None
    path = Path(file)
    beside = path.parents[1] if path.stem == "__init__" else path.parent
    # An upgrade can leave the old release's record behind.
    records = metadata.distributions(name=name, path=[str(beside)])
    return max(filter(None, (record.version for record in records)), key=_numbers, default=None)


def will_do(name: str, folder: Path | None = None) -> bool:
    """One that gives no version has the benefit of the doubt."""
    found = version(name, folder)
    return _numbers(found) >= _numbers(REQUIRED[name]) if found else bool(origin(name, folder))


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)[:3]]


def python_executable() -> str:
    """This interpreter as a program. On Windows and macOS, sys.executable is QGIS itself."""
    versioned = "python{}.{}".format(*sys.version_info)
    running = Path(sys.executable or ".")
    # The macOS bundle's interpreter starts only through this wrapper, which sets PYTHONHOME.
    options = [running.parent / "python"] if sys.platform == "darwin" else []
    options += [Path(sys.prefix, "bin", versioned), Path(sys.exec_prefix, "python.exe")]
    options += [
        running.parent / name for name in ("bin/python3", versioned, "python3", "python3.exe")
    ]
    if running.name.lower().startswith("python"):
        options.append(running)
    for path in options:
        if path.is_file() and os.access(path, os.X_OK):
            return str(path)
    raise FileNotFoundError(tr("no Python program was found beside {}").format(running))
