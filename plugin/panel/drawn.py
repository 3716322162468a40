"""A map, as the worker's thread hands it to the canvas."""

from __future__ import annotations

from dataclasses import dataclass

from ...algorithms.planning.views import Suggestions
from .marks import MapMarks
from .painting import Legend, Painting


@dataclass(frozen=True)
class Drawn:
    """`crs` is the painting's. The `marks` lie over it, and the `caption` under the legend.

    `listed` are the columns of the table of suggestions, by their titles.
    """

    legend: Legend | None = None
    painting: Painting | None = None
    crs: str = ""
    suggestions: Suggestions | None = None
    listed: dict[str, list[str]] | None = None
    marks: tuple[MapMarks, ...] = ()
    caption: str = ""


def only_words(text: str) -> Drawn:
    return Drawn(Legend(text, [], []))
