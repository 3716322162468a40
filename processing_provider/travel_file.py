"""The format of a travel file: JSON with a version, a name, and settings by parameter.

It may come from a stranger, so it has no place for a query, an expression or a server's address. A
layer is a file on disk, with the few plain facts that are needed to open it as its author saw it.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from ..algorithms import InputError
from .text import tr

FORMAT = "facility-networks-travel"
# Raised only when a setting changes its meaning. A new setting is refused by its name.
VERSION = 1
# A real one is about a kilobyte. This spares reading a large layer that was chosen by mistake.
_MOST_BYTES = 1_000_000
ARCHIVES = ("/vsizip/", "/vsigzip/", "/vsitar/")
# How QGIS reads delimited text. Its `subset` is an expression, and is not among them.
TEXT_OPTIONS = {
    *("type", "delimiter", "quote", "escape", "encoding", "skipLines", "useHeader", "maxFields"),
    *("trimFields", "skipEmptyFields", "decimalPoint", "detectTypes", "field", "crs", "geomType"),
    *("xField", "yField", "zField", "mField", "xyDms", "wktField", "booleanTrue", "booleanFalse"),
}


@dataclass(frozen=True)
class LayerFile:
    """`path` is from the travel file's folder, or absolute on another drive.

    `inside` is a path within an `archive`. `text` holds "key=value" for delimited text. `crs`,
    `encoding` and the `nodata` ranges ("low high", in the first band) are what the user set in the
    layer's properties. A copy is a file that Describe Travel made.
    """

    path: str
    layer: str = ""
    archive: str = ""
    inside: str = ""
    text: list[str] = field(default_factory=list)
    crs: str = ""
    encoding: str = ""
    nodata: list[str] = field(default_factory=list)
    ignores_own_nodata: bool = False
    is_copy: bool = False

    @classmethod
    def of(cls, entry: Any) -> LayerFile:
        """Raises ValueError for anything that Describe Travel could not have written."""
        blank = asdict(cls(""))
        if not (isinstance(entry, dict) and entry.get("path")):
            raise ValueError(entry)
        for key, value in entry.items():
            if key not in blank or type(value) is not type(blank[key]):
                raise ValueError(key)
            if isinstance(value, list) and not all(isinstance(item, str) for item in value):
                raise ValueError(key)
        made = cls(**entry)
        # After a bar, QGIS would take the rest for options or a query.
        is_plain = not set("|\0") & set(made.path + made.layer + made.inside)
        is_plain &= {option.partition("=")[0] for option in made.text} <= TEXT_OPTIONS
        # Joined to the path, anything else could make the address of a server.
        is_inside = made.archive and made.inside.startswith("/") and "/vsi" not in made.inside
        is_plain &= not made.inside or bool(is_inside and ".." not in made.inside)
        if not (is_plain and made.archive in ("", *ARCHIVES)):
            raise ValueError(entry)
        return made

    def entry(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value}

    def place(self, folder: Path) -> Path:
        """Where the file should be, for a travel file in `folder`."""
        path = self.path.replace("\\", "/")
        if PureWindowsPath(path).drive:
            return Path(path)
        plain = Path(os.path.abspath(folder / path))
        # The folder may have been reached through a link, from which ".." leads elsewhere.
        return plain if os.path.exists(plain) else Path(os.path.realpath(folder / path))


def path_from(folder: Path, path: str) -> str:
    """With forward slashes, which every system reads."""
    try:
        return os.path.relpath(path, folder).replace(os.sep, "/")
    except ValueError:  # on another drive
        return os.path.abspath(path).replace(os.sep, "/")


@dataclass(frozen=True)
class TravelFile:
    """`settings` has those that are not at their defaults. `name` may be blank."""

    path: Path
    name: str
    settings: Mapping[str, Any]

    @classmethod
    def read(cls, path: Path) -> TravelFile:
        content = _content(path)
        version = content.get("version")
        if type(version) is int and version > VERSION:
            raise InputError(
                tr(
                    "The travel file '{}' is from a later version of Facility Networks (format {}; "
                    "this one reads {}). Update the plugin, or run Describe Travel again."
                ).format(path.name, version, VERSION)
            )
        name, settings = content.get("name", ""), content.get("settings")
        is_versioned = type(version) is int and version > 0
        if not (is_versioned and isinstance(name, str) and isinstance(settings, dict)):
            raise _not_a_travel_file(path)
        return cls(path, name, settings)

    @property
    def title(self) -> str:
        return self.name or self.path.stem

    def json(self) -> str:
        content = {"format": FORMAT, "version": VERSION, "name": self.name}
        return json.dumps({**content, "settings": self.settings}, indent=2, ensure_ascii=False)


def _content(path: Path) -> dict[str, Any]:
    try:
        if not path.is_file():
            raise InputError(
                tr("The travel file '{}' is not found; choose one, or run Describe Travel.").format(
                    path
                )
            )
        content = json.loads(path.read_bytes()) if path.stat().st_size <= _MOST_BYTES else None
    except OSError as error:
        raise InputError(tr("'{}' cannot be read: {}").format(path.name, error.strerror)) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        content = None
    if not (isinstance(content, dict) and content.get("format") == FORMAT):
        raise _not_a_travel_file(path)
    return content


def _not_a_travel_file(path: Path) -> InputError:
    return InputError(
        tr("'{}' is not a travel file, or is damaged; make one with Describe Travel.").format(
            path.name
        )
    )
