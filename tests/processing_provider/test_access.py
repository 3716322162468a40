import numpy as np
import pytest
from layers import at, column, geometries, layer, run, square, tiff, villages
from osgeo import gdal
from qgis.core import QgsProcessingException

pytestmark = pytest.mark.usefixtures("provider")
WANTED = dict.fromkeys(("ISOCHRONES", "CELLS", "ZONE_OUTPUT"), "TEMPORARY_OUTPUT")


def clinic():
    return layer("Point", [(f"POINT({at(0.5, -0.5)})", "Mill Lane")], "name:string")


def test_access_over_friction_with_zones_and_a_report(tmp_path):
    kmh = np.full((10, 10), 6.0)
    kmh[:, 7] = 0
    rows = [(square(0, -10, 5), "<b>South</b>"), (square(0, -5, 5), "North")]
    result = run(
        "access",
        RASTER=tiff(tmp_path / "people.tif", np.full((10, 10), 10.0)),
        FRICTION=tiff(tmp_path / "kmh.tif", kmh),
        FACILITIES=clinic(),
        ZONES=layer("Polygon", rows, "name:string"),
        BANDS="20,5; 60",
        WITHIN_MINUTES=15,
        REPORT=str(tmp_path / "report.html"),
        **WANTED,
    )
    assert result["COVERED_PERCENT"] == pytest.approx(4)
    assert 200 <= result["UNREACHED"] <= 300
    assert "100 people of 'people' are on impassable ground" in result["warnings"]
    minutes = gdal.Open(result["OUTPUT"]).ReadAsArray()
    assert minutes[0, [0, 3, 7, 9]] == pytest.approx([0, 30, -9999, -9999], 1e-3)
    assert column(result["ISOCHRONES"], "to_min") == [20.5, 60, None, None]
    assert column(result["ISOCHRONES"], "population")[-1] == pytest.approx(result["UNREACHED"])
    zones = result["ZONE_OUTPUT"]
    assert column(zones, "population") == pytest.approx([250, 250, 500])
    assert column(zones, "covered_percent") == pytest.approx([0, 16, 0])
    assert column(zones, "unreached")[-1] == pytest.approx(result["UNREACHED"])
    assert [shape.isNull() for shape in geometries(zones)] == [False, False, True]
    assert column(result["CELLS"], "name") == ["Mill Lane"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("&lt;b&gt;South") < page.index("<td>North")
    assert "are unreached" in page
    assert "<h1>Access to 1 facility</h1>" in page
    assert "Beyond 15 minutes: 960 people" in page


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"BANDS": "near, far"}, "BANDS. must be numbers"), ({"WITHIN_MINUTES": 5}, "WITHIN_KM")],
)
def test_bad_settings_are_named(given, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        run("access", POPULATION=villages(), FACILITIES=clinic(), **given)


def test_senegals_hospitals(data):
    folder = data / "terrain" / "senegal"
    result = run(
        "access",
        RASTER=str(folder / "population.tif"),
        FRICTION=str(folder / "friction.tif"),
        FACILITIES=f"{folder}/facilities.gpkg|subset=country='Senegal' AND type9 LIKE '%hospital%'",
    )
    assert result["MEAN_MINUTES"] == pytest.approx(42.86, abs=0.01)
    assert "minutes per metre" in result["log"]


def test_malawi_with_its_roads_rivers_and_wetlands(data, tmp_path):
    folder, wetlands = data / "terrain" / "malawi", str(tmp_path / "in degrees.gpkg")
    source = str(folder / "malawi.gpkg")
    gdal.VectorTranslate(wetlands, source, layers=["barrier_wetlands"], dstSRS="EPSG:4326")
    result = run(
        "access",
        RASTER=str(folder / "population.tif"),
        FRICTION=str(folder / "speed_kmh.tif"),
        ROADS=f"{folder}/malawi.gpkg|layername=roads",
        BARRIERS=[f"{source}|layername=barrier_rivers", wetlands],
        FACILITIES=f"{folder}/malawi.gpkg|layername=facilities_who",
    )
    assert "1,888 lines and 6 polygons" in result["log"]
    assert "23 sites" in result["warnings"]
    # Only some islands in a lake.
    assert 0 < result["UNREACHED"] < 0.002 * result["TOTAL_POPULATION"]
