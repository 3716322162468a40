"""The largest jobs accepted. They are checked before anything is allocated."""

from __future__ import annotations

from .errors import InputError

# About 3 GB of quadrature points.
MAX_FACILITIES = 200_000
# Balancing loads takes time that grows as the square of the count: minutes at this limit.
MAX_CAPACITY_FACILITIES = 5_000
# For any but the mean trip in straight lines, the search lists some 600 trips for each facility.
MAX_ROUTED_FACILITIES = 20_000
# The network search keeps two n x n tables for each thread.
MAX_NODES = 6_000
# Smoothing holds four grids of doubles.
MAX_GRID_CELLS = 100_000_000
# Beyond this, real densities raised to the power span more than a mesh can draw.
MAX_EXPONENT = 10.0
# Each is a whole cartogram.
MAX_EXPONENTS = 100


def check_facilities(count: int, parameter: str = "COUNT") -> None:
    if count > MAX_FACILITIES:
        raise InputError(f"{parameter} is {count:,}; lower it to the limit of {MAX_FACILITIES:,}.")


def check_routed_facilities(count: int, parameter: str = "COUNT") -> None:
    if count > MAX_ROUTED_FACILITIES:
        raise InputError(
            f"{parameter} is {count:,}, and the limit is {MAX_ROUTED_FACILITIES:,} unless the "
            "objective is the mean trip in straight lines; lower it."
        )


def check_capacity_facilities(count: int) -> None:
    if count > MAX_CAPACITY_FACILITIES:
        raise InputError(
            f"CAPACITY works with up to {MAX_CAPACITY_FACILITIES:,} facilities, not {count:,}; "
            "lower COUNT or leave CAPACITY blank."
        )


def check_nodes(count: int) -> None:
    if count > MAX_NODES:
        raise InputError(
            f"FACILITIES has {count:,} points and the limit for a network is {MAX_NODES:,}; "
            "select fewer."
        )


def check_grid(width_km: float, height_km: float, cell_km: float, margin: float = 1) -> None:
    cells = (width_km / cell_km) * (height_km / cell_km)
    if cells > margin * MAX_GRID_CELLS:
        smallest = 1.05 * (width_km * height_km / MAX_GRID_CELLS) ** 0.5
        raise InputError(
            f"Cells of {cell_km:g} km give a grid of {cells:.3g} cells and the limit is "
            f"{MAX_GRID_CELLS:,}; raise CELL_KM to at least {smallest:.3g}."
        )


def check_exponent(exponent: float, parameter: str = "EXPONENT") -> None:
    if not 0 <= exponent <= MAX_EXPONENT:
        raise InputError(f"{parameter} must lie between 0 and {MAX_EXPONENT:g}, not {exponent:g}.")
