"""What the map shows of a plan: asking for it, and putting it on the canvas with its legend."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...algorithms.planning.views import Suggestions
from ...processing_provider.reports.sentences import unit_name
from ...processing_provider.styles.symbols import round_breaks
from ...processing_provider.text import headcount, number, tr
from . import painting, zones
from .dock import Dock
from .drawn import Drawn, only_words
from .load_map import load_map
from .market_map import rivals, share_map
from .overlay import CanvasOverlay, heat_points, raster_of, stars
from .painting import (
    CATCHMENT_MAP,
    CHANGE_MAP,
    LOAD_MAP,
    NEXT_MAP,
    REACH_MAP,
    SHARE_MAP,
    TRIP_MAP,
    ZONE_MAP,
    Legend,
)
from .reach_map import reach_map
from .session import Asker, Siting, today_of
from .sites import Site
from .study import moved
from .words import gain_title

# With a limit, the classes of trips end at these multiples of it.
_OF_THE_LIMIT = (1 / 3, 2 / 3, 1, 1.5, 2)


@dataclass(frozen=True)
class MapKind:
    """`draw` gets the plan and the best one, on the worker's thread. `title` shows meanwhile.

    If it `has_marks`, the rivals and the zones that are below a target are drawn over it.
    """

    label: str
    draw: Callable[[Asker, Siting, Siting | None], Drawn]
    needs_grid: bool = True
    title: str = ""
    has_marks: bool = True

    def drawn(self, ask: Asker, plan: Siting, best: Siting | None) -> Drawn:
        if not plan.sites:
            return Drawn()
        if self.needs_grid and not ask.study.has_map:
            found = only_words(tr("A table of trips has no map."))
        else:
            found = self.draw(ask, plan, best)
        more = (*rivals(ask), *zones.outlines(ask, plan)) if self.has_marks else ()
        return replace(found, marks=(*found.marks, *more))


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
        ZONE_MAP: MapKind(
            tr("Zones against the target"), zones.zone_map, needs_grid=False, has_marks=False
        ),
        LOAD_MAP: MapKind(tr("Load against supply"), load_map, needs_grid=False),
        SHARE_MAP: MapKind(tr("Our share of the market"), share_map),
        REACH_MAP: MapKind(tr("Who has only one in reach"), reach_map, needs_grid=False),
        NEXT_MAP: MapKind(
            tr("Where next"),
            _where_next,
            needs_grid=False,
            title=tr("Finding where one more would gain most…"),
        ),
        "": MapKind(tr("Nothing"), lambda *_: Drawn(), needs_grid=False, has_marks=False),
    }


def show(found: Drawn, crs: str, overlay: CanvasOverlay, dock: Dock) -> None:
    """`crs` is the population's."""
    layers = []
    if suggested := found.suggestions:
        layers.append(stars(suggested.xy, crs))
        if not found.painting and len(suggested.all_xy):
            layers.append(heat_points(suggested.all_xy, suggested.all_gain, crs))
    layers += [marks.layer() for marks in found.marks]
    if found.painting:
        layers.append(raster_of(found.painting, found.crs))
    overlay.show(*layers)
    dock.legend.show_legend(found.legend)
    dock.caption.setText(found.caption)
    dock.caption.setVisible(bool(found.caption))
    listed = found.listed or {}
    dock.suggestions.show_rows(list(listed), list(map(list, zip(*listed.values()))))


def _listed(ask: Asker, plan: Siting, found: Suggestions) -> dict[str, list[str]]:
    study = ask.study
    sites = [Site(x, y) for x, y in found.xy.tolist()]
    names = (study.name_at(site.x, site.y, study.crs) or "" for site in sites)
    columns = {tr("Place"): [f"★ {rank}  {name}".strip() for rank, name in enumerate(names, 1)]}
    for title, cell in ask.settings.entry.next_columns.items():
        now = ask.about("score", plan)
        added = (Siting((*plan.sites, own), plan.crs) for own in moved(sites, study.crs, plan.crs))
        columns[title] = [cell(ask.about("score", own), now) for own in added]
    if found.reached.any() and ask.settings.entry.has_trips:
        columns[tr("Newly reached")] = list(map(headcount, found.reached))
    columns[tr("Gain")] = ["–" if np.isnan(gain) else number(gain, 3) for gain in found.gain]
    return columns


def _trips(ask: Asker, plan: Siting, best: Siting | None) -> Drawn:
    picture = ask.call("picture", ask.plan(plan), TRIP_MAP)
    unit = unit_name(ask.study.is_timed)
    painted = painting.trip_painting(picture, _breaks(ask, plan, best), unit)
    return Drawn(painted.legend, painted, picture.crs)


def _catchments(ask: Asker, plan: Siting, _: Siting | None) -> Drawn:
    picture = ask.call("picture", ask.plan(plan), CATCHMENT_MAP)
    ids = [row if site.id is None else site.id for row, site in enumerate(plan.sites)]
    painted = painting.catchment_painting(picture, ids)
    return Drawn(painted.legend, painted, picture.crs)


def _change(ask: Asker, plan: Siting, against: Siting | None) -> Drawn:
    if not (against and against.sites):
        return only_words(tr("The plan to compare this one with does not exist yet."))
    picture = ask.call("picture", ask.plan(plan), CHANGE_MAP, ask.plan(against))
    painted = painting.change_painting(picture, unit_name(ask.study.is_timed))
    return Drawn(painted.legend, painted, picture.crs)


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
    title = gain_title(ask.settings, study.is_timed)
    if not len(found.xy):
        return only_words(tr("One more facility would gain nothing."))
    listed = _listed(ask, plan, found)
    best = float(np.nanmax(found.gain, initial=0))
    if found.reached.any() or ask.settings.entry.next_columns:
        # The stars then need not be where the gain is most.
        mapped = found.all_gain if found.picture is None else found.picture.values
        best = float(np.nanmax(mapped, initial=best))
    if not best > 0:
        text = tr("No one site gains; the stars are the best first steps.")
        if found.reached.any():
            text = tr("The stars reach people who have no trip.")
        return Drawn(Legend(text, [], []), suggestions=found, listed=listed)
    if found.picture is None:
        return Drawn(painting.heat_legend(best, title), suggestions=found, listed=listed)
    painted = painting.heat_painting(found.picture, best, title)
    return Drawn(painted.legend, painted, found.picture.crs, found, listed)
