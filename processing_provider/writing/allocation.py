"""The ALLOCATION output: every input feature, with its facility and its distance."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsFeatureRequest

from ...algorithms.results import Shares
from ..reading.study import Population
from ..reading.vectors import features
from ..run import Run
from .styles.facilities import allocation_style
from .tables import Table
from .vectors import POINT, points, write_layer


def write_allocation(run: Run, name: str, population: Population, shares: Shares) -> None:
    """A raster has no features, so each of its populated cells becomes a point."""
    layer = population.layer
    if layer is None:
        ours = {
            "facility_id": shares.facility + 1,
            "distance_km": shares.distance_km,
            "population": shares.people,
        }
        geometries = points(shares.xy) if shares.xy is not None else None
        write_layer(
            run, name, Table(ours), geometries, POINT, population.crs, allocation_style(POINT)
        )
        return
    everything = list(features(run, layer.source, QgsFeatureRequest(), False))
    ids = np.array([feature.id() for feature in everything])
    order = np.argsort(ids)
    row = order[np.searchsorted(ids, layer.ids[shares.source], sorter=order)]
    table = Table(_by_feature(row, shares, len(ids)))
    table.carry(layer.source.fields(), [feature.attributes() for feature in everything])
    kind = layer.source.wkbType()
    geometries = (feature.geometry() for feature in everything)
    write_layer(run, name, table, geometries, kind, population.crs, allocation_style(kind))


def _by_feature(row: np.ndarray, shares: Shares, count: int) -> dict[str, object]:
    """The facility that most of a feature's people use, their mean distance, and how they split."""
    people = np.bincount(row, shares.people, count)
    # Where nobody lives, the first row is the main one.
    weight = np.where(people[row] > 0, shares.people, 0.0)
    first = np.unique(row, return_index=True)[1]
    weight[first[people[row[first]] == 0]] = 1.0
    total = np.bincount(row, weight, count)
    total[total == 0] = np.nan
    pairs, pair = np.unique(row << 32 | shares.facility, return_inverse=True)
    part = np.bincount(pair, weight)
    facility: list[int | None] = [None] * count
    listed: list[list[str]] = [[] for _ in range(count)]
    main = np.full(count, np.nan)
    for key, amount in zip(
        *(column[np.argsort(-part, kind="stable")].tolist() for column in (pairs, part))
    ):
        feature, site = key >> 32, (key & 0xFFFFFFFF) + 1
        if facility[feature] is None:
            facility[feature], main[feature] = site, amount
        if amount > 0:
            listed[feature].append(f"{site}: {amount:.10g}")
    return {
        "facility_id": (int, facility),
        "distance_km": np.bincount(row, weight * shares.distance_km, count) / total,
        "main_share": main / total,
        "shared_by": (str, ["; ".join(parts) if len(parts) > 1 else None for parts in listed]),
    }
