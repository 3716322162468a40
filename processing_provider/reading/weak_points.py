"""What Weak Points is given."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...algorithms import Roads, Travel
from ..parameters.form import FACILITIES
from ..parameters.travel import ROADS
from ..run import Run
from .batches import UNICODE_DRIVERS, Batch, read_batches
from .names import name_field
from .roads import on_lines
from .study import Population, read_population
from .travel import read_travel
from .vectors import Layer, find_field, read_points

_STREET = re.compile(r"(full[ _]?)?(street|str?|road|rd)[ _]?(name?|nm)|street", re.IGNORECASE)


@dataclass(frozen=True)
class WeakInputs:
    population: Population
    facilities: Layer
    travel: Travel


def read_weak_points(run: Run) -> WeakInputs:
    facilities, population = read_points(run, FACILITIES), read_population(run)
    # The core refuses an empty layer by name, which says more than that no id matches.
    travel = read_travel(run, population, facilities, None) if len(facilities.ids) else Travel()
    if travel.roads and not travel.transit:
        travel = replace(travel, roads=_with_names(on_lines(run), travel.roads))
    return WeakInputs(population, facilities, travel)


def _with_names(run: Run, roads: Roads) -> Roads:
    """With the tags `name` and `ref`, which no trip needs and so were not read."""
    fields = run.source(ROADS).fields()
    streets = (k for k, own in enumerate(fields) if _STREET.fullmatch(own.name()))
    named = next((k for k in streets if not fields.at(k).isNumeric()), name_field(fields))
    wanted = {"name": named, "ref": find_field(fields, "ref")}
    wanted = {tag: index for tag, index in wanted.items() if index >= 0}
    if not wanted:
        return roads

    def digest(batches: Iterator[Batch]) -> list[dict[int, Any]]:
        columns: list[dict[int, Any]] = [{} for _ in wanted]
        for batch in batches:
            for by_id, values in zip(columns, batch.columns):
                by_id.update(zip(batch.ids.tolist(), values))
        return columns

    drivers, ids = (*UNICODE_DRIVERS, "OSM"), np.asarray(roads.lines.ids).tolist()
    columns = read_batches(run, ROADS, list(wanted.values()), digest, drivers=drivers)
    names = {tag: list(map(by_id.get, ids)) for tag, by_id in zip(wanted, columns)}
    return replace(roads, tags={**roads.tags, **names})
