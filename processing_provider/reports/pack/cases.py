"""A comparison as its reader meets it: each plan under each travel, beside what it changes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....algorithms import Travel
from ....algorithms.results import ROUNDING, ComparedPlan, Comparison, PlanScore
from ...reading.comparison import ComparisonInputs, SiteLabels
from ...text import tr
from ..differences import is_alone
from ..sentences import trip


@dataclass(frozen=True)
class PlanCase:
    """One plan under one travel. `first` is what it is held against, if anything.

    `labels` is None for a lone plan's existing facilities, which are no layer of their own.
    `qualifier` tells it from the other cases, and is blank if there is no need.
    """

    plan: ComparedPlan
    labels: SiteLabels | None
    score: PlanScore
    travel: Travel
    travel_name: str
    total: float
    first: PlanCase | None
    qualifier: str

    @property
    def covered(self) -> float:
        return self.score.trips.covered or 0.0

    @property
    def beyond(self) -> float:
        """The people who have no trip within the limit."""
        return self.score.trips.uncovered(self.total)

    @property
    def limit_text(self) -> str:
        return trip(self.travel.limit, self.travel.is_timed, 6)

    @property
    def mean_text(self) -> str:
        return trip(self.score.trips.mean, self.travel.is_timed, 3)

    def beyond_rounding(self, people: float) -> float:
        return people if abs(people) > ROUNDING * self.total else 0.0

    def titled(self, title: str) -> str:
        if not self.qualifier:
            return title
        return tr("{title}: {plan}").format(title=title, plan=self.qualifier)


@dataclass(frozen=True)
class TravelCases:
    """All the plans under one travel. `qualifier` is its name, if there are other travels."""

    cases: list[PlanCase]
    qualifier: str

    @property
    def travel(self) -> Travel:
        return self.cases[0].travel

    @property
    def options(self) -> list[PlanCase]:
        """Those that are held against the first, or else the only one."""
        return self.cases[1:] or self.cases

    @property
    def best(self) -> PlanCase:
        """Of the options. A mean cannot be shortened by leaving people out."""

        def standing(case: PlanCase) -> tuple[float, float]:
            trips = case.score.trips
            left_out = case.beyond if case.travel.limit else trips.unreached
            return round(left_out / case.total, 9), float(np.nan_to_num(trips.mean, nan=np.inf))

        return min(self.options, key=standing)

    @property
    def best_first(self) -> list[PlanCase]:
        """The options, from the one that the answer is about."""
        best = self.best
        return [best, *(case for case in self.options if case is not best)]

    def titled(self, title: str) -> str:
        if not self.qualifier:
            return title
        return tr("{title} ({travel})").format(title=title, travel=self.qualifier)


def whole_gain(before: Any, after: Any) -> Any:
    """The difference of the two as they are printed, so that a reader's own sum agrees.

    A fraction of a person stays one, so that it is not taken for none.
    """
    gain = np.subtract(after, before)
    return np.where(np.abs(gain) < 1, gain, np.floor(after + 0.5) - np.floor(before + 0.5))[()]


def cases_of(inputs: ComparisonInputs, result: Comparison) -> list[TravelCases]:
    labels: list[SiteLabels | None] = [*[None] * result.added, *inputs.site_labels]
    found = []
    for travel, name, scores in zip(inputs.travels, inputs.travel_names, result.scores):
        group = TravelCases([], name if len(inputs.travels) > 1 else "")
        for plan, own, score in list(zip(result.plans, labels, scores))[is_alone(result) :]:
            first = group.cases[0] if group.cases else None
            qualifier = group.titled(plan.name) if len(inputs.plans) > 1 else group.qualifier
            group.cases.append(
                PlanCase(plan, own, score, travel, name, result.total_population, first, qualifier)
            )
        found.append(group)
    return found
