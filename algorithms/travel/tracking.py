"""The nearest site of the same people, plan after plan, looking again only where it may differ."""

from __future__ import annotations

import numpy as np

from .model import Locations, Nearest, TravelModel
from .recent import Edit, Recent, names_of


class Tracker:
    def __init__(self, model: TravelModel, people: Locations) -> None:
        self._model = model
        self._people = people
        self._recent: Recent[Nearest] = Recent(len(people))

    def nearest(self, sites: Locations) -> Nearest:
        """As the model's own `nearest`. The answer is kept, so do not change it."""
        if not len(sites):
            return Nearest.none(len(self._people), 1)
        names = names_of(sites.xy, self._model.keys_of(sites))
        if closest := self._recent.closest(names):
            found = self._edited(*closest, sites)
        else:
            found = self._model.nearest_again(self._people, sites)
        return self._recent.keep(names, found)

    def _edited(self, before: Nearest, edit: Edit, sites: Locations) -> Nearest:
        if not edit.size:
            return before
        is_in_doubt = edit.is_dropped.take(before.site[:, 0])
        if len(edit.added):
            is_in_doubt |= self._model.may_prefer(
                self._people, sites, edit.added, before.cost[:, 0]
            )
        rows = np.flatnonzero(is_in_doubt)
        found = Nearest(edit.row.take(before.site), before.cost.copy(), before.km.copy())
        for column, values in zip(
            found, self._model.nearest_again(self._people.select(rows), sites)
        ):
            column[rows] = values
        return found
