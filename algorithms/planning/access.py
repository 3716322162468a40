"""Access to Facilities: how far everyone is today from the nearest, as maps and by zone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..inputs import Effort, Points, Shapes, Study, Travel
from ..results import Access
from ..runtime.progress import Progress
from ..service.isochrones import band_outlines, banded, round_bands
from ..service.trip_grid import trip_grid
from ..service.zones import zone_access
from ..words import tr
from .bands import checked_bands
from .checks import check_has_map
from .describe import beyond_of, described
from .plan import Plan
from .posing import pose
from .problem import Problem, Wanted
from .solution import served_by
from .workspace import Workspace


def access_to_facilities(
    study: Study,
    facilities: Points,
    *,
    travel: Travel = Travel(),
    bands: Sequence[float] | None = None,
    zones: Shapes | None = None,
    cells: bool = True,
    isochrones: bool = True,
    threads: int = 0,
    progress: Progress = None,
) -> Access:
    """The figures are those of `optimal_facilities` with these facilities and none to add.

    `bands` are the trips at which one band ends and the next begins; by default, round numbers.
    Without `isochrones` the bands have their people but no outlines.
    """
    check_has_map(travel.has_map)
    if not len(facilities.xy):
        raise InputError(tr("Layer '{}' has no facilities.").format(facilities.name))
    given = None if bands is None else checked_bands(bands)
    with Workspace(study, travel, threads=threads, progress=progress) as workspace:
        monitor = workspace.begin()
        posed = pose(workspace, Problem(), Plan.of(facilities))
        instance = posed.instance
        solution = served_by(workspace, instance, instance.existing, monitor.span(0.2, 0.3))
        scored = described(solution, posed, Wanted(cells), monitor.span(0.3, 0.6), Effort.STANDARD)
        scored = replace(scored, beyond=beyond_of(solution))
        grid = trip_grid(
            workspace.scene, workspace.model, solution.sites.locations, monitor.span(0.6, 0.8)
        )
        breaks = given or round_bands(scored.trips, travel.limit)
        found = banded(solution.served, breaks, bool(np.isinf(grid.values).any()))
        if isochrones:
            wkb = band_outlines(workspace.scene, grid, breaks, monitor.span(0.8, 0.9))
            found = replace(found, wkb=wkb[: len(found.low)])
        by_zone = None
        if zones is not None:
            by_zone = zone_access(
                workspace.demand_points, solution.served, zones, travel.limit, monitor
            )
    monitor.step(1)
    return Access(scored, grid.raster(), found, by_zone)
