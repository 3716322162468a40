"""Which sites a trench can get to at all, and what the log says of the others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...inputs import Points
from ...runtime.progress import Monitor
from ...words import tr
from .dig_graph import DigGraph

# A warning names this many sites. The layer of sites has them all.
_MOST_NAMED = 20


@dataclass(frozen=True)
class Reach:
    """`graph` is what can be reached, and `sites` and `sources` are its vertices.

    A site or a source that `is_adrift` joins no line or cell at all.
    """

    graph: DigGraph
    sites: np.ndarray
    sources: np.ndarray
    is_reached: np.ndarray
    is_adrift: np.ndarray
    sources_adrift: int

    def review(
        self,
        facilities: Points,
        labels: Sequence[str],
        source: Points | None,
        has_roads: bool,
        monitor: Monitor,
    ) -> None:
        if has_roads:
            adrift = tr("has no line that can be dug among its nearest, or none within MAX_DROP_M")
            apart = tr("is on lines that do not meet the rest (Prepare Roads shows the gaps)")
        else:
            adrift = tr("is on nodata or beyond the raster")
            apart = tr("is cut off by nodata")
        if self.is_adrift.all():
            raise InputError(
                tr("Every site of '{}' {}; check that the layers overlap, and their CRS.").format(
                    facilities.name, adrift
                )
            )
        if self.sources_adrift and not len(self.sources):
            start = tr("The SOURCE") if source else tr("The first site, where the trench starts,")
            raise InputError(tr("{} {}; give a SOURCE that can be reached.").format(start, adrift))
        if self.sources_adrift:
            text = tr("{:,} points of SOURCE are not used, since each {}.")
            monitor.warn(text.format(self.sources_adrift, adrift))
        if len(self.sources) and 2 * self.is_reached.sum() < (~self.is_adrift).sum():
            start = tr("The SOURCE") if source else tr("The first site, where the trench starts,")
            text = tr("{} is cut off from most of the sites; give a SOURCE that is among them.")
            monitor.warn(text.format(start))
        for is_so, reason in (
            (self.is_adrift, adrift),
            (~self.is_reached & ~self.is_adrift, apart),
        ):
            if is_so.any():
                text = tr("{:,} of the sites cannot be reached, and stay unconnected: {}. Each {}.")
                monitor.warn(text.format(is_so.sum(), named(labels, is_so), reason))


def reach_of(graph: DigGraph, sites: np.ndarray, sources: np.ndarray, worth: np.ndarray) -> Reach:
    """Without `sources`, the trench is in the piece of the graph whose sites are worth the most."""
    graph = graph.select(graph.is_open)
    piece = graph.pieces()
    is_alone = np.bincount(piece)[piece] == 1
    sources_adrift = int(is_alone[sources].sum())
    sources = np.unique(sources[~is_alone[sources]])
    if len(sources):
        live = piece[sources]
    else:
        held = np.bincount(piece[sites], worth)[piece[sites]]
        live = piece[sites[[np.where(is_alone[sites], -1, held).argmax()]]]
    is_live = np.isin(piece, live)
    reached = graph.select(is_live[graph.a])
    return Reach(reached, sites, sources, is_live[sites], is_alone[sites], sources_adrift)


def named(labels: Sequence[str], is_so: np.ndarray) -> str:
    """Some of the sites, for a message."""
    rows = np.flatnonzero(is_so)
    listed = ", ".join(f"'{labels[row]}'" for row in rows[:_MOST_NAMED])
    return tr("{} and others").format(listed) if len(rows) > _MOST_NAMED else listed
