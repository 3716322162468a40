"""A report's map as QGIS layers, which a page renders to a picture and a layout shows as such."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsLabelBlockingRegion,
    QgsLabelingEngineSettings,
    QgsLayerTreeGroup,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from .frame import DPI, PIXEL_MM, MapFrame

# Labels keep out of this much of the bottom left corner, in pixels.
_SCALE_BAR = (190, 36)


@dataclass(frozen=True)
class Key:
    """An entry of a legend. `shape` is area, line, circle, square or cross; `size` is in pixels."""

    label: str
    colour: str
    shape: str = "area"
    size: float = 11


@dataclass(frozen=True)
class MapScene:
    """`layers` are top first, in no project, and belong to the thread that made them.

    `keys` are in reading order, and `sizes` are samples of the marks, which measure `sized_by`.
    `crowded` has the places of the sites that have no room for a label beside them.
    """

    frame: MapFrame
    layers: list[QgsMapLayer]
    keys: list[Key]
    sizes: list[Key]
    sized_by: str
    crowded: np.ndarray

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        return self.frame.system

    @property
    def extent(self) -> QgsRectangle:
        return self.frame.extent

    @property
    def is_world(self) -> bool:
        return self.frame.is_world

    @property
    def size_mm(self) -> tuple[float, float]:
        return self.frame.width * PIXEL_MM, self.frame.height * PIXEL_MM

    def fill_legend(self, root: QgsLayerTreeGroup) -> None:
        """Add the layers that explain something to a legend's tree, with only those entries."""
        wanted = list(dict.fromkeys(legend_text(key.label) for key in [*self.keys, *self.sizes]))
        found = []
        for layer in self.layers:
            labels = _entries(root, layer)
            shown = [labels.index(label) for label in wanted if label in labels]
            if shown:
                found.append((wanted.index(labels[shown[0]]), layer, shown))
        # Of layers with the same entry, the top one stands for all.
        for _, layer, shown in sorted({own[0]: own for own in found[::-1]}.values()):
            node = root.addLayer(layer)
            if has_one_symbol(layer):
                continue
            has_title = layer.name() == legend_text(self.sized_by)
            style = QgsLegendStyle.Style.Subgroup if has_title else QgsLegendStyle.Style.Hidden
            QgsLegendRenderer.setNodeLegendStyle(node, style)
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, shown)
            # A legend reads that order only when the layer says that its entries have changed.
            layer.legendChanged.emit()


def legend_text(label: str) -> str:
    """A layout's legend would run whatever follows "[%" as an expression."""
    return label.replace("[%", "[\N{ZERO WIDTH SPACE}%")


def has_one_symbol(layer: QgsMapLayer) -> bool:
    """If so, its name is its entry in a legend."""
    return bool(layer.renderer().type() == "singleSymbol")


def _entries(root: QgsLayerTreeGroup, layer: QgsMapLayer) -> list[str]:
    if has_one_symbol(layer):
        return [layer.name()]
    node = root.addLayer(layer)
    entries = layer.legend().createLayerTreeModelLegendNodes(node)
    labels = [str(entry.data(Qt.ItemDataRole.DisplayRole)) for entry in entries]
    del entries
    root.removeChildNode(node)
    return labels


def render(frame: MapFrame, layers: Sequence[QgsMapLayer]) -> tuple[QImage, list[Any]]:
    """The picture of these layers, top first, and the QgsLabelPosition of each label in it."""
    return _rendered(frame, layers, QSize(frame.fine * frame.width, frame.fine * frame.height))


def labels_that_fit(frame: MapFrame, layers: Sequence[QgsMapLayer]) -> set[tuple[str, int]]:
    """The ids of each one's layer and feature. All but a pixel is clipped, which saves time."""
    return {(own.layerID, own.featureId) for own in _rendered(frame, layers, QSize(1, 1))[1]}


def _rendered(
    frame: MapFrame, layers: Sequence[QgsMapLayer], size: QSize
) -> tuple[QImage, list[Any]]:
    settings = QgsMapSettings()
    settings.setDestinationCrs(frame.system)
    settings.setOutputSize(QSize(frame.fine * frame.width, frame.fine * frame.height))
    settings.setOutputDpi(frame.fine * DPI)
    settings.setExtent(frame.extent)
    settings.setLayers(list(layers))
    settings.setBackgroundColor(QColor("white"))
    engine = settings.labelingEngineSettings()
    engine.setFlag(QgsLabelingEngineSettings.Flag.UsePartialCandidates, False)
    settings.setLabelingEngineSettings(engine)
    corner = np.array([[0, frame.height], [_SCALE_BAR[0], frame.height - _SCALE_BAR[1]]])
    kept_clear = QgsRectangle(*frame.projected(corner).ravel().tolist())
    settings.setLabelBlockingRegions([QgsLabelBlockingRegion(QgsGeometry.fromRect(kept_clear))])
    image = QImage(size, QImage.Format.Format_RGB32)
    image.setDotsPerMeterX(round(1000 * frame.fine / PIXEL_MM))
    image.setDotsPerMeterY(image.dotsPerMeterX())
    painter = QPainter(image)
    try:
        # The other jobs need an event loop or threads of their own.
        job = QgsMapRendererCustomPainterJob(settings, painter)
        job.renderSynchronously()
    finally:
        painter.end()
    results = job.takeLabelingResults()
    return image, results.labelsWithinRect(frame.extent) if results else []
