"""How true cartograms are: to a fine tolerance, from points, and of a raster with a desert."""

from __future__ import annotations

import numpy as np
from bench import Bench, header, row, timed
from osgeo import gdal
from shapely import wkb
from shapely.geometry import box

from facility_networks.algorithms import Points, Raster, Shapes, Study, power_cartogram

# Cells along the side of a tile: about 25 km.
TILE = 30


def _errors(shapes: list[bytes], people: np.ndarray) -> np.ndarray:
    area = np.array([wkb.loads(bytes(data)).area for data in shapes])
    share = np.where(people > 0, people, np.nan) / people.sum()
    return np.abs(area / area.sum() / share - 1)


def _tiles(raster: Raster) -> tuple[Shapes, np.ndarray]:
    west, wide, _, north, _, high = raster.transform
    squares, people = [], []
    for top in range(0, raster.values.shape[0], TILE):
        for left in range(0, raster.values.shape[1], TILE):
            cells = raster.values[top : top + TILE, left : left + TILE]
            if not np.isnan(cells).all():
                x, y = west + left * wide, north + top * high
                squares.append(box(x, y + TILE * high, x + TILE * wide, y).wkb)
                people.append(np.nansum(cells))
    return Shapes(squares, raster.crs), np.array(people)


def cartogram_errors(bench: Bench) -> None:
    header("Errors of cartograms", "job", "result", "time")
    geometries, people = bench.layer("us/states.gpkg", "pop2000")
    states = Shapes([bytes(each.ExportToWkb()) for each in geometries], "EPSG:5070", people)
    geometries, counts = bench.layer("us/blockgroups_2000.gpkg", "population")
    groups = Points(np.array([each.GetPoint_2D() for each in geometries]), "EPSG:5070", counts)
    dataset = gdal.Open(str(bench.data / "world/worldpop_egy_2020.tif"))
    values = dataset.ReadAsArray().astype(float)
    egypt = Raster(np.where(values < 0, np.nan, values), dataset.GetGeoTransform(), "EPSG:4326")
    tiles, inside = _tiles(egypt)

    def redrawn(population: Points | Shapes | Raster, **settings: object) -> tuple:
        return timed(power_cartogram, Study(population), progress=lambda _: None, **settings)

    redrawn(Points(groups.xy[::500], groups.crs), layer=states)  # compiles
    for label, (result, seconds) in {
        "states, to 0.1%": redrawn(states, tolerance=0.001),
        "states from block groups": redrawn(groups, layer=states),
    }.items():
        row(label, f"worst {_errors(result.shapes, people).max():.2%}", f"{seconds:.1f} s")
    result, seconds = redrawn(egypt)
    row("Egypt's raster", f"99% of people within {result.max_area_error:.2%}", f"{seconds:.1f} s")
    result, seconds = redrawn(egypt, layer=tiles)
    share = inside[_errors(result.shapes, inside) <= 0.01].sum() / inside.sum()
    row(
        f"the same, in {len(inside):,} tiles",
        f"{share:.1%} of people within 1%",
        f"{seconds:.1f} s",
    )


SUITES = (cartogram_errors,)
