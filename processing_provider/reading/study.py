"""The parameter groups that algorithms share, read into the core's inputs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsUnitTypes

from ...algorithms import Effort, InputError, Method, Search, Shapes, Study, limits
from ...algorithms.geometry.paths import LINE, Paths
from ..parameters import form as p
from ..run import Run
from ..text import tr
from .counts import likely_fields
from .numbers import NotACount
from .rasters import raster_layer, read_raster
from .shifts import datum_shifts
from .vectors import (
    Layer,
    crs_text,
    point_source,
    read_layer,
    read_points,
    read_shapes,
    require_field,
)


@dataclass(frozen=True)
class Population:
    """`layer` is None for a raster. `crs` is the input's, in which vector outputs are written."""

    study: Study
    layer: Layer | None
    crs: QgsCoordinateReferenceSystem

    @property
    def name(self) -> str:
        return self.study.population.name


def has_population(run: Run) -> bool:
    return run.has(p.POPULATION) or run.has(p.RASTER)


def population_parameter(run: Run) -> str:
    return p.RASTER if run.has(p.RASTER) else p.POPULATION


def check_population(run: Run) -> None:
    if run.has(p.POPULATION) and run.has(p.RASTER):
        raise InputError(
            tr("Both a population layer (POPULATION) and a raster (RASTER) are given; choose one.")
        )
    if not has_population(run):
        raise InputError(
            tr(
                "No population is given; choose a population layer (POPULATION) or a raster "
                "(RASTER)."
            )
        )
    if run.has(p.RASTER):
        raster_layer(run)
        return
    source = point_source(run, p.POPULATION)
    crs_text(source.sourceCrs(), source.sourceName())
    if run.has(p.FIELD):
        require_field(source, run.text(p.FIELD))


def read_population(run: Run) -> Population:
    area = read_shapes(run, run.source(p.AREA)).data if run.has(p.AREA) else None
    layer = None
    if run.has(p.RASTER):
        data, crs = read_raster(run), raster_layer(run).crs()
    else:
        layer = _population_layer(run)
        data, crs = layer.data, layer.source.sourceCrs()
    tolerance_km = run.number(p.AREA_TOLERANCE_KM) or 0.0
    study = Study(data, area, tolerance_km, working_crs(run), datum_shifts(run))
    return Population(study, layer, crs)


def _population_layer(run: Run) -> Layer:
    try:
        layer = read_layer(run, p.POPULATION, run.text(p.FIELD), run.flag(p.SKIP_CODES))
    except NotACount as error:
        way_on = tr(
            "If it is a code for a withheld count, tick the advanced parameter 'Skip values that "
            "are not counts' (SKIP_CODES)."
        )
        raise InputError(f"{error} {way_on}") from None
    if not run.has(p.FIELD):
        said = tr("No population field is chosen, so each feature counts as one person.")
        if likely := likely_fields(layer.source.fields()):
            advice = tr("To count the people of '{}', choose {} as the population field (FIELD).")
            names = tr(" or ").join(f"'{name}'" for name in likely[:4])
            run.warn(f"{said} {advice.format(layer.data.name, names)}")
        else:
            run.info(said)
    return layer


def working_crs(run: Run) -> str | None:
    given = run.raw(p.CRS)
    if not run.has(p.CRS) or (
        isinstance(given, QgsCoordinateReferenceSystem) and not given.isValid()
    ):
        return None
    crs = run.algorithm.parameterAsCrs(run.parameters, p.CRS, run.context)
    if not crs.isValid():
        raise InputError(
            tr(
                "The working CRS '{}' is not one that QGIS knows; leave CRS blank to have it "
                "chosen."
            ).format(given)
        )
    return crs_text(crs, p.CRS)


def read_search(run: Run) -> Search:
    return Search(
        Effort(run.choice(p.EFFORT)),
        Method(run.choice(p.METHOD)),
        run.integer(p.SEED),
        run.integer(p.THREADS),
    )


def read_sites(run: Run) -> tuple[Layer | None, Layer | None]:
    """The existing facilities and the candidates."""
    existing = read_points(run, p.EXISTING) if run.has(p.EXISTING) else None
    candidates = read_layer(run, p.CANDIDATES) if run.has(p.CANDIDATES) else None
    if existing and not len(existing.ids):
        run.warn(
            tr("Layer '{}' has no existing facilities, so the plan starts from none.").format(
                existing.data.name
            )
        )
    if candidates and not len(candidates.ids):
        raise InputError(tr("Layer '{}' has no candidate sites.").format(candidates.data.name))
    if candidates and isinstance(candidates.data, Shapes):
        _refuse_lines(candidates.data)
    return existing, candidates


def _refuse_lines(sites: Shapes) -> None:
    paths = Paths.from_wkb(sites.wkb)
    if len(lines := paths.feature[paths.kind == LINE]):
        raise InputError(
            tr(
                "CANDIDATES must be points or polygons, and feature {} of '{}' is a line; buffer "
                "it, or use points along it."
            ).format(sites.ids[lines[0]] if sites.ids else lines[0], sites.name)
        )


def data_of(layer: Layer | None) -> Any:
    return layer.data if layer else None


def check_grid(run: Run, cell_km: float) -> None:
    """Refuse an absurd grid from the extent alone, before anything is read. The core checks
    exactly.
    """
    if run.has(p.RASTER) and not run.has(p.AREA):
        crs, box = raster_layer(run).crs(), raster_layer(run).extent()
    else:
        source = point_source(run, p.AREA if run.has(p.AREA) else p.POPULATION)
        crs, box = source.sourceCrs(), source.sourceExtent()
    km = QgsUnitTypes.fromUnitToUnitFactor(
        crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceKilometers
    )
    width_km, height_km = box.width() * km, box.height() * km
    if crs.isGeographic():
        width_km *= math.cos(math.radians(box.center().y()))
    # An extent that spans the antimeridian, or is not in the degrees it claims, says nothing.
    # The margin allows for projections that stretch, and for rasters that are mostly nodata.
    if 0 < width_km < 20_000 and not (crs.isGeographic() and max(box.width(), box.height()) > 180):
        limits.check_grid(width_km, height_km, cell_km, margin=10)
