"""Nobody gets on a bridge, in a tunnel or on a ferry while a street is near."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...words import tr
from .segments import Segments
from .tags import BRIDGE, GROUND
from .tree import Tree

# Further than this from a street, a bridge is a causeway or a town on stilts, where people live.
BRIDGE_KM = 0.5
# Nobody lives in a tunnel or on a ferry, so they are boarded only for want of any other road.
TUNNEL_OR_FERRY_KM = 2.0
# Lines are tried at points this far apart, or further if they would be too many.
_STEP_KM = 0.1
_MOST_POINTS = 1_000_000
# These find where a street stops being near to a millimetre, so prepared roads read back the same.
_HALVINGS = 17


def kept_to_streets(roads: Segments, monitor: Monitor) -> Segments:
    """With those lines cut where a street stops being near, and boarded only beyond there."""
    streets = np.flatnonzero(roads.can_board & (roads.structure == GROUND))
    raised = _raised(roads)
    if not (len(streets) and len(raised)):
        return roads
    tree = Tree.of(roads.ends(streets), monitor)

    def is_remote(lines: Segments, which: np.ndarray, share: np.ndarray) -> np.ndarray:
        km = tree.nearest(lines.point(which, share), Pool(1), monitor, None, TUNNEL_OR_FERRY_KM).km
        return km >= np.where(lines.structure[which] == BRIDGE, BRIDGE_KM, TUNNEL_OR_FERRY_KM)

    step_km = max(_STEP_KM, roads.km[raised].sum() / _MOST_POINTS)
    points = 2 + (roads.km[raised] // step_km).astype(np.int64)
    which = raised.repeat(points)
    place = np.arange(len(which), dtype=np.int64) - (np.cumsum(points) - points).repeat(points)
    share = place / (points - 1).repeat(points)
    remote = is_remote(roads, which, share)
    turns = np.flatnonzero((remote[1:] != remote[:-1]) & (which[1:] == which[:-1]))
    if len(turns):
        which, low, high = which[turns], share[turns], share[turns + 1]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_before = is_remote(roads, which, middle) == remote[turns]
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        roads = roads.split(which, roads.snapped(which, low))[0]
        raised = _raised(roads)
    can_board = roads.can_board.copy()
    can_board[raised] = is_remote(roads, raised, np.full(len(raised), 0.5))
    if km := roads.km[raised[~can_board[raised]]].sum():
        monitor.info(
            tr(
                "Nobody gets on or off along {:,.1f} km of bridges, tunnels and ferries, as a "
                "street is near."
            ).format(km)
        )
    return replace(roads, can_board=can_board)


def _raised(roads: Segments) -> np.ndarray:
    return np.flatnonzero(roads.can_board & (roads.structure != GROUND))
