from itertools import product
from typing import Any, NamedTuple

import numba
import numpy as np

from facility_networks.algorithms.runtime.argument_types import remembering


class Pair(NamedTuple):
    first: Any
    second: Any


def test_a_remembered_type_is_the_one_that_numba_gives():
    grid = np.zeros((3, 4))
    arrays = [grid, grid.T, grid[:, ::2], grid[0], grid.astype(np.int32), np.frombuffer(bytes(8))]
    scalars = [1, 2**40, 2**63, 1.0, True, np.int32(1), np.uint32(1), np.float32(1), np.True_]
    leaves = [*arrays, *scalars, None, (1, 2), (1.0, 2), np.zeros(2, "S3")]
    values = [make(pair) for pair in product(leaves, leaves) for make in (tuple, Pair._make)]
    type_of = remembering(numba.typeof)
    for value in values * 2:
        assert type_of(value) == numba.typeof(value)


def test_numba_is_asked_once_for_each_kind():
    asked = []
    type_of = remembering(lambda value: asked.append(value) or numba.typeof(value))
    for size in (2, 3, 4):
        type_of(Pair(Pair(np.zeros(size), size), np.ones((size, 2), np.int8)))
    assert len(asked) == 1
