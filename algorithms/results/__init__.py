"""What the core returns. Lengths are km and areas km²; geometries are WKB."""

from .access import (
    Access,
    FacilityLoads,
    Isochrones,
    SupplyDemand,
    TripRaster,
    ZoneAccess,
    ZoneSupply,
)
from .comparison import (
    SAME_TRIP,
    BuildSteps,
    Change,
    ComparedPlan,
    Comparison,
    PlanScore,
    ZoneChange,
)
from .density import Cartogram, Density, DensityFit, ExponentCurve, SmoothedDensity
from .facilities import Closures, CountCurve, Facilities, Proof
from .fairness import FairPlan, FairZones, TargetCurve
from .market import Market, RateTrial
from .networks import DROP, DUCT, JOIN, Network, TradeOff, Trench, TrenchProof, WeakStretches
from .resilience import Harm, Resilience, ResilientPlan, WeakPoints, WeakRoads
from .roads import BARRIER_TO, CROSSING, LIKELY_SIGNAL, NEAR_MISS, SIGNAL, PreparedRoads
from .trips import ROUNDING, SLOWER, Beyond, DesireLines, Homes, Shares, Trips, TripTable

__all__ = [
    "BARRIER_TO",
    "CROSSING",
    "DROP",
    "DUCT",
    "JOIN",
    "LIKELY_SIGNAL",
    "NEAR_MISS",
    "ROUNDING",
    "SAME_TRIP",
    "SIGNAL",
    "SLOWER",
    "Access",
    "Beyond",
    "BuildSteps",
    "Cartogram",
    "Change",
    "Closures",
    "ComparedPlan",
    "Comparison",
    "CountCurve",
    "Density",
    "DensityFit",
    "DesireLines",
    "ExponentCurve",
    "Facilities",
    "FacilityLoads",
    "FairPlan",
    "FairZones",
    "Harm",
    "Homes",
    "Isochrones",
    "Market",
    "Network",
    "PlanScore",
    "PreparedRoads",
    "Proof",
    "RateTrial",
    "Resilience",
    "ResilientPlan",
    "Shares",
    "SmoothedDensity",
    "SupplyDemand",
    "TargetCurve",
    "TradeOff",
    "Trench",
    "TrenchProof",
    "TripRaster",
    "TripTable",
    "Trips",
    "WeakPoints",
    "WeakRoads",
    "WeakStretches",
    "ZoneAccess",
    "ZoneChange",
    "ZoneSupply",
]
