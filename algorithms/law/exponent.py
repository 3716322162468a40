"""Cartogram Exponent Test: on which cartogram are the facilities most evenly spread? (Figure 4)"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import limits
from ..cartogram.growth import field_growth, polygon_growth
from ..cartogram.redraw import variation
from ..cartogram.warp import Warp, fit_warp
from ..errors import InputError
from ..geometry.region import region_of
from ..geometry.voronoi import voronoi_cells
from ..inputs import Points, Search, Study
from ..population.scene import build_scene
from ..population.smoothing import areal_demand
from ..results import ExponentCurve
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool

DEFAULT_EXPONENTS = tuple(k / 10 for k in range(13))
# Cell areas vary by 20% or more, so a few percent of area error does not show in their spread.
TOLERANCE, PASSES = 0.03, 2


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
        raise InputError(f"EXPONENTS must list from 1 to {limits.MAX_EXPONENTS} numbers.")
    for exponent in listed:
        limits.check_exponent(exponent, "EXPONENTS")
    if len(facilities.xy) < 3:
        raise InputError(
            f"The test needs at least three facilities, and '{facilities.name}' has "
            f"{len(facilities.xy)}."
        )
    limits.check_facilities(len(facilities.xy), "The number of FACILITIES")
    monitor = Monitor(progress)
    scene = build_scene(study, monitor.span(0, 0.03))
    areal = areal_demand(scene, monitor.span(0.03, 0.05))
    sites = scene.plane.points(facilities)
    control = areal.random_points(len(sites), Search(seed=seed).generator())
    outline = scene.outline
    if scene.polygons is not None:
        polygon_growth(scene, scene.polygons, 1.0, monitor)  # for its warnings, once
    finished: list[float] = []

    def spreads(exponent: float) -> tuple[float, float]:
        warp, quiet = Warp.identity(), monitor.quiet()
        if exponent > 0:
            fitted = None
            if scene.polygons is None:
                growth = field_growth(areal, scene, exponent)
            else:
                growth = polygon_growth(scene, scene.polygons, exponent, quiet)
            if scene.polygons is not None and growth.polygon_target is not None:
                fitted = scene.polygons, growth.polygon_target
            warp = fit_warp(growth, fitted, quiet, tolerance=TOLERANCE, passes=PASSES)
        land = region_of(warp.paths(outline))
        own, random = (variation(voronoi_cells(warp.points(xy), land)) for xy in (sites, control))
        finished.append(exponent)
        monitor.step(0.05 + 0.95 * len(finished) / (len(listed) + 2))
        return own, random

    with Pool() as pool:
        curves = np.array(pool.map(spreads, listed)).T
        guesses = [_vertex(listed, curve) for curve in curves]
        refined = pool.map(spreads, guesses)
    minima = []
    for which, (curve, name) in enumerate(zip(curves, ("facilities", "control"))):
        lowest = curve.argmin()
        # One more map is too noisy to overrule the parabola, though it may lower the spread.
        minima.append((min(curve[lowest], refined[which][which]), guesses[which]))
        if lowest in (0, len(listed) - 1) and listed[lowest] > 0:
            monitor.warn(
                f"The lowest spread for the {name} is at the end of the list; extend EXPONENTS "
                f"beyond {listed[lowest]:g}."
            )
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
