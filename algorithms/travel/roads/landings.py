"""Ferries that stop short of the streets, as where a pier is missing or a terminal is private."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...inputs import Mode, Roads
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...words import tr
from .classes import SPEEDS, TIE
from .rules import RoadRules
from .segments import Segments, arcs_of
from .speeds import KM_AS_MINUTES
from .tags import GROUND
from .tree import Tree


def with_landings(segments: Segments, roads: Roads, rules: RoadRules, monitor: Monitor) -> Segments:
    """With a walk from a ferry's dead end to a street within TIE_M, and without stray ferries."""
    is_ferry = segments.is_ferry
    streets = np.flatnonzero(segments.can_board & (segments.structure == GROUND))
    if not (is_ferry.any() and len(streets)):
        return segments
    sailed = np.flatnonzero(is_ferry)
    sailed = sailed[rules.can_land[roads.lines.feature[segments.line[sailed]]]]
    ends = np.r_[segments.a[sailed], segments.b[sailed]]
    ends = ends[np.bincount(np.r_[segments.a, segments.b])[ends] == 1]
    if len(ends):
        tree = Tree.of(segments.ends(streets), monitor)
        hits = tree.nearest(segments.xy[ends], Pool(1), monitor, None, roads.tie_m / 1000)
        lands = hits.segment >= 0
        if count := int(lands.sum()):
            kmh = KM_AS_MINUTES if roads.mode == Mode.DISTANCE else SPEEDS[TIE][roads.mode]
            cut, feet = segments.split(streets[hits.segment[lands]], hits.share[lands])
            segments = cut.linked(ends[lands], feet, np.full(count, kmh), np.ones(count, bool))
            monitor.info(
                tr(
                    "{:,} [end of a ferry is|ends of ferries are] joined to a street by [a "
                    "walk|walks] of up to {:,.0f} m."
                ).format(count, 1000 * hits.km[lands].max())
            )
    return _without_strays(segments, monitor)


def _without_strays(segments: Segments, monitor: Monitor) -> Segments:
    """A long ferry that only passes by would otherwise count as a large piece of road."""
    monitor.check()
    label = connected_components(arcs_of(segments.a, segments.b, len(segments.xy)))[1][segments.a]
    is_stray = (np.bincount(label, ~segments.is_ferry) == 0)[label]
    if not is_stray.any():
        return segments
    monitor.info(
        tr(
            "{:,} [ferry meets|ferries meet] no road that this mode can use, and [is|are] left out."
        ).format(len(np.unique(segments.line[is_stray])))
    )
    return segments.select(~is_stray)
