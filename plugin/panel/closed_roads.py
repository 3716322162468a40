"""The roads that were closed by a click, and how they add to the travel's own closures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY

from ...algorithms import Shapes
from ...processing_provider.reproject import reproject
from ...processing_provider.text import tr

# One line runs along another if it does at these shares of its length. A bridge over a street
# can meet it at one.
_PROBES = (1 / 3, 2 / 3)
# It may be off by this share of its length, after a change of CRS.
_ASIDE = 0.01


@dataclass(frozen=True)
class ClosedRoad:
    """A copy of one link. Among closures, such a line closes that link and no other."""

    crs: str
    xy: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, stored: dict[str, Any]) -> ClosedRoad:
        xy = tuple((float(x), float(y)) for x, y in stored["xy"])
        if len(xy) < 2 or not all(math.isfinite(x + y) for x, y in xy):
            raise ValueError(stored)
        return cls(str(stored["crs"]), xy)

    @classmethod
    def from_wkb(cls, wkb: bytes, crs: str) -> ClosedRoad:
        return cls(crs, tuple((at.x(), at.y()) for at in geometry_of(wkb).asPolyline()))

    def line(self, crs: str) -> QgsGeometry:
        xy = reproject(np.array(self.xy), self.crs, crs)
        return QgsGeometry.fromPolylineXY([QgsPointXY(x, y) for x, y in xy.tolist()])

    def overlaps(self, other: ClosedRoad) -> bool:
        """They need not be alike, since another mode has other junctions."""
        short, long = sorted((self.line(self.crs), other.line(self.crs)), key=QgsGeometry.length)
        probes = (short.interpolate(share * short.length()) for share in _PROBES)
        return all(0 <= long.distance(at) <= _ASIDE * short.length() for at in probes)


def geometry_of(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def all_closures(own: Shapes | None, closed: Sequence[ClosedRoad]) -> Shapes:
    """What the panel scores with and what its travel files hold, so that the two agree."""
    crs = own.crs if own else closed[0].crs
    lines = [bytes(road.line(crs).asWkb()) for road in closed]
    if own is None:
        return Shapes(lines, crs, name=tr("Planner"))
    ids = [*(range(len(own.wkb)) if own.ids is None else own.ids)]
    ids += [max(ids, default=0) + k + 1 for k in range(len(lines))]
    name = tr("{} and the Planner's").format(own.name)
    return Shapes([*own.wkb, *lines], crs, name=name, ids=ids)
