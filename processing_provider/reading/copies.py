"""Plain copies of the tables that QGIS misreads: those in UTF-16, and those under a title."""

from __future__ import annotations

import csv
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal
from qgis.core import QgsProcessingUtils, QgsProviderRegistry

from ...algorithms import InputError
from ..host.opening import one_at_a_time
from ..place import Place, place_of
from ..run import Run
from ..text import tr
from .batches import file_of, is_stored, whole_layer
from .coordinates import coordinate_columns
from .delimited import FIRST_LINES, SUFFIXES, DelimitedText, header_row, opened, wide_encoding

_SPREADSHEETS = (".xlsx", ".xlsm", ".ods", ".xls")
# What GDAL calls a column for which it finds no name.
_UNNAMED = re.compile(r"field_?(\d+)", re.IGNORECASE)
# Every cell as it is stored, with no row taken for a header.
_AS_STORED = {
    f"OGR_{driver}_{option}": value
    for driver in ("XLSX", "ODS", "XLS")
    for option, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}


class _Copy(NamedTuple):
    path: str
    names: list[str]
    title_rows: int


def use_readable_copies(run: Run) -> None:
    """Changes the run's values, and not the caller's."""
    for parameter in run.definitions():
        if parameter.type() == "source" and run.has(parameter.name()):
            _use_copy(run, parameter.name())


def _use_copy(run: Run, parameter: str) -> None:
    path, sheet = _file(run, parameter)
    if path.suffix.lower() not in SUFFIXES + _SPREADSHEETS or not path.is_file():
        return
    status = path.stat()
    if not status.st_size:  # QGIS would say that it is not found
        raise InputError(tr("The file '{}' is empty; save it again.").format(path.name))
    try:
        copy = _copy(path, sheet, (status.st_mtime_ns, status.st_size))
    except OSError as error:
        raise InputError(tr("'{}' cannot be read: {}").format(path.name, error)) from None
    if copy is None:
        return
    # The dialog offers the fields as QGIS sees them, by number.
    numbered = {
        each.name(): int(found[1]) - 1
        for each in run.definitions()
        if each.type() == "field" and each.parentLayerParameterName() == parameter
        if (found := _UNNAMED.fullmatch(run.text(each.name()))) and found[0] not in copy.names
    }
    if numbered and not copy.title_rows and path.suffix.lower() in _SPREADSHEETS:
        return  # its first row may be no header at all
    _refuse_overwriting(run, parameter, path)
    fields = {name: copy.names[k] for name, k in numbered.items() if 0 <= k < len(copy.names)}
    run.parameters = {**run.parameters, **fields, parameter: copy.path}
    if copy.title_rows:
        run.info(tr("The rows above the header of '{}' are left out.").format(path.name))


def _file(run: Run, parameter: str) -> tuple[Path, str | int]:
    """The file and the sheet in it, if the parameter is all of a file's table and no more."""
    given = run.raw(parameter)
    if isinstance(given, str) and Path(given.split("|")[0]).suffix:
        where = QgsProviderRegistry.instance().decodeUri("ogr", given)
        where = {} if where.get("subset") or where.get("openOptions") else where
    else:
        layer = whole_layer(run, parameter)
        is_plain = layer is not None and is_stored(layer, range(layer.fields().count()))
        where = file_of(layer) if is_plain else {}
    return Path(where.get("path") or ""), where.get("layerName") or where.get("layerId") or 0


def _refuse_overwriting(run: Run, parameter: str, path: Path) -> None:
    """The usual check will see only the copy."""
    for output in run.algorithm.destinationParameterDefinitions():
        if run.has(output.name()) and Place(path).overlaps(place_of(run.raw(output.name()))):
            other = tr("the input {}").format(parameter)
            text = tr("{} would overwrite {} ({}); choose another.")
            raise InputError(text.format(output.name(), other, path))


@lru_cache(maxsize=16)
def _copy(path: Path, sheet: str | int, version: tuple[int, int]) -> _Copy | None:
    """None if the file needs none. The check and the run share one, until `version` changes."""
    if path.suffix.lower() in SUFFIXES:
        return _copy_of_text(path)
    before = {option: gdal.GetThreadLocalConfigOption(option, None) for option in _AS_STORED}
    with one_at_a_time(), suppress(RuntimeError):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        table = dataset and dataset.GetLayer(sheet)
        if table is None or not any(_UNNAMED.fullmatch(column.name) for column in table.schema):
            return None
        try:
            for option, value in _AS_STORED.items():
                gdal.SetThreadLocalConfigOption(option, value)
            return _copy_of_rows(path, _rows(path, sheet))
        finally:
            for option, value in before.items():
                gdal.SetThreadLocalConfigOption(option, value)
    return None


def _copy_of_text(path: Path) -> _Copy | None:
    sheet = DelimitedText.of(path)
    title_rows = sheet.title_lines if sheet else 0
    if sheet and title_rows:
        with opened(path) as file:
            first = file.readline().strip().split(sheet.delimiter)
        # A header may leave many columns unnamed.
        title_rows *= not (coordinate_columns(first) or "WKT" in map(str.upper, first))
    # GDAL does not take a .txt file for a table.
    if not (title_rows or wide_encoding(path) or (sheet and path.suffix.lower() == ".txt")):
        return None
    copy = _new_path(path)
    with opened(path) as old, copy.open("w", encoding="utf-8", errors="surrogateescape") as new:
        for _ in range(title_rows):
            old.readline()
        shutil.copyfileobj(old, new)
    for suffix in (".csvt", ".prj"):
        if path.with_suffix(suffix).is_file():
            shutil.copyfile(path.with_suffix(suffix), copy.with_suffix(suffix))
    return _Copy(str(copy), sheet.names if sheet else [], title_rows)


def _rows(path: Path, sheet: str | int) -> Iterator[list[str]]:
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    for row in dataset.GetLayer(sheet):
        yield [row.GetFieldAsString(k).strip() for k in range(row.GetFieldCount())]


def _copy_of_rows(path: Path, rows: Iterator[list[str]]) -> _Copy | None:
    first = list(islice(rows, FIRST_LINES))
    header = 0 if first and coordinate_columns(first[0]) else header_row(first)
    if header is None:
        return None
    names = first[header]
    # A table need not start in the first column, but its corner may be blank.
    margin = min(
        next(k for k, cell in enumerate(row) if cell) for row in first[header:] if any(row)
    )
    copy = _new_path(path)
    with copy.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(row[margin:] for row in chain(first[header:], rows) if any(row))
    return _Copy(str(copy), names, header)


def _new_path(path: Path) -> Path:
    """In a folder of its own, which QGIS removes when it closes. Messages use the file's name."""
    return Path(QgsProcessingUtils.generateTempFilename("table.csv")).with_name(f"{path.stem}.csv")
