"""Keeping a layer's style and aliases in its GeoPackage, where any QGIS project finds them.

QGIS's own call for this asks in a message box before it replaces a style, which crashes a task's
thread and qgis_process. So the row is written here.
"""

from __future__ import annotations

from datetime import datetime, timezone

from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ..host.opening import one_at_a_time
from ..place import Place
from ..run import Run
from ..styles.symbols import Style, apply_style
from ..text import tr

STYLES, STYLE_NAME = "layer_styles", "Facility Networks"
# The table as QGIS makes it.
_TEXTS = ("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column", "styleName")
_COLUMNS = {
    **dict.fromkeys((*_TEXTS, "styleQML", "styleSLD"), ogr.OFTString),
    "useAsDefault": ogr.OFTInteger,
    **dict.fromkeys(("description", "owner", "ui"), ogr.OFTString),
    "update_time": ogr.OFTDateTime,
}


def store_style(run: Run, place: Place, style: Style | None) -> None:
    if place.path.suffix.lower() != ".gpkg":
        return
    try:
        with one_at_a_time():
            _save(place, _qml(place, style))
    except RuntimeError as error:
        run.warn(tr("The style could not be saved in {}: {}").format(place.path, error))


def _qml(place: Place, style: Style | None) -> str:
    options = QgsVectorLayer.LayerOptions()
    options.loadDefaultStyle, options.skipCrsValidation = False, True
    source = f"{place.path}|layername={place.table}" if place.table else str(place.path)
    layer = QgsVectorLayer(source, place.table or place.path.stem, "ogr", options)
    try:
        if not layer.isValid():
            raise RuntimeError(layer.error().summary())
        apply_style(layer, style)
        document = QDomDocument()
        layer.exportNamedStyle(document)
        return str(document.toString())
    finally:
        sip.delete(layer)


def _save(place: Place, qml: str) -> None:
    dataset = gdal.OpenEx(str(place.path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    layer = dataset and dataset.GetLayer(place.table or 0)
    styles = dataset and (dataset.GetLayer(STYLES) or _new_table(dataset))
    if layer is None or styles is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    # The user's own styles for a table of this name are kept, to be chosen again.
    for row in [row for row in styles if row["f_table_name"] == layer.GetName()]:
        if row["styleName"] == STYLE_NAME:
            styles.DeleteFeature(row.GetFID())
        else:
            row["useAsDefault"] = 0
            styles.SetFeature(row)
    row = ogr.Feature(styles.GetLayerDefn())
    for column, text in zip(
        _TEXTS, ("", "", layer.GetName(), layer.GetGeometryColumn(), STYLE_NAME)
    ):
        row[column] = text
    row["styleQML"], row["useAsDefault"] = qml, 1
    row["update_time"] = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
    if styles.CreateFeature(row) != ogr.OGRERR_NONE:
        raise RuntimeError(gdal.GetLastErrorMsg())


def _new_table(dataset: gdal.Dataset) -> ogr.Layer | None:
    table = dataset.CreateLayer(STYLES, None, ogr.wkbNone, ["FID=id"])
    for name, kind in _COLUMNS.items() if table is not None else ():
        column = ogr.FieldDefn(name, kind)
        if kind == ogr.OFTInteger:
            column.SetSubType(ogr.OFSTBoolean)
        table.CreateField(column)
    return table
