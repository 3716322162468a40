"""A population raster's values: checking them, and summing them down without losing anybody."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..words import tr


def check_cells(values: np.ndarray, name: str) -> None:
    # Far more people than there are in the world can only be an undeclared nodata value.
    bad = (values < 0) | (values > 1e30)
    if bad.any():
        raise InputError(
            tr(
                "Raster '{}' has negative or infinite cells, such as {:g}; if that value means "
                "nodata, declare it as the raster's nodata value."
            ).format(name, values[bad][0])
        )


def sum_blocks(values: np.ndarray, factor: int) -> np.ndarray:
    """Sums of `factor` x `factor` blocks. A block is NaN only if all of it is."""
    if factor == 1:
        return values.astype(float)
    rows, columns = (np.arange(0, size, factor, dtype=np.int64) for size in values.shape)
    valid = ~np.isnan(values)
    sums = np.add.reduceat(np.where(valid, values, 0), columns, axis=1, dtype=float)
    sums = np.add.reduceat(sums, rows, axis=0)
    used = np.logical_or.reduceat(np.logical_or.reduceat(valid, columns, axis=1), rows, axis=0)
    return np.where(used, sums, np.nan)


def coarser_transform(transform: tuple[float, ...], factor: int) -> tuple[float, ...]:
    return tuple(value * (factor if k % 3 else 1) for k, value in enumerate(transform))
