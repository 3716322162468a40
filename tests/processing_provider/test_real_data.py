"""The published figures, on the real data. Speed is the benchmarks' business."""

import numpy as np
import pytest
from layers import column, geometries, run
from osgeo import gdal
from qgis.core import QgsGeometry, QgsVectorLayer

pytestmark = pytest.mark.usefixtures("provider")


@pytest.fixture(scope="module")
def us(data):
    return str(data / "us" / "people_per_cell_2000.tif")


def test_block_groups_to_a_network_through_qgis_process(data, profile, tmp_path):
    given = {
        "POPULATION": data / "us/blockgroups_2000.gpkg",
        "FIELD": "population",
        "AREA": data / "us/outline.gpkg",
    }
    density = profile.run(
        "smoothdensity",
        **given,
        AREA_TOLERANCE_KM=20,
        WIDTH_KM=20,
        CELL_KM=4,
        OUTPUT=tmp_path / "d.tif",
    )
    assert np.maximum(gdal.Open(density["OUTPUT"]).ReadAsArray(), 0).sum(
        dtype=float
    ) * 16 == pytest.approx(279_583_437, rel=1e-6)
    placed = profile.run(
        "optimalfacilities", RASTER=density["OUTPUT"], COUNT=200, OUTPUT=tmp_path / "f.gpkg"
    )
    assert placed["MEAN_DISTANCE_KM"] < 41.33
    network = profile.run(
        "optimalnetwork",
        FACILITIES=placed["OUTPUT"],
        DELTA=1,
        OUTPUT=tmp_path / "n.gpkg",
        NODES=tmp_path / "h.gpkg",
    )
    degrees = sorted(column(network["NODES"], "degree"))
    assert degrees[-1] > 2 * degrees[-2]


def test_five_thousand_facilities_and_their_slope(us):
    placed = run("optimalfacilities", RASTER=us, COUNT=5000)
    assert placed["MEAN_DISTANCE_KM"] < 8.860 * 1.002
    assert 0.66 < run("voronoidensityfit", RASTER=us, FACILITIES=placed["OUTPUT"])["SLOPE"] < 0.70


@pytest.mark.parametrize(("delta", "reference"), [(0.5, 4347.35), (1, 1769.02)])
def test_networks(data, delta, reference):
    nodes = str(data / "us/facilities_200.gpkg")
    assert run("optimalnetwork", FACILITIES=nodes, DELTA=delta, GAMMA="1e-14")["COST"] < reference


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("us/states.gpkg", "pop2000"),
        ("us/counties.gpkg", "pop2020"),
        ("world/brittany_communes.geojson", "POP_2020"),
    ],
)
def test_cartograms(data, name, field):
    output = run("powercartogram", POPULATION=str(data / name), FIELD=field)["OUTPUT"]
    shapes, people = geometries(output), np.array(column(output, field))
    area = np.array([shape.area() for shape in shapes])
    errors = np.abs(area / area.sum() / (people / people.sum()) - 1)
    assert np.percentile(errors, 100 if len(errors) < 50 else 95) <= 0.01
    assert all(shape.isGeosValid() for shape in shapes)


@pytest.mark.parametrize(
    ("country", "total"),
    [("deu", 83_783_945), ("jpn", 126_476_458), ("egy", 102_334_403), ("fin", 5_540_718)],
)
def test_worldpop_keeps_its_total(data, country, total):
    result = run(
        "optimalfacilities",
        RASTER=str(data / f"world/worldpop_{country}_2020.tif"),
        COUNT=30,
        EFFORT=0,
        CELLS="memory:",
    )
    assert sum(column(result["OUTPUT"], "population")) == pytest.approx(total, rel=1e-6)
    assert all(shape.isGeosValid() for shape in geometries(result["CELLS"]))


@pytest.mark.parametrize(
    ("code", "country", "total"),
    [("FJ", "Fiji", 223_055), ("NZ", "New Zealand", 3_569_636), ("RU", "Russia", 127_908_941)],
)
def test_countries_across_the_antimeridian_come_out_whole(data, code, country, total):
    cities = QgsVectorLayer(
        f"file://{data}/world/cities_{code}.csv?xField=lon&yField=lat&crs=EPSG:4326",
        code,
        "delimitedtext",
    )
    area = QgsVectorLayer(f"{data}/world/country_outlines.gpkg|subset=name = '{country}'")
    result = run(
        "optimalfacilities",
        POPULATION=cities,
        FIELD="population",
        AREA=area,
        AREA_TOLERANCE_KM=900,
        COUNT=4,
        CELLS="memory:",
    )
    assert result["TOTAL_POPULATION"] == total
    cells, (outline,) = geometries(result["CELLS"]), geometries(area)
    assert all(cell.isGeosValid() for cell in cells)
    assert QgsGeometry.unaryUnion(cells).symDifference(outline).area() < 1e-3 * outline.area()
