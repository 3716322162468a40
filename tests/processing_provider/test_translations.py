"""The catalogues, and what a language changes in a run: all the words, and nothing else."""

import re

import pytest
import update_translations
from every_algorithm import NAMES, WITHOUT_NUMBERS, job_and_numbers, small_country
from layers import column, labels_of, opened, run, towns, words
from lib.messages import Message, messages
from qgis.core import QgsProcessingException, QgsSettings, QgsVectorLayer

from facility_networks.algorithms import words as speech
from facility_networks.algorithms.language import templates
from facility_networks.algorithms.language.catalogues import Entry, path_of, read_entries
from facility_networks.algorithms.language.rules import ENGLISH, LANGUAGES, language_of
from facility_networks.processing_provider.host import probe
from facility_networks.processing_provider.labels import NAME, labelled
from facility_networks.processing_provider.text import language_of_qgis

FRENCH = language_of("fr")
each_catalogue = pytest.mark.parametrize("language", LANGUAGES[1:], ids=lambda own: own.code)
GREEK = str.maketrans("abcdefghijklmnopqrstuvwxyz", "αβψδεφγηιξκλμνοπϙρστθωςχυζ")
# The job's own layers, fields and files.
UNTRANSLATED = {"town", "population", "people", "name", "gpkg", "tif", "zone"}


@pytest.fixture
def in_french(provider):
    speech.set_language(FRENCH)
    yield
    speech.set_language(ENGLISH)


@pytest.fixture(scope="module")
def given(provider, tmp_path_factory):
    return small_country(tmp_path_factory.mktemp("languages"))


def translations(language):
    entries = read_entries(path_of(language.code))
    return [
        entry for entry in entries if entry.english and entry.translation and not entry.is_fuzzy
    ]


def test_every_english_message_is_well_formed():
    assert len(messages()) > 2000
    assert [each for each in messages() if not templates.is_well_formed(each.english)] == []


@each_catalogue
def test_a_catalogue_lists_the_sources_messages(language):
    listed = {Message(each.english, each.meaning) for each in read_entries(path_of(language.code))}
    assert not listed ^ {Message(""), *messages()}, "run scripts/update_translations.py"


@each_catalogue
def test_no_placeholder_differs(language):
    entries = translations(language)
    assert len(entries) > 0.9 * len(messages())
    assert [each for each in entries if not templates.fits(each.translation, each.english)] == []


@each_catalogue
def test_a_translation_names_the_same_parameters(provider, language):
    parameters = (each for own in provider.algorithms() for each in own.parameterDefinitions())
    labels = {each.name(): "label" for each in parameters if each.name() != "CRS"}

    def named(text):
        # A stray quotation mark would make a name look like the user's text.
        shown = labelled(text, labels)
        return {name for name in NAME.findall(text) if name in labels and f"({name})" in shown}

    entries = translations(language)
    assert [each for each in entries if named(each.english) - named(each.translation)] == []


def test_an_update_keeps_translations_and_marks_those_whose_english_changed(tmp_path):
    old = [
        Entry('Say "yes"\n\\ twice', "", 'Dites "oui"\n\\ deux fois'),
        Entry("The roads are in {} pieces.", "", "Les routes sont en {} morceaux."),
        Entry("Gone", "", "Parti"),
    ]
    english = [old[0].english, "The roads fall in {} pieces.", "Close"]
    wanted = {Message(*pair): ["a.py"] for pair in zip(english, ["", "", "a facility"])}
    merged = list(update_translations.merged(wanted, old))
    assert merged == [
        old[0],
        Entry(english[1], "", old[1].translation, is_fuzzy=True),
        Entry("Close", "a facility"),
    ]
    (tmp_path / "fr.po").write_text(update_translations.po_text(FRENCH, wanted, merged), "utf-8")
    assert read_entries(tmp_path / "fr.po")[1:] == merged


@pytest.mark.parametrize(("locale", "code"), [("pt_BR", "pt"), ("fr", "fr"), ("de", "en")])
def test_the_language_is_that_of_the_profile(qgis_app, locale, code):
    settings = QgsSettings()
    settings.setValue("locale/overrideFlag", True)
    settings.setValue("locale/userLocale", locale)
    try:
        assert language_of_qgis().code == code
    finally:
        settings.remove("locale")


@pytest.mark.parametrize("is_in_process", [True, False])
def test_the_cores_log_and_errors_are_translated(in_french, monkeypatch, is_in_process):
    monkeypatch.setattr(probe, "may_load_numba", lambda *_: is_in_process)
    log = run("smoothdensity", POPULATION=towns(), WIDTH_KM=4.5, CELL_KM=2)["log"]
    assert "4,5" in log
    assert "Gaussian width" not in log
    assert ("numba" in log) != is_in_process
    with pytest.raises(QgsProcessingException, match=r"»\s\(WIDTH_KM\) (?!must)"):
        run("smoothdensity", POPULATION=towns(), WIDTH_KM=0)


def in_greek_letters(english, meaning, into):
    """Of all but the placeholders, and the names by which plurals choose."""
    pieces = re.split(r"(\{[^{}]*\}|\[\w+:)", english)
    pieces[::2] = [re.sub(r"\.(?=\d)", ",", piece.translate(GREEK)) for piece in pieces[::2]]
    return english if into == ENGLISH else "".join(pieces)


def with_every_output(provider, name, given, folder):
    algorithm = provider.algorithm(name).create()
    job, numbers = job_and_numbers(algorithm, given)
    sinks = [each.name() for each in algorithm.parameterDefinitions() if each.type() == "sink"]
    job |= dict.fromkeys(sinks, "TEMPORARY_OUTPUT")
    if algorithm.parameterDefinition("REPORT"):
        job["REPORT"] = str(folder / f"{speech.language().code}.html")
    result = run(name, **job)
    layers = {key: result[key] for key in sinks if isinstance(result.get(key), QgsVectorLayer)}
    return result, numbers, layers


def contents(layer):
    """But for the two fields that are captions."""
    names = opened(layer).fields().names()
    captions = {"travel", "name" if "band" in names else ""}
    return names, [column(layer, field) for field in names if field not in captions]


@pytest.mark.parametrize("name", [name for name in NAMES if name not in WITHOUT_NUMBERS])
def test_a_language_changes_every_word_and_no_result(provider, given, name, tmp_path, monkeypatch):
    english, numbers, plain_layers = with_every_output(provider, name, given, tmp_path)
    monkeypatch.setattr(speech, "_translated", in_greek_letters)
    monkeypatch.setattr(speech, "_usual", FRENCH)
    result, _, layers = with_every_output(provider, name, given, tmp_path)
    assert [result.get(key) for key in numbers] == [english.get(key) for key in numbers]
    assert layers.keys() == plain_layers.keys()
    said = [result["log"], result["warnings"]]
    for key, layer in layers.items():
        assert contents(layer) == contents(plain_layers[key])
        said += [field.alias() for field in layer.fields()]
        if layer.isSpatial():
            said += labels_of(layer)
            assert len(labels_of(layer)) == len(labels_of(plain_layers[key]))
    if result.get("REPORT"):
        said.append(words(result).rpartition("}")[2])
    text = re.sub(r"Facility Networks \S+ QGIS \S+", "", "\n".join(said))
    text = text.replace(given["EXPONENTS"], "")
    assert set(re.findall(r"[a-z]{3,}", text)) - UNTRANSLATED == set()
    assert re.findall(r".{0,30}(?:\d\.\d|[|{}]).{0,30}", text) == []
