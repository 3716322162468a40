"""What to do about the packages that this QGIS lacks, or has too old.

Those that it lacks are installed where QGIS can load them. Newer copies of those that it has are
kept off its path, since other plugins may rely on the old ones; only a child process loads them.
"""

from __future__ import annotations

import importlib
import sys
from pathlib import Path

from qgis.core import QgsProjUtils

from ..locations import newer_packages_folder, packages_folder
from ..text import tr
from .packages import REQUIRED, version, will_do


def use_own_packages() -> None:
    """Last on the path, so that nothing installed for the plugin can shadow a package of QGIS's."""
    folder = packages_folder()
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
        importlib.invalidate_caches()


def lacking() -> list[str]:
    """The packages that cannot be used inside this process."""
    use_own_packages()
    return [name for name in REQUIRED if not will_do(name)]


def missing() -> list[str]:
    """The packages that cannot be used even in a child process."""
    return [name for name in lacking() if not will_do(name, newer_packages_folder())]


def child_path() -> list[str]:
    """Where a child process is to look for packages."""
    return [*([str(newer_packages_folder())] if lacking() else []), *sys.path]


def complaint(names: list[str]) -> str:
    needs = [
        tr("{} {} or later (it has {})").format(name, REQUIRED[name], found)
        if (found := version(name))
        else name
        for name in names
    ]
    # The system's own source of packages is where the old one came from.
    remedy = _by_menu() + "." if any(map(version, names)) else advice(names)
    return tr("Facility Networks needs {}, which this QGIS does not have. {}").format(
        ", ".join(needs), remedy
    )


def _by_menu() -> str:
    return tr("Choose Plugins > Facility Networks > Install Missing Packages")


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
    return tr("{}, or {}.").format(_by_menu(), other)


def proj_folder() -> str:
    """Where QGIS has its database of CRSs."""
    return next(
        (path for path in QgsProjUtils.searchPaths() if Path(path, "proj.db").is_file()), ""
    )
