"""Ducts that exist: free to use, and joined to the streets wherever they meet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...geometry.paths import LINE, Paths
from ...geometry.plane import Plane
from ...inputs import Lines, Roads, Shapes
from ...runtime.progress import Monitor
from ...travel.roads.joining import find_crossings
from ...words import tr
from .dig_graph import DUCT_KIND, JOIN_KIND, WELD_KM, DigGraph
from .streets import street_graph

# A duct lies under the pavement, up to about this far from the street's centre line.
KERB_KM = 0.01


def duct_graph(
    ducts: Shapes | None, join_m: float, join_crossings: bool, plane: Plane, monitor: Monitor
) -> DigGraph | None:
    """They join each other as roads do."""
    if ducts is None:
        return None
    paths = Paths.from_wkb(ducts.wkb)
    if (paths.kind != LINE).any():
        raise InputError(tr("EXISTING_LINKS must be lines, and '{}' is not.").format(ducts.name))
    if not len(paths.xy):
        monitor.warn(tr("Layer '{}' has no lines, so no ducts are used.").format(ducts.name))
        return None
    lines = Lines(paths.xy, paths.start, paths.feature, ducts.crs, ducts.name)
    roads = Roads(lines, join_m=join_m, join_crossings=join_crossings)
    graph = street_graph(roads, None, None, plane, monitor)
    return replace(graph, rate=np.zeros(len(graph.a)), kind=np.full_like(graph.kind, DUCT_KIND))


def with_ducts(streets: DigGraph, ducts: DigGraph, join_m: float, monitor: Monitor) -> DigGraph:
    """A gap between a duct and a street is dug at the street's price."""
    graph = streets.beside(ducts)
    is_street = graph.is_open & ~graph.is_duct
    reach_km = max(join_m / 1000, WELD_KM)

    onto = graph.nearest(ducts.xy, is_street, monitor, max(reach_km, KERB_KM))
    is_end = np.bincount(np.r_[ducts.a, ducts.b], minlength=len(ducts.xy)) == 1
    on_duct = np.flatnonzero((onto.segment >= 0) & (is_end | (onto.km <= reach_km)))

    vertex_rate = np.full(len(streets.xy), np.nan)
    for end in (streets.a, streets.b):
        np.fmin.at(vertex_rate, end, streets.rate)
    back = graph.nearest(streets.xy, graph.is_duct, monitor, reach_km)
    on_street = np.flatnonzero((back.segment >= 0) & ~np.isnan(vertex_rate))

    crossed, crossed_share = _crossings(graph, reach_km, monitor)
    segment = [onto.segment[on_duct], back.segment[on_street], *crossed]
    share = [onto.share[on_duct], back.share[on_street], *crossed_share]
    rate = np.r_[graph.rate[segment[0]], vertex_rate[on_street], np.zeros(crossed.shape[1])]
    graph, cuts = graph.split(np.concatenate(segment), np.concatenate(share))
    feet, others = np.split(cuts, [len(rate)])
    starts = np.concatenate([len(streets.xy) + on_duct, on_street, others])
    graph = graph.linked(starts, feet, rate, JOIN_KIND)[0]
    _tell_of(graph, monitor)
    return graph


def _crossings(graph: DigGraph, reach_km: float, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """Of ducts with streets. A duct along a street crosses only what the street itself meets."""
    ducts = np.flatnonzero(graph.is_duct).astype(np.int32)
    segments = graph.as_segments()
    thirds = segments.point(ducts.repeat(2), np.tile([1 / 3, 2 / 3], len(ducts)))
    is_on_street = graph.nearest(thirds, ~graph.is_duct, monitor, reach_km).segment >= 0
    ducts = ducts[~is_on_street.reshape(-1, 2).all(axis=1)]
    level = np.where(graph.is_frontage & graph.is_open, 0.0, np.nan)
    found = find_crossings(segments, level, ducts, monitor)
    is_with_street = ~graph.is_duct[found.segment[1]]
    return found.segment[:, is_with_street], found.share[:, is_with_street]


def _tell_of(graph: DigGraph, monitor: Monitor) -> None:
    piece = graph.pieces()[graph.a]
    is_apart = graph.is_duct & ~np.isin(piece, piece[graph.is_open & ~graph.is_duct])
    monitor.info(
        tr(
            "{:,.3f} km of existing duct is free. It joins the streets that it touches or crosses, "
            "and at its ends those within {:g} m."
        ).format(graph.km[graph.is_duct].sum(), 1000 * KERB_KM)
    )
    if is_apart.any():
        monitor.warn(
            tr(
                "{:,.3f} km of existing duct meets no street that can be dug; if it should, raise "
                "JOIN_M."
            ).format(graph.km[is_apart].sum())
        )
