"""Power Cartogram."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsWkbTypes,
)

from ...algorithms import InputError, Shapes, limits
from ...algorithms.results import Cartogram
from ..base import Algorithm
from ..parameters.form import (
    ANY_GEOMETRY,
    FACILITIES,
    FIELD,
    LINES,
    METHOD,
    OUTPUT,
    POINTS,
    POLYGONS,
    Form,
)
from ..reading.study import check_population, data_of, read_population
from ..reading.vectors import Layer, find_field, read_points, read_shapes
from ..run import Run
from ..styles.cartogram import PEOPLE_FIELD, redrawn_style, value_style
from ..styles.facilities import CATCHMENT_STYLE
from ..styles.plain import GRID_STYLE, SITE_STYLE
from ..text import tr
from ..writing import canvas
from ..writing.tables import Table
from ..writing.vectors import (
    LINE,
    MULTIPOLYGON,
    POINT,
    crs_from,
    points,
    shapes,
    type_of,
    write_layer,
    write_package,
)


class PowerCartogram(Algorithm):
    GROUP = "law"
    EXPONENT, INPUT, EXTRA_LAYERS, TOLERANCE = "EXPONENT", "INPUT", "EXTRA_LAYERS", "TOLERANCE"
    EXTRA_OUTPUT, OUTPUT_FACILITIES, CELLS, GRID = (
        "EXTRA_OUTPUT",
        "OUTPUT_FACILITIES",
        "CELLS",
        "GRID",
    )

    def name(self) -> str:
        return "powercartogram"

    def displayName(self) -> str:
        return tr("Power Cartogram")

    def search_terms(self) -> str:
        return tr(
            "cartogram, density-equalising, anamorphosis, diffusion, flow, Gastner, Newman, "
            "contiguous"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Redraws a map so that area shows population. Polygons stay valid, and neighbours "
            "stay joined.\n"
            "It needs a population layer with its field, or a raster. Any other layers can be "
            "redrawn in the same run, and will line up.\n"
            "An exponent of 1 is the usual cartogram, and 0 changes nothing. At 2/3, well-placed "
            "facilities look evenly spread. Each polygon's area_error says how far it is from "
            "its target size. The result is in the working CRS, but it is no longer a true map, "
            "so it goes in a group of its own. Untick the group to get the true map back."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.population()
        form.number(
            self.EXPONENT,
            tr("Exponent"),
            tr("Each place's area is scaled by its population density to this power."),
            1.0,
        )
        form.layer(
            self.INPUT,
            tr("Layer to redraw"),
            tr(
                "By default the population polygons, or else the study area. With points or a "
                "raster, give districts: each is sized by the people inside it."
            ),
            ANY_GEOMETRY,
        )
        form.add(
            QgsProcessingParameterMultipleLayers(
                self.EXTRA_LAYERS, tr("More layers to redraw"), ANY_GEOMETRY, optional=True
            ),
            tr(
                "Borders, roads, a network or a graticule. They are carried along without being "
                "sized, and written to one GeoPackage."
            ),
        )
        form.layer(
            FACILITIES,
            tr("Facilities"),
            tr("Sites to move, and to draw new Voronoi cells round on the cartogram."),
            POINTS,
        )
        form.choice(
            METHOD,
            tr("Method"),
            tr("The two look much alike. Flow is quicker; diffusion is Gastner and Newman's."),
            [tr("Flow", "a method for cartograms"), tr("Diffusion")],
            advanced=True,
        )
        form.number(
            self.TOLERANCE,
            tr("Area tolerance"),
            tr(
                "Work stops when no polygon's area is further than this fraction from its target; "
                "without polygons, when that holds where 99% of the people live."
            ),
            0.01,
            advanced=True,
        )
        form.sink(
            OUTPUT,
            tr("Cartogram"),
            tr(
                "The redrawn layer with its own fields. Polygons get area_error and, if they are "
                "not the population, people_in."
            ),
            ANY_GEOMETRY,
        )
        form.add(
            QgsProcessingParameterFileDestination(
                self.EXTRA_OUTPUT,
                tr("More layers, redrawn"),
                tr("GeoPackage files") + " (*.gpkg)",
                optional=True,
                createByDefault=True,
            ),
            tr("A GeoPackage with a layer for each of the further layers, if there are any."),
        )
        form.sink(
            self.OUTPUT_FACILITIES,
            tr("Facilities on the cartogram"),
            tr("The moved facilities with their own fields, if any are given."),
            POINTS,
        )
        form.sink(
            self.CELLS,
            tr("Cells on the cartogram"),
            tr("Voronoi cells of the moved facilities, with their area_km2 on the cartogram."),
            POLYGONS,
            by_default=False,
        )
        form.sink(
            self.GRID,
            tr("Distortion grid"),
            tr("Lines that were a square grid before the map was redrawn."),
            LINES,
            by_default=False,
        )
        form.figures(
            MEDIAN_AREA_ERROR=tr("Median area error (fraction)"),
            MAX_AREA_ERROR=tr("Worst area error (fraction)"),
            CELL_CV=tr("Spread of the cells' areas (coefficient of variation)"),
        )

    def check(self, run: Run) -> None:
        check_population(run)
        limits.check_exponent(run.amount(self.EXPONENT))
        if run.has(self.EXTRA_LAYERS) and not run.has(self.EXTRA_OUTPUT):
            raise InputError(
                tr(
                    "EXTRA_LAYERS are given but have nowhere to go; name a GeoPackage as "
                    "EXTRA_OUTPUT."
                )
            )

    def execute(self, run: Run) -> dict[str, Any]:
        population = read_population(run)
        layer = read_shapes(run, run.source(self.INPUT)) if run.has(self.INPUT) else None
        extras = [read_shapes(run, source) for source in run.sources(self.EXTRA_LAYERS)]
        facilities = read_points(run, FACILITIES) if run.has(FACILITIES) else None
        result = run.core.power_cartogram(
            population.study,
            run.amount(self.EXPONENT),
            layer=data_of(layer),
            extra_layers=[extra.data for extra in extras],
            facilities=data_of(facilities),
            diffusion=run.choice(METHOD) == 1,
            tolerance=run.amount(self.TOLERANCE),
            cells=run.has(self.CELLS),
        )
        if layer is None and isinstance(population.study.population, Shapes):
            layer = population.layer
        group = tr("Cartogram of {layer} (not a true map)").format(layer=population.name)
        canvas.set_apart(run, group)
        self._write_main(run, result, layer)
        self._write_others(run, result, extras, facilities)
        if layer is None:
            run.info(tr("Only the outline is redrawn. To size districts, give them as INPUT."))
        # A warning has already said how much of the map misses, which a worst case does not.
        if result.max_area_error > run.amount(self.TOLERANCE):
            said = tr("The cartogram's median area error is {:.2%}.")
        else:
            said = tr("The cartogram's median area error is {:.2%}, and its worst {:.2%}.")
        run.info(said.format(result.median_area_error, result.max_area_error))
        return {
            "TOTAL_POPULATION": result.total_population,
            "MEDIAN_AREA_ERROR": result.median_area_error,
            "MAX_AREA_ERROR": result.max_area_error,
            "CELL_CV": result.cell_cv,
        }

    def _write_main(self, run: Run, result: Cartogram, layer: Layer | None) -> None:
        kind = type_of(result.shapes, layer.source.wkbType()) if layer else MULTIPOLYGON
        ours, style = {}, redrawn_style(kind)
        if QgsWkbTypes.geometryType(kind) == QgsWkbTypes.GeometryType.PolygonGeometry:
            ours["area_error"], field, people = result.area_error, PEOPLE_FIELD, result.people
            if layer and not run.has(self.INPUT) and run.has(FIELD):
                fields, people = layer.source.fields(), layer.data.people
                own = fields.at(find_field(fields, run.text(FIELD)))
                field = own.name() if own.isNumeric() else PEOPLE_FIELD
            if people is not None:
                ours.update({field: people} if field == PEOPLE_FIELD else {})
                style = value_style(field, people)
        table, crs = _table(run, layer, **ours), crs_from(result.crs)
        write_layer(run, OUTPUT, table, shapes(result.shapes), kind, crs, style)

    def _write_others(
        self, run: Run, result: Cartogram, extras: list[Layer], facilities: Layer | None
    ) -> None:
        crs, table = crs_from(result.crs), partial(_table, run)
        if extras:
            package = []
            for extra, wkb in zip(extras, result.extra_layers):
                kind = type_of(wkb, extra.source.wkbType())
                package.append(
                    (
                        extra.data.name,
                        table(extra),
                        wkb,
                        kind,
                        redrawn_style(kind, is_extra=True),
                    )
                )
            write_package(run, self.EXTRA_OUTPUT, package, crs)
        if result.facilities is not None and run.has(self.OUTPUT_FACILITIES):
            write_layer(
                run,
                self.OUTPUT_FACILITIES,
                table(facilities),
                points(result.facilities),
                POINT,
                crs,
                SITE_STYLE,
            )
        if result.cells:
            cells = table(facilities, area_km2=result.cell_area_km2)
            write_layer(
                run,
                self.CELLS,
                cells,
                shapes(result.cells),
                MULTIPOLYGON,
                crs,
                CATCHMENT_STYLE,
            )
        elif run.has(self.CELLS):
            run.warn(tr("No cells are written, since there are no FACILITIES."))
        if run.has(self.GRID):
            write_layer(
                run,
                self.GRID,
                Table({"line": np.arange(len(result.grid), dtype=np.int64) + 1}),
                shapes(result.grid),
                LINE,
                crs,
                GRID_STYLE,
            )


def _table(run: Run, of: Layer | None, **ours: Any) -> Table:
    return Table(ours).carry(of.source.fields(), of.attributes(run)) if of else Table(ours)
