"""Travel across country: over a friction surface, round barriers, and by the roads among them."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...geometry.plane import Plane
from ...inputs import Roads, Travel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...words import tr
from ..checks import check_mode
from ..model import TravelModel
from ..roads.network import build_network
from ..roads.rules import read_rules
from .barriers import barriers_of
from .cell_model import CellModel, RoadedCellModel
from .detours import DetourModel
from .fenced import FencedRoads
from .ground import Terrain


def surface_model(
    travel: Travel, plane: Plane, xy: np.ndarray, homes: np.ndarray, pool: Pool, monitor: Monitor
) -> TravelModel:
    """Of travel with friction or barriers. The extent of `xy` holds all the people and sites."""
    roads = travel.roads
    check_mode(roads.mode if roads else None, bool(travel.friction))
    barriers = barriers_of(travel.barriers, plane, monitor) if travel.barriers else None
    if travel.friction:
        ground = Terrain(travel.friction, travel, barriers, plane, xy, homes, monitor)
        if not roads or _are_all_closed(roads, monitor):
            return CellModel(ground, pool, monitor)
        network = build_network(
            roads, plane, travel.off_road_kmh, monitor, tie_pieces=False, elevation=travel.elevation
        )
        return RoadedCellModel(
            ground, network, travel.from_facility, roads.lines.name, pool, monitor
        )
    if not barriers:
        raise InputError(tr("Neither FRICTION nor BARRIERS is given."))
    if plane.is_globe:
        monitor.warn(
            tr(
                "Ways round barriers are measured on a flat map, which errs by over 5% across so "
                "large a region."
            )
        )
    walks = DetourModel(barriers, xy, pool, monitor)
    if not roads:
        return walks
    network = build_network(roads, plane, travel.off_road_kmh, monitor, elevation=travel.elevation)
    return FencedRoads(network, travel, walks, roads.lines.name)


def _are_all_closed(roads: Roads, monitor: Monitor) -> bool:
    """By a season's speeds, which still leaves the ground to cross."""
    if all(kmh > 0 for kmh, _ in roads.class_speeds.values()):
        return False
    if read_rules(roads, Monitor(lambda _: None)).speed_kmh.any():
        return False
    text = tr("With these SPEEDS no line of '{}' is open, so every trip is across country.")
    monitor.warn(text.format(roads.lines.name))
    return True
