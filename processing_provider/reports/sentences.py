"""A plan in plain words, for the log and the head of its report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...algorithms.objectives import ObjectiveFunction, objective_for
from ...algorithms.results import SLOWER, Closures, Facilities, Market, Trips
from ..reading.question import PlanInputs
from ..styles.fairness import SLACK
from ..text import figure, headcount, number, tr

# A gap in percent, or a number of people, that is smaller than this is none.
ROUNDING = 1e-6
# So many facilities can be named in a sentence.
MOST_NAMED = 8
# Of fewer people, rounding to whole ones can move a count by over a twentieth of them all.
_FEW_PEOPLE = 10


def trip(value: float | None, is_timed: bool, digits: int = 4) -> str:
    return (tr("{} [minute|minutes]") if is_timed else tr("{} km")).format(number(value, digits))


def unit_name(is_timed: bool) -> str:
    return tr("minutes") if is_timed else tr("km")


def percent(people: float | None, total: float) -> str:
    """Never 100% while somebody is left out."""
    if people is None:
        return "–"
    share = people / total
    return figure(min(share, 0.999) if share < 1 - 1e-11 else 1, ".1%")


def percent_beside(value: float, target: float | None) -> str:
    """A percentage below the target is never rounded up to it."""
    if math.isnan(value):
        return "–"
    if target is not None and value < target - SLACK and round(value, 1) >= target:
        value = math.floor(10 * value) / 10
    return percent(value, 100)


def with_new(result: Facilities) -> str:
    """The opening of a sentence."""
    new = int((~result.existing).sum())
    if not new:
        return tr("With today's facilities")
    return tr("With {:,} new [facility|facilities]").format(new)


def if_slower(is_timed: bool) -> str:
    """The label of a coverage with longer trips, and the opening of a sentence on it."""
    text = tr("If trips took {:.0%} longer") if is_timed else tr("If trips were {:.0%} longer")
    return text.format(SLOWER - 1)


def plan_summary(inputs: PlanInputs, result: Facilities) -> str:
    parts = [_answer(inputs, result), _before(inputs, result)]
    parts += [*_unlike(inputs, result), _pinned(result)]
    if result.build_cost is not None:
        parts.append(tr("Building costs {}.").format(number(result.build_cost, 6)))
        if inputs.travel_cost is not None:
            parts.append(tr("With travel, the total is {}.").format(number(result.total_cost, 6)))
    if result.closures:
        parts.append(_losers(result.closures, result.trips.is_timed))
    parts += [left_out(result.trips), _shortfall(result)]
    return " ".join(part for part in parts if part)


def left_out(trips: Trips) -> str:
    parts = []
    if trips.unreached:
        parts.append(unreached(trips.unreached))
    if trips.unserved > ROUNDING:
        parts.append(
            tr("There is no room for {} [person|people].").format(headcount(trips.unserved))
        )
    return " ".join([*parts, tr("They are not in the averages.")]) if parts else ""


def unreached(people: float) -> str:
    return tr("{} [person|people] can reach no facility.").format(headcount(people))


def covered_within(covered: str, limit: str) -> str:
    return tr("Of all the people, {} are within {}.").format(covered, limit)


def plan_title(result: Facilities) -> str:
    new = int((~result.existing).sum())
    closed = len(result.closures.index) if result.closures else 0
    if closed and new:
        return tr("{:,} new [facility|facilities], and {:,} closed").format(new, closed)
    if closed:
        return tr("{:,} [facility|facilities] closed").format(closed)
    if new:
        return tr("{:,} new [facility|facilities]").format(new)
    return tr("{:,} existing [facility|facilities]").format(len(result.xy))


def idle_sentence(
    population: np.ndarray, ids: Any, names: Sequence[str | None], text: str = ""
) -> str:
    """Blank if every facility has some `population`. Another `text` has the same placeholders.

    Of many, the last are named, since a plan's new sites come after the existing ones.
    """
    idle = np.flatnonzero(population <= 0)
    if not len(idle):
        return ""
    listed = "; ".join(
        tr("'{}' (id {})").format(names[k], ids[k]) if names[k] else tr("id {}").format(ids[k])
        for k in idle[-MOST_NAMED:].tolist()
    )
    if len(idle) > MOST_NAMED:
        listed = tr("{names} and {:,} more").format(len(idle) - MOST_NAMED, names=listed)
    text = text or tr("{:,} [facility serves|facilities serve] nobody: {names}.")
    return text.format(len(idle), names=listed)


def plan_idle(inputs: PlanInputs, result: Facilities, names: Sequence[str | None]) -> str:
    text = ""
    if not objective_of(inputs, result).needs.is_nearest:
        text = tr(
            "While all are free and open, {:,} [facility serves|facilities serve] nobody: {names}."
        )
    return idle_sentence(result.population, inputs.site_ids.of(result), names, text)


def few_people(total: float) -> str:
    """Blank unless the population is so small that it may be shares of a whole."""
    if total >= _FEW_PEOPLE:
        return ""
    return tr(
        "The population adds up to only {}, and counts of people are rounded to whole ones. Go by "
        "the percentages."
    ).format(number(total))


def outside_zones(people: float) -> str:
    if people < 1.5:
        return tr("At most one person lives outside all zones.")
    return tr("{} people live outside all zones.").format(headcount(people))


def gain_label(result: Facilities) -> str:
    unit = unit_name(result.trips.is_timed)
    return objective_for(result.objective).wording().gain.format(unit=unit)


def has_both_kinds(result: Facilities | Market) -> bool:
    """Whether some of the new sites were pinned, and others found."""
    return bool(0 < result.pinned.sum() < (~result.existing).sum())


def objective_of(inputs: PlanInputs, result: Facilities) -> ObjectiveFunction:
    return objective_for(result.objective, inputs.travel.limit, inputs.target_percent)


def _pinned(result: Facilities) -> str:
    pinned, new = int(result.pinned.sum()), int((~result.existing).sum())
    if has_both_kinds(result):
        return tr("The search added {:,} to the {:,} pinned.").format(new - pinned, pinned)
    return tr("Every new site was pinned, and is scored where it stands.") if pinned else ""


def _shortfall(result: Facilities) -> str:
    if result.capacity is None or result.trips.unserved <= ROUNDING:
        return ""
    room, total = float(result.capacity.sum()), result.total_population
    if room >= total:
        return tr("The room that is left is out of their reach, or too small for a whole feature.")
    return tr("The facilities have room for {} in all, which is {} too few.").format(
        headcount(room), headcount(total - room)
    )


def _covered_if_slower(inputs: PlanInputs, trips: Trips, total: float) -> str:
    if not inputs.has_capacity:
        text = tr("{if_slower}, {} would be within the limit.")
    else:
        text = tr("{if_slower} and everyone kept the same facility, {} would be within the limit.")
    return text.format(percent(trips.covered_if_slower, total), if_slower=if_slower(trips.is_timed))


def _answer(inputs: PlanInputs, result: Facilities) -> str:
    trips, total, is_timed = result.trips, result.total_population, result.trips.is_timed
    count, served = len(result.xy), total - trips.unreached - trips.unserved
    opening = tr("With {:,} [facility|facilities]").format(count)
    mean, limit = trip(trips.mean, is_timed), trip(inputs.travel.limit, is_timed, 6)
    covered, slower = percent(trips.covered, total), _covered_if_slower(inputs, trips, total)
    if not result.population.any():
        text = tr("{opening}, none of the {} people are served.")
        return text.format(headcount(total), opening=opening)
    objective, value = objective_of(inputs, result), trip(result.value, is_timed)
    if objective.counts_people:
        value = percent_beside(result.value, inputs.target_percent)
    answer = objective.wording(served / total).answer
    text = answer.format(
        opening=opening,
        everyone=headcount(total),
        served=headcount(served),
        share=figure(inputs.target_percent, "g"),
        value=value,
        mean=mean,
        p90=trip(trips.p90, is_timed, 3),
        limit=limit,
        covered=covered,
        use=percent(trips.use, total),
    )
    if trips.covered is None:
        return text
    if "{covered}" not in answer:
        text += " " + covered_within(covered, limit)
    return f"{text} {slower}"


def _before(inputs: PlanInputs, result: Facilities) -> str:
    before, new = result.trips_before, int((~result.existing).sum())
    if before is None:
        return ""
    when = tr("Before the new one") if new == 1 else tr("Before the {:,} new ones").format(new)
    if result.closures:
        when = tr("Before {:,} closed and {:,} opened").format(len(result.closures.index), new)
    text = tr("{when}, the average was {}").format(trip(before.mean, before.is_timed), when=when)
    if before.covered is not None:
        covered = percent(before.covered, result.total_population)
        slower = percent(before.covered_if_slower, result.total_population)
        return tr("{before}, and {} were within the limit ({} with trips {:.0%} longer).").format(
            covered, slower, SLOWER - 1, before=text
        )
    if own := objective_of(inputs, result).wording().before:
        return own.format(before=text, longest=trip(before.longest, before.is_timed))
    return text + "."


def _unlike(inputs: PlanInputs, result: Facilities) -> list[str]:
    """Why the mean may rise with more facilities."""
    before, after = result.trips_before, result.trips
    if before is None:
        return []
    parts = []
    if inputs.has_capacity and not objective_of(inputs, result).counts_people:
        parts.append(tr("'Before' has everyone at the nearest facility, whatever its load."))
    moved = max(abs(after.unreached - before.unreached), abs(after.unserved - before.unserved))
    if moved > ROUNDING and math.isfinite(before.mean + after.mean):
        parts.append(tr("The averages before and after are of different people."))
    return parts


def _losers(closures: Closures, is_timed: bool) -> str:
    known = np.isfinite(closures.mean_before + closures.mean_after) & (closures.population > 0)
    if not known.any():
        return ""
    before, after = (
        trip(np.average(means[known], weights=closures.population[known]), is_timed)
        for means in (closures.mean_before, closures.mean_after)
    )
    return tr(
        "The {} [person|people] whose facility closes [travels|travel] {} on average, instead "
        "of {}."
    ).format(headcount(closures.population[known].sum()), after, before)
