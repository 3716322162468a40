"""The sites on a report's map, and their labels."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsNullSymbolRenderer,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsSimpleLineCallout,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor, QFontMetrics

from ...algorithms.geometry.paths import POINT
from ..styles.symbols import darker, key_values
from ..text import number, tr
from .frame import PIXEL_MM, MapFrame
from .map_layers import MapLayers, symbol_of
from .scene import Key, labels_that_fit

LONGEST_LABEL = 28
# A label's size, and the width in pixels of the white pen that is drawn round its letters.
_LABEL_POINTS, _HALO = 8.25, 3
# Among more sites than this, only the first few are labelled, and labels may cover the others.
CROWD, CROWD_LABELS = 250, 25
# A label is tried on these sides of its site, at each of these gaps in turn: QGIS takes but one.
_SIDES, _GAPS = "R,L,TR,TL,BR,BL,T,B", (1, 12, 24, 40, 60)
# The first and the last of those that a shape is given. At -1, a name lies over its place.
_ATTEMPTS = {"circle": (0, 4), "square": (0, 1), "cross": (0, 1), "name": (-1, 2)}
_FIELDS = ("name:string", "size_mm:double", "priority:double", "attempt:integer")
_ATTEMPT = _FIELDS.index("attempt:integer")
# The radius of a mark that has no amount, over that of the largest that has.
PLAIN = 0.55
# The side of a square, over the width of the circle with the same area.
_SQUARE = 0.886


@dataclass(frozen=True)
class Marks:
    """`shape` is circle, square or cross, or name for a label alone. None is not labelled."""

    xy: np.ndarray
    crs: str
    colour: str
    label: str
    amounts: np.ndarray | None
    names: Sequence[str | None]
    shape: str
    scale: float = 1.0


def add_marks(
    sheet: MapLayers, groups: Sequence[Marks], largest: float, is_people: bool
) -> tuple[list[Key], np.ndarray]:
    """Add a layer for each group, with radii up to `largest`. The last is labelled first.

    Returns samples of the sizes, and the places of the sites with no room for a label beside them.
    """
    frame, least = sheet.frame, max(0.3 * largest, 1.2)
    amounts = (own.amounts for own in groups if own.amounts is not None)
    top = float(max((np.nanmax(own, initial=0) for own in amounts), default=0))
    places = [frame.place(own.xy, own.crs) for own in groups]
    seen = [np.flatnonzero(frame.holds(at)) for at in places]
    is_crowd = sum(map(len, seen)) > CROWD
    named = [(g, k) for g in range(len(groups))[::-1] for k in seen[g] if groups[g].names[k]]
    if named and not has_fonts():
        named = []
    if is_crowd:
        # A name alone is all that shows of its place.
        named = [n for k, n in enumerate(named) if k < CROWD_LABELS or groups[n[0]].shape == "name"]
    # A label of priority 10 could cover a site.
    priorities = dict(zip(named, np.linspace(9.5, 1, len(named)).tolist()))
    layers = []
    for g, own in enumerate(groups):
        radius = np.full(len(own.xy), PLAIN * largest * own.scale)
        if own.amounts is not None and top > 0:
            radius = np.fmax(largest * np.sqrt(own.amounts / top), least)
        sizes = 2 * radius * PIXEL_MM * (_SQUARE if own.shape == "square" else 1)
        xy = frame.projected(places[g])
        rows = [
            (
                struct.pack("<BIdd", 1, POINT, *xy[k]),
                shortened(str(own.names[k])) if (g, k) in priorities else None,
                float(sizes[k]),
                priorities.get((g, k), 0.0),
                0 if is_crowd else _ATTEMPTS[own.shape][0],
            )
            # Small marks are drawn over large ones.
            for k in seen[g][np.argsort(-radius[seen[g]], kind="stable")]
        ]
        name = own.label or (tr("Names") if own.shape == "name" else tr("Sites"))
        layers.append(sheet.add(name, "Point", _FIELDS, rows))
        _draw(layers[-1], own, min(1.0, float(radius.min()) / 4))
        if named:
            _label(layers[-1], own, is_crowd)
    crowded = _make_room(frame, layers, groups) if named and not is_crowd else np.empty((0, 2))
    values = key_values(top, least / largest, is_people) if top > 0 else []
    samples = [Key(number(v), "#999999", "circle", 2 * largest * (v / top) ** 0.5) for v in values]
    return samples, crowded


def has_fonts() -> bool:
    """Without any, as on a bare server, Qt draws every letter as a solid square of its size."""
    font = QgsTextFormat().font()
    font.setPixelSize(100)
    return bool(QFontMetrics(font).horizontalAdvance("i") < font.pixelSize())


def _draw(layer: QgsVectorLayer, marks: Marks, edge: float) -> None:
    if marks.shape == "name":
        layer.setRenderer(QgsNullSymbolRenderer())
        return
    symbol = symbol_of(Key("", marks.colour, marks.shape), edge)
    if marks.shape != "cross":
        symbol.setDataDefinedSize(QgsProperty.fromField("size_mm"))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def _label(layer: QgsVectorLayer, marks: Marks, is_crowd: bool) -> None:
    settings, look = QgsPalLayerSettings(), QgsTextFormat()
    look.setSize(_LABEL_POINTS)
    look.setColor(QColor(darker(marks.colour)))
    look.buffer().setEnabled(True)
    look.buffer().setSize(_HALO * PIXEL_MM)
    settings.setFormat(look)
    settings.fieldName = "name"
    settings.obstacleSettings().setIsObstacle(not is_crowd and marks.shape != "name")
    settings.obstacleSettings().setFactor(2)
    defined, keys = settings.dataDefinedProperties(), QgsPalLayerSettings.Property
    defined.setProperty(keys.Priority, QgsProperty.fromField("priority"))
    over = QgsPalLayerSettings(settings)
    over.placement = QgsPalLayerSettings.Placement.OverPoint
    settings.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    settings.offsetType = QgsPalLayerSettings.OffsetType.FromSymbolBounds
    leader = QgsSimpleLineCallout()
    leader.setLineSymbol(symbol_of(Key("", darker(marks.colour), "line", 0.7)))
    leader.setEnabled(True)
    settings.setCallout(leader)
    gap = f'{PIXEL_MM:.3f} * array_get(array{_GAPS}, "attempt")'
    if marks.shape == "name":
        # It has no mark of its own, but may be beside another layer's.
        gap += ' + "size_mm" / 2'
    for key, expression in (
        (keys.PredefinedPositionOrder, f"'{_SIDES}'"),
        (keys.LabelDistance, gap),
        (keys.CalloutDraw, '"attempt" > 0'),
    ):
        defined.setProperty(key, QgsProperty.fromExpression(expression))
    if marks.shape == "name":
        rules = QgsRuleBasedLabeling.Rule(None)
        rules.appendChild(QgsRuleBasedLabeling.Rule(over, 0, 0, '"attempt" < 0'))
        rules.appendChild(QgsRuleBasedLabeling.Rule(settings, 0, 0, '"attempt" >= 0'))
        layer.setLabeling(QgsRuleBasedLabeling(rules))
    else:
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _make_room(
    frame: MapFrame, layers: Sequence[QgsVectorLayer], groups: Sequence[Marks]
) -> np.ndarray:
    """Move on each label that QGIS leaves out to its next attempt. Returns their sites' places."""
    crowded = {}
    request = QgsFeatureRequest().setFilterExpression('"name" IS NOT NULL')
    for _ in _GAPS[1:]:
        placed = labels_that_fit(frame, layers[::-1])
        has_moved = False
        for layer, marks in zip(layers, groups):
            left = [f for f in layer.getFeatures(request) if (layer.id(), f.id()) not in placed]
            crowded.update({(layer.id(), f.id()): tuple(f.geometry().asPoint()) for f in left})
            last = _ATTEMPTS[marks.shape][1]
            attempts = {f.id(): {_ATTEMPT: f[_ATTEMPT] + 1} for f in left if f[_ATTEMPT] < last}
            if attempts:
                has_moved = layer.dataProvider().changeAttributeValues(attempts)
        if not has_moved:
            break
    return frame.place(np.reshape(list(crowded.values()), (-1, 2)), frame.crs)


def shortened(name: str) -> str:
    return name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"
