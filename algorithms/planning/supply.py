"""Supply and Demand: how much there is for each person, and whether the nearest has room."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..inputs import Decay, Points, Shapes, Study, Travel
from ..results import FacilityLoads, SupplyDemand, ZoneSupply
from ..runtime.progress import Monitor, Progress
from ..service.beyond import beyond_limit
from ..service.change import homes_of
from ..service.decay import DecayCurve, check_decay
from ..service.demand_points import Served
from ..service.floating_catchment import FloatingCatchments, floating_catchments
from ..service.loads import in_reach, loads_of, turned_away
from ..service.zones import Zoning
from ..words import tr
from .idle import idle_supply_warning
from .workspace import Workspace

# A decay that halves within this share of the limit was probably given as a length, not a rate.
_STEEP = 0.03


def supply_and_demand(
    study: Study,
    facilities: Points,
    supply: Sequence[float] | np.ndarray | None = None,
    *,
    travel: Travel = Travel(),
    decay: Decay = Decay.NONE,
    decay_rate: float | None = None,
    zones: Shapes | None = None,
    threads: int = 0,
    progress: Progress = None,
) -> SupplyDemand:
    """`supply` has a number for each facility, where NaN is none. Without it, each has 1.

    Within the travel's limit a trip counts 1, exp(−rate × trip²) or exp(−rate × trip), by `decay`.
    The default rate makes a trip at the limit count 1%.
    """
    amounts = _amounts(supply, facilities)
    with Workspace(study, travel, threads=threads, progress=progress) as workspace:
        check_decay(decay, decay_rate, travel.limit, travel.is_timed)
        monitor = workspace.begin()
        curve = DecayCurve.of(decay, decay_rate, travel.limit)
        _say_decay(curve, decay_rate, travel.is_timed, monitor)
        amounts = _without_blanks(amounts, facilities.name, monitor)
        scene, model, points = workspace.scene, workspace.model, workspace.demand_points
        xy = scene.plane.points(facilities)
        sites = model.facilities(xy, travel.site_keys)
        model.review(sites, None, facilities.name)
        zoning = None if zones is None else Zoning.of(points, zones, monitor.span(0.1, 0.15))
        served = Served.at_nearest(model.nearest(points.locations, sites), points.people)
        found = floating_catchments(points, sites, amounts, curve, monitor.span(0.2, 1))
    loads = loads_of(served, amounts, travel.limit, found.place)
    _say_left_out(found, loads, facilities.name, monitor)
    feature, presence = points.feature, points.presence
    beyond = None
    if travel.limit is not None:
        beyond = beyond_limit(points, served, travel.limit, loads.out_of_reach)
    return SupplyDemand(
        homes=homes_of(points),
        supply=np.bincount(feature, presence * found.each) / np.bincount(feature, presence),
        xy=scene.plane.back(xy, study.population.crs),
        loads=loads,
        is_reached=found.is_reached,
        zones=_by_zone(zoning, found, served, loads, travel.limit) if zoning else None,
        decay_rate=curve.rate,
        total_population=scene.demand.total,
        crs=study.population.crs,
        beyond=beyond,
    )


def _amounts(supply: Sequence[float] | np.ndarray | None, facilities: Points) -> np.ndarray:
    count, name = len(facilities.xy), facilities.name
    if not count:
        raise InputError(tr("Layer '{}' has no facilities.").format(name))
    text = tr("Each facility of '{}' needs a supply that is a number of zero or more, or NULL.")
    try:
        amounts = np.ones(count) if supply is None else np.array(supply, float)
    except (TypeError, ValueError):
        raise InputError(text.format(name)) from None
    if amounts.shape != (count,) or (amounts < 0).any() or np.isinf(amounts).any():
        raise InputError(text.format(name))
    if not (amounts > 0).any():
        text = tr("No facility of '{}' has any supply; choose another SUPPLY_FIELD, or fill it in.")
        raise InputError(text.format(name))
    return amounts


def _without_blanks(amounts: np.ndarray, name: str, monitor: Monitor) -> np.ndarray:
    if blank := int(np.isnan(amounts).sum()):
        monitor.warn(
            tr(
                "{:,} [facility|facilities] of '{}' [0:has|have] a NULL supply, which counts as "
                "none: the people nearest to [0:it|them] are over capacity. Filter [0:it|them] out "
                "if [0:it is|they are] closed."
            ).format(blank, name)
        )
    return np.nan_to_num(amounts)


def _say_decay(curve: DecayCurve, given: float | None, is_timed: bool, monitor: Monitor) -> None:
    if not curve.power and given is not None:
        monitor.warn(tr("DECAY_RATE is not used, since DECAY is none."))
    if not curve.rate:
        return
    half = (tr("{:.3g} [minute|minutes]") if is_timed else tr("{:.3g} km")).format(curve.half_trip)
    if given is None:
        text = tr("DECAY_RATE is blank, so it is {0:.6g}: a trip of {trip} counts half.")
    else:
        text = tr("With a DECAY_RATE of {0:.6g}, a trip of {trip} counts half.")
    said = text.format(curve.rate, trip=half)
    if curve.limit == np.inf:
        monitor.info(said + " " + tr("There is no trip limit, so every trip counts."))
    elif curve.half_trip < _STEEP * curve.limit:
        monitor.warn(said + " " + tr("That is very short beside the limit; check the rate."))
    else:
        monitor.info(said + " " + tr("One at the limit counts {:.2%}.").format(curve.at_limit))


def _say_left_out(
    found: FloatingCatchments, loads: FacilityLoads, name: str, monitor: Monitor
) -> None:
    if said := idle_supply_warning(found.is_reached, loads.supply, name):
        monitor.warn(said)
    if twins := int((np.bincount(found.place)[found.place] > 1).sum()):
        monitor.info(
            tr(
                "{:,} [facility has|facilities have] the same trips as another, as in one building "
                "or one cell. They share their load in proportion to their supply."
            ).format(twins)
        )


def _by_zone(
    zoning: Zoning,
    found: FloatingCatchments,
    served: Served,
    loads: FacilityLoads,
    limit: float | None,
) -> ZoneSupply:
    def totals(each: np.ndarray) -> np.ndarray:
        inside = zoning.total(each)
        rest = max(float((each * served.people).sum() - inside.sum()), 0.0)
        return np.append(inside, rest) if zoning.outside else inside

    is_near = in_reach(served, limit)
    over = is_near * turned_away(served, loads, found.place)
    people = totals(np.ones(len(is_near)))
    return ZoneSupply(
        people=people,
        supply=totals(found.each) / np.where(people > 0, people, np.nan),
        served=totals(is_near - over),
        over_capacity=totals(over),
        out_of_reach=totals(~is_near),
        outside=zoning.outside,
    )
