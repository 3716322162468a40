"""Mapping who serves each place, by asking at few points far from borders and many near them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.mosaic import MAX_SIDE, Mosaic
from ..geometry.paths import Paths
from ..runtime.progress import Monitor

# The first look is at this many tiles across the square.
_FIRST_TILES = 64
# Each round searches the whole way of travelling. The last few change very little.
_MOST_ROUNDS = 9
# A detached patch with less than this share of its catchment's area joins its surroundings.
_SPECK = 0.03
_UNASKED = -2


@dataclass(frozen=True)
class TileSurvey:
    """Of the square of side `width` from `low`. Tiles are never narrower than `grain`.

    `label_at` gives the site that serves each point, or -1. `matters` says of points whether the
    area to be mapped comes within a distance of them.
    """

    low: np.ndarray
    width: float
    grain: float
    sites: np.ndarray
    label_at: Callable[[np.ndarray], np.ndarray]
    matters: Callable[[np.ndarray, float], np.ndarray]
    fineness: float = 1.0

    @property
    def _unit(self) -> float:
        return self.width / MAX_SIDE

    def outlines(self, count: int, monitor: Monitor) -> Paths:
        """A multipolygon for each of `count` labels. Together they reach beyond the area."""
        # How many tiles wide a catchment is drawn: fewer where each is small on the map.
        detail = float(np.clip(320 / count**0.35, 4, 120)) * self.fineness
        mosaic, counts = self._first_tiles(min(detail / 2, 4))
        for turn in range(_MOST_ROUNDS):
            monitor.step(turn / _MOST_ROUNDS)
            self._ask(mosaic, counts)
            coarse = self._too_coarse(mosaic, counts, count, detail)
            if turn == _MOST_ROUNDS - 1 or coarse.sum() <= len(coarse) / 500:
                break
            mosaic, counts = self._split(mosaic, counts, coarse)
        self._tidy(mosaic, counts, count)
        paths = mosaic.outlines(count, np.inf)
        return paths.moved(self.low + paths.xy * self._unit)

    def _site_tiles(self, mosaic: Mosaic) -> np.ndarray:
        at = np.clip((self.sites - self.low) / self._unit, -1, MAX_SIDE)
        return mosaic.tile_at(np.floor(at).astype(np.int64))

    def _can_split(self, mosaic: Mosaic) -> np.ndarray:
        return mosaic.size >= max(2, 1.9 * self.grain / self._unit)

    def _first_tiles(self, between_sites: float) -> tuple[Mosaic, np.ndarray]:
        """Small enough near the sites for none to be missed; and which of them matter."""
        apart = cKDTree(np.unique(self.sites, axis=0)).query(self.sites, [2])[0][:, 0]
        wanted = apart / between_sites / self._unit
        mosaic, counts = Mosaic.whole(MAX_SIDE), np.ones(1, bool)
        mosaic.label[:] = _UNASKED
        while True:
            coarse, tile = mosaic.size > MAX_SIDE // _FIRST_TILES, self._site_tiles(mosaic)
            coarse[tile[(tile >= 0) & (mosaic.size[tile] > wanted)]] = True
            coarse &= counts & self._can_split(mosaic)
            if not coarse.any():
                return mosaic, counts
            mosaic, counts = self._split(mosaic, counts, coarse)

    def _split(
        self, mosaic: Mosaic, counts: np.ndarray, which: np.ndarray
    ) -> tuple[Mosaic, np.ndarray]:
        parts = np.where(which, 4, 1)
        mosaic, counts = mosaic.split(which), np.repeat(counts, parts)
        new = np.flatnonzero(np.repeat(which, parts))
        mosaic.label[new] = _UNASKED
        xy, size = self.low + mosaic.middles[new] * self._unit, mosaic.size[new]
        for each in np.unique(size):
            # Smoothing may move a tile's edge in by half of its width.
            counts[new[size == each]] = self.matters(xy[size == each], 1.45 * each * self._unit)
        return mosaic, counts

    def _ask(self, mosaic: Mosaic, counts: np.ndarray) -> None:
        xy, tile = self.low + mosaic.middles * self._unit, self._site_tiles(mosaic)
        xy[tile[tile >= 0]] = self.sites[tile >= 0]
        asked = (mosaic.label == _UNASKED) & counts
        if asked.any():
            mosaic.label[asked] = self.label_at(xy[asked])

    def _areas(
        self, mosaic: Mosaic, counts: np.ndarray, group: np.ndarray, size: int
    ) -> np.ndarray:
        return np.bincount(group[counts], mosaic.size[counts].astype(float) ** 2, size)

    def _too_coarse(
        self, mosaic: Mosaic, counts: np.ndarray, count: int, detail: float
    ) -> np.ndarray:
        label, (one, other, _) = mosaic.label + 1, mosaic.inner_sides
        border = (label[one] != label[other]) & counts[one] & counts[other]
        one, other = one[border], other[border]
        area = self._areas(mosaic, counts, label, count + 1)
        area[0] = area.sum() / count
        wanted = np.sqrt(np.minimum(area[label[one]], area[label[other]])) / detail
        coarse = np.zeros(len(label), bool)
        for tile in (one, other):
            coarse[tile[mosaic.size[tile] > 1.4 * wanted]] = True
        return coarse & self._can_split(mosaic)

    def _tidy(self, mosaic: Mosaic, counts: np.ndarray, count: int) -> None:
        """Remove spikes and specks, but for those that hold a site or are all that it has."""
        own = self._site_tiles(mosaic)
        own = own[own >= 0]
        is_kept, each = ~counts, np.arange(len(counts), dtype=np.int64)
        is_kept[own] = True
        for _ in range(2):
            spikes = mosaic.spikes() & ~is_kept
            lasting = np.bincount(mosaic.label[~spikes] + 2, minlength=count + 2) > 0
            mosaic.absorb(each, spikes & lasting[mosaic.label + 2], counts)
        patch = mosaic.patches()
        size = self._areas(mosaic, counts, patch, int(patch.max()) + 1)
        label = np.empty(len(size), np.int64)
        label[patch] = mosaic.label + 2
        largest = np.zeros(count + 2)
        np.maximum.at(largest, label, size)
        # Places that no site can reach are worth showing even when they are small.
        largest[1] = min(largest[1], _SPECK * size.sum() / count)
        is_speck = size < _SPECK * largest[label]
        is_speck[patch[is_kept]] = False
        mosaic.absorb(patch, is_speck, counts)
