"""The Planner: the settings and the plan's layer, kept in step with the project."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QTimer

from ...algorithms import InputError, Update
from ...processing_provider.host.study_host import Compiling
from ...processing_provider.text import tr
from .board import Board
from .closed_roads import ClosedRoad
from .dock import PLAN_TAB, Dock
from .editing import Editor
from .guesses import guessed
from .keeping import Keeper
from .map_tool import MOVE, PlanTool
from .overlay import CanvasOverlay
from .plan_layer import PlanLayer, unmark_copies
from .scenarios import Scenario, Stored, read_scenarios, write_scenarios
from .session import HAND_ON, OF_ONE_PLAN, OPEN, ORDER, SCORE, SEARCH, Session, siting_of
from .settings import Settings
from .study import moved
from .watching import Watcher
from .worker import Errand


class Planner(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mainWindow())
        self._iface, self._project = iface, QgsProject.instance()
        self.settings = Settings()
        self.dock = Dock(iface.mainWindow())
        self.session = Session(self)
        self._overlay = CanvasOverlay(iface.mapCanvas(), self)
        self.board = Board(self.dock, self.session, self._overlay, lambda: self.settings)
        self.keeper = Keeper(self.dock, self.session, self.current)
        self.tool = PlanTool(iface.mapCanvas(), self._snapped)
        self._watcher = Watcher(self)
        self._is_guessing = self._may_store = True
        self._wants_plan = self._is_closed = self._is_stale = False
        # The plan as it last was, which outlives its layer.
        self._last = Scenario("", self.settings)
        self._outside = [
            (self._project.cleared, self.restore),
            (iface.projectRead, self.restore),
            (self._project.readProject, self._project_read),
            (self._project.layersAdded, self._layers_added),
            (self._project.layersWillBeRemoved, self._layers_going),
            (self._project.layersRemoved, self._layers_changed),
            (iface.mapCanvas().mapToolSet, self._show_tool),
            (QgsApplication.instance().aboutToQuit, self.close),
        ]
        for signal, slot in (*self._outside, *self._own_connections()):
            signal.connect(slot)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.share_place(iface.mainWindow())
        self.session.warm_up()
        self.restore()

    def close(self) -> None:
        """The plan's layer stays, with its edits."""
        if self._is_closed:
            return
        self._is_closed = True
        for signal, slot in self._outside:
            with suppress(TypeError, RuntimeError):
                signal.disconnect(slot)
        self.session.close()
        self._watcher.watch([])
        self._take(None)
        self._overlay.close()
        self._iface.removeDockWidget(self.dock)
        for own in (self.tool, self.dock, self):
            own.deleteLater()

    def current(self) -> Scenario:
        plan, best = self.board.siting(), self.board.best
        if self.board.plan:
            best_sites = moved(best.sites, best.crs, plan.crs) if best else ()
            self._last = Scenario("", self.settings, plan.crs, plan.sites, best_sites)
        return replace(self._last, settings=self.settings)

    def restore(self) -> None:
        """Show what the project has stored, or else start afresh."""
        self._is_stale = False
        self.session.forget()
        self.session.worker.cancel(HAND_ON)
        self._take(None)
        self._wants_plan, self._may_store, stored = False, True, None
        self.dock.say("")
        try:
            stored = read_scenarios(self._project)
        except InputError as error:
            self._may_store = False
            self.dock.say(str(error), is_error=True)
        self._is_guessing = stored is None
        self._last = stored.current if stored else Scenario("", guessed(self._project))
        self.settings = self._last.settings
        self.board.open_map()
        self.keeper.show(list(stored.named) if stored else [])
        self.board.best = siting_of(self._last.best, self._last.crs)
        if self._last.sites:
            self._take(PlanLayer.shown(self._project, self._last.sites, self._last.crs, self))
        self.dock.tabs.setCurrentIndex(PLAN_TAB if self.board.plan else 0)
        self._follow_settings()

    def choose(self, changes: dict[str, Any]) -> None:
        before = self.settings
        self.settings = before.changed(changes)
        self.board.open_map(before)
        self._is_guessing = False
        self.dock.say("")
        self._store()
        if set(changes) == {"count"}:
            return
        self._follow_settings()

    def find(self) -> None:
        """A new plan, in place of the one on the map. Undo brings that one back."""
        self._is_guessing = False
        if not (self.settings.count or self.settings.existing):
            self.dock.say(tr("Ask for a new facility, or choose existing ones."), is_error=True)
        elif self._is_answerable() and self._open():
            self._wants_plan = True
            self.dock.tabs.setCurrentIndex(PLAN_TAB)
            if self.session.study:
                self._opened()

    def set_aside(self, name: str) -> None:
        """Keep the plan as a scenario and take it off the map, before another study begins."""
        if plan := self.board.plan:
            if self.current().sites:
                self.keeper.save(name)
            self._project.removeMapLayer(plan.layer.id())

    def show_scenario(self, scenario: Scenario) -> None:
        before = self.settings
        self.settings = replace(scenario.settings, closed=before.closed)
        self.board.open_map(before)
        self._is_guessing = False
        self.board.best = siting_of(scenario.best, scenario.crs)
        self._put(scenario, tr("Show a scenario"))
        self.dock.say("")
        self.dock.tabs.setCurrentIndex(PLAN_TAB)
        self._follow_settings()

    def use_tool(self, mode: str) -> None:
        """It also brings back a plan whose layer was removed, or a study that was lost."""
        if not self.board.plan and self._last.sites:
            self.show_scenario(self.current())
        elif self.board.plan and not self.session.is_for(self.settings):
            self.dock.say("")
            self._follow_settings()
        if plan := self.board.plan:
            self.tool.mode = mode
            # Ctrl+Z acts on the active layer.
            self._iface.setActiveLayer(plan.layer)
            self._iface.mapCanvas().setMapTool(self.tool)
        self._show_tool()

    def _own_connections(self) -> list[tuple[Any, Callable[..., Any]]]:
        dock, tool, board, worker = self.dock, self.tool, self.board, self.session.worker

        def edit(action: Callable[..., None]) -> Callable[..., None]:
            return lambda *given: action(board.editor, *given) if board.editor else None

        return [
            (dock.steps.chosen, self.choose),
            (dock.steps.go_on, lambda: dock.tabs.setCurrentIndex(dock.tabs.currentIndex() + 1)),
            (dock.steps.find, self.find),
            *(
                (own.clicked, lambda _, mode=mode: self.use_tool(mode))
                for mode, own in dock.tools.items()
            ),
            (dock.undo.clicked, lambda: board.plan and board.plan.layer.undoStack().undo()),
            (dock.redo.clicked, lambda: board.plan and board.plan.layer.undoStack().redo()),
            (dock.stop.clicked, self._stop),
            (tool.selected, board.select),
            (tool.dragged, board.drag),
            (tool.let_go, board.end_drag),
            (tool.moved, edit(Editor.move)),
            (tool.added, edit(Editor.add)),
            (tool.dropped, edit(Editor.drop)),
            (tool.pinned, edit(Editor.pin)),
            (tool.road_clicked, board.click_road),
            (board.closer.wanted, self._close_roads),
            (dock.steps.reopen_button.clicked, lambda: self._close_roads((), tr("Open the roads"))),
            (board.kept, self._store),
            (self.keeper.changed, self._store),
            (self.keeper.wanted, self.show_scenario),
            (self._watcher.touched, self._input_touched),
            (self._watcher.settled, self._follow_settings),
            (self.session.opened, self._opened),
            (self.session.failed, self._failed),
            (worker.started, self._started),
            (worker.heard, self._heard),
            (worker.idle, self._idle),
        ]

    def _follow_settings(self) -> None:
        """With a plan on the map, its figures follow. Without one, nothing is read yet."""
        # One that is on its way would lack the figures of another question.
        self.session.worker.cancel(SCORE)
        self._show_steps()
        if self.board.plan and self._is_answerable() and self._open() and self.session.study:
            self.board.refresh()
        else:
            self.board.clear()

    def _show_steps(self) -> None:
        study = self.session.study if self.session.is_for(self.settings) else None
        is_timed = study.is_timed if study else self.settings.is_timed
        self.dock.steps.show(self.settings, is_timed, bool(self.board.plan))
        for button in (self.dock.where_next, self.dock.improve, self.dock.prove):
            button.setEnabled(bool(study and self.board.plan))

    def _is_answerable(self) -> bool:
        if lacking := self.settings.lacking(self._project):
            self.dock.say(lacking, is_error=True)
        return not lacking

    def _open(self) -> bool:
        """Whether the study is open, or on its way."""
        # A question can bring layers to a study that is open.
        layers = map(self._project.mapLayer, self.settings.layer_ids().values())
        self._watcher.watch(layers, self.settings.paths())
        if not self.session.is_for(self.settings):
            try:
                self.session.open(self.settings)
            except InputError as error:
                self._failed(str(error))
                return False
            self._show_steps()
        return True

    def _opened(self) -> None:
        self.board.show_notes()
        if self._wants_plan and (study := self.session.study):
            self._wants_plan, self.board.best = False, None
            self._put(Scenario("", self.settings, study.crs, study.today), tr("Start a new plan"))
            self.use_tool(MOVE)
            self.board.start(self.settings.count)
        else:
            self.board.refresh()
        self._show_steps()

    def _put(self, scenario: Scenario, title: str) -> None:
        """Its sites and its closed roads, as one step of Undo."""
        sites, closed = scenario.sites, scenario.settings.closed
        if not self.board.plan:
            self.settings = replace(self.settings, closed=closed)
            self._take(PlanLayer.shown(self._project, sites, scenario.crs, self))
        has_others = self.board.siting().sites != sites
        if (plan := self.board.plan) and (has_others or closed != self.settings.closed):
            with plan.editing(title):
                if has_others:
                    plan.replace_all(moved(sites, scenario.crs, plan.crs))
                plan.close_roads(self.settings.closed, closed)
        self._store()

    def _close_roads(self, closed: tuple[ClosedRoad, ...], title: str) -> None:
        if plan := self.board.plan:
            with plan.editing(title):
                plan.close_roads(self.settings.closed, closed)
        else:
            self.choose({"closed": closed})

    def _closed_changed(self, closed: tuple[ClosedRoad, ...]) -> None:
        self.settings = replace(self.settings, closed=closed)
        self.session.worker.cancel(*OF_ONE_PLAN)
        self.dock.steps.show_closed(self.settings)

    def _take(self, plan: PlanLayer | None) -> None:
        self.tool.release()
        if old := self.board.plan:
            old.let_go()
        self.board.plan, self.tool.layer = plan, plan and plan.layer
        if plan is None:
            self._iface.mapCanvas().unsetMapTool(self.tool)
            self.board.clear()
            return
        plan.changed.connect(self._plan_changed)
        plan.closed.connect(self._closed_changed)
        plan.selected.connect(self.board.describe_site)
        plan.removed.connect(self._plan_removed)
        plan.unfiltered.connect(self._plan_unfiltered)

    def _plan_changed(self) -> None:
        try:
            self._store()
            self.board.plan_changed()
        except InputError as error:
            self._failed(str(error))

    def _plan_removed(self) -> None:
        self._take(None)
        self.dock.say(tr("The plan's layer was removed. Press Move to bring it back."))
        self._show_steps()

    def _plan_unfiltered(self) -> None:
        self.dock.say(tr("The plan cannot be filtered, since its hidden sites would be lost."))

    def _project_read(self, *_: object) -> None:
        """When a script reads a project, the desktop sends no `projectRead` after this."""
        self._is_stale = True
        QTimer.singleShot(0, self._restore_if_stale)

    def _restore_if_stale(self) -> None:
        if self._is_stale and not self._is_closed:
            self.restore()

    def _store(self) -> None:
        if self._may_store and not self._is_stale:
            write_scenarios(self._project, Stored(self.current(), tuple(self.keeper.named)))

    def _layers_going(self, keys: list[Any]) -> None:
        going = {key if isinstance(key, str) else key.id() for key in keys}
        if going & set(self.settings.layer_ids().values()):
            self._watcher.watch([])
            self.session.forget()

    def _layers_added(self, layers: list[Any]) -> None:
        unmark_copies(layers)
        self._layers_changed()

    def _layers_changed(self, *_: object) -> None:
        # The layer tree and the boxes of layers catch up first.
        QTimer.singleShot(0, self._follow_layers)

    def _follow_layers(self) -> None:
        if self._is_closed:
            return
        if self._is_guessing:
            self.settings = guessed(self._project)
        if self.session.is_for(self.settings):
            self._show_steps()
        else:
            self._follow_settings()

    def _input_touched(self) -> None:
        self.session.forget()
        self.board.clear()
        if self.board.plan:
            self.dock.say(tr("A layer or a file of the study has changed, and will be read again."))

    def _snapped(self, point: QgsPointXY) -> QgsPointXY:
        return self.board.editor.snapped(point) if self.board.editor else point

    def _show_tool(self, *_: object) -> None:
        is_ours = self._iface.mapCanvas().mapTool() is self.tool
        for mode, button in self.dock.tools.items():
            button.setChecked(is_ours and mode == self.tool.mode)

    def _stop(self) -> None:
        was_opening, was_searching = map(self.session.worker.has, (OPEN, SEARCH))
        self.session.worker.cancel(*ORDER)
        self.dock.say("")
        if was_opening:
            self.session.forget()
            self._wants_plan = False
            self.dock.say(tr("Stopped. Find a plan, or press Move, to read the study again."))
        elif was_searching:
            self.board.refresh()

    def _started(self, job: Errand) -> None:
        if job.title:
            self.dock.say(job.title, is_busy=True)
            self.dock.progress.setRange(0, 0)
        else:
            self._idle()

    def _heard(self, message: Any) -> None:
        if isinstance(message, Compiling):
            self.dock.say(tr("Compiling, once. This can take half a minute."), is_busy=True)
            self.dock.progress.setRange(0, 0)
        elif isinstance(message, Update) and message.fraction:
            self.dock.progress.setRange(0, 100)
            self.dock.progress.setValue(round(100 * message.fraction))
        if isinstance(message, Update) and message.message:
            QTimer.singleShot(0, self.board.show_notes)

    def _idle(self) -> None:
        if self.dock.is_busy:
            self.dock.say("")

    def _failed(self, message: str) -> None:
        self._wants_plan = False
        if not self.session.study:
            self.board.clear()
        self.dock.say(message, is_error=True)
        self._show_steps()
