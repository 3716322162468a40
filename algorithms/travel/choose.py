"""From the travel inputs to the way of travelling that they describe."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import InputError
from ..geometry.plane import WARN_ERROR, Plane
from ..inputs import Mode, Roads, Shapes, Travel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from ..words import tr
from .model import TravelModel
from .modes import warn_if_level
from .straight import Globe, Straight
from .table import TableModel

if TYPE_CHECKING:
    from .roads.closures import LinkIndex
    from .transit.model import TransitModel


def model_for(
    travel: Travel,
    plane: Plane,
    xy: np.ndarray,
    pool: Pool,
    monitor: Monitor,
    homes: np.ndarray | None = None,
) -> TravelModel:
    """`xy` are points whose extent holds all the people and sites.

    `homes` are where the people live, if that is only some of those.
    """
    if travel.transit:
        from .transit.model import transit_model

        return transit_model(travel, travel.transit, plane, xy, pool, monitor)
    warn_if_level(travel, monitor)
    if travel.matrix:
        return TableModel(travel.matrix, pool, monitor)
    if travel.friction or travel.barriers:
        from .surface.model import surface_model

        return surface_model(travel, plane, xy, xy if homes is None else homes, pool, monitor)
    if travel.roads:
        from .roads.model import road_model

        return road_model(travel, plane, pool, monitor)
    return straight_model(plane, pool, monitor)


def is_outgrown(model: TravelModel, travel: Travel) -> bool:
    """Whether the travel's limit has risen past the longest trip that its model looks for."""
    limit = travel.within_minutes or 0
    return bool(travel.transit) and cast("TransitModel", model).is_too_short_for(limit)


def straight_model(plane: Plane, pool: Pool, monitor: Monitor) -> Straight:
    if plane.is_globe:
        monitor.info(tr("No flat map is true enough, so distances are great circles."))
        return Globe(plane, pool, monitor)
    return Straight(pool, monitor)


def at_top_speed(travel: Travel, model: TravelModel, plane: Plane) -> tuple[Straight, float]:
    """Straight lines, and a cost for each km at which no trip is dearer than the model's own."""
    walking = 60 / travel.off_road_kmh if model.is_timed else 1.0
    pace = min(model.least_pace(), walking) / (1 + WARN_ERROR)
    if plane.is_globe:
        return Globe(plane, model.pool, model.monitor), pace
    return Straight(model.pool, model.monitor), pace


def for_links(travel: Travel, monitor: Monitor) -> Travel:
    """The travel that a network's links are laid by: either way along any line of the roads.

    A link is built, and not walked, so it crosses any gap, and no slope or closure holds it up.
    """
    if travel.matrix:
        raise InputError(tr("A network needs routes to draw, so it cannot use a MATRIX."))
    if travel.transit:
        raise InputError(
            tr("A network's links are built, not ridden, so it cannot use GTFS; leave that out.")
        )
    travel = replace(travel, elevation=None)
    if not travel.roads:
        return travel
    warn_of_closures(travel.roads, monitor)
    roads = replace(travel.roads, closures=None, tie_m=math.inf)
    if not travel.friction:
        return replace(travel, roads=replace(roads, mode=Mode.DISTANCE))
    features = int(roads.lines.feature.max(initial=0)) + 1
    tags = {name: own for name, own in roads.tags.items() if not name.endswith("_bans")}
    roads = replace(roads, tags=tags, junction_delays=False, nodes=None, restrictions=None)
    return replace(travel, roads=replace(roads, direction=["both"] * features))


def warn_of_closures(roads: Roads, monitor: Monitor) -> None:
    if roads.closures is not None:
        monitor.warn(
            tr(
                "CLOSURES stop trips and not building, so they are not used. To keep a network off "
                "a road, take that road out of ROADS."
            )
        )


def link_index(travel: Travel, model: TravelModel, plane: Plane) -> LinkIndex:
    from .roads.closures import LinkIndex

    if travel.roads is None or model.road_network is None:
        raise InputError(tr("This study has no roads to close; give ROADS."))
    return LinkIndex(model.road_network, travel.roads.lines, plane, model.monitor)


def with_closures(travel: Travel, closures: Shapes | None) -> Travel:
    return replace(travel, roads=travel.roads and replace(travel.roads, closures=closures))
