"""Each algorithm, through processing.run."""

from pathlib import Path

import numpy as np
import pytest
from layers import UTM, at, column, geometries, layer, opened, run, saved, square, tiff, towns
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer

pytestmark = pytest.mark.usefixtures("provider")
FIGURES = ["facility_id", "population", "area_km2", "mean_km", "max_km", "existing"]


def people(**more):
    return {"POPULATION": towns(), "FIELD": "population", **more}


def test_a_density_raster_carries_its_unit_to_the_next_algorithm(tmp_path):
    total = sum(column(towns(), "population"))
    density = run(
        "smoothdensity", **people(WIDTH_KM=4, CELL_KM=2, OUTPUT=str(tmp_path / "dénsité 1.tif"))
    )
    assert (density["WIDTH_KM"], density["CELL_KM"]) == (4, 2)
    dataset = gdal.Open(density["OUTPUT"])
    assert dataset.GetMetadataItem("FACILITY_NETWORKS_UNIT") == "people/km2"
    assert dataset.GetRasterBand(1).GetNoDataValue() in dataset.ReadAsArray()
    placed = run("optimalfacilities", RASTER=density["OUTPUT"], COUNT=3)
    assert placed["TOTAL_POPULATION"] == pytest.approx(total, rel=1e-6)
    assert "people per km²" in placed["log"]
    assert run("optimalfacilities", RASTER=density["OUTPUT"], RASTER_UNITS=1, COUNT=1)[
        "TOTAL_POPULATION"
    ] == pytest.approx(total / 4, rel=1e-6)


def test_facilities_with_every_output():
    result = run(
        "optimalfacilities",
        **people(COUNT=5, CELLS="memory:", ALLOCATION="memory:", REPORT="TEMPORARY_OUTPUT"),
    )
    for output in ("OUTPUT", "CELLS"):
        assert result[output].fields().names()[: len(FIGURES)] == FIGURES
        assert result[output].crs().authid() == UTM
    assert [g.area() / 1e6 for g in geometries(result["CELLS"])] == pytest.approx(
        column(result["OUTPUT"], "area_km2")
    )
    served, facility, away = (
        column(result["ALLOCATION"], name) for name in ("population", "facility_id", "distance_km")
    )
    assert np.bincount(facility, served)[1:] == pytest.approx(
        column(result["OUTPUT"], "population")
    )
    assert np.average(away, weights=served) == pytest.approx(result["MEAN_DISTANCE_KM"])
    assert max(away) == pytest.approx(result["MAX_DISTANCE_KM"])
    assert "<svg" in Path(result["REPORT"]).read_text()
    assert result["log"].splitlines()[-1].startswith("With 5 facilities")


def test_existing_and_candidate_sites_keep_their_attributes(tmp_path):
    existing = saved(towns(3, 1), tmp_path / "existing.gpkg")
    candidates = saved(
        layer(
            "Point",
            [(f"POINT({at(k, k)})", f"plot {k}", k) for k in range(0, 50, 5)],
            "name:string rent:integer",
        ),
        tmp_path / "plots.gpkg",
    )
    result = run(
        "optimalfacilities",
        **people(
            COUNT=2,
            EXISTING=existing,
            CANDIDATES=candidates,
            OUTPUT=str(tmp_path / "out.gpkg"),
            REPORT="TEMPORARY_OUTPUT",
        ),
    )
    out = result["OUTPUT"]
    assert column(out, "existing") == [1, 1, 1, 0, 0]
    assert column(out, "in_population")[:3] == column(existing, "population")
    assert column(out, "name") == [
        *column(existing, "name"),
        *(f"plot {k}" for k in column(out, "rent")[3:]),
    ]
    assert [g.asWkb() for g in geometries(out)[:3]] == [g.asWkb() for g in geometries(existing)]
    assert "Before" in Path(result["REPORT"]).read_text()


def test_allocation_says_how_a_heavy_point_is_shared_and_keeps_every_feature():
    rows = [
        (f"POINT({at(0, 0)})", 150),
        (f"POINT({at(9, 0)})", 50),
        (None, 5),
        (f"POINT({at(9, 1)})", 0),
    ]
    result = run(
        "optimalfacilities",
        POPULATION=layer("Point", rows),
        FIELD="people",
        COUNT=2,
        CAPACITY=100,
        ALLOCATION="memory:",
    )
    assert column(result["ALLOCATION"], "main_share") == [pytest.approx(2 / 3), 1, None, 1]
    assert sorted(
        part.split(": ")[1] for part in column(result["ALLOCATION"], "shared_by")[0].split("; ")
    ) == ["100", "50"]


def test_a_raster_is_allocated_cell_by_cell(tmp_path):
    result = run(
        "optimalfacilities",
        RASTER=tiff(tmp_path / "r.tif", [[5, 0, 0, 7]]),
        COUNT=2,
        ALLOCATION="memory:",
    )
    assert column(result["ALLOCATION"], "population") == [5, 7]
    assert column(result["ALLOCATION"], "distance_km") == pytest.approx([0.38, 0.38], abs=0.1)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_a_chain_finds_its_fields_in_every_format(tmp_path, suffix):
    folder = tmp_path / "données à part"
    folder.mkdir()
    rows = [(f"POINT({10 + k % 5 / 7} {50 + k // 5 / 9})", 1e7 + k) for k in range(25)]
    density = run(
        "smoothdensity", POPULATION=layer("Point", rows, crs="EPSG:4326"), FIELD="people", CELL_KM=3
    )["OUTPUT"]
    placed = run("optimalfacilities", RASTER=density, COUNT=6, OUTPUT=str(folder / f"f{suffix}"))
    network = run(
        "optimalnetwork",
        FACILITIES=placed["OUTPUT"],
        OUTPUT=str(folder / f"n{suffix}"),
        NODES=str(folder / f"h{suffix}"),
    )
    assert {*column(network["OUTPUT"], "from_id"), *column(network["OUTPUT"], "to_id")} == {
        1,
        2,
        3,
        4,
        5,
        6,
    }
    assert network["TOTAL_POPULATION"] == pytest.approx(placed["TOTAL_POPULATION"])
    flow, length = (np.array(column(network["OUTPUT"], name)) for name in ("flow", "length_km"))
    assert flow @ length * network["T"] / network["LENGTH_KM"] == pytest.approx(network["Z"])
    fit = run(
        "voronoidensityfit",
        RASTER=density,
        FACILITIES=network["NODES"],
        OUTPUT=str(folder / f"v{suffix}"),
    )
    assert column(fit["OUTPUT"], "population") == pytest.approx(
        column(placed["OUTPUT"], "population"), rel=1e-4
    )


def test_a_network_with_existing_links_a_budget_and_a_report():
    sites = layer(
        "Point",
        [(f"POINT({at(x, y)})", 100, "<b>") for x, y in ((0, 0), (3, 0), (3, 4), (0, 4))],
        "population:integer name:string",
    )
    built = layer(
        "LineString",
        [
            (f"LINESTRING({at(0, 0)}, {at(3, 4)})", 0),
            (f"LINESTRING({at(40, 40)}, {at(43, 44)})", 0),
        ],
    )
    result = run(
        "optimalnetwork",
        FACILITIES=sites,
        EXISTING_LINKS=built,
        MAX_LENGTH_KM=10.1,
        NODES="memory:",
        REPORT="TEMPORARY_OUTPUT",
    )
    assert result["LENGTH_KM"] <= 10.1
    assert result["TOTAL_LENGTH_KM"] == pytest.approx(result["LENGTH_KM"] + 5)
    lengths, existing = (column(result["OUTPUT"], name) for name in ("length_km", "existing"))
    assert np.dot(lengths, existing) == pytest.approx(5)
    # Three sides of the rectangle would give trips of 30 km in all, against 24 km direct.
    assert result["MEAN_DETOUR"] < 30 / 24
    assert "left out" in result["warnings"]
    assert "<b>" not in Path(result["REPORT"]).read_text()
    assert run("optimalnetwork", FACILITIES=sites, GAMMA="1e-14")["GAMMA"] == 1e-14


def test_the_fit_writes_cells_a_raster_and_an_escaped_offline_report():
    sites = towns(12, 3, name="<script>&")
    result = run(
        "voronoidensityfit",
        **people(FACILITIES=sites, IDEAL_DENSITY="TEMPORARY_OUTPUT", REPORT="TEMPORARY_OUTPUT"),
    )
    assert column(result["OUTPUT"], "name") == column(sites, "name")
    assert sum(column(result["OUTPUT"], "population")) == result["TOTAL_POPULATION"]
    dataset = gdal.Open(result["IDEAL_DENSITY"])
    assert np.maximum(dataset.ReadAsArray(), 0).sum() * (
        dataset.GetGeoTransform()[1] / 1000
    ) ** 2 == pytest.approx(12, rel=1e-4)
    report = Path(result["REPORT"]).read_text()
    assert "&lt;script&gt;&amp;" in report
    assert "<script" not in report
    assert "://" not in report


def test_a_cartogram_redraws_several_layers(tmp_path):
    land = layer("Polygon", [(square(0, 0, 25), 30), (square(25, 0, 25), 10)])
    road = layer("LineStringZ", [(f"LINESTRING Z({at(0, 5)} 1, {at(50, 9)} 2)", 7)], name="road")
    wanted = dict.fromkeys(("OUTPUT_FACILITIES", "CELLS", "GRID"), "memory:")
    result = run(
        "powercartogram",
        POPULATION=land,
        FIELD="people",
        EXTRA_LAYERS=[road, road, towns()],
        EXTRA_OUTPUT=str(tmp_path / "x.gpkg"),
        FACILITIES=towns(9),
        **wanted,
    )
    big, small = (g.area() for g in geometries(result["OUTPUT"]))
    assert big / small == pytest.approx(3, rel=0.02)
    assert max(column(result["OUTPUT"], "area_error")) == result["MAX_AREA_ERROR"]
    assert column(QgsVectorLayer(f"{result['EXTRA_OUTPUT']}|layername=road_2"), "people") == [7]
    assert opened(f"{result['EXTRA_OUTPUT']}|layername=towns").featureCount() == 60
    areas = np.array([g.area() for g in geometries(result["CELLS"]) if not g.isNull()])
    assert result["CELL_CV"] == pytest.approx(areas.std() / areas.mean())
    assert column(result["OUTPUT_FACILITIES"], "name") == column(towns(9), "name")


def test_the_tables():
    curve = run(
        "facilitycount", **people(MAX_COUNT=6, TARGET_MEAN_KM=12, REPORT="TEMPORARY_OUTPUT")
    )
    means = column(curve["OUTPUT"], "mean_km")
    assert column(curve["OUTPUT"], "count") == [1, 2, 3, 4, 5, 6]
    assert means[curve["COUNT"] - 1] <= 12 < means[curve["COUNT"] - 2]
    test = run(
        "exponenttest",
        **people(FACILITIES=towns(30, 2), EXPONENTS="0, 2/3", REPORT="TEMPORARY_OUTPUT"),
    )
    assert column(test["OUTPUT"], "exponent") == [0, 2 / 3]
    assert test["MIN_CV"] == min(column(test["OUTPUT"], "cv"))


@pytest.mark.parametrize(
    ("algorithm", "changes", "words"),
    [
        ("smoothdensity", {"POPULATION": None}, "No population is given"),
        ("smoothdensity", {"RASTER": "raster"}, "choose one"),
        ("smoothdensity", {"FIELD": "folk"}, "no field 'folk'"),
        ("smoothdensity", {"AREA": "far"}, "misses all the people"),
        ("smoothdensity", {"WIDTH_KM": 0}, "WIDTH_KM. must be above zero"),
        ("smoothdensity", {"CELL_KM": 1e-4}, "raise “Cell size"),
        ("optimalfacilities", {"COUNT": 0}, "no existing facilities"),
        ("optimalfacilities", {"COUNT": 10**7}, "COUNT. is 10,000,000"),
        ("optimalfacilities", {"CAPACITY": 10}, "raise “Number of new"),
        ("optimalnetwork", {"FACILITIES": "towns", "GAMMA": "lots"}, "GAMMA. is 'lots'"),
        (
            "optimalnetwork",
            {"FACILITIES": "towns", "POPULATION": None, "WEIGHT_FIELD": "x"},
            "no field 'x'",
        ),
        ("exponenttest", {"FACILITIES": "towns", "EXPONENTS": "1, two"}, "'two'"),
        ("powercartogram", {"EXPONENT": 99}, "EXPONENT. must lie"),
    ],
)
def test_bad_input_gets_one_sentence_and_no_output(tmp_path, algorithm, changes, words):
    made = {
        "raster": tiff(tmp_path / "in.tif", [[1]]),
        "far": layer("Polygon", [(square(90, 90, 5), 0)]),
        "towns": towns(5),
    }
    output = tmp_path / ("out.tif" if algorithm == "smoothdensity" else "out.gpkg")
    with pytest.raises(QgsProcessingException, match=words) as caught:
        run(
            algorithm,
            **{
                **people(OUTPUT=str(output)),
                **{key: made.get(value, value) for key, value in changes.items()},
            },
        )
    assert "Traceback" not in str(caught.value)
    assert not output.exists()
