"""Plain copies of the tables that QGIS cannot read as they are."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsProcessingUtils

from ..run import Run
from .delimited import SUFFIXES, opened, wide_encoding


def use_readable_copies(run: Run) -> None:
    """Changes the run's values, and not the caller's."""
    for parameter in run.algorithm.parameterDefinitions():
        given = run.raw(parameter.name())
        if parameter.type() != "source" or not isinstance(given, str):
            continue
        path = Path(given)
        if path.suffix.lower() in SUFFIXES and wide_encoding(path):
            copy = QgsProcessingUtils.generateTempFilename(path.name)
            with opened(path) as old, open(copy, "w", encoding="utf-8") as new:
                shutil.copyfileobj(old, new)
            run.parameters = {**run.parameters, parameter.name(): copy}
