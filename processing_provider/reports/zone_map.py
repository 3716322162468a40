"""The map of zones against their target."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry

from ...algorithms import Shapes
from ...algorithms.geometry.paths import Paths
from ...algorithms.results import Facilities, FairZones
from ..reading.question import PlanInputs
from ..styles.classes import BORDER
from ..styles.fairness import Standing, standing_of, standings
from ..styles.symbols import EXISTING, NEW, NOBODY
from ..text import tr
from .backdrop import Backdrop
from .fair_words import covered_percent
from .map import Map

# Among more zones than this, only the worst of those below the target are named.
MOST_NAMED = 30


def target_map(
    inputs: PlanInputs, shapes: Shapes, plan: Facilities, zones: FairZones, target: float
) -> Map:
    covered, looks = covered_percent(zones.after), standings(target)
    before = covered_percent(zones.before) if zones.before else None
    kinds = standing_of(target, covered, np.asarray(zones.most_percent), before)
    drawn = Backdrop()
    drawn.countries()
    drawn.areas(shapes.wkb, shapes.crs, [looks[kind][0] for kind in kinds.tolist()], BORDER)
    # The legend is read from the last key to the first.
    for kind in np.unique(kinds)[::-1].tolist():
        drawn.key(looks[kind][1], looks[kind][0])
    lived_in = np.flatnonzero(kinds != Standing.EMPTY)
    named = lived_in[np.argsort(covered[lived_in], kind="stable")]
    if len(named) > MOST_NAMED:
        named = named[kinds[named] <= Standing.CANNOT_REACH][:MOST_NAMED]
    if len(lived_in) < len(kinds):
        # The zones may be those of a whole country, of which one part is studied.
        drawn.close_in(Paths.from_wkb([shapes.wkb[k] for k in lived_in]).xy, shapes.crs)
    drawn.points(plan.xy[plan.existing], inputs.crs, EXISTING, tr("Existing"), shape="square")
    drawn.points(plan.xy[~plan.existing], inputs.crs, NEW, tr("New"))
    middles = np.reshape([_middle(shapes.wkb[k]) for k in named], (-1, 2))
    drawn.points(middles, shapes.crs, NOBODY, names=[zones.names[k] for k in named], shape="name")
    return drawn


def _middle(wkb: bytes) -> tuple[float, float]:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    centre = geometry.centroid()
    if not geometry.intersects(centre):
        centre = geometry.pointOnSurface()
    point = geometry.vertexAt(0) if centre.isEmpty() else centre.asPoint()
    return point.x(), point.y()
