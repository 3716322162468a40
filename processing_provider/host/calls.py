"""The core's functions as the algorithms see them: with their own types, but run by the host."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeedback

from ... import algorithms
from .core import call_core


class Core:
    """The names are bound for the type checker alone, since importing a function imports numba."""

    def __init__(self, feedback: QgsProcessingFeedback, log: list[algorithms.Update]) -> None:
        self._feedback, self._log = feedback, log

    if TYPE_CHECKING:
        smooth_density = staticmethod(algorithms.smooth_density)
        optimal_facilities = staticmethod(algorithms.optimal_facilities)
        facility_count = staticmethod(algorithms.facility_count)
        voronoi_density_fit = staticmethod(algorithms.voronoi_density_fit)
        optimal_network = staticmethod(algorithms.optimal_network)
        power_cartogram = staticmethod(algorithms.power_cartogram)
        exponent_test = staticmethod(algorithms.exponent_test)
        prepare_roads = staticmethod(algorithms.prepare_roads)
        access_to_facilities = staticmethod(algorithms.access_to_facilities)
        budget_facilities = staticmethod(algorithms.budget_facilities)
        relocate_facilities = staticmethod(algorithms.relocate_facilities)
    else:

        def __getattr__(self, function: str) -> partial:
            return partial(call_core, self._feedback, self._log, function)
