"""A plan: where the sites are, and what is known of each. It is plain arrays, and no more."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from ..errors import InputError
from ..frames import GeoLayer
from ..inputs import Points
from ..results import Facilities
from ..words import tr

# Two sites this near are one. A change of CRS, or coordinates kept as text, can move one so far.
SAME_PLACE_M = 3.0


class Status(IntEnum):
    EXISTING = 0  # open today
    NEW = 1  # proposed, and free to move
    PINNED = 2  # proposed, and decided


# What a site has where a column is not given.
_BLANK: dict[str, Any] = {
    "id": -1,
    "name": None,
    "capacity": np.nan,
    "cost": np.nan,
    "size": np.nan,
    "key": -1,
}


@dataclass(frozen=True)
class Plan:
    """A row for each site. All but `xy` and `status` may be left out.

    `capacity` is in people, and NaN falls back on the problem's. `key` is what a table of trips
    calls a site. `title` is what messages call the plan.
    """

    xy: np.ndarray
    crs: str
    status: np.ndarray
    id: np.ndarray | None = None
    name: Sequence[str | None] | np.ndarray | None = None
    capacity: np.ndarray | None = None
    cost: np.ndarray | None = None
    size: np.ndarray | None = None
    key: np.ndarray | None = None
    title: str = "plan"

    def __post_init__(self) -> None:
        for column in ("status", *_BLANK):
            if (values := getattr(self, column)) is not None and len(values) != len(self.xy):
                text = tr(
                    "Each site of '{}' needs a '{}': there [2:is|are] {:,} [site|sites] and {:,} "
                    "[value|values]."
                )
                raise InputError(text.format(self.title, column, len(self.xy), len(values)))
        object.__setattr__(self, "xy", np.asarray(self.xy, float))
        object.__setattr__(self, "status", np.asarray(self.status, np.int64))

    @classmethod
    def of(
        cls, sites: Points | Plan | None, status: Status = Status.EXISTING, **columns: Any
    ) -> Plan:
        """Points all get this `status`. A plan keeps its own, and gains the columns it lacks."""
        sites = None if sites is None else as_sites(sites)
        if isinstance(sites, Plan):
            lacking = {name: new for name, new in columns.items() if getattr(sites, name) is None}
            return replace(sites, **lacking)
        if sites is None:
            return cls(np.empty((0, 2)), "", np.empty(0, np.int64))
        statuses = np.full(len(sites.xy), status, np.int64)
        ids = None if sites.ids is None else np.asarray(sites.ids)
        return cls(sites.xy, sites.crs, statuses, title=sites.name, **{"id": ids, **columns})

    @classmethod
    def of_result(cls, result: Facilities, crs: str) -> Plan:
        """`crs` is the population's. Whatever is not existing is new."""
        status = np.where(result.existing, Status.EXISTING, Status.NEW)
        return cls(result.xy, crs, status, capacity=result.capacity, key=result.key)

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def points(self) -> Points:
        return Points(self.xy, self.crs, name=self.title, ids=self.id)

    def select(self, rows: np.ndarray) -> Plan:
        given = {
            name: self._column(name)[rows] for name in _BLANK if getattr(self, name) is not None
        }
        return replace(self, xy=self.xy[rows], status=self.status[rows], **given)

    def joined(self, other: Plan) -> Plan:
        """Of two plans in one CRS."""
        if not (len(self) and len(other)):
            return self if len(self) else other
        if other.crs != self.crs:
            raise InputError(
                tr("'{}' and '{}' must be in one CRS.").format(self.title, other.title)
            )
        columns: dict[str, Any] = {
            name: np.concatenate([self._column(name), other._column(name)])
            for name in ("xy", "status", *_BLANK)
            if getattr(self, name) is not None or getattr(other, name) is not None
        }
        return replace(self, **columns)

    def pinned(self) -> Plan:
        """The same plan, with nothing free to move."""
        return replace(self, status=np.where(self.status == Status.NEW, Status.PINNED, self.status))

    def _column(self, name: str) -> np.ndarray:
        values = getattr(self, name)
        if values is None:
            values = [_BLANK[name]] * len(self)
        kinds = {"name": object, "id": np.int64, "key": np.int64, "status": np.int64}
        return np.asarray(values, kinds.get(name, float))


def as_sites(sites: Any, name: str = "sites", status: Status | None = None) -> Points | Plan:
    """A GeoDataFrame with `facility_id` and `existing` is a plan, whose other rows are new.

    With a `status` for its rows, so is any other that has a `facility_id` or a `name` to keep.
    """
    if isinstance(sites, (Points, Plan)):
        return sites
    frame = GeoLayer(sites, name, "Points, Plan")
    ids = frame.ids("facility_id") if "facility_id" in frame.columns else None
    names = frame.texts("name") if "name" in frame.columns else None
    if ids is not None and "existing" in frame.columns:
        statuses = np.where(frame.numbers("existing") > 0, Status.EXISTING, Status.NEW)
    elif status is None or (ids is None and names is None):
        return Points.of(sites, name=name)
    else:
        statuses = np.full(len(sites), status, np.int64)
    return Plan(frame.xy(), frame.crs, statuses, ids, names, title=name)


def as_existing(sites: Any, name: str) -> Points | Plan:
    """Every row of a GeoDataFrame is existing, even a plan's new sites."""
    found = as_sites(sites, name, Status.EXISTING)
    if found is sites or isinstance(found, Points):
        return found
    return replace(found, status=np.full(len(found), Status.EXISTING, np.int64))
