"""Noticing that a study's layers or files have changed under it."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QFileSystemWatcher, QObject, QTimer, pyqtSignal

# Edits come in runs, and reading a study again can take seconds.
_SETTLE_MS = 800


class Watcher(QObject):
    """`touched` comes at once, and `settled` when no more changes have come for a moment."""

    touched = pyqtSignal()
    settled = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._signals: list[Any] = []
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.settled)
        self._files = QFileSystemWatcher(self)
        self._files.fileChanged.connect(self._changed)

    def watch(self, layers: Iterable[Any], paths: Iterable[str] = ()) -> None:
        self._timer.stop()
        for path in self._files.files():
            self._files.removePath(path)
        for path in paths:
            self._files.addPath(path)
        for signal in self._signals:
            with suppress(TypeError):
                signal.disconnect(self._changed)
        self._signals = []
        for layer in set(filter(None, layers)):
            own = [layer.crsChanged, layer.dataSourceChanged]
            if isinstance(layer, QgsVectorLayer):
                own += [layer.layerModified, layer.afterRollBack, layer.subsetStringChanged]
                own += [layer.updatedFields]
            for signal in own:
                signal.connect(self._changed)
            self._signals += own

    def _changed(self, *_: object) -> None:
        self._timer.start(_SETTLE_MS)
        self.touched.emit()
