"""Numbers, plurals and the way from a catalogue to a sentence."""

import pickle
import textwrap
import threading

import numpy as np
import pytest

from facility_networks.algorithms import words
from facility_networks.algorithms.language import catalogues, templates
from facility_networks.algorithms.language.rules import ENGLISH, language_of
from facility_networks.algorithms.words import figure, headcount, number, speaking, tr

FRENCH, SPANISH, PORTUGUESE = map(language_of, ("fr_SN", "es-419", "pt_BR.UTF-8"))
PO = r"""
msgid ""
msgstr ""
"Language: fr\n"

#: a.py
msgid "{:,} [site|sites] in '{}' [0:is|are] {}."
msgstr ""
"Dans « {1} », {0:,} [site|sites] "
"[0:est|sont] {2}."

msgid "idle"
msgstr "au \"repos\""

msgctxt "verb"
msgid "idle"
msgstr "chômer"

#, fuzzy
msgid "Unsure"
msgstr "Pas sûr"

msgid "Blank"
msgstr ""

msgid "Lost {} of {}"
msgstr "Perdu {}"

msgid "The roads are in {} pieces."
msgstr "Les routes sont en {} morceaux."
"""


@pytest.fixture
def french(tmp_path, monkeypatch):
    (tmp_path / "fr.po").write_bytes(PO.replace("\n", "\r\n").encode("utf-8-sig"))
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    catalogues.catalogue.cache_clear()
    yield FRENCH
    catalogues.catalogue.cache_clear()


@pytest.mark.parametrize(
    ("language", "written"),
    [
        (ENGLISH, "4,136,375 | 1,234.5 | 86.5% | 2026 | 0.25"),
        (FRENCH, "4\xa0136\xa0375 | 1\xa0234,5 | 86,5\xa0% | 2026 | 0,25"),
        (SPANISH, "4.136.375 | 1.234,5 | 86,5\xa0% | 2026 | 0,25"),
        (PORTUGUESE, "4.136.375 | 1.234,5 | 86,5% | 2026 | 0,25"),
    ],
)
def test_each_language_has_its_own_numbers(language, written):
    with speaking(language):
        text = tr("{:,} | {} | {:.1%} | {} | {}")
        assert text.format(np.int64(4136375), number(1234.5, 6), 0.865, 2026, 0.25) == written


@pytest.mark.parametrize(
    ("language", "singular"),
    [(ENGLISH, [1]), (FRENCH, [0, 1, 1.5]), (SPANISH, [1]), (PORTUGUESE, [1])],
)
def test_each_language_has_its_own_plurals(language, singular):
    counts = [0, 1, 1.5, 2, 11, 1000, 1001]
    with speaking(language):
        said = [tr("{} [one|many]").format(number(count, 4)) for count in counts]
    assert [count for count, text in zip(counts, said) if text.endswith("one")] == singular


def test_a_plural_goes_by_the_number_as_it_is_written():
    text = tr("{count:,.0f} of {} [site|sites] [count:serves|serve] {{x}} [sic]")
    assert text.format(49, count=1.2) == "1 of 49 sites serves {x} [sic]"


def test_people_are_whole():
    counts = [21.8, 239344.154, 0.5, 0.3, 1e-12, 0, None]
    assert list(map(headcount, counts)) == ["22", "239,344", "1", "<1", "0", "0", "–"]


def test_users_text_is_no_markup(french):
    name = "[a|b] {0} 1,5"
    with speaking(french):
        said = tr("{:,} [site|sites] in '{}' [0:is|are] {}.").format(1200, name, tr("idle"))
    assert said == f'Dans « {name} », 1\xa0200 sites sont au "repos".'


def test_what_is_not_fit_for_use_falls_back_to_english(french):
    with speaking(french):
        said = [tr("Unsure"), tr("Blank"), tr("Unknown"), tr("Lost {} of {}").format(1, 2)]
        assert (tr("idle", "verb"), tr("")) == ("chômer", "")
    assert said == ["Unsure", "Blank", "Unknown", "Lost 1 of 2"]
    assert language_of("de_DE") == language_of("") == ENGLISH


@pytest.mark.parametrize(
    "translation", ["{}", "{} {}", "{0:,} {0:,}", "{:,} {} {}", "{:,} {} {", "{:,} {} [2:a|b]"]
)
def test_a_placeholder_that_differs_does_not_fit(translation):
    assert templates.fits("{1} {0:,} [a|b]", "{:,} {}")
    assert not templates.fits(translation, "{:,} {}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_catalogue_is_read_as_editors_save_it(tmp_path, encoding):
    text = """
        #, fuzzy
        #~| msgid "Went"
        #~ msgid "Gone"
        #~ msgstr "Parti"

        # A translator's note, which is not fuzzy.
        #| msgid "Shut"
        msgid "Closed"
        msgstr ""
        "Fermé "
        "d’abord"

        #, python-brace-format, fuzzy
        #| msgctxt "old"
        msgid "{} km"
        msgstr "{} m"
    """
    (tmp_path / "fr.po").write_bytes(textwrap.dedent(text).replace("\n", "\r\n").encode(encoding))
    assert catalogues.read_entries(tmp_path / "fr.po") == [
        catalogues.Entry("Closed", "", "Fermé d’abord"),
        catalogues.Entry("{} km", "", "{} m", is_fuzzy=True),
    ]


def test_what_goes_to_qt_is_plain_text_and_a_template_survives_a_pipe():
    assert {type(tr("a")), type(tr("{}").format(1)), type(figure(1))} == {str}
    with speaking(SPANISH):
        sent = pickle.dumps(tr("{:,} [a|b]"))
    assert pickle.loads(sent).format(1000) == "1.000 b"


def test_other_threads_keep_their_language(french):
    heard = []
    with speaking(french):
        thread = threading.Thread(target=lambda: heard.append(tr("idle")))
        thread.start()
        thread.join()
    assert [*heard, tr("idle")] == ["idle", "idle"]


def test_a_log_can_be_said_again_in_a_second_language(french):
    with words.glossing(french):
        first = tr("{:,} [site|sites] in '{}' [0:is|are] {}.").format(1, "idle", tr("idle"))
        second = tr("The roads are in {} pieces.").format(figure(1500))
        assert second == "The roads are in 1,500 pieces."
        assert words.glossed(f"{first} Not idle. {second}") == (
            'Dans « idle », 1 site est au "repos". Not idle. Les routes sont en 1\xa0500 morceaux.'
        )
    assert words.glossed(second) == second
