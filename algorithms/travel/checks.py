"""Which ways of travelling go together. This imports no numba, so that a dialog can call it."""

from __future__ import annotations

import math

from ..errors import InputError
from ..inputs import Mode, Travel
from ..words import tr
from .transit.checks import check_alone, check_transit

# More than this joins streets across whole blocks, and the pairs to try grow as its square.
MAX_JOIN_M = 500.0


def check_travel(travel: Travel) -> None:
    if travel.transit:
        others = {"MATRIX": travel.matrix, "FRICTION": travel.friction}
        check_alone([name for name, given in others.items() if given])
        check_transit(travel.transit)
        check_off_road(travel.off_road_kmh)
    check_ways(
        mode=travel.roads.mode if travel.roads else None,
        has_friction=bool(travel.friction),
        has_barriers=bool(travel.barriers),
        has_matrix=bool(travel.matrix),
    )
    check_limits(travel.is_timed, travel.within_km, travel.within_minutes)


def check_ways(
    *, mode: Mode | None, has_friction: bool, has_barriers: bool, has_matrix: bool
) -> None:
    """`mode` is that of the roads, and None without any."""
    others = {"ROADS": mode is not None, "FRICTION": has_friction, "BARRIERS": has_barriers}
    for name, is_given in others.items():
        if has_matrix and is_given:
            raise InputError(
                tr("A table of trips (MATRIX) takes the place of {}; give one of them.").format(
                    name
                )
            )
    check_mode(mode, has_friction)


def check_mode(mode: Mode | None, has_friction: bool) -> None:
    if has_friction and mode == Mode.DISTANCE:
        raise InputError(tr("FRICTION gives minutes, and this MODE gives km; choose another MODE."))


def check_limits(is_timed: bool, within_km: float | None, within_minutes: float | None) -> None:
    if is_timed and within_km is not None:
        raise InputError(
            tr(
                "These trips are in minutes, so WITHIN_KM does not fit; use WITHIN_MINUTES. For km "
                "along roads, set MODE to distance."
            )
        )
    if not is_timed and within_minutes is not None:
        raise InputError(
            tr(
                "These trips are in km, so WITHIN_MINUTES does not fit; use WITHIN_KM. For "
                "minutes, give ROADS with a MODE other than distance, FRICTION or a table of times."
            )
        )
    for name, limit in (("WITHIN_KM", within_km), ("WITHIN_MINUTES", within_minutes)):
        if limit is not None and not 0 < limit < math.inf:
            raise InputError(tr("{} must be above zero; leave it blank for no limit.").format(name))


def check_road_settings(off_road_kmh: float, join_m: float) -> None:
    check_off_road(off_road_kmh)
    check_join(join_m)


def check_off_road(off_road_kmh: float) -> None:
    if not 0 < off_road_kmh < math.inf:
        raise InputError(tr("OFF_ROAD_KMH must be above zero."))


def check_speed_settings(speed_percent: float, walk_kmh: float) -> None:
    if not 0 < speed_percent < math.inf:
        raise InputError(tr("SPEED_PERCENT must be above zero; 100 leaves the speeds as they are."))
    if not 0 < walk_kmh < math.inf:
        raise InputError(tr("WALK_KMH must be above zero."))


def check_join(join_m: float) -> None:
    if not 0 <= join_m <= MAX_JOIN_M:
        raise InputError(tr("JOIN_M must lie between 0 and {:g}.").format(MAX_JOIN_M))


def check_tie(tie_m: float) -> None:
    if not tie_m >= 0:
        raise InputError(tr("TIE_M must be zero or more."))


def no_transit_routes() -> InputError:
    return InputError(
        tr(
            "A trip by public transport (GTFS) is the median of many journeys, so it has no one "
            "route to draw; leave ROUTES blank."
        )
    )


def check_routes(has_map: bool, has_transit: bool = False) -> None:
    if has_transit:
        raise no_transit_routes()
    if not has_map:
        raise InputError(tr("A table of trips (MATRIX) has no routes to draw; leave ROUTES blank."))
