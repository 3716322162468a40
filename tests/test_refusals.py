"""The dialog refuses at once what the core would, and in its words."""

import numpy as np
import pytest
from layers import UTM, layer, villages
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from facility_networks import algorithms as core
from facility_networks.processing_provider.run import Run

SITES = core.Points(np.array([[500_000.0, 5_500_000.0]]), UTM)
STUDY = core.Study(SITES)
TABLE = core.Matrix(np.zeros(1, int), np.zeros(1, int), np.ones(1), True, np.zeros(1, int))
BY_TABLE = core.Travel(matrix=TABLE)
CASES = {
    "nothing to score": (
        "optimalfacilities",
        {"COUNT": 0},
        lambda: core.optimal_facilities(STUDY, 0),
    ),
    "minutes in straight lines": (
        "optimalfacilities",
        {"WITHIN_MINUTES": 5},
        lambda: core.optimal_facilities(STUDY, 1, travel=core.Travel(within_minutes=5)),
    ),
    "a limit of 0": (
        "optimalfacilities",
        {"WITHIN_KM": 0},
        lambda: core.optimal_facilities(STUDY, 1, travel=core.Travel(within_km=0)),
    ),
    "a table and barriers": (
        "optimalfacilities",
        {"MATRIX": "table", "BARRIERS": "lines"},
        lambda: core.optimal_facilities(
            STUDY, 1, travel=core.Travel(matrix=TABLE, barriers=core.Shapes([], UTM))
        ),
    ),
    "a map from a table": (
        "access",
        {"FACILITIES": "points", "MATRIX": "table"},
        lambda: core.access_to_facilities(STUDY, SITES, travel=BY_TABLE),
    ),
    **{
        " and ".join(targets): (
            "facilitycount",
            dict.fromkeys(targets, 50),
            lambda targets=targets: core.facility_count(
                STUDY, 2, **{name.lower(): 50 for name in targets}
            ),
        )
        for targets in (
            ["TARGET_MEAN_KM", "TARGET_PERCENT"],
            ["TARGET_PERCENT"],
            ["TARGET_MEAN_MINUTES"],
        )
    },
}


@pytest.mark.parametrize("case", CASES)
def test_the_dialog_and_the_core_refuse_alike(provider, case):
    name, given, call = CASES[case]
    layers = {"points": villages(), "lines": layer("LineString", []), "table": layer("None", [])}
    values = {key: layers.get(value, value) for key, value in given.items()}
    values.update(POPULATION=villages(), OUTPUT="TEMPORARY_OUTPUT")
    algorithm, context = provider.algorithm(name), QgsProcessingContext()
    with pytest.raises(core.InputError) as error:
        call()
    said = Run(algorithm, values, context, QgsProcessingFeedback()).labelled(str(error.value))
    assert algorithm.checkParameterValues(values, context) == (False, said)
