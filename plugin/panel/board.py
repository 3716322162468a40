"""The Plan tab at work: the figures, maps and searches of the plan that is on the canvas."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms import Plan, Search, Status
from ...algorithms.planning.views import Score
from ...processing_provider.reports.proof import proof_words
from ...processing_provider.reproject import reproject
from ...processing_provider.text import tr
from . import maps, words
from .closing import Closer
from .dock import NEXT_TAB, NOTE_TAB, SITE_TAB, ZONE_TAB, Dock
from .drawn import Drawn
from .editing import Editor
from .overlay import CanvasOverlay
from .painting import LOAD_MAP, NEXT_MAP, ZONE_MAP
from .plan_layer import PlanLayer
from .session import (
    LOSS,
    MAP,
    OF_ONE_PLAN,
    OUTPOSTS,
    PROVE,
    SCORE,
    SEARCH,
    ZONES,
    Asker,
    Session,
    Siting,
    today_of,
)
from .settings import Settings
from .worker import Errand
from .zones import zone_table

# While a site is dragged, the map is drawn once the mouse has rested this long.
_REST_MS = 150
# Figures that have been out of date for this long turn grey, as they can with timetables.
_STALE_MS = 500


class Board(QObject):
    """`best` is the best plan found for the question. `kept` says that there is more to store."""

    kept = pyqtSignal()

    def __init__(
        self, dock: Dock, session: Session, overlay: CanvasOverlay, settings: Callable[[], Settings]
    ) -> None:
        super().__init__(dock)
        self._dock, self._session, self._overlay, self._settings = dock, session, overlay, settings
        self.closer = Closer(dock, session, overlay, settings)
        self.closer.missed.connect(self.refresh)
        self.plan: PlanLayer | None = None
        self.best: Siting | None = None
        self.scores: list[Score | None] = []
        self._suggested = Drawn()
        self._dragged: tuple[int, QgsPointXY] | None = None
        # The plan as the search last had it, and where its own edit is in the stack of Undo.
        self._searched: Siting | None = None
        self._followed: int | None = None
        self._proof = ""
        self._outposts = ""
        self._is_refused = False
        session.worker.failed.connect(self._refused)
        self._rest = QTimer(self)
        self._rest.setSingleShot(True)
        self._rest.timeout.connect(self.draw)
        self._stale = QTimer(self)
        self._stale.setSingleShot(True)
        self._stale.timeout.connect(lambda: dock.figures.setEnabled(False))
        for key, kind in maps.kinds().items():
            dock.map_kind.addItem(kind.label, key)
        dock.map_kind.activated.connect(self.draw)
        dock.map_kind.currentIndexChanged.connect(
            lambda _: dock.steps.supply.setVisible(dock.map_kind.currentData() == LOAD_MAP)
        )
        dock.where_next.clicked.connect(self.where_next)
        dock.improve.clicked.connect(lambda: self.search())
        dock.prove.clicked.connect(self.prove)
        dock.suggestions.doubleClicked.connect(lambda index: self.take_suggestion(index.row()))

    @property
    def editor(self) -> Editor | None:
        return self.plan and Editor(self.plan, self._session.study)

    def siting(self) -> Siting:
        """With a site that is being dragged where the mouse has it."""
        if self.plan is None:
            return Siting((), "")
        sites = self.plan.sites()
        if self._dragged and (key := self._dragged[0]) in sites:
            sites[key] = replace(sites[key], x=self._dragged[1].x(), y=self._dragged[1].y())
        return Siting(tuple(sites.values()), self.plan.crs)

    def clear(self) -> None:
        """No figure stays that is not of the plan and the study as they are."""
        self._rest.stop()
        self._session.worker.cancel(SCORE, *OF_ONE_PLAN)
        self._forget_notes()
        self.closer.clear()
        self._show_scores([])
        self._show_map(Drawn())
        self._dock.zones.show_rows([], [])
        self._dock.site.clear()
        self.show_notes()

    def plan_changed(self) -> None:
        """An edit ends a search, unless it is the search's own."""
        if not (self._session.worker.has(SEARCH) and self._searched == self.siting()):
            self.refresh()

    def drag(self, key: int, point: QgsPointXY) -> None:
        self._dragged = (key, point)
        self.refresh()

    def end_drag(self) -> None:
        self._dragged = None
        self.refresh()

    def click_road(self, xy: list[tuple[float, float]]) -> None:
        if self.plan:
            self.closer.click(xy, self.plan.crs)

    def refresh(self) -> None:
        study, plan, best = self._session.study, self.siting(), self.best
        self._rest.stop()
        self._session.worker.cancel(*OF_ONE_PLAN)
        if study is None or not plan.sites:
            self.clear()
            return
        if self._proof or self._outposts:
            self._forget_notes()
            self.show_notes()

        def work(ask: Asker) -> tuple[list[Score | None], Score | None]:
            before = ask.score_before_closing(plan)
            now = ask.score(plan)
            beside = ask.beside(now)
            return [beside.score(today_of(study, plan)), now, beside.score(best)], before

        if not self._stale.isActive():
            self._stale.start(_STALE_MS)
        self.closer.draw(study)
        self._session.ask(SCORE, self._settings(), work, lambda found: self._scored(plan, *found))

    def draw(self) -> None:
        kind = maps.kinds()[self._dock.map_kind.currentData()]
        plan, best = self.siting(), self.best
        self._session.worker.cancel(MAP)
        self._ask(MAP, lambda ask: kind.drawn(ask, plan, best), self._show_map, kind.title)

    def open_map(self, before: Settings | None = None) -> None:
        """Choose the question's own map, unless the question `before` had the same."""
        shows = self._settings().entry.shows
        if before is None or before.entry.shows != shows:
            self._dock.map_kind.setCurrentIndex(self._dock.map_kind.findData(shows))
            if shows == ZONE_MAP:
                self._dock.details.setCurrentIndex(ZONE_TAB)

    def where_next(self) -> None:
        self._dock.map_kind.setCurrentIndex(self._dock.map_kind.findData(NEXT_MAP))
        self._dock.details.setCurrentIndex(NEXT_TAB)
        self.draw()

    def take_suggestion(self, row: int) -> None:
        study, found = self._session.study, self._suggested.suggestions
        if study and found and self.plan and (editor := self.editor):
            editor.add(QgsPointXY(*reproject(found.xy[row : row + 1], study.crs, self.plan.crs)[0]))

    def describe_site(self) -> None:
        keys = list(self.plan.sites()) if self.plan else []
        chosen = (
            [key for key in self.plan.layer.selectedFeatureIds() if key in keys]
            if self.plan
            else []
        )
        if len(chosen) != 1:
            self._session.worker.cancel(LOSS)
            self._dock.site.setPlainText(
                tr("Click a site, to see its people and what it is worth.")
            )
            return
        plan, row = self.siting(), keys.index(chosen[0])
        without = Siting(plan.sites[:row] + plan.sites[row + 1 :], plan.crs)

        def work(ask: Asker) -> str:
            now, label = ask.about("score", plan), plan.sites[row].label
            return words.site_story(label, row, now, ask.beside(now).score(without), ask.settings)

        self._ask(LOSS, work, self._dock.site.setPlainText)

    def select(self, key: int | None) -> None:
        if self.plan:
            self.plan.layer.selectByIds([] if key is None else [key])
            if key is not None:
                self._dock.details.setCurrentIndex(SITE_TAB)

    def start(self, count: int) -> None:
        """Score the plan as it is, and then add so many sites to it."""
        self.scores, self._followed = [], None
        self.refresh()
        if count:
            self.search(count)

    def search(self, count: int = 0) -> None:
        """From the plan on the canvas. All that it does is one step of Undo."""
        plan = self.siting()
        if not (count or plan.only(Status.NEW).sites):
            self._dock.say(tr("No site is free to move; add one, or unpin one."))
            return

        def on_better(found: Plan, score: Score | None) -> None:
            self._follow(found)
            if score:
                today, _, best = self.scores or [None] * 3
                self._scored(self.siting(), [today, score, best], is_final=False)

        def done(found: Plan) -> None:
            self._follow(found)
            if self.best and len(self.best.sites) != len(self.siting().sites):
                self.best = None
            self.refresh()
            if self.siting().key == plan.key:
                self._dock.say(tr("The search found nothing better."))

        self._followed = None
        self._searched = plan
        self._session.worker.cancel(*OF_ONE_PLAN)
        self._show_map(Drawn())
        self._session.search(self._settings(), plan, count, on_better, done)

    def prove(self) -> None:
        plan = self.siting()

        def work(ask: Asker) -> str:
            # The bound is then on the very figure that is shown.
            proof = ask.beside(ask.score(plan)).about("prove", plan, Search())
            return proof_words(ask.problem().objective, ask.study.is_timed, proof)

        def done(sentence: str) -> None:
            self._proof = sentence
            self.show_notes()
            self._dock.details.setCurrentIndex(NOTE_TAB)

        self._ask(PROVE, work, done, tr("Proving…"))

    def show_notes(self) -> None:
        """The proof, then the warnings, and then all else that was assumed."""
        of_sites = [(text, True) for own in self.scores if own for text in own.warnings]
        of_sites += [(self._outposts, True)] * bool(self._outposts)
        every = dict.fromkeys([*of_sites, *self.closer.notes, *self._session.notes])
        notes = sorted(every, key=lambda line: not line[1])
        lines = [f"⚠ {text}" if is_warning else text for text, is_warning in notes]
        text = "\n\n".join(filter(None, [self._proof, *lines]))
        if text != self._dock.notes.toPlainText():
            self._dock.notes.setPlainText(text)
        warnings = sum(is_warning for _, is_warning in notes)
        title = tr("Notes ⚠ {}").format(warnings) if warnings else tr("Notes")
        self._dock.details.setTabText(NOTE_TAB, title)

    def _forget_notes(self) -> None:
        """Those that are of one plan."""
        if self._outposts and self._dock.message.text() == self._outposts:
            self._dock.say("")
        self._proof = self._outposts = ""

    def _show_outposts(self, warning: str) -> None:
        self._outposts = warning
        self.show_notes()
        if warning and self._searched == self.siting():
            self._dock.say(warning)

    def _ask(self, name: str, work: Any, done: Any, title: str = "") -> None:
        self._session.ask(name, self._settings(), work, done, title)

    def _follow(self, found: Plan) -> None:
        if not (self.plan and (editor := self.editor)):
            return
        stack = self.plan.layer.undoStack()
        if self._followed == stack.index():
            stack.undo()
        before = stack.index()
        editor.follow(found, tr("Search"))
        self._searched = self.siting()
        self._followed = stack.index() if stack.index() > before else -1

    def _refused(self, job: Errand, _: object) -> None:
        if job.name == MAP:
            self._show_map(Drawn())
        if job.name == SCORE:
            self._is_refused = True
            if not self._session.worker.has(SCORE):
                self.clear()

    def _scored(
        self,
        plan: Siting,
        scores: list[Score | None],
        before_closing: Score | None = None,
        is_final: bool = True,
    ) -> None:
        if self._is_refused:
            self._is_refused = False
            self._dock.say("")
        today, now, best = scores
        is_no_larger = self.best is None or len(plan.sites) <= len(self.best.sites)
        is_better = bool(now and (best is None or words.is_better(now, best, self._settings())))
        # There is no best plan until a search has found one.
        is_whole = self.best is not None or self._followed is not None
        if is_better and is_no_larger and is_whole and not self._dragged:
            self.best, best = plan, now
            self.kept.emit()
        self._show_scores([today, now, best], before_closing)
        self.show_notes()
        if not is_final or self._session.worker.has(SCORE, SEARCH):
            return
        if self._dragged:
            self._rest.start(_REST_MS)
            return
        self.describe_site()
        self.draw()
        self._ask(OUTPOSTS, lambda ask: ask.about("outposts", plan), self._show_outposts)
        if self._session.study and self._session.study.zone_names is not None:
            self._ask(ZONES, lambda ask: zone_table(ask, plan), self._show_zones)
        else:
            self._dock.zones.show_rows([""], [[tr("Choose zones in step 1.")]])

    def _show_scores(self, scores: list[Score | None], before_closing: Score | None = None) -> None:
        self.scores, settings = scores, self._settings()
        today, now, best = scores or [None] * 3
        self._dock.figures.setEnabled(True)
        self._stale.stop()
        if self._session.worker.has(SCORE):
            self._stale.start(_STALE_MS)
        self._dock.figures.show_rows(words.figure_rows(scores, settings) if now else [])
        verdict = words.verdict(now, today, best, settings) if now else ""
        if now and before_closing:
            verdict = words.cost_of_closing(now, before_closing, settings)
        self._dock.verdict.setText(verdict)

    def _show_zones(self, table: tuple[list[str], list[list[str]]]) -> None:
        self._dock.zones.show_rows(*table)

    def _show_map(self, found: Drawn) -> None:
        self._suggested, study = found, self._session.study
        maps.show(found, study.crs if study else "", self._overlay, self._dock)
