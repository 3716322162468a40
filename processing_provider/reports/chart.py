"""Small charts as inline SVG, so that a report needs no plotting library and no network."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

from ..text import number
from .marks import shortened

ORANGE, BLUE, GREEN, GREY, BLACK = "#d55e00", "#0072b2", "#009e73", "#777777", "#222222"
WIDTH, HEIGHT = 720, 430
LEFT, RIGHT, TOP, FOOT = 78, 700, 46, 54
# More dots than this cannot be told apart, and only make the file large.
MOST_DOTS = 10_000
# The height of a named row, and the radius of the largest dot that fits in it.
ROW, ROW_DOT = 18, 6.5
# In pixels: the size of type, the usual width of its letters, and a line of the legend.
TYPE, LETTER, KEY_ROW = 12, 6.6, 17
# A long title of the upright axis is set in the largest of these that takes two lines.
_TITLE_TYPES = (TYPE, 11, 10, 9)


@dataclass(frozen=True)
class _Series:
    x: np.ndarray
    y: np.ndarray
    colour: str
    label: str
    radius: float = 0.0
    is_dashed: bool = False
    sets_range: bool = True
    is_bar: bool = False


class _Axis:
    def __init__(
        self, values: np.ndarray, is_log: bool, from_zero: bool, start: float, end: float
    ) -> None:
        self._is_log, self._start, self._end = is_log, start, end
        scaled = self._scaled(values)
        scaled = scaled[np.isfinite(scaled)]
        low, high = (float(scaled.min()), float(scaled.max())) if len(scaled) else (0.0, 1.0)
        pad = 0.04 * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1.0
        self._low, self._high = 0.0 if from_zero and not is_log else low - pad, high + pad

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.log10(np.where(values > 0, values, np.nan)) if self._is_log else values

    def place(self, values: Any) -> np.ndarray:
        along = (self._scaled(np.asarray(values, float)) - self._low) / (self._high - self._low)
        return self._start + along * (self._end - self._start)

    def ticks(self) -> list[float]:
        low, high = self._low, self._high
        if self._is_log and high - low > 0.8:
            steps = (1,) if high - low > 2.5 else (1, 2, 5)
            powers = range(math.floor(low), math.ceil(high) + 1, 1 + int((high - low) / 9))
            return [s * 10.0**p for p in powers for s in steps if low <= p + math.log10(s) <= high]
        if self._is_log:
            low, high = 10**low, 10**high
        power = 10.0 ** math.floor(math.log10((high - low) / 7))
        step = next(s * power for s in (1, 2, 5, 10) if (high - low) / (s * power) <= 7.001)
        return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


@dataclass
class Chart:
    x_label: str
    y_label: str
    is_log: bool = False
    y_from_zero: bool = True
    height: int = HEIGHT
    x_is_whole: bool = False
    _series: list[_Series] = field(default_factory=list)

    def line(
        self,
        x: Any,
        y: Any,
        colour: str,
        label: str = "",
        is_dashed: bool = False,
        sets_range: bool = True,
    ) -> None:
        self._series.append(
            _Series(
                np.asarray(x, float), np.asarray(y, float), colour, label, 0, is_dashed, sets_range
            )
        )

    def dots(self, x: Any, y: Any, colour: str, label: str = "", radius: float = 3.5) -> None:
        step = 1 + len(x) // MOST_DOTS
        self._series.append(
            _Series(
                np.asarray(x, float)[::step], np.asarray(y, float)[::step], colour, label, radius
            )
        )

    def svg(self) -> str:
        bottom = self.height - FOOT
        ranged = [series for series in self._series if series.sets_range]
        x = _Axis(np.concatenate([series.x for series in ranged]), self.is_log, True, LEFT, RIGHT)
        y = _Axis(
            np.concatenate([series.y for series in ranged]),
            self.is_log,
            self.y_from_zero,
            bottom,
            TOP,
        )
        parts = []
        for tick in (t for t in x.ticks() if t == round(t) or not self.x_is_whole):
            parts += _x_tick(float(x.place(tick)), tick, bottom)
        for tick in y.ticks():
            parts.append(f'<path d="M{LEFT} {y.place(tick):.1f}H{RIGHT}" stroke="#e6e6e6"/>')
            parts.append(_text(LEFT - 6, float(y.place(tick)) + 4, number(tick, 5), "end"))
        parts += [
            _drawn(series, x.place(series.x), y.place(series.y), bottom) for series in self._series
        ]
        parts.append(f'<path d="M{LEFT} {TOP}V{bottom}H{RIGHT}" stroke="{BLACK}" fill="none"/>')
        parts.append(_text((LEFT + RIGHT) / 2, self.height - 12, self.x_label, "middle"))
        legend, top = _legend(self._series, LEFT)
        return _svg([*parts, _y_title(self.y_label, top, bottom), *legend], top, self.height)


@dataclass
class RowChart:
    """A named row for each item, along one axis from zero. A dashed line marks the `goal`."""

    x_label: str
    names: Sequence[str]
    goal: float | None = None
    goal_label: str = ""
    _series: list[_Series] = field(default_factory=list)

    def marks(self, values: np.ndarray, colour: str, label: str, is_bar: bool = False) -> None:
        """Each set of dots is smaller than the one before, so that none is hidden."""
        earlier = sum(not own.is_bar for own in self._series)
        radius = 0 if is_bar else round(ROW_DOT * 0.7**earlier, 1)
        self._series.append(_Series(values, np.empty(0), colour, label, radius, is_bar=is_bar))

    def svg(self) -> str:
        names = [shortened(name) for name in self.names]
        left = max(LEFT, 16 + max(map(_text_width, names)))
        bottom = TOP + ROW * len(names)
        y = TOP + ROW * (np.arange(len(names), dtype=np.int64) + 0.5)
        every = np.concatenate([[self.goal or 0.0], *(own.x for own in self._series)])
        x = _Axis(every, False, True, left, RIGHT)
        parts = []
        for tick in x.ticks():
            parts += _x_tick(float(x.place(tick)), tick, bottom)
        for name, level in zip(names, y.tolist()):
            parts.append(f'<path d="M{left:.1f} {level:.1f}H{RIGHT}" stroke="#f0f0f0"/>')
            parts.append(_text(left - 10, level + 4, name, "end"))
        keys = list(self._series)
        for series in self._series:
            at = x.place(series.x)
            if series.is_bar:
                rows = zip(at[np.isfinite(at)], y[np.isfinite(at)])
                parts += [_drawn(series, np.array([left, a]), np.full(2, b), None) for a, b in rows]
            else:
                parts.append(_drawn(series, at, y, bottom))
        if self.goal is not None:
            keys.append(_Series(every, every, BLACK, self.goal_label, is_dashed=True))
            ends = x.place([self.goal] * 2), np.array([TOP, bottom], float)
            parts.insert(1, _drawn(keys[-1], *ends, bottom))
        parts.append(f'<path d="M{left:.1f} {TOP}V{bottom}H{RIGHT}" stroke="{BLACK}" fill="none"/>')
        parts.append(_text((left + RIGHT) / 2, bottom + FOOT - 12, self.x_label, "middle"))
        legend, top = _legend(keys, left)
        return _svg([*parts, *legend], top, bottom + FOOT)


def _text_width(text: str) -> float:
    return TYPE * sum(
        1.0 if unicodedata.east_asian_width(c) in "WF" else 0.72 if c.isupper() else 0.6
        for c in text
    )


def _svg(parts: list[str], top: int, foot: int) -> str:
    size = f'viewBox="0 {top} {WIDTH} {foot - top}" width="{WIDTH}" height="{foot - top}"'
    opening = f'<svg {size} role="img" font-family="sans-serif" font-size="{TYPE}">'
    paper = f'<rect y="{top}" width="{WIDTH}" height="{foot - top}" fill="white"/>'
    return "\n".join([opening, paper, *parts, "</svg>"])


def _y_title(text: str, top: float, bottom: float) -> str:
    """On two lines, if one would run off the top."""
    middle = (TOP + bottom) / 2
    for size in _TITLE_TYPES:
        lines = textwrap.wrap(text, int(2 * (middle - top) / (LETTER * size / TYPE)))
        if len(lines) <= 2:
            break
    drawn = "".join(
        _text(-middle, 16 + (size + 2) * k, own, "middle") for k, own in enumerate(lines)
    )
    return f'<g transform="rotate(-90)" font-size="{size}">{drawn}</g>'


def _x_tick(at: float, value: float, bottom: float) -> list[str]:
    line = f'<path d="M{at:.1f} {TOP}V{bottom}" stroke="#e6e6e6"/>'
    return [line, _text(at, bottom + 18, number(value, 5), "middle")]


def _legend(every: list[_Series], left: float) -> tuple[list[str], int]:
    """In as many lines as it needs, above the plot. With it comes the top of the chart."""
    placed: list[tuple[_Series, float, int]] = []
    at, line = left, 0
    for series in (own for own in every if own.label):
        width = 27 + LETTER * len(series.label)
        if placed and at + width > WIDTH:
            at = left
            line += 1
        placed.append((series, at, line))
        at += width + 17
    top, parts = -KEY_ROW * line, []
    for series, at, line in placed:
        level = top + 20.0 + KEY_ROW * line
        key = np.array([at + 11] if series.radius else [at, at + 22])
        parts.append(_drawn(series, key, np.full(len(key), level), None))
        parts.append(_text(at + 27, level + 4, series.label, "start"))
    return parts, top if placed else TOP - 12


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{BLACK}">{escape(text)}</text>'
    )


def _drawn(series: _Series, x: np.ndarray, y: np.ndarray, bottom: float | None) -> str:
    """Without a `bottom` it is the legend's sample, which lies outside the plot."""
    is_key = bottom is None
    shown = np.isfinite(x + y) & (is_key | ((y >= TOP) & (y <= (bottom or 0))))
    pairs = list(zip(x[shown].tolist(), y[shown].tolist()))
    if series.radius:
        radius = max(series.radius, 3.5) if is_key else series.radius
        dots = "".join(f'<circle cx="{a:.1f}" cy="{b:.1f}" r="{radius}"/>' for a, b in pairs)
        return (
            f'<g fill="{series.colour}" fill-opacity="{0.35 if len(pairs) > 300 else 1}">{dots}</g>'
        )
    dashes = ' stroke-dasharray="6 4"' if series.is_dashed else ""
    corners = " ".join(f"{a:.1f},{b:.1f}" for a, b in pairs)
    pen = f'stroke="{series.colour}" stroke-width="2"{dashes}'
    if series.is_bar:
        pen = f'stroke="{series.colour}" stroke-width="{ROW / 2}" stroke-opacity="0.3"'
    return f'<polyline points="{corners}" fill="none" {pen}/>'
