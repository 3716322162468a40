"""The dialog's box for feeds. Only a dialog imports this, by the name in the parameter's metadata.

QGIS's own box keeps only what opens as a layer, so it loses the feeds whenever it is filled in from
the history or from a saved batch.
"""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsProcessingGui
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QLineEdit, QToolButton, QWidget

from ..text import tr

# No path on Windows can hold it.
_SEPARATOR = "|"


class FeedWidgetFactory:
    """Processing calls a class, and takes whatever that returns."""

    def __new__(cls, parameter: Any, dialog: Any, *cell: int) -> Any:
        # Their classes differ between versions, so Processing also goes by their names.
        kind = type(dialog).__name__
        if kind.startswith("BatchAlgorithm"):
            return _FeedWrapper(parameter, QgsProcessingGui.WidgetType.Batch)
        if kind.startswith("Algorithm"):
            return _FeedWrapper(parameter, QgsProcessingGui.WidgetType.Standard)
        # The model designer needs its own box, which also offers the model's inputs.
        from processing.gui.wrappers import WidgetWrapperFactory

        metadata = parameter.metadata()
        parameter.setMetadata({})
        try:
            return WidgetWrapperFactory.create_wrapper(parameter, dialog, *cell)
        finally:
            parameter.setMetadata(metadata)


class _FeedWrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def createWidget(self) -> QWidget:
        self._paths = QLineEdit()
        self._paths.setClearButtonEnabled(True)
        self._paths.textChanged.connect(self._changed)
        button = QToolButton()
        button.setText(tr("Add…"))
        button.clicked.connect(self._add)
        box = QWidget()
        box.setToolTip(self.parameterDefinition().toolTip())
        layout = QHBoxLayout(box)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._paths)
        layout.addWidget(button)
        return box

    def setWidgetValue(self, value: Any, context: Any) -> None:
        paths = value if isinstance(value, list) else [value]
        self._paths.setText(f" {_SEPARATOR} ".join(str(path) for path in paths if path))

    def widgetValue(self) -> list[str] | None:
        paths = (path.strip(' "') for path in self._paths.text().split(_SEPARATOR))
        return list(filter(None, paths)) or None

    def _changed(self) -> None:
        self.widgetValueHasChanged.emit(self)

    def _add(self) -> None:
        given = self.widgetValue() or []
        kinds = tr("GTFS feeds") + " (*.zip stops.txt)"
        start = given[-1] if given else ""
        chosen, _ = QFileDialog.getOpenFileNames(self._paths, tr("Add Feeds"), start, kinds)
        self.setWidgetValue(given + chosen, None)
