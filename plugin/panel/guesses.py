"""The project's likely layers for each setting, by their kind and their names."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...processing_provider.parameters import travel as t
from ...processing_provider.parameters.market import RIVALS
from ...processing_provider.reading.counts import likely_fields
from ...processing_provider.writing.layout.in_project import OF_A_LAYOUT
from .plan_layer import is_plan_layer
from .settings import Settings
from .ways import BY_ROAD, OVER_FRICTION, OVER_LAND, STRAIGHT

_KINDS = QgsWkbTypes.GeometryType
_PEOPLE = r"pop|people|inhab|habitant|einwohner|pobla|census"
_FRICTION = r"fric|speed|imped|vitesse|veloc"
_LAND_COVER = r"land.?(cover|use)|worldcover|lulc|occupation|cobertura"
_ROADS = r"road|street|highway|route|rue|stra[sß]|calle|via|rua|lines|network"
_EXISTING = r"exist|current|today|facilit|clinic|hospital|h[oô]pita|school|station|store|depot"
_CANDIDATES = r"candid|possible|potential|option"
_RIVALS = r"rival|compet|concurr|concorr|konkurr|wettbewerb"
_ZONES = r"zone|district|region|provinc|count(y|ies)|state|commune|admin|ward"


def is_no_input(layer: Any) -> bool:
    """The plan itself, or a part of one of a pack's maps."""
    return is_plan_layer(layer) or bool(layer.customProperty(OF_A_LAYOUT))


def guessed(project: QgsProject) -> Settings:
    """Whatever is not plainly one thing is left for the user to choose."""
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    layers = [layer for layer in layers if layer and layer.isValid() and not is_no_input(layer)]

    def take(fits: Callable[[Any], bool], pattern: str = "") -> str:
        found = [own for own in layers if fits(own) and re.search(pattern, own.name(), re.I)]
        if found:
            layers.remove(found[0])
        return str(found[0].id()) if found else ""

    friction = take(_is_raster, _FRICTION)
    cover = take(_is_raster, _LAND_COVER)
    speeds = take(_has_speeds) if cover and not friction else ""
    population = take(_is_raster, _PEOPLE) or take(_has_people, _PEOPLE)
    rivals = take(_is(_KINDS.PointGeometry), _RIVALS)
    candidates = take(_is(_KINDS.PointGeometry), _CANDIDATES)
    existing = take(_is(_KINDS.PointGeometry), _EXISTING)
    population = population or take(_has_people)
    roads = "" if friction else take(_has_highways) or take(_is(_KINDS.LineGeometry), _ROADS)
    way = OVER_FRICTION if friction else OVER_LAND if speeds else BY_ROAD if roads else STRAIGHT
    return Settings(
        population=population,
        field=population_field(project.mapLayer(population)),
        zones=take(_is(_KINDS.PolygonGeometry), _ZONES),
        way=way,
        existing=existing,
        candidates=candidates,
    ).changed(
        {
            t.ROADS: roads,
            t.FRICTION: friction,
            t.LAND_COVER: cover,
            t.SPEEDS: speeds,
            RIVALS: rivals,
        }
    )


def population_field(layer: Any) -> str:
    return (
        next(iter(likely_fields(layer.fields())), "") if isinstance(layer, QgsVectorLayer) else ""
    )


def _is(kind: Any) -> Callable[[Any], bool]:
    return lambda layer: isinstance(layer, QgsVectorLayer) and layer.geometryType() == kind


def _is_raster(layer: Any) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"


def _has_people(layer: Any) -> bool:
    return bool(population_field(layer)) and not _is(_KINDS.LineGeometry)(layer)


def _has_speeds(layer: Any) -> bool:
    is_table = _is(_KINDS.NullGeometry)(layer)
    return is_table and {"class", "speed"} <= {name.lower() for name in layer.fields().names()}


def _has_highways(layer: Any) -> bool:
    return _is(_KINDS.LineGeometry)(layer) and bool(
        {"highway", "fclass"} & {*layer.fields().names()}
    )
