"""The look of zones that are held to a target."""

from __future__ import annotations

from enum import IntEnum
from functools import partial

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsRendererCategory,
    QgsVectorLayer,
)

from ..reading.vectors import find_field
from ..text import tr
from .classes import BORDER, UNKNOWN
from .fields import show_decimals, widen_columns
from .symbols import AREAS, Style, fill, set_renderer

# A zone that is fewer points than this below the target meets it.
SLACK = 1e-6


class Standing(IntEnum):
    """Of a zone against the target, worst first."""

    BELOW = 0
    CANNOT_REACH = 1
    LIFTED = 2
    MEETS = 3
    EMPTY = 4


def standing_of(
    target: float, covered: np.ndarray, most: np.ndarray, before: np.ndarray | None
) -> np.ndarray:
    """From percentages, which are NaN for a zone with nobody. `_draw_standings` does the same."""
    least = target - SLACK
    was_below = np.zeros(len(covered), bool) if before is None else before < least
    return np.select(
        [np.isnan(covered), (covered < least) & (most < least), covered < least, was_below],
        [Standing.EMPTY, Standing.CANNOT_REACH, Standing.BELOW, Standing.LIFTED],
        Standing.MEETS,
    )


def standings(target: float) -> dict[Standing, tuple[str, str]]:
    """The colour and the label of each. Those that meet the target are green, and paler."""
    return {
        Standing.BELOW: ("#e8739e", tr("Below {:g}%").format(target)),
        Standing.CANNOT_REACH: ("#9d86c4", tr("Cannot reach {:g}%").format(target)),
        Standing.LIFTED: ("#93d2b5", tr("Brought to {:g}% or more").format(target)),
        Standing.MEETS: ("#d9eddf", tr("Has {:g}% or more").format(target)),
        Standing.EMPTY: (UNKNOWN, tr("No people")),
    }


def target_style(target: float) -> Style:
    return Style(AREAS, partial(_draw_standings, target))


def with_zone_aliases(style: Style) -> Style:
    return Style(style.rank, partial(_draw_with_aliases, style))


def _draw_standings(target: float, layer: QgsVectorLayer) -> None:
    def column(name: str) -> str:
        index = find_field(layer.fields(), name)
        return QgsExpression.quotedColumnRef(layer.fields()[index].name()) if index >= 0 else "NULL"

    covered, least = column("covered_percent"), target - SLACK
    tests = {
        Standing.EMPTY: f"{covered} IS NULL",
        Standing.CANNOT_REACH: f"{covered} < {least!r} AND {column('most_percent')} < {least!r}",
        Standing.BELOW: f"{covered} < {least!r}",
        Standing.LIFTED: f"{column('before_percent')} < {least!r}",
        Standing.MEETS: "TRUE",
    }
    cases = " ".join(f"WHEN {test} THEN {kind.value}" for kind, test in tests.items())
    categories = [
        QgsRendererCategory(kind.value, fill(layer, colour, BORDER), label)
        for kind, (colour, label) in standings(target).items()
    ]
    set_renderer(layer, QgsCategorizedSymbolRenderer(f"CASE {cases} END", categories))
    show_decimals(layer, "covered_percent", 1)


def _draw_with_aliases(style: Style, layer: QgsVectorLayer) -> None:
    style.draw(layer)
    aliases = {
        "before_percent": tr("Within the limit today (%)"),
        "plain_percent": tr("Within the limit in the plain best plan (%)"),
        "most_percent": tr("The most that could be within the limit (%)"),
        "shortfall": tr("Below the target by (points)"),
        "plain_km": tr("Trip in the plain best plan (km)"),
        "plain_min": tr("Trip in the plain best plan (minutes)"),
    }
    for name, alias in aliases.items():
        if (index := find_field(layer.fields(), name)) >= 0:
            layer.setFieldAlias(index, alias)
            show_decimals(layer, name, 2 if name.endswith(("_km", "_min")) else 1)
    widen_columns(layer)
