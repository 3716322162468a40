"""What is set in type over a report's map: its sites, their labels and the scale bar."""

from __future__ import annotations

import itertools
import unicodedata
from dataclasses import dataclass
from html import escape

import numpy as np

from ..styles.symbols import darker, round_down
from ..text import number, tr
from .frame import MapFrame

FONT, LONGEST_LABEL = 10.5, 28
# Among more sites than this, only the first few are labelled, and labels may cover the others.
CROWD, CROWD_LABELS = 250, 25
# More marks than this are painted into the picture, which does not grow with their number.
MOST_MARKS = 6000
# Where a label is tried, as steps across and down from its site.
_SIDES = ((1, 0), (-1, 0), (0.8, -0.9), (-0.8, -0.9), (0.8, 0.9), (-0.8, 0.9), (0, -1.2), (0, 1.2))
# A new site whose label has no room beside it gets one farther off, on a leader line.
_GAPS = (1.5, 12, 24, 40, 60)
_HALO = 'stroke="white" stroke-width="2.6" stroke-linejoin="round" paint-order="stroke"'


@dataclass(frozen=True)
class Marks:
    """`shape` is circle, square or cross, or name for a label alone. None is not labelled."""

    at: np.ndarray
    radius: np.ndarray
    colour: str
    shape: str
    names: list[str | None]


def drawn(marks: Marks) -> str:
    if marks.shape == "name":
        return ""
    order = np.argsort(-marks.radius, kind="stable")
    rows = zip(marks.at[order].tolist(), marks.radius[order].tolist())
    edge = min(1.0, float(marks.radius.min(initial=6)) / 4)
    look = f'fill="{marks.colour}" stroke="white" stroke-width="{edge:.2f}"'
    if marks.shape == "circle":
        parts = [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{r:.1f}"/>' for (x, y), r in rows]
    elif marks.shape == "square":
        # Of the same area as the circle.
        sides = ((x, y, 1.77 * r) for (x, y), r in rows)
        parts = [
            f'<path d="M{x - s / 2:.1f} {y - s / 2:.1f}h{s:.1f}v{s:.1f}h-{s:.1f}z"/>'
            for x, y, s in sides
        ]
    else:
        look = f'stroke="{marks.colour}" stroke-width="2"'
        parts = [f'<path d="M{x - 4:.1f} {y - 4:.1f}l8 8m0 -8l-8 8"/>' for (x, y), _ in rows]
        # A cross has no edge of its own to show it on dark ground.
        parts.insert(0, f'<g stroke="white" stroke-width="4">{"".join(parts)}</g>')
    return f"<g {look}>{''.join(parts)}</g>"


def labels(frame: MapFrame, groups: list[Marks]) -> tuple[str, np.ndarray]:
    """Those that fit without touching, and the places of the sites with no room beside them.

    The last group comes first, and each in its own order.
    """
    if not groups:
        return "", np.empty((0, 2))
    at = np.concatenate([marks.at for marks in groups])
    reach = 0.8 * np.concatenate([marks.radius for marks in groups])[:, None]
    is_crowd = len(at) > CROWD
    is_drawn = np.concatenate([np.full(len(own.at), own.shape != "name") for own in groups])
    at, reach = at[is_drawn], reach[is_drawn]
    scale_bar = np.array([[0, frame.height - 36, 190, frame.height]], float)
    taken = scale_bar if is_crowd else np.vstack([scale_bar, np.hstack([at - reach, at + reach])])
    parts: list[str] = []
    missed = []
    for marks in groups[::-1]:
        gaps = _GAPS if marks.shape == "circle" and not is_crowd else _GAPS[:1]
        sides = ((0, 0), *_SIDES) if marks.shape == "name" else _SIDES
        for (x, y), radius, name in zip(marks.at.tolist(), marks.radius, marks.names[:CROWD]):
            if not name or (is_crowd and len(parts) >= CROWD_LABELS):
                continue
            text = shortened(name)
            half = np.array([text_width(text) / 2, 0.55 * FONT])
            for gap, side in itertools.product(gaps, sides):
                corner = np.array([x, y]) + np.array(side) * (radius + gap)
                middle = corner + np.sign(side) * half
                low, high = middle - half, middle + half
                touches = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any()
                if not touches and frame.holds(np.array([low, high])).all():
                    taken = np.vstack([taken, [*low, *high]])
                    if gap > _GAPS[0]:
                        parts.append(_leader((x, y), corner, marks.colour))
                        missed.append((x, y))
                    parts.append(_label(text, middle, half, side[0], marks.colour))
                    break
            else:
                missed += [] if is_crowd else [(x, y)]
    return f'<g font-size="{FONT}" {_HALO}>{"".join(parts)}</g>', np.reshape(missed, (-1, 2))


def scale_bar(frame: MapFrame) -> str:
    metres = round_down(frame.metres * frame.width / 4.5)
    text = tr("{} km").format(number(metres / 1000))
    if metres < 1000:
        text = tr("{} m").format(number(metres))
    if frame.is_world:
        text = tr("about {distance}").format(distance=text)
    bar = f'd="M14 {frame.height - 17}v5h{metres / frame.metres:.1f}v-5" fill="none"'
    return (
        f'<path {bar} stroke="white" stroke-width="4"/><path class="scale" {bar} stroke="#222"/>'
        f'<text x="18" y="{frame.height - 18}" font-size="11" {_HALO}>{escape(text)}</text>'
    )


def _leader(site: tuple[float, float], corner: np.ndarray, colour: str) -> str:
    line = f"M{site[0]:.1f} {site[1]:.1f}L{corner[0]:.1f} {corner[1]:.1f}"
    return f'<path d="{line}" stroke="{darker(colour)}" stroke-width="0.7"/>'


def _label(text: str, middle: np.ndarray, half: np.ndarray, across: float, colour: str) -> str:
    # The end beside the site is the one to pin, since the reader's font may be narrower.
    side = int(np.sign(across))
    x, y = middle[0] - side * half[0], middle[1] + 0.35 * FONT
    anchor, dark = ("end", "middle", "start")[side + 1], darker(colour)
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{dark}">{escape(text)}</text>'
    )


def shortened(name: str) -> str:
    return name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"


def text_width(text: str) -> float:
    return FONT * sum(
        1.0 if unicodedata.east_asian_width(c) in "WF" else 0.72 if c.isupper() else 0.6
        for c in text
    )
