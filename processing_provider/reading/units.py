"""Whether a raster's cells are people or densities: as it declares, or as it seems."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCsException,
    QgsDistanceArea,
    QgsPointXY,
    QgsUnitTypes,
)

from ...algorithms import Raster
from ..run import Run
from ..text import tr

# The metadata item that says what a raster's values are, and its value for a population density.
UNIT_TAG, PEOPLE_PER_KM2 = "FACILITY_NETWORKS_UNIT", "people/km2"
# Each unit of area, and its size in km².
_AREAS = {
    r"km|kilomet(?:er|re)s?": 1.0,
    r"mi|miles?": 2.589988110336,
    r"m|met(?:er|re)s?": 1e-6,
}
_PER = r"(?:/|\bper\b|\bpar\b|\bpro\b|\bpor\b|\bje\b)\s*"
_DENSITIES = {
    **{
        rf"{_PER}(?:(?:square|sq\.?)\s*(?:{length})\b|(?:{length})\s*(?:\^|\*\*)?[2²])"
        rf"|\b(?:{length})\s*(?:\^|\*\*)?(?:-2|⁻²)": km2
        for length, km2 in _AREAS.items()
    },
    rf"{_PER}(?:ha|hectares?)\b|\bha\s*\^?-1": 0.01,
    rf"{_PER}acres?\b": 0.0040468564224,
}
_COUNTS = rf"{_PER}(?:grid\s*)?(?:cell|pixel)"
# "pd" is WorldPop's mark for a density.
_NAMED_DENSITY = re.compile(r"densi|dichte|(?<![a-z])(?:pd|dens|popdens?)(?![a-z])")
# Pairs of (km², people per km²): no country's most crowded land of that size comes near it.
_MOST_CROWDED = ((10.0, 300_000.0), (1000.0, 45_000.0), (1e6, 5000.0))
# The two readings are not worth a warning if they are this near.
_SAME_TOTAL = 0.05
# Enough cells to tell a smooth surface from a rough one.
_SAMPLE_CELLS = 500_000


def declared_km2(dataset: gdal.Dataset, number: int) -> float | None:
    """The area that the band's values are per, 0 if they are per cell, or None if it is unsaid."""
    for text in (text.lower().replace("_", " ") for text in declared_units(dataset, number)):
        if re.search(_COUNTS, text):
            return 0.0
        for pattern, km2 in _DENSITIES.items():
            if re.search(pattern, text):
                return km2
    return None


def declared_units(dataset: gdal.Dataset, number: int) -> list[str]:
    """Each text that says what a band's values are, the most trusted first."""
    band = dataset.GetRasterBand(number)
    # Some formats put a prefix of their own before a tag.
    tags = {**dataset.GetMetadata(), **band.GetMetadata()}
    said = [value for key, value in tags.items() if key.upper().endswith(UNIT_TAG)]
    said += [band.GetUnitType() or ""]
    said += [value for key, value in tags.items() if key.lower() in ("unit", "units")]
    return [text for text in said if text.strip()]


def warn_if_density(run: Run, raster: Raster, crs: QgsCoordinateReferenceSystem) -> None:
    """For a raster that was read as people per cell only because it declares no unit."""
    km2 = _cell_areas(run, raster, crs)
    by_row = np.nansum(raster.values, axis=1)
    as_counts, as_density = float(by_row.sum()), float(by_row @ km2)
    if not abs(as_density - as_counts) > _SAME_TOTAL * as_counts:
        return
    cell_km2 = as_density / as_counts
    densest = _largest(raster.values, _MOST_CROWDED[-1][0] / cell_km2)
    if not _is_possible(densest, cell_km2):
        return
    if (
        _NAMED_DENSITY.search(raster.name.lower())
        or not _is_possible(densest / cell_km2, cell_km2)
        or _is_smooth(raster.values)
    ):
        run.warn(
            tr(
                "Raster '{}' declares no unit, and looks like a density. It is read as people per "
                "cell, which makes {:,.0f} [person|people]; as people per km² it would be {:,.0f}. "
                "Set RASTER_UNITS to say which it is."
            ).format(raster.name, as_counts, as_density)
        )


def _cell_areas(run: Run, raster: Raster, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
    """For each row, the km² of its middle cell; NaN if none can be measured."""
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(crs, run.context.transformContext())
    ruler.setEllipsoid("EPSG:7030")
    height, width = raster.values.shape
    known = {}
    for row in np.unique(np.linspace(0, height - 1, 60).round()).tolist():
        ring = [
            QgsPointXY(*gdal.ApplyGeoTransform(raster.transform, width // 2 + across, row + down))
            for across, down in ((0, 0), (1, 0), (1, 1), (0, 1))
        ]
        with suppress(QgsCsException):
            if 0 < (km2 := ruler.measurePolygon(ring) / 1e6) < np.inf:
                known[row] = km2
    if not known:
        return np.full(height, np.nan)
    _, a, b, _, c, d = raster.transform
    km = QgsUnitTypes.fromUnitToUnitFactor(
        crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceKilometers
    )
    on_map = abs(a * d - b * c) * km**2
    # A CRS that is true to scale becomes the working plane, whose areas are then the ones used.
    if not crs.isGeographic() and np.allclose(list(known.values()), on_map, _SAME_TOTAL, 0):
        return np.full(height, on_map)
    return np.interp(np.arange(height, dtype=float), list(known), list(known.values()))


def _largest(values: np.ndarray, count: float) -> np.ndarray:
    """About that many of the largest values, in falling order."""
    positive = values[values > 0]
    first = max(0, len(positive) - 1 - int(min(count, _SAMPLE_CELLS)))
    positive.partition(first)
    return np.sort(positive[first:])[::-1]


def _is_possible(densest: np.ndarray, cell_km2: float) -> bool:
    return all(
        densest[: max(1, int(km2 / cell_km2))].sum() * min(cell_km2, km2) < most * km2
        for km2, most in _MOST_CROWDED
    )


def _is_smooth(values: np.ndarray) -> bool:
    """Counts are rough from cell to cell. A blurred surface has next to no sixth difference."""
    rows = values[:: 1 + values.size // _SAMPLE_CELLS]
    if rows.shape[1] < 12:
        return False
    rough, slope = np.abs(np.diff(rows, 6)), np.abs(rows[:, 4:-2] - rows[:, 2:-4])
    people = np.where(np.isnan(rough), 0, rows[:, 3:-3])
    is_smooth = (rough < 1.5 * slope) & (people % 1 > 0)
    return bool(people[is_smooth].sum() > 0.5 * people.sum())
