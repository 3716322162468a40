"""A small job for each algorithm, on one made-up country."""

import numpy as np
from layers import EAST, NORTH, at, layer, saved, square, tiff, towns

from facility_networks.processing_provider.provider import ALGORITHMS

NAMES = [kind().name() for kind in ALGORITHMS]
WITHOUT_NUMBERS = ("compile", "describetravel")
# An algorithm is given those of the settings that it has. They should leave no number blank.
SETTINGS = {
    "FIELD": "population",
    "COST_FIELD": "population",
    "EFFORT": 0,
    "COUNT": 2,
    "MAX_COUNT": 3,
    "TARGET_MEAN_MINUTES": 1000,
    "WITHIN_MINUTES": 60,
    "BUDGET": 2000,
    "TRAVEL_COST": 0.01,
    "PROVE": True,
    "EXPONENTS": "0.5,1",
}


def small_country(folder):
    steps = range(0, 51, 10)
    streets = [[at(a, b) for a in steps] for b in steps] + [
        [at(b, a) for a in steps] for b in steps
    ]
    layers = {
        "POPULATION": towns(),
        "FACILITIES": towns(40, 1),
        "ORIGINS": towns(5),
        "DESTINATIONS": towns(4, 4),
        "EXISTING": towns(3, 2),
        "CANDIDATES": towns(8, 3),
        "AREA": layer("Polygon", [(square(0, 0, 50), 1)]),
        "ZONES": layer("Polygon", [(square(0, 0, 50), 1)]),
        "ROADS": layer("LineString", [(f"LINESTRING({','.join(s)})", 1) for s in streets]),
    }
    files = {key: saved(made, folder / f"{key}.gpkg") for key, made in layers.items()}
    files["PLANS"] = [files["EXISTING"], files["CANDIDATES"]]
    grid = (EAST, 5000, 0, NORTH + 50_000, 0, -5000)
    return SETTINGS | files | {"FRICTION": tiff(folder / "f.tif", np.full((10, 10), 0.002), grid)}


def job_and_numbers(algorithm, given):
    inputs = [p.name() for p in algorithm.parameterDefinitions() if not p.isDestination()]
    job = {key: given[key] for key in inputs if key in given} | {"OUTPUT": "TEMPORARY_OUTPUT"}
    # Only friction gives a network minutes, and only roads give a plan both minutes and km.
    job.pop("ROADS" if algorithm.name() == "optimalnetwork" else "FRICTION", None)
    if algorithm.name() == "trenchnetwork":
        job |= {"COST_FIELD": "people", "MAX_DROP_M": 10_000}
    return job, [o.name() for o in algorithm.outputDefinitions() if o.type() == "outputNumber"]
