"""Measuring areal demand plan after plan, block by block, and only in blocks that may differ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.progress import Monitor
from ..runtime.threads import Pool, ranges
from ..travel.recent import Edit, Recent, names_of
from .figures import Service
from .measure import BINS, JOBS, Evaluator, service_of
from .nearest import priced

# Smaller blocks follow a catchment more closely, but each costs a call.
_MOST_BLOCKS = 4000


class _Block(NamedTuple):
    """The `sums` of the `site`s that its people use, and the `people` in some `bins` of trips."""

    site: np.ndarray
    sums: np.ndarray
    bins: np.ndarray
    people: np.ndarray


class _Measured(NamedTuple):
    """Rows of: in this `block`, this `site` has these `sums`.

    `counted` has each block as it was first measured, and `binned` is the total of their bins.
    """

    xy: np.ndarray
    block: np.ndarray
    site: np.ndarray
    sums: np.ndarray
    counted: dict[int, _Block]
    binned: np.ndarray


class Remeasurer:
    """Its figures are the evaluator's, without prices, but for the order of the sums."""

    def __init__(self, evaluator: Evaluator, limit: float | None) -> None:
        self.limit = limit
        self._evaluator = evaluator
        self._circles, self._first_tile = evaluator.blocks(_MOST_BLOCKS)
        self._recent: Recent[_Measured] = Recent(BINS)

    def measure(self, xy: np.ndarray, pool: Pool, monitor: Monitor) -> Service:
        names = names_of(xy)
        before, edit = self._recent.closest(names) or (self._nothing(), Edit.between((), names))
        found = self._edited(before, edit, xy, pool, monitor) if edit.size else before
        self._recent.keep(names, found)
        sums = np.column_stack([np.bincount(found.site, each, len(xy)) for each in found.sums.T])
        sums[:, 2] = 0
        np.maximum.at(sums[:, 2], found.site, found.sums[:, 2])
        return service_of(sums[None], found.binned, self.limit)

    def _nothing(self) -> _Measured:
        none = np.empty(0, np.int64)
        return _Measured(np.empty((0, 2)), none, none, np.empty((0, 5)), {}, np.zeros(BINS))

    def _edited(
        self, before: _Measured, edit: Edit, xy: np.ndarray, pool: Pool, monitor: Monitor
    ) -> _Measured:
        changed = np.concatenate([before.xy[edit.is_dropped[:-1]], xy[edit.added]])
        is_stale = self._within_reach(before.xy, changed)
        stale, sites = np.flatnonzero(is_stale).tolist(), priced(xy)

        def job(span: tuple[int, int]) -> list[_Block]:
            return [self._block(block, sites, monitor) for block in stale[slice(*span)]]

        fresh = [block for part in pool.map(job, ranges(len(stale), JOBS)) for block in part]
        binned = before.binned.copy()
        for block, new in zip(stale, fresh):
            if old := before.counted.get(block):
                binned[old.bins] -= old.people
            binned[new.bins] += new.people
        is_kept = ~is_stale[before.block]
        of_fresh = np.repeat(np.flatnonzero(is_stale), [len(new.site) for new in fresh] or 0)
        return _Measured(
            xy=xy,
            block=np.concatenate([before.block[is_kept], of_fresh]),
            site=np.concatenate([edit.row[before.site[is_kept]], *(new.site for new in fresh)]),
            sums=np.concatenate([before.sums[is_kept], *(new.sums for new in fresh)]),
            counted={**before.counted, **dict(zip(stale, fresh))},
            binned=np.maximum(binned, 0),
        )

    def _within_reach(self, xy: np.ndarray, changed: np.ndarray) -> np.ndarray:
        """The blocks in which a changed site may be first or second: the second sets the detail."""
        centre, radius = self._circles[:, :2], self._circles[:, 2]
        if len(xy) < 2:
            return np.ones(len(centre), bool)
        second = cKDTree(xy).query(centre, 2)[0][:, 1]
        return np.asarray(cKDTree(changed).query(centre)[0] <= (second + 2 * radius) * (1 + 1e-9))

    def _block(self, block: int, sites: np.ndarray, monitor: Monitor) -> _Block:
        tiles = self._first_tile[block], self._first_tile[block + 1]
        sums, binned = self._evaluator.tally(sites, tiles, self.limit, monitor)
        site, bins = np.flatnonzero(sums[:, 0]), np.flatnonzero(binned > 0)
        return _Block(site, sums[site], bins, binned[bins])
