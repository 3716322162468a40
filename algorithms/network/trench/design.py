"""Trench Network: the cheapest tree that joins the sites, or the best of them, along the ground."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.paths import line_wkb
from ...geometry.plane import Plane
from ...geometry.projection import read_crs
from ...inputs import Points, Raster, Roads, Search, Shapes
from ...population.scene import footprint_of
from ...results import Trench, TrenchProof
from ...runtime.progress import Monitor, Progress
from ...travel.checks import check_join
from ...travel.choose import warn_of_closures
from ...words import tr
from .cost_raster import raster_graph
from .dig_graph import DUCT_KIND
from .digging import Digging
from .drops import with_drops
from .ducts import duct_graph, with_ducts
from .reach import Reach, named, reach_of
from .settings import MAX_DROP_M, check_trench
from .streets import street_graph
from .stretches import DugTree

# A drop longer than this is more than the way from a gate to a door.
_LONG_DROP_KM = 0.1


def trench_network(
    facilities: Points,
    roads: Roads | None = None,
    *,
    cost_raster: Raster | None = None,
    cost_per_km: np.ndarray | None = None,
    road_class: Sequence[Any] | None = None,
    existing_links: Shapes | None = None,
    source: Points | None = None,
    values: np.ndarray | None = None,
    budget: float | None = None,
    max_drop_m: float = MAX_DROP_M,
    join_m: float = 1.0,
    join_crossings: bool = False,
    names: Sequence[str] | None = None,
    prove: bool = False,
    search: Search = Search(),
    datum_shifts: Sequence[tuple[str, str, str]] = (),
    progress: Progress = None,
) -> Trench:
    """Dig along `roads`, or over a `cost_raster` whose cells hold the cost of a km.

    `cost_per_km` (NaN: cannot be dug; by default 1) and `road_class` have a row for each road.
    `existing_links` are free, and join as `join_m` and `join_crossings` say; roads have their own.
    With a `budget`, the most `values` (by default 1 each) are connected to any point of `source`,
    or else to the first facility. With `values` alone, the value less the cost is the most.
    `names` are what warnings call the facilities.
    """
    check_trench(roads is not None, cost_raster is not None, cost_per_km is not None)
    check_join(join_m)
    _check_amounts({"BUDGET": budget, "MAX_DROP_M": max_drop_m})
    worth = _worth(facilities, values)
    monitor = Monitor(progress)
    crs = read_crs(facilities.crs, facilities.name)
    plane = Plane.fitted(crs, footprint_of(facilities), None, monitor, datum_shifts)
    # Sites in one place share a drop.
    places = np.concatenate([_placed(layer, plane) for layer in (facilities, source) if layer])
    xy, place = np.unique(places, axis=0, return_inverse=True)
    ducts = duct_graph(existing_links, join_m, join_crossings, plane, monitor)
    if cost_raster:
        graph, vertex = raster_graph(cost_raster, ducts, xy, plane, monitor)
    elif roads:
        check_join(roads.join_m)
        warn_of_closures(roads, monitor)
        graph = street_graph(roads, cost_per_km, road_class, plane, monitor)
        graph = with_ducts(graph, ducts, roads.join_m, monitor) if ducts else graph
        graph, vertex = with_drops(graph, xy, max_drop_m / 1000, monitor)
    sites, sources = np.split(vertex[place.ravel()], [len(facilities.xy)])
    if budget is not None and source is None:
        sources = sites[:1]
    reach = reach_of(graph, sites, sources, worth)
    labels = _labels(facilities, names)
    reach.review(facilities, labels, source, roads is not None, monitor)

    job = Digging.of(reach, search)
    if budget is None and values is None:
        dug, proof = job.connect_all(prove, monitor.span(0.1, 0.95))
    else:
        dug = job.choose(worth, budget, monitor.span(0.1, 0.6 if prove else 0.95))
        proof = job.connect_all(True, monitor.span(0.6, 0.95))[1] if prove else None
    _tell_of_drops(dug, labels, roads is not None, monitor)
    monitor.step(1)
    return _result(dug, reach, worth, proof, plane, facilities.crs)


def _placed(layer: Points, plane: Plane) -> np.ndarray:
    if not len(layer.xy):
        raise InputError(tr("Layer '{}' has no features with a geometry.").format(layer.name))
    return plane.points(layer)


def _labels(facilities: Points, names: Sequence[str] | None) -> list[str]:
    ids = range(len(facilities.xy)) if facilities.ids is None else facilities.ids
    labels = [str(own) for own in (ids if names is None else names)]
    if len(labels) != len(facilities.xy):
        raise InputError(tr("'names' must have one for each site of '{}'.").format(facilities.name))
    return labels


def _check_amounts(amounts: dict[str, float | None]) -> None:
    for name, amount in amounts.items():
        if amount is not None and not 0 <= amount < math.inf:
            raise InputError(
                tr("{} must be a finite number, zero or more, not {:g}.").format(name, amount)
            )


def _worth(facilities: Points, values: np.ndarray | None) -> np.ndarray:
    if values is None:
        return np.ones(len(facilities.xy))
    worth = np.asarray(values, float)
    if worth.shape != (len(facilities.xy),) or (worth < 0).any() or np.isinf(worth).any():
        raise InputError(
            tr("VALUE_FIELD must give each site of '{}' a number of zero or more.").format(
                facilities.name
            )
        )
    if not np.nansum(worth) > 0:
        raise InputError(
            tr("VALUE_FIELD is 0 or NULL for every site of '{}'; choose another field.").format(
                facilities.name
            )
        )
    return np.nan_to_num(worth)


def _tell_of_drops(dug: DugTree, labels: list[str], has_roads: bool, monitor: Monitor) -> None:
    if not has_roads:
        monitor.info(tr("The stretch from a site to the centre of its cell is dug, and counts."))
        return
    monitor.info(
        tr(
            "The straight drop from a site to its street counts in the length and the cost, at the "
            "street's price. To leave drops out, snap the sites to the streets first."
        )
    )
    if dug.source_drop_km > _LONG_DROP_KM:
        text = tr("A drop from the SOURCE is {:,.0f} m long, and straight, whatever is in the way.")
        monitor.warn(text.format(1000 * dug.source_drop_km))
    if (is_long := dug.drop_km > _LONG_DROP_KM).any():
        longest_m = 1000 * dug.drop_km[is_long].max()
        monitor.warn(
            tr(
                "{:,} of the drops [is|are] over {:g} m long, and up to {:,.0f} m: [0:that|those] "
                "to {}. [0:It is|They are] straight, whatever is in the way; check [0:it|them], or "
                "lower MAX_DROP_M."
            ).format(is_long.sum(), 1000 * _LONG_DROP_KM, longest_m, named(labels, is_long))
        )


def _result(
    dug: DugTree,
    reach: Reach,
    worth: np.ndarray,
    proof: TrenchProof | None,
    plane: Plane,
    crs: str,
) -> Trench:
    xy, cuts = plane.back(dug.xy, crs), dug.start.tolist()
    kinds = [reach.graph.kinds[kind] for kind in dug.kind.tolist()]
    connected = ~np.isnan(dug.route_km)
    return Trench(
        lines=[line_wkb(xy[low:high]) for low, high in zip(cuts, cuts[1:])],
        stretch_km=dug.km,
        stretch_cost=dug.cost,
        downstream=dug.downstream,
        existing=dug.kind == DUCT_KIND,
        road_class=[kind.road_class for kind in kinds],
        access=[kind.access for kind in kinds],
        highway=[kind.highway for kind in kinds],
        connected=connected,
        reachable=reach.is_reached,
        route_km=dug.route_km,
        site_value=worth,
        proof=proof,
        crs=crs,
    )
