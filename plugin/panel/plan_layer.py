"""The plan as an ordinary point layer. Its edits are QGIS's own, so any tool and Undo work."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsEditFormConfig,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms import Status
from ...processing_provider.qgis_compat import UndoCommand, field, is_null
from ...processing_provider.reading.vectors import crs_text
from ...processing_provider.styles.facilities import EDITED_PLAN_STYLE
from ...processing_provider.styles.symbols import apply_style
from ...processing_provider.text import tr
from .sites import Site

# The mark holds the layer's own id, so that a duplicate is not taken for the plan.
MARK = "facility_networks/plan"
_NO_WARNING = "skipMemoryLayersCheck"
_FIELDS = {"facility_id": "LongLong", "name": "String", "existing": "Int", "pinned": "Int"}


def is_plan_layer(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.customProperty(MARK) == layer.id()


def unmark_copies(layers: Sequence[Any]) -> None:
    """Nothing stores a duplicate's sites, so QGIS must warn of it as of any scratch layer."""
    for layer in layers:
        if layer.customProperty(MARK) and not is_plan_layer(layer):
            layer.removeCustomProperty(MARK)
            layer.removeCustomProperty(_NO_WARNING)


def layer_of(sites: Sequence[Site], crs: str, name: str, number: str = "") -> QgsVectorLayer:
    """In memory, and in no project. `number` names one more field, from each site's `more`."""
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsVectorLayer("Point", name, "memory", options)
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    fields = {**_FIELDS, number: "Double"} if number else _FIELDS
    layer.dataProvider().addAttributes([field(*own) for own in fields.items()])
    layer.updateFields()
    _fill(layer, sites)
    return layer


class _Swap(UndoCommand):
    """A step of Undo for something that is not in the layer."""

    def __init__(self, put: Callable[[Any], None], before: Any, after: Any) -> None:
        super().__init__()
        self._put = put
        self._before = before
        self._after = after

    def undo(self) -> None:
        self._put(self._before)

    def redo(self) -> None:
        self._put(self._after)


class PlanLayer(QObject):
    """`changed` comes once for any run of edits, after them. `removed` comes before it goes.

    `closed` carries the roads that are closed, whenever an edit, Undo or Redo changes them.
    """

    changed = pyqtSignal()
    closed = pyqtSignal(object)
    selected = pyqtSignal()
    removed = pyqtSignal()
    unfiltered = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer, parent: QObject) -> None:
        super().__init__(parent)
        self.layer = layer
        self._is_held = True
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.changed)
        for signal in self._signals():
            signal.connect(self._edited)
        layer.selectionChanged.connect(self._selected)
        layer.willBeDeleted.connect(self._going)
        layer.subsetStringChanged.connect(self._unfilter)
        self._unfilter()

    @classmethod
    def shown(
        cls, project: QgsProject, sites: Sequence[Site], crs: str, parent: QObject
    ) -> PlanLayer:
        """The project's plan layer, with these sites. A project stores such a layer empty."""
        layer = next(filter(is_plan_layer, project.mapLayers().values()), None)
        if layer is None:
            layer = layer_of(sites, crs, tr("Plan"))
            layer.setCustomProperty(MARK, layer.id())
            # Its sites are stored with the project, so QGIS need not warn that they will be lost.
            layer.setCustomProperty(_NO_WARNING, 1)
            form = layer.editFormConfig()
            form.setSuppress(QgsEditFormConfig.FeatureFormSuppress.SuppressOn)
            layer.setEditFormConfig(form)
            apply_style(layer, EDITED_PLAN_STYLE)
            project.addMapLayer(layer, False)
            project.layerTreeRoot().insertLayer(0, layer)
        plan = cls(layer, parent)
        if not (layer.featureCount() or layer.isModified()):
            _fill(layer, sites)
        return plan

    def let_go(self) -> None:
        """The layer stays, with its edits."""
        self._is_held = False
        self._timer.stop()
        with suppress(RuntimeError, TypeError):
            for signal in self._signals():
                signal.disconnect(self._edited)
            self.layer.selectionChanged.disconnect(self._selected)
            self.layer.willBeDeleted.disconnect(self._going)
            self.layer.subsetStringChanged.disconnect(self._unfilter)
        self.deleteLater()

    @property
    def crs(self) -> str:
        return crs_text(self.layer.crs(), self.layer.name())

    def sites(self) -> dict[int, Site]:
        """By feature id, with the edits that are not saved."""
        found = {feature.id(): _site(feature) for feature in self.layer.getFeatures()}
        return {key: site for key, site in found.items() if site}

    @contextmanager
    def editing(self, title: str) -> Iterator[None]:
        """What is done inside is one step of Undo."""
        self.layer.startEditing()
        self.layer.beginEditCommand(title)
        try:
            yield
        finally:
            self.layer.endEditCommand()
            self.layer.triggerRepaint()

    def add(self, site: Site) -> None:
        self.layer.addFeature(_feature(site, self.layer.fields()))

    def change(self, key: int, site: Site) -> None:
        old, new = self.layer.getFeature(key), _feature(site, self.layer.fields())
        if (before := _site(old)) is None or (before.x, before.y) != (site.x, site.y):
            self.layer.changeGeometry(key, new.geometry())
        for index in (k for k in map(self.layer.fields().lookupField, _FIELDS) if k >= 0):
            if old[index] != new[index]:
                self.layer.changeAttributeValue(key, index, new[index])

    def close_roads(self, before: Any, after: Any) -> None:
        """Inside `editing`. Sites and roads then have one history."""
        if before != after:
            self.layer.undoStack().push(_Swap(self._put_closed, before, after))

    def replace_all(self, sites: Sequence[Site]) -> None:
        self.layer.deleteFeatures(self.layer.allFeatureIds())
        for site in sites:
            self.add(site)

    def _put_closed(self, closed: Any) -> None:
        # The layer's history outlives the panel.
        if self._is_held:
            self.closed.emit(closed)
            self._edited()

    def _signals(self) -> list[Any]:
        layer = self.layer
        edits = [layer.featureAdded, layer.featureDeleted, layer.geometryChanged]
        edits += [layer.attributeValueChanged, layer.afterRollBack, layer.afterCommitChanges]
        return [*edits, layer.crsChanged]

    def _unfilter(self) -> None:
        """Sites that a filter hides would not be stored."""
        if self.layer.subsetString():
            self.layer.setSubsetString("")
            self.unfiltered.emit()

    def _edited(self, *_: object) -> None:
        self._timer.start(0)

    def _selected(self, *_: object) -> None:
        self.selected.emit()

    def _going(self) -> None:
        self._timer.stop()
        self.removed.emit()


def _fill(layer: QgsVectorLayer, sites: Sequence[Site]) -> None:
    layer.dataProvider().addFeatures([_feature(site, layer.fields()) for site in sites])
    layer.updateExtents()
    layer.triggerRepaint()


def _feature(site: Site, fields: QgsFields) -> QgsFeature:
    feature = QgsFeature(fields)
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(site.x, site.y)))
    flags = (int(site.status == status) for status in (Status.EXISTING, Status.PINNED))
    for name, value in {**site.more, **dict(zip(_FIELDS, (site.id, site.name, *flags)))}.items():
        if (index := fields.lookupField(name)) >= 0:
            feature.setAttribute(index, value)
    return feature


def _site(feature: QgsFeature) -> Site | None:
    """None if it is nowhere."""
    if not feature.hasGeometry() or feature.geometry().isEmpty():
        return None
    point = feature.geometry().vertexAt(0)
    if not math.isfinite(point.x() + point.y()):
        return None
    values = zip(feature.fields().names(), feature.attributes())
    own = {name: value for name, value in values if not is_null(value)}
    key, name, existing, pinned = (own.pop(name, None) for name in _FIELDS)
    status = Status.EXISTING if existing else Status.PINNED if pinned else Status.NEW
    more = {name: value for name, value in own.items() if isinstance(value, (str, int, float))}
    number = key if isinstance(key, int) else None
    return Site(point.x(), point.y(), int(status), number, str(name) if name else None, more)
