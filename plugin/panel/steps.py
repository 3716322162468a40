"""The three steps: people, travel and question. They show a `Settings`, and say what was chosen."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms import limits
from ...processing_provider.parameters.market import RIVALS, SIZE_FIELD
from ...processing_provider.reports.sentences import unit_name
from ...processing_provider.text import tr
from . import boxes, declared
from .boxes import FILTER, SITES, SettingBox
from .guesses import population_field
from .questions import questions
from .settings import Settings
from .ways import AS_IN_FILE, UP_FRONT, ways
from .widgets import Fold, note, scroll_past


class Steps(QObject):
    """`chosen` carries the settings that the user changed, and comes for nothing else."""

    chosen = pyqtSignal(dict)
    go_on = pyqtSignal()
    find = pyqtSignal()
    save_travel = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.inputs: dict[str, Any] = {}
        self._boxes: dict[str, SettingBox] = {}
        self._rows: dict[str, QWidget] = {}
        self._labels: dict[str, QLabel] = {}
        self._settings = Settings()
        self._is_showing = False
        self.next_buttons = [QPushButton(tr("Next")) for _ in range(2)]
        self.find_button = QPushButton()
        self.save_button = QPushButton(tr("Save as a travel file…"))
        self.reopen_button = QPushButton()
        self.more = Fold()
        self.lacking = note()
        self.supply = self._supply()
        self.pages = [self._people(), self._travel(), self._question()]
        for button in self.next_buttons:
            button.clicked.connect(self.go_on)
        self.find_button.clicked.connect(self.find)
        self.save_button.clicked.connect(self.save_travel)

    def show(self, settings: Settings, is_timed: bool, has_plan: bool) -> None:
        self._settings = settings
        self._is_showing = True
        try:
            for name, box in self._boxes.items():
                box.show(settings.value(name))
        finally:
            self._is_showing = False
        people = QgsProject.instance().mapLayer(settings.population)
        self._rows["field"].setVisible(isinstance(people, QgsVectorLayer))
        applies = (*settings.travel_names, *settings.entry.inputs)
        for name in filter(str.isupper, self._rows):
            self._rows[name].setVisible(name in applies)
        self._show_travel(settings)
        covered = tr("Trip limit: within it, people count as covered")
        furthest = tr("Trip limit (optional): nobody shops beyond it")
        self._labels["limit"].setText(covered if settings.entry.has_trips else furthest)
        self.inputs["limit"].setSuffix(f" {unit_name(is_timed)}")
        # With a plan, the dock's message says it.
        self.lacking.setText("" if has_plan else settings.lacking(QgsProject.instance()))
        self.find_button.setText(tr("Find a new plan") if has_plan else tr("Find a plan"))

    def _show_travel(self, settings: Settings) -> None:
        for name in filter(declared.is_layer, UP_FRONT):
            label = declared.definitions()[name].description()
            is_needed = name in ways()[settings.way].needs
            self._labels[name].setText(label if is_needed else tr("{} (optional)").format(label))
        changed = len(set(settings.travel_values) - set(UP_FRONT))
        title = tr("More settings ({} changed)").format(changed) if changed else tr("More settings")
        self.more.button.setText(title)
        self.more.setVisible(bool(set(settings.travel_names) - set(UP_FRONT)))
        self.show_closed(settings)

    def show_closed(self, settings: Settings) -> None:
        closed = len(settings.closed)
        self.reopen_button.setText(tr("Open the roads closed by a click ({})").format(closed))
        self.reopen_button.setVisible(bool(closed))
        self.save_button.setVisible(settings.way != AS_IN_FILE or bool(closed))

    def _people(self) -> QWidget:
        people = FILTER.PointLayer | FILTER.PolygonLayer | FILTER.RasterLayer | FILTER.NoGeometry
        fields = boxes.field_box(
            tr("One person for each feature"),
            self._chooser("field"),
            lambda: [self._settings.population],
        )
        rows = [
            self._layer("population", tr("Population: points, polygons or a raster"), people),
            self._row("field", tr("Field with the number of people"), fields),
            self._layer("zones", tr("Zones to sum up by (optional)"), FILTER.PolygonLayer),
            self._layer("area", tr("Count only people inside (optional)"), FILTER.PolygonLayer),
        ]
        return _page(tr("Where do people live?"), rows, self.next_buttons[0])

    def _travel(self) -> QWidget:
        offered = {name for way in ways().values() for name in way.settings(has_roads=True)}
        for name in sorted(declared.definitions(), key=declared.is_advanced):
            if name in offered and name not in UP_FRONT:
                self.more.add(self._declared(name))
        rows = [self._choice("way", tr("People travel"), ways()), *map(self._declared, UP_FRONT)]
        rows += [self.reopen_button, self.more]
        return _page(tr("How do they get there?"), rows, self.save_button, self.next_buttons[1])

    def _question(self) -> QWidget:
        limit = boxes.number_box(float, 0, boxes.LARGEST, self._chooser("limit"))
        limit.widget.setSpecialValueText(tr("None"))
        count = boxes.number_box(int, 0, limits.MAX_ROUTED_FACILITIES, self._chooser("count"))
        own = dict.fromkeys(name for question in questions().values() for name in question.inputs)
        rows = [
            self._choice("question", tr("Aim of the plan"), questions()),
            *map(self._declared, own),
            self._row("limit", "", limit),
            self._row("count", tr("Number of new facilities"), count),
            self._layer("existing", tr("Existing facilities (optional)"), SITES),
            self._layer("candidates", tr("Candidate sites (without them, anywhere)"), SITES),
            self.lacking,
        ]
        return _page(tr("What is the question?"), rows, self.find_button)

    def _supply(self) -> QWidget:
        """It stands by the map of loads, which alone reads it."""
        fields = boxes.field_box(
            tr("None"), self._chooser("supply_field"), lambda: [self._settings.existing]
        )
        amount = boxes.number_box(int, 0, boxes.LARGEST_AMOUNT, self._chooser("new_supply"))
        amount.widget.setMaximum(boxes.LARGEST_AMOUNT)
        amount.widget.setSpecialValueText(tr("None"))
        amount.widget.setGroupSeparatorShown(True)
        row = QWidget()
        row.setToolTip(tr("How many people each facility can serve"))
        layout = QHBoxLayout(row)
        layout.setContentsMargins(0, 0, 0, 0)
        labels = {"supply_field": tr("Supply field"), "new_supply": tr("New sites")}
        for (name, label), box in zip(labels.items(), (fields, amount)):
            self._boxes[name] = box
            self.inputs[name] = box.widget
            layout.addWidget(note(label, wraps=False))
            layout.addWidget(box.widget, int(box is fields))
        return row

    def _chooser(self, name: str) -> Callable[[Any], None]:
        def choose(value: Any) -> None:
            if self._is_showing:
                return
            changes = {name: value}
            if name == "population":
                changes["field"] = population_field(QgsProject.instance().mapLayer(value))
            elif value != self._settings.value(name):
                every = (*declared.definitions(), "supply_field")
                changes.update((own, "") for own in every if _parent(own) == name)
            self.chosen.emit(changes)

        return choose

    def _layer(self, name: str, label: str, kinds: Any) -> QWidget:
        return self._row(name, label, boxes.layer_box(kinds, self._chooser(name)))

    def _choice(self, name: str, label: str, table: dict[str, Any]) -> QWidget:
        labels = {key: entry.label for key, entry in table.items()}
        return self._row(name, label, boxes.choice_box(labels, self._chooser(name)))

    def _declared(self, name: str) -> QWidget:
        definition = declared.definitions()[name]
        parents = (RIVALS, "existing", "candidates") if name == SIZE_FIELD else (_parent(name),)
        box = boxes.box_for(
            name, self._chooser(name), lambda: list(map(self._settings.value, parents))
        )
        row = self._row(name, definition.description(), box)
        # As rich text, so that it wraps.
        row.setToolTip(f"<p>{definition.help()}</p>")
        return row

    def _row(self, name: str, label: str, box: SettingBox) -> QWidget:
        row = self._rows[name] = QWidget()
        self._boxes[name] = box
        self.inputs[name] = box.widget
        scroll_past(box.widget)
        layout = QVBoxLayout(row)
        layout.setContentsMargins(0, 2, 0, 2)
        layout.setSpacing(2)
        if not isinstance(box.widget, QCheckBox):
            self._labels[name] = note(label)
            self._labels[name].setBuddy(box.widget)
            layout.addWidget(self._labels[name])
        layout.addWidget(box.widget)
        return row


def _parent(name: str) -> str:
    """Of a field, the setting that is its layer. Otherwise blank."""
    if name == "supply_field":
        return "existing"
    definition = declared.definitions()[name]
    parent = definition.parentLayerParameterName() if definition.type() == "field" else ""
    # The panel's own layers, such as the zones, have names in small letters.
    return parent if parent in declared.definitions() else parent.lower()


def _page(title: str, rows: list[QWidget], *buttons: QPushButton) -> QWidget:
    """Its rows scroll, so that it never makes the dock taller."""
    body = QWidget()
    column = QVBoxLayout(body)
    column.setContentsMargins(0, 0, 3, 0)
    for row in rows:
        column.addWidget(row)
    column.addStretch()
    area = QgsScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(body)
    for own in (body, area.viewport()):
        own.setAutoFillBackground(False)
    foot = QHBoxLayout()
    foot.addStretch()
    for button in buttons:
        foot.addWidget(button)
    page = QWidget()
    layout = QVBoxLayout(page)
    layout.addWidget(note(title, is_bold=True))
    layout.addWidget(area)
    layout.addLayout(foot)
    return page
