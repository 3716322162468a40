"""The largest jobs accepted. They are checked before anything is allocated."""

from __future__ import annotations

from .errors import InputError
from .words import tr

# About 3 GB of quadrature points.
MAX_FACILITIES = 200_000
# Balancing loads takes about half a minute at this limit, and grows faster than the count.
MAX_CAPACITY_FACILITIES = 5_000
# For any but the mean trip in straight lines, the search lists some 600 trips for each facility.
MAX_ROUTED_FACILITIES = 20_000
# The network search keeps two n x n tables for each thread.
MAX_NODES = 6_000
# Smoothing holds four grids of doubles.
MAX_GRID_CELLS = 100_000_000
# A search keeps about 30 bytes for each cell, and choosing sites as much again for each thread.
MAX_FRICTION_CELLS = 100_000_000
# Heights are held as floats, twice over while their nodata is marked.
MAX_ELEVATION_CELLS = 250_000_000
# A trench has eight moves for each cell: about 5 GB and a minute or more at this limit.
MAX_TRENCH_CELLS = 2_000_000
# People are summed as they are read, so this is a limit of time: a few minutes.
MAX_POPULATION_CELLS = 10_000_000_000
# Beyond this, real densities raised to the power span more than a mesh can draw.
MAX_EXPONENT = 10.0
# Each is a whole cartogram.
MAX_EXPONENTS = 100
# Of all the feeds, with frequencies written out. Reading takes about 50 bytes for each.
MAX_STOP_TIMES = 50_000_000
# Of a feed's stops, trips or services. Each takes about 200 bytes while the feed is read.
MAX_FEED_IDS = 5_000_000
# Of one file of a feed, unpacked: a few minutes, however few rows it holds.
MAX_FEED_FILE_BYTES = 10_000_000_000
# There is a search for each minute of the window, with a round for each ride.
MAX_WINDOW_MINUTES = 1_440
MAX_RIDES = 8
# The stops within a walk grow as its square.
MAX_WALK_MINUTES = 240.0


def check_facilities(count: int, parameter: str = "COUNT") -> None:
    if count > MAX_FACILITIES:
        text = tr("{} is {:,}; lower it to the limit of {:,}.")
        raise InputError(text.format(parameter, count, MAX_FACILITIES))


def check_given_facilities(count: int) -> None:
    if count > MAX_FACILITIES:
        text = tr("The number of FACILITIES is {:,}; lower it to the limit of {:,}.")
        raise InputError(text.format(count, MAX_FACILITIES))


def check_routed_facilities(count: int, parameter: str = "COUNT") -> None:
    if count > MAX_ROUTED_FACILITIES:
        text = tr(
            "{} is {:,}, and the limit is {:,} unless the objective is the mean trip in straight "
            "lines; lower it."
        )
        raise InputError(text.format(parameter, count, MAX_ROUTED_FACILITIES))


def check_capacity_facilities(count: int) -> None:
    if count > MAX_CAPACITY_FACILITIES:
        text = tr(
            "CAPACITY works with up to {:,} facilities, not {:,}; lower COUNT or leave CAPACITY "
            "blank."
        )
        raise InputError(text.format(MAX_CAPACITY_FACILITIES, count))


def check_nodes(count: int) -> None:
    if count > MAX_NODES:
        text = tr("FACILITIES has {:,} points and the limit for a network is {:,}; select fewer.")
        raise InputError(text.format(count, MAX_NODES))


def check_grid(width_km: float, height_km: float, cell_km: float, margin: float = 1) -> None:
    cells = (width_km / cell_km) * (height_km / cell_km)
    if cells > margin * MAX_GRID_CELLS:
        smallest = 1.05 * (width_km * height_km / MAX_GRID_CELLS) ** 0.5
        text = tr(
            "Cells of {:g} km give a grid of {:.3g} cells and the limit is {:,}; raise CELL_KM to "
            "at least {:.3g}."
        )
        raise InputError(text.format(cell_km, cells, MAX_GRID_CELLS, smallest))


def check_friction_cells(cells: int, name: str) -> None:
    if cells > MAX_FRICTION_CELLS:
        text = tr(
            "The friction raster '{}' has {:,} cells and the limit is {:,}; clip it to the region "
            "or resample it."
        )
        raise InputError(text.format(name, cells, MAX_FRICTION_CELLS))


def check_elevation_cells(cells: int, name: str) -> None:
    if cells > MAX_ELEVATION_CELLS:
        text = tr(
            "The elevation raster '{}' has {:,} cells to read and the limit is {:,}; clip it to "
            "the region or resample it."
        )
        raise InputError(text.format(name, cells, MAX_ELEVATION_CELLS))


def check_trench_cells(cells: int, name: str) -> None:
    if cells > MAX_TRENCH_CELLS:
        text = tr(
            "The raster '{}' has {:,} cells and the limit for a trench is {:,}; clip it to the "
            "sites or resample it."
        )
        raise InputError(text.format(name, cells, MAX_TRENCH_CELLS))


def check_population_cells(cells: int, name: str) -> None:
    if cells > MAX_POPULATION_CELLS:
        text = tr(
            "The population raster '{}' has {:,} cells to read and the limit is {:,}; clip it, or "
            "give a small enough AREA."
        )
        raise InputError(text.format(name, cells, MAX_POPULATION_CELLS))


def check_exponent(exponent: float, parameter: str = "EXPONENT") -> None:
    if not 0 <= exponent <= MAX_EXPONENT:
        text = tr("{} must lie between 0 and {:g}, not {:g}.")
        raise InputError(text.format(parameter, MAX_EXPONENT, exponent))


def check_nearest(count: int | None) -> None:
    if count is not None and not (count >= 1 and count == int(count)):
        raise InputError(tr("NEAREST must be a whole number from 1; leave it blank for all trips."))
