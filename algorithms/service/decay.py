"""How much less a longer trip counts. This imports no numba, so that a dialog can check it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..inputs import Decay
from ..words import tr

# What a trip at the limit counts if no rate is given: the default of the R package fca.
WEIGHT_AT_LIMIT = 0.01
_POWERS = {Decay.NONE: 0, Decay.GAUSSIAN: 2, Decay.EXPONENTIAL: 1}


def check_decay(decay: int, rate: float | None, limit: float | None, is_timed: bool) -> None:
    if decay not in _POWERS:
        raise InputError(tr("DECAY must be 0 (none), 1 (Gaussian) or 2 (exponential)."))
    if rate is not None and not 0 <= rate < math.inf:
        raise InputError(tr("DECAY_RATE must be zero or more; leave it blank to fit the limit."))
    if limit is None and not (decay and rate):
        raise InputError(
            tr(
                "Supply is shared among the people within a trip limit; give {}, or else a DECAY "
                "and its DECAY_RATE."
            ).format("WITHIN_MINUTES" if is_timed else "WITHIN_KM")
        )


@dataclass(frozen=True)
class DecayCurve:
    """A trip counts exp(−rate × trip^power) up to `limit`, which may be infinite, and then 0."""

    rate: float
    power: int
    limit: float

    @classmethod
    def of(cls, decay: Decay, rate: float | None, limit: float | None) -> DecayCurve:
        power, reach = _POWERS[decay], float(limit or math.inf)
        if rate is None:
            rate = -math.log(WEIGHT_AT_LIMIT) / reach**power
        return cls(rate if power else 0.0, power, reach)

    def exponents(self, cost: np.ndarray) -> np.ndarray:
        return self.rate * cost**self.power

    @property
    def half_trip(self) -> float:
        """The trip that counts half."""
        return float((math.log(2) / self.rate) ** (1 / self.power)) if self.rate else math.inf

    @property
    def at_limit(self) -> float:
        return math.exp(-self.rate * self.limit**self.power)
