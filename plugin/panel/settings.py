"""What the three steps have chosen, as plain values. A layer is its id in the project."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer

from ...algorithms import InputError, Mode
from ...processing_provider.parameters import travel as t
from ...processing_provider.parameters.market import RIVALS
from ...processing_provider.text import tr
from ...processing_provider.travel_file import TravelFile
from . import declared
from .closed_roads import ClosedRoad
from .questions import MEAN_TRIP, PanelQuestion, questions
from .ways import AS_IN_FILE, STRAIGHT, ways

# The step in which each layer is chosen, besides those of travel.
_STEPS = {"population": 1, "area": 1, "zones": 1, "existing": 3, "candidates": 3}


@dataclass(frozen=True)
class Settings:
    """`limit` is in the unit of the trips, and 0 for none.

    `values` has the `declared` settings that are not as usual, also those of a way or a question
    that is not the chosen one. `closed` are the roads that were closed by a click. The map of
    loads takes `supply_field` from the existing facilities, and `new_supply`, or 0, for the others.
    """

    population: str = ""
    field: str = ""
    area: str = ""
    zones: str = ""
    way: str = STRAIGHT
    question: str = MEAN_TRIP
    limit: float = 0.0
    count: int = 5
    existing: str = ""
    candidates: str = ""
    values: dict[str, Any] = dataclasses.field(default_factory=dict)
    closed: tuple[ClosedRoad, ...] = ()
    supply_field: str = ""
    new_supply: int = 0

    @classmethod
    def of(cls, stored: dict[str, Any]) -> Settings:
        """Raises ValueError, TypeError or KeyError for what this version could not have stored."""
        usual = vars(cls())
        stored = {**stored, "closed": tuple(map(ClosedRoad.of, stored.get("closed", ())))}
        for name, value in stored.items():
            kinds = (int, float) if name == "limit" else (type(usual.get(name)),)
            if name not in usual or type(value) not in kinds:
                raise ValueError(name)
        made = cls(**stored)
        is_known = made.way in ways() and made.question in questions()
        if not (is_known and all(declared.is_valid(*own) for own in made.values.items())):
            raise ValueError(stored)
        return made.changed({})

    def changed(self, changes: Mapping[str, Any]) -> Settings:
        """A name in capitals is one of the `values`."""
        made = replace(self, **{name: own for name, own in changes.items() if not name.isupper()})
        values = {**made.values, **{name: own for name, own in changes.items() if name.isupper()}}
        kept = {name: own for name, own in values.items() if own != declared.usual(name)}
        return replace(made, values=kept)

    @property
    def entry(self) -> PanelQuestion:
        return questions()[self.question]

    @property
    def asked(self) -> dict[str, Any]:
        """The values of all the question's own inputs."""
        return {name: self.value(name) for name in self.entry.inputs}

    def value(self, name: str) -> Any:
        if name.isupper():
            return self.values.get(name, declared.usual(name))
        return getattr(self, name)

    def lacking(self, project: QgsProject) -> str:
        """What the question still needs, in sentences. Blank if it can be asked."""
        try:
            self._check(project, filter(declared.is_layer, self._only(self.entry.inputs)))
        except InputError as error:
            return str(error)
        return " ".join(text for name, text in self.entry.needs.items() if not self.value(name))

    @property
    def travel_names(self) -> tuple[str, ...]:
        """Of the settings that count under this way of travelling."""
        return ways()[self.way].settings(has_roads=t.ROADS in self.values)

    @property
    def travel_values(self) -> dict[str, Any]:
        return self._only(self.travel_names)

    @property
    def travel_file(self) -> str:
        return str(self.values.get(t.TRAVEL, [""])[0]) if self.way == AS_IN_FILE else ""

    @property
    def study(self) -> Settings:
        """Without what can change while a study stays open."""
        layers = {name: getattr(self, name) for name in _STEPS}
        values = {**self.travel_values, **self._only(self._listed)}
        return Settings(field=self.field, way=self.way, values=values, **layers)

    @property
    def _listed(self) -> tuple[str, ...]:
        """The question's own sites, if a table of trips may have to be read for them too."""
        return (RIVALS,) if self.travel_file and RIVALS in self.entry.inputs else ()

    @property
    def travel_only(self) -> tuple[Any, ...]:
        return self.way, self.travel_values, set(self.closed)

    @property
    def is_timed(self) -> bool:
        """As far as can be told without opening a layer. A table of trips is taken to be."""
        given: Mapping[str, Any] = self.travel_values
        if self.travel_file:
            with suppress(InputError):
                given = TravelFile.read(Path(self.travel_file)).settings
        by_road = t.ROADS in given and given.get(t.MODE) != Mode.DISTANCE
        return by_road or any(own in given for own in (t.FRICTION, t.LAND_COVER, t.GTFS, t.MATRIX))

    def layer_ids(self) -> dict[str, str]:
        """Of the layers that are in use, by the names of these settings."""
        own = {name: getattr(self, name) for name in _STEPS if getattr(self, name)}
        values = self._only((*self.travel_names, *self.entry.inputs))
        return {**own, **{name: key for name, key in values.items() if declared.is_layer(name)}}

    def paths(self) -> list[str]:
        """Of the files that are in use, and are not layers."""
        values = self.travel_values
        return [path for name in filter(declared.is_files, values) for path in values[name]]

    def parameters(self, project: QgsProject) -> dict[str, Any]:
        """Those of the people and the sites in Optimal Facilities, ZONES, and those of travel."""
        self._check(project, self.layer_ids())
        if not self.population:
            raise InputError(tr("Choose where people live, in step 1."))
        keys = self.layer_ids()
        given = {name.upper(): project.mapLayer(keys[name]) for name in _STEPS if name in keys}
        if isinstance(given["POPULATION"], QgsRasterLayer):
            given["RASTER"] = given.pop("POPULATION")
        elif self.field:
            given["FIELD"] = self.field
        return {**given, **self.travel_parameters(project)}

    def travel_parameters(self, project: QgsProject) -> dict[str, Any]:
        """The roads that were closed by a click are not among them."""
        values = self.travel_values
        self._check(project, filter(declared.is_layer, values))
        for name in ways()[self.way].needs:
            if name not in values:
                label = declared.definitions()[name].description()
                raise InputError(tr("Choose “{}”, in step 2.").format(label))
        return {name: declared.as_parameter(name, own, project) for name, own in values.items()}

    def asked_parameters(self, project: QgsProject) -> dict[str, Any]:
        """Those of the question's own inputs that the user has set."""
        values = self._only(self.entry.inputs)
        return {name: declared.as_parameter(name, own, project) for name, own in values.items()}

    def listed_parameters(self, project: QgsProject) -> dict[str, Any]:
        """Of those, the ones with which the study is read."""
        asked = self.asked_parameters(project)
        return {name: asked[name] for name in self._only(self._listed)}

    def _only(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: self.values[name] for name in names if name in self.values}

    def _check(self, project: QgsProject, names: Iterable[str]) -> None:
        for name in names:
            layer = project.mapLayer(self.layer_ids()[name])
            if layer is None or not layer.isValid():
                text = tr("A layer that was chosen in step {} is gone; choose another, or none.")
                step = 3 if name in self.entry.inputs else _STEPS.get(name, 2)
                raise InputError(text.format(step))
