"""The look of trips as a raster, as bands and by zone: all in the same colours."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...algorithms.results import Isochrones
from ..text import number, tr
from .allocation import SAME, in_unit
from .fields import show_decimals
from .shading import shade
from .symbols import AREAS, NOBODY, RASTER, TRIPS, Style, fill, set_renderer


@dataclass(frozen=True)
class Bands:
    """There is a colour and a label for each band, the open last one too, and for the unreached."""

    breaks: list[float]
    colours: list[str]
    labels: list[str]
    is_timed: bool

    @classmethod
    def of(cls, found: Isochrones, is_timed: bool) -> Bands:
        return cls.ending_at(found.high[np.isfinite(found.high)].tolist(), is_timed)

    @classmethod
    def ending_at(cls, breaks: list[float], is_timed: bool) -> Bands:
        ends = [number(end, 6) for end in (0, *breaks)]
        tops = [in_unit(end, is_timed) for end in ends]
        labels = [tr("{} to {}").format(*pair) for pair in zip(ends, tops[1:])]
        labels.append(tr("Over {}").format(tops[-1]))
        channels = np.array([QColor(colour).getRgb()[:3] for colour in TRIPS], float).T
        colours = [
            QColor(*(round(np.interp(along, range(len(TRIPS)), c)) for c in channels)).name()
            for along in np.linspace(0, len(TRIPS) - 1, len(labels))
        ]
        return cls(breaks, [*colours, NOBODY], [*labels, tr("Unreached")], is_timed)


def trip_style(bands: Bands) -> Style:
    return Style(RASTER, partial(_draw_trips, bands))


def isochrone_style(bands: Bands, present: list[int]) -> Style:
    return Style(AREAS, partial(_draw_isochrones, bands, present))


def zone_style(bands: Bands) -> Style:
    return Style(AREAS, partial(_draw_zones, bands))


def _draw_trips(bands: Bands, layer: Any) -> None:
    shade(layer, bands.breaks, bands.colours, bands.labels, bands.breaks[-1])


def _draw_isochrones(bands: Bands, present: list[int], layer: QgsVectorLayer) -> None:
    categories = [
        QgsRendererCategory(k + 1, fill(layer, bands.colours[k], "0,0,0,0"), bands.labels[k])
        for k in present
    ]
    set_renderer(layer, QgsCategorizedSymbolRenderer("band", categories))
    show_decimals(layer, "percent", 1)


def _draw_zones(bands: Bands, layer: QgsVectorLayer) -> None:
    mean = '"mean_min"' if bands.is_timed else '"mean_km"'
    tests = [f"{mean} <= {top!r}" for top in bands.breaks]
    tests += [f"{mean} IS NOT NULL", '"unreached" > 0', "TRUE"]
    labels = [tr("Mean: {range}").format(range=label) for label in bands.labels[:-1]]
    looks = zip([*bands.colours, SAME], [*labels, bands.labels[-1], tr("No people")])
    categories = [
        QgsRendererCategory(k, fill(layer, colour, "white"), label)
        for k, (colour, label) in enumerate(looks)
    ]
    cases = " ".join(f"WHEN {test} THEN {k}" for k, test in enumerate(tests))
    set_renderer(layer, QgsCategorizedSymbolRenderer(f"CASE {cases} END", categories))
    show_decimals(layer, "covered_percent", 1)
