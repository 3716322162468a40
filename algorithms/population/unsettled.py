"""Telling empty land from sea, in a raster that has nodata for both.

Constrained WorldPop and many census grids give values only where somebody lives. Taken as the
study area, those cells would be thousands of islands with nobody able to live between them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..geometry.projection import km_per_unit, read_crs
from ..inputs import Raster
from ..runtime.progress import Monitor
from ..words import tr

# A raster with more zeros than this among its cells has its own way to say "nobody".
MOST_ZEROS = 0.01
# Whole countries with ragged coasts have under 0.05 of their cells on an edge.
LEAST_ON_EDGE = 0.2
# A speck is a piece or a hole of up to this many cells. It takes this many, and this many per cell.
SPECK_CELLS, LEAST_SPECKS, LEAST_SPECKS_PER_CELL = 4, 20, 0.008
# Modelled people per km² in a typical built-up cell are far above this, and on skerries far below.
BUILT_UP_DENSITY = 50.0
# Among pieces strewn at random, the widest gap reaches about as far as the eighth neighbour.
NEIGHBOURS, SPARSEST_PERCENTILE, LEAST_REACH_CELLS = 8, 98, 5.0
# Chance leaves a few gaps just wider than that. The sea is somewhere this many times as wide.
# At the raster's edge a gap looks wider, since the settlements beyond it are not seen.
OPEN_WATER, OPEN_WATER_AT_EDGE = 1.5, 2.0
# Gaps are measured on a grid of at most this many cells.
_MOST_CELLS = 1_000_000


def with_empty_land(raster: Raster, monitor: Monitor) -> Raster:
    """With zeros in the gaps between settlements, if that is what its nodata cells are."""
    valid = ~np.isnan(raster.values)
    if valid.all():
        return raster
    cell_km = _cell_km(raster)
    if not _is_settlements(raster, valid, cell_km):
        monitor.info(
            tr(
                "The raster's nodata cells are read as outside the study area, like the sea. If "
                "they are empty land, give a study area (AREA)."
            )
        )
        return raster
    reach = _reach(valid)
    monitor.check()
    monitor.info(
        tr(
            "The raster has values only where people live, so its nodata cells are read as empty "
            "land, except in gaps over {:,.1f} km wide. To set the coast or border yourself, give "
            "a study area (AREA)."
        ).format(2 * OPEN_WATER * reach * cell_km)
    )
    return replace(raster, values=np.where(_closed(valid, reach) & ~valid, 0.0, raster.values))


def _cell_km(raster: Raster) -> float:
    """Roughly: a degree is taken at its length on the equator."""
    _, a, b, _, c, d = raster.transform
    return float(np.sqrt(abs(a * d - b * c)) * km_per_unit(read_crs(raster.crs, raster.name)))


def _is_settlements(raster: Raster, valid: np.ndarray, cell_km: float) -> bool:
    cells = np.count_nonzero(valid)
    if np.count_nonzero(raster.values == 0) > MOST_ZEROS * cells:
        return False
    inner = np.pad(valid, 1, "edge")
    inner = valid & inner[2:, 1:-1] & inner[:-2, 1:-1] & inner[1:-1, 2:] & inner[1:-1, :-2]
    if cells - np.count_nonzero(inner) < LEAST_ON_EDGE * cells:
        return False
    values = raster.values[valid]
    density = np.median(values) / (1 if raster.per_km2 else cell_km**2)
    if density < BUILT_UP_DENSITY and (values % 1).any():
        return False
    specks = sum(
        np.count_nonzero(np.bincount(ndimage.label(kind)[0][kind])[1:] <= SPECK_CELLS)
        for kind in (valid, ~valid)
    )
    return bool(specks >= max(LEAST_SPECKS, LEAST_SPECKS_PER_CELL * cells))


def _reach(valid: np.ndarray) -> float:
    """In cells, half the width of the gaps between settlements where they are sparsest."""
    labels, count = ndimage.label(valid)
    if count <= 2 * NEIGHBOURS:
        return LEAST_REACH_CELLS
    piece = labels[valid] - 1
    sums = np.column_stack([np.bincount(piece, axis) for axis in np.nonzero(valid)])
    centres = sums / np.bincount(piece)[:, None]
    away = cKDTree(centres).query(centres[:: 1 + count // 20_000], [NEIGHBOURS + 1])[0]
    return max(LEAST_REACH_CELLS, float(np.percentile(away, SPARSEST_PERCENTILE)))


def _closed(valid: np.ndarray, reach: float) -> np.ndarray:
    """All but the cells that a disc of radius `reach` can sweep, coming from open water."""
    step = int(np.ceil(np.sqrt(valid.size / _MOST_CELLS)))
    coarse = valid
    for axis in (0, 1):
        firsts = np.arange(0, valid.shape[axis], step, dtype=np.int64)
        coarse = np.logical_or.reduceat(coarse, firsts, axis=axis)
    radius = max(reach / step, 1.0)
    away = ndimage.distance_transform_edt(~coarse)
    is_open, rim = away > OPEN_WATER_AT_EDGE * radius, int(radius)
    is_open[rim:-rim, rim:-rim] = away[rim:-rim, rim:-rim] > OPEN_WATER * radius
    is_far = ndimage.binary_propagation(is_open, mask=away > radius)
    if not is_far.any():
        return np.ones_like(valid)
    land = ndimage.distance_transform_edt(~is_far) > radius
    return land.repeat(step, 0).repeat(step, 1)[: valid.shape[0], : valid.shape[1]]
