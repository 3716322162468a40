"""A square cut into labelled tiles of many sizes, the leaves of a quadtree, and its outlines.

Outlines are smoothed as a surface net (Gibson, 1998): no corner leaves the tiles that it touches,
so neighbours share their borders exactly and no ring crosses another.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .paths import Paths
from .rings import enclosed, patches

# The widest square, in units of the smallest tile.
MAX_SIDE = 1 << 18
# The share of a tile's width by which its corners may move. At a half they could meet.
_SLACK = 0.48
# Enough to straighten a staircase whose steps are several tiles long.
_SMOOTHING_ROUNDS = 12
# A unit square's corners anticlockwise, which is how sides are numbered, and in Z order.
_CORNER = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.int64)
_QUARTER = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], np.int64)
_BITS = np.arange(9, dtype=np.int64)
_SPREAD = ((np.arange(512, dtype=np.int64)[:, None] >> _BITS & 1) << 2 * _BITS).sum(axis=1)


class Sides(NamedTuple):
    """Each border once, as a `side` (0 to 3) of a `tile`. Beyond the square, `other` is -1."""

    tile: np.ndarray
    other: np.ndarray
    side: np.ndarray

    def where(self, kept: np.ndarray) -> Sides:
        return Sides(*(column[kept] for column in self))


@dataclass(frozen=True)
class Mosaic:
    """Tiles in Z order, by their lowest corners. Those with a negative label belong to nothing."""

    width: int
    corner: np.ndarray
    size: np.ndarray
    label: np.ndarray

    @classmethod
    def whole(cls, width: int) -> Mosaic:
        """`width` is a power of two."""
        return cls(
            width, np.zeros((1, 2), np.int64), np.array([width], np.int64), np.full(1, -1, np.int64)
        )

    @classmethod
    def of_grid(cls, label: np.ndarray) -> Mosaic:
        """The fewest tiles that hold a grid's labels, with x for columns and y for rows."""
        levels, mixed = [label.astype(np.int32)], np.iinfo(np.int32).min
        while levels[-1].size > 1:
            odd = [(0, length % 2) for length in levels[-1].shape]
            fine = np.pad(levels[-1], odd, constant_values=-1)
            a, b, c, d = (fine[y::2, x::2] for x, y in _QUARTER.tolist())
            levels.append(np.where((a == b) & (a == c) & (a == d), a, np.int32(mixed)))
        mosaic = replace(cls.whole(1 << len(levels) - 1), label=levels.pop()[0].astype(np.int64))
        for level in reversed(levels):
            mosaic = mosaic.split(mosaic.label == mixed)
            new = np.flatnonzero(mosaic.label == mixed)
            x, y = mosaic.corner[new].T // mosaic.size[new]
            mosaic.label[new] = np.pad(level, (0, 1), constant_values=-1)[y, x]
        return mosaic

    @property
    def middles(self) -> np.ndarray:
        return self.corner + self.size[:, None] / 2

    def split(self, which: np.ndarray) -> Mosaic:
        """With those tiles in quarters, which keep their labels."""
        parts = np.where(which, 4, 1)
        size, corner = np.repeat(self.size >> which, parts), np.repeat(self.corner, parts, axis=0)
        is_new = np.repeat(which, parts)
        corner[is_new] += np.tile(_QUARTER, (int(which.sum()), 1)) * size[is_new, None]
        return Mosaic(self.width, corner, size, np.repeat(self.label, parts))

    def tile_at(self, at: np.ndarray) -> np.ndarray:
        """For whole-numbered points, the tile that each is in, or -1."""
        x, y = at.T
        is_inside = (x | y) & -self.width == 0
        tile = np.searchsorted(self._codes, _z_order(x * is_inside, y * is_inside), "right") - 1
        return np.where(is_inside, tile, -1)

    @cached_property
    def _codes(self) -> np.ndarray:
        return _z_order(*self.corner.T)

    @cached_property
    def sides(self) -> Sides:
        found = []
        for side, step in enumerate([(0, -1), (1, 0), (0, 1), (-1, 0)]):
            beyond = self.corner + np.where(np.array(step) > 0, self.size[:, None], step)
            other = self.tile_at(beyond)
            # A border belongs to the smaller tile, and between equals to the lower or left one.
            tile = np.flatnonzero((other < 0) | (self.size[other] + (max(step) > 0) > self.size))
            found.append((tile, other[tile], np.full(len(tile), side, np.int8)))
        return Sides(*map(np.concatenate, zip(*found)))

    @cached_property
    def inner_sides(self) -> Sides:
        return self.sides.where(self.sides.other >= 0)

    def patches(self) -> np.ndarray:
        return patches(self.label, self.inner_sides.tile, self.inner_sides.other)

    def outlines(self, count: int, blur: float) -> Paths:
        """A multipolygon for each label. Corners are rounded as if no tile were over `blur`."""
        label = np.append(self.label, -1)
        tile, other, side = self.sides.where(label[self.sides.tile] != label[self.sides.other])
        ends = np.concatenate(
            [self.corner[tile] + _CORNER[k % 4] * self.size[tile, None] for k in (side, side + 1)]
        )
        key, vertex = np.unique(ends[:, 1] * (self.width + 1) + ends[:, 0], return_inverse=True)
        at = np.column_stack(np.divmod(key, self.width + 1)[::-1])
        tail, head = vertex, np.roll(vertex, len(tile))
        xy = self._smoothed(at, tail, head, blur) if blur else at.astype(float)
        left = np.concatenate([tile, other])
        kept = label[left] >= 0
        left = left[kept]
        return enclosed(xy, tail[kept], head[kept], self.patches()[left], label[left], count)

    def _smoothed(
        self, at: np.ndarray, tail: np.ndarray, head: np.ndarray, blur: float
    ) -> np.ndarray:
        size = np.append(self.size, 0)
        touched = np.min([size[self.tile_at(at - corner)] for corner in _CORNER], axis=0)
        slack = _SLACK * np.minimum(touched, blur)
        degree, xy = np.bincount(tail, minlength=len(at)), at.T.astype(float)
        for axis, fixed in zip(xy, at.T):
            for _ in range(_SMOOTHING_ROUNDS):
                mean = np.bincount(tail, axis[head], len(at)) / degree
                axis[:] = np.clip((axis + 2 * mean) / 3, fixed - slack, fixed + slack)
        return np.ascontiguousarray(xy.T)

    def absorb(self, group: np.ndarray, is_doomed: np.ndarray, counts: np.ndarray) -> None:
        """Give each doomed group of tiles the label that it borders most, on tiles that count."""
        one, other, _ = self.inner_sides
        length, is_doomed = self.size[one], is_doomed.copy()
        apart = (group[one] != group[other]) & counts[one] & counts[other]
        one, other, length = one[apart], other[apart], np.tile(length[apart], 2)
        one, other = np.concatenate([one, other]), np.concatenate([other, one])
        label = np.empty(len(is_doomed), np.int64)
        label[group] = self.label
        one, other, kinds = group[one], group[other], int(label.max()) + 2
        while (facing := is_doomed[one] & ~is_doomed[other]).any():
            key = one[facing] * kinds + np.maximum(label[other[facing]], -1) + 1
            pair, index = np.unique(key, return_inverse=True)
            doomed, heir = np.divmod(pair[np.argsort(np.bincount(index, length[facing]))], kinds)
            doomed, last = np.unique(doomed[::-1], return_index=True)
            label[doomed], is_doomed[doomed] = heir[::-1][last] - 1, False
        self.label[:] = label[group]

    def spikes(self) -> np.ndarray:
        """The tiles that have other labels on most of their border."""
        one, other, _ = self.inner_sides.where(
            self.label[self.inner_sides.tile] != self.label[self.inner_sides.other]
        )
        foreign = sum(np.bincount(end, self.size[one], len(self.size)) for end in (one, other))
        return foreign > 2.5 * self.size


def _z_order(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    low, high = _SPREAD[x & 511] | _SPREAD[y & 511] << 1, _SPREAD[x >> 9] | _SPREAD[y >> 9] << 1
    return low | high << 18
