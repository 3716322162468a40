"""Rebuild resources/sample/streets.gpkg: a made-up town on a river, placed in the open Atlantic.

Needs numpy and GDAL's Python bindings: /usr/bin/python3 scripts/make_streets.py
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

TARGET = Path(__file__).resolve().parent.parent / "resources" / "sample" / "streets.gpkg"
EPSG, ORIGIN_M = 32625, np.array([500_000, 3_500_000])
COLUMNS, ROWS, BLOCK_M = 40, 28, 190
# The river runs between this row of corners and the next, and these columns bridge it.
BANK, BRIDGES, FOOTBRIDGE = 12, (10, 20), 31
CENTRE = np.array([17, 16])
DISTRICTS = {
    "Old Town": (17, 16),
    "Westfield": (6, 18),
    "Northgate": (19, 24),
    "Eastfield": (32, 19),
    "Mill Bank": (9, 7),
    "Southgate": (20, 6),
    "The Wharves": (32, 8),
}
CLINICS = {"Old Town": (16, 17), "Westfield": (8, 19), "Mill Bank": (12, 9)}

Corner = tuple[int, int]


def place(i: float, j: float) -> list[float]:
    """The grid is bent, so that streets curve and the river winds."""
    x = i + 0.7 * np.sin(j / 4.5) + 0.12 * np.sin(1.7 * i)
    y = j + 1.5 * np.sin(i / 5.5) + 0.1 * np.sin(2.1 * j) + 0.6 * (j > BANK)
    return np.round(ORIGIN_M + BLOCK_M * np.array([x, y]), 1).tolist()


def is_built(i: float, j: float) -> bool:
    x, y = 2 * i / COLUMNS - 1, 2 * j / ROWS - 1
    return bool(np.hypot(x, y) < 0.96 + 0.07 * np.sin(5 * np.arctan2(y, x)))


def tags_of(a: Corner, b: Corner, rng: np.random.Generator) -> dict[str, str] | None:
    """Of the street from one corner to the next, if there is one."""
    is_across = a[1] == b[1]
    number = a[1] if is_across else a[0]
    if not is_across and a[1] == BANK:
        kind = "primary" if number in BRIDGES else "footway" if number == FOOTBRIDGE else None
        return {"highway": kind, "bridge": "yes"} if kind else None
    if number in ((6, 20) if is_across else BRIDGES):
        return {"highway": "primary", "maxspeed": "50"}
    if number in ((BANK, BANK + 1) if is_across else (4, 15, 26, FOOTBRIDGE, 36)):
        return {"highway": "tertiary"}
    if np.abs(np.array(a) - CENTRE).max() <= 3:
        return {"highway": "residential", "maxspeed": "20", "oneway": ("yes", "-1")[number % 2]}
    chance = rng.random()
    return None if chance < 0.1 else {"highway": "footway" if chance < 0.17 else "residential"}


def streets(rng: np.random.Generator) -> list[tuple[Any, dict[str, Any]]]:
    rows = []
    for i, j in np.ndindex(COLUMNS + 1, ROWS + 1):
        for end in ((i + 1, j), (i, j + 1)):
            if is_built(i, j) and is_built(*end) and (tags := tags_of((i, j), end, rng)):
                rows.append((shape("LineString", [place(i, j), place(*end)]), tags))
    return rows


def blocks(rng: np.random.Generator) -> list[tuple[Any, dict[str, Any]]]:
    rows, counts = [], dict.fromkeys(DISTRICTS, 0)
    for i, j in np.ndindex(COLUMNS, ROWS):
        ring = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1), (i, j)]
        if j == BANK or not all(is_built(*corner) for corner in ring):
            continue
        away = {name: np.hypot(i - x, j - y) for name, (x, y) in DISTRICTS.items()}
        district = min(away, key=away.__getitem__)
        counts[district] += 1
        usual = 25 + 260 * np.exp(-away["Old Town"] / 6) + 140 * np.exp(-away[district] / 2.5)
        fields = {
            "name": f"{district} {counts[district]}",
            "district": district,
            "population": round(usual * rng.lognormal(0, 0.3)),
        }
        rows.append((shape("Polygon", [[place(*corner) for corner in ring]]), fields))
    return rows


def shape(kind: str, coordinates: list[Any]) -> Any:
    return ogr.CreateGeometryFromJson(f'{{"type": "{kind}", "coordinates": {coordinates}}}')


def add_layer(dataset: Any, name: str, rows: list[tuple[Any, dict[str, Any]]]) -> None:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    options = ["SPATIAL_INDEX=NO", "DESCRIPTION=Generated; no real place"]
    layer = dataset.CreateLayer(name, crs, rows[0][0].GetGeometryType(), options)
    for field, value in {key: value for _, fields in rows for key, value in fields.items()}.items():
        kind = ogr.OFTInteger if isinstance(value, int) else ogr.OFTString
        layer.CreateField(ogr.FieldDefn(field, kind))
    layer.StartTransaction()
    for geometry, fields in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(geometry)
        for field, value in fields.items():
            feature[field] = value
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def main() -> None:
    gdal.UseExceptions()
    rng = np.random.default_rng(1)
    TARGET.unlink(missing_ok=True)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(TARGET))
    add_layer(dataset, "streets", streets(rng))
    add_layer(dataset, "blocks", blocks(rng))
    clinics = [
        (shape("Point", place(i + 0.5, j + 0.15)), {"name": f"{name} Clinic"})
        for name, (i, j) in CLINICS.items()
    ]
    add_layer(dataset, "clinics", clinics)


if __name__ == "__main__":
    main()
