"""How much travels between each pair of facilities: as measured, or guessed from their people."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...errors import InputError
from ...inputs import Flows
from ...population.quadrature import Clusters
from ...population.scene import Scene
from ...runtime.progress import Monitor
from ...service.measure import Evaluator
from ...service.nearest import priced
from ...words import headcount, tr
from ..ground import Ground

# The paper's gamma, and the population and number of facilities that it was chosen for.
PAPER_GAMMA, PAPER_PEOPLE, PAPER_COUNT = 1e-14, 2.8e8, 200
# People who are spread over areas are counted at about this many points, unless trips are straight.
_HOMES = 400_000


@dataclass(frozen=True)
class Traffic:
    """`measured` holds each pair's traffic twice; without it, that is the product of `people`.

    `crowd` is the people in all, or as many as would make the measured traffic.
    """

    people: np.ndarray
    crowd: float
    measured: np.ndarray | None = None

    def rows(self, first: int, end: int) -> np.ndarray:
        if self.measured is None:
            return np.outer(self.people[first:end], self.people)
        return self.measured[first:end]

    def default_gamma(self, travel_weight: float) -> float:
        """The paper's balance of building and travel, at any size."""
        size = math.sqrt(len(self.people) / PAPER_COUNT)
        return travel_weight * PAPER_GAMMA * (PAPER_PEOPLE / self.crowd) ** 2 * size


def people_served(scene: Scene, xy: np.ndarray, ground: Ground) -> np.ndarray:
    """The people for whom each facility is the cheapest to reach."""
    model, demand = ground.model, scene.populated
    if ground.is_flat and not scene.plane.is_globe:
        return Evaluator(demand).measure(priced(xy), model.pool, model.monitor).people
    homes = demand if demand.is_points else Clusters(demand, _HOMES).about(_HOMES)
    site = model.nearest(model.people(homes.xy), model.sites(xy)).site[:, 0]
    if unreached := homes.people[site < 0].sum():
        model.monitor.warn(
            tr("{} [person|people] can reach no facility, and [makes|make] no traffic.").format(
                headcount(unreached)
            )
        )
    return np.bincount(site[site >= 0], homes.people[site >= 0], len(xy))


def traffic_of(people: np.ndarray, flows: Flows | None, name: str, monitor: Monitor) -> Traffic:
    if flows is None:
        if not people.sum() > 0:
            raise InputError(
                tr("The facilities in '{}' serve no people: every weight is zero or NULL.").format(
                    name
                )
            )
        return Traffic(people, float(people.sum()))
    count = len(people)
    origin, destination, amount = _checked(flows, count)
    is_local = origin == destination
    if amount[is_local].any():
        monitor.info(
            tr(
                "{:,} [row|rows] of '{}' [0:goes|go] from a place to itself, and [0:is|are] "
                "ignored."
            ).format(int(is_local.sum()), flows.name)
        )
    measured = np.bincount(origin * count + destination, amount * ~is_local, count * count)
    measured = measured.reshape(count, count)
    measured = measured + measured.T
    by_facility = measured.sum(axis=1)
    if not by_facility.any():
        raise InputError(
            tr("Table '{}' has no traffic between two different facilities of '{}'.").format(
                flows.name, name
            )
        )
    if idle := int((by_facility == 0).sum()):
        monitor.info(
            tr(
                "{:,} [facility has|facilities have] no traffic in '{}'. [0:It is|They are] linked "
                "all the same."
            ).format(idle, flows.name)
        )
    return Traffic(people, _crowd(by_facility), measured)


def _checked(flows: Flows, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    origin, destination = (
        np.asarray(flows.origin, np.int64),
        np.asarray(flows.destination, np.int64),
    )
    amount = np.asarray(flows.amount, float)
    if not (amount.ndim == 1 and origin.shape == destination.shape == amount.shape):
        raise InputError(tr("The columns of '{}' differ in length.").format(flows.name))
    is_bad = (np.minimum(origin, destination) < 0) | (np.maximum(origin, destination) >= count)
    if is_bad.any():
        raise InputError(
            tr("Row {} of '{}' names a facility that is not among the {:,}.").format(
                is_bad.argmax(), flows.name, count
            )
        )
    is_bad = (amount < 0) | np.isinf(amount)
    if is_bad.any():
        raise InputError(
            tr("Row {} of '{}' has an amount of {:g}; it must be finite and zero or more.").format(
                is_bad.argmax(), flows.name, amount[is_bad][0]
            )
        )
    return origin, destination, np.nan_to_num(amount)


def _crowd(by_facility: np.ndarray) -> float:
    """The people P whose products would give each facility its traffic: P² w (1 - w), for shares w.

    No share is taken to be over a half, or a depot with all the traffic would stand for no end of
    people.
    """
    busiest = float(by_facility.max())

    def excess(scale: float) -> float:
        return float((1 - np.sqrt(1 - scale * (by_facility / busiest))).sum() / 2 - 1)

    scale = 1.0 if excess(1.0) <= 0 else brentq(excess, 0.0, 1.0, xtol=1e-15)
    return math.sqrt(4 * busiest / scale)
