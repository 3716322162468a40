import pytest

from facility_networks.processing_provider.reading.numbers import typed_numbers


@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("15,30,60", "15 30 60"),
        ("15,30", "15 30"),
        ("5,10, 20", "5 10 20"),
        ("0.5, 2/3, 1", "0.5 2/3 1"),
        ("2,5 ; 5;7,5", "2.5 5 7.5"),
        ("2,5 5 7,5", "2.5 5 7.5"),
        ("0,1 2/3 1", "0.1 2/3 1"),
        ("5,10,15 20", "5 10 15 20"),
        (" ", ""),
    ],
)
def test_a_comma_is_a_decimal_mark_where_something_else_parts_the_numbers(text, items):
    assert typed_numbers(text) == items.split()
