"""A raster of classes as minutes per km, and the signs of one that was given as friction."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError
from ...inputs import Friction
from ...runtime.progress import Monitor
from ...words import figure, tr
from ..modes import is_unpowered

# No legend is longer than this, and a message lists this many of its classes.
_MOST_CLASSES, _LISTED = 256, 20
# Cells are looked up so many at a time, which keeps their indices small.
_BATCH = 1_000_000
# No ground is crossed faster, in km/h.
_TOP_KMH = 200.0
# The codes of ESA's WorldCover and CCI, Copernicus, the US NLCD, and Esri's Sentinel-2 maps.
_LEGENDS = (
    {*range(10, 230, 10), 11, 12, 61, 62, 71, 72, 81, 82, 95, 121, 122, 151, 152, 153, 201, 202},
    {*range(20, 110, 10), *range(111, 117), *range(121, 127), 200},
    {11, 12, 21, 22, 23, 24, 31, 41, 42, 43, 51, 52, 71, 72, 73, 74, 81, 82, 90, 95},
    {1, 2, 4, 5, 7, 8, 9, 10, 11},
)
# Fewer values than these are in a legend, or are counted from 1, by chance.
_LEAST_IN_LEGEND, _LEAST_COUNTED = 4, 3
# Classes that are counted from 1 are not all found in one region. This share of them is.
_COUNTED_SHARE = 0.7
_NAMED_COVER = re.compile(r"land.?(?:cover|use)|worldcover|lulc|nlcd|corine|occupation|cobertura")
_NAMED_SPEED = re.compile(r"speed|km.?h|kph|vitesse|veloc")


def class_paces(cover: Friction, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's minutes per km (float32, infinite if impassable), and whether it is unpowered."""
    rows = {_code(text): row for text, row in (cover.class_speeds or {}).items()}
    rows = {code: row for code, row in rows.items() if np.isfinite(code)}
    codes = np.array([*sorted(rows), np.inf])
    kmh = np.array([rows[code][0] for code in codes[:-1]] + [0.0], float)
    if not (np.isfinite(kmh) & (kmh >= 0)).all():
        raise InputError(tr("Every speed of SPEEDS must be a number, from 0 km/h."))
    is_slowed = np.array([is_unpowered(*rows[code]) for code in codes[:-1]] + [False])
    with np.errstate(divide="ignore"):
        pace = (60 / np.abs(kmh)).astype(np.float32)
    row, is_present = _rows_of(cover, codes, monitor)
    name = cover.raster.name
    if not kmh[is_present].any():
        raise InputError(
            tr(
                "The land cover '{}' cannot be crossed: every cell is nodata, or has 0 km/h in "
                "SPEEDS."
            ).format(name)
        )
    speeds = [
        f"{figure(codes[k], '.10g')}: {figure(kmh[k], 'g')}"
        for k in np.flatnonzero(is_present[:-1])
    ]
    monitor.info(
        tr("The classes of '{}' are crossed at these km/h: {}.").format(name, "; ".join(speeds))
    )
    return pace[row], is_slowed[row]


def _code(text: str) -> float:
    """As a raster holds it. NaN for a class that only roads can have."""
    try:
        return float(np.float32(text))
    except ValueError:
        return np.nan


def _rows_of(cover: Friction, codes: np.ndarray, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's place among the rising `codes`, the last for nodata; and which are found."""
    values = np.asarray(cover.raster.values, np.float32).ravel()
    row = np.empty(len(values), np.min_scalar_type(len(codes)))
    is_present, unknown = np.zeros(len(codes), bool), np.empty(0, np.float32)
    for first in range(0, len(values), _BATCH):
        monitor.check()
        some = values[first : first + _BATCH]
        place = np.searchsorted(codes[:-1], some)
        unknown = np.union1d(unknown, some[(codes[place] != some) & ~np.isnan(some)])
        if len(unknown) > _MOST_CLASSES:
            raise InputError(
                tr(
                    "'{}' has over {} different values that SPEEDS lacks, so it is no raster of "
                    "classes. If it holds speeds, give it as FRICTION; if it was resampled, do "
                    "that again by nearest neighbour."
                ).format(cover.raster.name, _MOST_CLASSES)
            )
        row[first : first + _BATCH] = place
        is_present[place] = True
    if len(unknown):
        raise InputError(
            tr(
                "SPEEDS has no speed for these classes of '{}': {}. Add a row for each, with 0 "
                "km/h if it cannot be crossed."
            ).format(cover.raster.name, _listed(unknown, _MOST_CLASSES))
        )
    return row.reshape(cover.raster.values.shape), is_present


def _listed(codes: np.ndarray, most: int) -> str:
    return "; ".join([figure(code, ".7g") for code in codes[:most]] + ["…"] * (len(codes) > most))


def refuse_classes(sample: np.ndarray, name: str) -> None:
    """Of the values above zero of a friction raster whose unit is neither declared nor chosen."""
    if (sample % 1).any():
        return
    codes = np.unique(sample)
    if 0 < len(codes) <= _MOST_CLASSES and _are_classes(codes, name.lower()):
        raise InputError(
            tr(
                "'{}' seems to hold classes of land cover, and not speeds: {}. In Describe Travel, "
                "give it as LAND_COVER, with SPEEDS. If these are speeds, set FRICTION_UNITS."
            ).format(name, _listed(codes, _LISTED))
        )


def _are_classes(codes: np.ndarray, name: str) -> bool:
    if codes[-1] > _TOP_KMH and len(codes) > 1:
        return True
    if _NAMED_SPEED.search(name):
        return False
    is_counted = len(codes) >= max(_LEAST_COUNTED, _COUNTED_SHARE * codes[-1])
    is_in_legend = len(codes) >= _LEAST_IN_LEGEND and any(set(codes) <= own for own in _LEGENDS)
    return bool(is_counted or is_in_legend or _NAMED_COVER.search(name))
