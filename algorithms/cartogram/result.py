"""What Power Cartogram returns. Like `results`, it imports only numpy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..results import Cartogram


@dataclass(frozen=True)
class Redrawn(Cartogram):
    """`people` are those inside each of `shapes`, if those are polygons of another layer."""

    people: np.ndarray | None = None
