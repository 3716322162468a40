"""Everything that is written of Supply and Demand."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...algorithms.results import SupplyDemand, ZoneSupply
from ..parameters.form import OUTPUT, REPORT, ZONE_OUTPUT
from ..reading.ids import some_of
from ..reading.names import name_field
from ..reading.supply import SupplyInputs
from ..reading.vectors import Layer
from ..reading.zones import read_zone_names, zone_names
from ..reports.supply import not_people, supply_report, supply_summary
from ..run import Run
from ..styles.supply import SupplyLook, loads_style, supply_style, zone_supply_style
from ..text import tr
from .homes import write_homes
from .report import write_report
from .tables import Table
from .vectors import POINT, points, write_layer
from .zones import write_zone_table

LOADS = "LOADS"


def write_supply(run: Run, inputs: SupplyInputs, result: SupplyDemand) -> None:
    look = SupplyLook.of(result, bool(inputs.field))
    if inputs.field and not look.is_people:
        run.warn(not_people(inputs, result))
    if inputs.zones and result.zones:
        _warn_of_zones(run, inputs.zones, result.zones.people[: len(inputs.zones.ids)])
    columns, style = {"supply": result.supply}, partial(supply_style, look)
    write_homes(run, OUTPUT, inputs.population, result.homes, columns, style)
    if run.has(LOADS):
        _write_loads(run, inputs.facilities, result, look)
    if run.has(ZONE_OUTPUT) and inputs.zones and result.zones:
        _write_zones(run, inputs.zones, result.zones, look)
    if run.has(REPORT):
        write_report(run, supply_report(run, inputs, result, look))
    run.info(supply_summary(inputs, result, look))


def _warn_of_zones(run: Run, zones: Layer, people: np.ndarray) -> None:
    if empty := [name for name, own in zip(zone_names(run, zones), people) if not own]:
        text = tr("Nobody lives in {:,} [zone|zones] of '{}', so [0:its|their] supply is NULL: {}.")
        run.warn(text.format(len(empty), zones.data.name, some_of(empty)))
    if nameless := read_zone_names(run, zones).count(None):
        text = tr(
            "{:,} [zone|zones] of '{}' [0:has|have] no name, so [0:it goes by its|they go by "
            "their] feature's id. Names are read from a text field called 'name'."
        )
        run.warn(text.format(nameless, zones.data.name))


def _write_loads(run: Run, facilities: Layer, result: SupplyDemand, look: SupplyLook) -> None:
    loads, fields = result.loads, facilities.source.fields()
    table = Table(
        {
            "population": loads.population,
            "load_percent": loads.load_percent,
            "over_capacity": loads.excess,
            "people_per_unit": loads.people_per_unit,
        }
    )
    table.carry(fields, facilities.attributes(run))
    named = name_field(fields)
    style = loads_style(look, loads, fields.at(named).name() if named >= 0 else "")
    crs = facilities.source.sourceCrs()
    write_layer(run, LOADS, table, points(facilities.data.xy), POINT, crs, style)


def _write_zones(run: Run, zones: Layer, found: ZoneSupply, look: SupplyLook) -> None:
    table = Table(
        {
            "population": found.people,
            "supply": found.supply,
            "served": found.served,
            "over_capacity": found.over_capacity,
            "out_of_reach": found.out_of_reach,
        }
    )
    style = zone_supply_style(look, not found.people.all())
    write_zone_table(run, zones, table, bool(found.outside), style)
