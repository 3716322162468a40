"""Messages name a parameter as the dialog does, and leave the user's own words alone."""

import re
from pathlib import Path

import pytest
from layers import at, layer, run, towns
from lib.messages import messages
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback

from facility_networks.processing_provider.labels import NAME, labelled

LABELS = {
    "COUNT": "Number",
    "ROADS": "Roads",
    "CRS": "Working CRS",
    "WITHIN_KM": "Trip limit (km)",
    "DELTA": "Dislike of changes (δ, 0 to 1)",
}
# Capitals in messages that are no parameter.
ABBREVIATIONS = {
    *("KDE", "MEXCLP"),
    *("NULL", "QGIS", "GDAL", "PROJ", "WGS", "WKB", "HTML", "CSV", "UTF", "EPSG", "ORS", "OSRM"),
    *("CV", "FT", "TF", "DURATION_H", "ZIP", "GB", "WALKING", "BICYCLING", "MOTORIZED", "US"),
}


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("WITHIN_KM is 0.", "“Trip limit (km)” (WITHIN_KM) is 0."),
        ("Give DELTA.", "Give “Dislike of changes” (DELTA)."),
        ("COUNT is 9; lower COUNT.", "“Number” (COUNT) is 9; lower “Number”."),
        ("'COUNT' of 'ROADS': set COUNT", "'COUNT' of 'ROADS': set “Number” (COUNT)"),
        ("The sites' ids need ROADS", "The sites' ids need “Roads” (ROADS)"),
        ("L'option COUNT d'« ROADS »", "L'option “Number” (COUNT) d'« ROADS »"),
        ("请降低COUNT。", "请降低“Number” (COUNT)。"),
    ],
)
def test_a_name_becomes_a_label(message, shown):
    assert labelled(message, LABELS) == shown


@pytest.mark.parametrize(
    "message",
    [
        "Give a raster (RASTER).",
        "Layer 'x' has no CRS.",
        "Layer 'Farmers' ROADS' is empty.",
        "Layer 'St Mary's ROADS' is empty.",
        "Layer 'the 'old' ROADS of 1990' is empty.",
        "Ebene „ROADS“ ist leer.",
        r"Could not write C:\ROADS\COUNT.gpkg, ROADS.shp or /data/ROADS.",
        "Could not write /my ROADS here/a.gpkg.",
        "MAX_COUNT and COUNTY",
    ],
)
def test_other_words_stay(message):
    assert labelled(message, LABELS, ["/my ROADS here/a.gpkg"]) == message


def test_the_dialogs_check_and_the_run_both_use_labels(provider):
    algorithm = provider.algorithm("optimalfacilities").create()
    given = {"POPULATION": towns(), "WITHIN_MINUTES": 5, "OUTPUT": "TEMPORARY_OUTPUT"}
    said = "“Trip limit (minutes)” (WITHIN_MINUTES) does not fit"
    assert said in algorithm.checkParameterValues(given, QgsProcessingContext())[1]
    with pytest.raises(QgsProcessingException, match=re.escape(said)):
        algorithm.processAlgorithm(given, QgsProcessingContext(), QgsProcessingFeedback())


def test_the_cores_warnings_have_labels_in_the_log_and_the_report(provider, tmp_path):
    rows = [(f"POINT({at(x, x % 3)})", 10 if x else None) for x in range(9)]
    people = layer("Point", rows, "COUNT:integer", name="ROADS")
    area = layer(
        "Polygon", [(f"POLYGON(({at(-1, -1)}, {at(9, -1)}, {at(-1, 9)}, {at(-1, -1)}))",)], ""
    )
    given = {"POPULATION": people, "FIELD": "COUNT", "AREA": area, "COUNT": 1, "EFFORT": 0}
    result = run("optimalfacilities", **given, REPORT=str(tmp_path / "report.html"))
    for text in (result["warnings"], Path(result["REPORT"]).read_text(encoding="utf-8")):
        assert "raise “Also count people this near the area (km)” (AREA_TOLERANCE_KM)" in text
        assert "(COUNT)" not in text
        assert "(ROADS)" not in text
    assert "'COUNT'" in result["warnings"]


def test_every_capital_name_in_a_message_is_a_parameter(provider):
    labels = {
        each.name(): "label"
        for algorithm in provider.algorithms()
        for each in algorithm.parameterDefinitions()
    }
    found = [(name, text) for text, _ in messages() for name in NAME.findall(text)]
    assert len(found) > 100
    assert [pair for pair in found if pair[0] not in {*labels, *ABBREVIATIONS}] == []
    # A stray apostrophe can make a name look like the user's text.
    named = [(name, text) for name, text in found if name in labels and name != "CRS"]
    assert [text for name, text in named if f"({name})" not in labelled(text, labels)] == []
