"""The look of a density raster."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .classes import Classes, range_labels
from .shading import shade
from .symbols import RASTER, Style, round_breaks, round_down, spread

# Sand to umber. Blue would be taken for water, and orange is for facilities.
EARTH = ("#f7f3e4", "#efe4c2", "#e2cf9f", "#d0b482", "#b8966a", "#997656", "#765745", "#4d3835")
# Most of the land is in the thinnest class, so that is split again, this far below its top.
THIN = 4


def density_classes(values: np.ndarray) -> Classes:
    """Round breaks that part the people, and not the land, into about equal groups."""
    sample = values.ravel()[:: 1 + values.size // 500_000]
    sample = sample[sample > 0] if (sample > 0).any() else values[values > 0]
    # The far tail of a smoothed density would add hundreds of powers of ten, and nobody.
    sample = sample[sample > 1e-9 * sample.max()].astype(float)
    breaks = round_breaks(sample, sample, len(EARTH) - 1)
    if breaks and np.nanmin(values) < (thin := round_down(breaks[0] / THIN)):
        breaks.insert(0, thin)
    # An even density is not a thin one.
    colours = spread(EARTH, len(breaks) + 1) if breaks else [EARTH[2]]
    return Classes(breaks, colours, range_labels(breaks))


def density_style(values: np.ndarray) -> Style:
    return Style(RASTER, partial(_draw_density, density_classes(values), float(np.nanmax(values))))


def _draw_density(classes: Classes, top: float, layer: Any) -> None:
    shade(layer, classes.breaks, classes.colours, classes.labels, top)
