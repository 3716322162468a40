"""What the loss of each street would do to a network, when all the links in it fail together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...runtime.jit import inner_kernel, kernel
from ..streets import StreetRoute, Streets
from .cuts import bridges
from .tree import groups_of


@dataclass(frozen=True)
class Setting:
    """`built` are the ends of existing stretches, and `under` pairs streets with those in them.

    `crowded` are the streets with several. `fragile` stretches have no way round along the others.
    """

    streets: Streets
    facilities: int
    nodes: int
    built: np.ndarray
    under: np.ndarray
    crowded: np.ndarray
    fragile: np.ndarray

    @classmethod
    def of(cls, streets: Streets, facilities: int, built: np.ndarray, under: np.ndarray) -> Setting:
        nodes = max(int(built.max(initial=0)) + 1, len(streets.node))
        crowded = np.flatnonzero(np.bincount(under[:, 0]) > 1)
        fragile = np.flatnonzero(bridges(built))
        return cls(streets, facilities, nodes, built, under, crowded, fragile)


class Failures:
    """Rows are the `routes`, and then the existing stretches.

    A failure is the loss of a street in `used`, or after those, of one row alone, and last of
    nothing. Failures that take the same rows are of one `kind`, and are worked out once.
    """

    def __init__(self, setting: Setting, routes: list[StreetRoute]) -> None:
        self.setting, self.routes = setting, routes
        pairs = np.array([route[:2] for route in routes], np.int64).reshape(-1, 2)
        self.ends = np.concatenate([pairs, setting.built])
        own = np.arange(len(routes), dtype=np.int64)
        street = np.concatenate([own[:0], *(route.arcs for route in routes)]) // 2
        row = own.repeat([len(route.arcs) for route in routes])
        beside = setting.under[np.isin(setting.under[:, 0], np.r_[street, setting.crowded])]
        street, row = np.r_[street, beside[:, 0]], np.r_[row, len(routes) + beside[:, 1]]
        can_fail = setting.streets.can_fail[street]
        self.used, failure = np.unique(street[can_fail], return_inverse=True)
        alone = np.concatenate([own, len(routes) + setting.fragile])
        failure = np.r_[failure, len(self.used) + np.arange(len(alone), dtype=np.int64)]
        row = np.r_[row[can_fail], alone]

        keys = np.zeros(len(self.used) + len(alone) + 1, np.uint64)
        np.bitwise_xor.at(keys, failure, _row_keys(len(self.ends))[row])
        _, firsts, self.kind = np.unique(keys, return_index=True, return_inverse=True)
        is_first = firsts[self.kind[failure]] == failure
        kind = self.kind[failure[is_first]]
        order = np.argsort(kind, kind="stable")
        self._rows = row[is_first][order]
        self._start = np.searchsorted(kind[order], np.arange(len(firsts) + 1, dtype=np.int64))

    @cached_property
    def parts(self) -> np.ndarray:
        """For each failure, how many parts the facilities are left in."""
        return self._sweep(-1, 0, 0)[self.kind, 0]

    @cached_property
    def excess(self) -> np.ndarray:
        """For each failure, the parts beyond those that no network could avoid."""
        least = np.ones(len(self.kind), np.int64)
        least[: len(self.used)] += self.setting.streets.is_only_way[self.used]
        return np.maximum(self.parts - least, 0)

    def rows_of(self, failure: int) -> np.ndarray:
        return self._rows[self._start[self.kind[failure]] : self._start[self.kind[failure] + 1]]

    def parts_after(self, failure: int) -> np.ndarray:
        """For each node, the number of its part."""
        return groups_of(self.setting.nodes, np.delete(self.ends, self.rows_of(failure), axis=0))

    def closed_to(self, first: int, last: int, row: int = -1) -> np.ndarray:
        """The streets that a link between two nodes, in place of a `row`, had better avoid: the
        loss of one leaves them no other way to each other.
        """
        parts_them = self._sweep(row, first, last)[self.kind[: len(self.used)], 1] > 0
        return self.used[parts_them & ~self.setting.streets.is_bridge[self.used]]

    def _sweep(self, row: int, first: int, last: int) -> np.ndarray:
        sizes = self.setting.nodes, self.setting.facilities
        return _sweep(self.ends, self._start, self._rows, *sizes, row, first, last)


def _row_keys(count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(1, 2**64, count, dtype=np.uint64)


@inner_kernel
def _leader(above: np.ndarray, node: int) -> int:
    while above[node] != node:
        above[node] = above[above[node]]
        node = above[node]
    return node


@kernel
def _sweep(
    ends: np.ndarray,
    start: np.ndarray,
    rows: np.ndarray,
    nodes: int,
    facilities: int,
    left_out: int,
    first: int,
    last: int,
) -> np.ndarray:
    """For each kind of failure, the parts with facilities, and whether two nodes are parted."""
    found = np.zeros((len(start) - 1, 2), np.int64)
    above, lost_in = np.empty(nodes, np.int64), np.full(len(ends), -1, np.int64)
    for kind in range(len(found)):
        for k in range(start[kind], start[kind + 1]):
            lost_in[rows[k]] = kind
        for node in range(nodes):
            above[node] = node
        for row in range(len(ends)):
            if lost_in[row] != kind and row != left_out:
                a, b = _leader(above, ends[row, 0]), _leader(above, ends[row, 1])
                # The lowest node leads, so a part with any facility is led by one.
                above[max(a, b)] = min(a, b)
        for node in range(facilities):
            found[kind, 0] += above[node] == node
        found[kind, 1] = _leader(above, first) != _leader(above, last)
    return found
