"""Which ways of travelling go together. This imports no numba, so that a dialog can call it."""

from __future__ import annotations

import math

from ..errors import InputError
from ..inputs import Travel
from ..words import tr


def check_travel(travel: Travel) -> None:
    if travel.matrix and (travel.roads or travel.friction or travel.barriers):
        raise InputError(tr("MATRIX replaces ROADS, FRICTION and BARRIERS; give one or the other."))
    names = ["WITHIN_KM", "WITHIN_MINUTES"]
    if (travel.within_km if travel.is_timed else travel.within_minutes) is not None:
        raise InputError(
            tr("{} does not fit the unit of these trips; give {} in its place.").format(
                *(names if travel.is_timed else names[::-1])
            )
        )
    if travel.limit is not None and not 0 < travel.limit < math.inf:
        raise InputError(
            tr("{} must be above zero; leave it blank for no limit.").format(names[travel.is_timed])
        )
