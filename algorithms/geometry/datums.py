"""Moving coordinates between two CRSs: by the user's choice of datum shift, or else by PROJ's."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer, network
from pyproj.exceptions import CRSError, ProjError

from ..errors import InputError
from ..runtime.progress import Monitor
from ..words import tr

FORWARD, INVERSE = "FORWARD", "INVERSE"


class Shift(NamedTuple):
    """A chosen transformation. It takes and gives x before y, as QGIS's do."""

    source: CRS
    target: CRS
    pipeline: str
    direction: str = FORWARD

    def reversed(self) -> Shift:
        direction = INVERSE if self.direction == FORWARD else FORWARD
        return Shift(self.target, self.source, self.pipeline, direction)


class Route:
    """Transformations in a row. It has the one method of pyproj's Transformer that is used."""

    def __init__(self, steps: list[tuple[Transformer | Automatic, str]]) -> None:
        self._steps = steps

    def transform(self, x: np.ndarray, y: np.ndarray, direction: str = FORWARD) -> tuple:
        for step, own in self._steps if direction == FORWARD else self._steps[::-1]:
            x, y = step.transform(x, y, direction=FORWARD if own == direction else INVERSE)
        return x, y


class Automatic:
    """PROJ's own choice; or, once it has failed to download a grid, the best without one."""

    def __init__(self, source: CRS, target: CRS, warn: Callable[[str], None] | None = None) -> None:
        self._source, self._target, self._warn = source, target, warn
        self._may_download = network.is_network_enabled()
        try:
            self._by = Transformer.from_crs(source, target, always_xy=True)
        except ProjError:
            raise InputError(
                tr("No transformation leads from {} to {}; reproject the layer.").format(
                    source.name, target.name
                )
            ) from None

    def transform(self, x: np.ndarray, y: np.ndarray, direction: str = FORWARD) -> tuple:
        if self._may_download:
            try:
                # This stops at the first failure. Each further point would wait for the server.
                return tuple(self._by.transform(x, y, direction=direction, errcheck=True))
            except ProjError as error:
                if "network" in str(error).lower():
                    self._fall_back()
        return tuple(self._by.transform(x, y, direction=direction))

    def _fall_back(self) -> None:
        """PROJ lists its choices as a transformer is made; offline, it skips absent grids."""
        network.set_network_enabled(False)
        try:
            self._by = Transformer.from_crs(self._source, self._target, always_xy=True)
        finally:
            network.set_network_enabled(True)
        self._may_download = False
        if self._warn:
            self._warn(
                tr(
                    "PROJ could not download the grid that leads from {} to {}, so it does "
                    "without. Layers on different datums may be some metres out of line."
                ).format(self._source.name, self._target.name)
            )


class Datums:
    """`rows` are (source CRS, target CRS, PROJ pipeline), as a QGIS project keeps them."""

    def __init__(self, rows: Sequence[tuple[str, str, str]], monitor: Monitor | None) -> None:
        self._shifts = list(_readable(rows))
        self._monitor = monitor
        self._said: set[str] = set()

    def route(self, source: CRS, target: CRS) -> Route:
        steps: list[tuple[Transformer | Automatic, str]] = []
        for shift in self._chosen(source, target):
            names = shift.source.name, shift.target.name
            try:
                by = Transformer.from_pipeline(shift.pipeline)
                _probe(by, shift)
            except ProjError:
                self._warn(
                    tr(
                        "The project's transformation between {} and {} cannot be used, perhaps "
                        "for want of a grid; PROJ's own choice is used instead."
                    ).format(*sorted(names))
                )
                continue
            said = tr("The project's own transformation between {} and {} is used.")
            self._say(said.format(*sorted(names)), is_warning=False)
            steps += [(Automatic(source, shift.source, self._warn), FORWARD), (by, shift.direction)]
            source = shift.target
        return Route([*steps, (Automatic(source, target, self._warn), FORWARD)])

    def _chosen(self, source: CRS, target: CRS) -> list[Shift]:
        if not self._shifts or _share_datum(source, target):
            return []
        own = sorted(self._shifts, key=lambda shift: not shift.source.equals(source))
        for shift in own + [shift.reversed() for shift in own]:
            if _share_datum(shift.source, source) and _share_datum(shift.target, target):
                return [shift]
        # Neither is on the map's datum, so they meet there, as they do on the screen.
        out = [shift for shift in own if _share_datum(shift.source, source)]
        back = [shift.reversed() for shift in own if _share_datum(shift.source, target)]
        return out[:1] + back[:1]

    def _warn(self, message: str) -> None:
        self._say(message, is_warning=True)

    def _say(self, message: str, is_warning: bool) -> None:
        if self._monitor and message not in self._said:
            self._said.add(message)
            (self._monitor.warn if is_warning else self._monitor.info)(message)


def _readable(rows: Sequence[tuple[str, str, str]]) -> Iterator[Shift]:
    """A project may keep choices for CRSs that this run never meets, and PROJ does not know."""
    for source, target, pipeline in rows:
        try:
            shift = Shift(CRS.from_user_input(source), CRS.from_user_input(target), pipeline)
        except CRSError:
            continue
        if shift.source.geodetic_crs and shift.target.geodetic_crs:
            yield shift


def _share_datum(first: CRS, second: CRS) -> bool:
    return bool(first.geodetic_crs.equals(second.geodetic_crs, ignore_axis_order=True))


def _probe(by: Transformer, shift: Shift) -> None:
    """A grid that has to be downloaded is not missed until a point needs it."""
    if network.is_network_enabled():
        try:
            by.transform(*_some_point(shift.source), direction=shift.direction, errcheck=True)
        except ProjError as error:
            if "network" in str(error).lower():
                raise


def _some_point(crs: CRS) -> tuple[float, float]:
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (0, 0, 0, 0)
    to_crs = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
    x, y = to_crs.transform((west + east) / 2, (south + north) / 2)
    return x, y
