"""A map on the page, with its scale bar and legend under it. Lengths are in mm."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsBasicNumericFormat,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsUnitTypes,
)
from qgis.PyQt.QtGui import QColor

from ...reports.scene import MapScene
from ...styles.symbols import round_down
from ...text import tr
from .flow import PageFlow
from .lettering import QUIET, RULE, Lettering

_KEY, _SCALE = Lettering(7.5), Lettering(7, QUIET)
_SWATCH_WIDTH, _SWATCH_HEIGHT, _BESIDE_SWATCH = 4.5, 2.8, 1.5
_NARROWEST_COLUMN = 19.0
_SCALE_HEIGHT = 7.0
# The bar is at most this share of the map's width.
_LONGEST_BAR = 0.3


def height_with_scale(scene: MapScene) -> float:
    return scene.size_mm[1] + _SCALE_HEIGHT


def place_map(flow: PageFlow, scene: MapScene, name: str, x: float, y: float) -> QgsLayoutItemMap:
    width, height = scene.size_mm
    item = QgsLayoutItemMap(flow.layout)
    flow.place(item, name, x, y, width, height)
    item.setCrs(scene.crs)
    item.setLayers(scene.layers)
    item.setKeepLayerSet(True)
    item.zoomToExtent(scene.extent)
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(QColor(RULE))
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    if not scene.is_world:
        bar = _scale_bar(item)
        size = bar.rect()
        flow.place(bar, f"{name} scale bar", x, y + height + 0.5, size.width(), size.height())
    return item


class MapLegend:
    """It is measured when it is made, and is on no page until it is placed."""

    def __init__(self, flow: PageFlow, scene: MapScene, width: float) -> None:
        self._flow = flow
        self._width = width
        self._legend = _legend(flow, scene, width)
        self.height = float(_size(self._legend).height())

    def place(self, item: QgsLayoutItemMap, x: float, y: float) -> None:
        self._legend.setLinkedMap(item)
        self._flow.place(self._legend, f"{item.id()} legend", x, y, self._width, self.height)


def _legend(flow: PageFlow, scene: MapScene, width: float) -> QgsLayoutItemLegend:
    """In as many columns as fit. The colours come first, so that no mark splits their scale."""
    legend = QgsLayoutItemLegend(flow.layout)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    replace(scene, keys=sorted(scene.keys, key=lambda key: key.shape != "area")).fill_legend(root)
    legend.setTitle("")
    legend.setBackgroundEnabled(False)
    legend.setBoxSpace(0)
    legend.setColumnSpace(4)
    legend.setSplitLayer(True)
    legend.setSymbolWidth(_SWATCH_WIDTH)
    legend.setSymbolHeight(_SWATCH_HEIGHT)
    legend.setDrawRasterStroke(False)
    parts, sides = QgsLegendStyle.Style, QgsLegendStyle.Side
    for part in (parts.Group, parts.Subgroup, parts.SymbolLabel):
        style = legend.rstyle(part)
        if hasattr(style, "setTextFormat"):
            style.setTextFormat(_KEY.text_format())
        else:  # before QGIS 3.30
            style.setFont(_KEY.font())
    legend.rstyle(parts.Symbol).setMargin(sides.Top, 1.0)
    legend.rstyle(parts.SymbolLabel).setMargin(sides.Left, _BESIDE_SWATCH)
    _wrap_labels(legend, width - _SWATCH_WIDTH - 3 * _BESIDE_SWATCH)
    entries = max(len({key.label for key in (*scene.keys, *scene.sizes)}), 1)
    # By rows, so that the columns are about equally long.
    for rows in range(math.ceil(entries * _NARROWEST_COLUMN / width), entries + 1):
        legend.setColumnCount(math.ceil(entries / rows))
        if _size(legend).width() <= width:
            break
    return legend


def _wrap_labels(legend: QgsLayoutItemLegend, width: float) -> None:
    model = legend.model()
    for node in model.rootGroup().findLayers():
        for row, key in enumerate(model.layerOriginalLegendNodes(node)):
            text = str(key.data(0) or "")
            if _KEY.width(text) > width:
                wrapped = "\n".join(_KEY.lines(text, width))
                QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, row, wrapped)
        model.refreshLayerLegend(node)


def _size(legend: QgsLayoutItemLegend) -> Any:
    return QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()


def _scale_bar(item: QgsLayoutItemMap) -> QgsLayoutItemScaleBar:
    """Of a whole number of its units, with no mark between thousands: those suit any language."""
    metres = round_down(max(item.extent().width() * _LONGEST_BAR, 1))
    units, is_km = QgsUnitTypes.DistanceUnit, metres >= 1000
    digits = QgsBasicNumericFormat()
    digits.setShowThousandsSeparator(False)
    bar = QgsLayoutItemScaleBar(item.layout())
    bar.setStyle("Line Ticks Up")
    bar.setLinkedMap(item)
    bar.setUnits(units.DistanceKilometers if is_km else units.DistanceMeters)
    bar.setUnitLabel(tr("km") if is_km else tr("m"))
    bar.setNumericFormat(digits)
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(1)
    bar.setUnitsPerSegment(metres / 1000 if is_km else metres)
    bar.setTextFormat(_SCALE.text_format())
    bar.setHeight(1.2)
    bar.setLabelBarSpace(0.8)
    bar.setBoxContentSpace(0.4)
    for symbol in (bar.lineSymbol(), bar.divisionLineSymbol()):
        symbol.setColor(QColor(QUIET))
        symbol.setWidth(0.2)
    bar.resizeToMinimumWidth()
    bar.attemptResize(QgsLayoutSize(bar.minimumSize().width(), bar.minimumSize().height()))
    return bar
