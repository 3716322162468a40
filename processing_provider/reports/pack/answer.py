"""What a comparison comes to, for somebody who reads one page."""

from __future__ import annotations

import math

from ....algorithms.results import SAME_TRIP
from ...text import figure, headcount, tr
from ..differences import under
from ..sentences import idle_sentence, if_slower, percent, trip, unreached
from .cases import PlanCase, TravelCases, whole_gain

# The idle facilities of this many plans fit on the first page. The workbook marks them all.
_MOST_IDLE_LISTS = 6


def default_title(group: TravelCases) -> str:
    case = group.best
    if len(group.options) > 1:
        text = tr("{:,} [plan|plans] compared with “{first}”")
        return text.format(len(group.options), first=group.cases[0].plan.name)
    if case.first and not _only_adds(case):
        text = tr("“{plan}” compared with “{first}”")
        return text.format(plan=case.plan.name, first=case.first.plan.name)
    if new := int(case.plan.is_new.sum()):
        return tr("A plan for {:,} new [facility|facilities]").format(new)
    return tr("Access to {:,} [facility|facilities]").format(len(case.plan.xy))


def answer(group: TravelCases) -> str:
    """One sentence, on the best of the options."""
    case = group.best
    opening = _opening(group)
    if case.travel.limit:
        covered_before = case.first.covered if case.first else None
        return coverage_sentence(case, opening, case.total, covered_before, case.covered)
    better_off = case.score.change.better_off.sum()
    before = case.first.score.trips.mean if case.first else None
    return mean_sentence(case, opening, before, case.score.trips.mean, better_off)


def coverage_sentence(
    case: PlanCase, opening: str, people: float, before: float | None, after: float
) -> str:
    """Of everyone, or of one zone's `people`."""
    gained = case.beyond_rounding(whole_gain(before or 0, after))
    beyond = case.beyond_rounding(people - after)
    if not beyond:
        rest = tr("nobody is beyond that")
    elif before is None or gained < 0:
        rest = tr("{} [person|people] [0:is|are] beyond that").format(headcount(beyond))
    else:
        rest = tr("{} [person|people] [0:is|are] still beyond that").format(headcount(beyond))
    if before is None:
        text = tr(
            "{opening}, {people} [person|people] ({after}) [people:is|are] within {limit} of a "
            "facility, and {rest}."
        )
    elif gained > 0:
        text = tr(
            "{opening}, {people} more [person|people] [people:is|are] within {limit} of a "
            "facility: the share rises from {before} to {after}, and {rest}."
        )
    elif gained < 0:
        text = tr(
            "{opening}, {people} fewer [person|people] [people:is|are] within {limit} of a "
            "facility: the share falls from {before} to {after}, and {rest}."
        )
    else:
        text = tr(
            "{opening}, the share of people within {limit} of a facility stays at {after}, and "
            "{rest}."
        )
    return text.format(
        opening=opening,
        people=headcount(abs(gained)),
        limit=case.limit_text,
        before=percent(before, people),
        after=percent(after, people),
        rest=rest,
    )


def mean_sentence(
    case: PlanCase, opening: str, before: float | None, after: float, better_off: float
) -> str:
    """Of everyone, or of one zone's people."""
    if not math.isfinite(after):
        text = tr("{opening}, nobody can reach a facility.")
    elif before is None or not math.isfinite(before):
        text = tr("{opening}, the mean trip to a facility is {after}.")
    elif abs(after - before) < SAME_TRIP:
        text = tr("{opening}, the mean trip to a facility stays at {after}.")
    elif after < before:
        text = tr(
            "{opening}, the mean trip to a facility falls from {before} to {after}, and {people} "
            "[person|people] [people:is|are] better off."
        )
    else:
        text = tr("{opening}, the mean trip to a facility rises from {before} to {after}.")
    return text.format(
        opening=opening,
        before=trip(before, case.travel.is_timed, 3),
        after=trip(after, case.travel.is_timed, 3),
        people=headcount(better_off),
    )


def headline(case: PlanCase) -> list[tuple[str, str]]:
    """The figures of the answer, as values and labels."""
    first, trips = case.first, case.score.trips
    if case.travel.limit:
        label = tr("Within {}").format(case.limit_text)
        figures = [(percent(case.covered, case.total), label)]
        if first:
            gained = case.beyond_rounding(whole_gain(first.covered, case.covered))
            label = tr("More people within it") if gained >= 0 else tr("Fewer people within it")
            figures.append((headcount(abs(gained)), label))
        figures.append((headcount(case.beyond), tr("People beyond it")))
    else:
        change = case.score.change
        figures = [(case.mean_text, tr("Mean trip"))]
        losers = case.beyond_rounding(change.worse_off.sum())
        if not losers:
            figures.append((trip(trips.p90, case.travel.is_timed, 3), tr("Nine in ten are within")))
        if first:
            figures.append((headcount(change.better_off.sum()), tr("People better off")))
        if losers:
            figures.append((headcount(losers), tr("People worse off")))
    if new := int(case.plan.is_new.sum()):
        return [(figure(new), tr("New facilities")), *figures]
    return [(figure(len(case.plan.xy)), tr("Facilities")), *figures]


def remarks(groups: list[TravelCases]) -> list[str]:
    """More on the answer, then the answer under each other travel, and the idle facilities."""
    case = groups[0].best
    said = [" ".join(filter(None, [_mean(case), _slower(case), _unreached(case), _losers(case)]))]
    said += map(qualified_answer, groups[1:])
    said += _idle([own for group in groups for own in group.cases])
    return [paragraph for paragraph in said if paragraph]


def qualified_answer(group: TravelCases) -> str:
    return under(group.qualifier, answer(group))


def _idle(cases: list[PlanCase]) -> list[str]:
    """What is so under every plan and travel is said once."""
    said = [
        (case.qualifier, idle_sentence(case.score.served, *case.labels))
        for case in cases
        if case.labels
    ]
    if len({sentence for _, sentence in said}) == 1:
        said = [("", said[0][1])]
    sentences = [under(name, sentence) for name, sentence in said if sentence]
    why = tr(
        "Such a facility is nobody's nearest: it may stand beside another, or be out of reach."
    )
    shown = sentences[:_MOST_IDLE_LISTS]
    return [*shown[:-1], f"{shown[-1]} {why}"] if shown else []


def _only_adds(case: PlanCase) -> bool:
    """Whether it is the first plan and some new sites."""
    plan = case.plan
    return bool(
        plan.is_new.any() and not plan.drops.any() and (plan.is_new != plan.is_shared).all()
    )


def _opening(group: TravelCases) -> str:
    case = group.best
    names = {"plan": case.plan.name, "first": group.cases[0].plan.name}
    if len(group.options) > 1:
        text = tr("With “{plan}”, the best of the {count:,} alternatives to “{first}”")
        return text.format(count=len(group.options), **names)
    if case.first and not _only_adds(case):
        return tr("With “{plan}” instead of “{first}”").format(**names)
    if new := int(case.plan.is_new.sum()):
        return tr("With {:,} new [facility|facilities]").format(new)
    return tr("With {:,} [facility|facilities]").format(len(case.plan.xy))


def _mean(case: PlanCase) -> str:
    """With no limit, the answer has said it."""
    if not (case.travel.limit and math.isfinite(case.score.trips.mean)):
        return ""
    if case.first and math.isfinite(case.first.score.trips.mean):
        text = tr("The mean trip is {after}, against {before} before.")
        return text.format(after=case.mean_text, before=case.first.mean_text)
    return tr("The mean trip is {}.").format(case.mean_text)


def _slower(case: PlanCase) -> str:
    if not case.travel.limit:
        return ""
    share = percent(case.score.trips.covered_if_slower, case.total)
    return tr("{}, {} would be within the limit.").format(if_slower(case.travel.is_timed), share)


def _unreached(case: PlanCase) -> str:
    after = case.beyond_rounding(case.score.trips.unreached)
    before = case.first.score.trips.unreached if case.first else after
    if case.beyond_rounding(after - before):
        text = tr("The means leave out those who reach no facility: {} before, and {} after.")
        return text.format(headcount(before), headcount(after))
    return unreached(after) if after else ""


def _losers(case: PlanCase) -> str:
    people = case.beyond_rounding(case.score.change.worse_off.sum())
    text = tr("{} [person|people] ({}) [0:has|have] a longer trip than before, or none.")
    return text.format(headcount(people), percent(people, case.total)) if people else ""
