"""New sites that went to a few people who are cut off, since reaching them comes first."""

from __future__ import annotations

import numpy as np

from ..words import headcount, tr
from .solution import Solution

# A site has few people if they are under this share of the mean load.
_FEW = 0.25


def outpost_warning(solution: Solution, is_new: np.ndarray) -> str:
    """Of the sites that `is_new` marks. Blank if none is such."""
    workspace, sites, loads = solution.workspace, solution.sites, solution.service.people
    if solution.objective.counts_people or workspace.model.is_planar or not is_new.any():
        return ""
    is_small = is_new & (loads > 0) & (loads < _FEW * loads.mean())
    if not is_small.any():
        return ""
    served = solution.served
    rows = np.flatnonzero(np.isin(served.facility, np.flatnonzero(is_small)))
    homes = workspace.demand_points.locations.select(served.point[rows])
    elsewhere = workspace.model.nearest(homes, sites.select(~is_small).locations).cost[:, 0]
    cut_off = np.bincount(
        served.facility[rows], served.people[rows] * np.isinf(elsewhere), len(sites)
    )
    is_outpost = cut_off > loads / 2
    if not is_outpost.any():
        return ""
    people = cut_off[is_outpost].sum()
    return tr(
        "{:,} of the {:,} new [facility|facilities] went to reach {} [person|people] ({:.2g}%) who "
        "[2:has|have] no trip to any of the others, since reaching everyone comes before shorter "
        "trips. If they are not really cut off, mend the roads, barriers or speeds around them. To "
        "build for more people instead, leave them out of the study area, or make coverage the "
        "objective."
    ).format(
        is_outpost.sum(),
        is_new.sum(),
        headcount(people),
        100 * people / workspace.scene.demand.total,
    )
