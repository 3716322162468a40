"""Drawing layers to a picture, in the plugin's own styles, without a screen."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsLayerTree,
    QgsLayerTreeModel,
    QgsLegendRenderer,
    QgsLegendSettings,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

from .checkout import import_plugin

import_plugin()

from facility_networks.processing_provider.styles import facilities, network, plain  # noqa: E402
from facility_networks.processing_provider.styles.density import density_style  # noqa: E402
from facility_networks.processing_provider.styles.symbols import Style, apply_style  # noqa: E402

# For the scripts, which cannot import the plugin before this module has.
__all__ = ["Style", "facilities", "network", "plain"]

DPI, LEGEND_WIDTH = 110, 230


def start_qgis() -> QgsApplication:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], True)
    application.initQgis()
    return application


def vector(source: Any, name: str, style: Style) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(source), name, "ogr")
    apply_style(layer, style)
    return layer


def density(path: Path, name: str) -> QgsRasterLayer:
    from osgeo import gdal

    layer = QgsRasterLayer(str(path), name)
    apply_style(layer, density_style(gdal.Open(str(path)).ReadAsArray()))
    return layer


def render(layers: list[QgsMapLayer], width: int, caption: str = "") -> QImage:
    """Top layer first. The bottom one gives the CRS and the extent."""
    extent = layers[-1].extent()
    extent.scale(1.04)
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setExtent(extent)
    settings.setOutputDpi(DPI)
    settings.setOutputSize(QSize(width, round(width * extent.height() / extent.width())))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    picture = job.renderedImage()
    painter = QPainter(picture)
    painter.setFont(QFont("DejaVu Sans", 14))
    painter.drawText(16, picture.height() - 16, caption)
    painter.end()
    return picture


def with_legend(picture: QImage, layers: list[QgsMapLayer]) -> QImage:
    tree, settings = QgsLayerTree(), QgsLegendSettings()
    for layer in layers:
        tree.addLayer(layer)
    for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
        style = settings.style(part)
        style.setFont(QFont("DejaVu Sans", 9))
        settings.setStyle(part, style)
    model = QgsLayerTreeModel(tree)
    legend, pixels_a_mm = QgsLegendRenderer(model, settings), DPI / 25.4
    sheet = blank(picture.width() + LEGEND_WIDTH, picture.height())
    painter = QPainter(sheet)
    painter.drawImage(0, 0, picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    context = QgsRenderContext.fromQPainter(painter)
    context.setScaleFactor(pixels_a_mm)
    painter.translate(picture.width(), 20)
    painter.scale(pixels_a_mm, pixels_a_mm)
    legend.drawLegend(context)
    painter.end()
    return sheet


def blank(width: int, height: int) -> QImage:
    picture = QImage(width, height, QImage.Format.Format_RGB32)
    picture.fill(QColor("white"))
    return picture


def save(pictures: list[QImage], path: Path, columns: int = 1) -> None:
    width, height = max(p.width() for p in pictures), max(p.height() for p in pictures)
    sheet = blank(width * columns, height * -(-len(pictures) // columns))
    painter = QPainter(sheet)
    for index, picture in enumerate(pictures):
        painter.drawImage(
            index % columns * width, (index // columns + 1) * height - picture.height(), picture
        )
    painter.end()
    if not sheet.save(str(path)):
        raise OSError(f"Could not write {path}")
