"""How plans differ, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...algorithms import Travel
from ...algorithms.results import SAME_TRIP, Comparison, PlanScore
from ..reading.comparison import ComparisonInputs
from ..text import headcount, tr
from .sentences import covered_within, percent, trip


def is_alone(result: Comparison) -> bool:
    """Whether a lone plan has nothing to be held against: it is all existing, or all new."""
    return bool(result.added) and len(result.plans[0].xy) in (0, len(result.plans[1].xy))


def differences(inputs: ComparisonInputs, result: Comparison) -> list[str]:
    """A paragraph for each travel."""
    parts = []
    for travel, name, scores in zip(inputs.travels, inputs.travel_names, result.scores):
        said = _Sentences(result, travel, scores)
        if is_alone(result):
            text = said.alone()
        else:
            text = " ".join(filter(None, [said.leaders(), said.reach(), said.people()]))
        parts.append(under(name, text) if len(inputs.travels) > 1 else text)
    return parts


def under(name: str, sentence: str) -> str:
    """Of a plan or a travel, unless the name is blank."""
    return tr("{name}: {sentence}").format(name=name, sentence=sentence) if name else sentence


class _Sentences:
    """Of the plans under one way of travelling."""

    def __init__(self, result: Comparison, travel: Travel, scores: list[PlanScore]) -> None:
        self._scores = scores
        self._is_timed = travel.is_timed
        self._limit = trip(travel.limit, travel.is_timed, 6) if travel.limit else ""
        self._total = result.total_population
        self._names = [plan.name for plan in result.plans]
        means = np.nan_to_num([score.trips.mean for score in scores], nan=np.inf)
        covered = np.array([score.trips.covered or 0 for score in scores])
        self._shortest = _first_within(means, SAME_TRIP / 1000)
        self._widest = _first_within(-covered, 1e-9 * self._total)
        # The plan to say more of: one that leads, or else the best of those that trail the first.
        others = self._widest if self._limit else 0
        self._told = others or self._shortest or 1 + int(np.argmin(means[1:]))

    def alone(self) -> str:
        said = [tr("With “{}”, the mean trip is {}.").format(self._names[1], self._mean(1))]
        if (unreached := self._scores[1].trips.unreached) > 1e-9 * self._total:
            text = tr("That leaves out {} [person|people] ({}), who [0:reaches|reach] no facility.")
            said.append(text.format(headcount(unreached), percent(unreached, self._total)))
        if self._limit:
            said.append(covered_within(self._covered(1), self._limit))
        return " ".join(said)

    def leaders(self) -> str:
        if not any(_changed(score) for score in self._scores):
            text = tr("The plans do not differ: everyone has the same trip, {} on average.")
            return text.format(self._mean(0))
        return " ".join(self._of_two() if len(self._scores) == 2 else self._of_many())

    def reach(self) -> str:
        """A plan can shorten its mean trip by leaving people out."""
        unreached = [score.trips.unreached for score in self._scores]
        most, least = int(np.argmax(unreached)), int(np.argmin(unreached))
        if unreached[most] - unreached[least] <= 1e-9 * self._total:
            return ""
        text = tr(
            "The means leave out those who reach no facility: {} with “{}”, and {} with “{}”."
        )
        return text.format(
            headcount(unreached[most]),
            self._names[most],
            headcount(unreached[least]),
            self._names[least],
        )

    def people(self) -> str:
        change = self._scores[self._told].change
        better, worse = change.better_off.sum(), change.worse_off.sum()
        if better and worse:
            text = tr(
                "Against “{first}”, “{plan}” leaves {better} [person|people] ({better_share}) "
                "better off, and {worse} [person|people] ({worse_share}) worse off."
            )
        elif better:
            text = tr(
                "Against “{first}”, “{plan}” leaves {better} [person|people] ({better_share}) "
                "better off, and nobody worse off."
            )
        elif worse:
            text = tr(
                "Against “{first}”, “{plan}” leaves nobody better off, and {worse} "
                "[person|people] ({worse_share}) worse off."
            )
        else:
            return ""
        return text.format(
            first=self._names[0],
            plan=self._names[self._told],
            better=headcount(better),
            better_share=percent(better, self._total),
            worse=headcount(worse),
            worse_share=percent(worse, self._total),
        )

    def _of_two(self) -> Iterator[str]:
        first, second = self._names
        text = tr("With “{}”, the mean trip is {}, against {} with “{}”.")
        yield text.format(second, self._mean(1), self._mean(0), first)
        if self._limit:
            text = tr("“{}” has {} of the people within {}, against {}.")
            yield text.format(second, self._covered(1), self._limit, self._covered(0))

    def _of_many(self) -> Iterator[str]:
        text = tr("Of the {:,} plans, “{}” has the shortest mean trip ({}).")
        yield text.format(
            len(self._scores), self._names[self._shortest], self._mean(self._shortest)
        )
        if self._limit:
            text = tr("“{}” has the most people within {} ({}).")
            yield text.format(self._names[self._widest], self._limit, self._covered(self._widest))
        if self._limit and (self._shortest or self._widest):
            text = tr("With “{}”, the mean trip is {}, and {} are within the limit.")
            yield text.format(self._names[0], self._mean(0), self._covered(0))
        elif self._shortest:
            yield tr("With “{}”, the mean trip is {}.").format(self._names[0], self._mean(0))

    def _mean(self, plan: int) -> str:
        return trip(self._scores[plan].trips.mean, self._is_timed, 3)

    def _covered(self, plan: int) -> str:
        return percent(self._scores[plan].trips.covered, self._total)


def _changed(score: PlanScore) -> bool:
    return bool(score.change.better_off.any() or score.change.worse_off.any())


def _first_within(values: np.ndarray, rounding: float) -> int:
    """The first that is least, but for rounding."""
    return int(np.argmax(values <= values.min() + rounding))
