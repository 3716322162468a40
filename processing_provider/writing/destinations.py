"""Where outputs go: checked before a run, and removed again if it fails."""

from __future__ import annotations

import os
import re
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)

from ...algorithms import InputError
from ..run import Run
from ..text import tr

_TABLE = re.compile(r"""ogr:dbname='(?P<path>.*?)'\s+table="(?P<table>.*?)\"""")
_PROVIDER = re.compile(r"[A-Za-z]\w+:")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj")


@dataclass(frozen=True)
class Place:
    """A file, or one table in it."""

    path: Path
    table: str = ""

    def overlaps(self, other: Place) -> bool:
        try:
            is_same_file = self.path.samefile(other.path)
        except OSError:
            is_same_file = os.path.realpath(self.path) == os.path.realpath(other.path)
        return is_same_file and (
            not self.table or not other.table or self.table.lower() == other.table.lower()
        )

    def remove(self) -> None:
        with suppress(OSError, RuntimeError):
            if self.table:
                dataset = gdal.OpenEx(str(self.path), gdal.OF_VECTOR | gdal.OF_UPDATE)
                if dataset and dataset.GetLayer(self.table):
                    dataset.DeleteLayer(self.table)
                return
            parts = (
                [self.path.with_suffix(end) for end in _SHAPEFILE_PARTS]
                if self.path.suffix.lower() == ".shp"
                else []
            )
            for path in [
                self.path,
                *parts,
                *(Path(f"{self.path}{end}") for end in ("-wal", "-shm", "-journal")),
            ]:
                if path.is_file():
                    path.unlink()


def place_of(destination: Any) -> Place | None:
    """None for a layer in memory or in a database server."""
    text = str(destination)
    if found := _TABLE.match(text):
        return Place(Path(found["path"].replace("\\'", "'")), found["table"])
    if text == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER.match(text) or text.startswith("/vsi"):
        return None
    return Place(Path(text))


def begin(run: Run, name: str, destination: Any) -> Place | None:
    """Note that an output is about to be written, so that a failure takes it away again."""
    run.check_cancel()
    place = place_of(destination)
    # Appending to a layer must never cost what was in it.
    appends = getattr(run.parameters.get(name), "useRemapping", lambda: False)()
    if place and not appends:
        run.undo.append(place.remove)
    return place


def write_error(destination: Any, cause: Any = "") -> InputError:
    return InputError(
        tr("Could not write {}; the disk may be full or the file in use. {}")
        .format(destination, cause)
        .strip()
    )


def check_destinations(run: Run) -> None:
    taken: list[tuple[str, Place]] = []
    for parameter in run.algorithm.destinationParameterDefinitions():
        name = parameter.name()
        place = place_of(run.raw(name)) if run.has(name) else None
        if place is None:
            continue
        if not place.path.suffix:
            place = Place(Path(f"{place.path}.{parameter.defaultFileExtension()}"))
        taken = taken or _inputs(run)
        for other, used in taken:
            if place.overlaps(used):
                raise InputError(
                    tr("{} would overwrite {} ({}); choose another file.").format(
                        name, other, place.path
                    )
                )
        _check_writable(name, place.path)
        taken.append((tr("the output {}").format(name), place))


def _check_writable(name: str, path: Path) -> None:
    try:
        if path.exists():
            if not path.is_file():
                raise OSError(tr("it is not an ordinary file"))
            path.open("r+b").close()
        # A model creates the folder for its temporary files only when they are written.
        if path.parent.is_dir() or QgsProcessingUtils.tempFolder() not in path.as_posix():
            tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(
            tr("{} cannot be written to {}: {}.").format(name, path, error.strerror or error)
        ) from None


def _inputs(run: Run) -> list[tuple[str, Place]]:
    places = []
    for parameter in run.algorithm.parameterDefinitions():
        name = parameter.name()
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
            where = (
                QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
                if layer
                else {}
            )
            if where.get("path"):
                places.append(
                    (
                        tr("the input {}").format(name),
                        Place(Path(where["path"]), where.get("layerName") or ""),
                    )
                )
    return places
