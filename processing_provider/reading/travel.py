"""The travel parameters, checked against each other and read into the core's `Travel`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry

from ...algorithms import InputError, Mode, Roads, Shapes, Travel
from ...algorithms.planning.checks import needs_candidates
from ...algorithms.travel.checks import check_limits, check_road_settings, check_ways
from ..parameters import form as p
from ..parameters import travel as t
from ..parameters.planning import PINNED
from ..run import Run
from ..text import tr
from .elevation import read_elevation
from .land_cover import land_cover_layer, read_land_cover
from .matrix import read_matrix
from .matrix_columns import find_columns
from .rasters import friction_layer, raster_layer, read_friction
from .road_classes import read_classed_roads
from .roads import read_roads, roads_source
from .speeds import read_speeds, speeds_table
from .study import Population
from .tables import TableSource
from .transit import check_timetables, read_transit
from .travel_file import is_changed
from .vectors import Layer, crs_text, is_points, point_source, read_shapes, require_field

# Settings that mean nothing without their layer.
_BELONGS_TO = {
    t.ROADS: (t.SPEED_FIELD, t.DIRECTION_FIELD, t.CLOSURES),
    t.GTFS: (t.DEPARTURE,),
    t.MATRIX: (t.MATRIX_FROM, t.MATRIX_TO, t.MATRIX_COST),
}


def check_travel(run: Run) -> None:
    """Of the parameters of `add_travel` or `add_travel_group`, and of the travel file."""
    check_settings(run)
    if run.has(t.MATRIX):
        _check_matrix_ends(run)
    check_limits(is_timed(run), run.number(t.WITHIN_KM), run.number(t.WITHIN_MINUTES))


def check_settings(run: Run) -> None:
    """What can be checked without people or sites."""
    for layer, settings in _BELONGS_TO.items():
        for setting in filter(run.has, settings):
            if not run.has(layer):
                raise InputError(
                    tr("{0} is given without {1}; choose {1}, or leave {0} blank.").format(
                        setting, layer
                    )
                )
    if run.has(t.GTFS):
        check_timetables(run)
    if run.has(t.LAND_COVER) and (run.has(t.MATRIX) or _is_by_distance(run)):
        raise InputError(
            tr("LAND_COVER gives its own minutes, so it cannot go with a MATRIX or a MODE in km.")
        )
    check_ways(
        mode=_mode(run) if run.has(t.ROADS) else None,
        has_friction=_has_surface(run),
        has_barriers=run.has(t.BARRIERS),
        has_matrix=run.has(t.MATRIX),
    )
    check_road_settings(run.amount(t.OFF_ROAD_KMH), run.amount(t.JOIN_M))
    check_ground(run)
    if run.has(t.MATRIX):
        find_columns(run, TableSource(run, t.MATRIX))


def is_timed(run: Run) -> bool:
    if run.has(t.GTFS):
        return True
    if run.has(t.MATRIX):
        return find_columns(run, TableSource(run, t.MATRIX)).is_timed
    return _has_surface(run) or (run.has(t.ROADS) and _mode(run) != Mode.DISTANCE)


def check_ground(run: Run) -> None:
    """Of the parameters of `add_ground`."""
    if run.has(t.ROADS):
        roads_source(run)
    if run.has(t.FRICTION):
        friction_layer(run)
    _check_land(run)
    for source in run.sources(t.BARRIERS):
        crs_text(source.sourceCrs(), source.sourceName())
        if is_points(source):
            raise InputError(
                tr("BARRIERS must be lines or polygons, and '{}' is points.").format(
                    source.sourceName()
                )
            )


def _check_land(run: Run) -> None:
    if run.has(t.LAND_COVER):
        if run.has(t.FRICTION):
            raise InputError(tr("LAND_COVER takes the place of FRICTION; give one of them."))
        if not run.has(t.SPEEDS):
            raise InputError(tr("LAND_COVER needs SPEEDS, a table of each class and its speed."))
        land_cover_layer(run)
    if run.has(t.SPEEDS):
        if not (run.has(t.LAND_COVER) or run.has(t.ROADS)):
            raise InputError(
                tr("SPEEDS is for the classes of LAND_COVER or ROADS; give one, or leave it blank.")
            )
        speeds_table(run)
    if run.has(t.ELEVATION):
        if not (_has_surface(run) or run.has(t.ROADS)):
            raise InputError(
                tr(
                    "ELEVATION slows trips on ROADS, FRICTION or LAND_COVER; give one, or leave it "
                    "blank."
                )
            )
        raster_layer(run, t.ELEVATION)


def _is_by_distance(run: Run) -> bool:
    return run.has(t.ROADS) and _mode(run) == Mode.DISTANCE


def _has_surface(run: Run) -> bool:
    return run.has(t.FRICTION) or run.has(t.LAND_COVER)


def read_travel(
    run: Run,
    population: Population,
    existing: Layer | None,
    candidates: Layer | None,
    pinned: Layer | None = None,
    rivals: Layer | None = None,
    other_plans: Sequence[Layer] = (),
) -> Travel:
    """For an algorithm that has only FACILITIES, those are the `existing`."""
    if run.has(t.MATRIX) and population.layer is not None:
        sites = existing, candidates, pinned, rivals
        travel = Travel(matrix=read_matrix(run, population.layer, *sites, other_plans))
    else:
        travel = _ground(run, _mode(run))
        if run.has(t.GTFS):
            travel = replace(travel, transit=read_transit(run))
            if run.choice(t.MODE) not in (Mode.DRIVING, Mode.WALKING):
                run.warn(tr("MODE is not used, since people walk to and from public transport."))
        elif not run.has(t.ROADS) and _mode(run) != Mode.DRIVING:
            run.warn(tr("MODE is not used, since no ROADS are given."))
        if not run.has(t.ROADS):
            _warn_of_road_speeds(run)
    return replace(
        travel,
        off_road_kmh=run.amount(t.OFF_ROAD_KMH),
        from_facility=bool(run.choice(t.TRIP)),
        within_km=run.number(t.WITHIN_KM),
        within_minutes=run.number(t.WITHIN_MINUTES),
    )


def _warn_of_road_speeds(run: Run) -> None:
    text = tr(
        "{} is for ROADS, and none are given, so it changes no trip. Across country, change SPEEDS "
        "or FRICTION; for straight walks, OFF_ROAD_KMH."
    )
    for setting in (t.SPEED_PERCENT, t.WALK_KMH):
        if is_changed(run, setting):
            run.warn(text.format(setting))


def read_ground(run: Run) -> Travel:
    """Roads are measured by distance, unless they lie on friction: then they are driven."""
    return _ground(run, Mode.DRIVING if _has_surface(run) else Mode.DISTANCE)


def read_travelled_roads(run: Run) -> Roads:
    """ROADS, with all that the travel settings say of them."""
    return cast(Roads, _ground(run, _mode(run)).roads)


def _mode(run: Run) -> Mode:
    return Mode.WALKING if run.has(t.GTFS) else Mode(run.choice(t.MODE))


def _ground(run: Run, mode: Mode) -> Travel:
    speeds = read_speeds(run) if run.has(t.SPEEDS) else []
    land = read_land_cover(run, speeds) if run.has(t.LAND_COVER) else None
    friction = read_friction(run) if run.has(t.FRICTION) else land
    roads = None
    if run.has(t.ROADS):
        roads = read_classed_roads(run, mode, speeds, land) if speeds else read_roads(run, mode)
    if roads and run.has(t.CLOSURES):
        roads = replace(roads, closures=_closures(run))
    elevation = read_elevation(run) if run.has(t.ELEVATION) else None
    return Travel(roads, friction, _barriers(run), elevation=elevation)


def _closures(run: Run) -> Shapes | None:
    closures = read_shapes(run, run.source(t.CLOSURES)).data
    if not closures.wkb:
        run.warn(tr("Layer '{}' has no closures, so every road is open.").format(closures.name))
    return closures if closures.wkb else None


def _barriers(run: Run) -> Shapes | None:
    """All the layers as one, in the CRS of the first."""
    layers = []
    for source in run.sources(t.BARRIERS):
        layer = read_shapes(run, source)
        layers += [layer] if layer.data.wkb else []
        if not layer.data.wkb:
            run.warn(tr("Layer '{}' has no barriers, so none are used.").format(layer.data.name))
    if len(layers) < 2:
        return layers[0].data if layers else None
    wkb: list[bytes] = []
    crs = layers[0].source.sourceCrs()
    for layer in layers:
        own = layer.source.sourceCrs()
        route = QgsCoordinateTransform(own, crs, run.context.transformContext())
        wkb += layer.data.wkb if own == crs else [_moved(data, route) for data in layer.data.wkb]
    return Shapes(wkb, layers[0].data.crs, name=", ".join(layer.data.name for layer in layers))


def _moved(wkb: bytes, route: QgsCoordinateTransform) -> bytes:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    # An edge is straight in its own CRS, and follows that line into the other.
    geometry = geometry.densifyByDistance(0.05 if route.sourceCrs().isGeographic() else 5000)
    try:
        geometry.transform(route)
    except QgsCsException:
        raise InputError(
            tr("The layers of BARRIERS cannot be brought into one CRS; reproject them first.")
        ) from None
    return bytes(geometry.asWkb())


def _check_matrix_ends(run: Run) -> None:
    if run.has(p.RASTER):
        raise InputError(
            tr(
                "A table of trips (MATRIX) names people by their ids, and a raster (RASTER) has "
                "none; give a population layer (POPULATION)."
            )
        )
    sites = list(filter(run.has, (p.EXISTING, p.CANDIDATES, p.FACILITIES)))
    if not (sites or run.has(PINNED) or run.has("PLANS")):
        raise needs_candidates()
    for parameter in sites:
        source = point_source(run, parameter)
        if parameter == p.CANDIDATES and not is_points(source):
            raise InputError(
                tr("With a table of trips (MATRIX), {} must be points; use centroids.").format(
                    parameter
                )
            )
        if run.has(t.SITE_ID):
            require_field(source, run.text(t.SITE_ID))
    if run.has(t.POPULATION_ID) and run.has(p.POPULATION):
        require_field(run.source(p.POPULATION), run.text(t.POPULATION_ID))
