"""How much better than a plan any other could be, and a better plan if proving shows one."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from ..inputs import Effort, Search
from ..objectives.base import Achieved
from ..results import Proof
from ..runtime.progress import Monitor
from ..solvers.bounds.continuous import lower_bound
from ..solvers.bounds.lagrangian import Bound, Relaxation
from ..solvers.discrete.solver import among
from ..solvers.instance import CLOSABLE, NEW, FeasibleRegion, Instance, Sites
from ..travel.choose import at_top_speed
from ..travel.omissions import omissions
from ..words import tr
from .allowed import allowed_sites
from .placing import plane_problem, sites_at
from .plan import Status
from .posing import Posed
from .solution import Solution, served_by

# The sites of a dominating set, for each facility and in all; and more or fewer by the effort.
DOMINATING_EACH, DOMINATING = 400, (12_000, 200_000)
DOMINATING_SHARE = {Effort.QUICK: 0.25, Effort.STANDARD: 1, Effort.THOROUGH: 4}
# With many people there are fewer, for about this many trips between the two.
DOMINATING_TRIPS = 1e8
# No part of a cell or polygon reaches further from its centre than this many times its spread.
PART_RADIUS = 3.5
# A plan that is this near its bound is not searched again.
CLOSED = 1e-6


@dataclass(frozen=True)
class _Relaxed:
    """With `has_real_sites`, a plan could be made of its sites. `caveats` say what loosens it."""

    relaxation: Relaxation
    has_real_sites: bool
    caveats: list[str] = field(default_factory=list)


def proven(solution: Solution, search: Search, monitor: Monitor) -> tuple[Solution, Proof]:
    instance, left_out = solution.instance, omissions(solution.workspace.travel)
    if solution.is_optimal or _is_the_only_plan(solution):
        return solution, Proof(_value(solution), 0.0, omissions=left_out)
    caveats: list[str] = []
    is_mean = solution.objective.is_mean_trip and not instance.close
    if (
        is_mean
        and solution.workspace.model.is_planar
        and instance.feasible
        and not len(instance.candidates)
    ):
        solution, bound = _in_the_plane(solution, search, caveats, monitor)
    else:
        solution, bound = _by_costs(solution, search, caveats, monitor)
    return solution, _proof(solution, bound, caveats)


def relaxation_of(solution: Solution, search: Search) -> Relaxation:
    """For a bound on something else than the solution's objective."""
    return _relaxed(solution, search).relaxation


def _proof(solution: Solution, found: Bound, caveats: list[str]) -> Proof:
    instance, gap = solution.instance, _gap_to(solution, found)
    if abs(gap) < 1e-9:
        found, gap = Bound(_value(solution)), 0.0
    elif found.value < 0:
        found = replace(found, value=0.0)
        gap = _gap_to(solution, found)
    # What loosens a bound is of no account once it is met. What narrows its claim always is.
    caveats = caveats if gap else []
    if instance.feasible and instance.feasible.on_roads:
        caveats.insert(0, tr("Only sites on the roads are considered."))
    if is_narrow := _could_serve_others(solution):
        caveats.insert(0, tr("Another plan may leave fewer people out."))
    left_out = omissions(solution.workspace.travel)
    return Proof(found.value, 100 * gap, " ".join(caveats), is_narrow, left_out, claim=found.claim)


def proof_of(scored: Solution, posed: Posed, search: Search, monitor: Monitor) -> Proof:
    """Of the posed plan as it stands, which has been `scored`. No site of it moves.

    The bound is found from the nearest plan that keeps the rules, and so holds for all that do.
    """
    workspace, instance = scored.workspace, posed.instance
    if not np.isfinite(scored.value):
        raise InputError(tr("Nobody can reach a site of this plan, so there is nothing to prove."))
    sites, strays = allowed_sites(posed)
    allowed = served_by(workspace, instance, sites, monitor.quiet())
    if not (scored.objective.counts_people or _serves_the_same(scored, allowed)):
        raise InputError(
            tr(
                "At the nearest allowed places, the new sites would not reach the same people. "
                "Move them to allowed places, or pin them, and prove the plan again."
            )
        )
    if scored.objective.has_own_gains:  # what is bounded can depend on how good the plan is
        relaxed = _relaxed(allowed, search)
        found = _bound(scored, relaxed, search, monitor)
        proof = _proof(replace(scored, instance=instance), found, relaxed.caveats)
        gap = proof.gap_percent / 100
    else:
        proof = proven(allowed, search, monitor)[1]
        gap = _gap(scored, proof.bound)
    bound, gap = (proof.bound, gap) if gap > 1e-9 else (scored.value, 0.0)
    caveats = [proof.caveat] if proof.caveat else []
    if strays:
        text = tr(
            "New sites that are not at an allowed place: {:,}. The proof covers only plans that "
            "keep to those places."
        )
        caveats.append(text.format(strays))
    pinned = int((posed.plan.status == Status.PINNED).sum())
    return replace(
        proof, bound=bound, gap_percent=100 * gap, caveat=" ".join(caveats), pinned=pinned
    )


def _is_the_only_plan(solution: Solution) -> bool:
    """With the sites given, what is left to choose is who goes where."""
    return solution.instance.is_scoring and solution.is_best_allocation


def _could_serve_others(solution: Solution) -> bool:
    """Whether the plan leaves out anyone whom another might serve, where that comes first."""
    instance, demand_points = solution.instance, solution.workspace.demand_points
    rounding = 1e-9 * demand_points.people.sum()
    if solution.objective.counts_people or solution.left_out <= rounding:
        return False
    if instance.feasible:
        return True
    sites = (
        instance.existing.joined(instance.candidates) if instance.count != 0 else instance.existing
    )
    beyond_all = np.isinf(
        instance.model.nearest(demand_points.locations, sites.locations).cost[:, 0]
    )
    return bool(solution.left_out > demand_points.people @ beyond_all + rounding)


def _in_the_plane(
    solution: Solution, search: Search, caveats: list[str], monitor: Monitor
) -> tuple[Solution, Bound]:
    workspace, instance = solution.workspace, solution.instance
    if instance.has_capacity:
        caveats.append(_without_capacity())
    if not (instance.split or workspace.has_point_features):
        caveats.append(_with_splitting())
    planar = plane_problem(workspace, instance)
    found = lower_bound(planar, solution.sites.xy, search, workspace.model.pool, monitor)
    if found.better_xy is not None and not instance.has_capacity:
        solution = _better(solution, sites_at(instance, planar, found.better_xy), monitor)
    return solution, Bound(found.mean_km)


def _by_costs(
    solution: Solution, search: Search, caveats: list[str], monitor: Monitor
) -> tuple[Solution, Bound]:
    relaxed = _relaxed(solution, search)
    caveats += relaxed.caveats
    bound = _bound(solution, relaxed, search, monitor.span(0, 0.85))
    may_improve = not solution.instance.is_scoring and _gap_to(solution, bound) > CLOSED
    may_improve &= bound.against is None  # else its claim is of this very plan
    if may_improve and relaxed.has_real_sites and bound.openness is not None:
        sites = relaxed.relaxation.sites
        solution = _searched_again(solution, sites, bound.openness, search, monitor.span(0.85, 1))
    return solution, bound


def _bound(solution: Solution, relaxed: _Relaxed, search: Search, monitor: Monitor) -> Bound:
    return solution.objective.bound(relaxed.relaxation, achieved_by(solution), search, monitor)


def achieved_by(solution: Solution) -> Achieved:
    served = float(solution.service.people.sum())
    return Achieved(
        value=solution.value,
        served=served,
        everyone=solution.workspace.scene.demand.total,
        travel=solution.service.trips.mean * served,
        outcomes=solution.outcomes,
    )


def _value(solution: Solution) -> float:
    return solution.value if solution.instance.travel_cost is None else solution.total_cost


def _gap(solution: Solution, bound: float) -> float:
    value = _value(solution)
    gain = bound - value if solution.objective.counts_people else value - bound
    return gain / (value or abs(gain) or 1.0)


def _gap_to(solution: Solution, bound: Bound) -> float:
    if bound.against is None:
        return _gap(solution, bound.value)
    gain = abs(bound.against - bound.value)
    return gain / (bound.against or gain or 1.0)


def _without_capacity() -> str:
    return tr("The bound leaves out capacity, and is loose where facilities are full.")


def _with_splitting() -> str:
    return tr("The bound lets features be split, and is looser for it.")


def _relaxed(solution: Solution, search: Search) -> _Relaxed:
    """The instance on all the demand points, with a finite set of sites."""
    workspace, instance = solution.workspace, solution.instance
    points = workspace.demand_points
    # A mean leaves out those who are not served, and so does its bound.
    is_partial = solution.objective.is_average and solution.left_out
    people = _served_people(solution) if is_partial else points.people
    if (priority := solution.objective.priority) is not None:
        people = people.copy()
        people[points.people > 0] *= priority
    rows = np.flatnonzero(people > 0)
    is_whole = not instance.split and workspace.has_point_features
    caveats = [] if instance.split or is_whole else [_with_splitting()]
    instance = replace(
        instance, people=points.locations.select(rows), weight=people[rows], split=not is_whole
    )
    blur = PART_RADIUS * np.sqrt(points.variance[rows]) * instance.model.is_continuous
    relaxation = Relaxation(instance, solution.sites, _listed_sites(instance), 0.0, blur)
    if instance.feasible is None:
        return _Relaxed(relaxation, True, caveats)
    free = _with_free_sites(solution, relaxation, instance.feasible, search)
    return replace(free, caveats=caveats + free.caveats)


def _listed_sites(instance: Instance) -> Sites:
    """Those that a plan may or may not have."""
    return instance.candidates.joined(instance.existing.select(instance.existing.kind == CLOSABLE))


def _with_free_sites(
    solution: Solution, relaxation: Relaxation, feasible: FeasibleRegion, search: Search
) -> _Relaxed:
    """A dominating set stands for them: the model's own, or else one for straight lines."""
    instance, facilities = relaxation.instance, len(relaxation.plan)
    most = min(DOMINATING_EACH * facilities, DOMINATING_TRIPS * facilities / len(instance.people))
    most = int(np.clip(most, *DOMINATING) * DOMINATING_SHARE[search.effort])
    model, is_concave, caveats = instance.model, instance.objective.is_concave, []
    found = None
    if feasible.on_roads or not model.has_network:  # plots need not lie on the roads
        found = model.dominating_set(instance.people, feasible.region, is_concave, most)
    if found is None:
        caveats.append(tr("The bound takes trips as straight and at top speed, so it is loose."))
        relaxation = _at_top_speed(solution, relaxation)
        instance, region = relaxation.instance, feasible.region or solution.workspace.scene.region
        found = instance.model.dominating_set(instance.people, region, False, most)
    if found is None:
        raise TypeError(instance.model)
    if not found.is_exact:
        caveats.append(tr("Free sites are bounded in small groups, which loosens the bound."))
    listed = _listed_sites(instance)
    listed = replace(listed, locations=found.locations.adapted(listed.locations))
    sites = Sites.of(found.locations, NEW, feasible.capacity, is_indexed=False).joined(listed)
    is_real = found.is_exact and feasible.region is None
    is_real &= type(sites.locations) is type(relaxation.plan.locations)
    return _Relaxed(replace(relaxation, sites=sites, slack=found.slack), is_real, caveats)


def _at_top_speed(solution: Solution, relaxation: Relaxation) -> Relaxation:
    workspace, instance, objective = solution.workspace, relaxation.instance, solution.objective
    model, pace = at_top_speed(workspace.travel, workspace.model, workspace.scene.plane)

    def moved(sites: Sites) -> Sites:
        return replace(sites, locations=model.sites(sites.xy))

    instance = replace(
        instance,
        model=model,
        people=model.people(instance.people.xy),
        objective=replace(objective, limit=objective.limit / pace),
        existing=moved(instance.existing),
        candidates=moved(instance.candidates),
    )
    return replace(relaxation, instance=instance, plan=moved(relaxation.plan), pace=pace)


def _searched_again(
    solution: Solution, sites: Sites, openness: np.ndarray, search: Search, monitor: Monitor
) -> Solution:
    """Among the few sites that the relaxation likes, the search is far quicker."""
    instance = solution.instance
    liked = np.argsort(-openness * (sites.kind == NEW), kind="stable")[
        : 4 * len(solution.sites) + 20
    ]
    liked = liked[(sites.kind[liked] == NEW) & (openness[liked] > 1e-3)]
    sites = sites.select(liked)
    if instance.feasible:
        locations = instance.model.firm(sites.locations.select(sites.index < 0), instance.people)
        free = Sites.of(locations, NEW, instance.feasible.capacity, is_indexed=False)
        sites = free.joined(sites.select(sites.index >= 0))
    found = among(instance, solution.sites, sites, search, monitor)
    return _better(solution, found, monitor)


def _better(solution: Solution, sites: Sites, monitor: Monitor) -> Solution:
    other = served_by(solution.workspace, solution.instance, sites, monitor)
    # Unless only the objective counts, the bound is for the people who were served.
    serves_all = solution.objective.counts_people or _serves_the_same(solution, other)
    if solution.objective.has_own_gains:
        return other if serves_all and other.standing < solution.standing else solution
    return other if serves_all and _gap(solution, _value(other)) > 1e-12 else solution


def _serves_the_same(solution: Solution, other: Solution) -> bool:
    if not (solution.left_out or other.left_out):
        return True
    return bool(np.allclose(_served_people(solution), _served_people(other)))


def _served_people(solution: Solution) -> np.ndarray:
    """For each row of the demand points."""
    served, rows = solution.served, len(solution.workspace.demand_points.people)
    return np.bincount(served.point, served.people * (served.facility >= 0), rows)
