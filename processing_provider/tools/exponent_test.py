"""Cartogram Exponent Test."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from qgis.core import QgsProcessingParameterString

from ...algorithms import InputError, limits
from ..base import Algorithm
from ..parameters.form import FACILITIES, OUTPUT, REPORT, SEED, TABLE, Form
from ..reading.numbers import typed_numbers
from ..reading.study import check_population, read_population
from ..reading.vectors import read_points
from ..reports.law import exponent_report, exponent_summary
from ..run import Run
from ..text import tr
from ..writing.report import write_report
from ..writing.tables import Table
from ..writing.vectors import write_layer


class ExponentTest(Algorithm):
    GROUP = "law"
    EXPONENTS = "EXPONENTS"

    def name(self) -> str:
        return "exponenttest"

    def displayName(self) -> str:
        return tr("Cartogram Exponent Test")

    def search_terms(self) -> str:
        return tr("cartogram, scaling law, two thirds, exponent, Voronoi, coefficient of variation")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the power of population density that the density of facilities follows, "
            "without fitting a line. It redraws the map for each exponent, and measures how "
            "evenly the facilities are spread on it.\n"
            "It needs a population and a layer of facilities; a few hundred or more give a clear "
            "answer.\n"
            "The best exponent is the one at which the areas of their Voronoi cells have the "
            "lowest spread: about 2/3 for facilities that minimise travel. Random points drawn in "
            "proportion to population are the control, and should come out near 1."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.facilities()
        form.population()
        form.add(
            QgsProcessingParameterString(
                self.EXPONENTS, tr("Exponents"), ", ".join(f"{k / 10:g}" for k in range(13))
            ),
            tr(
                "The exponents to try, such as 0.5, 2/3, 1. With decimal commas, put semicolons "
                "between them."
            ),
            advanced=True,
        )
        form.seed()
        form.sink(
            OUTPUT, tr("Spread by exponent"), tr("A table with exponent, cv and control_cv."), TABLE
        )
        form.report(tr("Both curves, with their minima."))
        form.figures(
            BEST_EXPONENT=tr("Best exponent"),
            MIN_CV=tr("Lowest spread (coefficient of variation)"),
            CONTROL_BEST_EXPONENT=tr("Best exponent of the control"),
            CONTROL_MIN_CV=tr("Lowest spread of the control"),
        )

    def check(self, run: Run) -> None:
        check_population(run)
        self._exponents(run)

    def execute(self, run: Run) -> dict[str, Any]:
        population, facilities = read_population(run), read_points(run, FACILITIES)
        result = run.core.exponent_test(
            population.study,
            facilities.data,
            self._exponents(run),
            seed=run.integer(SEED),
        )
        write_layer(
            run,
            OUTPUT,
            Table({"exponent": result.exponent, "cv": result.cv, "control_cv": result.control_cv}),
        )
        if run.has(REPORT):
            write_report(run, exponent_report(result, population.name, facilities.data.name))
        run.info(exponent_summary(result))
        return {
            "TOTAL_POPULATION": result.total_population,
            "BEST_EXPONENT": result.best_exponent,
            "MIN_CV": result.min_cv,
            "CONTROL_BEST_EXPONENT": result.control_best_exponent,
            "CONTROL_MIN_CV": result.control_min_cv,
        }

    def _exponents(self, run: Run) -> list[float]:
        given = run.parameters.get(self.EXPONENTS)
        text = ",".join(map(str, given)) if isinstance(given, list) else run.text(self.EXPONENTS)
        exponents = []
        for word in typed_numbers(text):
            try:
                exponents.append(float(Fraction(word)))
            except (ValueError, ArithmeticError):
                raise InputError(
                    tr(
                        "EXPONENTS has '{}', which is not a number; write a list such as 0.5, "
                        "2/3, 1."
                    ).format(word)
                ) from None
            limits.check_exponent(exponents[-1], self.EXPONENTS)
        return exponents
