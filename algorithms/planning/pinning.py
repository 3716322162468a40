"""Sites that are already decided, beside the existing facilities and the candidates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..population.scene import Scene
from .plan import SAME_PLACE_M, Plan, Status


def with_pinned(scene: Scene, existing: Plan, pinned: Plan) -> Plan:
    """The `existing` that `pinned` does not repeat, and then all of that."""
    if not len(existing):
        return pinned
    crs, plane = scene.study.population.crs, scene.plane
    existing_km, pinned_km = plane.points(existing.points), plane.points(pinned.points)
    is_kept = np.ones(len(existing), bool)
    for row, near in enumerate(_near(existing_km, pinned_km)):
        twins = [k for k in near if is_kept[k] and _may_be_one(existing.id, k, pinned.id, row)]
        if twins and pinned.status[row] == Status.EXISTING:
            is_kept[twins[0]] = False
    if existing.crs != crs:
        existing = replace(existing, xy=plane.back(existing_km, crs), crs=crs)
    if pinned.crs != crs:
        pinned = replace(pinned, xy=plane.back(pinned_km, crs), crs=crs)
    return existing.select(np.flatnonzero(is_kept)).joined(pinned)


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
    for near in _near(candidates_km, pinned_km):
        taken[near] = True
    return taken


def _near(among_km: np.ndarray, sites_km: np.ndarray) -> list[list[int]]:
    if not (len(among_km) and len(sites_km)):
        return []
    return list(cKDTree(among_km).query_ball_point(sites_km, SAME_PLACE_M / 1000))


def _may_be_one(ids: np.ndarray | None, row: int, others: np.ndarray | None, other: int) -> bool:
    return ids is None or others is None or bool(ids[row] == others[other])
