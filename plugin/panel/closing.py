"""Closing roads by a click: which road a click means, and the closed ones on the map."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms import Points
from ...algorithms.planning.views import RoadLinks
from ...processing_provider.reproject import EARTH_M, on_sphere, reproject
from ...processing_provider.text import tr
from .closed_roads import ClosedRoad, geometry_of
from .dock import Dock
from .overlay import CanvasOverlay, closed_lines
from .session import CLICK, CLOSED, OF_ONE_PLAN, Asker, Session
from .settings import Settings
from .study import StudyFacts
from .worker import Errand


@dataclass(frozen=True)
class _Click:
    """`xy` has where it was, and a point as far away as it reaches."""

    xy: np.ndarray
    crs: str

    def road(self, ask: Asker) -> RoadLinks:
        at, edge = on_sphere(reproject(self.xy, self.crs))
        reach_m = float(np.nan_to_num(EARTH_M * np.linalg.norm(edge - at)))
        found: RoadLinks = ask.call("road_at", Points(self.xy[:1], self.crs), reach_m)
        return found


class Closer(QObject):
    """`wanted` asks for other closed roads, under a title for Undo. `missed` is a click in vain.

    `notes` are what the core said of the closures that are drawn.
    """

    wanted = pyqtSignal(object, str)
    missed = pyqtSignal()

    def __init__(
        self, dock: Dock, session: Session, overlay: CanvasOverlay, settings: Callable[[], Settings]
    ) -> None:
        super().__init__(dock)
        self._dock = dock
        self._session = session
        self._overlay = overlay
        self._settings = settings
        self.notes: list[tuple[str, bool]] = []
        self._clicks: list[_Click] = []
        self._drawn: tuple[ClosedRoad, ...] | None = None
        session.worker.failed.connect(self._failed)

    def click(self, xy: list[tuple[float, float]], crs: str) -> None:
        if not self._session.worker.has(CLICK):
            self._clicks.clear()
        if (study := self._session.study) and not study.has_roads:
            self._dock.say(tr("This travel has no roads to close; choose some in step 2."))
        elif study:
            self._session.worker.cancel(*OF_ONE_PLAN)
            self._clicks.append(_Click(np.array(xy), crs))
            self._look_up()

    def draw(self, study: StudyFacts) -> None:
        settings = self._settings()
        has_any = study.has_roads and bool(settings.closed or study.closures)
        if not has_any:
            self.notes = []
            self._drawn = None
            self._session.worker.cancel(CLOSED)
            self._overlay.show_closed(None)
            return

        def work(ask: Asker) -> tuple[QgsGeometry, str, list[tuple[str, bool]]]:
            links: RoadLinks = ask.call("closed_roads")
            lines = QgsGeometry.collectGeometry(list(map(geometry_of, links.wkb)))
            return lines, links.crs, ask.closure_notes

        def done(found: tuple[QgsGeometry, str, list[tuple[str, bool]]]) -> None:
            lines, crs, self.notes = found
            self._drawn = settings.closed
            self._overlay.show_closed(closed_lines(lines, crs))

        if self._drawn != settings.closed or self._session.worker.has(CLOSED):
            self._session.ask(CLOSED, settings, work, done)

    def clear(self) -> None:
        self._session.worker.cancel(CLICK, CLOSED)
        self.notes = []
        self._drawn = None
        self._overlay.show_closed(None)

    def _look_up(self) -> None:
        """One click at a time, since each must see what the last one did."""
        if self._clicks and not self._session.worker.has(CLICK):
            self._session.ask(CLICK, self._settings(), self._clicks[0].road, self._found)

    def _found(self, links: RoadLinks) -> None:
        del self._clicks[0]
        self._dock.say("")
        if not links.wkb:
            self._miss(tr("No road that these trips can use is there; click nearer to one."))
        else:
            self._toggle(ClosedRoad.from_wkb(links.wkb[0], links.crs), bool(links.is_closed[0]))
        self._look_up()

    def _toggle(self, road: ClosedRoad, is_closed: bool) -> None:
        closed = self._settings().closed
        others = tuple(own for own in closed if not road.overlaps(own))
        if not is_closed:
            self.wanted.emit((*closed, road), tr("Close a road"))
        elif others != closed:
            self.wanted.emit(others, tr("Open a road"))
        else:
            self._miss(tr("The travel's own layer of closed roads closes this one; edit that."))

    def _miss(self, reason: str) -> None:
        self._dock.say(reason)
        self.missed.emit()

    def _failed(self, job: Errand, _: object) -> None:
        if job.name == CLICK:
            self.missed.emit()
