"""The Scenarios tab at work: naming plans, and handing them to Processing."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QInputDialog, QMessageBox

from ...algorithms import InputError
from ...algorithms.words import speaking
from ...processing_provider.parameters.travel import travel_files
from ...processing_provider.run import Run
from ...processing_provider.text import tr
from ...processing_provider.tools.compare_plans import ComparePlans
from . import handoff
from .command import command_line
from .dock import Dock
from .pack_dialog import PackDialog, offer_to_open
from .scenarios import Scenario
from .session import HAND_ON, Session
from .snapshots import taken
from .study import moved, new_run
from .worker import Errand


class Keeper(QObject):
    """`wanted` asks for a scenario to be put on the map. `dialog` is the last one opened."""

    changed = pyqtSignal()
    wanted = pyqtSignal(object)

    def __init__(self, dock: Dock, session: Session, current: Callable[[], Scenario]) -> None:
        super().__init__(dock)
        self._dock, self._session, self._current = dock, session, current
        self.named: list[Scenario] = []
        self.dialog: Any = None
        self.pack_dialog = PackDialog(dock)
        for signal, action in (
            (dock.save.clicked, self._ask_name),
            (dock.load.clicked, self._load),
            (dock.scenarios.itemDoubleClicked, self._load),
            (dock.delete.clicked, self._delete),
            (dock.compare.clicked, self._compare),
            (dock.pack.clicked, self._ask_for_pack),
            (self.pack_dialog.accepted, self._make_pack),
            (dock.to_dialog.clicked, self._to_dialog),
            (dock.to_command.clicked, self._to_command),
            (dock.steps.save_travel, self._ask_path),
        ):
            signal.connect(lambda *_, action=action: self._tried(action))
        dock.scenarios.itemSelectionChanged.connect(self._enable)

    def show(self, named: list[Scenario]) -> None:
        self.named = named
        self._dock.scenarios.clear()
        self._dock.scenarios.addItems([scenario.name for scenario in named])
        self._enable()

    def save(self, name: str) -> None:
        """In place of any of that name."""
        scenario, names = replace(self._on_map(), name=name), [own.name for own in self.named]
        row = names.index(name) if name in names else len(names)
        self.show([*self.named[:row], scenario, *self.named[row + 1 :]])
        self.changed.emit()

    def save_travel(self, path: str) -> None:
        settings = self._current().settings
        said = tr("The travel is saved as '{}'.").format(Path(path).name)
        self._hand_on(
            settings.travel_parameters(QgsProject.instance()),
            lambda run: handoff.write_travel(run, settings, "", path),
            lambda _: self._dock.say(said),
        )

    def _tried(self, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self._dock.say(str(error), is_error=True)

    def _enable(self) -> None:
        count = len(self._dock.scenarios.selectedIndexes())
        self._dock.load.setEnabled(count == 1)
        self._dock.delete.setEnabled(count > 0)

    def _selected(self) -> list[Scenario]:
        rows = sorted(index.row() for index in self._dock.scenarios.selectedIndexes())
        return [self.named[row] for row in rows]

    def _on_map(self) -> Scenario:
        if not (scenario := self._current()).sites:
            raise InputError(tr("There is no plan yet; find one in step 3."))
        return replace(scenario, name=tr("Plan"))

    def _one(self) -> Scenario:
        return next(iter(self._selected()), None) or self._on_map()

    def _ask_name(self) -> None:
        self._on_map()
        offer = tr("Option {}").format(len(self.named) + 1)
        name, is_given = QInputDialog.getText(
            self._dock, tr("Save the plan"), tr("Name:"), text=offer
        )
        is_taken = any(scenario.name == name.strip() for scenario in self.named)
        question = tr("A scenario has that name. Replace it?")
        if is_given and name.strip() and (not is_taken or self._is_agreed(question)):
            self.save(name.strip())

    def _ask_path(self) -> None:
        start = str(Path(QgsProject.instance().homePath(), "travel.json"))
        if path := QFileDialog.getSaveFileName(
            self._dock, tr("Travel file"), start, travel_files()
        )[0]:
            self.save_travel(path)

    def _is_agreed(self, question: str) -> bool:
        answer = QMessageBox.question(self._dock, tr("Planner"), question)
        return bool(answer == QMessageBox.StandardButton.Yes)

    def _load(self) -> None:
        if selected := self._selected():
            self.wanted.emit(selected[0])

    def _delete(self) -> None:
        selected = self._selected()
        if self._is_agreed(tr("Delete the selected scenarios? That cannot be undone.")):
            self.show([own for own in self.named if own not in selected])
            self.changed.emit()

    def _to_dialog(self) -> None:
        scenario, project = self._one(), QgsProject.instance()
        given, folder = handoff.study_parameters(project, scenario), handoff.plans_folder(project)
        ids = _by_id(handoff.passed_on(scenario, given))

        def done(more: dict[str, Any]) -> None:
            import processing

            algorithm = handoff.algorithm_id(scenario)
            self.dialog = processing.createAlgorithmDialog(algorithm, {**ids, **more})
            self.dialog.show()

        def work(run: Run) -> dict[str, Any]:
            return handoff.scoring_parameters(run, scenario, folder)

        self._hand_on(given, work, done, handoff.algorithm_of(scenario))

    def _to_command(self) -> None:
        scenario, project = self._one(), QgsProject.instance()
        given, folder = handoff.study_parameters(project, scenario), handoff.plans_folder(project)
        names = list(handoff.passed_on(scenario, given))

        def work(run: Run) -> str:
            more = handoff.scoring_parameters(run, scenario, folder)
            output = f"{Path(more['PINNED']).with_suffix('')} scored.gpkg"
            every = {**handoff.on_disk(run, names, folder), **more, "OUTPUT": output}
            prefix = QgsApplication.prefixPath()
            algorithm = handoff.algorithm_id(scenario)
            return command_line(algorithm, every, sys.platform == "win32", prefix)

        def done(command: str) -> None:
            QApplication.clipboard().setText(command)
            self._dock.say(tr("The command is copied. Its plan is in '{}'.").format(folder))

        self._hand_on(given, work, done, handoff.algorithm_of(scenario))

    def _compare(self) -> None:
        scenarios = self._selected() or self.named or [self._on_map()]
        project = QgsProject.instance()
        given, travels = handoff.people_and_travels(project, scenarios)
        folder = handoff.plans_folder(project)

        def work(run: Run) -> str:
            every = {**run.parameters, **handoff.comparison(run, scenarios, travels, folder)}
            every.update(handoff.comparison_outputs(folder))
            return str(run.algorithm.processAlgorithm(every, run.context, run.feedback)["REPORT"])

        def done(report: str) -> None:
            self._dock.say(tr("The comparison is in '{}'.").format(report))
            QDesktopServices.openUrl(QUrl.fromLocalFile(report))

        self._hand_on(given, work, done, ComparePlans)

    def _ask_for_pack(self) -> None:
        has_zones = bool(self._on_map().settings.zones)
        self.pack_dialog.ask(has_zones, len(self.named), len(self._selected()))

    def _make_pack(self) -> None:
        order, project = self.pack_dialog.order(), QgsProject.instance()
        on_map, study = self._on_map(), self._session.study
        others = (self._selected() or self.named) if order.has_scenarios else []
        today = moved(study.today, study.crs, on_map.crs) if study and study.today else ()
        with speaking(order.language):
            scenarios = handoff.pack_scenarios(on_map, others, today)
        given, travels = handoff.people_and_travels(project, scenarios)
        folder = handoff.plans_folder(project)
        earlier = {layout.name() for layout in project.layoutManager().layouts()}

        def work(run: Run) -> None:
            more = handoff.comparison(run, scenarios, travels, folder, order.language)
            every = {**run.parameters, **more, **order.parameters(), "OUTPUT": "memory:"}
            # The layout goes to the context's project.
            run.context.setProject(project)
            run.algorithm.processAlgorithm(every, run.context, run.feedback)

        def done(_: None) -> None:
            self._dock.say(tr("The pack is in '{}'.").format(order.pdf.parent))
            added = {layout.name() for layout in project.layoutManager().layouts()} - earlier
            offer_to_open(qgis.utils.iface, order, min(added, default=""))

        self._hand_on(given, work, done, ComparePlans, title=tr("Making the pack…"))

    def _hand_on(
        self, given: dict[str, Any], work: Any, done: Any, *algorithm: Any, title: str = ""
    ) -> None:
        parameters, transforms = taken(given), QgsProject.instance().transformContext()

        def job_work(job: Errand) -> Any:
            try:
                return work(new_run(parameters, transforms, job.feedback, *algorithm))
            except OSError as error:
                text = tr("'{}' cannot be written: {}").format(error.filename, error.strerror)
                raise InputError(text) from None

        self._session.worker.submit(
            Errand(HAND_ON, job_work, done, title or tr("Handing it to Processing…"))
        )


def _by_id(parameters: dict[str, Any]) -> dict[str, Any]:
    """A layer may be gone by the time that the dialog opens."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return value.id() if hasattr(value, "id") else value

    return {name: plain(value) for name, value in parameters.items()}
