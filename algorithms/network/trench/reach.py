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
            adrift = tr("none of the nearest lines can be dug, or none is within MAX_DROP_M")
            apart = tr("the lines there do not meet the rest (Prepare Roads shows the gaps)")
        else:
            adrift = tr("the ground there is nodata or beyond the raster")
            apart = tr("the ground there is cut off by nodata")
        if self.is_adrift.all():
            text = tr(
                "No site of '{}' can be reached, since {reason}; check that the layers overlap, "
                "and their CRS."
            )
            raise InputError(text.format(facilities.name, reason=adrift))
        self._review_sources(source, adrift, monitor)
        text = tr(
            "{:,} of the sites cannot be reached, and [stays|stay] unconnected: {}. The reason is "
            "that {reason}."
        )
        for is_so, reason in (
            (self.is_adrift, adrift),
            (~self.is_reached & ~self.is_adrift, apart),
        ):
            if is_so.any():
                monitor.warn(text.format(is_so.sum(), named(labels, is_so), reason=reason))

    def _review_sources(self, source: Points | None, adrift: str, monitor: Monitor) -> None:
        if self.sources_adrift and not len(self.sources):
            if source:
                text = tr(
                    "No trench can start at the SOURCE, since {reason}; give a SOURCE that can be "
                    "reached."
                )
            else:
                text = tr(
                    "No trench can start at the first site, since {reason}; give a SOURCE that can "
                    "be reached."
                )
            raise InputError(text.format(reason=adrift))
        if self.sources_adrift:
            text = tr("{:,} [point of SOURCE is|points of SOURCE are] not used, since {reason}.")
            monitor.warn(text.format(self.sources_adrift, reason=adrift))
        if len(self.sources) and 2 * self.is_reached.sum() < (~self.is_adrift).sum():
            if source:
                text = tr(
                    "The SOURCE is cut off from most of the sites; give a SOURCE that is among "
                    "them."
                )
            else:
                text = tr(
                    "The first site, where the trench starts, is cut off from most of the sites; "
                    "give a SOURCE that is among them."
                )
            monitor.warn(text)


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
