"""The panel's own map tool. It only says what the mouse did; nothing is computed here."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qgis.core import QgsCsException, QgsFeatureRequest, QgsPointXY, QgsRectangle
from qgis.gui import QgsMapTool, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...processing_provider.styles.symbols import NEW

MOVE, ADD, DROP, PIN, CLOSE = "move", "add", "drop", "pin", "close"
# A click this near a site is on it, and one that strays no further than the second is no drag.
_REACH_PX, _STEADY_PX = 12, 3


class PlanTool(QgsMapTool):
    """Points are in the plan layer's CRS, and sites are its feature ids.

    `snap` gives the allowed place for a point. With Shift held, it is not asked.
    `road_clicked` has the click and a point at the edge of its reach, as pairs of numbers.
    """

    selected = pyqtSignal(object)
    dragged = pyqtSignal(object, object)
    let_go = pyqtSignal()
    moved = pyqtSignal(object, object)
    added = pyqtSignal(object)
    dropped = pyqtSignal(object)
    pinned = pyqtSignal(object)
    road_clicked = pyqtSignal(object)

    def __init__(self, canvas: Any, snap: Callable[[QgsPointXY], QgsPointXY]) -> None:
        super().__init__(canvas)
        self.layer: Any = None
        self.mode = MOVE
        self._snap = snap
        self._held: int | None = None
        self._pressed_at: Any = None
        self._marker: QgsVertexMarker | None = None

    def deactivate(self) -> None:
        self.release()
        super().deactivate()

    def release(self) -> None:
        """Give up any drag."""
        self._held = self._pressed_at = None
        if marker := self._marker:
            self._marker = None
            self.canvas().scene().removeItem(marker)
            self.let_go.emit()

    def canvasPressEvent(self, event: Any) -> None:
        if self.layer is None or event.button() != Qt.MouseButton.LeftButton:
            self.release()
            return
        site = self._site_at(event)
        if self.mode == CLOSE:
            self._click_road(event.originalMapPoint())
        elif self.mode == ADD and (point := self._point(event)) is not None:
            self.added.emit(point)
        elif self.mode == MOVE:
            self._held, self._pressed_at = site, event.originalPixelPoint()
            self.selected.emit(site)
        elif site is not None:
            (self.dropped if self.mode == DROP else self.pinned).emit(site)

    def canvasMoveEvent(self, event: Any) -> None:
        if self.layer is None:
            return
        if self._held is None:
            self._hover(event)
            return
        is_drag = (event.originalPixelPoint() - self._pressed_at).manhattanLength() > _STEADY_PX
        if (self._marker or is_drag) and (point := self._point(event)) is not None:
            self._mark(point)
            self.dragged.emit(self._held, point)

    def canvasReleaseEvent(self, event: Any) -> None:
        if self._marker and self._held is not None and (point := self._point(event)) is not None:
            self.moved.emit(self._held, point)
        self.release()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.release()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.layer is not None:
            for site in self.layer.selectedFeatureIds():
                self.dropped.emit(site)
            # To the canvas, an event that is ignored has been dealt with.
            event.ignore()

    def _click_road(self, at: QgsPointXY) -> None:
        edge = QgsPointXY(at.x() + _REACH_PX * self.canvas().mapUnitsPerPixel(), at.y())
        with suppress(QgsCsException):
            points = [self.toLayerCoordinates(self.layer, own) for own in (at, edge)]
            self.road_clicked.emit([(point.x(), point.y()) for point in points])

    def _hover(self, event: Any) -> None:
        shape = Qt.CursorShape.ArrowCursor
        if self.mode in (ADD, CLOSE):
            shape = Qt.CursorShape.CrossCursor
        elif self._site_at(event) is not None:
            is_moving = self.mode == MOVE
            shape = (
                Qt.CursorShape.OpenHandCursor if is_moving else Qt.CursorShape.PointingHandCursor
            )
        self.canvas().setCursor(shape)

    def _mark(self, point: QgsPointXY) -> None:
        if self._marker is None:
            self._marker = QgsVertexMarker(self.canvas())
            self._marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
            self._marker.setColor(QColor("white"))
            self._marker.setFillColor(QColor(NEW))
            self._marker.setIconSize(16)
            self._marker.setPenWidth(2)
        self._marker.setCenter(self.toMapCoordinates(self.layer, point))

    def _point(self, event: Any) -> QgsPointXY | None:
        """None off the Earth."""
        try:
            point = self.toLayerCoordinates(self.layer, event.originalMapPoint())
        except QgsCsException:
            return None
        return point if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else self._snap(point)

    def _site_at(self, event: Any) -> int | None:
        at, reach = event.originalMapPoint(), _REACH_PX * self.canvas().mapUnitsPerPixel()
        box = QgsRectangle(at.x() - reach, at.y() - reach, at.x() + reach, at.y() + reach)
        settings = self.canvas().mapSettings()
        request = QgsFeatureRequest().setNoAttributes()
        request.setDestinationCrs(settings.destinationCrs(), settings.transformContext())
        near = [
            (at.distance(QgsPointXY(feature.geometry().vertexAt(0))), feature.id())
            for feature in self.layer.getFeatures(request.setFilterRect(box))
        ]
        return min(near)[1] if near else None
