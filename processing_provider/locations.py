"""Where the plugin's own files are."""

from __future__ import annotations

import sys
from pathlib import Path

from qgis.core import QgsApplication

ROOT = Path(__file__).parent.parent
RESOURCES = ROOT / "resources"
MANUAL = ROOT / "docs"
ICON = RESOURCES / "icons" / "facility_networks.svg"
SAMPLE = RESOURCES / "sample" / "us_towns.gpkg"
TOWN = RESOURCES / "sample" / "streets.gpkg"


def profile_folder() -> Path:
    """Ours in the user's profile. It outlasts upgrades, which replace the plugin's own folder."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "facility_networks"


def packages_folder() -> Path:
    return profile_folder() / "python{}.{}".format(*sys.version_info)


def newer_packages_folder() -> Path:
    """Newer copies of packages that QGIS has too old. Only child processes look here."""
    return packages_folder().with_name(f"{packages_folder().name}-newer")
