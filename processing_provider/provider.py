"""The provider: the list of algorithms and of the models that come with them."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .locations import ICON
from .models import bundled_models
from .text import tr
from .tools.access import AccessToFacilities
from .tools.budget_facilities import BudgetFacilities
from .tools.compare_plans import ComparePlans
from .tools.compile_code import CompileCode
from .tools.describe_travel import DescribeTravel
from .tools.exponent_test import ExponentTest
from .tools.facility_count import FacilityCount
from .tools.fair_facilities import FairFacilities
from .tools.market_share import MarketShare
from .tools.optimal_facilities import OptimalFacilities
from .tools.optimal_network import OptimalNetwork
from .tools.power_cartogram import PowerCartogram
from .tools.prepare_roads import PrepareRoads
from .tools.relocate_facilities import RelocateFacilities
from .tools.resilient_facilities import ResilientFacilities
from .tools.smooth_density import SmoothDensity
from .tools.supply_demand import SupplyAndDemand
from .tools.travel_times import TravelTimes
from .tools.trench_network import TrenchNetwork
from .tools.voronoi_density_fit import VoronoiDensityFit
from .tools.weak_points import WeakLinks

# By group, and in each as the reference gives them.
ALGORITHMS = (
    *(SmoothDensity, PrepareRoads, DescribeTravel, TravelTimes, CompileCode),
    *(AccessToFacilities, SupplyAndDemand),
    *(OptimalFacilities, FacilityCount, BudgetFacilities, RelocateFacilities),
    *(FairFacilities, ResilientFacilities, MarketShare),
    *(WeakLinks, ComparePlans),
    *(OptimalNetwork, TrenchNetwork),
    *(VoronoiDensityFit, ExponentTest, PowerCartogram),
)


class Provider(QgsProcessingProvider):
    def register(self) -> None:
        QgsApplication.processingRegistry().addProvider(self)
        # A model finds its steps through the registry, so it loads properly only from now on.
        self.refreshAlgorithms()

    def id(self) -> str:
        return "facilitynetworks"

    def name(self) -> str:
        return tr("Facility Networks")

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        for model in bundled_models():
            self.addAlgorithm(model)
