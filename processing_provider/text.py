"""Words for the user, in QGIS's language."""

from __future__ import annotations

from qgis.core import QgsApplication

from ..algorithms.language.rules import Language, language_of
from ..algorithms.words import figure as figure
from ..algorithms.words import headcount as headcount
from ..algorithms.words import number as number
from ..algorithms.words import tr as tr


def language_of_qgis() -> Language:
    """The desktop knows its own, even if --lang chose it. qgis_process goes by the profile."""
    application = QgsApplication.instance()
    shown = application.translation() if isinstance(application, QgsApplication) else ""
    return language_of(shown or QgsApplication.locale())
