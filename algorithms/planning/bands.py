"""Which bands of trips can be asked for. This imports no numba, so that a dialog can call it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..errors import InputError
from ..words import tr

# More could not be told apart by their colours.
MAX_BANDS = 30


def checked_bands(bands: Sequence[float]) -> list[float]:
    """In rising order. The first band starts at zero, whether or not that is among them."""
    ends = sorted({float(end) for end in bands if end != 0})
    if not ends or not all(0 < end < math.inf for end in ends):
        raise InputError(tr("BANDS must be numbers above zero, such as 15, 30, 60."))
    if len(ends) > MAX_BANDS:
        raise InputError(
            tr("BANDS has {:,} numbers and the limit is {}.").format(len(ends), MAX_BANDS)
        )
    return ends
