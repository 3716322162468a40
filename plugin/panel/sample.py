"""The sample town, loaded and styled, with a question to ask of it."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProject, QgsVectorLayer

from ...algorithms import Mode
from ...processing_provider.locations import TOWN
from ...processing_provider.parameters.travel import MODE, ROADS
from ...processing_provider.styles.plain import LAND_STYLE, TOWN_STYLE, draw_lines
from ...processing_provider.styles.symbols import LINES, Style, apply_style
from ...processing_provider.text import tr
from .settings import Settings
from .ways import BY_ROAD

_STREET_STYLE = Style(LINES, partial(draw_lines, "#5c5c5c", 0.25))
_WALK_MINUTES = 15.0


def load_town(project: QgsProject) -> Settings:
    ids = {}
    for table, name, style in (
        ("blocks", tr("Town blocks"), LAND_STYLE),
        ("streets", tr("Town streets"), _STREET_STYLE),
        ("clinics", tr("Town clinics"), TOWN_STYLE),
    ):
        source = f"{TOWN}|layername={table}"
        layer = next((own for own in project.mapLayers().values() if own.source() == source), None)
        if layer is None:
            layer = QgsVectorLayer(source, name, "ogr")
            layer.setReadOnly(True)
            apply_style(layer, style)
            project.addMapLayer(layer)
        ids[table] = layer.id()
    return Settings(
        population=ids["blocks"],
        field="population",
        way=BY_ROAD,
        values={ROADS: ids["streets"], MODE: int(Mode.WALKING)},
        limit=_WALK_MINUTES,
        existing=ids["clinics"],
    )
