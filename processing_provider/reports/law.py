"""What the two tests of the 2/3 law have to say."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...algorithms import Points, Study
from ...algorithms.results import DensityFit, ExponentCurve
from ..styles.law import service_classes
from ..text import figure, headcount, number, tr
from .chart import BLACK, BLUE, GREEN, GREY, ORANGE, Chart
from .map import Map
from .page import Page

# The table names this many of the cells that are most in need.
LISTED = 15


def _subject(population: str, facilities: str) -> str:
    return tr("Facilities: {}. Population: {}.").format(facilities, population)


def fit_summary(result: DensityFit) -> str:
    is_short = _is_under_served(result)
    said = [
        tr(
            "{:,} of the {:,} facilities [0:has|have] an under-served area, and {:.0%} of the "
            "people live in those areas."
        ).format(
            is_short.sum(),
            len(is_short),
            result.population[is_short].sum() / result.total_population,
        ),
        tr("The mean distance is {} km.").format(number(result.mean_distance_km, 4)),
    ]
    if result.ideal_mean_km < 0.98 * result.mean_distance_km:
        better = tr("As many facilities, better placed, could bring it down to {} km.")
        said.append(better.format(number(result.ideal_mean_km, 3)))
    if math.isnan(result.slope):
        said.append(tr("No slope could be fitted."))
    elif result.is_too_few:
        said.append(
            tr("They are too few for the slope, {:.2f}, to mean much.").format(result.slope)
        )
    else:
        law = tr(
            "Facility density goes as population density to the power {:.3f} ± {:.3f}, where "
            "0.667 is ideal."
        )
        said.append(law.format(result.slope, result.slope_error))
    return " ".join(said)


def fit_report(
    result: DensityFit,
    study: Study,
    facilities: Points,
    names: Sequence[str | None],
    ids: Sequence[str],
) -> Page:
    """`ids` stand in for the names that are missing."""
    subject = _subject(study.population.name, facilities.name)
    page = Page(tr("Voronoi Density Fit"), subject, fit_summary(result))
    named = [name or tr("Facility {}").format(key) for key, name in zip(ids, names)]
    order = np.argsort(-result.ideal_count, kind="stable")
    neediest = order[_is_under_served(result)[order]][:LISTED]
    page.map(_fit_map(result, study, facilities, neediest, named))
    page.paragraph(
        tr(
            "Each area is the land nearest to one facility. Its colour says how many facilities "
            "it would have if the same number were spread to make trips shortest. An area that "
            "needs well over its one is under-served."
        )
    )
    if len(neediest):
        page.heading(tr("Most in need"))
        header = [
            tr("Area of", "heads a column of facilities"),
            tr("Facilities needed"),
            tr("People"),
            tr("Land (km²)"),
        ]
        needed, people, land = result.ideal_count, result.population, result.area_km2
        rows = (
            [named[k], number(needed[k]), headcount(people[k]), number(land[k])] for k in neediest
        )
        page.table(header, rows)
    page.heading(tr("How closely the layout follows the 2/3 law"))
    _add_line(page, result)
    return page


def _is_under_served(result: DensityFit) -> np.ndarray:
    """As the map has it: above the class that holds 1."""
    classes = service_classes(result.ideal_count)
    return classes.of(result.ideal_count) > classes.of(np.ones(1))


def _fit_map(
    result: DensityFit, study: Study, facilities: Points, neediest: np.ndarray, names: list[str]
) -> Map:
    drawn, classes = Map(), service_classes(result.ideal_count)
    kinds = classes.of(result.ideal_count)
    drawn.areas(result.cells, study.population.crs, [classes.colours[k] for k in kinds])
    for kind in np.unique(kinds):
        drawn.key(classes.labels[kind], classes.colours[kind])
    drawn.specks(facilities.xy, facilities.crs, BLACK, tr("Facility"))
    listed = [names[k] for k in neediest]
    drawn.points(facilities.xy[neediest], facilities.crs, BLACK, tr("Most in need"), names=listed)
    return drawn


def _add_line(page: Page, result: DensityFit) -> None:
    used = (result.population > 0) & (result.area_km2 > 0)
    x, y = result.pop_density[used], result.fac_density[used]
    chart = Chart(
        tr("Population density (people/km²)"), tr("Facility density (per km²)"), is_log=True
    )
    chart.dots(x, y, BLUE, tr("Areas", "of cells"), 1.8 if len(x) > 300 else 3.5)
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
            (tr("Areas in the fit"), figure(used.sum())),
            (tr("Empty areas, left out of it"), figure((~used).sum())),
            (tr("Slope"), number(result.slope, 4)),
            (tr("Standard error"), number(result.slope_error, 2)),
            (tr("R²"), number(result.r_squared)),
            (tr("Mean distance (km)"), number(result.mean_distance_km, 4)),
            (tr("Within reach of as many, well placed (km)"), number(result.ideal_mean_km, 4)),
        ],
    )
    page.paragraph(
        tr(
            "The slope says how quickly facilities crowd together as people do. At 2/3 the mean "
            "trip is shortest; at 1 every facility has the same number of people, and at 0 "
            "facilities are spread evenly over the land. R² is 1 if every area lies on the line. "
            "Optimal Facilities may find a shorter mean than the one within reach."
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
        (figure(x, ".4g"), figure(own, ".3f"), figure(control, ".3f"))
        for x, own, control in zip(result.exponent, result.cv, result.control_cv)
    )
    page.table([tr("Exponent"), tr("Facilities"), tr("Random control")], rows)
    return page
