"""The network to design, on the ground, and the same as a task for the search."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...geometry.circles import hilbert_order
from ...inputs import Points
from ...runtime.progress import Monitor
from ...words import tr
from ..ground import Ground, Spans, unit_of
from .direct import some_of
from .existing import Existing
from .task import NO_LINKS, NO_RIDES, Rides, Task
from .traffic import Traffic
from .tree import groups_of, joining_tree, spanning_tree


@dataclass(frozen=True)
class LinkProblem:
    """Nodes are the facilities, then the `junctions`. `spans` is None for straight lines alone.

    `unit` is the mean cost of a link between nearest neighbours, and `unit_km` its mean length.
    """

    facilities: Points
    ground: Ground
    existing: Existing
    traffic: Traffic
    delta: float
    junctions: np.ndarray
    xy: np.ndarray
    spans: Spans | None
    unit: float
    unit_km: float

    @property
    def count(self) -> int:
        return len(self.traffic.people)

    @cached_property
    def order(self) -> np.ndarray:
        """The node that each of the task's is."""
        return hilbert_order(self.xy).astype(np.int64)

    def measure(self, links: np.ndarray) -> Spans:
        a, b = links.T
        if self.spans is None:
            return Spans(*[np.hypot(*(self.xy[a] - self.xy[b]).T)] * 2)
        return Spans(self.spans.cost[a, b], self.spans.km[a, b])

    def features(self, rows: np.ndarray) -> str:
        """What a message calls these facilities."""
        ids = self.facilities.ids
        return some_of((rows if ids is None else np.asarray(ids)[rows]).tolist())

    def with_junctions(self, junctions: np.ndarray, monitor: Monitor) -> LinkProblem:
        xy = np.concatenate([self.xy[: self.count], self.existing.points(junctions)])
        return replace(self, junctions=junctions, xy=xy, spans=self.ground.spans(xy, monitor))

    def task(self, counts_km: bool, monitor: Monitor) -> Task:
        """With `counts_km`, T is the length of the links, whatever they cost."""
        order, rank, spans = self.order, np.argsort(self.order).astype(np.int64), self.spans
        at = self.ground.flat.people(self.xy).at
        xy = np.ascontiguousarray((at[order] - at.mean(axis=0)) / self.unit_km)
        weight, traffic = self._weights()
        is_junction, built = (
            order >= self.count,
            self.existing.stretches(self.count, self.junctions),
        )
        kept, rides = NO_LINKS, NO_RIDES
        stretches = NO_LINKS
        if self.existing.track is None and self.ground.is_flat:
            kept = np.unique(np.sort(rank[built.ends], axis=1), axis=0)
        elif len(built.ends):
            ends, km = built.rides(len(order), monitor)
            rides = Rides(rank[ends], km / self.unit_km)
            forks = np.arange(len(order), built.ends.max() + 1, dtype=np.int64)
            stretches = np.concatenate([rank, forks])[built.ends]
        if spans is None:
            tree = spanning_tree(xy, kept)
            return Task(xy, weight, self.delta, is_junction, kept, tree, traffic=traffic)
        length = build = spans.cost[np.ix_(order, order)] / self.unit
        if counts_km and self.ground.model.is_timed:
            build = spans.km[np.ix_(order, order)] / self.unit_km
        if self.existing.track:
            a, b = np.nonzero(self.existing.track.cross(self.junctions[:, None], self.junctions))
            for table in (length, build):
                table[rank[self.count + a], rank[self.count + b]] = np.inf
        joined = np.concatenate([kept, rides.ends])
        tree = joining_tree(build, groups_of(len(order), joined), ~is_junction)
        possible = tree[np.isfinite(build[tuple(tree.T)])]
        self._check_joined(groups_of(len(order), np.concatenate([joined, possible]))[rank])
        return Task(
            xy,
            weight,
            self.delta,
            is_junction,
            kept,
            tree,
            length,
            build,
            traffic,
            rides,
            stretches,
        )

    def _weights(self) -> tuple[np.ndarray, np.ndarray | None]:
        traffic, more = self.traffic, (0, len(self.junctions))
        if traffic.measured is None:
            return np.pad(traffic.people, more)[self.order] / traffic.crowd, None
        pairs = np.pad(traffic.measured, more)[np.ix_(self.order, self.order)] / traffic.crowd**2
        return pairs.sum(axis=1), pairs

    def _check_joined(self, group: np.ndarray) -> None:
        apart = np.flatnonzero(group[: self.count] != np.bincount(group[: self.count]).argmax())
        if len(apart):
            raise InputError(
                tr(
                    "No route joins {:,} of the facilities in '{}' to the rest "
                    "([0:feature|features] {}): barriers or impassable cells cut [0:it|them] off. "
                    "Leave [0:it|them] out, or give a crossing among the ROADS or EXISTING_LINKS."
                ).format(len(apart), self.facilities.name, self.features(apart))
            )


def pose(
    facilities: Points,
    xy: np.ndarray,
    ground: Ground,
    existing: Existing,
    traffic: Traffic,
    delta: float,
    monitor: Monitor,
) -> LinkProblem:
    """`xy` are the facilities in the plane."""
    unit = unit_km = ground.spacing_km(xy, facilities.name)
    junctions = existing.junctions(xy, ground, unit_km)
    nodes, spans = np.concatenate([xy, existing.points(junctions)]), None
    if ground.plane.is_globe or existing.track or not ground.is_flat:
        spans = ground.spans(nodes, monitor)
    if spans and not ground.is_flat:
        ground.model.review(ground.model.sites(xy), None, facilities.name)
        unit, unit_km = unit_of(spans, len(xy), unit_km)
    if ground.model.is_timed:
        monitor.info(
            tr(
                "Minutes take the place of length. Nearest neighbours are {:.4g} [minute|minutes] "
                "and {:.4g} km apart on average, and any existing line is travelled at that pace."
            ).format(unit, unit_km)
        )
    return LinkProblem(
        facilities, ground, existing, traffic, delta, junctions, nodes, spans, unit, unit_km
    )
