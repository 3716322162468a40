"""The panel's edits of the plan. Each is one step of Undo, and new sites get ids and names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsPointXY

from ...algorithms import Plan, Status
from ...processing_provider.reproject import reproject
from ...processing_provider.text import tr
from .plan_layer import PlanLayer
from .sites import Site
from .study import StudyFacts


class Editor:
    """Points are in the plan layer's CRS."""

    def __init__(self, plan: PlanLayer, study: StudyFacts | None) -> None:
        self._plan = plan
        self._study = study

    def snapped(self, point: QgsPointXY) -> QgsPointXY:
        """At the nearest candidate, if there are any."""
        if not (candidates := self._study and self._study.candidates):
            return point
        rows, _ = candidates.nearest(np.array([[point.x(), point.y()]]), self._plan.crs)
        return QgsPointXY(*reproject(candidates.xy[rows], candidates.crs, self._plan.crs)[0])

    def move(self, key: int, point: QgsPointXY) -> None:
        if site := self._plan.sites().get(key):
            with self._plan.editing(tr("Move a site")):
                self._plan.change(key, self._moved(site, point.x(), point.y()))

    def add(self, point: QgsPointXY) -> None:
        with self._plan.editing(tr("Add a site")):
            self._plan.add(self._new(point.x(), point.y(), self._next_id()))

    def drop(self, key: int) -> None:
        with self._plan.editing(tr("Drop a site")):
            self._plan.layer.deleteFeature(key)

    def pin(self, key: int) -> None:
        """Or unpin it. An existing facility stays in any case."""
        site = self._plan.sites().get(key)
        if site and site.status != Status.EXISTING:
            status = Status.PINNED if site.status == Status.NEW else Status.NEW
            with self._plan.editing(tr("Pin or unpin a site")):
                self._plan.change(key, replace(site, status=int(status)))
            # The colour of a selection would hide the pin's.
            self._plan.layer.deselect(key)

    def follow(self, found: Plan, title: str) -> None:
        """Put the new sites where a search has them. Each takes the nearest of their places."""
        wanted = reproject(found.xy[found.status == Status.NEW], found.crs, self._plan.crs)
        sites = {key: own for key, own in self._plan.sites().items() if own.status == Status.NEW}
        keys = list(sites)
        now = np.array([(site.x, site.y) for site in sites.values()]).reshape(-1, 2)
        with self._plan.editing(title):
            pairs = _nearest_pairs(now, wanted)
            for row, place in pairs:
                self._plan.change(keys[row], self._moved(sites[keys[row]], *wanted[place].tolist()))
            left = sorted(set(range(len(wanted))) - {place for _, place in pairs})
            for number, place in enumerate(left, self._next_id()):
                x, y = wanted[place].tolist()
                self._plan.add(self._new(x, y, number))
            for row in set(range(len(keys))) - {row for row, _ in pairs}:
                self._plan.layer.deleteFeature(keys[row])

    def _name(self, x: float, y: float) -> str | None:
        return self._study.name_at(x, y, self._plan.crs) if self._study else None

    def _new(self, x: float, y: float, number: int) -> Site:
        return Site(x, y, int(Status.NEW), number, self._name(x, y))

    def _moved(self, site: Site, x: float, y: float) -> Site:
        """A name that came from the place changes with it. One that was typed stays."""
        if (site.x, site.y) == (x, y):
            return site
        is_ours = site.status != Status.EXISTING and site.name in (None, self._name(site.x, site.y))
        return replace(site, x=x, y=y, name=self._name(x, y) if is_ours else site.name)

    def _next_id(self) -> int:
        sites = [*self._plan.sites().values(), *(self._study.today if self._study else ())]
        return max((site.id or 0 for site in sites), default=0) + 1


def _nearest_pairs(now: np.ndarray, wanted: np.ndarray) -> list[tuple[int, int]]:
    """Rows of the two, nearest first, until one runs out."""
    apart = np.hypot(*(now[:, None] - wanted[None]).transpose(2, 0, 1))
    rows, places = np.arange(len(now)), np.arange(len(wanted))
    pairs: list[tuple[int, int]] = []
    while apart.size:
        nearest = apart.argmin(axis=1)
        is_mutual = apart.argmin(axis=0)[nearest] == np.arange(len(rows))
        pairs += zip(rows[is_mutual].tolist(), places[nearest[is_mutual]].tolist())
        is_free = ~np.isin(np.arange(len(places)), nearest[is_mutual])
        apart, rows, places = apart[~is_mutual][:, is_free], rows[~is_mutual], places[is_free]
    return pairs
