"""A layout as the bytes of a PDF."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    Qgis,
    QgsLayoutExporter,
    QgsLayoutRenderContext,
    QgsPrintLayout,
)
from qgis.PyQt.QtCore import QBuffer, QIODevice, QMarginsF
from qgis.PyQt.QtGui import QPageSize, QPainter, QPdfWriter

from ...reports.frame import DPI
from .scenes import FINE


def set_for_print(layout: QgsPrintLayout) -> None:
    """The properties are what the designer's own export starts from."""
    context, flags = layout.renderContext(), QgsLayoutRenderContext.Flag
    context.setDpi(FINE * DPI)
    context.setTextRenderFormat(Qgis.TextRenderFormat.AlwaysText)
    context.setFlag(flags.FlagForceVectorOutput, True)
    context.setFlag(flags.FlagUseAdvancedEffects, False)
    context.setFlag(flags.FlagLosslessImageRendering, True)
    context.setFlag(flags.FlagDisableTiledRasterLayerRenders, True)
    for name in ("pdfTextFormat", "forceVector", "pdfLosslessImages", "pdfDisableRasterTiles"):
        layout.setCustomProperty(name, 1)


def export(layout: QgsPrintLayout, title: str, pdf: bytearray) -> Iterator[None]:
    """Unlike `exportToPdf`, it pauses after each page, and needs no printer's driver."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setCreator("Facility Networks")
    writer.setResolution(round(layout.renderContext().dpi()))
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    painter, exporter = QPainter(writer), QgsLayoutExporter(layout)
    try:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for page in range(layout.pageCollection().pageCount()):
            if page:
                writer.newPage()
            exporter.renderPage(painter, page)
            yield
    finally:
        painter.end()
        del writer  # before its buffer
    pdf.extend(bytes(buffer.data()))
