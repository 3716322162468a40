"""Tables in UTF-16 or under a title, as trips, traffic and points."""

import pytest
from layers import at, layer, run
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException, QgsVectorLayer

pytestmark = pytest.mark.usefixtures("provider")

TITLES = [
    [],
    [["Survey of 2024"]],
    [["Survey"], ["Made by", "us"], []],
    [["By car", "bus", "foot"]],
]
TEXTS = [
    (".csv", ",", "utf-16"),
    (".csv", ";", "utf-16-le"),
    (".tsv", "\t", "utf-16-be"),
    (".txt", "\t", "utf-16"),
    (".csv", ",", "utf-8"),
]
FORMATS = [*TEXTS, (".xlsx", "", ""), (".ods", "", "")]
TRIPS = [["from_id", "to_id", "minutes"], ["Łódź", "depot", 10.25], ["b", "depot", 29.75]]


def written(folder, rows, suffix, delimiter, encoding):
    path = folder / f"table{suffix}"
    if delimiter:
        text = "".join(delimiter.join(map(str, row)) + "\r\n" for row in rows)
        path.write_bytes((text.replace(".", ",") if delimiter == ";" else text).encode(encoding))
        return str(path)
    # GDAL writes no header for fields with these names.
    dataset = ogr.GetDriverByName(suffix[1:].upper()).CreateDataSource(str(path))
    sheet = dataset.CreateLayer("sheet")
    for k in range(max(map(len, rows))):
        sheet.CreateField(ogr.FieldDefn(f"Field{k + 1}"))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for k, cell in enumerate(row):
            feature.SetField(k, str(cell))
        sheet.CreateFeature(feature)
    return str(path)


def places(*names):
    return layer(
        "Point", [(f"POINT({at(k, 0)})", name) for k, name in enumerate(names)], "id:string"
    )


def score(table, **given):
    given = {"POPULATION": places("Łódź", "b"), "EXISTING": places("depot"), **given}
    return run("optimalfacilities", COUNT=0, MATRIX=table, **given)["MEAN_MINUTES"]


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("title", TITLES)
def test_trips(tmp_path, title, form):
    assert score(written(tmp_path, title + TRIPS, *form)) == pytest.approx(20)
    assert gdal.GetConfigOption("OGR_XLSX_HEADERS") is None


@pytest.mark.parametrize("form", FORMATS)
def test_points(tmp_path, form):
    rows = [*TITLES[2], ["lon", "lat", "people"], [9.5, 50.25, 7], [9.6, 50.25, 5]]
    table = written(tmp_path, rows, *form)
    found = run("optimalfacilities", POPULATION=table, FIELD="people", COUNT=1, EFFORT=0)
    assert found["MEAN_DISTANCE_KM"] == pytest.approx(7.13 * 5 / 12, rel=0.01)


@pytest.mark.parametrize("form", [FORMATS[1], FORMATS[-2]])
def test_traffic(tmp_path, form):
    rows = [*TITLES[1], ["origin", "destinatio", "trips"], ["a", "c", 12]]
    found = run("optimalnetwork", FACILITIES=places(*"abc"), FLOWS=written(tmp_path, rows, *form))
    assert "Traffic is 'trips' in 'table', from 'origin' to 'destinatio'" in found["log"]


def test_a_loaded_sheet_whose_fields_are_chosen_by_number(tmp_path):
    rows = [["Survey"], ["p", "q", "r"], *TRIPS[1:]]
    given = {"MATRIX_FROM": "Field1", "MATRIX_TO": "Field2", "MATRIX_COST": "Field3"}
    for name, own in (("titled", rows), ("bare", TRIPS[1:])):
        (tmp_path / name).mkdir()
        sheet = QgsVectorLayer(written(tmp_path / name, own, *FORMATS[-2]), "trips", "ogr")
        assert score(sheet, **given) == pytest.approx(20)


def test_the_original_of_a_copy_is_not_overwritten(tmp_path):
    table = written(tmp_path, TRIPS, *TEXTS[0])
    with pytest.raises(QgsProcessingException, match="would overwrite the input “Table of trips"):
        score(table, OUTPUT=table)


def test_a_changed_file_is_copied_again(tmp_path):
    assert score(written(tmp_path, TRIPS, *TEXTS[0])) == pytest.approx(20)
    changed = [*TRIPS[:2], ["b", "depot", 9.75]]
    assert score(written(tmp_path, changed, *TEXTS[0])) == pytest.approx(10)


def test_an_empty_file_is_called_so(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"'table\.csv' is empty"):
        score(written(tmp_path, [], *TEXTS[-1]))
