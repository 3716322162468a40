"""What the three steps have chosen, as plain values. A layer is its id in the project."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer

from ...algorithms import InputError, Mode, Objective
from ...processing_provider.text import tr
from ...processing_provider.travel_file import TravelFile

STRAIGHT, ROADS, FRICTION, FILE = "straight", "roads", "friction", "file"
# The layers that count under each way of travelling.
_TRAVEL_LAYERS = {
    STRAIGHT: ("barriers",),
    ROADS: ("roads",),
    FRICTION: ("friction", "roads", "barriers"),
    FILE: (),
}


@dataclass(frozen=True)
class Settings:
    """`limit` is in the unit of the trips, and 0 for none. `travel` is a travel file's path."""

    population: str = ""
    field: str = ""
    area: str = ""
    zones: str = ""
    way: str = STRAIGHT
    roads: str = ""
    mode: int = int(Mode.DRIVING)
    friction: str = ""
    barriers: str = ""
    travel: str = ""
    objective: int = int(Objective.MEAN)
    limit: float = 0.0
    count: int = 5
    existing: str = ""
    candidates: str = ""

    @classmethod
    def of(cls, stored: dict[str, Any]) -> Settings:
        """Raises ValueError for what this version could not have stored."""
        usual = {own.name: own.default for own in fields(cls)}
        for name, value in stored.items():
            kinds = (int, float) if name == "limit" else (type(usual.get(name)),)
            if name not in usual or type(value) not in kinds:
                raise ValueError(name)
        made = cls(**stored)
        if made.way not in _TRAVEL_LAYERS:
            raise ValueError(made.way)
        return replace(made, mode=int(Mode(made.mode)), objective=int(Objective(made.objective)))

    @property
    def study(self) -> Settings:
        """Without what can change while a study stays open."""
        return replace(self, objective=Settings.objective, limit=0.0, count=0)

    @property
    def travel_only(self) -> tuple[Any, ...]:
        layers = tuple(getattr(self, name) for name in _TRAVEL_LAYERS[self.way])
        return self.way, layers, self.has_roads and self.mode, self.way == FILE and self.travel

    @property
    def has_roads(self) -> bool:
        return self.way == ROADS or (self.way == FRICTION and bool(self.roads))

    @property
    def is_timed(self) -> bool:
        """As far as can be told without opening a layer. A table of trips is taken to be."""
        given: Any = {"FRICTION": self.way == FRICTION, "ROADS": self.has_roads, "MODE": self.mode}
        if self.way == FILE:
            with suppress(InputError):
                given = TravelFile.read(Path(self.travel)).settings
        by_road = given.get("ROADS") and given.get("MODE") != Mode.DISTANCE
        return bool(by_road or given.get("FRICTION") or given.get("MATRIX"))

    def layer_ids(self) -> dict[str, str]:
        """Of the layers that are in use, by the names of these settings."""
        names = ("population", "area", "zones", *_TRAVEL_LAYERS[self.way], "existing", "candidates")
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    def parameters(self, project: QgsProject) -> dict[str, Any]:
        """Those of Optimal Facilities, with ZONES and without the limit."""
        self._check(project)
        given: dict[str, Any] = {
            name.upper(): project.mapLayer(key) for name, key in self.layer_ids().items()
        }
        if isinstance(given["POPULATION"], QgsRasterLayer):
            given["RASTER"] = given.pop("POPULATION")
        elif self.field:
            given["FIELD"] = self.field
        if "BARRIERS" in given:
            given["BARRIERS"] = [given["BARRIERS"]]
        if self.has_roads:
            given["MODE"] = self.mode
        if self.way == FILE:
            given["TRAVEL"] = self.travel
        return given

    def _check(self, project: QgsProject) -> None:
        steps = {"population": 1, "area": 1, "zones": 1, "existing": 3, "candidates": 3}
        for name, key in self.layer_ids().items():
            if (layer := project.mapLayer(key)) is None or not layer.isValid():
                text = tr("A layer that was chosen in step {} is gone; choose another, or none.")
                raise InputError(text.format(steps.get(name, 2)))
        if not self.population:
            raise InputError(tr("Choose where people live, in step 1."))
        needed = {ROADS: self.roads, FRICTION: self.friction, FILE: self.travel}
        if not needed.get(self.way, True):
            raise InputError(tr("Choose the layer or the file to travel by, in step 2."))
