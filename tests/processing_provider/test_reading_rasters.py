"""Rasters that declare their unit or do not, and those that only QGIS's settings make sense of."""

import numpy as np
import pytest
from layers import EAST, NORTH, UTM, Feedback, at, layer, one, run, site_km, square, tiff, villages
from osgeo import gdal, osr
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterRange,
)
from scipy import ndimage

from facility_networks.algorithms import limits
from facility_networks.processing_provider.reading.bands import RasterBand
from facility_networks.processing_provider.reading.rasters import read_values
from facility_networks.processing_provider.run import Run

pytestmark = pytest.mark.usefixtures("provider")

COARSE = (EAST, 5000, 0, NORTH, 0, -5000)


def density(path):
    job = {"POPULATION": villages(), "FIELD": "people", "WIDTH_KM": 1, "CELL_KM": 0.25}
    return run("smoothdensity", **job, OUTPUT=str(path))["OUTPUT"]


@pytest.mark.parametrize("suffix", ["nc", "gpkg", "img", "asc", "sdat"])
def test_a_density_keeps_its_unit_in_other_formats(tmp_path, suffix):
    result = one(RASTER=density(tmp_path / f"d.{suffix}"))
    assert (result["TOTAL_POPULATION"], result["warnings"]) == (pytest.approx(4000, 1e-4), "")


@pytest.mark.parametrize("suffix", ["gtx", "vrt", "mrf"])
def test_a_format_that_would_falsify_a_density_is_refused(tmp_path, suffix):
    with pytest.raises(QgsProcessingException, match="write a GeoTIFF"):
        density(tmp_path / f"d.{suffix}")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("unit", "people"),
    [
        ("Persons per square kilometer", 1000),
        ("hab/km²", 1000),
        ("persons km-2", 1000),
        ("people_per_sq_km", 1000),
        ("people/ha", 100_000),
        ("per square mile", 386.102),
        ("persons per pixel", 40),
        ("m", 40),
    ],
)
def test_a_declared_unit_is_followed(tmp_path, unit, people):
    path = tiff(
        tmp_path / "r.tif", np.full((2, 2), 10), COARSE, prepare=lambda b: b.SetUnitType(unit)
    )
    assert one(RASTER=path)["TOTAL_POPULATION"] == pytest.approx(people)
    assert one(RASTER=path, RASTER_UNITS=1)["TOTAL_POPULATION"] == pytest.approx(40)


def test_a_density_that_has_lost_its_unit_gets_both_totals(tmp_path):
    source = gdal.Open(density(tmp_path / "d.tif"))
    bare = tiff(tmp_path / "r.tif", source.ReadAsArray(), source.GetGeoTransform(), nodata=-9999)
    assert (
        "makes 64,000 people; as people per km² it would be 4,000" in one(RASTER=bare)["warnings"]
    )
    assert one(RASTER=bare, RASTER_UNITS=1)["warnings"] == ""


def test_counts_are_taken_for_a_density_only_by_their_name_or_their_crowding(tmp_path):
    rough = np.random.default_rng(0).gamma(0.5, 20, (60, 60))
    fine = (EAST, 100, 0, NORTH, 0, -100)
    assert one(RASTER=tiff(tmp_path / "a.tif", rough, fine))["warnings"] == ""
    assert "density" in one(RASTER=tiff(tmp_path / "ken_pd_2020.tif", rough, fine))["warnings"]
    assert "density" in one(RASTER=tiff(tmp_path / "b.tif", 300 * rough, fine))["warnings"]
    smooth_and_too_many = 10_000 * ndimage.gaussian_filter(rough, 4)
    assert one(RASTER=tiff(tmp_path / "c.tif", smooth_and_too_many, COARSE))["warnings"] == ""


@pytest.mark.parametrize(
    ("fill", "kind"),
    [
        (2**31 - 1, gdal.GDT_Int32),
        (65535, gdal.GDT_UInt16),
        (255, gdal.GDT_Byte),
        (9999, gdal.GDT_Float32),
    ],
)
def test_an_undeclared_nodata_value_is_named(tmp_path, fill, kind):
    with pytest.raises(QgsProcessingException, match=f"2 cells of {fill}, .* nodata"):
        one(RASTER=tiff(tmp_path / "r.tif", [[10, fill, fill]], kind=kind))
    assert one(RASTER=tiff(tmp_path / "s.tif", [[200, 255, 9999, 8000]]))["warnings"] == ""


def test_the_layers_own_nodata_settings_decide(tmp_path):
    scaled = tiff(
        tmp_path / "s.tif", [[500, 9990]], kind=gdal.GDT_Int16, prepare=lambda b: b.SetScale(0.1)
    )
    layer = QgsRasterLayer(scaled)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(999, 999)])
    assert one(RASTER=layer)["TOTAL_POPULATION"] == pytest.approx(50)
    layer = QgsRasterLayer(
        tiff(tmp_path / "n.tif", [[50, 255, 255]], kind=gdal.GDT_Byte, nodata=255)
    )
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert one(RASTER=layer)["TOTAL_POPULATION"] == pytest.approx(560)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(100, np.nan)])
    assert one(RASTER=layer)["TOTAL_POPULATION"] == pytest.approx(50)


def unplaced(path, values, bands=1, kind=gdal.GDT_Float32):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], bands, kind)
    dataset.GetRasterBand(1).WriteArray(values)
    reference = osr.SpatialReference()
    reference.SetFromUserInput(UTM)
    return dataset, reference.ExportToWkt()


@pytest.mark.parametrize("bend", [0, 20])
def test_control_points_place_a_raster(tmp_path, bend):
    values = np.zeros((20, 20))
    values[4:6, 9:11] = 25
    dataset, wkt = unplaced(tmp_path / "r.tif", values)
    points = [
        gdal.GCP(EAST + 1000 * x, NORTH - 1000 * y + bend * x * x, 0, x, y)
        for x in (0, 10, 20)
        for y in (0, 10, 20)
    ]
    dataset.SetGCPs(points, wkt)
    del dataset
    result = one(RASTER=str(tmp_path / "r.tif"))
    assert result["TOTAL_POPULATION"] == pytest.approx(100)
    assert site_km(result) == pytest.approx((10, bend / 10 - 5), abs=0.25)


def test_a_picture_and_a_raster_that_lies_nowhere(tmp_path):
    dataset, wkt = unplaced(tmp_path / "r.tif", np.full((3, 3), 90), 3, gdal.GDT_Byte)
    dataset.SetProjection(wkt)
    dataset.FlushCache()
    with pytest.raises(QgsProcessingException, match="not georeferenced"):
        one(RASTER=str(tmp_path / "r.tif"))
    dataset.SetGeoTransform(COARSE)
    del dataset
    assert "looks like a picture" in one(RASTER=str(tmp_path / "r.tif"))["warnings"]


def test_open_options_are_passed_on(tmp_path):
    path = tiff(tmp_path / "r.tif", [[7]])
    (tmp_path / "r.tfw").write_text(f"1000\n0\n0\n-1000\n{EAST + 30_500}\n{NORTH - 500}\n")
    layer = QgsRasterLayer(f"{path}|option:GEOREF_SOURCES=WORLDFILE,INTERNAL")
    assert site_km(one(RASTER=layer)) == pytest.approx((30.5, -0.5), abs=0.02)


def test_a_virtual_raster_is_calculated_for_people_and_for_other_values(tmp_path, provider):
    source = QgsRasterLayer(tiff(tmp_path / "r.tif", [[1, -1], [3, 4]], nodata=-1), "r")
    recipe = QgsRasterDataProvider.VirtualRasterParameters()
    recipe.crs, recipe.extent, recipe.width, recipe.height = source.crs(), source.extent(), 2, 2
    given = QgsRasterDataProvider.VirtualRasterInputLayers()
    given.name, given.uri, given.provider = "r", source.source(), "gdal"
    recipe.formula, recipe.rInputLayers = '"r@1" * 2', [given]
    uri = QgsRasterDataProvider.encodeVirtualRasterProviderUri(recipe)
    layer = QgsRasterLayer(uri, "doubled", "virtualraster")
    assert one(RASTER=layer)["TOTAL_POPULATION"] == pytest.approx(16)
    job = Run(
        provider.algorithm("smoothdensity"), {"RASTER": layer}, QgsProcessingContext(), Feedback()
    )
    raster = read_values(job, "RASTER")
    np.testing.assert_array_equal(raster.values, [[2, np.nan], [6, 8]])
    assert raster.transform == (EAST, 1000, 0, NORTH, 0, -1000)


def walk_of_5_km(friction, **more):
    home, post = (layer("Point", [(f"POINT({at(x, -0.5)})", 1)]) for x in (0.5, 5.5))
    return one(home, COUNT=0, EXISTING=post, FRICTION=friction, **more)


@pytest.mark.parametrize(
    "declare",
    [lambda band: band.SetUnitType("s/m"), lambda band: band.SetMetadataItem("units", "s m-1")],
)
def test_friction_is_read_in_the_unit_that_its_band_declares(tmp_path, declare):
    path = tiff(tmp_path / "f.tif", np.full((2, 6), 0.72), prepare=declare)
    assert walk_of_5_km(path)["MEAN_MINUTES"] == pytest.approx(60, 1e-3)
    overridden = walk_of_5_km(path, FRICTION_UNITS=6)
    assert overridden["MEAN_MINUTES"] == pytest.approx(5000 / 0.72 / 60, 1e-3)
    assert "declares seconds per metre" in overridden["warnings"]


def test_undeclared_nodata_in_scaled_friction_is_found(tmp_path):
    values = np.full((2, 6), 50)
    values[1, 3] = 255
    path = tiff(tmp_path / "f.tif", values, kind=gdal.GDT_Byte, prepare=lambda b: b.SetScale(0.1))
    assert "holds 25.5" in walk_of_5_km(path)["warnings"]


def empty_raster(path, side):
    dataset = gdal.GetDriverByName("VRT").Create(str(path), side, side, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((EAST, 1, 0, NORTH, 0, -1))
    dataset.SetProjection(UTM)
    return str(path)


def test_a_raster_past_its_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.delattr(RasterBand, "strips")
    with pytest.raises(QgsProcessingException, match="1,600,000,000 cells and the limit"):
        walk_of_5_km(empty_raster(tmp_path / "friction.vrt", 40_000))
    with pytest.raises(QgsProcessingException, match="40,000,000,000 cells to read"):
        one(RASTER=empty_raster(tmp_path / "people.vrt", 200_000))


@pytest.mark.parametrize("units", [1, 2])
def test_a_population_past_the_limit_is_judged_by_the_study_area(tmp_path, monkeypatch, units):
    monkeypatch.setattr(limits, "MAX_POPULATION_CELLS", 1000)
    values = np.random.default_rng(0).integers(0, 9, (101, 67))
    job = {"RASTER": tiff(tmp_path / "r.tif", values), "RASTER_UNITS": units}
    part = one(**job, AREA=layer("Polygon", [(square(21, -43, 11), 0)]))
    assert part["TOTAL_POPULATION"] == pytest.approx(values[32:43, 21:32].sum())
    assert "only round the study area" in part["log"]
    with pytest.raises(QgsProcessingException, match="limit is 1,000"):
        one(**job, AREA=layer("Polygon", [(square(5, -60, 50), 0)]))
