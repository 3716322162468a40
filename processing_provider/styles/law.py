"""The look of the cells of the Voronoi fit: by how many facilities each should have."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..text import tr
from .classes import Classes, draw_classes
from .symbols import AREAS, DIVERGING, Style

# Need is what a planner looks for, so the purples of plenty are kept pale.
_COLOURS = ("#a59bcc", "#c0badd", "#dcdaec", *DIVERGING[3::-1])
# Optimal layouts stray by a tenth and real ones by multiples, so the breaks follow the data.
_BREAKS = (
    (0.7, 0.8, 0.9, 1.1, 1.2, 1.3),
    (0.5, 0.7, 0.8, 1.2, 1.5, 2.0),
    (0.25, 0.5, 0.8, 1.2, 2.0, 4.0),
)


def service_classes(ideal_count: np.ndarray) -> Classes:
    """A cell has one facility, and is under-served if the 2/3 law would give it more."""
    high = np.percentile(ideal_count, 90)
    breaks = next((some for some in _BREAKS if high < 1.1 * some[-1]), _BREAKS[-1])
    plenty = tr("Over-served: needs {:g} to {:g} facilities")
    short = tr("Under-served: needs {:g} to {:g} facilities")
    verdicts = [plenty, plenty, tr("About right: needs {:g} to {:g} facilities"), short, short]
    labels = [
        tr("Over-served: needs under {:g} facilities").format(breaks[0]),
        *(words.format(*ends) for words, *ends in zip(verdicts, breaks, breaks[1:])),
        tr("Under-served: needs over {:g} facilities").format(breaks[-1]),
    ]
    return Classes(breaks, _COLOURS, labels)


def service_style(ideal_count: np.ndarray) -> Style:
    classes = service_classes(ideal_count)
    return Style(AREAS, partial(draw_classes, field="ideal_count", classes=classes))
