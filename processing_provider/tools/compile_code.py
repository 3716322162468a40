"""Compile the Numerical Code: for batch users, what the desktop does by itself after an install."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException

from ..base import Algorithm
from ..host.core import check_packages, explained
from ..host.readiness import Preparation
from ..run import Run
from ..text import tr


class CompileCode(Algorithm):
    GROUP = "prepare"

    def name(self) -> str:
        return "compile"

    def displayName(self) -> str:
        return tr("Compile the Numerical Code")

    def shortHelpString(self) -> str:
        return tr(
            "Compiles all of the plugin's numerical code, so that no later run waits for it. Run "
            "it once after an install or upgrade, before a batch. The desktop does this by itself."
        )

    def flags(self) -> Any:
        flag = QgsProcessingAlgorithm.Flag
        return super().flags() | flag.FlagHideFromToolbox | flag.FlagHideFromModeler

    def initAlgorithm(self, _: Any = None) -> None:
        pass

    def execute(self, run: Run) -> dict[str, Any]:
        check_packages()
        run.info(tr("Compiling the numerical code. This takes a few minutes."))
        failures = Preparation().run(
            lambda fraction: run.feedback.setProgress(100 * fraction), run.feedback.isCanceled
        )
        run.check_cancel()
        if failures:
            raise QgsProcessingException(explained(failures[0], run.feedback.pushDebugInfo))
        return {}
