"""Loading and unloading. Nothing here, or imported from here, loads numba."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from ..processing_provider.host.translations import fill_catalogue
from ..processing_provider.locations import RESOURCES
from ..processing_provider.provider import Provider
from ..processing_provider.writing import apart


class FacilityNetworksPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Any = None
        self._translator = QTranslator()
        if self._translator.load(
            f"facility_networks_{QgsApplication.locale()}", str(RESOURCES / "i18n")
        ):
            QCoreApplication.installTranslator(self._translator)
            fill_catalogue()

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
        QCoreApplication.removeTranslator(self._translator)
        self._menu = self._provider = None
