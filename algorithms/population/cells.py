"""A population raster as pieces in the working plane. Counts are moved, never interpolated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..geometry.outline import outline
from ..geometry.paths import Paths
from ..geometry.plane import Plane
from ..inputs import Raster
from ..runtime.progress import Monitor
from ..words import tr
from .demand import Demand
from .raster_values import check_cells, coarser_transform, sum_blocks

# About 300 MB of pieces, and still 15 cells for each of the most facilities allowed.
MAX_POPULATED_CELLS = 3_000_000


def checked(raster: Raster, monitor: Monitor) -> Raster:
    """The raster as floats, summed down if it has more populated cells than are useful."""
    values = np.asarray(raster.values, float)
    check_cells(values, raster.name)
    if not (values > 0).any():
        raise InputError(
            tr("Raster '{}' holds no people: every cell is zero or nodata.").format(raster.name)
        )
    summed, factor = values, 1
    while (populated := np.count_nonzero(summed > 0)) > MAX_POPULATED_CELLS:
        factor = max(factor + 1, int(factor * np.sqrt(populated / MAX_POPULATED_CELLS)))
        summed = sum_blocks(values, factor)
    if factor > 1:
        monitor.info(tr("The raster's cells are summed in blocks of {0} by {0}.").format(factor))
        if raster.per_km2:
            summed /= factor**2
    return replace(raster, values=summed, transform=coarser_transform(raster.transform, factor))


def to_crs(raster: Raster, column: np.ndarray, row: np.ndarray) -> np.ndarray:
    x0, dx_column, dx_row, y0, dy_column, dy_row = raster.transform
    return np.column_stack(
        [x0 + column * dx_column + row * dx_row, y0 + column * dy_column + row * dy_row]
    )


def valid_sample(raster: Raster) -> np.ndarray:
    """Centres of valid cells, in the raster's CRS: the ends of rows and columns, and a scatter."""
    valid = ~np.isnan(raster.values)
    height, width = valid.shape
    rows, columns = np.flatnonzero(valid.any(axis=1)), np.flatnonzero(valid.any(axis=0))
    stride = 1 + int(np.sqrt(valid.size / 5000))
    inner_row, inner_column = np.nonzero(valid[::stride, ::stride])
    west, east = valid.argmax(axis=1)[rows], width - 1 - valid[:, ::-1].argmax(axis=1)[rows]
    north, south = valid.argmax(axis=0)[columns], height - 1 - valid[::-1].argmax(axis=0)[columns]
    column = np.concatenate([west, east, columns, columns, inner_column * stride])
    row = np.concatenate([rows, rows, north, south, inner_row * stride])
    return to_crs(raster, column + 0.5, row + 0.5)


def cell_demand(raster: Raster, plane: Plane) -> tuple[Demand, float]:
    """The populated cells, and the number of people in cells that the plane cannot show."""
    values = raster.values
    populated = np.flatnonzero(values > 0)
    width = values.shape[1]
    first_node = populated + populated // width
    nodes = first_node[:, None] + np.array([0, 1, width + 2, width + 1], np.int64)
    needed = np.zeros((values.shape[0] + 1) * (width + 1), bool)
    needed[nodes] = True
    used = np.flatnonzero(needed)
    row, column = np.divmod(used, width + 1)
    node_xy = plane.forward(to_crs(raster, column, row), raster.crs, raster.name)
    demand = Demand.over_quads(node_xy[np.cumsum(needed, dtype=np.int32)[nodes] - 1], populated)
    counts = values.ravel()[demand.source]
    if raster.per_km2:
        return demand.with_people(counts * demand.area), 0.0
    lost = 0.0 if len(counts) == len(populated) else np.nansum(values) - counts.sum()
    return demand.with_people(counts), float(lost)


def valid_area(raster: Raster, plane: Plane) -> Paths:
    # In another projection, only an edge of one cell runs exactly along that cell's piece.
    traced = outline(~np.isnan(raster.values), 2**40 if plane.is_own(raster.crs) else 1)
    xy = plane.forward(to_crs(raster, *traced.xy.T), raster.crs, raster.name)
    if np.isnan(xy).any():
        raise InputError(
            tr(
                "Some cells of '{}' lie off the Earth or outside the working plane; give a study "
                "area (AREA)."
            ).format(raster.name)
        )
    return traced.moved(xy)
