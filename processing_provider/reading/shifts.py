"""The datum transformations that the user has chosen for the project."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem

from ..run import Run
from .vectors import crs_text


def datum_shifts(run: Run) -> tuple[tuple[str, str, str], ...]:
    """Rows of (source CRS, target CRS, PROJ pipeline), for `Study` and `Plane.fitted`."""
    rows = []
    for pair, pipeline in sorted(run.context.transformContext().coordinateOperations().items()):
        source, target = (QgsCoordinateReferenceSystem(name) for name in pair)
        if pipeline and source.isValid() and target.isValid():
            rows.append((crs_text(source, pair[0]), crs_text(target, pair[1]), pipeline))
    return tuple(rows)
