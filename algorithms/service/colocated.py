"""Facilities at the very same place: they act as one, and then divide its people."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class ColocatedSites:
    """The `first` facility at each place, in rising order, and each facility's `place`."""

    first: np.ndarray
    place: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.place, minlength=len(self.first))


def places_of(xy: np.ndarray) -> ColocatedSites:
    _, first, which = np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True, return_inverse=True)
    ordered = np.sort(first).astype(np.int64)
    return ColocatedSites(ordered, np.searchsorted(ordered, first[which]).astype(np.int64))


def dealt(
    places: ColocatedSites,
    capacity: np.ndarray,
    place: np.ndarray,
    people: np.ndarray,
    turn: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of people at a place fill its facilities one by one, in the order of `turn`.

    Returns the row, the facility and the people of each share.
    """
    is_shared = places.sizes[place] > 1
    alone, rows = np.flatnonzero(~is_shared), np.flatnonzero(is_shared)
    rows = rows[np.lexsort((turn[rows], place[rows]))]
    # Rows and facilities are both laid end to end along a line of people.
    reached = np.concatenate([[0], np.cumsum(people[rows])])
    members = np.argsort(places.place, kind="stable")
    at = places.place[members]
    start, end = (reached[np.searchsorted(place[rows], at, side)] for side in ("left", "right"))
    room = np.cumsum(capacity[members])
    room -= (room - capacity[members])[np.searchsorted(at, at)]
    full = np.where(np.append(at[1:] != at[:-1], True), end, np.minimum(start + room, end))
    cuts = np.union1d(reached, full)
    return (
        np.concatenate([alone, rows[np.searchsorted(reached[1:], cuts[1:])]]),
        np.concatenate([places.first[place[alone]], members[np.searchsorted(full, cuts[1:])]]),
        np.concatenate([people[alone], np.diff(cuts)]),
    )
