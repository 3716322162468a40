"""The look of the people in a plan: who gains, or else who travels how far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...algorithms.results import Shares
from ..reproject import reproject
from ..text import number, tr
from .classes import Classes
from .symbols import (
    AREAS,
    NOBODY,
    PEOPLE,
    TRIPS,
    Style,
    fill,
    room,
    round_breaks,
    set_renderer,
    spread,
)

GAINS = ("#d9f0c8", "#a6d99a", "#5fb36f", "#217a47")
LOSSES = ("#e7d4e8", "#b48cc4", "#762a83")
SAME, NEWLY_SERVED, EMPTY = "#d9d6ce", "#0b4f4a", "#f7f5ef"
# The share of people who may be left uncoloured, if they are spread over much of a raster.
FEW = 0.01
# Cells overlap by a little over a pixel, or the cracks between them would make a pattern.
OVERLAP_MM = 0.35
# A change of less than this share of the mean trip is no change.
NOTICEABLE = 1e-3


@dataclass(frozen=True)
class ValueClass:
    """Values above the band before, up to `top`."""

    top: float
    colour: str
    label: str


def trip_of(shares: Shares) -> np.ndarray:
    return shares.distance_km if shares.minutes is None else shares.minutes


def in_unit(amount: str, is_timed: bool) -> str:
    return (tr("{} min") if is_timed else tr("{} km")).format(amount)


def least_change(shares: Shares) -> float:
    trip = trip_of(shares)
    known = np.isfinite(trip)
    return NOTICEABLE * float(trip[known] @ shares.people[known] / (shares.people.sum() or 1))


def allocation_style(kind: Any, shares: Shares, cell_m: float = 0.0) -> Style:
    """A raster's cells, `cell_m` wide, are drawn as a surface and under the catchments."""
    is_timed, trip = shares.minutes is not None, trip_of(shares)
    value, cases = '"minutes"' if is_timed else '"distance_km"', []
    if (shares.facility < 0).any():
        cases.append((f"{value} IS NULL", NOBODY, tr("Without a facility")))
    if shares.before is None:
        bands = _bands(trip, shares.people, TRIPS, is_timed, (tr("{} to {}"), tr("Over {}")))
    else:
        before = '"before_min"' if is_timed else '"before_km"'
        if (np.isfinite(trip) & ~np.isfinite(shares.before)).any():
            reached = f"{before} IS NULL AND {value} IS NOT NULL"
            cases.append((reached, NEWLY_SERVED, tr("Had no facility before")))
        value, bands = f"{before} - {value}", _changes(shares, is_timed)
    tops = [f"{value} <= {band.top!r}" for band in bands[:-1]] + [f"{value} IS NOT NULL"]
    cases = [(test, band.colour, band.label) for test, band in zip(tops, bands)] + cases
    if cell_m and (few := hardly_anyone(shares.people)):
        thin = f'"population" < {few!r} AND "facility_id" IS NOT NULL'
        cases.insert(0, (thin, EMPTY, tr("Thinly settled: {:.0%} of people").format(FEW)))
    is_points = QgsWkbTypes.geometryType(kind) == QgsWkbTypes.GeometryType.PointGeometry
    return Style(PEOPLE if is_points and not cell_m else AREAS, partial(draw_cases, cases, cell_m))


def homes_style(
    field: str,
    classes: Classes,
    describe: Callable[[QgsVectorLayer], None],
    is_points: bool,
    cell_m: float = 0.0,
    blank: str = "",
) -> Style:
    """The population in classes of a field of ours. `blank` labels NULL, if there is any."""
    tests = [*(f'"{field}" <= {end!r}' for end in classes.breaks), f'"{field}" IS NOT NULL']
    cases = list(zip(tests, classes.colours, classes.labels))
    cases += [("TRUE", SAME, blank)] if blank else []

    def draw(layer: QgsVectorLayer) -> None:
        draw_cases(cases, cell_m, layer)
        describe(layer)

    return Style(PEOPLE if is_points and not cell_m else AREAS, draw)


def hardly_anyone(people: np.ndarray) -> float:
    """Cells with fewer people than this would fill the map and tell of nobody; 0 if few would."""
    ordered = np.sort(people)
    cells = int(np.searchsorted(np.cumsum(ordered), FEW * ordered.sum()))
    return float(ordered[cells]) if 3 * cells > len(ordered) else 0.0


def _bands(
    values: np.ndarray,
    people: np.ndarray,
    ramp: tuple[str, ...],
    is_timed: bool,
    words: tuple[str, str],
) -> list[ValueClass]:
    """`words` label a class between two figures, and the open last one."""
    between, over = words
    edges, bands = [0.0, *round_breaks(values, people, len(ramp)), np.inf], []
    for low, high, colour in zip(edges, edges[1:], spread(ramp[::-1], len(edges) - 1)[::-1]):
        if high < np.inf:
            text = between.format(number(low), in_unit(number(high), is_timed))
        else:
            text = over.format(in_unit(number(low), is_timed))
        bands.append(ValueClass(high, colour, text))
    return bands


def _changes(shares: Shares, is_timed: bool) -> list[ValueClass]:
    gain, least = shares.before - trip_of(shares), least_change(shares)
    bands = [ValueClass(least, SAME, tr("No change"))]
    if (loses := gain < -least).any():
        words = tr("Loses {} to {}"), tr("Loses over {}")
        losses = _bands(-gain[loses], shares.people[loses], LOSSES, is_timed, words)
        lows = [least, *(band.top for band in losses)]
        bands[:0] = [ValueClass(-low, band.colour, band.label) for low, band in zip(lows, losses)][
            ::-1
        ]
    if (gains := gain > least).any():
        words = tr("Gains {} to {}"), tr("Gains over {}")
        bands += _bands(gain[gains], shares.people[gains], GAINS, is_timed, words)
    return bands


def draw_cases(cases: list[tuple[str, str, str]], cell_m: float, layer: QgsVectorLayer) -> None:
    # The thinly settled cells start unticked, since they would take most of the time to draw.
    categories = [
        QgsRendererCategory(k, _symbol(layer, colour, cell_m), label, colour != EMPTY)
        for k, (_, colour, label) in enumerate(cases)
    ]
    tests = " ".join(f"WHEN {test} THEN {k}" for k, (test, _, _) in enumerate(cases))
    set_renderer(layer, QgsCategorizedSymbolRenderer(f"CASE {tests} END", categories))


def _cell_mm(layer: QgsVectorLayer, cell_m: float) -> str:
    """A size in map units would do, but for the legend, which alone draws without a feature."""
    middle, crs = layer.extent().center(), layer.crs().authid() or layer.crs().toWkt()
    latitude = np.nan_to_num(reproject(np.array([[middle.x(), middle.y()]]), crs)[0, 1])
    stretch = f"if(@map_crs_acronym = 'merc', {1 / np.cos(np.radians(latitude)):.3f}, 1)"
    return f"if($id IS NULL, NULL, {OVERLAP_MM} + {1000 * cell_m:.1f} * {stretch} / @map_scale)"


def _symbol(layer: QgsVectorLayer, colour: str, cell_m: float) -> Any:
    if cell_m:
        symbol = QgsMarkerSymbol.createSimple(
            {"name": "square", "color": colour, "outline_style": "no", "size": "3.6"}
        )
        symbol.setDataDefinedSize(QgsProperty.fromExpression(_cell_mm(layer, cell_m)))
        return symbol
    if layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry:
        return fill(layer, colour, "white")
    size = room(layer, 4.2, 0.7)
    # The palest dots need an edge to show on white.
    edge = {"outline_color": "90,90,90,110", "outline_width": f"{size / 16:.2f}"}
    return QgsMarkerSymbol.createSimple({"color": colour, "size": f"{size:.2f}", **edge})
