"""The look of a density raster."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...text import number
from .symbols import (
    RASTER,
    SEQUENTIAL,
    Style,
)


def density_style(values: np.ndarray) -> Style:
    """A logarithmic ramp over the range that matters, with round numbers in the legend."""
    step = 1 + values.size // 500_000
    sample = values.ravel()[::step]
    sample = sample[sample > 0] if (sample > 0).any() else values[values > 0]
    high = math.ceil(2 * math.log10(np.percentile(sample, 99.9)))
    low = int(np.clip(math.floor(2 * math.log10(np.percentile(sample, 10))), high - 8, high - 2))
    stops = [(3 if half % 2 else 1) * 10.0 ** (half // 2) for half in range(low, high + 1)]
    return Style(RASTER, partial(_draw_density, stops))


def _draw_density(stops: list[float], layer: Any) -> None:
    channels = np.array([QColor(colour).getRgb()[:3] for colour in SEQUENTIAL]).T
    items = []
    for stop, along in zip(stops, np.linspace(0, len(SEQUENTIAL) - 1, len(stops))):
        colour = QColor(
            *(round(np.interp(along, range(len(SEQUENTIAL)), channel)) for channel in channels)
        )
        items.append(QgsColorRampShader.ColorRampItem(stop, colour, number(stop)))
    ramp = QgsColorRampShader(stops[0], stops[-1])
    ramp.setColorRampItemList(items)
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(stops[0])
    renderer.setClassificationMax(stops[-1])
    layer.setRenderer(renderer)
