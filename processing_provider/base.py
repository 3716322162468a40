"""What every algorithm shares: checks before the run, plain errors, and no half-done output."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ..algorithms import Cancelled, InputError
from ..algorithms.language.rules import Language
from ..algorithms.words import glossing
from .groups import group_names
from .host.opening import one_at_a_time
from .locations import ICON
from .model_steps import check_null_numbers
from .qgis_compat import is_null
from .reading.copies import use_readable_copies
from .reading.travel_file import use_travel_file
from .run import Run
from .tags import tags_from
from .text import tr
from .writing.destinations import check_destinations

# The settings that every saved model has a value for.
FIRST_SETTINGS = {
    *("AREA_TOLERANCE_KM", "RASTER_UNITS", "EFFORT", "METHOD", "SEED", "THREADS"),
    *("COUNT", "MAX_COUNT", "DELTA", "TRAVEL_WEIGHT", "EXPONENT", "EXPONENTS", "TOLERANCE"),
}


def _plain(value: Any) -> Any:
    """A number as Qt can carry it. To a model or to JSON, numpy's own are opaque objects."""
    if isinstance(value, (np.generic, np.ndarray)):
        value = value.item()
    # NaN and infinity are not JSON, and a model should see such a figure as missing.
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Algorithm(QgsProcessingAlgorithm):
    # An id among `group_names`.
    GROUP = ""
    # Of a travel file, it uses only the settings that are among its own parameters.
    ONLY_DECLARED_TRAVEL = False
    # And then also these.
    MORE_TRAVEL: tuple[str, ...] = ()

    def search_terms(self) -> str:
        """What a user might type to find it, with commas between."""
        return ""

    def check(self, run: Run) -> None:
        """Raise InputError for what cannot work. It must be quick: the dialog calls it."""

    def execute(self, run: Run) -> dict[str, Any]:
        """Read, call the core, write. Returns the numbers; layers are noted as they are written."""
        raise NotImplementedError

    def second_language(self, run: Run) -> Language | None:
        """That of what the run hands on, in which its log is kept too. See `retold`."""
        return None

    def addParameter(self, parameter: Any, createOutput: bool = True) -> bool:
        """Later settings are optional, or QGIS would call a model saved without them invalid."""
        if not (is_null(parameter.defaultValue()) or parameter.name() in FIRST_SETTINGS):
            parameter.setFlags(parameter.flags() | parameter.Flag.FlagOptional)
        return bool(super().addParameter(parameter, createOutput))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return group_names()[self.GROUP]

    def tags(self) -> list[str]:
        return tags_from(self.displayName, self.search_terms)

    def helpUrl(self) -> str:
        """The desktop answers this with the manual's window; see plugin/help_links.py."""
        return str(self.id())

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        run = Run(self, parameters, context, QgsProcessingFeedback())
        try:
            self.prepare_run(run)
            with one_at_a_time():
                is_valid, message = super().checkParameterValues(run.parameters, context)
            if not is_valid:
                raise InputError(message)
            self._check_all(run)
        except (InputError, QgsProcessingException) as error:
            return False, run.labelled(str(error))
        return True, ""

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        run = Run(self, parameters, context, feedback or QgsProcessingFeedback())
        try:
            with glossing(self.second_language(run)):
                self.prepare_run(run)
                check_null_numbers(run)
                self._check_all(run)
                numbers = self.execute(run)
            run.undo.clear()
        except (InputError, QgsProcessingException) as error:
            raise QgsProcessingException(run.labelled(str(error))) from None
        except Cancelled:
            raise QgsProcessingException(tr("Cancelled; nothing was written.")) from None
        finally:
            for remove in reversed(run.undo):
                remove()
        run.feedback.setProgress(100)
        return {**run.outputs, **{name: _plain(value) for name, value in numbers.items()}}

    def prepare_run(self, run: Run) -> None:
        """Make its values what the checks and readers take."""
        use_travel_file(run, self.ONLY_DECLARED_TRAVEL, self.MORE_TRAVEL)
        use_readable_copies(run)

    def _check_all(self, run: Run) -> None:
        self.check(run)
        with one_at_a_time():
            check_destinations(run)
