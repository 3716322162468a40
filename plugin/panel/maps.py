"""What the map shows of a plan: asking for it, and putting it on the canvas with its legend."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...algorithms.planning.views import Suggestions
from ...processing_provider.styles.symbols import round_breaks
from ...processing_provider.text import number, tr
from . import painting
from .dock import Dock
from .overlay import CanvasOverlay, heat_points, raster_of, stars
from .painting import CATCHMENT_MAP, CHANGE_MAP, NEXT_MAP, TRIP_MAP, Legend, Painting
from .session import Asker, Siting, today_of
from .words import gain_title, people, unit

# With a limit, the classes of trips end at these multiples of it.
_OF_THE_LIMIT = (1 / 3, 2 / 3, 1, 1.5, 2)


@dataclass(frozen=True)
class Drawn:
    """`crs` is the painting's, and `names` are the suggestions'."""

    legend: Legend | None = None
    painting: Painting | None = None
    crs: str = ""
    suggestions: Suggestions | None = None
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class MapKind:
    """`draw` gets the plan and the best one, on the worker's thread. `title` shows meanwhile."""

    label: str
    draw: Callable[[Asker, Siting, Siting | None], Drawn]
    needs_grid: bool = True
    title: str = ""

    def drawn(self, ask: Asker, plan: Siting, best: Siting | None) -> Drawn:
        if not plan.sites:
            return Drawn()
        if self.needs_grid and not ask.study.has_map:
            return _only_words(tr("A table of trips has no map."))
        return self.draw(ask, plan, best)


def kinds() -> dict[str, MapKind]:
    """A map is one entry here."""
    return {
        TRIP_MAP: MapKind(tr("Trips"), _trips),
        CATCHMENT_MAP: MapKind(tr("Catchments"), _catchments),
        CHANGE_MAP: MapKind(
            tr("Who gains, against today"),
            lambda ask, plan, _: _change(ask, plan, today_of(ask.study, plan)),
        ),
        "against best": MapKind(tr("Who gains, against the best plan"), _change),
        NEXT_MAP: MapKind(
            tr("Where next"),
            _where_next,
            needs_grid=False,
            title=tr("Finding where one more would gain most…"),
        ),
        "": MapKind(tr("Nothing"), lambda *_: Drawn(), needs_grid=False),
    }


def show(found: Drawn, crs: str, overlay: CanvasOverlay, dock: Dock) -> None:
    """`crs` is the population's."""
    layers = []
    if suggested := found.suggestions:
        layers.append(stars(suggested.xy, crs))
        if not found.painting and len(suggested.all_xy):
            layers.append(heat_points(suggested.all_xy, suggested.all_gain, crs))
    if found.painting:
        layers.append(raster_of(found.painting, found.crs))
    overlay.show(*layers)
    dock.legend.show_legend(found.legend)
    dock.suggestions.show_rows(*(_listed(suggested, found.names) if suggested else ([], [])))


def _listed(found: Suggestions, names: tuple[str, ...]) -> tuple[list[str], list[list[str]]]:
    columns = {tr("Place"): list(names)}
    if found.reached.any():
        columns[tr("Newly reached")] = list(map(people, found.reached))
    columns[tr("Gain")] = ["–" if np.isnan(gain) else number(gain, 3) for gain in found.gain]
    return list(columns), list(map(list, zip(*columns.values())))


def _trips(ask: Asker, plan: Siting, best: Siting | None) -> Drawn:
    picture = ask.call("picture", ask.plan(plan), TRIP_MAP)
    painted = painting.trip_painting(picture, _breaks(ask, plan, best), unit(ask.study.is_timed))
    return Drawn(painted.legend, painted, picture.crs)


def _catchments(ask: Asker, plan: Siting, _: Siting | None) -> Drawn:
    picture = ask.call("picture", ask.plan(plan), CATCHMENT_MAP)
    ids = [row if site.id is None else site.id for row, site in enumerate(plan.sites)]
    painted = painting.catchment_painting(picture, ids)
    return Drawn(painted.legend, painted, picture.crs)


def _change(ask: Asker, plan: Siting, against: Siting | None) -> Drawn:
    if not (against and against.sites):
        return _only_words(tr("There is no such plan to hold this one against."))
    picture = ask.call("picture", ask.plan(plan), CHANGE_MAP, ask.plan(against))
    painted = painting.change_painting(picture, unit(ask.study.is_timed))
    return Drawn(painted.legend, painted, picture.crs)


def _only_words(text: str) -> Drawn:
    return Drawn(Legend(text, [], []))


def _breaks(ask: Asker, plan: Siting, best: Siting | None) -> list[float]:
    """They follow the best plan, so that colours keep their meaning while this one is edited."""
    if ask.settings.limit:
        return [float(f"{ask.settings.limit * share:.4g}") for share in _OF_THE_LIMIT]
    score = ask.score(best or plan)
    trips = score.trips.within[1:-1] if score else np.empty(0)
    breaks = round_breaks(trips, None, len(_OF_THE_LIMIT))
    return [*breaks, 2 * breaks[-1]] if breaks else [1.0]


def _where_next(ask: Asker, plan: Siting, _: Siting | None) -> Drawn:
    study = ask.study
    found: Suggestions = ask.about("where_next", plan)
    title = gain_title(ask.settings.objective, study.is_timed)
    if not len(found.xy):
        return _only_words(tr("One more facility would gain nothing."))
    places = (study.name_at(x, y, study.crs) or "" for x, y in found.xy.tolist())
    names = tuple(f"★ {rank}  {name}".strip() for rank, name in enumerate(places, 1))
    best = float(np.nanmax(found.gain, initial=0))
    if found.reached.any():  # the stars then need not be where the gain is most
        mapped = found.all_gain if found.picture is None else found.picture.values
        best = float(np.nanmax(mapped, initial=best))
    if not best > 0:
        legend = Legend(tr("The stars reach people who have no trip."), [], [])
        return Drawn(legend, suggestions=found, names=names)
    if found.picture is None:
        return Drawn(painting.heat_legend(best, title), suggestions=found, names=names)
    painted = painting.heat_painting(found.picture, best, title)
    return Drawn(painted.legend, painted, found.picture.crs, found, names)
