"""Cartogram Exponent Test: on which cartogram are the facilities most evenly spread? (Figure 4)"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import limits
from ..cartogram.fitting import DensityMesh, StoppingRule
from ..cartogram.growth import Districts, Field
from ..cartogram.redraw import variation
from ..cartogram.warp import Warp
from ..errors import InputError
from ..geometry.region import region_of
from ..geometry.voronoi import voronoi_cells
from ..inputs import Points, Search, Study
from ..population.scene import build_scene
from ..population.smoothing import areal_demand
from ..results import ExponentCurve
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..words import tr

DEFAULT_EXPONENTS = tuple(k / 10 for k in range(13))
# Cell areas vary by 20% or more, so a few percent of area error does not show in their spread.
STOPPING = StoppingRule(tolerance=0.03, rounds=4)
# Only the areas of whole cells count, so the mesh need be no finer than a part of each.
SQUARES_PER_FACILITY, FEWEST_SQUARES, MOST_SQUARES = 4.0, 350, 3000


def exponent_test(
    study: Study,
    facilities: Points,
    exponents: Sequence[float] = DEFAULT_EXPONENTS,
    *,
    seed: int = 0,
    progress: Progress = None,
) -> ExponentCurve:
    """The control is as many random points, drawn in proportion to population."""
    listed = np.unique(np.asarray(exponents, float))
    if not 1 <= len(listed) <= limits.MAX_EXPONENTS:
        raise InputError(
            tr("EXPONENTS must list from 1 to {} numbers.").format(limits.MAX_EXPONENTS)
        )
    for exponent in listed:
        limits.check_exponent(exponent, "EXPONENTS")
    if len(facilities.xy) < 3:
        raise InputError(
            tr("The test needs at least three facilities, and '{}' has {}.").format(
                facilities.name, len(facilities.xy)
            )
        )
    limits.check_given_facilities(len(facilities.xy))
    monitor = Monitor(progress)
    scene = build_scene(study, monitor.span(0, 0.03))
    areal = areal_demand(scene, monitor.span(0.03, 0.05))
    sites = scene.plane.points(facilities)
    control = areal.random_points(len(sites), Search(seed=seed).generator())
    outline = scene.outline
    growth = (
        Districts.of(scene, scene.polygons, monitor) if scene.polygons else Field.of(areal, scene)
    )
    squares = np.clip(SQUARES_PER_FACILITY * len(sites), FEWEST_SQUARES, MOST_SQUARES)
    # Higher exponents would spend the whole mesh on the densest spot, and answers lie below them.
    density = DensityMesh(growth, min(listed[-1], 1.0), squares, monitor.span(0.05, 0.1))
    finished: list[float] = []

    def spreads(exponent: float) -> tuple[float, float]:
        warp = density.fit(exponent, STOPPING, monitor.quiet()) if exponent > 0 else Warp.identity()
        land = region_of(warp.paths(outline))
        own, random = (variation(voronoi_cells(warp.points(xy), land)) for xy in (sites, control))
        finished.append(exponent)
        monitor.step(0.1 + 0.9 * len(finished) / (len(listed) + 2))
        return own, random

    with Pool() as pool:
        curves = np.array(pool.map(spreads, listed)).T
        guesses = [_vertex(listed, curve) for curve in curves]
        refined = pool.map(spreads, guesses)
    minima = []
    at_the_end = (
        tr(
            "The lowest spread for the facilities is at the end of the list; extend EXPONENTS "
            "beyond {:g}."
        ),
        tr(
            "The lowest spread for the control is at the end of the list; extend EXPONENTS beyond "
            "{:g}."
        ),
    )
    for which, curve in enumerate(curves):
        lowest = curve.argmin()
        # One more map is too noisy to overrule the parabola, though it may lower the spread.
        minima.append((min(curve[lowest], refined[which][which]), guesses[which]))
        if lowest in (0, len(listed) - 1) and listed[lowest] > 0:
            monitor.warn(at_the_end[which].format(listed[lowest]))
    (cv, best), (control_cv, control_best) = np.array(minima).tolist()
    return ExponentCurve(
        listed, curves[0], curves[1], best, cv, control_best, control_cv, scene.demand.total
    )


def _vertex(x: np.ndarray, cv: np.ndarray) -> float:
    """Variances add, so near its minimum the square of the curve is a parabola."""
    lowest = int(cv.argmin())
    if lowest in (0, len(x) - 1):
        return float(x[lowest])
    around = slice(lowest - 1, lowest + 2)
    a, b, _ = np.polyfit(x[around], cv[around] ** 2, 2)
    return float(np.clip(-b / (2 * a), x[lowest - 1], x[lowest + 1])) if a > 0 else float(x[lowest])
