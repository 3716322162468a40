"""Writing a table of trips and its routes as the core finds them, a batch at a time."""

from __future__ import annotations

import pickle  # nosec B403
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
)

from ...algorithms import InputError
from ...algorithms.results import TripTable
from ..parameters.form import OUTPUT
from ..place import place_of
from ..reading.matrix_columns import OWN_FIELDS
from ..run import Run
from ..styles.routes import route_style
from ..text import tr
from .bulk_rows import DECIMALS, Adder, csv_rows, package_rows
from .destinations import write_error
from .tables import Table
from .vectors import MULTILINE, LayerWriter, shapes

ROUTES = "ROUTES"
# Some 40 GB as a CSV.
MAX_ROWS = 1_000_000_000
# A sheet has 2^20 rows with its header. A .dbf ends at 2 GB, and two text ids make rows of 570 B.
_MOST_ROWS = {".xlsx": 2**20 - 1, ".ods": 2**20 - 1, ".shp": 3_500_000, ".dbf": 3_500_000}
# A temporary output that may have more rows goes to a file: in memory each takes some 400 bytes.
_MOST_IN_MEMORY = 100_000
# Rows that are Python objects at one time.
_SINK_ROWS = 20_000
# Trips that are kept from each batch, to choose the classes of the routes' style.
_SAMPLE = 200


def check_rows(run: Run, rows: int) -> None:
    """That every output can hold so many."""
    for name in filter(run.has, (OUTPUT, ROUTES)):
        place = place_of(run.raw(name))
        suffix = place.path.suffix.lower() if place else ""
        if rows > MAX_ROWS:
            text = tr("The limit for a table is {:,} trips; set NEAREST or a trip limit.")
            raise InputError(text.format(MAX_ROWS))
        if rows > _MOST_ROWS.get(suffix, MAX_ROWS):
            raise InputError(
                tr(
                    "{} would have {:,} rows or more, and a {} file holds {:,}. Write a CSV or a "
                    "GeoPackage, or set NEAREST or a trip limit."
                ).format(name, rows, suffix, _MOST_ROWS[suffix])
            )


class TripWriter:
    """`ids` are those of the origins and of the destinations: all whole numbers, or all text."""

    def __init__(
        self, run: Run, ids: Sequence[list[Any]], crs: QgsCoordinateReferenceSystem, is_timed: bool
    ) -> None:
        self._run = run
        self._ids = [np.array(own, object) for own in ids]
        self._types = [type(own[0]) if own else int for own in ids]
        self._crs = crs
        self._none = TripTable.empty(is_timed)
        self._samples: list[np.ndarray] = []
        self.rows = 0

    @contextmanager
    def receiving(self, most_rows: int) -> Iterator[Adder]:
        """The routes wait in a file until the table is done, since both may go to one database."""
        run = self._run
        for name in filter(run.has, (OUTPUT, ROUTES)) if most_rows > _MOST_IN_MEMORY else ():
            _keep_out_of_memory(run, name)
        waiting = Path(QgsProcessingUtils.generateTempFilename("routes.pickle"))
        try:
            with self._table() as add:

                def receive(trips: TripTable) -> None:
                    self.rows += len(trips)
                    check_rows(run, self.rows)
                    add(trips)
                    if trips.routes:
                        self._put_aside(trips, waiting)

                yield receive
            if run.has(ROUTES):
                self._write_routes(waiting)
        finally:
            waiting.unlink(missing_ok=True)

    @contextmanager
    def _table(self) -> Iterator[Adder]:
        """QGIS makes the layer. Where it can be, that is then filled directly."""
        with LayerWriter(self._run, OUTPUT) as writer, ExitStack() as stack:

            def add(trips: TripTable) -> None:
                for first in range(0, len(trips), _SINK_ROWS):
                    writer.add(self._columns(trips.select(slice(first, first + _SINK_ROWS))))

            writer.add(self._columns(self._none))
            place = writer.new_file
            if place and place.path.suffix.lower() == ".gpkg":
                writer.release()
                yield stack.enter_context(package_rows(place, self._ids))
            elif place and place.path.suffix.lower() == ".csv" and not self._has_options():
                writer.release()
                yield csv_rows(place, self._ids)
            else:
                yield add

    def _has_options(self) -> bool:
        """A script may have asked for another delimiter or encoding."""
        options = getattr(self._run.parameters.get(OUTPUT), "createOptions", {})
        encoding = str(options.get("fileEncoding") or "").upper()
        return bool(options.get("layerOptions")) or encoding not in ("", "UTF-8", "SYSTEM")

    def _put_aside(self, trips: TripTable, waiting: Path) -> None:
        self._samples.append(trips.cost[:: 1 + len(trips) // _SAMPLE].copy())
        try:
            with waiting.open("ab") as file:
                pickle.dump(trips, file, pickle.HIGHEST_PROTOCOL)
        except OSError as error:
            raise write_error(waiting, error.strerror) from None

    def _write_routes(self, waiting: Path) -> None:
        sample = np.concatenate([np.empty(0), *self._samples])
        style = route_style(sample, self._none.minutes is not None)
        with LayerWriter(self._run, ROUTES, MULTILINE, self._crs, style) as writer:
            if not self._samples:
                writer.add(self._columns(self._none), [])
                return
            with waiting.open("rb") as file:
                for _ in self._samples:
                    trips = pickle.load(file)  # nosec B301
                    writer.add(self._columns(trips), shapes(trips.routes))

    def _columns(self, trips: TripTable) -> Table:
        ends = zip(self._types, self._ids, (trips.origin, trips.destination))
        ids = [(kind, own[index].tolist()) for kind, own, index in ends]
        minutes = np.full(len(trips), np.nan) if trips.minutes is None else trips.minutes
        columns = [*ids, minutes.round(DECIMALS), trips.km.round(DECIMALS), trips.rank]
        return Table(dict(zip(OWN_FIELDS, columns)))


def _keep_out_of_memory(run: Run, name: str) -> None:
    # A model asks for its steps' outputs as "memory:" and a name.
    if not str(run.raw(name)).startswith((QgsProcessing.TEMPORARY_OUTPUT, "memory:")):
        return
    path = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
    destination = run.parameters[name]
    if isinstance(destination, QgsProcessingOutputLayerDefinition):
        destination = QgsProcessingOutputLayerDefinition(destination)
        destination.sink = QgsProperty.fromValue(path)
        label = run.algorithm.parameterDefinition(name).description()
        destination.destinationName = destination.destinationName or label
    else:
        destination = path
    run.parameters = {**run.parameters, name: destination}
