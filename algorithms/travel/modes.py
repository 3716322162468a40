"""Who goes under their own power, and so is slowed by a slope. This imports no numba."""

from __future__ import annotations

from ..inputs import Mode, Travel
from ..runtime.progress import Monitor
from ..words import tr

# Where no mode is given, ground that is crossed faster than this is driven: few cycle faster.
TOP_UNPOWERED_KMH = 15.0


def is_unpowered(kmh: float, mode: Mode | None) -> bool:
    return kmh <= TOP_UNPOWERED_KMH if mode is None else mode in (Mode.WALKING, Mode.CYCLING)


def warn_if_level(travel: Travel, monitor: Monitor) -> None:
    """Of elevation that has nobody to slow. A surface judges that by its cells."""
    if not travel.elevation or travel.friction:
        return
    roads = travel.roads
    modes = {roads.mode} if roads else set()
    if roads and travel.transit:
        modes = {Mode.WALKING}
    elif roads and roads.mode != Mode.DISTANCE:
        modes |= {mode for _, mode in roads.class_speeds.values() if mode is not None}
    if not modes & {Mode.WALKING, Mode.CYCLING}:
        monitor.warn(
            tr(
                "ELEVATION is not used: it slows only those who walk or cycle, on ROADS, FRICTION "
                "or LAND_COVER."
            )
        )
