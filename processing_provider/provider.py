"""The provider: the list of algorithms and of the models that come with them."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .locations import ICON, RESOURCES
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

ALGORITHMS = (
    SmoothDensity,
    AccessToFacilities,
    SupplyAndDemand,
    OptimalFacilities,
    FacilityCount,
    FairFacilities,
    ResilientFacilities,
    MarketShare,
    BudgetFacilities,
    RelocateFacilities,
    ComparePlans,
    WeakLinks,
    OptimalNetwork,
    TrenchNetwork,
    PrepareRoads,
    TravelTimes,
    DescribeTravel,
    VoronoiDensityFit,
    PowerCartogram,
    ExponentTest,
    CompileCode,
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
        for path in sorted((RESOURCES / "models").glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                self.addAlgorithm(model)
