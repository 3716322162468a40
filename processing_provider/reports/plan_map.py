"""The map of a plan."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms import Points, Shapes
from ...algorithms.geometry.paths import Paths
from ...algorithms.results import Facilities, Shares
from ..reading.question import PlanInputs
from ..styles.symbols import EXISTING, NEW, NOBODY, PINNED
from ..text import tr
from .beyond import BEYOND, beyond_title, draw_beyond, people_map
from .map import Map
from .sentences import ROUNDING, has_both_kinds

BORDER = "#62626e"


def plan_map(
    inputs: PlanInputs,
    result: Facilities,
    names: Sequence[str | None],
    closed: Sequence[str | None] = (),
) -> Map:
    crs, travel = inputs.crs, inputs.travel
    drawn = people_map(inputs.population.study, travel)
    if result.cells:
        drawn.areas(result.cells, crs, "", BORDER, tr("Catchment border"))
    if beyond := result.beyond:
        title = beyond_title(travel.limit, travel.is_timed, result.trips.unserved > ROUNDING)
        draw_beyond(drawn, beyond.xy, crs, beyond.people, travel.limit, travel.is_timed, title)
    elif (shares := result.allocation) and (
        left := (shares.facility < 0) & (shares.people > 0)
    ).any():
        drawn.specks(homes(inputs, shares, left), crs, BEYOND, tr("People without a facility"))
    order = build_order(result)
    ids = inputs.site_ids.of(result)
    is_pinned = result.pinned & has_both_kinds(result)
    is_new = ~(result.existing | is_pinned)
    for sites, colour, label, shape in (
        (order[result.existing[order]], EXISTING, tr("Existing"), "square"),
        (order[is_pinned[order]], PINNED, tr("New, pinned"), "circle"),
        (order[is_new[order]], NEW, tr("New"), "circle"),
    ):
        labels = [names[k] or str(ids[k]) for k in sites.tolist()]
        people = result.population[sites]
        drawn.points(
            result.xy[sites], crs, colour, label, people, labels, shape, tr("People served")
        )
    if result.closures:
        closed_ids = inputs.site_ids.existing[result.closures.index]
        labels = [name or str(key) for name, key in zip(closed, closed_ids)]
        drawn.points(result.closures.xy, crs, NOBODY, tr("Closed"), None, labels, "cross")
    return drawn


def build_order(result: Facilities) -> np.ndarray:
    """The new sites by rank, and then the existing ones, busiest first."""
    rank = result.existing if result.rank is None else np.nan_to_num(result.rank, nan=np.inf)
    return np.lexsort((-result.population, rank))


def homes(inputs: PlanInputs, shares: Shares, rows: np.ndarray) -> np.ndarray:
    """A point for each of these rows: its cell, its point, or the middle of its polygon."""
    data, source = inputs.population.study.population, shares.source[rows]
    if isinstance(data, Points):
        return np.asarray(data.xy[source])
    if isinstance(data, Shapes):
        paths = Paths.from_wkb([data.wkb[k] for k in source.tolist()])
        # Its longest ring, since a mean over islands, or over both sides of 180°, can be far off.
        order = np.lexsort((-np.diff(paths.start), paths.feature))
        rings = order[np.unique(paths.feature[order], return_index=True)[1]]
        return np.array([paths.xy[paths.start[k] : paths.start[k + 1]].mean(axis=0) for k in rings])
    return np.empty((0, 2)) if shares.xy is None else np.asarray(shares.xy[rows])
