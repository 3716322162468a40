"""Adding millions of trips to a CSV or a GeoPackage, with no Python object for each row."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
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
    cells = [_cells(own, lambda text: f"CAST(X'{_bytes(text).hex()}' AS TEXT)") for own in ids]
    with one_at_a_time():
        opened = [gdal.OpenEx(str(place.path), gdal.OF_VECTOR | gdal.OF_UPDATE)]
    if opened[0] is None:
        raise write_error(place.path)
    table = opened[0].GetLayer(place.table or 0).GetName().replace('"', '""')
    names = ", ".join(f'"{name}"' for name in OWN_FIELDS)
    insert = f'INSERT INTO "{table}" ({names}) VALUES ('  # nosec B608

    def execute(statement: str) -> None:
        gdal.ErrorReset()
        try:
            opened[0].ExecuteSQL(statement)
        except RuntimeError as error:
            raise write_error(place.path, error) from None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise write_error(place.path, gdal.GetLastErrorMsg())

    def add(trips: TripTable) -> None:
        execute("BEGIN")
        for text in _texts(trips, cells, b"NULL", b"),("):
            execute(insert + text[:-2].decode())
        execute("COMMIT")

    try:
        yield add
    finally:
        # This closes the file, even if an exception still refers to the functions above.
        opened.clear()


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
