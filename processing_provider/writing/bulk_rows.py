"""Adding millions of trips or points to a CSV or a GeoPackage, with no feature for each row."""

from __future__ import annotations

import os
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from osgeo import gdal

from ...algorithms.results import TripTable
from ..host.opening import one_at_a_time
from ..place import Place
from ..reading.matrix_columns import OWN_FIELDS
from .destinations import write_error
from .spreadsheets import harmless

# Rows in one piece of text: few enough for the processor's cache, and for one SQL statement.
_ROWS = 4096
# A millimetre, or 60 microseconds. The digits are looked up three at a time.
DECIMALS = 6
_TRIPLES = np.array([b"%03d" % k for k in range(1000)])
_WHOLES = np.array([b"%d" % k for k in range(10_000)])
# Before 3.8, GDAL takes longer to index a country's cells than the whole analysis does, and QGIS
# draws them well enough without.
_QUICK_INDEX_GDAL = 3_080_000

Adder = Callable[[TripTable], None]


def csv_rows(place: Place, ids: Sequence[np.ndarray]) -> Adder:
    """`ids` are those of the origins and of the destinations."""

    def quoted(text: str) -> str:
        return '"{}"'.format(harmless(".csv", text).replace('"', '""'))

    cells, ending = [_cells(own, quoted) for own in ids], os.linesep.encode()

    def add(trips: TripTable) -> None:
        try:
            with place.path.open("ab") as file:
                file.writelines(_texts(trips, cells, b"", ending))
        except OSError as error:
            raise write_error(place.path, error.strerror) from None

    return add


@contextmanager
def package_rows(place: Place, ids: Sequence[np.ndarray]) -> Iterator[Adder]:
    """As SQL, in which users' text is only ever hexadecimal."""
    cells = [_cells(own, _literal) for own in ids]
    with _Package(place) as package:

        def add(trips: TripTable) -> None:
            texts = _texts(trips, cells, b"NULL", b"),(")
            package.insert(OWN_FIELDS, ("(" + text[:-2].decode() for text in texts))

        yield add


def package_points(
    place: Place, columns: dict[str, np.ndarray], xy: np.ndarray, check_cancel: Callable[[], None]
) -> None:
    """Fill an empty layer of points. In the columns, NaN or a masked integer is NULL."""
    row = "(X'%s'" + ",%r" * len(columns) + ")"

    def texts(blobs: np.ndarray) -> Iterator[str]:
        for first in range(0, len(xy), _ROWS):
            check_cancel()
            rows = slice(first, first + _ROWS)
            shapes = blobs[rows].tobytes().hex(" ", blobs.itemsize).split()
            values = (column[rows].tolist() for column in columns.values())
            text = ",".join(map(row.__mod__, zip(shapes, *values)))
            yield text.replace("None", "NULL").replace("nan", "NULL")

    with _Package(place) as package:
        names = _literal(package.table), _literal(package.geometry)
        has_index = package.execute("SELECT HasSpatialIndex({}, {})".format(*names))
        if has_index:
            package.execute("SELECT DisableSpatialIndex({}, {})".format(*names))
        of_table = f"WHERE table_name = {names[0]}"
        system = package.execute(f"SELECT srs_id FROM gpkg_contents {of_table}")  # nosec B608
        package.insert([package.geometry, *columns], texts(_point_blobs(xy, system)))
        ends = [*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist()]
        box = "min_x = {!r}, min_y = {!r}, max_x = {!r}, max_y = {!r}".format(*ends)
        package.execute(f"UPDATE gpkg_contents SET {box} {of_table}")  # nosec B608
        if has_index and int(gdal.VersionInfo()) >= _QUICK_INDEX_GDAL:
            package.execute("SELECT CreateSpatialIndex({}, {})".format(*names))


class _Package:
    """A layer of a GeoPackage, open for SQL."""

    def __init__(self, place: Place) -> None:
        self._path = place.path
        with one_at_a_time():
            self._dataset = gdal.OpenEx(str(place.path), gdal.OF_VECTOR | gdal.OF_UPDATE)
        if self._dataset is None:
            raise write_error(place.path)
        self.table: str = self._dataset.GetLayer(place.table or 0).GetName()
        self.geometry: str = self._dataset.GetLayer(place.table or 0).GetGeometryColumn()

    def __enter__(self) -> _Package:
        return self

    def __exit__(self, *_: object) -> None:
        # This closes the file, even if an exception still refers to the package.
        self._dataset = None

    def execute(self, statement: str) -> Any:
        """Returns the first value that it selects, if any."""
        gdal.ErrorReset()
        try:
            found = self._dataset.ExecuteSQL(statement)
        except RuntimeError as error:
            raise write_error(self._path, error) from None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise write_error(self._path, gdal.GetLastErrorMsg())
        if found is None:
            return None
        values = [feature.GetField(0) for feature in found]
        self._dataset.ReleaseResultSet(found)
        return values[0] if values else None

    def insert(self, fields: Sequence[str], texts: Iterable[str]) -> None:
        """Each text is some rows of values, each in brackets."""
        table, *names = ('"{}"'.format(own.replace('"', '""')) for own in (self.table, *fields))
        opening = f"INSERT INTO {table} ({', '.join(names)}) VALUES "  # nosec B608
        self.execute("BEGIN")
        for text in texts:
            self.execute(opening + text)
        self.execute("COMMIT")


def _point_blobs(xy: np.ndarray, system: int) -> np.ndarray:
    """GeoPackage's header, little-endian and without an envelope, and then a point's WKB."""
    opening = struct.pack("<2sBBiBI", b"GP", 0, 1, system, 1, 1)
    blobs = np.empty(len(xy), [("opening", f"S{len(opening)}"), ("xy", "<f8", 2)])
    blobs["opening"] = opening
    blobs["xy"] = xy
    return blobs


def _literal(text: str) -> str:
    return f"CAST(X'{_bytes(text).hex()}' AS TEXT)"


def _bytes(text: str) -> bytes:
    return text.encode(errors="replace")


def _cells(ids: np.ndarray, quoted: Callable[[str], str]) -> np.ndarray:
    return np.array([_bytes(quoted(own) if isinstance(own, str) else str(own)) for own in ids])


def _texts(trips: TripTable, ids: list[np.ndarray], blank: bytes, ending: bytes) -> Iterator[bytes]:
    """Rows are laid out at a fixed width, and then lose their padding."""
    for first in range(0, len(trips), _ROWS):
        rows = slice(first, first + _ROWS)
        minutes = [blank] if trips.minutes is None else _decimal(trips.minutes[rows], blank)
        pieces = [ids[0][trips.origin[rows]], b",", ids[1][trips.destination[rows]], b","]
        pieces += [*minutes, b",", *_decimal(trips.km[rows], blank), b","]
        pieces += [_whole(trips.rank[rows]), ending]
        text = np.empty(len(pieces[0]), [("", np.asarray(piece).dtype) for piece in pieces])
        for name, piece in zip(text.dtype.names or (), pieces):
            text[name] = piece
        yield text.tobytes().translate(None, b"\0")


def _whole(values: np.ndarray) -> np.ndarray:
    return _WHOLES[values] if values.max() < len(_WHOLES) else values.astype("S20")


def _decimal(values: np.ndarray, blank: bytes) -> list[Any]:
    is_known = np.isfinite(values)
    if not is_known.all() or values.max() * 10**DECIMALS >= 2**62:
        return [np.where(is_known, values.round(DECIMALS).astype("S32"), blank)]
    whole, fraction = np.divmod(np.rint(values * 10**DECIMALS).astype(np.int64), 10**DECIMALS)
    return [_whole(whole), b".", *(_TRIPLES[digits] for digits in np.divmod(fraction, 1000))]
