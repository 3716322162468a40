"""PINNED: sites already decided, and which of them are in EXISTING or CANDIDATES too."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...algorithms import Points
from ...algorithms.planning.twins import Labels, in_same_place, moved_twins, twins_by_place
from ..parameters.planning import PINNED
from ..reproject import EARTH_M, on_sphere, reproject
from ..run import Run
from ..text import tr
from .ids import id_text, layer_ids, some_of
from .names import read_names
from .own_outputs import FACILITY_ID, written_by_us
from .plans import read_existing
from .site_ids import SiteIds, read_pinned_ids, whole_id
from .vectors import Layer, find_field, read_points


@dataclass(frozen=True)
class Pinned:
    """The first three arrays have a row for each item of `layer`.

    A twin is the item of the other layer that is the same site, or -1. The plan that the core is
    given has the `other_existing`, which are the items of EXISTING with no twin, and then these.
    """

    layer: Layer
    is_existing: np.ndarray
    existing_twin: np.ndarray
    candidate_twin: np.ndarray
    other_existing: np.ndarray

    @property
    def has_no_twin(self) -> np.ndarray:
        return (self.existing_twin < 0) & (self.candidate_twin < 0)

    def without_twins(self) -> Layer | None:
        kept, data = self.has_no_twin, self.layer.data
        ids = self.layer.ids[kept]
        points = Points(data.xy[kept], data.crs, name=data.name, ids=ids)
        return replace(self.layer, data=points, ids=ids) if kept.any() else None

    def of_twins(self, existing: np.ndarray | None, candidates: np.ndarray | None) -> np.ndarray:
        """Each site's twin's number, from a column of each of the two layers; or NaN."""
        found = np.full(len(self.is_existing), np.nan)
        for column, twin in ((existing, self.existing_twin), (candidates, self.candidate_twin)):
            if column is not None:
                found[twin >= 0] = column[twin[twin >= 0]]
        return found

    def site_ids(self, run: Run, existing: Layer | None, candidates: Layer | None) -> SiteIds:
        return read_pinned_ids(
            run,
            self.layer,
            self.is_existing,
            (existing, self.existing_twin),
            (candidates, self.candidate_twin),
        )


def read_pinned(run: Run, existing: Layer | None, candidates: Layer | None) -> Pinned | None:
    if not run.has(PINNED):
        return None
    layer = read_points(run, PINNED)
    if not len(layer.ids):
        run.warn(tr("Layer '{}' has no sites, so none are pinned.").format(layer.data.name))
        return None
    is_existing = read_existing(run, layer)
    existing_twin = _twins(run, layer, is_existing, existing)
    if existing:
        _add_moved(run, layer, is_existing, existing, existing_twin)
    every = np.arange(len(existing.ids) if existing else 0, dtype=np.int64)
    pinned = Pinned(
        layer,
        is_existing,
        existing_twin,
        _twins(run, layer, ~is_existing, candidates),
        np.setdiff1d(every, existing_twin),
    )
    _say_what_was_read(run, pinned, existing)
    _warn_of_new_on_existing(run, pinned, existing)
    return pinned


def _twins(run: Run, layer: Layer, rows: np.ndarray, other: Layer | None) -> np.ndarray:
    """For each of these `rows`, an item of `other` in the same place. None is used twice."""
    if not (other and isinstance(other.data, Points) and len(other.ids) and rows.any()):
        return np.full(len(rows), -1, np.int64)
    values = cache(lambda: (_values(run, layer), _values(run, other)))

    def likeness(row: int, item: int) -> int:
        mine, theirs = values()
        return len(mine[row] & theirs[item])

    return twins_by_place(places_m(layer), rows, places_m(other), likeness)


def places_m(layer: Layer) -> np.ndarray:
    """What cannot be placed goes to the centre of the Earth, and the core refuses it."""
    return np.asarray(EARTH_M * np.nan_to_num(on_sphere(reproject(layer.data.xy, layer.data.crs))))


def _labels(run: Run, layer: Layer) -> Labels:
    ids = [whole_id(text) for text in layer_ids(run, layer, [FACILITY_ID])[0]]
    return Labels(ids, read_names(run, layer))


def _values(run: Run, layer: Layer) -> list[set[tuple[str, str]]]:
    """Each item's id and the user's own fields, as pairs of a name and a text."""
    fields = layer.source.fields()
    ours = written_by_us(fields) - {find_field(fields, FACILITY_ID), find_field(fields, "name")}
    own = [(k, name.lower()) for k, name in enumerate(fields.names()) if k not in ours]
    return [
        {(name, text) for k, name in own if (text := id_text(row[k]))}
        for row in layer.attributes(run)
    ]


def _add_moved(
    run: Run, layer: Layer, is_existing: np.ndarray, existing: Layer, twin: np.ndarray
) -> None:
    """An existing facility that was moved in the plan is known by its id."""
    if not (is_existing & (twin < 0)).any():
        return
    mine, moved = _labels(run, layer), []
    for row, item in moved_twins(twin, is_existing, mine, _labels(run, existing)).items():
        twin[row] = item
        moved.append(mine.names[row] or str(mine.ids[row]))
    if moved:
        run.warn(
            tr(
                "{:,} existing [facility is|facilities are] in one place in '{}' and in another in "
                "'{}': {}. [0:It|Each] is counted once, where PINNED has it."
            ).format(len(moved), layer.data.name, existing.data.name, some_of(moved))
        )


def _warn_of_new_on_existing(run: Run, pinned: Pinned, existing: Layer | None) -> None:
    layer, places = pinned.layer, places_m(pinned.layer)
    today = places[pinned.is_existing]
    if existing and len(pinned.other_existing):
        today = np.concatenate([today, places_m(existing)[pinned.other_existing]])
    near = in_same_place(places, today)
    if rows := [row for row in np.flatnonzero(~pinned.is_existing).tolist() if near[row]]:
        ids, names = _labels(run, layer)
        called = (names[row] or str(ids[row] or layer.ids[row]) for row in rows)
        run.warn(
            tr(
                "{:,} new [site|sites] of '{}' [0:stands|stand] on an existing facility, and "
                "[0:counts|count] as a second one there: {}. If they are the same facility, take "
                "[0:the site|them] out of PINNED."
            ).format(len(rows), layer.data.name, some_of(called))
        )


def _say_what_was_read(run: Run, pinned: Pinned, existing: Layer | None) -> None:
    name, today = pinned.layer.data.name, int(pinned.is_existing.sum())
    text = tr(
        "'{}' has {:,} new [site, which is|sites, which are] pinned, and {:,} existing "
        "[facility|facilities]."
    )
    run.info(text.format(name, len(pinned.is_existing) - today, today))
    if existing and today:
        text = tr(
            "{:,} of those [is|are] in '{}' too, and [0:is|are] counted once. It adds {:,} "
            "[other|others]."
        )
        repeats = int((pinned.existing_twin >= 0).sum())
        run.info(text.format(repeats, existing.data.name, len(pinned.other_existing)))
    if taken := int((pinned.candidate_twin >= 0).sum()):
        run.info(
            tr(
                "{:,} [candidate is|candidates are] pinned already, and [is|are] not chosen again."
            ).format(taken)
        )
