"""A widget for each kind of `declared` setting. It shows a value, and says what was chosen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsMapLayerProxyModel,
    QgsProcessingParameterNumber,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsDateTimeEdit, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QDateTime, QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QSpinBox

from ...processing_provider.parameters.form import LINES, TABLE
from ...processing_provider.parameters.market import DECAY_RATE, NEW_SIZE, RIVALS, SIZE_FIELD
from ...processing_provider.text import tr
from . import declared
from .guesses import is_no_input
from .widgets import narrow

FILTER = QgsMapLayerProxyModel.Filter
SITES = FILTER.PointLayer | FILTER.PolygonLayer
# A spin box is as wide as its largest number.
LARGEST = 100_000
# More than any one facility's people or floor area.
LARGEST_AMOUNT = 99_999_999
# A rate is about one over the usual trip, which can be hundreds of minutes.
_RATE_DECIMALS, _RATE_STEP = 4, 0.05
_Choose = Callable[[Any], None]


@dataclass(frozen=True)
class SettingBox:
    widget: Any
    show: Callable[[Any], None]


class _TypeOverWord(QObject):
    """A spin box that shows a word such as "None" would refuse every digit typed beside it."""

    def eventFilter(self, box: Any, event: Any) -> bool:
        is_typed = event.type() == QEvent.Type.KeyPress and event.text()
        if is_typed and box.text() == box.specialValueText():
            box.selectAll()
        return False


def box_for(name: str, choose: _Choose, layer_ids: Callable[[], list[str]]) -> SettingBox:
    """`layer_ids` gives the layers that a field is chosen from."""
    definition = declared.definitions()[name]
    if declared.is_layer(name):
        return layer_box(_layer_kinds(definition), choose)
    if declared.is_files(name):
        return _file_box(definition, choose)
    if definition.type() == "enum":
        return choice_box(dict(enumerate(definition.options())), choose)
    if definition.type() == "field" or name == SIZE_FIELD:
        return field_box(tr("None"), choose, layer_ids)
    makers = {"number": _declared_number_box, "boolean": _flag_box, "datetime": _moment_box}
    return makers[definition.type()](definition, choose)


def layer_box(kinds: Any, choose: _Choose) -> SettingBox:
    """When its layer is removed it falls on another by itself, which is no choice."""
    box = narrow(QgsMapLayerComboBox())
    box.setFilters(kinds)
    box.setAllowEmptyLayer(True, tr("None", "no layer"))
    box.activated.connect(lambda _: choose(box.currentLayer().id() if box.currentLayer() else ""))

    def show(key: str) -> None:
        project = QgsProject.instance()
        box.setExceptedLayerList(list(filter(is_no_input, project.mapLayers().values())))
        box.setLayer(layer := project.mapLayer(key))
        if layer is None:
            box.setCurrentIndex(0)

    return SettingBox(box, show)


def field_box(blank: str, choose: _Choose, layer_ids: Callable[[], list[str]]) -> SettingBox:
    """A chosen field that is gone is still shown, since messages will name it."""
    box = narrow(QComboBox())
    box.activated.connect(lambda _: choose(box.currentData()))

    def show(chosen: str) -> None:
        layers = map(QgsProject.instance().mapLayer, layer_ids())
        fields = [own.fields() for own in layers if isinstance(own, QgsVectorLayer)]
        names = [name for own in fields for name in own.names()]
        box.clear()
        box.addItem(blank, "")
        for name in filter(None, dict.fromkeys([*names, chosen])):
            box.addItem(name, name)
        box.setCurrentIndex(max(box.findData(chosen), 0))

    return SettingBox(box, show)


def choice_box(labels: dict[Any, str], choose: _Choose) -> SettingBox:
    box = narrow(QComboBox())
    box.addItems(list(labels.values()))
    box.activated.connect(lambda row: choose(list(labels)[row]))
    return SettingBox(box, lambda key: box.setCurrentIndex(list(labels).index(key)))


def number_box(kind: type, least: float, most: float, choose: _Choose) -> SettingBox:
    """`kind` is int or float."""
    box = QSpinBox() if kind is int else QDoubleSpinBox()
    box.setRange(kind(least), kind(min(most, LARGEST)))
    box.setKeyboardTracking(False)
    box.installEventFilter(_TypeOverWord(box))
    box.valueChanged.connect(choose)
    return SettingBox(box, lambda value: box.setValue(kind(value)))


def _declared_number_box(definition: Any, choose: _Choose) -> SettingBox:
    is_whole = definition.dataType() == QgsProcessingParameterNumber.Type.Integer
    least = max(definition.minimum(), -LARGEST)
    kind, most = int if is_whole else float, definition.maximum()
    if declared.usual(definition.name()) != "":
        box = number_box(kind, least, most, choose)
        if definition.name() == NEW_SIZE:
            box.widget.setMaximum(LARGEST_AMOUNT)
        return box
    # It may be blank, which its least value stands for.
    box = number_box(kind, least, most, lambda value: choose(value if value > least else ""))
    box.widget.setSpecialValueText(tr("None"))
    if definition.name() == DECAY_RATE:
        box.widget.setSpecialValueText(tr("Automatic"))
        box.widget.setDecimals(_RATE_DECIMALS)
        box.widget.setSingleStep(_RATE_STEP)
    return SettingBox(box.widget, lambda value: box.show(value or least))


def _flag_box(definition: Any, choose: _Choose) -> SettingBox:
    box = QCheckBox(definition.description())
    box.clicked.connect(lambda _: choose(box.isChecked()))
    return SettingBox(box, box.setChecked)


def _moment_box(_: Any, choose: _Choose) -> SettingBox:
    box = QgsDateTimeEdit()
    box.setNullRepresentation(tr("Automatic"))
    box.setDisplayFormat("ddd yyyy-MM-dd HH:mm")
    box.setCalendarPopup(True)
    box.setKeyboardTracking(False)

    def changed(moment: QDateTime) -> None:
        # A format of our own could come in the digits of the user's language.
        minute = moment.toString(Qt.DateFormat.ISODate)[: len("yyyy-MM-ddTHH:mm")]
        choose(minute and f"{minute}:00")

    box.valueChanged.connect(changed)
    return SettingBox(
        box, lambda text: box.setDateTime(QDateTime.fromString(text, Qt.DateFormat.ISODate))
    )


def _file_box(definition: Any, choose: _Choose) -> SettingBox:
    box = QgsFileWidget()
    if definition.type() == "file":
        box.setFilter(definition.fileFilter())
    else:
        box.setStorageMode(QgsFileWidget.StorageMode.GetMultipleFiles)
        box.setFilter(tr("GTFS feeds") + " (*.zip stops.txt)")

    def paths() -> list[str]:
        return list(filter(None, QgsFileWidget.splitFilePaths(box.filePath())))

    def show(chosen: list[str]) -> None:
        if chosen != paths():
            quoted = " ".join(f'"{own}"' for own in chosen)
            box.setFilePath(chosen[0] if len(chosen) == 1 else quoted)

    box.fileChanged.connect(lambda _: choose(paths()))
    return SettingBox(box, show)


def _layer_kinds(definition: Any) -> Any:
    if definition.type() == "raster":
        return FILTER.RasterLayer
    kind = definition.dataTypes()[0] if definition.type() == "source" else definition.layerType()
    if definition.name() == RIVALS:
        return SITES
    if kind == LINES:
        return FILTER.LineLayer
    return FILTER.VectorLayer if kind == TABLE else FILTER.HasGeometry
