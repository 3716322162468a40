"""Weak Points: what the loss of each road link, and of each facility, would do."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..inputs import Points, Study, Travel
from ..results import Harm, Trips, WeakPoints, WeakRoads
from ..runtime.progress import Monitor, Progress
from ..service.demand_points import Served
from ..service.figures import Service
from ..service.harm import HarmTally, ranked
from ..service.remeasure import Remeasurer
from ..travel.model import Locations, Nearest
from ..travel.roads.outages import outages_of
from ..travel.roads.street_names import street_names
from ..words import tr
from .workspace import Workspace


def weak_points(
    study: Study,
    facilities: Points,
    *,
    travel: Travel = Travel(),
    threads: int = 0,
    progress: Progress = None,
) -> WeakPoints:
    """Each figure is the change in that of `access_to_facilities`, were one link closed as well as
    any that are already, or one facility left out.
    """
    if not len(facilities.xy):
        raise InputError(tr("Layer '{}' has no facilities.").format(facilities.name))
    with Workspace(study, travel, threads=threads, progress=progress) as workspace:
        monitor, model = workspace.begin(), workspace.model
        locations, people = workspace.populated
        xy = workspace.scene.plane.points(facilities)
        sites = model.facilities(xy, travel.site_keys)
        model.review(sites, None, facilities.name)
        nearest = _nearest_two(workspace, locations, sites)
        served = Served.at_nearest(nearest, people)
        trips = Service.of(served, len(xy), model.is_timed, travel.limit).trips
        if not (served.facility >= 0).any():
            text = tr("Nobody can reach any facility of '{}', so there is nothing to lose.")
            monitor.warn(text.format(facilities.name))
        tally = HarmTally(len(xy), people, served.cost, travel.limit)
        rows = np.flatnonzero(served.facility >= 0)
        tally.add(served.facility[rows], rows, nearest.cost[rows, 1])
        harm = tally.harm()
        if model.is_planar and not workspace.scene.demand.is_points:
            trips, harm = _integrated(workspace, xy, harm, monitor.span(0.2, 0.95))
        links = _weak_roads(workspace, sites, served, monitor.span(0.2, 0.95))
    monitor.step(1)
    total = workspace.scene.demand.total
    return WeakPoints(links, harm, facilities.xy, facilities.crs, trips, total)


def _nearest_two(workspace: Workspace, people: Locations, sites: Locations) -> Nearest:
    found = workspace.model.nearest(people, sites, 2)
    if workspace.is_exact:
        return found
    # People are spread across a part, and so are further on average than its centre.
    km = np.sqrt(found.cost**2 + workspace.variance[:, None])
    return Nearest(found.site, km, km)


def _integrated(
    workspace: Workspace, xy: np.ndarray, sampled: Harm, monitor: Monitor
) -> tuple[Trips, Harm]:
    """In the plane, a plan's cover and mean trip are measured on the areas themselves."""
    limit, pool = workspace.travel.limit, workspace.model.pool
    measurer = Remeasurer(workspace.evaluator, limit)
    before = measurer.measure(xy, pool, monitor).trips
    lose_cover, added = sampled.lose_cover.copy(), sampled.added.copy()
    _, spot, sharing = np.unique(xy @ [1, 1j], return_inverse=True, return_counts=True)
    for site in np.flatnonzero(sharing[spot] == 1).tolist():
        monitor.step(site / len(xy))
        rest = np.delete(xy, site, axis=0)
        after = measurer.measure(rest, pool, monitor).trips if len(rest) else None
        added[site] = after.mean_km - before.mean_km if after else np.nan
        if before.covered is not None:
            lose_cover[site] = max(before.covered - ((after and after.covered) or 0.0), 0.0)
    total = workspace.scene.demand.total
    harm = ranked(lose_cover, sampled.cut_off, added, sampled.detoured, sampled.detour, total)
    return before, harm


def _weak_roads(
    workspace: Workspace, sites: Locations, served: Served, monitor: Monitor
) -> WeakRoads | None:
    locations, people = workspace.populated
    outages = outages_of(workspace.model, locations, sites, lambda: workspace.links)
    if outages is None:
        return None
    network = outages.network
    tally = HarmTally(len(network.km), people, served.cost, workspace.travel.limit)
    outages.try_each(lambda changed: tally.add(*changed), monitor)
    names = street_names(workspace.travel, network, workspace.scene.plane)
    return WeakRoads(
        harm=tally.harm(),
        lines=workspace.links.drawn(np.arange(len(network.km), dtype=np.int64)),
        crs=workspace.links.crs,
        feature=names.feature,
        name=names.name,
        road_class=names.road_class,
        length_km=network.km,
        residents=outages.residents(people * (served.facility >= 0)),
        facilities=outages.facilities(),
    )
