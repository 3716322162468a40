"""Smooth Density."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination

from ..base import Algorithm
from ..parameters.form import OUTPUT, Form
from ..reading.study import check_grid, check_population, read_population
from ..reading.units import PEOPLE_PER_KM2
from ..run import Run
from ..text import headcount, tr
from ..writing.rasters import write_density


class SmoothDensity(Algorithm):
    GROUP = "prepare"
    WIDTH_KM, CELL_KM = "WIDTH_KM", "CELL_KM"

    def name(self) -> str:
        return "smoothdensity"

    def displayName(self) -> str:
        return tr("Smooth Density")

    def search_terms(self) -> str:
        return tr("KDE, kernel, density, heatmap, gaussian, smoothing, population, raster")

    def shortHelpString(self) -> str:
        return tr(
            "Turns population points, polygons or a raster into a smooth map of people per km².\n"
            "It needs a population layer with its field, or a raster. A study area keeps people "
            "from being spread into the sea or across a border.\n"
            "Nobody is lost: the cells add up to the total in the log. The other algorithms take "
            "the result as their population raster, and know its unit."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.number(
            self.WIDTH_KM,
            tr("Smoothing width (km)"),
            tr(
                "The standard deviation of the Gaussian: most people are spread less than twice "
                "this far. Left blank, it is chosen from the data."
            ),
        )
        form.number(
            self.CELL_KM,
            tr("Cell size (km)"),
            tr("Left blank, it is about a quarter of the width."),
        )
        form.add(
            QgsProcessingParameterRasterDestination(OUTPUT, tr("Population density")),
            tr("People per km² in the working CRS, with nodata outside the study area."),
        )
        form.figures(WIDTH_KM=tr("Smoothing width used (km)"), CELL_KM=tr("Cell size used (km)"))

    def check(self, run: Run) -> None:
        check_population(run)
        if cell_km := run.number(self.CELL_KM):
            check_grid(run, cell_km)

    def execute(self, run: Run) -> dict[str, Any]:
        population = read_population(run)
        result = run.core.smooth_density(
            population.study, run.number(self.WIDTH_KM), run.number(self.CELL_KM)
        )
        write_density(
            run, OUTPUT, result.density, PEOPLE_PER_KM2, tr("Population density (people/km²)")
        )
        rows, columns = result.density.values.shape
        text = tr(
            "{} [person is|people are] spread over a grid of {:,} by {:,} cells of {:g} km, with "
            "a width of {:g} km."
        )
        people = headcount(result.total_population)
        run.info(text.format(people, columns, rows, result.density.cell_km, result.width_km))
        return {
            "TOTAL_POPULATION": result.total_population,
            "WIDTH_KM": result.width_km,
            "CELL_KM": result.density.cell_km,
        }
