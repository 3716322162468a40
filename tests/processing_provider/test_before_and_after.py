"""What the summary says of two means that are not of the same kind."""

import pytest
from layers import at, layer, run

pytestmark = pytest.mark.usefixtures("provider")


@pytest.mark.parametrize(
    ("given", "is_of_others", "ignores_loads"),
    [
        ({}, False, False),
        ({"CAPACITY": 200}, False, True),
        ({"CAPACITY": 100, "OBJECTIVE": 1, "WITHIN_KM": 50}, True, False),
    ],
)
def test_the_summary_says_why_the_means_differ(given, is_of_others, ignores_loads):
    log = run(
        "optimalfacilities",
        POPULATION=layer("Point", [(f"POINT({at(x, x / 10)})", 100) for x in (1, 10, 30)]),
        FIELD="people",
        EXISTING=layer("Point", [(f"POINT({at(0, 0)})", 0)]),
        CANDIDATES=layer("Point", [(f"POINT({at(20, 0)})", 0)]),
        COUNT=1,
        OUTPUT="TEMPORARY_OUTPUT",
        **given,
    )["log"]
    assert ("are of different people" in log) == is_of_others
    assert ("whatever its load" in log) == ignores_loads
