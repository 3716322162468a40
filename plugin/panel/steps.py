"""The three steps: people, travel and question. They show a `Settings`, and say what was chosen."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from ...algorithms import limits
from ...processing_provider.parameters.planning import objective_labels
from ...processing_provider.parameters.travel import mode_labels, travel_files
from ...processing_provider.text import tr
from .guesses import population_field
from .plan_layer import is_plan_layer
from .settings import FILE, FRICTION, ROADS, STRAIGHT, Settings
from .widgets import narrow, note
from .words import unit

_FILTER = QgsMapLayerProxyModel.Filter
_WAYS = (STRAIGHT, ROADS, FRICTION, FILE)


class Steps(QObject):
    """`chosen` carries the settings that the user changed, and comes for nothing else.

    When a layer is removed, its box falls on another by itself, which must not become the study.
    """

    chosen = pyqtSignal(dict)
    go_on = pyqtSignal()
    find = pyqtSignal()
    save_travel = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.inputs: dict[str, Any] = {}
        self._rows: dict[str, QWidget] = {}
        self._labels: dict[str, QLabel] = {}
        self._is_showing = False
        self.next_buttons = [QPushButton(tr("Next")) for _ in range(2)]
        self.find_button = QPushButton()
        self.save_button = QPushButton(tr("Save as a travel file…"))
        self.pages = [self._people(), self._travel(), self._question()]
        for button in self.next_buttons:
            button.clicked.connect(self.go_on)
        self.find_button.clicked.connect(self.find)
        self.save_button.clicked.connect(self.save_travel)

    def show(self, settings: Settings, is_timed: bool, has_plan: bool) -> None:
        self._is_showing = True
        try:
            self._show_values(settings)
        finally:
            self._is_showing = False
        way, people = settings.way, QgsProject.instance().mapLayer(settings.population)
        applies = {
            "field": isinstance(people, QgsVectorLayer),
            "roads": way in (ROADS, FRICTION),
            "mode": settings.has_roads,
            "friction": way == FRICTION,
            "barriers": way in (STRAIGHT, FRICTION),
            "travel": way == FILE,
        }
        for name, is_shown in applies.items():
            self._rows[name].setVisible(is_shown)
        self._labels["roads"].setText(tr("Roads") if way == ROADS else tr("Roads (optional)"))
        self.inputs["limit"].setSuffix(f" {unit(is_timed)}")
        self.save_button.setVisible(way != FILE)
        self.find_button.setText(tr("Find a new plan") if has_plan else tr("Find a plan"))

    def _show_values(self, settings: Settings) -> None:
        project = QgsProject.instance()
        plans = list(filter(is_plan_layer, project.mapLayers().values()))
        for name, box in self.inputs.items():
            if isinstance(box, QgsMapLayerComboBox):
                box.setExceptedLayerList(plans)
                box.setLayer(layer := project.mapLayer(getattr(settings, name)))
                if layer is None:
                    box.setCurrentIndex(0)
        people, fields = project.mapLayer(settings.population), self.inputs["field"]
        fields.clear()
        fields.addItem(tr("One person for each feature"), "")
        for name in people.fields().names() if isinstance(people, QgsVectorLayer) else []:
            fields.addItem(name, name)
        fields.setCurrentIndex(max(fields.findData(settings.field), 0))
        self.inputs["way"].setCurrentIndex(_WAYS.index(settings.way))
        self.inputs["travel"].setFilePath(settings.travel)
        for name in ("mode", "objective"):
            self.inputs[name].setCurrentIndex(getattr(settings, name))
        for name in ("limit", "count"):
            self.inputs[name].setValue(getattr(settings, name))

    def _people(self) -> QWidget:
        fields = narrow(QComboBox())
        fields.activated.connect(lambda _: self._choose(field=fields.currentData()))
        people = (
            _FILTER.PointLayer | _FILTER.PolygonLayer | _FILTER.RasterLayer | _FILTER.NoGeometry
        )
        rows = [
            self._layer("population", tr("Population: points, polygons or a raster"), people),
            self._row("field", tr("Field with the number of people"), fields),
            self._layer("zones", tr("Zones to sum up by (optional)"), _FILTER.PolygonLayer),
            self._layer("area", tr("Count only people inside (optional)"), _FILTER.PolygonLayer),
        ]
        return _page(tr("Where do people live?"), rows, self.next_buttons[0])

    def _travel(self) -> QWidget:
        ways = [
            tr("In straight lines"),
            tr("By road"),
            tr("Across country"),
            tr("As in a travel file"),
        ]
        file = QgsFileWidget()
        file.setFilter(travel_files())
        file.fileChanged.connect(lambda path: self._choose(travel=path))
        barriers = _FILTER.LineLayer | _FILTER.PolygonLayer
        rows = [
            self._choice("way", tr("People travel"), ways, _WAYS),
            self._layer("friction", tr("Friction or speed raster"), _FILTER.RasterLayer),
            self._layer("roads", "", _FILTER.LineLayer),
            self._choice("mode", tr("Travel mode"), mode_labels()),
            self._layer("barriers", tr("Rivers, lakes or fences (optional)"), barriers),
            self._row("travel", tr("Travel file"), file),
        ]
        return _page(tr("How do they get there?"), rows, self.save_button, self.next_buttons[1])

    def _question(self) -> QWidget:
        limit, count = QDoubleSpinBox(), QSpinBox()
        limit.setRange(0, 100_000)
        limit.setSpecialValueText(tr("None"))
        count.setRange(0, limits.MAX_ROUTED_FACILITIES)
        for name, box in (("limit", limit), ("count", count)):
            box.setKeyboardTracking(False)
            box.valueChanged.connect(lambda value, name=name: self._choose(**{name: value}))
        sites = _FILTER.PointLayer | _FILTER.PolygonLayer
        rows = [
            self._choice("objective", tr("The best plan has the"), objective_labels()),
            self._row("limit", tr("Trip limit: within it, people count as covered"), limit),
            self._row("count", tr("Number of new facilities"), count),
            self._layer("existing", tr("Existing facilities (optional)"), sites),
            self._layer("candidates", tr("Candidate sites (without them, anywhere)"), sites),
        ]
        return _page(tr("What is the question?"), rows, self.find_button)

    def _choose(self, **changes: Any) -> None:
        if not self._is_showing:
            self.chosen.emit(changes)

    def _layer(self, name: str, label: str, kinds: Any) -> QWidget:
        box = narrow(QgsMapLayerComboBox())
        box.setFilters(kinds)
        box.setAllowEmptyLayer(True, tr("None"))

        def chosen(_: int) -> None:
            layer = box.currentLayer()
            more = {"field": population_field(layer)} if name == "population" else {}
            self._choose(**{name: layer.id() if layer else ""}, **more)

        box.activated.connect(chosen)
        return self._row(name, label, box)

    def _choice(self, name: str, label: str, options: list[str], values: Any = None) -> QWidget:
        box = narrow(QComboBox())
        box.addItems(options)
        box.activated.connect(lambda k: self._choose(**{name: values[k] if values else k}))
        return self._row(name, label, box)

    def _row(self, name: str, label: str, box: QWidget) -> QWidget:
        row = self._rows[name] = QWidget()
        self.inputs[name] = box
        self._labels[name] = note(label)
        self._labels[name].setBuddy(box)
        layout = QVBoxLayout(row)
        layout.setContentsMargins(0, 2, 0, 2)
        layout.setSpacing(2)
        layout.addWidget(self._labels[name])
        layout.addWidget(box)
        return row


def _page(title: str, rows: list[QWidget], *buttons: QPushButton) -> QWidget:
    page = QWidget()
    layout, foot = QVBoxLayout(page), QHBoxLayout()
    for widget in (note(title, is_bold=True), *rows):
        layout.addWidget(widget)
    layout.addStretch()
    foot.addStretch()
    for button in buttons:
        foot.addWidget(button)
    layout.addLayout(foot)
    return page
