"""The report of Market Share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.results import Market
from ..reading.market import MarketInputs
from ..reading.names import read_names
from ..reading.question import PlanInputs
from ..reading.vectors import Layer
from ..run import Run
from ..styles.market import RIVAL, share_classes
from ..styles.symbols import EXISTING, NEW, PINNED
from ..text import figure, number, tr
from .assumed import byline
from .backdrop import Backdrop
from .beyond import draw_beyond, people_map
from .facilities import MOST_EXISTING, MOST_NEW, coordinates, unit_of
from .market_words import (
    decay_words,
    has_before,
    market_proof,
    market_summary,
    market_title,
    rates_words,
    share,
    times_chosen,
)
from .page import Page, aligned, headcounts
from .sentences import few_people, has_both_kinds, idle_sentence, trip
from .small_maps import SiteMarks, SmallMap, SmallMaps

_LISTED_RIVALS = 10
# Among more rivals than this, their marks would hide the colours of the map of our share.
_MOST_RIVALS_MARKED = 1000
# There, our stores must stand out from the rivals' and from the dots of people.
_OWN_SCALE, _NEW_SCALE = 1.6, 2.0


def market_report(
    run: Run, inputs: MarketInputs, result: Market, names: Sequence[str | None]
) -> Page:
    page = Page(market_title(result), byline(run), market_summary(result))
    plan = inputs.plan
    ids = plan.site_ids.of(result).tolist()
    labels = [name or str(key) for name, key in zip(names, ids)]
    words = {tr("Store"): [str(key) for key in ids], tr("Name"): [name or "" for name in names]}
    idle = tr("{:,} of our stores [has|have] no customers: {names}.")
    page.paragraph(idle_sentence(result.customers, ids, names, idle))
    page.paragraph(few_people(result.total_population))
    page.paragraph(decay_words(result))
    page.paragraph(market_proof(result))
    _add_shares(page, plan, result)
    if not result.existing.all():
        _add_new(page, result, words)
    page.map(_store_map(plan, result, labels))
    if result.rates:
        _add_rates(page, result)
    if result.existing.any():
        _add_existing(page, plan, result, words)
    if inputs.rival_layer:
        _add_rivals(run, page, inputs.rival_layer, result)
    if not result.existing.all():
        _add_places(page, plan, result, words)
    return page


def _new_in_order(result: Market) -> np.ndarray:
    new = np.flatnonzero(~result.existing)
    return new[np.argsort(result.rank[new], kind="stable")]


def _busiest_existing(result: Market) -> np.ndarray:
    old = np.flatnonzero(result.existing)
    return old[np.argsort(-result.customers[old], kind="stable")]


def _add_shares(page: Page, inputs: PlanInputs, result: Market) -> None:
    classes, roads = share_classes(), inputs.travel.roads
    today = [
        SiteMarks(result.xy[result.existing], EXISTING, "square", tr("Ours today"), _OWN_SCALE)
    ]
    if len(result.rival_xy) <= _MOST_RIVALS_MARKED:
        today.insert(0, SiteMarks(result.rival_xy, RIVAL, "circle", tr("Rival")))
    new = SiteMarks(result.xy[~result.existing], NEW, "circle", tr("New", "a store"), _NEW_SCALE)
    note = tr("Our share is {}.")
    after = note.format(share(result.share_percent))
    title = tr("Today") if result.existing.all() else tr("With the new stores")
    maps = [SmallMap(title, after, classes.of(result.share), [*today, new])]
    if has_before(result):
        before = note.format(share(result.share_before_percent))
        maps.insert(0, SmallMap(tr("Today"), before, classes.of(result.share_before), today))
    study, lines = inputs.population.study, roads.lines if roads else None
    drawn = SmallMaps(study, result.homes, result.xy, len(maps), lines, None)
    page.figure(drawn.html(maps, list(classes.colours), list(classes.labels)))


def _store_map(inputs: PlanInputs, result: Market, labels: list[str]) -> Backdrop:
    travel = inputs.travel
    drawn = people_map(inputs.population.study, travel)
    if beyond := result.beyond:
        title = tr("No store within {}").format(trip(travel.limit, travel.is_timed, 6))
        draw_beyond(
            drawn, beyond.xy, inputs.crs, beyond.people, travel.limit, travel.is_timed, title
        )
    # The rivals may be those of a whole country, of which one town is studied.
    drawn.points(
        result.rival_xy, inputs.crs, RIVAL, tr("Rival"), result.rival_customers, widens=False
    )
    new = _new_in_order(result)
    is_pinned = result.pinned[new] & has_both_kinds(result)
    for rows, colour, label, shape in (
        (_busiest_existing(result), EXISTING, tr("Ours today"), "square"),
        (new[is_pinned], PINNED, tr("New, pinned", "a store"), "circle"),
        (new[~is_pinned], NEW, tr("New", "a store"), "circle"),
    ):
        names, customers = [labels[k] for k in rows], result.customers[rows]
        drawn.points(
            result.xy[rows], inputs.crs, colour, label, customers, names, shape, tr("Customers")
        )
    return drawn


def _add_table(
    page: Page,
    words: dict[str, list[str]],
    figures: dict[str, list[str]],
    rows: np.ndarray,
    most: int,
) -> None:
    """`words` are for every store, and `figures` for these `rows` of them."""
    if len(rows) > most:
        text = tr("These are the first {:,} of {:,}; the layer of stores has them all.")
        page.paragraph(text.format(most, len(rows)))
    columns = {label: [column[k] for k in rows[:most]] for label, column in words.items()}
    columns = {label: column for label, column in columns.items() if any(column)}
    page.table([*columns, *figures], zip(*columns.values(), *figures.values()), len(columns))


def _people(columns: dict[str, np.ndarray], rows: np.ndarray) -> dict[str, list[str]]:
    return {label: headcounts(np.maximum(column[rows], 0)) for label, column in columns.items()}


def _add_new(page: Page, result: Market, words: dict[str, list[str]]) -> None:
    rows = _new_in_order(result)
    people = {
        tr("Customers"): result.customers,
        tr("From rivals"): result.from_rivals,
        tr("From our own"): result.from_own,
    }
    if np.nansum(result.from_nowhere) > 0:
        people[tr("Had no store")] = result.from_nowhere
    figures = {tr("Size"): [number(size, 6) for size in result.size[rows]]}
    figures.update(_people(people, rows))
    figures[tr("Gain (points)")] = aligned(result.gain[rows])
    text = tr(
        "Customers are counted with all the new stores open, and by where they shop today. The "
        "gain is what a store adds to our share after those above it."
    )
    if has_both_kinds(result):
        text += " " + tr("Pinned sites, which come first: {:,}.").format(int(result.pinned.sum()))
    page.heading(tr("New stores, in the order to build them"))
    page.paragraph(text)
    _add_table(page, words, figures, rows, MOST_NEW)


def _add_rates(page: Page, result: Market) -> None:
    trials, found = result.rates, int((result.given < 0).sum())
    columns = {
        tr("Decay rate"): [
            figure(result.decay_rate, "g"),
            *(figure(own.rate, "g") for own in trials),
        ],
        tr("Our share"): _finely([result.share_percent, *(own.share_percent for own in trials)]),
    }
    if found:
        best = [result.share_percent, *(own.best_percent for own in trials)]
        columns[tr("Best found for it")] = _finely(best)
        kept = [found, *(own.kept for own in trials)]
        columns[tr("Sites that stay")] = [tr("{:,} of {:,}").format(own, found) for own in kept]
        for label, measure in ((tr("Mean move (km)"), np.mean), (tr("Longest move (km)"), np.max)):
            columns[label] = ["–", *(number(float(measure(own.moved_km)), 2) for own in trials)]
    order = np.argsort([result.decay_rate, *(own.rate for own in trials)], kind="stable")
    page.heading(tr("If the decay rate is wrong"))
    page.paragraph(rates_words(result))
    page.table(list(columns), ([column[k] for column in columns.values()] for k in order))
    if found and (near_km := max(own.near_km for own in trials)):
        text = tr("A site stays if it moves no more than {} km.")
        page.paragraph(text.format(number(near_km, 2)))


def _finely(percents: list[float]) -> list[str]:
    return [tr("{}%").format(text) for text in aligned(np.array(percents), 4)]


def _add_existing(
    page: Page, inputs: PlanInputs, result: Market, words: dict[str, list[str]]
) -> None:
    rows, people = _busiest_existing(result), {tr("Customers"): result.customers}
    title = tr("Our stores, busiest first")
    if has_before(result):
        lost = result.customers_before - result.customers
        rows = rows[np.argsort(-lost[rows], kind="stable")]
        people = {
            tr("Customers today"): result.customers_before,
            tr("After"): result.customers,
            tr("Lost", "customers"): lost,
        }
        title = tr("Our stores of today, those that lose most first")
    figures = {tr("Size"): [number(size, 6) for size in result.size[rows]]}
    figures.update(_people(people, rows))
    figures[tr("Mean trip ({unit})").format(unit=unit_of(inputs))] = aligned(result.mean_trip[rows])
    page.heading(title)
    _add_table(page, words, figures, rows, MOST_EXISTING)


def _add_rivals(run: Run, page: Page, layer: Layer, result: Market) -> None:
    title, merit = tr("The busiest rivals"), result.rival_customers
    people = {tr("Customers"): merit}
    if not result.existing.all():
        title = tr("The rivals that lose most")
        merit = result.rival_customers_before - result.rival_customers
        people = {
            tr("Customers today"): result.rival_customers_before,
            tr("After"): result.rival_customers,
            tr("Lost", "customers"): merit,
        }
    rows, names = np.argsort(-merit, kind="stable")[:_LISTED_RIVALS], read_names(run, layer)
    columns = {
        tr("Rival"): [names[k] or tr("Feature {}").format(layer.ids[k]) for k in rows],
        tr("Size"): [number(size, 6) for size in result.rival_size[rows]],
        **_people(people, rows),
    }
    page.heading(title)
    page.table(list(columns), zip(*columns.values()))


def _add_places(
    page: Page, inputs: PlanInputs, result: Market, words: dict[str, list[str]]
) -> None:
    rows = _new_in_order(result)
    figures = coordinates(inputs, result.xy[rows])
    figures[tr("Mean trip ({unit})").format(unit=unit_of(inputs))] = aligned(result.mean_trip[rows])
    if result.rates and (is_found := result.given < 0).any():
        times = np.zeros(len(is_found), np.int64)
        times[is_found] = times_chosen(result)
        text = tr("{:,} of {:,} rates")
        figures[tr("Chosen at")] = [
            text.format(own, len(result.rates) + 1) if own else tr("Pinned", "a site")
            for own in times[rows]
        ]
    page.heading(tr("Where the new stores are"))
    _add_table(page, words, figures, rows, MOST_NEW)
