"""What GDAL does not tell of an OpenStreetMap file: that it is cut short, or has roads as areas."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from osgeo import ogr

from ...algorithms import InputError
from ..host.opening import one_at_a_time
from ..run import Run
from ..text import tr
from .batches import OSM_ENDINGS, Batch, open_vectors

# The format's own limit on the header of a block.
_MOST_HEADER_BYTES = 1 << 16
# That header ends with the block's size: field 3, as a varint.
_BLOCK_SIZE = re.compile(rb"\x18([\x80-\xff]*[\x00-\x7f])\Z")
# Enough for the last tag of the XML, and any comments after it.
_TAIL_BYTES = 1 << 16


def check_whole(path: str) -> None:
    """GDAL reads what there is of a download that broke off, and QGIS does not say so."""
    if not (path.lower().endswith(OSM_ENDINGS) and os.path.isfile(path)):
        return
    size = os.path.getsize(path)
    try:
        with open(path, "rb") as file:
            is_cut = (
                _is_pbf_cut(file, size)
                if path.lower().endswith(".pbf")
                else _is_xml_cut(file, size)
            )
    except OSError:
        return  # QGIS says that it cannot be opened
    if is_cut:
        raise InputError(
            tr(
                "File '{}' is truncated: it is cut short after {:,} [byte|bytes], so roads are "
                "missing. Download or copy it again."
            ).format(Path(path).name, size)
        )


def _is_pbf_cut(file: BinaryIO, size: int) -> bool:
    at = 0
    while at < size:
        file.seek(at)
        length = int.from_bytes(file.read(4), "big")
        header = file.read(min(length, _MOST_HEADER_BYTES))
        if at == 0 and b"OSMHeader" not in header:
            return False
        at += 4 + length
        if at > size:
            break
        if not (found := _BLOCK_SIZE.search(header)):
            # A download that sets its space aside leaves the rest as zeros.
            return length == 0
        at += sum((byte & 0x7F) << 7 * k for k, byte in enumerate(found[1]))
    return at > size


def _is_xml_cut(file: BinaryIO, size: int) -> bool:
    has_elements = b"<node" in file.read(_TAIL_BYTES)
    file.seek(max(size - _TAIL_BYTES, 0))
    return has_elements and not re.search(rb"</osm\s*>", file.read())


def closed_ways(run: Run, where: dict[str, Any], name: str, fields: Sequence[str]) -> list[Batch]:
    """The roads among the areas that go with the layer of lines `name`, with its `fields`.

    GDAL takes a closed way for an area if it has a tag such as `place`, as a roundabout may.
    """
    with one_at_a_time():
        dataset = open_vectors(where["path"])
    areas = dataset and dataset.GetLayerByName(name.removesuffix("lines") + "multipolygons")
    own = [field.name for field in areas.schema] if areas else []
    if not {"osm_way_id", "other_tags"} <= set(own):
        return []
    is_road = "highway IS NOT NULL" if "highway" in own else """other_tags LIKE '%"highway"%'"""
    rows, wkb, ids = [], [], []
    for feature in _features(run, dataset, areas, f"osm_way_id IS NOT NULL AND {is_road}"):
        shape, values = feature.GetGeometryRef(), feature.items()
        if shape is not None and str(values["osm_way_id"]).lstrip("-").isdigit():
            values["osm_id"] = values["osm_way_id"]
            rows.append([values.get(field) for field in fields])
            wkb.append(bytes(ogr.ForceToMultiLineString(shape).ExportToWkb(ogr.wkbNDR)))
            ids.append(int(values["osm_id"]))
    if not rows:
        return []
    run.info(
        tr(
            "{:,} [road|roads] that GDAL takes for [an area|areas], such as [a "
            "roundabout|roundabouts], [is read as a line|are read as lines]."
        ).format(len(rows))
    )
    return [Batch(np.array(ids, np.int64), list(map(list, zip(*rows))), wkb)]


def _features(run: Run, dataset: Any, layer: Any, condition: str) -> Iterator[Any]:
    is_osm = dataset.GetDriver().ShortName == "OSM"
    if is_osm:
        dataset.ExecuteSQL(f"SET interest_layers = {layer.GetName()}")
    layer.SetAttributeFilter(condition)

    def following() -> Any:
        if not is_osm:
            return layer.GetNextFeature()
        # The first comes only once the whole file is read, so Cancel is asked meanwhile.
        return dataset.GetNextFeature(False, callback=lambda *_: not run.feedback.isCanceled())

    # Reading the lines names anything that is wrong with the file.
    with suppress(RuntimeError):
        yield from iter(following, None)
    run.check_cancel()
