"""Which links hold a network together, by sampling its cycles (Pritchard and Thurimella, 2011)."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from .tree import groups_of


def cycle_labels(links: np.ndarray) -> np.ndarray:
    """64 bits for each link, whose XOR is 0 over any cut, and by a 2⁻⁶⁴ chance over any other set.

    Two nodes may have several links, and the network may be in several parts.
    """
    root = int(links.max(initial=0)) + 1
    firsts = np.unique(groups_of(root, links), return_index=True)[1]
    rooted = np.concatenate([links, np.column_stack([firsts, np.full_like(firsts, root)])])
    graph = csr_matrix((np.ones(len(rooted)), tuple(rooted.T)), (root + 1, root + 1))
    order, parent = breadth_first_order(graph, root, directed=False)
    a, b = rooted.T
    child = np.where(parent[a] == b, a, np.where(parent[b] == a, b, root))
    upward = np.unique(child, return_index=True)[1][:root]
    labels = np.random.default_rng(0).integers(1, 2**64, len(rooted), dtype=np.uint64)
    labels[upward] = 0
    # A link of the tree is on the cycle of each other link that leaves the branch below it.
    leaving = np.zeros(root + 1, np.uint64)
    np.bitwise_xor.at(leaving, rooted.ravel(), labels.repeat(2))
    for node in order[:0:-1].tolist():
        leaving[parent[node]] ^= leaving[node]
    labels[upward] = leaving[:root]
    return labels[: len(links)]


def bridges(links: np.ndarray) -> np.ndarray:
    """Whether each link is the only way between its ends."""
    return cycle_labels(links) == 0
