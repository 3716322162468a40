"""The numerical core. It needs numpy, scipy, numba, shapely and pyproj, and never QGIS.

The functions load on first use: importing this package, its inputs or its results imports no numba.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import Cancelled, InputError
from .inputs import (
    Capacities,
    Decay,
    Effort,
    Flows,
    Friction,
    FrictionUnits,
    Lines,
    Matrix,
    Method,
    Mode,
    Objective,
    Points,
    Raster,
    Restrictions,
    Risk,
    RoadNodes,
    Roads,
    Search,
    Shapes,
    Study,
    Transit,
    Travel,
)
from .objectives import CoverAfterLoss, EquivalentTrip, ExpectedCover, Huff, HuffDecay, ZoneTarget
from .planning.arguments import public
from .planning.plan import Plan, Status
from .planning.problem import Problem, Wanted
from .runtime.progress import Update

if TYPE_CHECKING:
    from .cartogram.redraw import power_cartogram as power_cartogram
    from .law.density_fit import voronoi_density_fit as voronoi_density_fit
    from .law.exponent import exponent_test as exponent_test
    from .network.links.design import optimal_network as optimal_network
    from .network.trench.design import trench_network as trench_network
    from .network.trench.steiner import steiner_tree as steiner_tree
    from .planning.access import access_to_facilities as access_to_facilities
    from .planning.budget import budget_facilities as budget_facilities
    from .planning.compare import compare_plans as compare_plans
    from .planning.count import facility_count as facility_count
    from .planning.fair import fair_facilities as fair_facilities
    from .planning.locate import optimal_facilities as optimal_facilities
    from .planning.market import market_share as market_share
    from .planning.relocate import relocate_facilities as relocate_facilities
    from .planning.resilient import resilient_facilities as resilient_facilities
    from .planning.solve import describe as describe
    from .planning.solve import solve as solve
    from .planning.supply import supply_and_demand as supply_and_demand
    from .planning.weak_points import weak_points as weak_points
    from .planning.workspace import Workspace as Workspace
    from .population.smoothing import smooth_density as smooth_density
    from .travel.roads.prepare import prepare_roads as prepare_roads
    from .travel.trip_table import travel_times as travel_times

_FUNCTIONS = {
    "Workspace": ".planning.workspace",
    "solve": ".planning.solve",
    "describe": ".planning.solve",
    "smooth_density": ".population.smoothing",
    "optimal_facilities": ".planning.locate",
    "fair_facilities": ".planning.fair",
    "resilient_facilities": ".planning.resilient",
    "market_share": ".planning.market",
    "facility_count": ".planning.count",
    "voronoi_density_fit": ".law.density_fit",
    "optimal_network": ".network.links.design",
    "steiner_tree": ".network.trench.steiner",
    "trench_network": ".network.trench.design",
    "power_cartogram": ".cartogram.redraw",
    "exponent_test": ".law.exponent",
    "prepare_roads": ".travel.roads.prepare",
    "travel_times": ".travel.trip_table",
    "access_to_facilities": ".planning.access",
    "compare_plans": ".planning.compare",
    "supply_and_demand": ".planning.supply",
    "weak_points": ".planning.weak_points",
    "budget_facilities": ".planning.budget",
    "relocate_facilities": ".planning.relocate",
}

__all__ = [
    "Cancelled",
    "Capacities",
    "CoverAfterLoss",
    "Decay",
    "Effort",
    "EquivalentTrip",
    "ExpectedCover",
    "Flows",
    "Friction",
    "FrictionUnits",
    "Huff",
    "HuffDecay",
    "InputError",
    "Lines",
    "Matrix",
    "Method",
    "Mode",
    "Objective",
    "Plan",
    "Points",
    "Problem",
    "Raster",
    "Restrictions",
    "Risk",
    "RoadNodes",
    "Roads",
    "Search",
    "Shapes",
    "Status",
    "Study",
    "Transit",
    "Travel",
    "Update",
    "Wanted",
    "ZoneTarget",
]
__all__ += _FUNCTIONS


def __getattr__(name: str) -> Any:
    if name not in _FUNCTIONS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    found = getattr(import_module(_FUNCTIONS[name], __name__), name)
    return found if isinstance(found, type) else public(found, __name__)
