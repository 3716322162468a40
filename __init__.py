"""Facility Networks: where facilities should go, and how they should be linked.

This file is both the QGIS plugin's entry point and the top of the `facility_networks` package, so
it imports nothing until QGIS asks.
"""

from __future__ import annotations

import sys
from typing import Any

# QGIS unloads only the modules that it saw an import statement name. Any that are here now are left
# from an earlier load, or an older release, and would check new inputs against the old classes.
for _name in [name for name in list(sys.modules) if name.startswith(f"{__name__}.")]:
    del sys.modules[_name]


def classFactory(iface: Any) -> Any:
    from .plugin.lifecycle import FacilityNetworksPlugin

    return FacilityNetworksPlugin(iface)
