"""Keeping the pack's layout in a project, with layers that are still there when it is reopened."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from osgeo import gdal, ogr
from qgis.core import (
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...host.opening import one_at_a_time
from ...reports.scene import MapScene
from ...reproject import reference
from ...run import Run
from ..destinations import write_error
from .lettering import shortened

# The layer property that marks a picture's part, which is no data to plan with.
OF_A_LAYOUT = "facility_networks/layout"
_LONGEST_NAME = 60
# The time to open a table grows with the number in its file, but open files are limited too.
_MAPS_IN_A_FILE = 6
_FIELD_TYPES = {"integer": ogr.OFTInteger, "double": ogr.OFTReal, "string": ogr.OFTString}


def store_layers(run: Run, scenes: Sequence[MapScene], folder: Path) -> None:
    """Those that are in memory become tables of GeoPackages, and keep their looks."""
    for number, first in enumerate(range(0, len(scenes), _MAPS_IN_A_FILE), 1):
        _store(run, scenes[first : first + _MAPS_IN_A_FILE], folder / f"layers{number}.gpkg")


def _store(run: Run, scenes: Sequence[MapScene], path: Path) -> None:
    tables = {
        f"map{number}_layer{place}": (layer, scene)
        for number, scene in enumerate(scenes, 1)
        for place, layer in enumerate(scene.layers, 1)
        if isinstance(layer, QgsVectorLayer)
    }
    try:
        dataset = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
        if dataset is None:
            raise write_error(path)
        dataset.StartTransaction()
        for name, (layer, scene) in tables.items():
            run.check_cancel()
            _copy(layer, dataset, name, scene.frame.crs)
        if dataset.CommitTransaction():
            raise write_error(path)
    except RuntimeError as error:
        raise write_error(path, error) from None
    finally:
        dataset = None  # which closes the file
    for name, (layer, scene) in tables.items():
        run.check_cancel()
        with one_at_a_time():
            source = f"{path}|layername={name}"
            layer.setDataSource(source, layer.name(), "ogr", QgsDataProvider.ProviderOptions())
        if not layer.isValid():
            raise write_error(path)
        layer.setCrs(scene.crs)


def _copy(layer: QgsVectorLayer, dataset: gdal.Dataset, name: str, crs: str) -> None:
    """Through GDAL, since QGIS's writer would open the file again for each table."""
    kind = getattr(ogr, f"wkb{QgsWkbTypes.displayString(layer.wkbType())}")
    table = dataset.CreateLayer(name, reference(crs), kind, ["SPATIAL_INDEX=NO"])
    for field in layer.fields():
        table.CreateField(ogr.FieldDefn(field.name(), _FIELD_TYPES[field.typeName()]))
    for feature in layer.getFeatures():
        row = ogr.Feature(table.GetLayerDefn())
        row.SetGeometry(ogr.CreateGeometryFromWkb(bytes(feature.geometry().asWkb())))
        for column, value in enumerate(feature.attributes()):
            if isinstance(value, (int, float, str)):
                row.SetField(column, value)
        table.CreateFeature(row)


def join_project(
    project: QgsProject,
    layout: QgsPrintLayout,
    title: str,
    maps: Iterable[tuple[str, list[QgsMapLayer]]],
    undo: list[Callable[[], None]],
) -> Iterator[None]:
    """`maps` are the name and the layers of each. They go in one shut, unticked group."""
    root, manager = project.layerTreeRoot(), project.layoutManager()
    name = shortened(" ".join(title.split()), _LONGEST_NAME)
    names = (name + f" ({k})" * (k > 1) for k in itertools.count(1))
    name = next(own for own in names if not (manager.layoutByName(own) or root.findGroup(own)))
    group = _shut_group(name)
    group.setItemVisibilityChecked(False)
    added: list[str] = []
    undo.append(lambda: project.removeMapLayers(added))
    for map_name, layers in maps:
        own = _shut_group(map_name)
        for layer in layers:
            layer.setCustomProperty(OF_A_LAYOUT, True)
            own.addLayer(layer).setExpanded(False)
        group.addChildNode(own)
        added += [layer.id() for layer in project.addMapLayers(layers, False)]
        yield
    root.addChildNode(group)
    layout.setName(name)
    layout.undoStack().blockCommands(False)
    manager.addLayout(layout)
    undo += [lambda: root.removeChildNode(group), lambda: manager.removeLayout(layout)]


def _shut_group(name: str) -> QgsLayerTreeGroup:
    group = QgsLayerTreeGroup(name)
    group.setExpanded(False)
    return group
