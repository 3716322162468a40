"""Making sure that a vector file was written whole."""

from __future__ import annotations

import glob
import struct
from pathlib import Path

from osgeo import gdal

from ..place import Place
from .destinations import write_error


def verify(place: Place, count: int) -> None:
    """Writers do not report what goes wrong as they close, which is when a full disk shows."""
    # Other formats may be write-only, or split a layer into several.
    if (
        place.path.suffix.lower()
        not in (".gpkg", ".shp", ".geojson", ".json", ".csv", ".fgb", ".sqlite")
        or not count
    ):
        return
    try:
        dataset = gdal.OpenEx(str(place.path), gdal.OF_VECTOR)
        layer = dataset and dataset.GetLayer(place.table or 0)
        is_whole = layer is not None and layer.GetFeatureCount() >= count
        if is_whole and place.path.suffix.lower() == ".shp":
            is_whole = _is_whole_shapefile(place.path, count)
    except (RuntimeError, OSError, struct.error):
        is_whole = False
    if not is_whole:
        raise write_error(place.path)


def _is_whole_shapefile(path: Path, count: int) -> bool:
    """GDAL reads a truncated one without complaint, so hold the files against their own headers."""
    table, index = (
        next(path.parent.glob(glob.escape(path.stem) + end), path)
        for end in (".[dD][bB][fF]", ".[sS][hH][xX]")
    )
    with table.open("rb") as rows, path.open("rb") as geometries:
        header_bytes, row_bytes = struct.unpack_from("<HH", rows.read(12), 8)
        (words,) = struct.unpack_from(">i", geometries.read(28), 24)
    return (
        row_bytes > 0
        and table.stat().st_size >= header_bytes + count * row_bytes
        and index.stat().st_size >= 100 + 8 * count
        and path.stat().st_size >= 2 * words
    )
