"""The core's functions as the algorithms see them: with their own types, but run by the host."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingFeedback

from ... import algorithms
from .core import call_core


class _Reworded:
    """A feedback that rewords each line on its way to the log."""

    def __init__(self, feedback: QgsProcessingFeedback, reword: Callable[[str], str]) -> None:
        self._feedback = feedback
        self._reword = reword

    def pushInfo(self, message: str) -> None:
        self._feedback.pushInfo(self._reword(message))

    def pushWarning(self, message: str) -> None:
        self._feedback.pushWarning(self._reword(message))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._feedback, name)


class Core:
    """The names are bound for the type checker alone, since importing a function imports numba."""

    def __init__(
        self,
        feedback: QgsProcessingFeedback,
        log: list[algorithms.Update],
        reword: Callable[[str], str],
    ) -> None:
        self._feedback: Any = _Reworded(feedback, reword)
        self._log = log
        self._reword = reword

    def _call(self, function: str, /, *arguments: Any, **keywords: Any) -> Any:
        said: list[algorithms.Update] = []
        try:
            return call_core(self._feedback, said, function, *arguments, **keywords)
        finally:
            self._log.extend(replace(line, message=self._reword(line.message)) for line in said)

    if TYPE_CHECKING:
        smooth_density = staticmethod(algorithms.smooth_density)
        optimal_facilities = staticmethod(algorithms.optimal_facilities)
        fair_facilities = staticmethod(algorithms.fair_facilities)
        resilient_facilities = staticmethod(algorithms.resilient_facilities)
        market_share = staticmethod(algorithms.market_share)
        facility_count = staticmethod(algorithms.facility_count)
        voronoi_density_fit = staticmethod(algorithms.voronoi_density_fit)
        optimal_network = staticmethod(algorithms.optimal_network)
        trench_network = staticmethod(algorithms.trench_network)
        power_cartogram = staticmethod(algorithms.power_cartogram)
        exponent_test = staticmethod(algorithms.exponent_test)
        prepare_roads = staticmethod(algorithms.prepare_roads)
        travel_times = staticmethod(algorithms.travel_times)
        access_to_facilities = staticmethod(algorithms.access_to_facilities)
        compare_plans = staticmethod(algorithms.compare_plans)
        supply_and_demand = staticmethod(algorithms.supply_and_demand)
        weak_points = staticmethod(algorithms.weak_points)
        budget_facilities = staticmethod(algorithms.budget_facilities)
        relocate_facilities = staticmethod(algorithms.relocate_facilities)
    else:

        def __getattr__(self, function: str) -> partial:
            return partial(self._call, function)
