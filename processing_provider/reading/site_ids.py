"""The facility_id of each site, which stays with it from one plan to the next."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ...algorithms import Points
from ...algorithms.results import Facilities, Market
from ..run import Run
from ..text import tr
from .ids import id_text, layer_ids, some_of
from .own_outputs import FACILITY_ID
from .vectors import Layer, find_field

# A Shapefile's widest whole number has 18 places, which must hold a sign and the ids that follow.
_WHOLE = re.compile(r"([+-]?[0-9]{1,17})(\.0*)?")


@dataclass(frozen=True)
class SiteIds:
    """An id for each site that the core is given, and each candidate's own if that is free.

    With PINNED, `existing` has the ids of its sites too, after the others. No input has an id of
    `first_new` or more.
    """

    existing: np.ndarray
    candidates: dict[int, int]
    first_new: int

    def of(self, result: Facilities | Market) -> np.ndarray:
        ids = np.zeros(len(result.xy), np.int64)
        given = given_rows(result)
        ids[given >= 0] = self.existing[given[given >= 0]]
        unused = self.first_new
        for site in np.flatnonzero(given < 0):
            if (candidate := int(result.candidate[site])) in self.candidates:
                ids[site] = self.candidates[candidate]
            else:
                ids[site] = unused
                unused += 1
        return ids


def given_rows(result: Facilities | Market) -> np.ndarray:
    """Each facility's row among the sites that the core was given, or -1."""
    return cast(np.ndarray, result.given)


def whole_id(value: Any) -> int | None:
    """Also from text, which is all that a CSV has."""
    found = _WHOLE.fullmatch(id_text(value))
    return int(found[1]) if found else None


def read_site_ids(run: Run, existing: Layer | None, candidates: Layer | None = None) -> SiteIds:
    """Where two sites have one id, the first keeps it, and existing facilities come first."""
    if candidates and not isinstance(candidates.data, Points):
        candidates = None
    taken: set[int] = set()
    kept = _claim(run, existing, taken)
    offered = _claim(run, candidates, taken)
    used = _all_ids(existing) | _all_ids(candidates)
    count = len(existing.ids) if existing else 0
    lacking = [item for item in range(count) if item not in kept]
    # A layer without ids is numbered from 1, whichever candidates go with it, if that can be.
    is_from_one = not kept and used.isdisjoint(range(1, count + 1))
    kept.update(zip(lacking, itertools.count(1 if is_from_one else max([0, *used]) + 1)))
    ids = np.array([kept[item] for item in range(count)], np.int64)
    return SiteIds(ids, offered, max([0, *used, *kept.values()]) + 1)


def read_pinned_ids(
    run: Run,
    pinned: Layer,
    is_existing: np.ndarray,
    existing: tuple[Layer | None, np.ndarray],
    candidates: tuple[Layer | None, np.ndarray],
) -> SiteIds:
    """The other two layers each come with their item, or -1, for every pinned site.

    A plan's existing rows have the first claim, then EXISTING, the new sites and the candidates.
    """
    (today, today_twin), (offers, offer_twin) = existing, candidates
    if offers and not isinstance(offers.data, Points):
        offers = None
    count = len(today.ids) if today else 0
    others = np.setdiff1d(np.arange(count, dtype=np.int64), today_twin).tolist()
    taken: set[int] = set()
    own = _claim(run, pinned, taken, without=np.flatnonzero(~is_existing).tolist())
    kept = _claim(run, today, taken, without=[today_twin[row] for row in own])
    own.update(_claim(run, pinned, taken, without=np.flatnonzero(is_existing).tolist()))
    offered = _claim(run, offers, taken, without=[offer_twin[row] for row in own])
    for lender, twin in ((kept, today_twin), (offered, offer_twin)):
        own.update({row: lender.pop(k) for row, k in enumerate(twin.tolist()) if k in lender})
    used = _all_ids(pinned) | _all_ids(today) | _all_ids(offers)
    if not _all_ids(today):
        kept = {item: item + 1 for item in others if item + 1 not in used}
    unused = itertools.count(max([0, *used, *kept.values()]) + 1)
    ids = [kept[item] if item in kept else next(unused) for item in others]
    ids += [own[row] if row in own else next(unused) for row in range(len(pinned.ids))]
    return SiteIds(np.array(ids, np.int64), offered, next(unused))


def read_id_texts(run: Run, layer: Layer) -> list[str]:
    """For an output that copies the layer's ids as they are. Sites without one are numbered on."""
    unused = itertools.count(max([0, *_all_ids(layer)]) + 1)
    return [text or str(next(unused)) for text in layer_ids(run, layer, [FACILITY_ID])[0]]


def _claim(
    run: Run, layer: Layer | None, taken: set[int], without: Iterable[int] = ()
) -> dict[int, int]:
    """The ids that the layer's items keep, but for those `without`. They join `taken`."""
    if layer is None or find_field(layer.source.fields(), FACILITY_ID) < 0:
        return {}
    kept, refused = {}, []
    skipped = set(without)
    for item, text in enumerate(layer_ids(run, layer, [FACILITY_ID])[0]):
        if item in skipped:
            continue
        number = whole_id(text)
        if number is not None and number not in taken:
            kept[item] = number
            taken.add(number)
        elif text:
            refused.append(text)
    if refused:
        run.warn(
            tr(
                "{:,} [site|sites] of '{}' [0:has|have] a facility_id that another site has, or "
                "that is not a whole number: {}. [0:It gets a new id, with its|They get new ids, "
                "with their] own in the field in_facility_id."
            ).format(len(refused), layer.data.name, some_of(refused))
        )
    return kept


def _all_ids(layer: Layer | None) -> set[int]:
    """With those of features that were skipped."""
    if layer is None or (index := find_field(layer.source.fields(), FACILITY_ID)) < 0:
        return set()
    numbers = map(whole_id, layer.source.uniqueValues(index))
    return {number for number in numbers if number is not None}
