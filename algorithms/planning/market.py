"""Market Share: what our stores win by Huff's model, from whom, and where more would win most."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..inputs import Effort, Points, Search, Shapes, Study, Travel
from ..objectives.huff import MOST_RATE, Huff, HuffDecay, MaximumCapture, checked_sizes, share_of
from ..results import Beyond, Market, RateTrial
from ..runtime.progress import Monitor, Progress
from ..service.beyond import beyond_at
from ..service.change import homes_of
from ..solvers.instance import NEW
from ..travel.columns import TripColumns
from ..words import headcount, tr
from .describe import plan_of, ranks_of
from .job import PlanningJob
from .placing import check_enough_sites, place
from .plan import Plan, Status
from .posing import Posed, pose
from .problem import Wanted
from .proving import proven
from .solution import Solution

# Users can only guess the rate, and seldom to better than a factor of two.
RATE_FACTORS = (0.5, 2.0)
# A free site is kept if it moves less than this share of the usual distance to a person's store.
_NEAR = 0.25
# Beyond this many sites, those of two plans are matched in runs along the Hilbert curve.
_MOST_MATCHED = 2000
# Sizes that differ by more than this factor are probably not in one unit.
_UNLIKE = 50


def market_share(
    study: Study,
    count: int = 0,
    *,
    existing: Points | Plan | None = None,
    pinned: Points | Plan | None = None,
    rivals: Points | Plan | None = None,
    candidates: Points | Shapes | None = None,
    candidate_sizes: np.ndarray | None = None,
    new_size: float = 1.0,
    decay: HuffDecay = HuffDecay.EXPONENTIAL,
    decay_rate: float | None = None,
    travel: Travel = Travel(),
    search: Search = Search(),
    prove: bool = False,
    sensitivity: bool = False,
    progress: Progress = None,
) -> Market:
    """Place `count` new stores where they raise our share most, or with 0 score those given.

    People split among all stores within the travel's limit, in proportion to size × exp(−rate ×
    trip), or size × max(trip, 1)^(−rate). Stores with sizes are a `Plan`, and with a `Matrix` the
    `rivals` need its `key` too. `sensitivity` also solves for half and for twice the rate.
    """
    theirs = Plan.of(rivals)
    aim = Huff(theirs.points, theirs.size, theirs.key, new_size, decay, decay_rate)
    for sites in (existing, pinned):  # once they are joined, a message cannot tell them apart
        if isinstance(sites, Plan):
            checked_sizes(sites.size, len(sites), sites.title)
    job = PlanningJob.without_capacity(
        existing,
        Wanted(),
        pinned,
        count=count,
        objective=aim,
        candidates=candidates,
        candidate_sizes=candidate_sizes,
    )
    with job.opened(study, travel, search, progress) as (workspace, plan):
        monitor = workspace.begin()
        posed = pose(workspace, job.problem, plan, search)
        check_enough_sites(workspace, posed.instance)
        _say_assumptions(posed, aim, monitor)
        if any(sizes is not None for sizes in (plan.size, theirs.size, candidate_sizes)):
            _say_sizes(posed, aim, monitor)
        found = place(workspace, posed.instance, search, monitor.span(0.1, 0.5))
        proof = None
        if prove:
            found, proof = proven(found, search, monitor.span(0.5, 0.7))
            proof = replace(proof, pinned=int(posed.is_pinned(found.sites).sum()))
        result = _described(found, posed, search, monitor.span(0.7, 0.75))
        rates = _rate_trials(found, posed, search, monitor.span(0.75, 1)) if sensitivity else ()
    monitor.step(1)
    result = replace(result, proof=proof, rates=rates, is_rate_default=decay_rate is None)
    return job.labelled(result, plan)


def _described(found: Solution, posed: Posed, search: Search, monitor: Monitor) -> Market:
    workspace, sites, people = found.workspace, found.sites, found.people
    huff, plan = cast(MaximumCapture, found.objective), plan_of(found, posed)
    curve, columns, stores = huff.curve, workspace.columns, huff.stores(sites)
    is_old, is_found = plan.status == Status.EXISTING, sites.kind == NEW
    old = sites.select(is_old)
    ours, theirs = huff.outcomes_with(old), huff.rival_pull
    before, after = np.logaddexp(ours, theirs), np.logaddexp(found.outcomes, theirs)
    # A new store takes from each of the others in proportion to what it had.
    had = [np.ones(len(people)), share_of(theirs, before), share_of(ours, before), np.isinf(before)]
    trade = curve.trade(columns, stores, after, people * np.array(had))
    customers = trade.customers[0]
    from_rivals, from_own, from_nowhere = np.where(is_old, np.nan, trade.customers[1:])
    customers_before = np.full(len(sites), np.nan)
    customers_before[is_old] = huff.customers(old, ours)
    kept = np.array([people, people * share_of(before, after)])
    rival_trade = curve.trade(columns, huff.rivals, before, kept)
    rank, gain = ranks_of(found, posed, None, search.effort, monitor)
    given = np.full(len(sites), -1, np.int64)
    given[~is_found] = posed.rows[sites.index[~is_found]]
    if no_store := float(people @ np.isinf(after)):
        text = tr(
            "{} [person|people] ({:.3g}%) [0:has|have] no store in reach. They are nobody's "
            "customers."
        )
        monitor.warn(text.format(headcount(no_store), 100 * no_store / people.sum()))
    share, share_before = _home_shares(found, ours, is_old)
    return Market(
        xy=plan.xy,
        existing=is_old,
        candidate=np.where(
            is_found & isinstance(posed.problem.candidates, Points), sites.index, -1
        ),
        given=given,
        key=plan.key,
        size=stores.size,
        customers=customers,
        customers_before=customers_before,
        from_rivals=from_rivals,
        from_own=from_own,
        from_nowhere=from_nowhere,
        mean_trip=trade.travel / np.where(customers > 0, customers, np.nan),
        rank=rank,
        gain=gain,
        share_percent=found.value,
        share_before_percent=huff.value(ours, people),
        no_store=no_store,
        total_population=workspace.scene.demand.total,
        is_timed=workspace.model.is_timed,
        homes=homes_of(workspace.demand_points),
        share=share,
        share_before=share_before,
        rival_xy=_in_crs(found, huff.aim.rivals),
        rival_size=huff.rivals.size,
        rival_customers=rival_trade.customers[1],
        rival_customers_before=rival_trade.customers[0],
        decay=int(curve.decay),
        decay_rate=curve.rate,
        objective=huff.aim,
        crs=plan.crs,
        beyond=None if workspace.travel.limit is None else _without_store(found, np.isinf(after)),
    )


def _without_store(found: Solution, has_none: np.ndarray) -> Beyond:
    points = found.workspace.demand_points
    rows = np.flatnonzero(points.people > 0)[has_none]
    return beyond_at(points, rows, points.people[rows], np.full(len(rows), np.inf))


def _in_crs(found: Solution, points: Points | None) -> np.ndarray:
    scene = found.workspace.scene
    crs = scene.study.population.crs
    if points is None:
        return np.empty((0, 2))
    return points.xy if points.crs == crs else scene.plane.back(scene.plane.points(points), crs)


def _home_shares(found: Solution, before: np.ndarray, is_old: np.ndarray) -> list[np.ndarray]:
    """Now, and with the `before` outcomes. A home where nobody lives has the share they would."""
    workspace, huff = found.workspace, cast(MaximumCapture, found.objective)
    points = workspace.demand_points
    shares = np.zeros((2, len(points.people)))
    shares[:, points.people > 0] = huff.shares(np.array([found.outcomes, before]))
    if len(empty := np.flatnonzero((points.people == 0) & (points.presence > 0))):
        variance = points.variance[empty] * (not workspace.is_exact)
        columns = TripColumns(workspace.model, points.locations.select(empty), variance)
        for own, sites in zip(shares, (found.sites, found.sites.select(is_old))):
            own[empty] = np.nan_to_num(huff.mapped(columns, sites))
    feature, presence = points.feature, points.presence
    return [np.bincount(feature, presence * own) / np.bincount(feature, presence) for own in shares]


def _rate_trials(
    found: Solution, posed: Posed, search: Search, monitor: Monitor
) -> tuple[RateTrial, ...]:
    """Each search starts from the plan, so that a site moves only for a gain."""
    huff, workspace = cast(MaximumCapture, found.objective), found.workspace
    if huff.stand_in or not huff.curve.rate:
        return ()
    start, near_km = found.sites.xy[found.sites.kind == NEW], 0.0
    if posed.instance.feasible:
        stores = np.concatenate([found.sites.xy, huff.rivals.locations.xy])
        away_km = cKDTree(stores).query(posed.instance.people.xy)[0]
        near_km = _NEAR * float(np.average(away_km, weights=found.people))
    quicker = replace(search, effort=Effort(max(search.effort - 1, Effort.QUICK)))
    trials = []
    for done, factor in enumerate(RATE_FACTORS):
        monitor.step(done / len(RATE_FACTORS))
        rate = min(factor * huff.curve.rate, MOST_RATE)
        other = posed.aiming(replace(huff.aim, rate=rate))
        best = same = replace(found, instance=other.instance, is_optimal=False)
        if len(start):
            moved = place(workspace, other.instance, quicker, monitor.quiet(), start=start)
            best = moved if moved.standing < same.standing else same
        is_found = best.sites.kind == NEW
        order = _matched(start, best.sites.xy[is_found])
        moved_km = np.hypot(*(best.sites.xy[is_found][order] - start).T)
        xy = plan_of(best, other).xy[is_found][order]
        trials.append(RateTrial(rate, same.value, best.value, xy, moved_km, near_km))
    return tuple(trials)


def _matched(xy: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each site, a row of the `other`, so that they lie as close as they can."""
    order = np.empty(len(xy), np.int64)
    for first in range(0, len(xy), _MOST_MATCHED):
        rows = slice(first, first + _MOST_MATCHED)
        # By the root, a site that stays is never paired with another to shorten a long move.
        order[rows] = first + linear_sum_assignment(np.sqrt(cdist(xy[rows], other[rows])))[1]
    return order


def _say_assumptions(posed: Posed, asked: Huff, monitor: Monitor) -> None:
    huff = cast(MaximumCapture, posed.instance.objective)
    trip = tr("{:.3g} min") if posed.instance.model.is_timed else tr("{:.3g} km")
    rate = huff.curve.rate
    if asked.rate is not None:
        said = tr("DECAY_RATE is {:g}.")
    elif asked.decay == HuffDecay.POWER:
        said = tr("DECAY_RATE is blank, so it is {:g}, the usual power.")
    elif not huff.rivals.size.any():
        said = tr("DECAY_RATE is blank, so it is {:g}: one over the mean trip to a store.")
    else:
        said = tr("DECAY_RATE is blank, so it is {:g}, fitted to the trips to the nearest rivals.")
    if asked.decay == HuffDecay.POWER:
        text = tr("A store twice as far draws {:.3g}% as much, and trips under 1 count as 1.")
        meaning = text.format(100 * 0.5**rate)
    elif rate:
        meaning = tr("A store draws half as much for every {trip}.").format(
            trip=trip.format(np.log(2) / rate)
        )
    else:
        meaning = tr("Only sizes count, and trips do not.")
    monitor.info(said.format(rate) + " " + meaning)
    if huff.limit:
        text = tr(
            "Nobody shops beyond the trip limit of {trip}; leave it blank to count every trip."
        )
        monitor.info(text.format(trip=trip.format(huff.limit)))
    if huff.stand_in:
        said = tr(
            "No rival draws anybody, so we have all who can reach a store of ours; give RIVALS."
        )
        if posed.instance.count and huff.limit:
            said += " " + tr("New stores are placed for the most people within the trip limit.")
        elif posed.instance.count:
            said += " " + tr("New stores are placed for the shortest mean trip.")
        monitor.warn(said)


def _say_sizes(posed: Posed, asked: Huff, monitor: Monitor) -> None:
    plan, problem = posed.plan, posed.problem
    ours = checked_sizes(plan.size, len(plan), plan.title)
    is_old, usual = plan.status == Status.EXISTING, asked.usual_size(posed.grounds.existing_sizes)
    layers = [(plan.title, ours[is_old], False), (plan.title, ours[~is_old], True)]
    if asked.rivals:
        layers.append((asked.rivals.name, np.asarray(asked.rival_sizes), False))
    if problem.candidates and problem.candidate_sizes is not None:
        sizes = np.asarray(problem.candidate_sizes, float)
        layers.append((problem.candidates.name, sizes, True))
    for name, sizes, is_new in layers:
        if blank := int(np.isnan(sizes).sum()):
            text = tr(
                "Sites of '{}' without a size: {:,}. [It has|They have] been given a size of "
                "{:,.6g}."
            )
            say, size = (monitor.info, asked.new_size) if is_new else (monitor.warn, usual)
            say(text.format(name, blank, size))
        if empty := int((sizes == 0).sum()):
            text = tr("Sites of '{}' with a size of zero: {:,}. [It draws|They draw] nobody.")
            monitor.warn(text.format(name, empty))
    new = posed.instance.candidates.size
    is_used = posed.instance.count and (posed.instance.feasible or np.isnan(new).any())
    if is_used and not 1 / _UNLIKE < asked.new_size / usual < _UNLIKE:
        text = tr(
            "NEW_SIZE is {:,.6g} and the usual store has {:,.6g}; check that they share a unit."
        )
        monitor.warn(text.format(asked.new_size, usual))
