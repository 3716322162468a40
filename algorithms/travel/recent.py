"""What was found for the last few sets of sites, and how a new set differs from the most alike."""

from __future__ import annotations

from collections import Counter
from typing import Generic, NamedTuple, TypeVar

import numpy as np

Found = TypeVar("Found")
Names = tuple[tuple[complex, int, int], ...]

# The plan on screen and the one before it, today's, the best, and the plan without a site.
_KEPT = 6
# Fewer are kept if they would have more rows than this in all, of about 20 bytes each.
_KEPT_ROWS = 16_000_000


class Edit(NamedTuple):
    """Each earlier site's `row` now, or -1, and the rows that are `added`. A move is both.

    `row` ends with a further -1, so that it also takes "no site" to itself. The sites that are kept
    keep their order, and so their ties.
    """

    row: np.ndarray
    added: np.ndarray

    @classmethod
    def between(cls, before: Names, after: Names) -> Edit:
        rows = {name: row for row, name in enumerate(after)}
        row = np.array([*(rows.get(name, -1) for name in before), -1], np.int32)
        row[row < np.maximum.accumulate(row)] = -1
        is_added = np.ones(len(after) + 1, bool)
        is_added[row] = False
        return cls(row, np.flatnonzero(is_added))

    @property
    def is_dropped(self) -> np.ndarray:
        """For each earlier site, and then False."""
        return np.append(self.row[:-1] < 0, False)

    @property
    def size(self) -> int:
        return int(self.is_dropped.sum()) + len(self.added)


def names_of(xy: np.ndarray, keys: np.ndarray | None = None) -> Names:
    """A site is known by its place, its key in a table, and how many before it have the same."""
    seen: Counter[tuple[complex, int]] = Counter()
    names = []
    for name in zip((xy @ [1, 1j]).tolist(), [-1] * len(xy) if keys is None else keys.tolist()):
        names.append((*name, seen[name]))
        seen[name] += 1
    return tuple(names)


class Recent(Generic[Found]):
    """Each answer has so many `rows`. They are shared, so do not change them."""

    def __init__(self, rows: int) -> None:
        self._room = int(np.clip(_KEPT_ROWS // max(rows, 1), 2, _KEPT))
        self._found: dict[Names, Found] = {}

    def closest(self, names: Names) -> tuple[Found, Edit] | None:
        """None if starting afresh is no more work."""
        wanted = set(names)
        known = [names] if names in self._found else list(self._found)
        best = min(reversed(known), key=lambda before: len(wanted ^ set(before)), default=())
        edit = Edit.between(best, names)
        if edit.size > len(names) or len(edit.added) == len(names):
            return None
        return self.keep(best, self._found[best]), edit

    def keep(self, names: Names, found: Found) -> Found:
        self._found.pop(names, None)
        self._found[names] = found
        if len(self._found) > self._room:
            del self._found[next(iter(self._found))]
        return found
