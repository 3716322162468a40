"""The panel's figures in words."""

from __future__ import annotations

from ...algorithms.objectives import ObjectiveFunction, objective_for
from ...algorithms.planning.views import Score
from ...processing_provider.reports.sentences import if_slower, percent, trip, unit_name
from ...processing_provider.text import figure, headcount, number, tr
from .questions import SAME, FigureRows, people_in
from .settings import Settings


def figure_rows(scores: list[Score | None], settings: Settings) -> list[list[str]]:
    """A label, and then a cell for each score."""
    known = [score for score in scores if score]
    short = tr("min") if any(score.trips.is_timed for score in known) else tr("km")
    rows = settings.entry.figures(settings.asked, short)
    if settings.entry.has_trips:
        rows.update(_trip_figures(known, settings.limit, short))
    rows[tr("Facilities")] = lambda s: figure(len(s.population))
    return [[name, *(cell(own) if own else "–" for own in scores)] for name, cell in rows.items()]


def _trip_figures(scores: list[Score], limit: float, short: str) -> FigureRows:
    rows: FigureRows = {tr("Mean trip ({})").format(short): lambda s: number(s.trips.mean, 4)}
    if limit:
        within, slower = (
            tr("Within {:g} {}").format(limit, short),
            if_slower(scores[0].trips.is_timed),
        )
        rows[within] = lambda s: percent(s.trips.covered, s.total_population)
        rows[slower] = lambda s: percent(s.trips.covered_if_slower, s.total_population)
    rows[tr("Worst trip ({})").format(short)] = lambda s: number(s.trips.longest, 3)
    if any(score.trips.unreached for score in scores):
        rows[tr("People with no trip")] = lambda s: headcount(s.trips.unreached)
    return rows


def is_better(one: Score, other: Score, settings: Settings) -> bool:
    """In the manual's order: the people reached come first, unless coverage or use does."""
    return _standing(one, settings) < _standing(other, settings)


def _standing(score: Score, settings: Settings) -> list[float]:
    if score.standing:
        return list(score.standing)
    figures = [score.trips.unreached, score.value, score.trips.mean]
    if _function(settings).counts_people:
        figures[:2] = -score.value, score.trips.unreached
    # Rounding must not decide.
    return [float(f"{each:.9g}") for each in figures]


def _function(settings: Settings) -> ObjectiveFunction:
    return objective_for(settings.entry.problem(settings.asked).objective)


def difference(now: Score, other: Score, settings: Settings) -> str:
    """Such as "costs 0.4 points of coverage, 61,000 people". Blank if there is none."""
    own = settings.entry.change(now, other)
    if not settings.entry.has_trips:
        return own
    function, is_timed = _function(settings), now.trips.is_timed
    parts = []
    if now.trips.covered is not None and other.trips.covered is not None:
        gained = now.trips.covered - other.trips.covered
        points = number(100 * abs(gained) / now.total_population, 2)
        text = tr("gains {} [point|points] of coverage, {} [person|people]")
        text = text if gained > 0 else tr("costs {} [point|points] of coverage, {} [person|people]")
        parts += [text.format(points, headcount(abs(gained)))] * (abs(gained) >= 0.5)
    if abs(stranded := now.trips.unreached - other.trips.unreached) >= 0.5:
        # The trips are then of different people, and cutting off the furthest would shorten them.
        text = (
            tr("cuts off {} [person|people]")
            if stranded > 0
            else tr("reaches {} more [person|people]")
        )
        parts = [own] if own and function.counts_people else parts
        return tr(", and ").join([text.format(headcount(abs(stranded))), *parts])
    longer = now.trips.mean - other.trips.mean
    if abs(longer) > SAME * now.trips.mean:
        text = tr("adds {} to the mean trip") if longer > 0 else tr("takes {} off the mean trip")
        said = text.format(trip(abs(longer), is_timed, 2))
        parts.insert(len(parts) if function.counts_people else 0, said)
    if own:
        parts.insert(0, own)
    return tr(", and ").join(parts[:2])


def verdict(now: Score, today: Score | None, best: Score | None, settings: Settings) -> str:
    if best and (said := difference(now, best, settings)):
        return tr("Against the best plan found, this one {}.").format(said)
    opening = tr("This is the best plan found.") if best else ""
    said = difference(now, today, settings) if today else ""
    return f"{opening} {tr('Against today, it {}.').format(said) if said else ''}".strip()


def cost_of_closing(now: Score, before: Score, settings: Settings) -> str:
    if said := difference(now, before, settings):
        return tr("With this plan, closing these roads {}.").format(said)
    return tr("With this plan, closing these roads changes nothing.")


def site_story(label: str, row: int, now: Score, without: Score | None, settings: Settings) -> str:
    served = tr("{} serves nobody.").format(label)
    if now.customers is not None:
        served = tr("{} has {} [customer|customers].").format(label, headcount(now.customers[row]))
    elif now.population[row] > 0:
        mean = trip(float(now.mean[row]), now.trips.is_timed, 3)
        text = tr("{} serves {} [person, who travels|people, who travel] {} on average.")
        served = text.format(label, headcount(now.population[row]), mean)
    if without is None:
        return f"{served}\n\n{tr('It is the only facility.')}"
    lost = difference(without, now, settings)
    loss = tr("Losing it {}.").format(lost) if lost else tr("Losing it changes nothing.")
    if now.customers is not None:
        kept = max(now.customers[row] - people_in(now.value - without.value, now), 0)
        loss += " " + tr("Our other stores would keep {}.").format(headcount(kept))
    return f"{served}\n\n{loss}"


def gain_title(settings: Settings, is_timed: bool) -> str:
    return _function(settings).wording().gain.format(unit=unit_name(is_timed))
