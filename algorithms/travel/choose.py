"""From the travel inputs to the way of travelling that they describe."""

from __future__ import annotations

import numpy as np

from ..geometry.plane import Plane
from ..inputs import Travel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from ..words import tr
from .model import TravelModel
from .straight import Globe, Straight


def model_for(
    travel: Travel,
    plane: Plane,
    xy: np.ndarray,
    pool: Pool,
    monitor: Monitor,
    homes: np.ndarray | None = None,
) -> TravelModel:
    """Of any travel with a map. `xy` are points whose extent holds all the people and sites.

    `homes` are where the people live, if that is only some of those.
    """
    if travel.friction or travel.barriers:
        from .surface.model import surface_model

        return surface_model(travel, plane, xy, xy if homes is None else homes, pool, monitor)
    if travel.roads:
        from .roads.model import road_model

        return road_model(travel, plane, pool, monitor)
    if plane.is_globe:
        monitor.info(tr("No flat map is true enough, so distances are great circles."))
        return Globe(plane, pool, monitor)
    return Straight(pool, monitor)
