"""Sites that are already decided, beside the existing facilities and the candidates."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..population.scene import Scene
from ..results import Facilities, Market
from .plan import Plan, Status
from .twins import Labels, in_same_place, moved_twins, twins_by_place

Labelled = TypeVar("Labelled", Facilities, Market)


def with_pinned(scene: Scene, existing: Plan, pinned: Plan) -> Plan:
    """The `existing` that `pinned` does not repeat, and then all of that."""
    if not len(existing):
        return pinned
    crs, plane = scene.study.population.crs, scene.plane
    existing_km, pinned_km = plane.points(existing.points), plane.points(pinned.points)
    mine, theirs = _labels(pinned), _labels(existing)

    def likeness(row: int, other: int) -> int:
        return sum(a[row] is not None and a[row] == b[other] for a, b in zip(mine, theirs))

    is_existing = pinned.status == Status.EXISTING
    twin = twins_by_place(1000 * pinned_km, is_existing, 1000 * existing_km, likeness)
    repeated = [*twin, *moved_twins(twin, is_existing, mine, theirs).values()]
    rows = np.arange(len(existing), dtype=np.int64)
    if pinned.id is not None:
        # The plan has the first claim to an id.
        ids = rows + 1 if existing.id is None else existing.id
        existing = replace(existing, id=np.where(np.isin(ids, pinned.id), -1, ids))
    if existing.crs != crs:
        existing = replace(existing, xy=plane.back(existing_km, crs), crs=crs)
    if pinned.crs != crs:
        pinned = replace(pinned, xy=plane.back(pinned_km, crs), crs=crs)
    return existing.select(np.setdiff1d(rows, repeated)).joined(pinned)


def with_labels(result: Labelled, plan: Plan) -> Labelled:
    """The given sites keep their names and ids. The rest, and repeats of an id, are numbered on."""
    if result.given is None or (plan.id is None and plan.name is None):
        return result
    own: Labels = _labels(plan)
    rows = result.given.tolist()
    unused = itertools.count(max([0, *filter(None, own.ids)]) + 1)
    ids: dict[int, None] = {}
    for row in rows:
        key = own.ids[row] if row >= 0 else None
        ids[next(unused) if key is None or key in ids else key] = None
    names = None if plan.name is None else [own.names[row] if row >= 0 else None for row in rows]
    return replace(result, id=np.array(list(ids), np.int64), name=names)


def are_taken(
    candidates_km: np.ndarray,
    candidate_keys: np.ndarray | None,
    pinned_km: np.ndarray,
    pinned_keys: np.ndarray | None,
) -> np.ndarray:
    """Which candidates have a pinned site on them. A table of trips knows places by key alone."""
    if candidate_keys is not None and pinned_keys is not None:
        return np.isin(candidate_keys, pinned_keys[pinned_keys >= 0])
    taken = np.zeros(len(candidates_km), bool)
    for near in in_same_place(1000 * pinned_km, 1000 * candidates_km):
        taken[near] = True
    return taken


def _labels(plan: Plan) -> Labels:
    blank = [None] * len(plan)
    ids = blank if plan.id is None else [None if key == -1 else int(key) for key in plan.id]
    return Labels(ids, blank if plan.name is None else list(plan.name))
