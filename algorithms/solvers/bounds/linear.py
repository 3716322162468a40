"""Multipliers for a linear program, by primal-dual steps that only multiply by its matrix.

The steps are Halpern's, reflected and restarted, with a size for each row and column as in Pock and
Chambolle's preconditioning. Any multipliers give a true bound, so they need not converge.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

# Steps between restarts, at first and at most, and how their number grows.
FIRST_STEPS, MOST_STEPS, GROWTH = 40, 400, 1.15
# Steps between one look at the multipliers and the next.
LOOK_EVERY = 20
# A variable or multiplier moves in proportion to its size, but as if that were at least this share
# of what was expected. At each restart, sizes go this share of the way to what they now are.
LEAST_SIZE, NEWS = 0.2, 0.5


class Iterate(NamedTuple):
    """The `values` of the variables, and the `multipliers` of the rows."""

    values: np.ndarray
    multipliers: np.ndarray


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
    program: LinearProgram, start: Iterate, usual: Iterate
) -> Iterator[tuple[int, Iterate]]:
    """The steps taken so far, and where they have led. `usual` guesses how large each entry is."""
    matrix, transposed = program.matrix, program.transposed
    absolute = abs(matrix)
    values, multipliers = start
    floor = Iterate(LEAST_SIZE * usual.values, LEAST_SIZE * usual.multipliers)
    primal_size = values + floor.values
    dual_size = multipliers + floor.multipliers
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
            if (step + 1) % LOOK_EVERY == 0:
                yield done + step + 1, Iterate(values, multipliers)
        done += int(steps)
        steps = min(GROWTH * steps, MOST_STEPS)
        primal_size = primal_size + NEWS * (values + floor.values - primal_size)
        dual_size = dual_size + NEWS * (multipliers + floor.multipliers - dual_size)
