"""The population as an output: its own features, or a point for each cell."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureRequest

from ...algorithms.results import Homes
from ..reading.vectors import Layer, features
from ..run import Run
from ..styles.symbols import Style
from .bulk_rows import package_points
from .tables import Table
from .vectors import POINT, LayerWriter, points

# Through QGIS, this many points take over a second to reach a GeoPackage.
MANY_CELLS = 50_000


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
    """The columns are finite floats."""
    with LayerWriter(run, name, POINT, crs, style) as writer:
        if len(xy) >= MANY_CELLS and writer.suffix == ".gpkg":
            writer.add(Table({own: column[:0] for own, column in columns.items()}), [])
            if place := writer.new_file:
                writer.release()
                package_points(place, columns, xy, run.check_cancel)
                return
        writer.add(Table(dict(columns)), points(xy))
