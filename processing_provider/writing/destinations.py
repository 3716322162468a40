"""Where outputs go: checked before a run, and removed again if it fails."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)

from ...algorithms import InputError
from ..place import Place, place_of
from ..reading.travel_file import takes_files
from ..run import Run
from ..text import tr
from .servers import ServerTable, server_table
from .writable import DATABASES, check_file, check_folder


def begin(run: Run, name: str, destination: Any) -> Place | None:
    """Note that an output is about to be written, so that a failure takes it away again."""
    run.check_cancel()
    place = place_of(destination)
    if place and not appends(run, name):
        run.undo.append(place.remove)
    return place


def appends(run: Run, name: str) -> bool:
    """Appending to a layer must never cost what was in it."""
    return bool(getattr(run.parameters.get(name), "useRemapping", lambda: False)())


def write_error(destination: Any, cause: Any = "") -> InputError:
    table = server_table(destination)
    name = table.name if table else destination
    # QGIS repeats the destination in its own message, password and all.
    if cause := str(cause).replace(str(destination), str(name)).strip():
        return InputError(tr("Could not write {}: {}").format(name, cause))
    return InputError(
        tr("Could not write {}; the disk may be full or the file in use.").format(name)
    )


def check_destinations(run: Run) -> None:
    taken: list[tuple[str, Place | ServerTable]] = []
    for parameter in run.algorithm.destinationParameterDefinitions():
        name = parameter.name()
        place = (place_of(run.raw(name)) or server_table(run.raw(name))) if run.has(name) else None
        if place is None:
            continue
        if isinstance(place, Place) and not place.path.suffix:
            place = Place(Path(f"{place.path}.{parameter.defaultFileExtension()}"))
        taken = taken or _inputs(run)
        for other, used in taken:
            if place.overlaps(used):
                raise InputError(
                    tr("{} would overwrite {} ({}); choose another.").format(
                        name, other, place.name
                    )
                )
        if isinstance(place, Place):
            _check_writable(name, place.path)
        taken.append((tr("the output {}").format(name), place))


def _check_writable(name: str, path: Path) -> None:
    try:
        check_file(path)
        # A model creates the folder for its temporary files only when they are written.
        if path.parent.is_dir() or QgsProcessingUtils.tempFolder() not in path.as_posix():
            check_folder(path.parent)
    except OSError as error:
        raise InputError(
            tr("{} cannot be written to {}: {}.").format(name, path, error.strerror or error)
        ) from None


def _inputs(run: Run) -> list[tuple[str, Place | ServerTable]]:
    places: list[tuple[str, Place | ServerTable]] = []
    for parameter in run.definitions():
        name = parameter.name()
        if takes_files(parameter) and run.has(name):
            places += [
                (tr("the input {}").format(name), Place(Path(own))) for own in run.files(name)
            ]
            continue
        if parameter.type() not in ("source", "raster", "multilayer") or not run.has(name):
            continue
        given = run.raw(name)
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, QgsProcessingFeatureSourceDefinition):
                value = value.source
            if isinstance(value, QgsProperty):
                value = value.valueAsString(run.context.expressionContext())[0]
            layer = (
                value
                if isinstance(value, QgsMapLayer)
                else QgsProcessingUtils.mapLayerFromString(str(value), run.context)
            )
            if layer is not None and (place := _place_of_layer(layer)):
                places.append((tr("the input {}").format(name), place))
    return places


def _place_of_layer(layer: QgsMapLayer) -> Place | ServerTable | None:
    if table := server_table(f"{layer.providerType()}:{layer.source()}"):
        return table
    where = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if not where.get("path"):
        return None
    path, name = Path(where["path"]), where.get("layerName")
    if not name and path.suffix.lower() in DATABASES:
        # QGIS leaves the table's name out when a file has only one.
        with suppress(RuntimeError, AttributeError):
            if layer.providerType() == "ogr":
                dataset = gdal.OpenEx(where["path"], gdal.OF_VECTOR)
                name = dataset.GetLayer(where.get("layerId") or 0).GetName()
            else:
                name = gdal.OpenEx(where["path"], gdal.OF_RASTER).GetMetadataItem("IDENTIFIER")
    return Place(path, name or "")
