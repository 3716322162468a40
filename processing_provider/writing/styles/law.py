"""The look of the cells of the Voronoi fit."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import (
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)

from ...text import tr
from .symbols import (
    AREAS,
    DIVERGING,
    Style,
    fill,
    set_renderer,
)


def _draw_residuals(layer: QgsVectorLayer) -> None:
    # Optimal layouts stray by a few percent and real ones by multiples, so the classes follow the
    # data.
    values = [
        value
        for value in layer.uniqueValues(layer.fields().lookupField("residual"))
        if isinstance(value, float)
    ]
    spread = 10 ** float(np.percentile(np.abs(values), 90)) if values else 1.0
    steps = (
        (1.05, 1.15, 1.3)
        if spread < 1.4
        else (1.15, 1.5, 2.0)
        if spread < 2.5
        else (1.25, 2.0, 4.0)
    )
    edges = [
        -99.0,
        *(-math.log10(step) for step in steps[::-1]),
        *(math.log10(step) for step in steps),
        99.0,
    ]
    under = [tr("Under-served by over {:g} times").format(step) for step in steps[::-1]]
    over = [tr("Over-served by over {:g} times").format(step) for step in steps]
    labels = [*under, tr("As the fitted line predicts"), *over]
    root = QgsRuleBasedRenderer.Rule(None)
    for low, high, colour, label in zip(edges, edges[1:], DIVERGING, labels):
        rule = f'"residual" >= {low:.6f} AND "residual" < {high:.6f}'
        root.appendChild(
            QgsRuleBasedRenderer.Rule(fill(layer, colour, "#999999"), 0, 0, rule, label)
        )
    root.appendChild(
        QgsRuleBasedRenderer.Rule(
            fill(layer, "#bbbbbb", "#999999"), 0, 0, '"residual" IS NULL', tr("Not in the fit")
        )
    )
    set_renderer(layer, QgsRuleBasedRenderer(root))


RESIDUAL_STYLE = Style(AREAS, _draw_residuals)
