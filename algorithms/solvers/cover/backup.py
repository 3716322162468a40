"""Cover in depth: what further facilities within reach are worth. This imports no numba."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# A further facility that is worth less than this share of a person is worth nothing.
_NEGLIGIBLE = 1e-12


class InReach(NamedTuple):
    """How many `times` each person is covered, and if once by which site `only`, or else -1."""

    times: np.ndarray
    only: np.ndarray

    @classmethod
    def of(cls, person: np.ndarray, site: np.ndarray, people: int) -> InReach:
        """From the pairs of a person and a site that covers them."""
        times = np.bincount(person, minlength=people).astype(np.int64)
        only = np.full(people, -1, np.int64)
        only[person] = site
        return cls(times, np.where(times == 1, only, -1))

    def alone(self, weight: np.ndarray, sites: int = 0) -> np.ndarray:
        """What each site alone covers, and so what its loss would uncover."""
        return np.bincount(self.only + 1, weight, sites + 1)[1:]


@dataclass(frozen=True)
class Backup:
    """Each facility in reach of a person is worth `fading` times the one before, and the first 1.

    If it `loses_one`, the most that one site alone covers is taken off, and `fading` must be 0.
    """

    fading: float = 0.0
    loses_one: bool = False

    @property
    def depth(self) -> float:
        """No more facilities than this matter to anyone."""
        if self.fading in (0, 1):
            return math.inf if self.fading else 1 + self.loses_one
        return math.ceil(math.log(_NEGLIGIBLE) / math.log(self.fading))

    def worth(self, times: np.ndarray) -> np.ndarray:
        """Of a person who is covered so often."""
        if self.fading == 1:
            return times.astype(float)
        return (1 - float(self.fading) ** times) / (1 - self.fading)

    def value(self, reach: InReach, weight: np.ndarray) -> float:
        lost = reach.alone(weight).max(initial=0) if self.loses_one else 0.0
        return float(weight @ self.worth(reach.times) - lost)
