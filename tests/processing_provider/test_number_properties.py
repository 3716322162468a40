"""The number reader gives the number that was written, or refuses. It never gives another."""

import math
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from facility_networks.algorithms import InputError
from facility_networks.processing_provider.reading.numbers import NotACount, is_code, people_from

# Between thousands, and before decimals.
STYLES = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\u202f", ","), ("'", ".")]
columns = st.lists(st.tuples(st.integers(0, 10**10), st.integers(0, 4)), min_size=1, max_size=6)
styles = st.sampled_from(STYLES)
thorough = settings(max_examples=300)


def written(column, style):
    """The texts, and the numbers that they stand for."""
    plain = [f"{digits / 10**decimals:,.{decimals}f}" for digits, decimals in column]
    marks = str.maketrans(dict(zip(",.", style)))
    return [text.translate(marks) for text in plain], [float(t.replace(",", "")) for t in plain]


def read(values):
    return people_from(values, "row {}".format).tolist()


@thorough
@given(columns, styles)
def test_a_column_is_read_as_written_unless_it_could_mean_two_things(column, style):
    texts, numbers = written(column, style)
    marked = [text for text in texts if re.search("[.,]", text) and text[0] != "0"]
    try:
        assert read(texts) == numbers
    except InputError as error:
        assert "ambiguous" in str(error)
        assert any(re.fullmatch(r"\d{1,3}[.,]\d{3}", text) for text in marked)


@thorough
@given(columns, styles, st.sampled_from([None, "", " ", "NULL", "n/a"]), st.randoms())
def test_order_padding_and_blanks_change_nothing(column, style, blank, random):
    # The last value settles which mark is the decimal one.
    texts, numbers = written([*column, (15, 1)], style)
    rows = [(blank, math.nan), *((f" {text}\t", number) for text, number in zip(texts, numbers))]
    random.shuffle(rows)
    values, expected = zip(*rows)
    assert read(values) == pytest.approx(expected, rel=0, abs=0, nan_ok=True)


@given(columns, styles, st.integers(1, 10**9))
def test_a_negative_value_is_refused_by_its_row(column, style, size):
    texts, _ = written([(15, 1), *column, (-size, 0)], style)
    with pytest.raises(NotACount, match=f"row {len(texts) - 1} "):
        read(texts)


@thorough
@given(st.lists(st.one_of(st.text("0123456789.,'- eE+", max_size=9), st.text(), st.floats())))
def test_anything_at_all_is_a_count_a_blank_or_a_plain_error(values):
    with suppress(InputError):
        assert all(math.isnan(people) or 0 <= people < math.inf for people in read(values))
        assert not any(map(is_code, values))
