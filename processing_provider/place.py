"""Where on disk a layer is, or is to be written."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProcessing

_TABLE = re.compile(r"""ogr:dbname='(?P<path>.*?)'\s+table="(?P<table>.*?)\"""")
_PROVIDER = re.compile(r"[A-Za-z]\w+:")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj")


@dataclass(frozen=True)
class Place:
    """A file, or one table in it."""

    path: Path
    table: str = ""

    def overlaps(self, other: Any) -> bool:
        if not isinstance(other, Place):
            return False
        try:
            is_same_file = self.path.samefile(other.path)
        except OSError:
            is_same_file = os.path.realpath(self.path) == os.path.realpath(other.path)
        return is_same_file and (
            not self.table or not other.table or self.table.lower() == other.table.lower()
        )

    @property
    def name(self) -> str:
        return str(self.path)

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
