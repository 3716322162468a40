"""The map in the report of a trench."""

from __future__ import annotations

import numpy as np

from ...algorithms import Raster
from ...algorithms.geometry.paths import Paths
from ...algorithms.results import Trench
from ..reading.trench import TrenchInputs
from ..reproject import reproject
from ..styles.classes import range_labels
from ..styles.network import BUILT
from ..styles.symbols import HUB, LINK, PINNED, round_breaks, spread
from ..styles.trench import AWKWARD, LEFT_OUT, MOTORWAYS, STEPS, UNREACHABLE, feed_classes
from ..text import tr
from .backdrop import Backdrop

IDLE_DUCT = "#b9def3"
# Cheap ground to dear, all pale enough for the trench to stand out.
GROUND = ("#fbf8ee", "#efe7cf", "#dfd2ae", "#c9b98f")
# Among more sites, names and circles would hide the trench.
_MOST_NAMED, _MOST_CIRCLES = 25, 400
_WIDEST = 4.5


def trench_map(result: Trench, given: TrenchInputs) -> Backdrop:
    drawn, sites = Backdrop(), given.sites.data
    if given.cost_raster:
        _draw_costs(drawn, given.cost_raster)
    if given.roads:
        drawn.roads(given.roads.lines)
    if given.ducts:
        drawn.context(given.ducts, IDLE_DUCT, tr("Existing duct, not used"), 1.5)
    _draw_trench(drawn, result)
    is_left_out = result.reachable & ~result.connected
    for is_so, colour, title in (
        (is_left_out, LEFT_OUT, tr("Site left out")),
        (result.connected, HUB, tr("Site connected")),
    ):
        rows = np.flatnonzero(is_so)
        if len(sites.xy) <= _MOST_CIRCLES:
            names = [given.names[k] for k in rows] if len(sites.xy) <= _MOST_NAMED else []
            drawn.points(sites.xy[rows], sites.crs, colour, title, names=names)
        elif len(rows):
            drawn.specks(sites.xy[rows], sites.crs, colour, title)
    lost = np.flatnonzero(~result.reachable)
    names = [given.names[k] for k in lost] if len(lost) <= _MOST_NAMED else []
    title = tr("Cannot be reached")
    drawn.points(sites.xy[lost], sites.crs, UNREACHABLE, title, names=names, shape="cross")
    start = sites.xy[result.connected][:1]
    if given.source:
        start = reproject(given.source.xy, given.source.crs, sites.crs)
    title = tr("Source") if given.source else tr("Start")
    drawn.points(start, sites.crs, PINNED, "", names=[title] * len(start), shape="square")
    # A site that cannot be reached may be far away.
    shown = [sites.xy[result.reachable], start, Paths.from_wkb(result.lines).xy]
    drawn.close_in(np.vstack(shown if result.lines else [sites.xy, start]), sites.crs)
    return drawn


def _draw_costs(drawn: Backdrop, raster: Raster) -> None:
    values = np.where(raster.values >= 0, raster.values, np.nan)
    breaks = round_breaks(values.ravel(), None, len(GROUND))
    labels = [tr("{} a km").format(own) for own in range_labels(breaks)] if breaks else []
    drawn.raster(
        values, raster.transform, raster.crs, breaks, spread(GROUND, len(breaks) + 1), labels
    )


def _draw_trench(drawn: Backdrop, result: Trench) -> None:
    if not result.lines:
        return
    lines, width = np.array(result.lines, object), np.zeros(len(result.lines))
    classes = feed_classes(int(result.downstream.max()))
    for own in classes:
        width[result.downstream >= own.low] = _WIDEST * own.weight
    is_awkward = np.isin(result.highway, MOTORWAYS + STEPS) | (np.array(result.access) != "")
    for is_so, colour, margin, title in (
        (is_awkward, AWKWARD, 5, tr("Private way, steps or motorway")),
        (result.existing, BUILT, 0.5, tr("In an existing duct")),
        (~result.existing, LINK, 0, ""),
    ):
        if is_so.any():
            drawn.lines(list(lines[is_so]), result.crs, colour, width[is_so] + margin, title)
    for own in classes:
        drawn.key(own.label, LINK, "line", _WIDEST * own.weight)
