"""A run speaks QGIS's language, in the core and in a child process too."""

from lib.messages import messages

from facility_networks.algorithms.language import templates


def test_every_english_message_is_well_formed():
    assert len(messages()) > 2000
    assert [each for each in messages() if not templates.is_well_formed(each.english)] == []
