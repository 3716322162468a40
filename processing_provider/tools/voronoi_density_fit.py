"""Voronoi Density Fit."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination

from ..base import Algorithm
from ..parameters.form import FACILITIES, OUTPUT, POLYGONS, REPORT, Form
from ..reading.names import read_names
from ..reading.site_ids import read_id_texts
from ..reading.study import check_population, read_population
from ..reading.vectors import read_points
from ..reports.law import fit_report, fit_summary
from ..run import Run
from ..styles.law import service_style
from ..text import tr
from ..writing.rasters import write_density
from ..writing.report import write_report
from ..writing.tables import Table
from ..writing.vectors import MULTIPOLYGON, shapes, write_layer

FIELDS = ("population", "area_km2", "pop_density", "fac_density", "residual", "ideal_count")


class VoronoiDensityFit(Algorithm):
    GROUP = "law"
    IDEAL_DENSITY = "IDEAL_DENSITY"

    def name(self) -> str:
        return "voronoidensityfit"

    def displayName(self) -> str:
        return tr("Voronoi Density Fit")

    def search_terms(self) -> str:
        return tr(
            "Voronoi, Thiessen, scaling law, two thirds, under-served, equity, regression, "
            "catchment"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Shows which places have too few facilities and which too many. When trips are as "
            "short as they can be, the density of facilities follows that of people to the power "
            "2/3.\n"
            "It needs a population and any layer of facilities, planned or real.\n"
            "A cell's ideal_count is how many facilities it should have, of the same total. It "
            "has one, so orange cells, above 1, are under-served, and purple ones over-served. A "
            "slope near 0.67 means that the facilities minimise travel; near 1, that each has the "
            "same number of people. The log says if there are too few facilities for the law."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.facilities()
        form.population()
        form.sink(
            OUTPUT,
            tr("Cells by level of service"),
            tr(
                "Each facility's cell, with its own fields and population, area_km2, pop_density, "
                "fac_density (1 over its area), ideal_count and residual. That is log10 of "
                "fac_density over the fitted line's, and describes the fit, not need."
            ),
            POLYGONS,
        )
        form.add(
            QgsProcessingParameterRasterDestination(
                self.IDEAL_DENSITY,
                tr("Ideal facility density"),
                optional=True,
                createByDefault=False,
            ),
            tr("Facilities per km² under the 2/3 law, for the same number of facilities."),
        )
        form.report(tr("A map, the places most in need, the fitted line, and how far to trust it."))
        form.figures(
            SLOPE=tr("Slope"),
            SLOPE_ERROR=tr("Standard error of the slope"),
            R_SQUARED=tr("R²"),
            MEAN_DISTANCE_KM=tr("Mean distance (km)"),
        )

    def check(self, run: Run) -> None:
        check_population(run)

    def execute(self, run: Run) -> dict[str, Any]:
        population, facilities = read_population(run), read_points(run, FACILITIES)
        result = run.core.voronoi_density_fit(
            population.study,
            facilities.data,
            ideal_density=run.has(self.IDEAL_DENSITY),
        )
        table = Table({name: getattr(result, name) for name in FIELDS}).carry(
            facilities.source.fields(), facilities.attributes(run)
        )
        write_layer(
            run,
            OUTPUT,
            table,
            shapes(result.cells),
            MULTIPOLYGON,
            population.crs,
            service_style(result.ideal_count),
        )
        if result.ideal_density:
            write_density(
                run,
                self.IDEAL_DENSITY,
                result.ideal_density,
                "facilities/km2",
                tr("Ideal facility density (per km²)"),
            )
        if run.has(REPORT):
            names, ids = read_names(run, facilities), read_id_texts(run, facilities)
            write_report(run, fit_report(result, population.study, facilities.data, names, ids))
        run.info(fit_summary(result))
        return {
            "TOTAL_POPULATION": result.total_population,
            "SLOPE": result.slope,
            "SLOPE_ERROR": result.slope_error,
            "R_SQUARED": result.r_squared,
            "MEAN_DISTANCE_KM": result.mean_distance_km,
        }
