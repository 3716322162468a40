"""Maps of a plan, on one grid whose cells are connected to the travel model once."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from ..results import SAME_TRIP
from ..runtime.progress import Monitor
from ..service.trip_grid import screen_grid
from ..travel.columns import TripColumns
from ..travel.model import Locations, TravelModel
from ..travel.reach import ReachTracker
from ..travel.tracking import Tracker
from .views import Picture
from .workspace import Workspace


class Painter:
    """`cells` are those of the `lattice` that are drawn, and `places` their centres."""

    def __init__(self, workspace: Workspace, monitor: Monitor) -> None:
        model = workspace.model
        home = workspace.populated[0].xy[:1]
        self.lattice, self.cells = screen_grid(workspace.scene, model, model.sites(home), monitor)
        self._model = model
        self._centres = self.lattice.centres(self.cells)
        self.places = model.people(self._centres)

    def on(self, model: TravelModel) -> Painter:
        """The same grid, to be connected to another model when it is first drawn."""
        other = copy(self)
        other._model = model
        for name in ("places", "columns", "_tracker"):
            vars(other).pop(name, None)
        return other

    @cached_property
    def places(self) -> Locations:
        return self._model.people(self._centres)

    @cached_property
    def columns(self) -> TripColumns:
        return TripColumns(self._model, self.places)

    @cached_property
    def _tracker(self) -> Tracker:
        return Tracker(self._model, self.places)

    def trips(self, sites: Locations) -> Picture:
        return self.drawn(self._tracker.nearest(sites).cost[:, 0])

    def catchments(self, sites: Locations) -> Picture:
        return self.drawn(self._tracker.nearest(sites).site[:, 0])

    def in_reach(self, sites: Locations, limit: float) -> Picture:
        """How many of the sites are within the limit."""
        limits = np.full(len(self.places), float(limit))
        tracker = self.columns.kept(
            ("reach", limit), lambda: ReachTracker(self._model, self.places, limits)
        )
        return self.drawn(tracker.times(sites))

    def change(self, before: Locations, after: Locations) -> Picture:
        """It is zero where there is no trip either way."""
        was, now = (self._tracker.nearest(sites).cost[:, 0] for sites in (before, after))
        differs = (now < was - SAME_TRIP) | (was < now - SAME_TRIP)
        return self.drawn(np.subtract(was, now, out=np.zeros(len(was)), where=differs))

    def drawn(self, each: np.ndarray) -> Picture:
        """Of a value for each of the `cells`."""
        values = np.full(self.lattice.shape, np.nan, np.float32)
        values.reshape(-1)[self.cells] = each
        return Picture(values, self.lattice.transform, self.lattice.crs)
