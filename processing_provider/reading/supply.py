"""What Supply and Demand is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...algorithms import Travel
from ..parameters.form import FACILITIES
from ..run import Run
from ..text import tr
from .site_fields import read_amounts
from .study import Population, read_population
from .travel import read_travel
from .vectors import Layer, read_points
from .zones import read_zones

SUPPLY_FIELD = "SUPPLY_FIELD"


@dataclass(frozen=True)
class SupplyInputs:
    """`field` is blank if each facility counts as 1."""

    population: Population
    facilities: Layer
    field: str
    supply: np.ndarray
    travel: Travel
    zones: Layer | None


def read_supply(run: Run) -> SupplyInputs:
    facilities, field = read_points(run, FACILITIES), run.text(SUPPLY_FIELD)
    # The reader counts a feature as 1, which the points of a multipoint share.
    supply = facilities.data.people
    if field:
        supply = supply * read_amounts(run, facilities, field)
    else:
        run.info(tr("No SUPPLY_FIELD is chosen, so each facility has a supply of 1."))
    population = read_population(run)
    zones = read_zones(run)
    # The core refuses an empty layer by name, which says more than that no id matches.
    travel = read_travel(run, population, facilities, None) if len(supply) else Travel()
    return SupplyInputs(population, facilities, field, supply, travel, zones)
