"""Keeping the canvas true when a run writes over a file that is on it."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal, pyqtSlot

from ..place import Place
from ..styles.symbols import Style, apply_style

# The layer property that says which run made it.
RUN = "facility_networks/run"


def sharing(project: QgsProject, source: str) -> list[QgsMapLayer]:
    """The project's layers that show this file, or this table of it."""
    place = _place(source)
    return [
        layer
        for layer in (project.mapLayers().values() if place else ())
        if layer.providerType() in ("ogr", "gdal")
        and (other := _place(layer.source()))
        and other.overlaps(place)
    ]


def reopen(layer: QgsMapLayer) -> None:
    """Reloading alone would keep the old fields, CRS and, for a raster, size."""
    layer.reload()
    if not layer.isEditable():
        options = QgsDataProvider.ProviderOptions()
        options.transformContext = layer.transformContext()
        layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
    layer.triggerRepaint()


def supersede(
    project: QgsProject, loaded: QgsMapLayer, style: Style | None, key: str
) -> QgsMapLayer:
    """The one layer that shows this output of run `key`.

    If an earlier run's layer has the same source, it stays, since layouts and joins refer to it.
    What else that run drew is unticked, or it would pass for a part of the new result.
    """
    root, kept = project.layerTreeRoot(), loaded
    for layer in sharing(project, loaded.source()):
        earlier, node = layer.customProperty(RUN), root.findLayer(layer.id())
        if node is None or earlier in (None, "", key) or layer.isEditable():
            continue
        for other in root.findLayers():
            if other.layer() and other.layer().customProperty(RUN) == earlier:
                other.setItemVisibilityChecked(False)
        if kept is loaded and _place(layer.source()) == _place(loaded.source()):
            kept = layer
    if kept is not loaded:
        project.removeMapLayer(loaded.id())
        _refresh(kept, style)
    if kept.customProperty(RUN) and (node := root.findLayer(kept.id())):
        node.setItemVisibilityCheckedParentRecursive(True)
    kept.setCustomProperty(RUN, key)
    return kept


def refresh_soon(project: QgsProject, styles: dict[str, Style | None]) -> None:
    """From any thread. `styles` are by the sources that were written."""
    if not sip.isdeleted(project) and any(sharing(project, source) for source in styles):
        _Refresher(project, styles)


class _Refresher(QObject):
    """Carries the job to the project's thread, which alone may change its layers."""

    asked = pyqtSignal()

    def __init__(self, project: QgsProject, styles: dict[str, Style | None]) -> None:
        super().__init__()
        self._project, self._styles = project, styles
        _pending.add(self)
        self.moveToThread(project.thread())
        self.asked.connect(self._work, Qt.ConnectionType.QueuedConnection)
        self.asked.emit()

    @pyqtSlot()
    def _work(self) -> None:
        _pending.discard(self)
        for source, style in {} if sip.isdeleted(self._project) else self._styles.items():
            for layer in sharing(self._project, source):
                _refresh(layer, style)


_pending: set[_Refresher] = set()


def _refresh(layer: QgsMapLayer, style: Style | None) -> None:
    reopen(layer)
    # Our classes and sizes follow the data. A layer that the user added keeps its look.
    if layer.isValid() and layer.customProperty(RUN):
        apply_style(layer, style)


def _place(source: str) -> Place | None:
    where = QgsProviderRegistry.instance().decodeUri("ogr", source)
    path = Path(where.get("path") or "")
    # QGIS may or may not name the one table of a file, which is called as the file is.
    table = where.get("layerName") or ""
    return Place(path, "" if table == path.stem else table) if path.suffix else None
