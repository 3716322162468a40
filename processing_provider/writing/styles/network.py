"""The look of a network's links and hubs."""

from __future__ import annotations

from qgis.core import (
    QgsLineSymbol,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ...text import tr
from .symbols import (
    HUB,
    HUBS,
    LINES,
    LINK,
    Style,
    circle,
    column_of,
    room,
    set_renderer,
)


def _draw_hubs(layer: QgsVectorLayer) -> None:
    size = room(layer, 9.0, 3.5)
    set_renderer(
        layer,
        QgsSingleSymbolRenderer(circle(layer, HUB, "throughput", size, size / 4.5)),
        "throughput",
    )


def _draw_links(layer: QgsVectorLayer) -> None:
    name, top = column_of(layer, "flow")
    widest = room(layer, 2.6, 1.0)
    root = QgsRuleBasedRenderer.Rule(None)
    bounds = (0, 0.03, 0.1, 0.3, 0.6, 1)
    widths = [
        max(0.12, widest * (low + high) ** 0.7 / 1.4) for low, high in zip(bounds, bounds[1:])
    ]
    if 1 in layer.uniqueValues(layer.fields().lookupField("existing")):
        casing = QgsLineSymbol.createSimple(
            {"color": "#56b4e9", "width": str(widest + 1), "capstyle": "round"}
        )
        root.appendChild(
            QgsRuleBasedRenderer.Rule(casing, 0, 0, '"existing" = 1', tr("Existing link"))
        )
    for low, high, width in zip(bounds, bounds[1:], widths):
        symbol = QgsLineSymbol.createSimple(
            {"color": LINK, "width": f"{width:.2f}", "capstyle": "round"}
        )
        symbol.symbolLayer(0).setRenderingPass(1)
        symbol.setOpacity(0.55 if low == 0 else 0.9)
        rule = f'"{name}" >= {low * top!r}' + (
            f' AND "{name}" < {high * top!r}' if high < 1 else ""
        )
        label = tr("{:.0%} to {:.0%} of the busiest flow").format(low, high)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, label))
    set_renderer(layer, QgsRuleBasedRenderer(root), "flow", ascending=True)


LINK_STYLE = Style(LINES, _draw_links)


HUB_STYLE = Style(HUBS, _draw_hubs)
