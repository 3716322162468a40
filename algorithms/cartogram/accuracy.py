"""How far a cartogram's areas are from their targets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Of a density, this share of the people must be drawn right. Empty land never shrinks in full, and
# its errors, of thousands of percent on next to no area, say nothing about the map.
JUDGED = 0.99


def area_errors(area: np.ndarray, target: np.ndarray) -> np.ndarray:
    return np.abs(area / area.sum() / (target / target.sum()) - 1)


@dataclass(frozen=True)
class Accuracy:
    """Errors of regions with so many `people`. Every polygon counts; blocks, by their people."""

    errors: np.ndarray
    people: np.ndarray | None = None
    is_blocks: bool = False

    @property
    def median(self) -> float:
        return self._quantile(0.5) if self.is_blocks else float(np.median(self.errors))

    @property
    def worst(self) -> float:
        return self._quantile(JUDGED) if self.is_blocks else float(self.errors.max())

    @property
    def score(self) -> float:
        """One figure to compare passes by, in which no single region swamps the rest."""
        typical = np.average(np.log1p(self.errors), weights=self.people)
        return float(typical + np.log1p(self.worst) / 100)

    def share_within(self, tolerance: float) -> float:
        return float(np.average(self.errors <= tolerance, weights=self.people))

    def _quantile(self, share: float) -> float:
        order = np.argsort(self.errors)
        running = np.cumsum(np.asarray(self.people)[order])
        return float(self.errors[order[np.searchsorted(running, share * running[-1])]])
