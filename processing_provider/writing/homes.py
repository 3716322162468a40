"""The population as an output: its own features, or a point for each cell."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureRequest, QgsWkbTypes

from ...algorithms import Raster
from ...algorithms.results import Homes
from ..reading.study import Population
from ..reading.vectors import Layer, features
from ..run import Run
from ..styles.symbols import Style
from ..text import tr
from .allocation import cell_width_m
from .bulk_rows import package_points
from .tables import LARGE_INTEGER, Table
from .vectors import POINT, LayerWriter, points, write_layer

# Through QGIS, this many points take over a second to reach a GeoPackage.
MANY_CELLS = 50_000


def write_homes(
    run: Run,
    name: str,
    population: Population,
    homes: Homes,
    columns: dict[str, np.ndarray],
    style: Callable[[bool, float, str], Style],
) -> None:
    """The columns have a row for each home, and NaN or a masked integer is NULL.

    `style` takes the last three arguments of `homes_style`.
    """
    layer, data = population.layer, population.study.population
    if isinstance(data, Raster) and homes.xy is not None:
        look = style(True, cell_width_m(data, homes.xy), "")
        columns = {"population": homes.people, **columns}
        write_cells(run, name, columns, homes.xy, population.crs, look)
    elif layer:
        everything, home = features_of_homes(run, layer, homes)
        table = Table({own: _of_features(column, home) for own, column in columns.items()})
        table.carry(layer.source.fields(), [feature.attributes() for feature in everything])
        kind = layer.source.wkbType()
        is_points = QgsWkbTypes.geometryType(kind) == QgsWkbTypes.GeometryType.PointGeometry
        look = style(is_points, 0.0, tr("Left out") if (home < 0).any() else "")
        geometries = (feature.geometry() for feature in everything)
        write_layer(run, name, table, geometries, kind, population.crs, look)


def _of_features(column: np.ndarray, home: np.ndarray) -> np.ndarray:
    if column.dtype.kind == "f":
        return np.where(home < 0, np.nan, column[home])
    return np.ma.masked_where(home < 0, column[home])


def features_of_homes(run: Run, layer: Layer, homes: Homes) -> tuple[list[QgsFeature], np.ndarray]:
    """Every feature, and its row of the `homes`: -1 if it was left out of the study."""
    everything = list(features(run, layer.source, QgsFeatureRequest(), False))
    rows = {key: k for k, key in enumerate(layer.ids[homes.source].tolist())}
    return everything, np.array([rows.get(feature.id(), -1) for feature in everything], np.int64)


def write_cells(
    run: Run,
    name: str,
    columns: dict[str, np.ndarray],
    xy: np.ndarray,
    crs: QgsCoordinateReferenceSystem,
    style: Style,
) -> None:
    # The bulk writer's fields are made with no values, and so without room for large integers.
    whole = (np.asarray(column) for column in columns.values() if column.dtype.kind != "f")
    is_bulk = len(xy) >= MANY_CELLS and all(np.abs(own).max() < LARGE_INTEGER for own in whole)
    with LayerWriter(run, name, POINT, crs, style) as writer:
        if is_bulk and writer.suffix == ".gpkg":
            writer.add(Table({own: column[:0] for own, column in columns.items()}), [])
            if place := writer.new_file:
                writer.release()
                package_points(place, columns, xy, run.check_cancel)
                return
        writer.add(Table(dict(columns)), points(xy))
