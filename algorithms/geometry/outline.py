"""The outline of a raster's valid cells, traced as a valid multipolygon."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..runtime.jit import kernel
from .paths import MULTI, POLYGON, Layout, Paths


def outline(valid: np.ndarray, longest_edge: int) -> Paths:
    """One geometry, in (column, row) coordinates, with edges of at most `longest_edge` cells."""
    labels, count = ndimage.label(np.pad(valid, 1))
    sides = int((np.diff(labels > 0, axis=0)).sum() + (np.diff(labels > 0, axis=1)).sum())
    xy, rings = _trace(labels.astype(np.int32, copy=False), longest_edge, sides)
    # The scan meets an island's shell before its holes, and a stable sort keeps that.
    rings = rings[np.argsort(rings[:, 2], kind="stable")]
    sizes = rings[:, 1] - rings[:, 0]
    start = np.concatenate([[0], np.cumsum(sizes)])
    vertex = np.arange(start[-1], dtype=np.int64) + np.repeat(rings[:, 0] - start[:-1], sizes)
    islands: list[Layout] = [
        (POLYGON, int(n)) for n in np.bincount(rings[:, 2], None, count + 1)[1:]
    ]
    return Paths(
        xy=xy[vertex] - 1.0,
        start=start,
        feature=np.zeros(len(rings), np.int64),
        kind=np.full(len(rings), POLYGON, np.int64),
        is_hole=np.diff(rings[:, 2], prepend=0) == 0,
        layouts=[(POLYGON + MULTI, islands)],
    )


@kernel
def _trace(labels: np.ndarray, longest_edge: int, sides: int) -> tuple[np.ndarray, np.ndarray]:
    """Vertices, and rows of (first vertex, end, label) for each ring."""
    xy = np.empty((sides + sides // 4, 2), np.int64)
    rings = np.empty((sides // 4, 3), np.int64)
    done = np.zeros(labels.shape, np.bool_)
    used = found = 0
    for row in range(1, labels.shape[0]):
        for column in range(1, labels.shape[1]):
            island = labels[row, column]
            if island == 0 or labels[row - 1, column] != 0 or done[row, column]:
                continue
            rings[found, 0], rings[found, 2] = used, island
            x, y, dx, dy = column, row, 1, 0
            xy[used, 0], xy[used, 1] = x, y
            used += 1
            closed = False
            while not closed:
                if dx == 1:
                    done[y, x] = True
                x, y = x + dx, y + dy
                # The two cells ahead: on the island's side of the path, and on the other.
                inner = labels[y + (dy + dx - 1) // 2, x + (dx - dy - 1) // 2] == island
                outer = labels[y + (dy - dx - 1) // 2, x + (dx + dy - 1) // 2] == island
                # Where an island touches itself at a corner, turning outwards makes a shell and a
                # hole, which is valid, and not one ring that touches itself, which is not.
                if outer:
                    dx, dy = dy, -dx
                elif not inner:
                    dx, dy = -dy, dx
                closed = x == column and y == row and dx == 1
                if closed or outer or not inner or (x if dx else y) % longest_edge == 0:
                    xy[used, 0], xy[used, 1] = x, y
                    used += 1
            rings[found, 1] = used
            found += 1
    return xy[:used], rings[:found]
