"""How plans differ, in plain words."""

from __future__ import annotations

import numpy as np

from ...algorithms import Travel
from ...algorithms.results import SAME_TRIP, Comparison, PlanScore
from ..reading.comparison import ComparisonInputs
from ..text import number, tr
from .sentences import percent, trip


def is_alone(result: Comparison) -> bool:
    """Whether a lone plan has nothing to be held against: it is all existing, or all new."""
    return bool(result.added) and len(result.plans[0].xy) in (0, len(result.plans[1].xy))


def differences(inputs: ComparisonInputs, result: Comparison) -> str:
    parts = []
    for travel, name, scores in zip(inputs.travels, inputs.travel_names, result.scores):
        said = _Sentences(result, travel, scores)
        if is_alone(result):
            text = said.alone()
        else:
            text = " ".join(filter(None, [said.leaders(), said.reach(), said.people()]))
        parts.append(f"{name}: {text}" if len(inputs.travels) > 1 else text)
    return "\n".join(parts)


class _Sentences:
    """Of the plans under one way of travelling."""

    def __init__(self, result: Comparison, travel: Travel, scores: list[PlanScore]) -> None:
        self._scores = scores
        self._is_timed = travel.is_timed
        self._limit = trip(travel.limit, travel.is_timed, 6) if travel.limit else ""
        self._total = result.total_population
        self._names = [f"“{plan.name}”" for plan in result.plans]
        if result.added:
            self._names[0] = tr("the existing facilities alone")
        means = np.nan_to_num([score.trips.mean for score in scores], nan=np.inf)
        covered = np.array([score.trips.covered or 0 for score in scores])
        self._shortest = _first_within(means, SAME_TRIP / 1000)
        self._widest = _first_within(-covered, 1e-9 * self._total)
        # The plan to say more of: one that leads, or else the best of those that trail the first.
        others = self._widest if self._limit else 0
        self._told = others or self._shortest or 1 + int(np.argmin(means[1:]))

    def alone(self) -> str:
        text = tr("With {}, the mean trip is {}.").format(self._names[1], self._mean(1))
        if (unreached := self._scores[1].trips.unreached) > 1e-9 * self._total:
            left_out = tr("That leaves out {} people ({}), who reach no facility.")
            text += " " + left_out.format(number(unreached), percent(unreached, self._total))
        if self._limit:
            share = tr("Of all the people, {} are within {}.")
            text += " " + share.format(self._covered(1), self._limit)
        return text

    def leaders(self) -> str:
        if not any(_changed(score) for score in self._scores):
            text = tr("The plans do not differ: everyone has the same trip, {} on average.")
            return text.format(self._mean(0))
        if len(self._scores) == 2:
            text = tr("With {}, the mean trip is {}, against {} with {}.").format(
                self._names[1], self._mean(1), self._mean(0), self._names[0]
            )
            if self._limit:
                text += " " + tr("{} has {} of the people within {}, against {}.").format(
                    self._names[1], self._covered(1), self._limit, self._covered(0)
                )
            return text
        text = tr("Of the {:,} plans, {} has the shortest mean trip ({})").format(
            len(self._scores), self._names[self._shortest], self._mean(self._shortest)
        )
        if self._limit:
            most = tr("{} and the most people within {} ({})")
            if self._widest != self._shortest:
                most = tr("{}, but {name} has the most people within {} ({})")
            covered = self._covered(self._widest)
            text = most.format(text, self._limit, covered, name=self._names[self._widest])
        if not (self._shortest or (self._limit and self._widest)):
            return text + "."
        first = [self._mean(0), self._covered(0)]
        ending = tr("{}; {} has {} and {}.") if self._limit else tr("{}; {} has {}.")
        return ending.format(text, self._names[0], *first)

    def reach(self) -> str:
        """A plan can shorten its mean trip by leaving people out."""
        unreached = [score.trips.unreached for score in self._scores]
        most, least = int(np.argmax(unreached)), int(np.argmin(unreached))
        if unreached[most] - unreached[least] <= 1e-9 * self._total:
            return ""
        text = tr("The means leave out those who reach no facility: {} with {}, and {} with {}.")
        return text.format(
            number(unreached[most]), self._names[most], number(unreached[least]), self._names[least]
        )

    def people(self) -> str:
        change = self._scores[self._told].change
        if not _changed(self._scores[self._told]):
            return ""
        better, worse = (
            tr("{} people ({})").format(number(people), percent(people, self._total))
            if people
            else tr("nobody")
            for people in (change.better_off.sum(), change.worse_off.sum())
        )
        text = tr("Against {}, {} leaves {} better off, and {} worse off.")
        return text.format(self._names[0], self._names[self._told], better, worse)

    def _mean(self, plan: int) -> str:
        return trip(self._scores[plan].trips.mean, self._is_timed, 3)

    def _covered(self, plan: int) -> str:
        return percent(self._scores[plan].trips.covered, self._total)


def _changed(score: PlanScore) -> bool:
    return bool(score.change.better_off.any() or score.change.worse_off.any())


def _first_within(values: np.ndarray, rounding: float) -> int:
    """The first that is least, but for rounding."""
    return int(np.argmax(values <= values.min() + rounding))
