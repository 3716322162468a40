"""Sites that must be chosen from a list of points."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...runtime.jit import kernel
from .patches import Patch

# Each demand point and each site offers its patch this many nearby candidates.
OFFERS = 8
# A patch's table of distances has about this many entries at most: it should stay in cache.
TABLE_SIZE = 400_000


class Candidates:
    def __init__(self, xy: np.ndarray) -> None:
        self.xy = xy
        self._tree = cKDTree(xy)

    def near(self, xy: np.ndarray, count: int = OFFERS) -> np.ndarray:
        """For each point, the nearest candidates in order."""
        count = min(count, len(self.xy))
        return self._tree.query(xy, count)[1].reshape(len(xy), count).astype(np.int64)

    def choose(self, xy: np.ndarray) -> np.ndarray:
        """A different candidate for each point: the nearest that is free."""
        away, chosen = self._tree.query(xy)
        order = np.argsort(away, kind="stable")
        _, first = np.unique(chosen[order], return_index=True)
        taken = np.zeros(len(self.xy), bool)
        taken[chosen] = True
        for site in np.delete(order, first):
            options = self.near(xy[site : site + 1])[0]
            while taken[options].all():
                options = self.near(xy[site : site + 1], 4 * len(options))[0]
            chosen[site] = options[taken[options].argmin()]
            taken[chosen[site]] = True
        return chosen

    def snap(self, xy: np.ndarray, fixed: int) -> np.ndarray:
        return np.concatenate([xy[:fixed], self.xy[self.choose(xy[fixed:])]])


@kernel
def patch_options(
    patch: Patch, xy: np.ndarray, near_site: np.ndarray, near_point: np.ndarray
) -> np.ndarray:
    """The candidates that a patch may use, about its origin. Its own sites come first."""
    count, size = len(patch.sites), len(patch.x)
    room = count + min(len(xy), max(TABLE_SIZE // (size + 1), (OFFERS + 4) * (count + 1)))
    options = np.empty((room, 2))
    listed = np.zeros(len(xy), np.bool_)
    for s in range(count):
        options[s, 0], options[s, 1] = patch.sites[s, 0], patch.sites[s, 1]
        listed[near_site[patch.member[s], 0]] = True
    # A stride that is prime visits the points in a scattered order, each once.
    stride, offset = 1_000_003, np.random.randint(size + 1)
    ranks, used = near_site.shape[1], count
    for turn in range((count + size) * ranks):
        if turn < count * ranks:
            candidate = near_site[patch.member[turn // ranks], turn % ranks]
        else:
            rank, visit = divmod(turn - count * ranks, size)
            # Second choices matter only where the first ones are few.
            if rank > 0 and used > 4 * OFFERS + 2 * count and used > size // 2:
                break
            candidate = near_point[patch.point[(offset + visit * stride) % size], rank]
        if used < room and not listed[candidate]:
            listed[candidate] = True
            options[used, 0] = xy[candidate, 0] - patch.origin[0]
            options[used, 1] = xy[candidate, 1] - patch.origin[1]
            used += 1
    return options[:used]
