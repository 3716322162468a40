"""What the two tests of the 2/3 law have to say."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.results import DensityFit, ExponentCurve
from ..text import number, tr
from .chart import BLACK, BLUE, GREEN, GREY, ORANGE, Chart
from .page import Page


def _subject(population: str, facilities: str) -> str:
    return tr("Facilities: {}. Population: {}.").format(facilities, population)


def fit_summary(result: DensityFit) -> str:
    trips = tr("The mean distance is {} km.").format(number(result.mean_distance_km, 4))
    if math.isnan(result.slope):
        return tr("No slope could be fitted.") + " " + trips
    law = tr(
        "Facility density goes as population density to the power {:.3f} ± {:.3f}, where 0.667 "
        "is ideal."
    )
    return law.format(result.slope, result.slope_error) + " " + trips


def fit_report(result: DensityFit, population: str, facilities: str) -> Page:
    page = Page(tr("Voronoi Density Fit"), _subject(population, facilities), fit_summary(result))
    used = (result.population > 0) & (result.area_km2 > 0)
    x, y = result.pop_density[used], result.fac_density[used]
    chart = Chart(
        tr("Population density (people/km²)"), tr("Facility density (per km²)"), is_log=True
    )
    chart.dots(x, y, BLUE, tr("Cells"), 1.8 if len(x) > 300 else 3.5)
    if not math.isnan(result.slope):
        along, middle = np.geomspace(x.min(), x.max(), 100), np.log10(x).mean()
        lines = (
            (result.slope, ORANGE, tr("Fit, slope {:.3f}").format(result.slope)),
            (2 / 3, BLACK, tr("Slope 2/3")),
            (1, GREEN, tr("Slope 1")),
        )
        for slope, colour, label in lines:
            height = 10 ** (
                result.intercept + result.slope * middle + slope * (np.log10(along) - middle)
            )
            chart.line(along, height, colour, label, is_dashed=colour != ORANGE, sets_range=False)
    page.chart(chart)
    page.table(
        [],
        [
            (tr("Cells in the fit"), f"{used.sum():,}"),
            (tr("Empty cells, left out of it"), f"{(~used).sum():,}"),
            (tr("Slope"), number(result.slope, 4)),
            (tr("Standard error"), number(result.slope_error, 2)),
            (tr("R²"), number(result.r_squared)),
            (tr("Mean distance (km)"), number(result.mean_distance_km, 4)),
            (tr("Estimate for an ideal layout of as many (km)"), number(result.ideal_mean_km, 4)),
        ],
    )
    page.paragraph(
        tr(
            "A slope of 2/3 makes the mean trip shortest. A slope of 1 gives every facility the "
            "same number of people, and 0 spreads facilities evenly over the land. The estimate "
            "holds for many facilities on a smooth density; it is not a bound."
        )
    )
    page.heading(tr("Two cautions"))
    page.paragraph(
        tr(
            "Both axes are worked out from the same cell areas, so they are not independent. A "
            "small cell scores high on both, which can produce some slope by itself."
        )
    )
    page.paragraph(
        tr(
            "A straight line fitted on logarithmic axes can give a biased exponent, by more than "
            "its standard error suggests. The Cartogram Exponent Test has neither weakness."
        )
    )
    return page


def exponent_summary(result: ExponentCurve) -> str:
    return tr(
        "The facilities are most evenly spread at an exponent of {:.3f} (spread {:.3f}); the "
        "random control, at {:.3f} (spread {:.3f})."
    ).format(
        result.best_exponent, result.min_cv, result.control_best_exponent, result.control_min_cv
    )


def exponent_report(result: ExponentCurve, population: str, facilities: str) -> Page:
    page = Page(
        tr("Cartogram Exponent Test"), _subject(population, facilities), exponent_summary(result)
    )
    chart = Chart(
        tr("Exponent of population density"), tr("Spread of cell areas (coefficient of variation)")
    )
    chart.line(result.exponent, result.cv, ORANGE, tr("Facilities"))
    chart.line(result.exponent, result.control_cv, BLUE, tr("Random control"), is_dashed=True)
    chart.line(
        [2 / 3] * 2,
        [0, max(result.cv.max(), result.control_cv.max())],
        GREY,
        tr("Exponent 2/3"),
        is_dashed=True,
    )
    chart.dots(
        [result.best_exponent, result.control_best_exponent],
        [result.min_cv, result.control_min_cv],
        BLACK,
        tr("Minima"),
        4.5,
    )
    page.chart(chart)
    page.paragraph(
        tr(
            "For each exponent the map is redrawn so that population density to that power is "
            "even, and each facility gets a new Voronoi cell on it. The spread is the standard "
            "deviation of the cells' areas over their mean."
        )
    )
    page.paragraph(
        tr(
            "Facilities that minimise travel have their minimum near 2/3. The control has its "
            "own near 1, at about 0.53, the spread of any random pattern."
        )
    )
    rows = (
        (f"{x:.4g}", f"{own:.3f}", f"{control:.3f}")
        for x, own, control in zip(result.exponent, result.cv, result.control_cv)
    )
    page.table([tr("Exponent"), tr("Facilities"), tr("Random control")], rows)
    return page
