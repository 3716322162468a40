"""The look of a trench and its sites."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from qgis.core import QgsLineSymbol, QgsMarkerSymbol, QgsRuleBasedRenderer, QgsVectorLayer

from ..reading.vectors import find_field
from ..text import tr
from .fields import show_decimals, widen_columns
from .network import BUILT
from .symbols import HUB, HUBS, LINES, LINK, NEW, Style, column_of, label, room, set_renderer

LEFT_OUT, UNREACHABLE = "#9a9a9a", NEW
# Under a stretch that needs a permit, or cannot be dug as an ordinary street can.
AWKWARD = "#e58fc0"
MOTORWAYS, STEPS = ("motorway", "motorway_link"), ("steps",)
# The fewest sites that each class of line feeds, from fine steps to coarse ones.
_LADDERS = ((1, 2, 3, 5, 10), (1, 2, 5, 10, 25), (1, 2, 10, 25, 100), (1, 5, 25, 100, 500))
_WEIGHTS = (0.2, 0.36, 0.54, 0.75, 1.0)


class FeedClass(NamedTuple):
    """Stretches that feed from `low` to `high` sites. The widest has `weight` 1."""

    low: int
    high: int | None
    weight: float
    label: str


def feed_classes(most: int) -> list[FeedClass]:
    """For a trench whose trunk feeds this many. The thinnest comes first."""
    ladder = [own for own in _LADDERS if own[-1] <= most or own is _LADDERS[0]][-1]
    lows = [low for low in ladder if low <= max(most, 1)]
    classes = []
    for low, above, weight in zip(lows, [*lows[1:], None], _WEIGHTS[-len(lows) :]):
        if above is None:
            words = tr("Feeds {:,} or more", "sites").format(low)
        elif above == low + 1:
            words = tr("Feeds {:,}", "sites").format(low)
        else:
            words = tr("Feeds {:,} to {:,}", "sites").format(low, above - 1)
        classes.append(FeedClass(low, above and above - 1, weight, words))
    return classes


def site_style(name: str = "") -> Style:
    """Labelled with the field `name`."""
    return Style(HUBS, partial(_draw_sites, name=name))


def _line(colour: str, width: float, drawn_at: int) -> QgsLineSymbol:
    look = {"color": colour, "width": f"{width:.2f}", "capstyle": "round", "joinstyle": "round"}
    symbol = QgsLineSymbol.createSimple(look)
    symbol.symbolLayer(0).setRenderingPass(drawn_at)
    return symbol


def _draw_trench(layer: QgsVectorLayer) -> None:
    _name_fields(
        layer,
        cost=tr("Cost"),
        downstream=tr("Sites fed"),
        access=tr("Access, if not public"),
        **{"class": tr("Street class")},
    )
    show_decimals(layer, "length_km", 3)
    show_decimals(layer, "cost", 3 if column_of(layer, "cost")[1] < 100 else 0)
    fed, most = column_of(layer, "downstream")
    widest, root = room(layer, 2.2, 1.2), QgsRuleBasedRenderer.Rule(None)

    def add(symbol: QgsLineSymbol, rule: str, title: str) -> None:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, title))

    for own in reversed(feed_classes(int(most))):
        rule = f'"existing" = 0 AND "{fed}" >= {own.low}'
        rule += f' AND "{fed}" <= {own.high}' if own.high else ""
        add(_line(LINK, widest * own.weight, 2), rule, own.label)
    listed = ", ".join(f"'{own}'" for own in MOTORWAYS + STEPS)
    is_awkward = f'"access" IS NOT NULL OR "highway" IN ({listed})'
    for symbol, rule, title in (
        (_line(BUILT, 0.6 * widest, 1), '"existing" = 1', tr("In an existing duct")),
        (_line(AWKWARD, widest + 0.8, 0), is_awkward, tr("Private way, steps or motorway")),
    ):
        if any(True for _ in layer.getFeatures(rule)):
            add(symbol, rule, title)
    set_renderer(layer, QgsRuleBasedRenderer(root))


def _draw_sites(layer: QgsVectorLayer, name: str) -> None:
    _name_fields(
        layer,
        connected=tr("Connected (1) or not (0)"),
        reachable=tr("Can be reached (1) or not (0)"),
        route_km=tr("Way to the source (km)"),
    )
    show_decimals(layer, "route_km", 3)
    size, root = room(layer, 3.2, 1.2), QgsRuleBasedRenderer.Rule(None)
    for rule, title, shape, colour, scale in (
        ('"connected" = 1', tr("Connected"), "circle", HUB, 1.0),
        ('"connected" = 0 AND "reachable" = 1', tr("Left out", "a site"), "circle", LEFT_OUT, 0.85),
        ('"reachable" = 0', tr("Cannot be reached"), "cross_fill", UNREACHABLE, 1.8),
    ):
        look = {"name": shape, "color": colour, "size": f"{size * scale:.2f}"}
        symbol = QgsMarkerSymbol.createSimple({**look, "outline_color": "white"})
        symbol.setAngle(45)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, title))
    set_renderer(layer, QgsRuleBasedRenderer(root))
    label(layer, name, "")


def _name_fields(layer: QgsVectorLayer, **aliases: str) -> None:
    for name, alias in aliases.items():
        layer.setFieldAlias(find_field(layer.fields(), name), alias)
    widen_columns(layer)


TRENCH_STYLE = Style(LINES, _draw_trench)
