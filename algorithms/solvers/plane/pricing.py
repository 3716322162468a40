"""Prices at which the true catchments of areal demand hold no more than the capacity."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...population.quadrature import SHARE_BLURS, Quadrature
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...service.colocated import ColocatedSites
from ...service.measure import Evaluator, Service
from ...service.nearest import nearest_two

# Prices are refined until no load is further than this share from its mark.
LOAD_ERROR = 1e-5
MOST_STEPS = 60
# Co-located sites are set apart by up to this share of the usual spacing of facilities.
HAIR = 1e-4


def refined(
    points: Quadrature,
    sites: np.ndarray,
    capacity: np.ndarray,
    evaluator: Evaluator,
    pool: Pool,
    monitor: Monitor,
) -> tuple[np.ndarray, Service]:
    """Newton's method on the prices, with true loads and the quadrature's derivatives."""
    # Aim just under the capacity, if there is room to.
    mark = capacity * max(1 - 2 * LOAD_ERROR, points.people.sum() / capacity.sum())

    def measured(sites: np.ndarray) -> tuple[Service, np.ndarray]:
        service = evaluator.measure(sites, pool, monitor)
        over = service.people - mark
        return service, np.where(sites[:, 2] > 0, over, np.maximum(over, 0))

    service, error = measured(sites)
    stride, coupling = 1.0, None
    for step in range(MOST_STEPS):
        monitor.step(step / MOST_STEPS)
        worst = np.abs(error / capacity).max()
        if worst < LOAD_ERROR or stride < 1e-3:
            break
        # Close to the end, the edges hardly move.
        if coupling is None or worst > 0.01:
            coupling = _coupling(points, sites, pool)
        binding = np.flatnonzero((sites[:, 2] > 0) | (error > 0))
        trial = sites.copy()
        trial[binding, 2] += stride * spsolve(coupling[binding][:, binding].tocsc(), error[binding])
        trial[:, 2] = np.maximum(trial[:, 2], 0)
        trial[:, 2] -= trial[:, 2].min()
        trial_service, trial_error = measured(trial)
        if np.linalg.norm(trial_error) < np.linalg.norm(error):
            sites, service, error, stride = trial, trial_service, trial_error, min(1.0, 2 * stride)
        else:
            stride /= 3
    return sites, service


def in_wedges(
    points: Quadrature,
    merged: np.ndarray,
    places: ColocatedSites,
    capacity: float,
    spacing: float,
    evaluator: Evaluator,
    pool: Pool,
    monitor: Monitor,
) -> tuple[np.ndarray, Service]:
    """Sites for all the facilities, co-located ones dividing their catchment like a cake."""
    owner = nearest_two(points, merged, pool).site[:, 0]
    offset = points.xy - merged[owner, :2]
    bearing = np.arctan2(offset[:, 1], offset[:, 0])
    order = np.lexsort((bearing, owner))
    start = np.searchsorted(owner[order], np.arange(len(merged) + 1))
    cakes = []
    for place in np.flatnonzero(places.sizes > 1):
        own = order[start[place] : start[place + 1]]
        cakes.append(_Cake(np.flatnonzero(places.place == place), bearing[own], points.people[own]))
    lowest = np.inf
    for _ in range(MOST_STEPS // 4):
        sites = merged[places.place]
        for cake in cakes:
            sites[cake.sharers] += HAIR * spacing * min(len(cake.sharers) / 100, 1) * cake.offsets()
        sites[:, 2] -= sites[:, 2].min()
        service = evaluator.measure(sites, pool, monitor)
        if (fullest := max(service.people[cake.sharers].max() for cake in cakes)) < lowest:
            best, lowest = (sites, service), fullest
        if lowest < capacity * (1 + LOAD_ERROR):
            break
        for cake in cakes:
            cake.learn(service.people[cake.sharers])
    return best


class _Cake:
    """Cuts that give co-located sites equal shares of the people round them."""

    def __init__(self, sharers: np.ndarray, bearing: np.ndarray, people: np.ndarray) -> None:
        self.sharers, self._wanted = sharers, np.arange(1, len(sharers)) / len(sharers)
        reached = (np.cumsum(people) - people / 2) / (people.sum() + 1e-300)
        self._cuts = np.interp(self._wanted, [0, *reached, 1], [-np.pi, *bearing, np.pi])
        # What is known for sure: the share of people before each of some bearings.
        self._bearings, self._shares = np.array([-np.pi, np.pi]), np.array([0.0, 1.0])

    def offsets(self) -> np.ndarray:
        """Rows of (x, y, price). From afar, each is the best just between its two cuts."""
        cuts = np.concatenate([[-np.pi], self._cuts, [np.pi]])
        middle, half = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts) / 2
        return np.column_stack([np.cos(middle), np.sin(middle), np.cos(half)])

    def learn(self, loads: np.ndarray) -> None:
        shares = np.cumsum(loads)[:-1] / (loads.sum() + 1e-300)
        self._bearings = np.sort(np.append(self._bearings, self._cuts))
        self._shares = np.sort(np.append(self._shares, shares))
        self._cuts = np.interp(self._wanted, self._shares, self._bearings)


def _coupling(points: Quadrature, sites: np.ndarray, pool: Pool) -> sparse.csr_matrix:
    """How many people change facility for each kilometre of price: a weighted graph Laplacian."""
    found = nearest_two(points, sites, pool)
    towards = points.xy[:, None] - sites[found.site, :2]
    towards /= np.linalg.norm(towards, axis=2, keepdims=True) + 1e-300
    slope = np.linalg.norm(towards[:, 0] - towards[:, 1], axis=1) + 1e-12
    gap, owner = found.distance[:, 1] - found.distance[:, 0], found.site[:, 0]
    # A band along an edge must fit in its catchment, which may be thinner than a point's blur.
    depth = np.minimum(gap / slope, SHARE_BLURS * points.blur)
    half_width = 2 * np.bincount(owner, depth)[owner] / np.bincount(owner)[owner]
    width = np.minimum(SHARE_BLURS * points.blur, half_width) * slope + 1e-300
    edge = gap < width
    rate = points.people[edge] * (1 - gap[edge] / width[edge]) / width[edge]
    links = sparse.csr_matrix((rate, found.site[edge].T), (len(sites), len(sites)))
    links = links + links.T
    own = np.asarray(links.sum(axis=1)).ravel()
    # A catchment bounded by empty land still loses its people at some price.
    least = points.people.sum() / len(sites) / found.distance[:, 1].mean()
    return (sparse.diags(own + 1e-4 * least) - links).tocsr()
