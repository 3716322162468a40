"""The look of a network's links and hubs."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

from qgis.core import (
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ...reading.vectors import find_field
from ...text import number, tr
from .fields import show_decimals
from .symbols import (
    HUB,
    HUBS,
    LINES,
    LINK,
    Style,
    circle,
    column_of,
    label,
    room,
    round_down,
    set_renderer,
    size_key,
)

BUILT = "#56b4e9"
CLASSES = 5
# The busiest so many hubs are always labelled; the others, once as few are on a screen this wide.
_LABELLED, _SCREEN_M = 30, 0.25


class ShareClass(NamedTuple):
    """Links with `low` or more of the traffic, up to the next class. The widest has `weight` 1."""

    low: float
    weight: float
    label: str


def percent(share: float) -> str:
    return f"{number(100 * share, 2)}%"


def share_classes(top: float) -> list[ShareClass]:
    """With round breaks below the busiest link's share. The thinnest comes first."""
    breaks = [round_down(0.75 * (top or 1))]
    while len(breaks) < CLASSES - 1:
        breaks.insert(0, round_down(0.75 * breaks[0]))
    classes = [ShareClass(0, 0.09, tr("under {}").format(percent(breaks[0])))]
    for k, (low, weight) in enumerate(zip(breaks, (0.2, 0.37, 0.62, 1))):
        if k + 1 < len(breaks):
            words = tr("{} to {}").format(number(100 * low), percent(breaks[k + 1]))
        else:
            words = tr("{} or more of all traffic").format(percent(low))
        classes.append(ShareClass(low, weight, words))
    return classes


def link_style(is_measured: bool = False) -> Style:
    return Style(LINES, partial(_draw_links, is_measured=is_measured))


def hub_style(name: str = "name", key: str = "facility_id", is_measured: bool = False) -> Style:
    """Labelled with the field `name`, or else `key`."""
    return Style(HUBS, partial(_draw_hubs, name=name, key=key, is_measured=is_measured))


def _draw_links(layer: QgsVectorLayer, is_measured: bool) -> None:
    _describe(layer, "flow", tr("Traffic (both ways)") if is_measured else "")
    name, top = column_of(layer, "share")
    classes, widest = share_classes(top), room(layer, 2.0, 0.9)
    kinds = layer.uniqueValues(find_field(layer.fields(), "existing"))
    root = QgsRuleBasedRenderer.Rule(None)
    for kind, colour, title in ((0, LINK, tr("New links")), (1, BUILT, tr("Existing lines"))):
        parent = root
        if 1 in kinds:
            parent = QgsRuleBasedRenderer.Rule(None, 0, 0, f'"existing" = {kind}', title)
            root.appendChild(parent)
        elif kind:
            break
        for own, above in reversed(list(zip(classes, [*classes[1:], None]))):
            width = f"{max(0.12, widest * own.weight):.2f}"
            look = {"color": colour, "width": width, "capstyle": "round", "joinstyle": "round"}
            symbol = QgsLineSymbol.createSimple(look)
            symbol.symbolLayer(0).setRenderingPass(1 - kind)
            symbol.setOpacity(0.6 if own.low == 0 and not kind else 1)
            rule = f'"{name}" >= {own.low!r}' + (f' AND "{name}" < {above.low!r}' if above else "")
            parent.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, own.label))
    set_renderer(layer, QgsRuleBasedRenderer(root), "share", ascending=True)


def _draw_hubs(layer: QgsVectorLayer, name: str, key: str, is_measured: bool) -> None:
    _describe(layer, "throughput", tr("Traffic that starts, ends or passes") if is_measured else "")
    size = room(layer, 7.5, 3.5)
    symbol = circle(layer, HUB, "share", size, size / 4.5)
    set_renderer(layer, QgsSingleSymbolRenderer(symbol), "share")
    size_key(layer, "share", size, size / 4.5, tr("Traffic through a facility"))
    legend = layer.renderer().dataDefinedSizeLegend()
    classes, top = legend.classes(), column_of(layer, "share")[1]
    for own in classes:
        own.label = percent(top * (own.size / size) ** 2)
    legend.setClasses(classes)
    label(layer, name, key)
    if layer.labeling():
        _favour_hubs(layer)


def _favour_hubs(layer: QgsVectorLayer) -> None:
    settings, (name, top) = layer.labeling().settings(), column_of(layer, "share")
    properties, kinds = settings.dataDefinedProperties(), QgsPalLayerSettings.Property
    priority = QgsProperty.fromExpression(f'10 * sqrt("{name}" / {top!r})')
    properties.setProperty(kinds.Priority, priority)
    if layer.featureCount() > _LABELLED:
        least = sorted(feature[name] for feature in layer.getFeatures())[-_LABELLED]
        units = layer.crs().mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters
        side = math.sqrt(layer.extent().area() * _LABELLED / layer.featureCount())
        scale = side * QgsUnitTypes.fromUnitToUnitFactor(*units) / _SCREEN_M
        is_shown = f'"{name}" >= {least!r} OR @map_scale < {scale:.0f}'
        properties.setProperty(kinds.Show, QgsProperty.fromExpression(is_shown))
    settings.scaleVisibility = False
    settings.setDataDefinedProperties(properties)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def _describe(layer: QgsVectorLayer, traffic: str, alias: str) -> None:
    fields = layer.fields()
    if alias:
        layer.setFieldAlias(find_field(fields, traffic), alias)
    layer.setFieldAlias(find_field(fields, "share"), tr("Share of all traffic (0 to 1)"))
    show_decimals(layer, "share", 4)


LINK_STYLE, HUB_STYLE = link_style(), hub_style()
