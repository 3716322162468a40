"""Multipliers for a linear program, by primal-dual steps that only multiply by its matrix.

The steps are Halpern's, reflected and restarted (Lu and Yang, 2024), with the diagonal step sizes of
Pock and Chambolle (2011). Any multipliers give a true bound, so they need not converge.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

# Steps between restarts, at first and at most, and how their number grows.
FIRST_STEPS, MOST_STEPS, GROWTH = 40, 400, 1.15
# A variable or multiplier moves in proportion to its size, but as if that were at least this share
# of what was expected. At each restart, sizes go this share of the way to what they now are.
LEAST_SIZE, NEWS = 0.2, 0.5
# Values of the variables, and multipliers of the rows.
Pair = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class LinearProgram:
    """The least `cost` · v, with `matrix` v ≥ `least` and 0 ≤ v ≤ `most`."""

    cost: np.ndarray
    matrix: sparse.csr_matrix
    least: np.ndarray
    most: np.ndarray

    @cached_property
    def transposed(self) -> sparse.csr_matrix:
        return self.matrix.T.tocsr()


def approach(
    program: LinearProgram, start: Pair, usual: Pair
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """The steps taken so far, the values and the multipliers. `usual` guesses their sizes."""
    matrix, transposed = program.matrix, program.transposed
    absolute = abs(matrix)
    values, multipliers = start
    floors = LEAST_SIZE * usual[0], LEAST_SIZE * usual[1]
    primal_size, dual_size = values + floors[0], multipliers + floors[1]
    steps, done = float(FIRST_STEPS), 0
    while True:
        primal_step = primal_size / (absolute.T @ dual_size + 1e-300)
        dual_step = dual_size / (absolute @ primal_size + 1e-300)
        # A variable or a row with no entries would take an endless step.
        primal_step, dual_step = np.minimum(primal_step, 1e100), np.minimum(dual_step, 1e100)
        primal, dual = first_primal, first_dual = values, multipliers
        for step in range(int(steps)):
            values = primal + primal_step * (transposed @ dual - program.cost)
            values = np.minimum(np.maximum(values, 0), program.most)
            reflected = 2 * values - primal
            multipliers = np.maximum(dual + dual_step * (program.least - matrix @ reflected), 0)
            pull = 1 / (step + 2)
            primal = reflected + pull * (first_primal - reflected)
            dual = 2 * multipliers - dual
            dual += pull * (first_dual - dual)
            if step % 20 == 19:
                yield done + step + 1, values, multipliers
        done += int(steps)
        steps = min(GROWTH * steps, MOST_STEPS)
        primal_size = primal_size + NEWS * (values + floors[0] - primal_size)
        dual_size = dual_size + NEWS * (multipliers + floors[1] - dual_size)
