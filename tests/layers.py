"""Making QGIS layers, running algorithms on them, and reading what comes back."""

import html
import json
import re
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRenderContext,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

UTM = "EPSG:32632"
EAST, NORTH = 500_000, 5_500_000


def layer(kind, rows, fields="people:double", crs=UTM, name="test"):
    """Rows of (WKT or None, values...)."""
    made = QgsVectorLayer(
        f"{kind}?crs={crs}" + "".join(f"&field={f}" for f in fields.split()), name, "memory"
    )
    features = []
    for wkt, *values in rows:
        features.append(QgsFeature(made.fields()))
        features[-1].setAttributes(values)
        if wkt:
            features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
    assert made.dataProvider().addFeatures(features)[0]
    return made


def at(x_km, y_km):
    return f"{EAST + 1000 * x_km} {NORTH + 1000 * y_km}"


def square(x, y, side):
    ring = [at(x + side * a, y + side * b) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
    return f"POLYGON(({', '.join(ring)}))"


def towns(count=60, seed=0, name="towns"):
    rng = np.random.default_rng(seed)
    rows = [
        (f"POINT({at(*rng.uniform(0, 50, 2))})", int(rng.integers(10, 1000)), f"town {k}")
        for k in range(count)
    ]
    return layer("Point", rows, "population:integer name:string", name=name)


def saved(made, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    assert (
        QgsVectorFileWriter.writeAsVectorFormatV3(
            made, str(path), QgsProject.instance().transformContext(), options
        )[0]
        == 0
    )
    return str(path)


def tiff(
    path,
    values,
    transform=(EAST, 1000, 0, NORTH, 0, -1000),
    crs=UTM,
    kind=gdal.GDT_Float32,
    prepare=None,
    nodata=None,
):
    values = np.asarray(values)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), values.shape[1], values.shape[0], 1, kind
    )
    dataset.SetGeoTransform(transform)
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    dataset.SetProjection(reference.ExportToWkt())
    band = dataset.GetRasterBand(1)
    band.WriteArray(values)
    if nodata is not None:
        band.SetNoDataValue(nodata)
    if prepare:
        prepare(band)
    return str(path)


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        if not text.startswith("Results: "):
            self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.warnings.append(text)


def run(algorithm, feedback=None, context=None, **parameters):
    """The results, with the log under "log" and the warnings under "warnings"."""
    import processing

    feedback = feedback or Feedback()
    if context is None:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
    parameters = {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}
    name = algorithm if ":" in algorithm else f"facilitynetworks:{algorithm}"
    results = processing.run(name, parameters, feedback=feedback, context=context)
    return {**results, "log": "\n".join(feedback.lines), "warnings": "\n".join(feedback.warnings)}


def opened(output):
    return output if isinstance(output, QgsVectorLayer) else QgsVectorLayer(output, "output", "ogr")


def column(output, name):
    values = [feature[name] for feature in opened(output).getFeatures()]
    return [None if hasattr(value, "isNull") else value for value in values]


def geometries(output):
    return [feature.geometry() for feature in opened(output).getFeatures()]


def built(result):
    """The names of a plan's new sites."""
    rows = zip(column(result["OUTPUT"], "name"), column(result["OUTPUT"], "existing"))
    return {name for name, is_existing in rows if not is_existing}


def words(result):
    """A report as it reads, in which a name that starts with <b>Hill must have stayed text."""
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "<b>Hill" not in page
    text = html.unescape(re.sub(r"(<[^>]*>\s*)+", " ", page))
    assert not re.search(r"\d\.\d+ (people|person|customer)", text)
    return text


def one(population=None, **more):
    """A quick plan with one facility."""
    given = {"POPULATION": population, "FIELD": "people"} if population is not None else {}
    return run("optimalfacilities", **{**given, "COUNT": 1, "EFFORT": 0, **more})


def site_km(result):
    point = geometries(result["OUTPUT"])[0].asPoint()
    return (point.x() - EAST) / 1000, (point.y() - NORTH) / 1000


def villages():
    """Four of 1,000 people, on a square of 10 km."""
    return layer("Point", [(f"POINT({at(x, y)})", 1000) for x in (0, 10) for y in (0, 10)])


def geojson(path, rows):
    """Rows of (WKT, properties). Unlike a QGIS layer, it may mix kinds of geometry and of value."""
    features = [
        {
            "type": "Feature",
            "geometry": json.loads(QgsGeometry.fromWkt(wkt).asJson()),
            "properties": own,
        }
        for wkt, own in rows
    ]
    crs = {"type": "name", "properties": {"name": UTM}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return str(path)


def too_long(folder):
    """Sixty points, one of whose notes has outgrown its field, as a GeoPackage allows."""
    rows = [(f"POINT({at(k % 8, k // 8)})", "short") for k in range(60)]
    path = saved(layer("Point", rows, "note:string(5)"), folder / "notes.gpkg")
    dataset = gdal.OpenEx(path, gdal.OF_UPDATE)
    dataset.ExecuteSQL(f"UPDATE notes SET note = '{'x' * 30}' WHERE fid = 7")
    return path


def labels_of(output):
    """The legend's entries for the features, in their order, as the layer is styled."""
    drawn, context = opened(output), QgsRenderContext()
    scopes = QgsExpressionContextUtils.globalProjectLayerScopes(drawn)
    context.expressionContext().appendScopes(scopes)
    renderer = drawn.renderer().clone()
    entries = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, drawn.fields())
    found = []
    for feature in drawn.getFeatures():
        context.expressionContext().setFeature(feature)
        found += [entries[key] for key in renderer.legendKeysForFeature(feature, context)]
    renderer.stopRender(context)
    return found
