"""All of a scenario's closures as one GeoPackage, for its travel file."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...algorithms import Shapes
from ...processing_provider.host.opening import one_at_a_time
from ...processing_provider.run import Run
from ...processing_provider.writing.destinations import write_error
from .closed_roads import geometry_of


def write_closures(run: Run, closures: Shapes, path: Path) -> None:
    """A flood and a bridge can be in one table there, which they cannot in a scratch layer."""
    shapes = list(map(geometry_of, closures.wkb))
    kinds = {shape.wkbType() for shape in shapes}
    kind = kinds.pop() if len(kinds) == 1 else QgsWkbTypes.Type.Unknown
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    crs = QgsCoordinateReferenceSystem(closures.crs)
    with one_at_a_time():
        writer = QgsVectorFileWriter.create(
            str(path), QgsFields(), kind, crs, run.context.transformContext(), options
        )
    try:
        for shape in shapes:
            feature = QgsFeature()
            feature.setGeometry(shape)
            if writer.hasError() or not writer.addFeature(feature):
                raise write_error(path, writer.errorMessage())
    finally:
        del writer  # which closes the file
