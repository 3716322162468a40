"""The plugin's entries in the Plugins menu."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProject,
    QgsTask,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QApplication, QMenu

from ..processing_provider.host import dependencies
from ..processing_provider.locations import (
    ICON,
    SAMPLE,
    newer_packages_folder,
    packages_folder,
)
from ..processing_provider.models import editable_model, model_words
from ..processing_provider.styles.plain import LAND_STYLE, TOWN_STYLE
from ..processing_provider.styles.symbols import Style, apply_style
from ..processing_provider.text import tr
from .background import Compiler
from .help_links import HelpLinks
from .installer import InstallError, install
from .manual import Manual
from .panel.planner import Planner
from .panel.sample import load_town
from .panel.scenarios import has_scenarios

# On the sample's own datum, or QGIS would greet a new user with a choice of datum shifts.
SAMPLE_VIEW = "+proj=aea +lat_0=37 +lon_0=-96 +lat_1=29.5 +lat_2=45.5 +datum=WGS84"


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._manual: Manual | None = None
        self._task: QgsTask | None = None
        self._menu = QMenu(tr("Facility Networks"), iface.mainWindow())
        self._menu.setIcon(QIcon(str(ICON)))
        self.planner: Planner | None = None
        self._planner_action = self._menu.addAction(
            QIcon(str(ICON)), tr("Planner"), self.open_planner
        )
        iface.addToolBarIcon(self._planner_action)
        iface.projectRead.connect(self._resume)
        self._menu.addAction(tr("Open the Sample Town in the Planner"), self.open_town)
        self._menu.addAction(tr("Load Sample Data"), self.load_sample)
        self._menu.addAction(tr("Manual"), self.open_manual)
        models = self._menu.addMenu(tr("Open in Model Designer"))
        for name, words in model_words().items():
            models.addAction(words.title, lambda name=name: self.open_model(name))
        self._menu.addSeparator()
        self._menu.addAction(tr("Install Missing Packages"), self.install_packages)
        iface.pluginMenu().addMenu(self._menu)
        self._help_links = HelpLinks("facilitynetworks", self.open_help)
        self._compiler = Compiler(iface.messageBar())
        self._compiler.start()
        self._resume()

    def remove(self) -> None:
        self._iface.projectRead.disconnect(self._resume)
        self._iface.removeToolBarIcon(self._planner_action)
        if self.planner:
            self.planner.close()
        self._compiler.stop()
        self._help_links.remove()
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        for widget in (self._menu, self._manual):
            if widget:
                widget.close()
                widget.deleteLater()

    def open_planner(self) -> Planner:
        if self.planner is None:
            self.planner = Planner(self._iface)
        self.planner.dock.setUserVisible(True)
        return self.planner

    def open_town(self) -> None:
        project, canvas = QgsProject.instance(), self._iface.mapCanvas()
        settings, planner = load_town(project), self.open_planner()
        if planner.settings.population != settings.population:
            planner.set_aside(tr("Before the sample town"))
        planner.choose(asdict(settings))
        planner.find()

        def show_town() -> None:
            if blocks := project.mapLayer(settings.population):
                extent = canvas.mapSettings().layerExtentToOutputExtent(blocks, blocks.extent())
                canvas.setExtent(extent.scaled(1.05))
                canvas.refresh()

        # By then the dock has taken its room, and a new project its CRS.
        QTimer.singleShot(200, show_town)

    def _resume(self) -> None:
        """A project's plan is in no file, so the Planner has to put it back."""
        if has_scenarios(QgsProject.instance()):
            self.open_planner()

    def load_sample(self) -> None:
        project = QgsProject.instance()
        is_first = not project.mapLayers()
        for table, name, style in (
            ("states", tr("US states"), LAND_STYLE),
            ("towns", tr("US towns"), TOWN_STYLE),
        ):
            layer = QgsVectorLayer(f"{SAMPLE}|layername={table}", name, "ogr")
            layer.setReadOnly(True)
            apply_style(layer, Style(0, style.draw))
            project.addMapLayer(layer)

        def show_in_equal_area() -> None:
            project.setCrs(QgsCoordinateReferenceSystem.fromProj(SAMPLE_VIEW))
            self._iface.mapCanvas().zoomToFullExtent()

        # QGIS gives a new project its first layer's CRS once control returns to it.
        if is_first:
            QTimer.singleShot(100, show_in_equal_area)

    def open_manual(self) -> Manual:
        if self._manual is None:
            self._manual = Manual(self._iface.mainWindow())
        self._manual.show()
        self._manual.raise_()
        return self._manual

    def open_help(self, algorithm_id: str) -> None:
        # A modal dialog, as in the model designer, would block every window but its own children.
        if modal := QApplication.activeModalWidget():
            manual = modal.findChild(Manual) or Manual(modal)
            manual.show()
        else:
            manual = self.open_manual()
        manual.show_algorithm(algorithm_id)

    def open_model(self, name: str) -> None:
        from processing.modeler.ModelerDialog import ModelerDialog

        ModelerDialog.create(editable_model(name)).show()

    def install_packages(self) -> None:
        bar, title = self._iface.messageBar(), tr("Facility Networks")
        names = dependencies.missing()
        if not names or self._task:
            bar.pushInfo(
                title, tr("Still installing.") if self._task else tr("No package is missing.")
            )
            return
        folder, newer_folder = packages_folder(), newer_packages_folder()

        def finished(error: Exception | None, _: Any = None) -> None:
            self._task = None
            if error or (left := dependencies.missing()):
                cause = str(error) if isinstance(error, InstallError) else repr(error or left)
                bar.pushCritical(title, tr("The packages could not be installed: {}").format(cause))
            else:
                bar.pushSuccess(
                    title,
                    tr("Installed {}. The algorithms are ready to run.").format(", ".join(names)),
                )
                self._compiler.start()

        description = tr("Installing {} into {}").format(", ".join(names), folder.parent)
        self._task = QgsTask.fromFunction(
            description,
            lambda task: install(names, folder, newer_folder, task.isCanceled),
            on_finished=finished,
        )
        QgsApplication.taskManager().addTask(self._task)
        bar.pushInfo(title, description)
