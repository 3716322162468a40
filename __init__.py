"""Facility Networks: where facilities should go, and how they should be linked.

This file is both the QGIS plugin's entry point and the top of the `facility_networks` package, so
it imports nothing until QGIS asks.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin.lifecycle import FacilityNetworksPlugin

    return FacilityNetworksPlugin(iface)
