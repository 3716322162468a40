"""A table of trips, matched by its ids to the people and the sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...algorithms import InputError, Matrix
from ...algorithms.planning.plan import SAME_PLACE_M
from ..parameters.travel import MATRIX, POPULATION_ID, SITE_ID, TRIP
from ..run import Run
from ..text import tr
from .ids import Ids, layer_ids, some_of
from .matrix_columns import Columns, find_columns, is_own, unknown_columns
from .matrix_units import converted
from .no_route import without_codes
from .own_outputs import FACILITY_ID, has_plan_ids, plan_figures
from .own_trips import completed
from .pinned import places_m
from .tables import TableSource
from .trip_ends import TripEnds, TripRows
from .trip_ids import feature_ids, id_fields
from .vectors import Layer, find_field, require_field

# Stands among the fields for the features' own ids, as it does in an expression.
_FEATURE_ID = "$id"


class _Match(NamedTuple):
    """The items' `own` ids in a `field`, and the `place` among them of each of the table's."""

    field: str
    own: list[str]
    place: np.ndarray

    @property
    def matched(self) -> int:
        return int((self.place >= 0).sum())


@dataclass(frozen=True)
class _Side:
    """The people or the sites: their layers, and the fields that may hold their ids."""

    parameter: str
    layers: list[Layer]
    fields: dict[str, list[str]]
    guesses_our_ids: bool

    @classmethod
    def of(cls, run: Run, parameter: str, layers: Sequence[Layer], is_ours: bool) -> _Side:
        """A table of ours may name the features of one layer by their own ids."""
        if run.has(parameter):
            names = [run.text(parameter)]
            for layer in layers:
                require_field(layer.source, names[0])
        else:
            names = list(dict.fromkeys(n for own in layers for n in id_fields(own)))
        fields: dict[str, list[str]] = {name: [] for name in names}
        for layer in layers:
            own = layer.source.fields()
            figures = set() if run.has(parameter) else plan_figures(own)
            for name, ids in zip(names, layer_ids(run, layer, names)):
                fields[name] += [""] * len(ids) if find_field(own, name) in figures else ids
        guesses_our_ids = is_ours and not run.has(parameter)
        if guesses_our_ids and len(layers) == 1:
            fields[_FEATURE_ID] = feature_ids(layers[0])
        return cls(parameter, list(layers), fields, guesses_our_ids)

    @property
    def name(self) -> str:
        return "', '".join(dict.fromkeys(layer.data.name for layer in self.layers))

    def matches(self, run: Run, ids: Ids) -> list[_Match]:
        """Those of the fields that match most of the ids."""
        found = [_Match("", [], np.full(len(ids.texts), -1, np.int32))] * (not self.fields)
        for field, own in self.fields.items():
            run.check_cancel()
            found.append(_Match(field, own, ids.places(own)))
        most = max(match.matched for match in found)
        return [match for match in found if match.matched == most]

    def differs_from(self, other: np.ndarray) -> np.ndarray:
        """For each item, whether this other is another feature. Two layers may share a place."""
        feature = np.concatenate([own.ids for own in self.layers])
        if len(self.layers) == 1:
            return np.asarray(feature != feature[other])
        layer = np.concatenate([np.full(len(own.ids), k) for k, own in enumerate(self.layers)])
        places = np.concatenate([places_m(own) for own in self.layers])
        is_apart = np.linalg.norm(places - places[other], axis=1) > SAME_PLACE_M
        return np.where(layer == layer[other], feature != feature[other], is_apart)

    def is_renumbered(self, match: _Match, ids: Ids) -> bool:
        """Whether the field only counts the rows, and these may not be the table's own layer.

        A plan or a copy of some features counts from 1 again, and so matches the wrong places.
        """
        every = [layer.source.fields() for layer in self.layers]
        plans = [fields for fields in every if has_plan_ids(fields)]
        is_row_number = match.field.lower() in ("fid", _FEATURE_ID)
        is_plans = any(
            find_field(own, match.field) == find_field(own, FACILITY_ID) for own in plans
        )
        if not (is_row_number or is_plans):
            return False
        if is_row_number and len(self.layers) > 1:
            numbers = [text for text in match.own if text]
            if plans or len(set(numbers)) < len(numbers):
                return True
        if match.matched == len(ids.texts):
            return False
        # Places without people are in the table, and were left out of the population.
        return self.parameter == SITE_ID or self.layers[0].source.featureCount() < len(ids.texts)


def read_matrix(
    run: Run,
    people: Layer,
    existing: Layer | None,
    candidates: Layer | None,
    pinned: Layer | None = None,
    rivals: Layer | None = None,
    other_plans: Sequence[Layer] = (),
) -> Matrix:
    """The keys of the `pinned` sites, and then of the `rivals`, follow those of the existing.

    Trips to the sites of `other_plans` are left out with no warning.
    """
    table = TableSource(run, MATRIX)
    columns = find_columns(run, table)
    sites = [layer for layer in (existing, pinned, rivals, candidates) if layer is not None]
    if not sites:
        raise InputError(tr("A table of trips (MATRIX) needs the layer of sites that it names."))
    is_ours = is_own(table)
    sides = _Side.of(run, POPULATION_ID, [people], is_ours), _Side.of(run, SITE_ID, sites, is_ours)
    ends, cost = _trips(run, table, columns, sides)
    if not len(cost):
        raise InputError(tr("Table '{}' has no rows.").format(table.name))
    ends, matches = _oriented(run, table.name, ends, sides)
    others = [_Side.of(run, SITE_ID, [layer], is_ours) for layer in other_plans]
    keys, item_keys = zip(
        *(_keys(run, table.name, *own) for own in zip(ends, sides, matches, ([], others)))
    )
    trips = TripRows(keys[0][ends[0].code], keys[1][ends[1].code], cost)
    if blank := int(np.isnan(cost).sum()):
        run.info(
            tr("{:,} [trip|trips] of '{}' [0:is|are] blank: [0:it|they] cannot be made.").format(
                blank, table.name
            )
        )
    # In a column for each site, blanks also fill the diagonal or one half.
    blanks = trips.where(np.isnan(cost) & (columns.destination is not None))
    places = TripEnds(run, people, sites)
    # Ours has no codes, and a trip within one large cell of friction does cost nothing.
    if not is_ours:
        trips = without_codes(run, table.name, _usable(table.name, trips), places)
    trips = _usable(table.name, trips)
    cost, is_timed = converted(run, table.name, columns, trips, places)
    trips = _without_repeats(run, table.name, trips._replace(cost=cost), matches)
    run.info(tr("Table '{}' gives {:,} [trip|trips].").format(table.name, len(trips.cost)))
    trips = completed(run, table.name, trips, blanks, _namesakes(run, people, matches), places)
    person_keys, site_keys = (
        _with_own_trips(run, table.name, *own) for own in zip(sides, matches, item_keys, trips)
    )
    first = sum(len(layer.ids) for layer in (existing, pinned, rivals) if layer)
    return Matrix(
        *trips,
        is_timed,
        person_keys,
        site_keys[:first] if existing or pinned or rivals else None,
        site_keys[first:] if candidates else None,
        table.name,
    )


def _usable(name: str, trips: TripRows) -> TripRows:
    kept = (trips.person >= 0) & (trips.site >= 0) & ~np.isnan(trips.cost)
    if not kept.any():
        raise InputError(tr("Table '{}' has no trip between these people and sites.").format(name))
    return trips if kept.all() else trips.where(kept)


def _namesakes(run: Run, people: Layer, matches: Sequence[_Match]) -> TripRows:
    """A trip of 0 for each person and site of one id, by their keys."""
    persons, sites = (_first_places(match.own) for match in matches)
    pairs = {persons[text]: site for text, site in sites.items() if text in persons}
    # One layer may be named by one field as origins, and by another as destinations.
    field = matches[1].field
    if field != matches[0].field and find_field(people.source.fields(), field) >= 0:
        aliases = _first_places(layer_ids(run, people, [field])[0])
        pairs = {aliases[text]: site for text, site in sites.items() if text in aliases} or pairs
    person = np.array(list(pairs), np.int32)
    return TripRows(person, np.array(list(pairs.values()), np.int32), np.zeros(len(pairs)))


def _first_places(ids: list[str]) -> dict[str, int]:
    return {text: k for k, text in reversed(list(enumerate(ids))) if text}


def _with_own_trips(
    run: Run, name: str, side: _Side, match: _Match, item_keys: np.ndarray, used: np.ndarray
) -> np.ndarray:
    """The items' keys, also for those whose only trip is the one to themselves."""
    if not len(missed := np.flatnonzero(item_keys < 0)):
        return item_keys
    first = _first_places(match.own)
    key = np.array([first.get(match.own[k], k) for k in missed.tolist()], np.int32)
    has_trip = np.bincount(used, minlength=len(item_keys))[key] > 0
    item_keys[missed[has_trip]] = key[has_trip]
    if len(missed := missed[~has_trip]):
        run.warn(
            tr(
                "{:,} [feature|features] of '{}' [0:is|are] not in table '{}', so [0:it has|they "
                "have] no trips: {}."
            ).format(len(missed), side.name, name, some_of(match.own[k] for k in missed))
        )
    return item_keys


def _trips(
    run: Run, table: TableSource, columns: Columns, sides: Sequence[_Side]
) -> tuple[list[Ids], np.ndarray]:
    """The origin, destination and cost of each trip."""
    if columns.destination is not None:
        rows = table.read([columns.origin, columns.destination], columns.costs, has_codes=True)
        return rows.ids, rows.amounts[:, 0]
    # With a column for each destination, only those that are named for one hold trips.
    heads = Ids.of(np.arange(len(columns.costs), dtype=np.int32), columns.costs)
    match = max((side.matches(run, heads)[0] for side in sides), key=lambda found: found.matched)
    names = [name for name, place in zip(heads.texts, match.place) if place >= 0]
    if not names:
        raise unknown_columns(table)
    if len(heads.texts) < len(columns.costs):
        raise InputError(tr("Table '{}' has two columns of one name.").format(table.name))
    if others := [name for name, place in zip(heads.texts, match.place) if place < 0]:
        run.warn(
            tr(
                "{:,} [column|columns] of '{}' [0:matches|match] no id, and [0:is|are] left out: "
                "{}."
            ).format(len(others), table.name, some_of(others))
        )
    rows = table.read([columns.origin], names, has_codes=True)
    origins, across = rows.ids[0], np.arange(len(names), dtype=np.int32)
    ends = [
        Ids(origins.code.repeat(len(names)), origins.texts),
        Ids(np.tile(across, len(origins.code)), names),
    ]
    return ends, rows.amounts.ravel()


def _oriented(
    run: Run, name: str, ends: list[Ids], sides: Sequence[_Side]
) -> tuple[list[Ids], list[_Match]]:
    """The people's column and the sites', with the fields that they match."""

    def tried(order: list[Ids]) -> tuple[list[list[_Match]], int]:
        found = [side.matches(run, ids) for side, ids in zip(sides, order)]
        return found, found[0][0].matched * found[1][0].matched

    ends = ends[::-1] if run.choice(TRIP) else ends
    found, pairs = tried(ends)
    if pairs < len(ends[0].texts) * len(ends[1].texts):
        turned, turned_pairs = tried(ends[::-1])
        if turned_pairs > pairs:
            ends, found = ends[::-1], turned
            run.warn(
                tr(
                    "By its ids, the trips of '{}' run the other way from what TRIP says. They are "
                    "used as they are."
                ).format(name)
            )
    return ends, [_chosen(run, name, *own) for own in zip(ends, sides, found)]


def _chosen(run: Run, name: str, ids: Ids, side: _Side, matches: list[_Match]) -> _Match:
    if not matches[0].matched:
        given = matches[0].own if run.has(side.parameter) else []
        raise InputError(
            tr("No id in table '{}' ({}) matches one of '{}'{}; check {}.").format(
                name,
                some_of(ids.texts),
                side.name,
                f" ({some_of(given)})" * bool(given),
                side.parameter,
            )
        )
    if any(match.field == _FEATURE_ID for match in matches):
        # A count of beds, say, may hold the same few numbers, but it repeats them.
        features = len(set(side.fields[_FEATURE_ID]))
        matches = [match for match in matches if len(set(match.own)) == features]
    if side.guesses_our_ids:
        matches = [match for match in matches if not side.is_renumbered(match, ids)]
    if not matches:
        raise InputError(
            tr(
                "Table '{}' was not written for just the features of '{}', and their row numbers "
                "cannot say which of its places they are. Write the table again with an id field "
                "as {}, or name the field that has its ids as {}."
            ).format(
                name,
                side.name,
                "DESTINATION_ID" if side.parameter == SITE_ID else "ORIGIN_ID",
                side.parameter,
            )
        )
    # A row number that happens to fit gives way to any real field.
    matches = [match for match in matches if match.field not in ("fid", _FEATURE_ID)] or matches
    if any((match.place != matches[0].place).any() for match in matches):
        raise InputError(
            tr("Several fields of '{}' match the ids in table '{}': {}. Choose one as {}.").format(
                side.name, name, some_of(match.field for match in matches), side.parameter
            )
        )
    if not run.has(side.parameter):
        run.info(
            tr("The table's ids are matched to field '{}' of '{}'.").format(
                matches[0].field, side.name
            )
        )
    return matches[0]


def _keys(
    run: Run, name: str, ids: Ids, side: _Side, match: _Match, others: Sequence[_Side]
) -> tuple[np.ndarray, np.ndarray]:
    """The key of each of the table's ids, and of each of the layers' items; -1 if unmatched."""
    rows = np.bincount(ids.code, minlength=len(ids.texts))
    is_stray = (match.place < 0) & (rows > 0)
    for other in others:
        is_stray &= other.matches(run, ids)[0].place < 0
    if len(strays := np.flatnonzero(is_stray)):
        run.warn(
            tr(
                "{:,} [id|ids] in table '{}' [0:matches|match] nothing in '{}', so {:,} [trip "
                "is|trips are] left out: {}."
            ).format(
                len(strays),
                name,
                side.name,
                rows[strays].sum(),
                some_of(ids.texts[k] for k in strays),
            )
        )
    known = {match.own[k]: k for k in match.place[match.place >= 0].tolist()}
    item_keys = np.array([known.get(text, -1) for text in match.own], np.int32)
    if len(twins := np.flatnonzero((item_keys >= 0) & side.differs_from(item_keys))):
        run.warn(
            tr(
                "{:,} [feature|features] of '{}' [0:repeats|repeat] an id, and [0:shares|share] "
                "its trips: {}."
            ).format(len(twins), side.name, some_of(match.own[k] for k in twins))
        )
    return match.place, item_keys


def _without_repeats(run: Run, name: str, trips: TripRows, matches: Sequence[_Match]) -> TripRows:
    person, site, cost = trips
    sites = int(site.max()) + 1
    pair = person.astype(np.int64) * sites + site
    pairs = (int(person.max()) + 1) * sites
    run.check_cancel()
    # Ticking the pairs off is far quicker than sorting them, where there is room.
    if pairs <= 40 * len(pair):
        is_there = np.zeros(pairs, bool)
        is_there[pair] = True
        if np.count_nonzero(is_there) == len(pair):
            return trips
    order = np.argsort(pair, kind="stable")
    run.check_cancel()
    is_first = np.diff(pair[order], prepend=-1) != 0
    if is_first.all():
        return trips
    again = order[np.argmin(is_first)]
    run.warn(
        tr(
            "{:,} [row|rows] of '{}' [0:repeats|repeat] a pair, such as '{}' and '{}'. The "
            "shortest trip of each pair is used."
        ).format(
            (~is_first).sum(), name, matches[0].own[person[again]], matches[1].own[site[again]]
        )
    )
    least = np.minimum.reduceat(cost[order], np.flatnonzero(is_first))
    return trips.where(order[is_first])._replace(cost=least)
