"""A picture from the core as classes with colours and labels, in a raster that lives in memory."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal

from ...algorithms.planning.views import Picture
from ...processing_provider.reproject import reference
from ...processing_provider.styles.symbols import DIVERGING, NOBODY, TRIPS, round_breaks
from ...processing_provider.text import number, tr

TRIP_MAP, CATCHMENT_MAP, CHANGE_MAP, NEXT_MAP = "trips", "catchments", "change", "next"
ZONE_MAP, LOAD_MAP, SHARE_MAP, REACH_MAP = "zones", "load", "share", "in_reach"
CLEAR = 255
# Pale enough for any site's symbol, and far enough apart to tell neighbours by.
_CATCHMENTS = (
    *("#8dd3c7", "#ffffb3", "#bebada", "#fb8072", "#80b1d3", "#fdb462"),
    *("#b3de69", "#fccde5", "#bc80bd", "#ccebc5", "#ffed6f"),
)
_BORDER = "#555555"
HEAT = ("#f7fcf5", "#c7e9c0", "#74c476", "#238b45", "#00441b")
# Where the classes of a heat map end, as shares of the best gain.
_HEAT_SHARES = (0.25, 0.5, 0.75, 0.9)
# A change in a trip that is smaller than this is none.
_NO_CHANGE = 1e-3
# Enough values to choose classes by.
_SAMPLE = 20_000


@dataclass(frozen=True)
class Legend:
    """A colour for each class. Those with no label are not listed."""

    title: str
    colours: list[str]
    labels: list[str]


@dataclass(frozen=True)
class Painting:
    path: str
    legend: Legend


def trip_painting(picture: Picture, breaks: list[float], unit: str) -> Painting:
    classes = np.searchsorted(breaks, picture.values)
    colours = [TRIPS[round(k * (len(TRIPS) - 1) / len(breaks))] for k in range(len(breaks) + 1)]
    labels = [f"≤ {number(top)}" for top in breaks] + [f"> {number(breaks[-1])}"]
    if (is_cut_off := np.isposinf(picture.values)).any():
        classes[is_cut_off] = len(colours)
        colours.append(NOBODY)
        labels.append(tr("no trip"))
    title = tr("Trip to the nearest facility ({})").format(unit)
    return _painting(picture, classes, Legend(title, colours, labels))


def catchment_painting(picture: Picture, ids: list[int]) -> Painting:
    """A site's colour follows its id, so that it keeps it while others come and go."""
    legend = Legend(tr("Each colour is one facility's catchment."), [*_CATCHMENTS, NOBODY], [])
    return site_painting(picture, np.array(ids, np.int64) % len(_CATCHMENTS), legend)


def site_painting(picture: Picture, of_sites: np.ndarray, legend: Legend) -> Painting:
    """Catchments, each in its site's class. The last colour is for land in none."""
    rows = np.nan_to_num(picture.values, nan=-1, posinf=-1).astype(np.int64)
    classes = np.append(of_sites, len(legend.colours) - 1)[rows]
    is_border = np.zeros(rows.shape, bool)
    is_border[1:] = (rows[1:] != rows[:-1]) & (rows[:-1] >= 0)
    is_border[:, 1:] |= (rows[:, 1:] != rows[:, :-1]) & (rows[:, :-1] >= 0)
    classes[is_border & (rows >= 0)] = len(legend.colours)
    return _painting(picture, classes, replace(legend, colours=[*legend.colours, _BORDER]))


def change_painting(picture: Picture, unit: str) -> Painting:
    values = np.nan_to_num(picture.values, nan=0, posinf=1e30, neginf=-1e30)
    sizes = np.abs(picture.values[np.isfinite(picture.values) & (np.abs(values) > _NO_CHANGE)])
    breaks = round_breaks(sizes[:: 1 + len(sizes) // _SAMPLE].astype(float), None, 2)
    large = breaks[0] if breaks else float(sizes.max(initial=1))
    classes = np.searchsorted([-large, -_NO_CHANGE, _NO_CHANGE, large], values)
    classes[classes == 2] = CLEAR
    size = number(large)
    labels = [tr("longer by {}+").format(size), tr("longer"), "", tr("shorter")]
    labels.append(tr("shorter by {}+").format(size))
    colours = [DIVERGING[k] for k in (0, 1, 3, 5, 6)]
    return _painting(
        picture, classes, Legend(tr("Change in the trip ({})").format(unit), colours, labels)
    )


def heat_breaks(best: float) -> list[float]:
    return [share * best for share in _HEAT_SHARES]


def heat_legend(best: float, title: str) -> Legend:
    breaks = heat_breaks(best)
    labels = [f"< {number(top, 2)}" for top in breaks] + [f"≥ {number(breaks[-1], 2)}"]
    return Legend(title, list(HEAT), labels)


def heat_painting(picture: Picture, best: float, title: str) -> Painting:
    return class_painting(picture, heat_breaks(best), heat_legend(best, title))


def class_painting(picture: Picture, breaks: Sequence[float], legend: Legend) -> Painting:
    """A break ends its class."""
    return _painting(picture, np.searchsorted(breaks, picture.values), legend)


def _painting(picture: Picture, classes: np.ndarray, legend: Legend) -> Painting:
    classes = np.where(np.isnan(picture.values), CLEAR, classes).astype(np.uint8)
    path = f"/vsimem/facility_networks/{uuid.uuid4().hex}.tif"
    rows, columns = classes.shape
    dataset = gdal.GetDriverByName("GTiff").Create(path, columns, rows, 1, gdal.GDT_Byte)
    dataset.SetGeoTransform(picture.transform)
    dataset.SetSpatialRef(reference(picture.crs))
    dataset.GetRasterBand(1).SetNoDataValue(CLEAR)
    dataset.GetRasterBand(1).WriteRaster(0, 0, columns, rows, classes.tobytes())
    del dataset  # which writes it
    return Painting(path, legend)
