"""Loading and unloading. Nothing here, or imported from here, loads numba."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProject

from ..algorithms.words import set_language
from ..processing_provider.provider import Provider
from ..processing_provider.text import language_of_qgis
from ..processing_provider.writing import apart


class FacilityNetworksPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Any = None
        set_language(language_of_qgis())

    def initProcessing(self) -> None:
        """All that qgis_process calls."""
        if self._provider is None:
            self._provider = Provider()
            self._provider.register()

    def initGui(self) -> None:
        from .menu import Menu

        self.initProcessing()
        self._menu = Menu(self._iface)
        # A project that is opened later may hold cartograms already.
        apart.watch(QgsProject.instance().layerTreeRoot())

    def unload(self) -> None:
        if self._menu:
            self._menu.remove()
        apart.stop_watching()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("facilitynetworks")
        self._menu = self._provider = None
