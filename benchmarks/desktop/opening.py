"""Run inside the QGIS desktop: giving the Planner the study in `study.json`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import qgis.utils
from acting import FOLDER, project
from qgis.core import QgsRasterLayer, QgsVectorLayer


def open_study() -> dict[str, Any]:
    study = json.loads((FOLDER / "study.json").read_text())
    for role, source in study["layers"].items():
        kind = QgsRasterLayer if source.endswith(".tif") else QgsVectorLayer
        layer = project.addMapLayer(kind(source, Path(source).stem))
        study["settings"][role] = layer.id()
    qgis.utils.plugins["facility_networks"]._menu.open_planner().choose(study["settings"])
    return study
