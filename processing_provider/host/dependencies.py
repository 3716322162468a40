"""The packages that the core needs and QGIS may not have."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
from pathlib import Path

from qgis.core import QgsProjUtils

from ..locations import packages_folder
from ..text import tr

REQUIRED = ("numba", "scipy", "shapely", "pyproj")


def use_own_packages() -> None:
    """Last on the path, so that nothing installed for the plugin can shadow a package of QGIS's."""
    folder = packages_folder()
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
        importlib.invalidate_caches()


def origin(name: str) -> str | None:
    """The file that a package would be loaded from, found without loading it."""
    try:
        found = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    return found.origin if found else None


def missing() -> list[str]:
    use_own_packages()
    return [name for name in REQUIRED if origin(name) is None]


def advice(names: list[str]) -> str:
    """What to do about missing or broken packages, on this platform."""
    listed = " ".join(f"python3-{name}" for name in names)
    if sys.platform == "win32":
        other = tr("run 'python -m pip install {}' in the OSGeo4W Shell").format(" ".join(names))
    elif Path("/etc/debian_version").exists():
        other = tr("run 'sudo apt install {}'").format(listed)
    elif sys.platform == "darwin":
        other = tr("install {} with the pip that is inside the QGIS application").format(
            ", ".join(names)
        )
    else:
        other = tr("install {} with your system's package manager").format(listed)
    return tr("Choose Plugins > Facility Networks > Install Missing Packages, or {}.").format(other)


def proj_folder() -> str:
    """Where QGIS has its database of CRSs."""
    return next(
        (path for path in QgsProjUtils.searchPaths() if Path(path, "proj.db").is_file()), ""
    )


def python_executable() -> str:
    """QGIS's own interpreter. On Windows and macOS, sys.executable is QGIS itself."""
    versioned = "python{}.{}".format(*sys.version_info)
    beside = Path(sys.executable or ".").parent
    options = [Path(sys.prefix, "bin", versioned), Path(sys.exec_prefix, "python.exe")]
    options += [
        beside / "bin" / "python3",
        beside / versioned,
        beside / "python3",
        beside / "python3.exe",
    ]
    return str(
        next(
            (path for path in options if path.is_file() and os.access(path, os.X_OK)),
            sys.executable,
        )
    )
