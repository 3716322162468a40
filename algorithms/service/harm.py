"""What each of many outages does to the people, added up from the trips that it changes."""

from __future__ import annotations

import numpy as np

from ..results import ROUNDING, Harm
from .losses import Uncovered

# Sums of people that agree to this many digits of everyone are equal, and a later figure decides.
_DIGITS = 11


class HarmTally:
    """`before` is the trip of each row of `people`. Two threads may add different outages."""

    def __init__(
        self, outages: int, people: np.ndarray, before: np.ndarray, limit: float | None
    ) -> None:
        self._people = people
        self._before = before
        self._limit = limit
        self._sums = np.zeros((5, outages))

    def add(self, outage: np.ndarray, person: np.ndarray, after: np.ndarray) -> None:
        if not len(outage):
            return
        people, before = self._people[person], self._before[person]
        misses = Uncovered(self._limit or np.inf).misses
        had_trip, has_trip = np.isfinite(before), np.isfinite(after)
        longer = np.where(has_trip, after, 0.0) - np.where(had_trip, before, 0.0)
        # Another way of the same length differs only by rounding.
        longer[np.abs(longer) <= ROUNDING * (1 + np.where(had_trip, before, 0.0))] = 0.0
        is_detoured = had_trip & has_trip & (longer > 0)
        each = (
            misses(after) - misses(before),
            1.0 * had_trip - has_trip,
            longer,
            is_detoured,
            longer * is_detoured,
        )
        own, row = np.unique(outage, return_inverse=True)
        for sums, values in zip(self._sums, each):
            sums[own] += np.bincount(row, people * values)

    def harm(self) -> Harm:
        lose_cover, cut_off, travel, detoured, detours = self._sums
        has_trip = np.isfinite(self._before)
        reached = float(self._people[has_trip].sum())
        mean = self._people[has_trip] @ self._before[has_trip] / reached if reached else np.nan
        left = reached - cut_off
        added = (travel + mean * cut_off) / np.where(left > ROUNDING * reached, left, np.nan)
        lose_cover = lose_cover if self._limit else np.full(len(cut_off), np.nan)
        detour = detours / np.where(detoured > 0, detoured, np.nan)
        return ranked(lose_cover, cut_off, added, detoured, detour, float(self._people.sum()))


def ranked(
    lose_cover: np.ndarray,
    cut_off: np.ndarray,
    added: np.ndarray,
    detoured: np.ndarray,
    detour: np.ndarray,
    everyone: float,
) -> Harm:
    """The mean falls when far people are cut off, so the last key is the sum of the detours."""
    keys = np.nan_to_num([detoured * detour, cut_off, lose_cover]) / everyone
    order = np.lexsort(-keys.round(_DIGITS))
    order = order[(keys > 0).any(axis=0)[order]]
    rank = np.zeros(len(cut_off), np.int64)
    rank[order] = np.arange(1, len(order) + 1, dtype=np.int64)
    return Harm(rank, lose_cover, cut_off, added, detoured, detour)
