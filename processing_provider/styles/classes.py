"""Polygons coloured by classes of one field."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsExpression, QgsRuleBasedRenderer, QgsVectorLayer

from ..text import number, tr
from .symbols import column_of, fill, set_renderer

UNKNOWN, BORDER = "#c8c8c8", "#6f6a60"


@dataclass(frozen=True)
class Classes:
    """From low to high. There is one more colour and label than breaks; a break ends its class."""

    breaks: Sequence[float]
    colours: Sequence[str]
    labels: Sequence[str]

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.breaks, values)


def range_labels(breaks: Sequence[float], with_unit: Callable[[str], str] = str) -> list[str]:
    """`with_unit` is given the last figure of each label."""
    if not breaks:
        return [tr("All")]
    lows = [number(value) for value in breaks]
    tops = [with_unit(low) for low in lows]
    between = [tr("{} to {}").format(low, top) for low, top in zip(lows, tops[1:])]
    return [tr("Up to {}").format(tops[0]), *between, tr("Over {}").format(tops[-1])]


def draw_classes(layer: QgsVectorLayer, field: str, classes: Classes, unknown: str = "") -> None:
    """The highest class leads the legend. `unknown` labels NULL, if there is any."""
    column = QgsExpression.quotedColumnRef(column_of(layer, field)[0])
    above = [None, *(f"{column} > {value!r}" for value in classes.breaks)]
    below = [*(f"{column} <= {value!r}" for value in classes.breaks), None]
    rules = [
        (" AND ".join(filter(None, ends)) or f"{column} IS NOT NULL", colour, label)
        for *ends, colour, label in zip(above, below, classes.colours, classes.labels)
    ][::-1]
    if unknown:
        rules.append((f"{column} IS NULL", UNKNOWN, unknown))
    root = QgsRuleBasedRenderer.Rule(None)
    for rule, colour, label in rules:
        root.appendChild(QgsRuleBasedRenderer.Rule(fill(layer, colour, BORDER), 0, 0, rule, label))
    set_renderer(layer, QgsRuleBasedRenderer(root))
