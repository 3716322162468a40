"""Repairing polygons on the way in and on the way out."""

from __future__ import annotations

import numpy as np
from shapely.errors import ShapelyError

from ..errors import InputError
from ..words import tr
from . import shapely_compat as shapes
from .paths import POLYGON, Paths


def mended(paths: Paths, name: str) -> Paths:
    """Without rings that cross or parts that overlap, which would make every area wrong.

    A polygon that has collapsed to a line, or has a NaN vertex, is left as it is.
    """
    wkb, is_changed = paths.to_wkb(), False
    unplaced = paths.vertex_feature()[np.isnan(paths.xy[:, 0])]
    for feature in np.setdiff1d(paths.feature[paths.kind == POLYGON], unplaced):
        try:
            geometry = shapes.load(wkb[feature])
        except ShapelyError:
            raise InputError(
                tr(
                    "Layer '{}' has a polygon whose ring is open or too short; repair it with "
                    "Fix Geometries."
                ).format(name)
            ) from None
        if not geometry.is_valid and not (repaired := shapes.repaired(geometry)).is_empty:
            wkb[feature], is_changed = repaired.wkb, True
    return Paths.from_wkb(wkb) if is_changed else paths


def valid_wkb(paths: Paths) -> list[bytes]:
    """WKB in which polygons that rounding has made invalid are repaired."""
    wkb = paths.to_wkb()
    for feature in np.unique(paths.feature[paths.kind == POLYGON]):
        geometry = shapes.load(wkb[feature])
        if not geometry.is_valid:
            wkb[feature] = shapes.repaired(geometry).wkb
    return wkb
