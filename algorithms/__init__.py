"""The numerical core. It needs numpy, scipy, numba, shapely and pyproj, and never QGIS.

The functions load on first use: importing this package, its inputs or its results imports no numba.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

from .errors import Cancelled, InputError
from .inputs import Effort, Method, Points, Raster, Search, Shapes, Study
from .runtime.progress import Update

_FUNCTIONS = {
    "smooth_density": ".population.smoothing",
    "optimal_facilities": ".facilities.locate",
    "facility_count": ".facilities.count",
    "voronoi_density_fit": ".law.density_fit",
    "optimal_network": ".network.design",
    "power_cartogram": ".cartogram.redraw",
    "exponent_test": ".law.exponent",
}

__all__ = [
    "Cancelled",
    "Effort",
    "InputError",
    "Method",
    "Points",
    "Raster",
    "Search",
    "Shapes",
    "Study",
    "Update",
]
__all__ += _FUNCTIONS


def __getattr__(name: str) -> Any:
    if name not in _FUNCTIONS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_FUNCTIONS[name], __name__), name)
