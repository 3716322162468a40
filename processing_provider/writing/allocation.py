"""The ALLOCATION output: every input feature, with its facility and its trip."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest

from ...algorithms import Raster
from ...algorithms.results import Shares
from ..reading.study import Population
from ..reading.vectors import features
from ..reproject import EARTH_M, on_sphere, reproject
from ..run import Run
from ..styles.allocation import allocation_style
from .tables import Table
from .vectors import POINT, points, write_layer


def write_allocation(
    run: Run, name: str, population: Population, shares: Shares, facility_ids: np.ndarray
) -> None:
    """A raster has no features, so each of its populated cells becomes a point."""
    layer, data = population.layer, population.study.population
    if layer is None:
        used = _ids(shares.facility, facility_ids)
        ours = {"facility_id": used, "distance_km": shares.distance_km}
        table = Table({**ours, "population": shares.people, **_trips(shares)})
        geometries = points(shares.xy) if shares.xy is not None else None
        cell_m = cell_width_m(data, shares.xy) if isinstance(data, Raster) else 0.0
        style = allocation_style(POINT, shares, cell_m)
        write_layer(run, name, table, geometries, POINT, population.crs, style)
        return
    everything = list(features(run, layer.source, QgsFeatureRequest(), False))
    ids = np.array([feature.id() for feature in everything], np.int64)
    order = np.argsort(ids)
    row = order[np.searchsorted(ids, layer.ids[shares.source], sorter=order)]
    table = Table(_by_feature(row, shares, len(ids), facility_ids.tolist()))
    table.carry(layer.source.fields(), [feature.attributes() for feature in everything])
    kind = layer.source.wkbType()
    geometries = (feature.geometry() for feature in everything)
    write_layer(run, name, table, geometries, kind, population.crs, allocation_style(kind, shares))


def _ids(facility: np.ndarray, facility_ids: np.ndarray) -> tuple[type, list[int | None]]:
    ids = facility_ids.tolist()
    return int, [ids[k] if k >= 0 else None for k in facility.tolist()]


def _trips(shares: Shares) -> dict[str, np.ndarray]:
    """The columns that only some plans have."""
    before = "before_km" if shares.minutes is None else "before_min"
    columns = {"minutes": shares.minutes, before: shares.before}
    return {name: column for name, column in columns.items() if column is not None}


def cell_width_m(raster: Raster, xy: np.ndarray | None) -> float:
    """The longer side of a cell on the ground, among the people."""
    if xy is None or not len(xy):
        return 0.0
    steps = np.vstack([[0, 0], np.reshape(raster.transform, (2, 3))[:, 1:].T])
    corners = on_sphere(reproject(xy[len(xy) // 2] + steps, raster.crs))
    return float(np.nan_to_num(EARTH_M * np.linalg.norm(corners[1:] - corners[0], axis=1).max()))


def _by_feature(
    row: np.ndarray, shares: Shares, count: int, facility_ids: list[int]
) -> dict[str, Any]:
    """The facility that most of a feature's people use, their mean trip, and how they split."""
    people = np.bincount(row, shares.people, count)
    # Where nobody lives, the first row is the main one.
    weight = np.where(people[row] > 0, shares.people, 0.0)
    first = np.unique(row, return_index=True)[1]
    weight[first[people[row[first]] == 0]] = 1.0

    def mean(values: np.ndarray) -> np.ndarray:
        known = np.isfinite(values)
        total = np.bincount(row[known], weight[known], count)
        summed = np.bincount(row[known], weight[known] * values[known], count)
        return summed / np.where(total > 0, total, np.nan)

    served = shares.facility >= 0
    keys = row[served].astype(np.int64) << 32 | shares.facility[served]
    pairs, pair = np.unique(keys, return_inverse=True)
    part = np.bincount(pair, weight[served])
    facility: list[int | None] = [None] * count
    listed: list[list[str]] = [[] for _ in range(count)]
    main = np.full(count, np.nan)
    for key, amount in zip(
        *(column[np.argsort(-part, kind="stable")].tolist() for column in (pairs, part))
    ):
        feature, site = key >> 32, facility_ids[key & 0xFFFFFFFF]
        if amount > 0:
            listed[feature].append(f"{site}: {amount:.10g}")
            if facility[feature] is None:
                facility[feature], main[feature] = site, amount
    columns = {
        "facility_id": (int, facility),
        "distance_km": mean(shares.distance_km),
        "main_share": main / np.where(np.isnan(main), 1, np.bincount(row, weight, count)),
        "shared_by": (str, ["; ".join(parts) if len(parts) > 1 else None for parts in listed]),
        **{name: mean(column) for name, column in _trips(shares).items()},
    }
    if not served.all():
        columns["unserved"] = np.bincount(row[~served], shares.people[~served], count).astype(float)
    return columns
