"""The reference gives shared parameters once, and still leads to each from every algorithm."""

import re
from collections import Counter

import pytest
from lib.checkout import ROOT

PAGE = (ROOT / "docs" / "algorithms.md").read_text(encoding="utf-8")
HEADINGS = re.findall(r"(?ms)^#+ ([^\n]*)\n(.*?)(?=^#|\Z)", PAGE)


def anchor(heading):
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


SECTIONS = {anchor(heading): text for heading, text in HEADINGS}


def rows_of(text):
    return re.findall(r"(?m)^\| `(\w+)` \| (.*) \|$", text)


def rows_found_from(section):
    """Its own, and those that it names beside a link."""
    rows = rows_of(SECTIONS[section])
    for target, names in re.findall(r"(?m)^- \[.*?\]\(#(.*?)\): (.*)$", SECTIONS[section]):
        rows += [row for row in rows_of(SECTIONS[target]) if f"`{row[0]}`" in names]
    return rows


@pytest.fixture
def coded(provider):
    return [each for each in provider.algorithms() if each.groupId() != "models"]


def test_every_link_has_one_heading_to_go_to():
    assert len(SECTIONS) == len(HEADINGS)
    assert set(re.findall(r"\]\(#(.*?)\)", PAGE)) <= set(SECTIONS)


def test_each_id_is_just_under_its_heading_where_the_help_button_looks(provider):
    for algorithm in provider.algorithms():
        assert SECTIONS[anchor(algorithm.displayName())].startswith(f"\n`{algorithm.helpUrl()}`\n")


def test_every_parameter_and_output_is_found_from_its_section_and_no_other_is(coded):
    for algorithm in coded:
        found = rows_found_from(anchor(algorithm.displayName()))
        parameters = algorithm.parameterDefinitions()
        numbers = [
            output
            for output in algorithm.outputDefinitions()
            if not getattr(algorithm.parameterDefinition(output.name()), "isDestination", bool)()
        ]
        assert len(found) == len(parameters) + len(numbers), algorithm.name()
        for number in numbers:
            assert (number.name(), number.description()) in found
        for parameter in parameters:
            cells = [text for name, text in found if name == parameter.name() and " | " in text]
            default, meaning = cells[0].split(" | ")
            options = parameter.options() if parameter.type() == "enum" else []
            for words in (parameter.description(), parameter.help(), *options):
                assert words in meaning, (algorithm.name(), parameter.name())
            if type(parameter.defaultValue()) in (int, float):
                assert float(default) == parameter.defaultValue()


def test_a_models_inputs_are_found_from_its_steps_and_its_layers_are_named(provider):
    models = [each for each in provider.algorithms() if each.groupId() == "models"]
    assert models
    for model in models:
        text = SECTIONS[anchor(model.displayName())]
        rows = [row for step in re.findall(r"\(#(.*?)\)", text) for row in rows_found_from(step)]
        for parameter in model.parameterDefinitions():
            assert f"`{parameter.name()}`" in text
            is_explained = any(parameter.help() in row[1] for row in rows)
            assert parameter.isDestination() or is_explained


def test_no_row_is_given_more_than_twice():
    assert [row[0] for row, count in Counter(rows_of(PAGE)).items() if count > 2] == []
