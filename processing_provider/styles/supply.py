"""The look of supply for each person and of loads, the same on the canvas and in the report."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsCategorizedSymbolRenderer, QgsRendererCategory, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...algorithms.results import FacilityLoads, SupplyDemand
from ..text import tr
from .allocation import homes_style
from .classes import Classes, range_labels
from .fields import describe_field
from .symbols import (
    AREAS,
    FACILITIES,
    NOBODY,
    Style,
    circle,
    column_of,
    label,
    room,
    round_breaks,
    set_renderer,
    size_key,
    spread,
)

# Little supply to much, in hues that the loads do not use.
_SUPPLY = ("#f4f6c3", "#bfe3b4", "#78c6bd", "#3f97be", "#2a5ca3")
_NO_SUPPLY = "#8d8985"
# Purple has room, and orange to red has not.
LOAD_COLOURS = ("#8a6fc0", "#c5aee0", "#f7a541", "#e0521d", "#8c0f1e")
LOAD_PERCENTS = (50.0, 100.0, 150.0, 200.0)
# Classes of supply end at these times the rounded mean of the people in reach.
_OF_THE_MEAN = (0.5, 0.75, 1.0, 1.5)
# The first of these crowds for which the mean supply is 1 or more is the legend's.
_CROWDS = (1_000, 10_000, 100_000, 1_000_000)
# Less than this for each person in reach is hardly room for people: it is beds or staff.
_LEAST_ROOM = 0.1


@dataclass(frozen=True)
class SupplyLook:
    """The first class of `supply` is none at all, and its labels are for `crowd` people.

    `loads` are classes of load_percent, and a last colour and label for no supply.
    """

    crowd: int
    is_people: bool
    supply: Classes
    loads: Classes

    @classmethod
    def of(cls, result: SupplyDemand, has_field: bool) -> SupplyLook:
        supply_total = float(result.loads.supply.sum())
        mean = supply_total / result.total_population
        crowd = next((size for size in _CROWDS if size * mean >= 1), _CROWDS[-1])
        in_reach = result.loads.population.sum()
        usual = result.loads.supply[result.is_reached].sum() / in_reach if in_reach else 0.0
        breaks = [float(f"{crowd * (usual or mean):.1g}") * step for step in _OF_THE_MEAN]
        supply = Classes(
            [0.0, *(end / crowd for end in breaks)],
            [_NO_SUPPLY, *_SUPPLY],
            [tr("None", "no supply"), *range_labels(breaks)],
        )
        is_people = has_field and counts_people(supply_total, in_reach)
        return cls(crowd, is_people, supply, load_classes(result.loads, is_people))

    @property
    def supply_labels(self) -> list[str]:
        none, *some = self.supply.labels
        return [none, *(tr("{range} per {:,}").format(self.crowd, range=span) for span in some)]


def counts_people(supply_total: float, people: float) -> bool:
    return bool(supply_total >= _LEAST_ROOM * people)


def load_kinds(classes: Classes, loads: FacilityLoads) -> np.ndarray:
    return np.where(loads.supply > 0, classes.of(loads.load_percent), len(classes.breaks) + 1)


def load_classes(loads: FacilityLoads, is_people: bool) -> Classes:
    if is_people:
        breaks = list(LOAD_PERCENTS)
        spans = range_labels(breaks, tr("{}%").format)
        labels = [tr("{range} of supply").format(range=span) for span in spans]
    else:
        each = round_breaks(loads.people_per_unit, None, len(LOAD_COLOURS))
        each = np.unique(np.ceil(each)).tolist()
        breaks = [100 * end for end in each]
        labels = [tr("{range} people per unit").format(range=span) for span in range_labels(each)]
        labels = labels if each else [tr("Facility")]
    return Classes(breaks, [*spread(LOAD_COLOURS, len(labels)), NOBODY], [*labels, tr("No supply")])


def supply_style(look: SupplyLook, is_points: bool, cell_m: float = 0.0, blank: str = "") -> Style:
    """For the population and for zones. `blank` labels NULL, if there is any."""

    def describe(layer: QgsVectorLayer) -> None:
        describe_field(layer, "supply", tr("Supply for each person"), len(str(look.crowd)) + 1)

    classes = replace(look.supply, labels=look.supply_labels)
    return homes_style("supply", classes, describe, is_points, cell_m, blank)


def zone_supply_style(look: SupplyLook, has_empty: bool) -> Style:
    shaded = supply_style(look, False, blank=tr("No people") if has_empty else "")

    def draw(layer: QgsVectorLayer) -> None:
        shaded.draw(layer)
        describe_field(layer, "served", tr("Served (people)"), 0)
        describe_field(layer, "over_capacity", tr("Over capacity (people)"), 0)
        describe_field(layer, "out_of_reach", tr("Out of reach (people)"), 0)

    return Style(AREAS, draw)


def loads_style(look: SupplyLook, loads: FacilityLoads, name_field: str) -> Style:
    classes, present = look.loads, np.unique(load_kinds(look.loads, loads)).tolist()

    def draw(layer: QgsVectorLayer) -> None:
        size, categories = room(layer, 6.5, 1.5), []
        for k in present:
            symbol = circle(layer, classes.colours[k], "population", size, 0.4 * size)
            symbol.symbolLayer(0).setStrokeColor(QColor(NOBODY))
            categories.append(QgsRendererCategory(k, symbol, classes.labels[k]))
        load = '"{}"'.format(column_of(layer, "load_percent")[0])
        tests = [*(f"{load} <= {end!r}" for end in classes.breaks), f"{load} IS NOT NULL", "TRUE"]
        cases = " ".join(f"WHEN {test} THEN {k}" for k, test in enumerate(tests))
        renderer = QgsCategorizedSymbolRenderer(f"CASE {cases} END", categories)
        set_renderer(layer, renderer, "population")
        size_key(layer, "population", size, 0.4 * size, tr("People nearest to it"))
        label(layer, name_field, "")
        describe_field(layer, "load_percent", tr("Load (% of supply)"), 0)
        describe_field(layer, "over_capacity", tr("Over capacity (people)"), 0)
        describe_field(layer, "people_per_unit", tr("People per unit of supply"), 2)

    return Style(FACILITIES, draw)
