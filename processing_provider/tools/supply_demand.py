"""Supply and Demand."""

from __future__ import annotations

from typing import Any

from ...algorithms import Decay
from ...algorithms.service.decay import check_decay
from ..base import Algorithm
from ..parameters.form import (
    ANY_GEOMETRY,
    FACILITIES,
    OUTPUT,
    POINTS,
    POLYGONS,
    ZONE_OUTPUT,
    Form,
)
from ..parameters.travel import WITHIN_KM, WITHIN_MINUTES, add_travel_group
from ..reading.names import check_site_field
from ..reading.study import check_population, data_of
from ..reading.supply import SUPPLY_FIELD, read_supply
from ..reading.travel import check_travel, is_timed
from ..reading.zones import check_zones
from ..run import Run
from ..text import tr
from ..writing.supply import LOADS, write_supply

DECAY, DECAY_RATE = "DECAY", "DECAY_RATE"
# A Gaussian rate for trips of hours is some ten-thousandths.
_RATE_DECIMALS = 8


class SupplyAndDemand(Algorithm):
    GROUP = "measure"

    def name(self) -> str:
        return "supplydemand"

    def displayName(self) -> str:
        return tr("Supply and Demand")

    def search_terms(self) -> str:
        return tr(
            "2sfca, e2sfca, two-step floating catchment, accessibility, capacity, load, beds, "
            "doctors, school places, per capita, shortage"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Maps the beds, doctors or school places that there are for each person, and finds "
            "the facilities that have too many people.\n"
            "Each facility's supply is shared among all the people within the trip limit, and "
            "each person adds up their shares: the two-step floating catchment.\n"
            "For the loads, everyone within the limit goes to the nearest facility, full or not. "
            "People are then served, over capacity or out of reach. Those counts take a unit of "
            "supply as room for one person; for beds or doctors, read people_per_unit."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.facilities()
        form.field(
            SUPPLY_FIELD,
            tr("Supply field"),
            tr(
                "What each facility has: beds, doctors, or the people that it can serve. NULL is "
                "none. Without a field, each facility counts as 1."
            ),
            FACILITIES,
        )
        form.population()
        add_travel_group(form)
        self._add_decay(form)
        form.zones()
        _add_outputs(form)

    def _add_decay(self, form: Form) -> None:
        form.choice(
            DECAY,
            tr("Decay", "with the length of a trip"),
            tr(
                "With a decay, nearer people get more of a facility's supply. Every decay stops at "
                "the trip limit, which is needed unless a rate is given. It changes no load."
            ),
            [tr("None within the limit"), tr("Gaussian"), tr("Exponential")],
        )
        form.number(
            DECAY_RATE,
            tr("Decay rate"),
            tr(
                "A trip, in minutes or km, counts exp(−rate × trip²) if Gaussian, where the rate "
                "is 0.5 over the variance, and exp(−rate × trip) if exponential. Left blank, a "
                "trip at the limit counts 1%, and the log gives the rate."
            ),
        )
        decimals = {"widget_wrapper": {"decimals": _RATE_DECIMALS}}
        self.parameterDefinition(DECAY_RATE).setMetadata(decimals)

    def check(self, run: Run) -> None:
        check_population(run)
        check_travel(run)
        check_site_field(run, SUPPLY_FIELD, [FACILITIES])
        limit = run.number(WITHIN_MINUTES) or run.number(WITHIN_KM)
        check_decay(run.choice(DECAY), run.number(DECAY_RATE), limit, is_timed(run))
        check_zones(run)

    def execute(self, run: Run) -> dict[str, Any]:
        inputs = read_supply(run)
        result = run.core.supply_and_demand(
            inputs.population.study,
            inputs.facilities.data,
            inputs.supply,
            travel=inputs.travel,
            decay=Decay(run.choice(DECAY)),
            decay_rate=run.number(DECAY_RATE),
            zones=data_of(inputs.zones),
        )
        write_supply(run, inputs, result)
        return {
            "TOTAL_POPULATION": result.total_population,
            "SERVED": result.loads.served,
            "OVER_CAPACITY": result.loads.over_capacity,
            "OUT_OF_REACH": result.loads.out_of_reach,
        }


def _add_outputs(form: Form) -> None:
    form.sink(
        OUTPUT,
        tr("Supply for each person"),
        tr(
            "The population, or a point for each cell, with supply: the amount for one person. It "
            "is 0 out of reach, and NULL for a feature that is left out of the study."
        ),
        ANY_GEOMETRY,
    )
    form.sink(
        LOADS,
        tr("Loads"),
        tr(
            "The facilities, with the population that is nearest to each and within the limit, "
            "over_capacity (those beyond its supply), and load_percent and people_per_unit, which "
            "are NULL without supply."
        ),
        POINTS,
    )
    form.sink(
        ZONE_OUTPUT,
        tr("Supply by zone"),
        tr(
            "The zones, with population, supply for each person, served, over_capacity and "
            "out_of_reach. Any people outside all zones have a last row, with no geometry."
        ),
        POLYGONS,
    )
    form.report(tr("The maps, the zones with least supply, and the fullest facilities."))
    form.figures(
        SERVED=tr("People with room at their nearest facility, within the limit"),
        OVER_CAPACITY=tr("People within the limit, but beyond their nearest facility's supply"),
        OUT_OF_REACH=tr("People with no facility within the limit"),
    )
