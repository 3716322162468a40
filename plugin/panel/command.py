"""A `qgis_process` command line, quoted so that a shell takes every value as text."""

from __future__ import annotations

import re
import shlex
from pathlib import PureWindowsPath
from typing import Any


def command_line(
    algorithm: str, parameters: dict[str, Any], for_windows: bool, prefix: str = ""
) -> str:
    """`prefix` is the folder of QGIS, after which the OSGeo4W Shell names its launcher."""
    package = PureWindowsPath(prefix).name
    is_osgeo4w = for_windows and package.startswith("qgis")
    program = f"qgis_process-{package}" if is_osgeo4w else "qgis_process"
    pairs = [
        f"{name}={item}"
        for name, value in parameters.items()
        for item in (value if isinstance(value, list) else [value])
    ]
    quoted = _for_cmd if for_windows else shlex.quote
    return " ".join([program, "run", algorithm, "--", *map(quoted, pairs)])


def _for_cmd(word: str) -> str:
    """For the OSGeo4W Shell, which is cmd.exe."""
    # Backslashes are plain unless a quote follows them. A line break would end the command.
    parts = re.split(r"([%!])", re.sub(r"[\r\n]", " ", word))
    texts = (re.sub(r'(\\+)("|$)', r"\1\1\2", part).replace('"', '""') for part in parts[::2])
    # Variables are expanded even between quotes, so their signs stand outside, escaped.
    signs = [f"^{sign}" for sign in parts[1::2]]
    return "".join(f'"{text}"' * bool(text) + sign for text, sign in zip(texts, [*signs, ""]))
