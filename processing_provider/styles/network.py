"""The look of a network's links and hubs."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ..reading.vectors import crs_text, find_field
from ..reproject import on_sphere, reproject
from ..text import number, tr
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
WEAK = "#e0182d"
CLASSES = 5
# So few facilities on one screen, which is about this wide, can all be labelled.
_FEW, _SCREEN_M = 40, 0.25
# Among more, the main hubs are, and others where this many labels to the map's width leave room.
MAIN_HUBS, _LABELS_ACROSS = 10, 16
_EARTH_M = 6.371e6


class ShareClass(NamedTuple):
    """Links with `low` or more of the traffic, up to the next class. The widest has `weight` 1."""

    low: float
    weight: float
    label: str


def percent(share: float) -> str:
    return tr("{}%").format(number(100 * share, 2))


def weak_label() -> str:
    return tr("Its loss cuts traffic off")


def share_classes(top: float) -> list[ShareClass]:
    """With round breaks below the busiest link's share. The thinnest comes first."""
    breaks = [round_down(0.75 * (top or 1))]
    while len(breaks) < CLASSES - 1:
        breaks.insert(0, round_down(0.75 * breaks[0]))
    classes = [ShareClass(0, 0.1, tr("under {}").format(percent(breaks[0])))]
    for k, (low, weight) in enumerate(zip(breaks, (0.24, 0.42, 0.66, 1))):
        if k + 1 < len(breaks):
            words = tr("{} to {}").format(number(100 * low), percent(breaks[k + 1]))
        else:
            words = tr("{} or more of all traffic").format(percent(low))
        classes.append(ShareClass(low, weight, words))
    return classes


def in_space(xy: np.ndarray, crs: str) -> np.ndarray:
    """Metres in three dimensions, where 180° is no edge."""
    return np.nan_to_num(on_sphere(reproject(xy, crs))) * _EARTH_M


def prominent(space: np.ndarray, share: np.ndarray, people: np.ndarray) -> list[int]:
    """The facilities to label on a map of them all, foremost first.

    A city goes before the village beside it, through which as much traffic may pass.
    """
    order = np.argsort(-share - 2 * people / (people.sum() or 1), kind="stable").tolist()
    if len(order) <= _FEW:
        return order
    gap, shown = np.linalg.norm(np.ptp(space, axis=0)) / _LABELS_ACROSS, order[:MAIN_HUBS]
    for k in order[MAIN_HUBS:]:
        if np.linalg.norm(space[shown] - space[k], axis=1).min() > gap:
            shown.append(k)
    return shown


def link_style(is_measured: bool = False) -> Style:
    return Style(LINES, partial(_draw_links, is_measured=is_measured))


def hub_style(
    name: str = "name",
    key: str = "facility_id",
    people: str = "population",
    is_measured: bool = False,
) -> Style:
    """Labelled with the field `name`, or else `key`. The layer need not have `people`."""
    return Style(
        HUBS, partial(_draw_hubs, names=(name, key), people=people, is_measured=is_measured)
    )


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
            width = f"{max(0.18, widest * own.weight):.2f}"
            look = {"color": colour, "width": width, "capstyle": "round", "joinstyle": "round"}
            symbol = QgsLineSymbol.createSimple(look)
            symbol.symbolLayer(0).setRenderingPass(1 - kind)
            symbol.setOpacity(0.75 if own.low == 0 and not kind else 1)
            rule = f'"{name}" >= {own.low!r}' + (f' AND "{name}" < {above.low!r}' if above else "")
            parent.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, own.label))
    cuts_off = find_field(layer.fields(), "cuts_off")
    if cuts_off >= 0 and layer.maximumValue(cuts_off):
        # Narrow, and on top, so that a busy link still shows its width and its kind.
        core = QgsLineSymbol.createSimple({"color": WEAK, "width": f"{0.22 * widest:.2f}"})
        core.symbolLayer(0).setRenderingPass(2)
        root.appendChild(QgsRuleBasedRenderer.Rule(core, 0, 0, '"cuts_off" > 0', weak_label()))
    show_decimals(layer, "cuts_off", 4)
    set_renderer(layer, QgsRuleBasedRenderer(root), "share", ascending=True)


def _draw_weak_stretches(layer: QgsVectorLayer) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for off_road, width, title in (
        (0, "1.6", tr("Street with no way round")),
        (1, "0.8", tr("Way from a facility to the road")),
    ):
        look = {"color": WEAK, "width": width, "capstyle": "round", "joinstyle": "round"}
        symbol, rule = QgsLineSymbol.createSimple(look), f'"off_road" = {off_road}'
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, title))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    show_decimals(layer, "cuts_off", 4)


def _draw_hubs(
    layer: QgsVectorLayer, names: tuple[str, str], people: str, is_measured: bool
) -> None:
    _describe(layer, "throughput", tr("Traffic that starts, ends or passes") if is_measured else "")
    size = room(layer, 7.5, 3.5)
    symbol = circle(layer, HUB, "share", size, size / 4.5)
    set_renderer(layer, QgsSingleSymbolRenderer(symbol), "share")
    size_key(layer, "share", size, size / 4.5, tr("Traffic through a facility"), is_people=False)
    legend = layer.renderer().dataDefinedSizeLegend()
    classes, top = legend.classes(), column_of(layer, "share")[1]
    for own in classes:
        own.label = percent(top * (own.size / size) ** 2)
    legend.setClasses(classes)
    label(layer, *names)
    if layer.labeling():
        _favour_hubs(layer, people)


def _favour_hubs(layer: QgsVectorLayer, people: str) -> None:
    settings, (name, top) = layer.labeling().settings(), column_of(layer, "share")
    properties, kinds = settings.dataDefinedProperties(), QgsPalLayerSettings.Property
    priority = QgsProperty.fromExpression(f'10 * sqrt("{name}" / {top!r})')
    properties.setProperty(kinds.Priority, priority)
    if layer.featureCount() > _FEW:
        hubs = [hub for hub in layer.getFeatures() if hub.hasGeometry()]
        xy = np.array([(at.x(), at.y()) for at in (hub.geometry().vertexAt(0) for hub in hubs)])
        space = in_space(xy, crs_text(layer.crs(), layer.name()))
        index = find_field(layer.fields(), people)
        served = [_amount(hub[index]) if index >= 0 else 0 for hub in hubs]
        shown = prominent(space, *np.array([[hub[name] for hub in hubs], served], float))
        scale = np.ptp(space, axis=0).max() * math.sqrt(_FEW / len(hubs)) / _SCREEN_M
        ids = ", ".join(str(hubs[k].id()) for k in shown)
        is_shown = f"$id IN ({ids}) OR @map_scale < {scale:.0f}"
        properties.setProperty(kinds.Show, QgsProperty.fromExpression(is_shown))
    settings.scaleVisibility = False
    settings.setDataDefinedProperties(properties)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def _amount(value: Any) -> float:
    """A CSV's numbers are text. One that is not plain only loses its say in the labels."""
    with suppress(TypeError, ValueError):
        return float(value) if math.isfinite(float(value)) else 0.0
    return 0.0


def _describe(layer: QgsVectorLayer, traffic: str, alias: str) -> None:
    fields = layer.fields()
    if alias:
        layer.setFieldAlias(find_field(fields, traffic), alias)
    layer.setFieldAlias(find_field(fields, "share"), tr("Share of all traffic (0 to 1)"))
    show_decimals(layer, "share", 4)


LINK_STYLE, HUB_STYLE = link_style(), hub_style()
WEAK_STYLE = Style(HUBS, _draw_weak_stretches)
