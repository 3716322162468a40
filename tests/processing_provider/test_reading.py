import numpy as np
import pytest
from layers import (
    EAST,
    NORTH,
    at,
    column,
    layer,
    one,
    opened,
    run,
    saved,
    site_km,
    square,
    tiff,
    towns,
)
from osgeo import gdal
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from facility_networks.algorithms import InputError
from facility_networks.processing_provider.reading import bands, bulk, rasters, vectors
from facility_networks.processing_provider.reading.numbers import people_from

pytestmark = pytest.mark.usefixtures("provider")


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        ([" 12 ", "1 234", "1\u00a0234\u202f567", "1'234.5"], [12, 1234, 1234567, 1234.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "12,5"], [1234, 12.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "0.125", "1e3"], [1.234, 0.125, 1000]),
        (["1.234,5", "1 234,25", "", None, "NA"], [1234.5, 1234.25, np.nan, np.nan, np.nan]),
        (["12,34,567"], [1234567]),
    ],
)
def test_numbers_kept_as_text(texts, numbers):
    assert people_from(texts, str) == pytest.approx(numbers, nan_ok=True)


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["7", "1,234"], "1 is '1,234', which is ambiguous"),
        (["1.5", "2,5"], "mixes"),
        (["1 2"], "not a number"),
        (["-3"], "negative"),
        (["inf"], "infinite"),
    ],
)
def test_numbers_that_cannot_be_trusted(texts, words):
    with pytest.raises(InputError, match=words):
        people_from(texts, str)


def test_a_bad_value_is_traced_to_its_field_and_feature():
    with pytest.raises(
        QgsProcessingException, match="Field 'people' of feature 2 in 'test' is 'many'"
    ):
        one(
            layer(
                "Point",
                [(f"POINT({at(0, 0)})", "5"), (f"POINT({at(1, 0)})", "many")],
                "people:string",
            )
        )


def test_multipoints_share_and_nulls_are_counted():
    rows = [
        (f"MULTIPOINT ZM(({at(0, 0)} 1 2), ({at(8, 0)} 1 2))", 10),
        (f"MULTIPOINT ZM(({at(8, 0)} 1 2))", 10),
        (None, 9),
        ("MULTIPOINT EMPTY", 9),
    ]
    result = one(layer("MultiPointZM", [*rows, (f"MULTIPOINT ZM(({at(3, 3)} 1 2))", None)]))
    assert (result["TOTAL_POPULATION"], result["MEAN_DISTANCE_KM"]) == pytest.approx((20, 2))
    assert "2 features of 'test' are skipped: the geometry" in result["warnings"]
    assert "1 feature of 'test' is skipped: the field 'people' is NULL" in result["warnings"]


def test_curves_and_tiny_polygons():
    arcs = f"{at(-9, 0)}, {at(0, 9)}, {at(9, 0)}, {at(0, -9)}, {at(-9, 0)}"
    disc = f"CURVEPOLYGON(CIRCULARSTRING({arcs}))"
    assert one(layer("CurvePolygon", [(disc, 10)]))["MEAN_DISTANCE_KM"] == pytest.approx(
        6, rel=2e-3
    )
    specks = layer("Polygon", [(square(0.3, 0.3, 0.001), 70), (square(20, 20, 10), 30)])
    values = gdal.Open(
        run("smoothdensity", POPULATION=specks, FIELD="people", WIDTH_KM=1, CELL_KM=2)["OUTPUT"]
    ).ReadAsArray()
    assert np.maximum(values, 0).sum() * 4 == pytest.approx(100)
    assert values[-1, 0] * 4 == pytest.approx(70)


def test_invalid_polygons_follow_the_setting():
    bow = f"POLYGON(({at(0, 0)}, {at(4, 4)}, {at(4, 0)}, {at(0, 4)}, {at(0, 0)}))"
    land, context, check = (
        layer("Polygon", [(bow, 10), (square(9, 0, 2), 5)]),
        QgsProcessingContext(),
        QgsFeatureRequest.InvalidGeometryCheck,
    )
    context.setInvalidGeometryCheck(check.GeometrySkipInvalid)
    assert one(land, context=context)["TOTAL_POPULATION"] == pytest.approx(5)
    context.setInvalidGeometryCheck(check.GeometryNoCheck)
    both = layer("Polygon", [(bow, 10)])
    assert one(both, context=context)["TOTAL_POPULATION"] == pytest.approx(10)
    assert site_km(one(both, context=context))[0] == pytest.approx(2, abs=0.05)
    context.setInvalidGeometryCheck(check.GeometryAbortOnInvalid)
    with pytest.raises(QgsProcessingException, match="invalid geometry"):
        one(land, context=context)


@pytest.mark.parametrize("crs", ["", "EPSG:4326"])
def test_a_missing_or_wrong_crs_is_named(crs):
    with pytest.raises(
        QgsProcessingException, match="labelled as degrees" if crs else "has no CRS"
    ):
        one(layer("Point", [(f"POINT({at(0, 0)})", 1)], crs=crs))


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_the_bulk_path_reads_what_qgis_would_and_yields_to_selections_filters_and_edits(
    tmp_path, monkeypatch, suffix
):
    monkeypatch.setattr(bulk, "LEAST_FEATURES", 0)
    rows = [(f"POINT Z({at(k, k % 3)} 5)", None if k == 4 else k + 1) for k in range(10)]
    file = QgsProject.instance().addMapLayer(
        QgsVectorLayer(saved(layer("PointZ", rows, "people:integer"), tmp_path / f"p{suffix}"))
    )
    with monkeypatch.context() as patch:
        patch.delattr(vectors, "_points_one_by_one")
        quick = one(file, ALLOCATION="memory:")
    slow = one(layer("PointZ", rows), ALLOCATION="memory:")
    assert quick["TOTAL_POPULATION"] == 50
    assert column(quick["ALLOCATION"], "distance_km") == column(slow["ALLOCATION"], "distance_km")
    file.selectByExpression("people < 3")
    assert one(QgsProcessingFeatureSourceDefinition(file.id(), True))["TOTAL_POPULATION"] == 3
    assert (
        one(QgsProcessingFeatureSourceDefinition(file.id(), featureLimit=3))["TOTAL_POPULATION"]
        == 6
    )
    file.startEditing()
    file.changeAttributeValue(min(file.allFeatureIds()), file.fields().lookupField("people"), 101)
    assert one(file)["TOTAL_POPULATION"] == 150
    file.rollBack()
    file.setSubsetString("people > 8")
    assert one(file)["TOTAL_POPULATION"] == 19
    QgsProject.instance().removeMapLayer(file)


def test_a_repeated_fid_field_is_carried_into_a_geopackage(tmp_path):
    sites = layer(
        "Point",
        [(f"POINT({at(9 * k, k)})", 7, 1) for k in range(3)],
        "fid:integer population:integer",
    )
    result = run(
        "voronoidensityfit", POPULATION=towns(), FACILITIES=sites, OUTPUT=str(tmp_path / "o.gpkg")
    )
    assert column(result["OUTPUT"], "in_fid") == [7, 7, 7]


def scaled(band):
    band.SetScale(0.5)
    band.SetOffset(1)


def masked(band):
    band.CreateMaskBand(gdal.GMF_PER_DATASET)
    band.GetMaskBand().WriteArray(np.array([[255, 0, 255]], np.uint8))


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ([4, -99999, 6], {"nodata": -99999}),
        ([4, np.nan, 6], {}),
        ([4, np.finfo(np.float32).min, 6], {"nodata": -3.40282e38}),
        ([4, 255, 6], {"nodata": 255, "kind": gdal.GDT_Byte}),
        ([6, -1, 10], {"nodata": -1, "kind": gdal.GDT_Int16, "prepare": scaled}),
        ([4, 500, 6], {"prepare": masked}),
    ],
)
def test_nodata_masks_and_scaling(tmp_path, values, options):
    result = one(RASTER=tiff(tmp_path / "r.tif", [values], **options))
    assert result["TOTAL_POPULATION"] == pytest.approx(10)
    assert column(result["OUTPUT"], "area_km2") == pytest.approx([2])


@pytest.mark.parametrize(
    ("transform", "centre"),
    [
        ((EAST, 2000, 0, NORTH, 0, -500), (3, -0.25)),
        ((EAST, 1000, 0, NORTH, 0, 1000), (1.5, 0.5)),
        ((EAST, 600, 800, NORTH, 800, -600), (1.3, 0.9)),
    ],
)
def test_oblong_south_up_and_rotated_cells(tmp_path, transform, centre):
    result = one(RASTER=tiff(tmp_path / "r.tif", [[0, 9], [0, 0]], transform))
    assert site_km(result) == pytest.approx(centre, abs=0.02)
    assert column(result["OUTPUT"], "area_km2") == pytest.approx([4])


def test_undeclared_nodata_and_web_maps_are_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"-9999.*nodata"):
        one(RASTER=tiff(tmp_path / "r.tif", [[1, -9999]]))
    tiles = QgsRasterLayer(f"type=xyz&url=file://{tmp_path}/{{z}}/{{x}}/{{y}}.png", "tiles", "wms")
    with pytest.raises(QgsProcessingException, match="no values to read"):
        one(RASTER=tiles)


def test_a_large_raster_is_summed_in_strips_or_cropped_to_the_area(tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "MOST_CELLS", 400)
    monkeypatch.setattr(bands, "STRIP_CELLS", 700)
    values = np.random.default_rng(0).integers(0, 9, (101, 67))
    path = tiff(tmp_path / "r.tif", values)
    whole = one(RASTER=path)
    assert whole["TOTAL_POPULATION"] == values.sum()
    assert "blocks of 5 by 5" in whole["log"]
    part = one(RASTER=path, AREA=layer("Polygon", [(square(21, -43, 11), 0)]))
    inside = values[32:43, 21:32].sum()
    assert part["TOTAL_POPULATION"] == pytest.approx(inside)
    assert f"{values.sum() - inside:,} people" in part["warnings"]


def test_an_empty_layer_of_existing_facilities_means_none(tmp_path):
    job = {"POPULATION": towns(), "COUNT": 3, "REPORT": str(tmp_path / "report.html")}
    result = run("optimalfacilities", **job, EXISTING=layer("Point", []))
    assert "no existing facilities" in result["warnings"]
    assert result["MEAN_DISTANCE_KM"] == run("optimalfacilities", **job)["MEAN_DISTANCE_KM"]


def test_an_empty_layer_with_a_fid_of_text_is_redrawn_into_a_geopackage(tmp_path):
    result = run(
        "powercartogram",
        POPULATION=layer("Polygon", [(square(0, 0, 9), 5), (square(9, 0, 9), 8)]),
        FIELD="people",
        INPUT=layer("Point", [], "fid:string"),
        OUTPUT=str(tmp_path / "o.gpkg"),
    )
    assert opened(result["OUTPUT"]).fields().names() == ["fid", "in_fid"]
