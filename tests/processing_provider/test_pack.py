"""What Compare Plans hands on, read back from the workbook and the report."""

import html
import io
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from layers import at, column, layer, run, saved, square
from osgeo import gdal
from qgis.core import QgsProcessingException

from facility_networks.algorithms import words
from facility_networks.processing_provider.labels import without_advice
from facility_networks.processing_provider.writing import handouts
from facility_networks.processing_provider.writing.xlsx import (
    CellLook,
    SheetCell,
    Worksheet,
    xlsx_bytes,
)

pytestmark = pytest.mark.usefixtures("provider")
TEMPORARY = "TEMPORARY_OUTPUT"
PLAN_FIELDS = "existing:integer name:string rank:integer"


def street():
    """Along 40 km, with a zone at each end and nobody's between them."""
    homes = ((0, 1000.4), (10, 200.3), (20, 3000), (40, 21.8))
    rows = [(f"POINT({at(x, x / 1000)})", count, f"H{x}") for x, count in homes]
    people = layer("Point", rows, "n:double code:string", name="P1")
    zones = [(square(-1, -1, 12), "=1+1"), (square(19, -1, 25), "007"), (square(13, -1, 2), None)]
    return {
        "POPULATION": people,
        "FIELD": "n",
        "ZONES": layer("Polygon", zones, "name:string", name="Z1"),
    }


def plan(name, *sites):
    """Rows of (km, existing, name, rank)."""
    rows = [(f"POINT({at(x, 0)})", *rest) for x, *rest in sites]
    return layer("Point", rows, PLAN_FIELDS, name=name)


def lone(first=None, second=None):
    sites = (0, 1, "S1", None), (10, 0, "+1", first), (20, 0, "1e5", second), (-30, 1, "S4", None)
    return plan("A1", *sites)


def sheets(path):
    """As GDAL reads them, without their blanks."""
    book = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    found = {}
    for sheet in map(book.GetLayer, range(book.GetLayerCount())):
        header = [field.GetName() for field in sheet.schema]
        rows = [[own for own in row.items().values() if own not in (None, "")] for row in sheet]
        found[sheet.GetName()] = rows if header[0] == "Field1" else [header, *rows]
    return found


@pytest.fixture
def packs(monkeypatch):
    """What would have been drawn as a PDF."""
    found = []
    monkeypatch.setattr(handouts, "write_pdf", lambda _, pack: found.append(pack))
    return found


def packed(packs, **given):
    result = run("compareplans", PDF=TEMPORARY, WORKBOOK=TEMPORARY, **{**street(), **given})
    return packs[-1], sheets(result["WORKBOOK"]), result


def printed(table):
    return {column.title: column.cells() for column in table.columns}


def test_one_plan_with_a_limit(packs):
    pack, book, result = packed(
        packs, PLANS=[lone()], WITHIN_KM=5, ZONE_PAGES=True, REPORT=TEMPORARY
    )
    assert pack.title == "A plan for 2 new facilities"
    assert pack.answer == (
        "With 2 new facilities, 3,201 more people are within 5 km of a facility: the share rises "
        "from 23.7% to 99.5%, and 22 people are still beyond that."
    )
    titles = ["Before: Existing facilities", "After: A1", "Who is still left out"]
    assert [own.title for own in pack.maps] == titles
    assert list(book) == ["Summary", "Sites", "Zones", "Assumptions"]
    assert book["Summary"][2] == [pack.answer]
    assert book["Sites"][0][4:8] == [
        *("Order", "People it brings within 5 km"),
        *("People gained so far", "Within 5 km so far (%)"),
    ]
    assert book["Sites"][1][:8] == ["1e5", "New", "007", 3022, 1, 3000, 3000, 94.7]
    assert book["Sites"][2][:8] == ["+1", "New", "=1+1", 200, 2, 201, 3201, 99.5]
    assert (book["Sites"][4][0], book["Sites"][4][-1]) == ("S4", "Serves nobody")
    assert book["Zones"][1][:6] == ["007", 3022, 0, 99.3, 3000, 22]
    assert book["Zones"][2][:6] == ["=1+1", 1201, 83.3, 100, 201, 0]
    assert printed(pack.summary[0])["Within 5 km in the worst zone (%)"] == ["0.0", "99.3"]
    lost = "Within 5 km after the worst facility loss (%)"
    assert printed(pack.summary[0])[lost] == ["0.0", "28.4"]
    assert any(lost in row for row in book["Summary"])
    assert ["Trip limit (km)", "5"] in book["Assumptions"]
    west, _, empty = pack.zone_pages
    assert west.sentence.endswith("from 83.3% to 100.0%, and nobody is beyond that.")
    assert printed(west.sites)["Facility"] == ["+1"]
    assert (empty.name, empty.sentence) == ("Feature 3", "Nobody lives in this zone.")
    page = html.unescape(Path(result["REPORT"]).read_text(encoding="utf-8"))
    for said in (pack.answer, "Beyond 5 km: 22 people", "1 facility serves nobody: 'S4'"):
        assert said in page
    assert "21.8" not in re.sub("<[^>]*>", "", page)


def test_a_plans_own_order_is_followed_and_no_limit_maps_the_longest_trips(packs):
    pack, _, _ = packed(packs, PLANS=[lone(1, 2)])
    order = printed(pack.building[0])
    assert order["Facility"] == ["+1", "1e5"]
    assert order["People whose trip it shortens"] == ["3,222", "3,022"]
    assert order["Mean trip so far (km)"] == ["7.26", "0.12"]
    assert "falls from 14.9 km to 0.1" in pack.answer
    assert pack.maps[-1].title == "Who has the longest trips"
    assert pack.maps[-1].note.startswith("No trip limit was given")


@pytest.mark.parametrize(("existing", "title"), [(0, "A plan for 1 new"), (1, "Access to 1")])
def test_a_plan_with_nothing_to_be_held_against(packs, existing, title):
    given = {"PLANS": [plan("A1", (0, existing, None, None))], "WITHIN_KM": 5, "ZONES": None}
    pack, book, _ = packed(packs, **given)
    assert pack.title == f"{title} facility"
    assert "1,000 people (23.7%) are within 5 km of a facility, and 3,222 people" in pack.answer
    assert (len(pack.maps), len(pack.building)) == (2, 1 - existing)
    assert list(book) == ["Summary", "Sites", "Assumptions"]
    assert book["Sites"][1][0] == "Facility 1"


def test_the_answer_is_of_the_best_option_even_if_the_first_plan_beats_it(packs):
    plans = [plan(f"A{k}", (x, 1, None, None)) for k, x in enumerate((20, 40, 0), 1)]
    pack, book, _ = packed(packs, PLANS=plans, WITHIN_KM=5)
    assert pack.title == "2 plans compared with “A1”"
    assert pack.answer.startswith("With “A3”, the best of the 2 alternatives to “A1”, 2,000 fewer")
    assert [own.title for own in pack.maps] == [
        *("Before: A1", "After: A3", "Who is left out: A3", "Who is left out: A2", "After: A2")
    ]
    assert [row[0] for row in book["Zones"]] == ["Plan", *["A3"] * 3, *["A2"] * 3]
    assert printed(pack.summary[0])["People worse off"] == ["–", "4,201", "3,022"]


def test_a_sheet_of_several_plans_has_no_gaps_and_its_people_add_up(packs):
    first = plan("A1", (0, 1, None, None), (10, 1, None, None))
    moves = plan("A2", (0, 1, None, None), (20, 1, None, None))
    adds = plan("A3", (0, 1, None, None), (10, 1, None, None), (20, 1, None, None))
    zones = layer("Polygon", [(square(-1, -1, 12), "W")], "name:string")
    pack, book, _ = packed(packs, PLANS=[first, moves, adds], ZONES=zones)
    assert [row[-1] for row in book["Zones"]] == ["People worse off", 0, 0, 200, 0]
    assert book["Zones"][4] == ["A2", "Outside all zones", 3022, 3022, 0]
    starts = ["starts from this plan's 1 existing" in table.note for table in pack.building]
    assert starts == [False, True]


def test_the_reader_is_told_only_what_bears_on_the_plans(packs, tmp_path):
    rows = [(None, f"H{x}", name, 5.0) for x in (0, 10, 20, 40) for name in ("S1", "S2", "S9")]
    trips = layer("None", rows, "from_id:string to_id:string cost:double")
    pack, book, _ = packed(
        packs,
        PLANS=[plan("A1", (0, 1, "S1", None)), plan("A2", (9, 1, "S2", None))],
        MATRIX=trips,
        ZONES=layer("Polygon", [(square(-1, -1, 12), "W")], "name:string"),
        ZONE_OUTPUT=str(tmp_path / "zones.csv"),
    )
    strays = [text for text in pack.warnings if "nothing in" in text]
    assert len(strays) == 2 and all(text.endswith("left out: 'S9'.") for text in strays)
    said = " ".join([*pack.notes, *pack.warnings])
    assert "minutes" in said and "MATRIX_UNITS" not in said and "ZONE_OUTPUT" not in said
    assert any("in Describe Travel” (MATRIX_UNITS)" in row[-1] for row in book["Assumptions"])


def test_the_headline_counts_the_losers_beside_the_winners(packs):
    pack, _, _ = packed(packs, PLANS=[plan(f"A{x}", (x, 1, None, None)) for x in (20, -1)])
    assert pack.headline[-2:] == [("1,000", "People better off"), ("3,222", "People worse off")]


def test_cancelling_the_pdf_leaves_the_earlier_workbook(monkeypatch, tmp_path):
    (earlier := tmp_path / "plan.xlsx").write_text("earlier")
    monkeypatch.setattr(handouts, "write_pdf", lambda own, _: own.feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("compareplans", PLANS=[lone()], PDF=TEMPORARY, WORKBOOK=str(earlier), **street())
    assert earlier.read_text() == "earlier"


def test_advice_is_told_from_facts_and_from_the_users_text():
    facts = "The “Roads” (ROADS) of 'St. Louis (AREA)' are walked. It is 4.8 km (WHO)."
    assert without_advice(f"{facts} If not, give an area (AREA).", {"ROADS", "AREA"}) == facts


def test_each_travels_before_and_after_stand_abreast(packs, tmp_path):
    file = run("describetravel", NAME="B1", OUTPUT=str(tmp_path / "B1.json"))["OUTPUT"]
    pack, _, _ = packed(packs, PLANS=[lone()], OTHER_TRAVEL=[file], WITHIN_KM=5)
    openings = [own.title[:3] for own in pack.maps]
    assert openings == ["Bef", "Aft", "Bef", "Aft", "Who", "Who"]


class Bracketed(dict):
    """A catalogue that has every message, with each of its words between ⟦ and ⟧."""

    def get(self, key):
        markup = r"\{[^{}]*\}|\[\w+:|\b[A-Z][A-Z_]+\b"
        return re.sub(rf"({markup})|[A-Za-z]+", lambda it: it[1] or f"⟦{it[0]}⟧", key[0])


def texts_of(pack):
    tables = [*pack.summary, *pack.by_zone, *pack.building, *pack.sites]
    yield from (pack.title, pack.subject, pack.answer, *pack.remarks, *pack.warnings, *pack.notes)
    for table in (*tables, *(page.sites for page in pack.zone_pages)):
        yield from (table.title, table.note, table.plan, table.travel)
        yield from (text for own in table.columns for text in (own.title, *own.cells()))
    for page in pack.zone_pages:
        yield from (page.name, page.sentence, *(text for pair in page.figures for text in pair))
    yield from (text for pair in (*pack.headline, *pack.settings) for text in pair)
    yield from (text for own in pack.maps for text in (own.title, own.note))


def test_no_english_is_left_in_what_is_handed_on_and_the_rest_stays_english(
    packs, monkeypatch, tmp_path
):
    monkeypatch.setattr(words, "catalogue", lambda _: Bracketed())
    rows = [(None, f"H{x}", name, 5.0) for x in (0, 10, 20) for name in ("S1", "S4")]
    trips = layer("None", rows, "from_id:string to_id:string minutes:double")
    trips = saved(trips, tmp_path / "T1.gpkg")
    file = run("describetravel", MATRIX=trips, NAME="B1", OUTPUT=str(tmp_path / "B1.json"))
    given = {"OTHER_TRAVEL": [file["OUTPUT"]], "WITHIN_MINUTES": 6, "ZONE_PAGES": True}
    pack, book, result = packed(packs, PLANS=[lone()], LANGUAGE=2, REPORT=TEMPORARY, **given)
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    page = html.unescape(re.sub("<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL))
    cells = [own for rows in book.values() for row in rows for own in row if isinstance(own, str)]
    names = r"⟦\w+⟧|Facility Networks|UTM zone|'\w+'|\.gpkg|\.json|1e5"
    for text in (*texts_of(pack), *book, *cells, page):
        assert not re.findall("[a-z]{2,}", re.sub(names, "", text)), text
    assert "4\u00a0223" in pack.subject
    assert any("⟦Straight⟧" in warning for warning in pack.warnings)
    assert "⟦" not in result["log"] + "".join(result["warnings"])
    assert column(result["OUTPUT"], "travel") == ["Straight lines", "B1"]


def test_text_stays_text():
    texts = ["=cmd|' /C calc'!A0", " a\r\x00\x1b\ud800<b>&", "_x000D_", "😀" * 20_000]
    rows = [[SheetCell(text)] for text in texts]
    data = xlsx_bytes([Worksheet("a/b" * 20, [20.0], rows, is_list=True)])
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        parts = {name: ElementTree.fromstring(book.read(name)) for name in book.namelist()}
    stored = ["".join(own.itertext()) for own in parts["xl/sharedStrings.xml"]]
    read = [re.sub("_x([0-9A-F]{4})_", lambda it: chr(int(it[1], 16)), own) for own in stored]
    assert read == [*texts[:3], "😀" * 16_383 + "…"]
    sheet = parts["xl/worksheets/sheet1.xml"]
    assert {cell.get("t") for cell in sheet.findall(".//{*}c")} == {"s"}
    assert sheet.find(".//{*}pane").get("state") == "frozen"
    assert parts["xl/workbook.xml"].find(".//{*}sheet").get("name") == ("a b" * 20)[:31]
    assert parts["xl/workbook.xml"].find(".//{*}definedName").text.endswith("a'!$A$1:$A$4")


def test_a_header_is_tall_enough_for_its_words():
    rows = [[SheetCell("Mean trip before (minutes)", CellLook(is_bold=True))]]
    with zipfile.ZipFile(io.BytesIO(xlsx_bytes([Worksheet("a", [15.0], rows)]))) as book:
        row = ElementTree.fromstring(book.read("xl/worksheets/sheet1.xml")).find(".//{*}row")
    assert float(row.get("ht")) > 3 * 15


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"WORKBOOK": "plan.xls"}, "is 'plan.xls'; give it a name that ends in .xlsx"),
        ({"PDF": "plan.png"}, "ends in .pdf"),
        ({"WORKBOOK": "absent/plan.xlsx"}, "cannot be written"),
        ({"WORKBOOK": "plan.xlsx", "OUTPUT": "plan.xlsx"}, "would overwrite"),
        ({"PDF": "plan.pdf", "ZONE_PAGES": True, "ZONES": None}, "needs “Zones”"),
    ],
)
def test_refusals(given, message, tmp_path):
    given = {
        key: str(tmp_path / own) if isinstance(own, str) else own for key, own in given.items()
    }
    with pytest.raises(QgsProcessingException, match=message):
        run("compareplans", PLANS=[lone()], **{**street(), **given})
    assert not list(tmp_path.iterdir())


def test_a_name_without_an_ending_gets_one(tmp_path):
    result = run("compareplans", PLANS=[lone()], WORKBOOK=str(tmp_path / "plan"), **street())
    assert Path(result["WORKBOOK"]) == tmp_path / "plan.xlsx"
    assert "Sites" in sheets(result["WORKBOOK"])
