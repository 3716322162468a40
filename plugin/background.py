"""Compiling in the background after an install or upgrade, as a task in the status bar."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsSettings, QgsTask

from ..processing_provider.host import dependencies
from ..processing_provider.host.readiness import Preparation
from ..processing_provider.text import tr

SETTING = "facility_networks/compile_in_background"
# How long unloading waits for the children to be killed, so that an upgrade can remove their files.
PATIENCE_MS = 2000
NOTICE_SECONDS = 15


class _Task(QgsTask):
    def __init__(self, preparation: Preparation) -> None:
        flag = QgsTask.Flag
        # Closing QGIS asks no question about it, and its end brings no system notification.
        flags = flag.CanCancel | flag.CancelWithoutPrompt | getattr(flag, "Silent", flag.CanCancel)
        super().__init__(tr("Facility Networks: compiling, once"), flags)
        self._preparation = preparation

    def run(self) -> bool:
        failures = self._preparation.run(
            lambda fraction: self.setProgress(100 * fraction), self.isCanceled, in_background=True
        )
        # A run that meets the same fault explains it, so here it is only noted.
        for message in {failure.details or failure.message for failure in failures}:
            QgsMessageLog.logMessage(
                message, tr("Facility Networks"), Qgis.MessageLevel.Warning, notifyUser=False
            )
        return not self.isCanceled()


class Compiler:
    def __init__(self, message_bar: Any) -> None:
        self._message_bar = message_bar
        self._task: _Task | None = None

    def start(self) -> None:
        """Unless it is done, under way, switched off, or waiting for a package."""
        if self._task or not QgsSettings().value(SETTING, True, bool) or dependencies.missing():
            return
        if (preparation := Preparation()).is_done:
            return
        self._task = _Task(preparation)
        self._task.taskCompleted.connect(self._forget)
        self._task.taskTerminated.connect(self._forget)
        QgsApplication.taskManager().addTask(self._task)
        # The bar in the status line does not say whose it is.
        self._message_bar.pushMessage(
            tr("Facility Networks"),
            tr("Compiling in the background, once. You can use the algorithms meanwhile."),
            Qgis.MessageLevel.Info,
            NOTICE_SECONDS,
        )

    def stop(self) -> None:
        if task := self._task:
            task.cancel()
            task.waitForFinished(PATIENCE_MS)

    def _forget(self) -> None:
        self._task = None
