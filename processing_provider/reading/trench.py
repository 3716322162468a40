"""What Trench Network is given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...algorithms import InputError, Lines, Mode, Points, Raster, Roads, Shapes, limits
from ...algorithms.network.trench.settings import check_trench
from ...algorithms.travel.checks import check_join
from ..parameters.form import FACILITIES, NAME_FIELD
from ..parameters.travel import FRICTION, JOIN_M, ROADS
from ..run import Run
from ..text import tr
from .ids import id_text
from .links import EXISTING_LINKS, check_links
from .names import read_column, read_names
from .numbers import is_blank, is_code, people_from
from .own_outputs import FACILITY_ID
from .rasters import raster_layer, read_values
from .roads import read_roads, roads_source
from .site_fields import read_amounts
from .vectors import Layer, find_field, read_points, read_shapes, require_field

COST_FIELD, CLASS_FIELD = "COST_FIELD", "CLASS_FIELD"
SOURCE, VALUE_FIELD, BUDGET = "SOURCE", "VALUE_FIELD", "BUDGET"


@dataclass(frozen=True)
class TrenchInputs:
    sites: Layer
    names: list[str]
    values: np.ndarray | None
    budget: float | None
    source: Points | None
    roads: Roads | None
    cost_per_km: np.ndarray | None
    road_class: Sequence[Any] | None
    cost_raster: Raster | None
    ducts: Shapes | None

    @property
    def has_costs(self) -> bool:
        """Otherwise a cost is a length in km."""
        return self.cost_per_km is not None or self.cost_raster is not None


def check_trench_inputs(run: Run) -> None:
    check_trench(run.has(ROADS), run.has(FRICTION), run.has(COST_FIELD))
    check_join(run.amount(JOIN_M))
    for field in filter(run.has, (VALUE_FIELD, NAME_FIELD)):
        require_field(run.source(FACILITIES), run.text(field))
    if run.has(ROADS):
        source = roads_source(run)
        for field in filter(run.has, (COST_FIELD, CLASS_FIELD)):
            require_field(source, run.text(field))
    else:
        layer = raster_layer(run, FRICTION)
        limits.check_trench_cells(layer.width() * layer.height(), layer.name())
    check_links(run)


def read_trench_inputs(run: Run) -> TrenchInputs:
    sites = read_points(run, FACILITIES)
    roads = costs = classes = None
    if run.has(ROADS):
        roads = read_roads(run, Mode.DISTANCE, (COST_FIELD, CLASS_FIELD))
        tags = dict(roads.tags)
        classes = tags.pop(CLASS_FIELD, None)
        if run.has(COST_FIELD):
            costs = _costs(tags.pop(COST_FIELD), run.text(COST_FIELD), roads.lines)
        roads = replace(roads, tags=tags)
    has_ducts = run.has(EXISTING_LINKS)
    return TrenchInputs(
        sites=sites,
        names=_names(run, sites),
        values=_values(run, sites) if run.has(VALUE_FIELD) else None,
        budget=run.number(BUDGET),
        source=read_points(run, SOURCE).data if run.has(SOURCE) else None,
        roads=roads,
        cost_per_km=costs,
        road_class=classes,
        cost_raster=read_values(run, FRICTION) if run.has(FRICTION) else None,
        ducts=read_shapes(run, run.source(EXISTING_LINKS)).data if has_ducts else None,
    )


def _names(run: Run, sites: Layer) -> list[str]:
    index = find_field(sites.source.fields(), FACILITY_ID)
    keys = read_column(run, sites, index) if index >= 0 else [None] * len(sites.ids)
    rows = zip(read_names(run, sites), keys, sites.ids.tolist())
    return [name or str(own if is_blank(key) else id_text(key)) for name, key, own in rows]


def _values(run: Run, sites: Layer) -> np.ndarray:
    """The points of a multipoint share its value."""
    values = read_amounts(run, sites, run.text(VALUE_FIELD))
    if blank := int(np.isnan(values).sum()):
        run.warn(
            tr(
                "{:,} [site|sites] of '{}' [0:has|have] a NULL '{}', and [0:is|are] worth nothing."
            ).format(blank, sites.data.name, run.text(VALUE_FIELD))
        )
    _, feature, points = np.unique(sites.ids, return_inverse=True, return_counts=True)
    return np.asarray(values / points[feature])


def _costs(column: Any, field: str, lines: Lines) -> np.ndarray:
    """NaN for NULL."""
    values = column.tolist() if isinstance(column, np.ndarray) else column
    values = [own.decode(errors="replace") if isinstance(own, bytes) else own for own in values]

    def describe(row: int) -> str:
        key = row if lines.ids is None else lines.ids[row]
        return tr("Field '{}' of feature {} in '{}'").format(field, key, lines.name)

    for value in filter(is_code, dict.fromkeys(values)):
        raise InputError(
            tr(
                "{} is '{}', but the cost of a km must be a number of zero or more; correct it, or "
                "set it to NULL if the line cannot be dug."
            ).format(describe(values.index(value)), value)
        )
    return people_from(values, describe)
