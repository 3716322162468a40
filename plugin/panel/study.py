"""Reading a study as Optimal Facilities does, and what the panel keeps of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsSpatialIndex,
)

from ...algorithms import Plan, Points, Shapes, Status, Study, Travel
from ...processing_provider.base import Algorithm
from ...processing_provider.parameters.travel import ROADS, TRAVEL, travel_settings
from ...processing_provider.reading.names import name_field, read_names
from ...processing_provider.reading.question import PlanInputs, check_places, read_inputs
from ...processing_provider.reading.vectors import Layer, read_shapes
from ...processing_provider.reading.zones import read_zone_names
from ...processing_provider.reproject import EARTH_M, on_sphere, reproject
from ...processing_provider.run import Run
from ...processing_provider.tools.optimal_facilities import OptimalFacilities
from .closed_roads import geometry_of
from .scenarios import Site
from .snapshots import opened

# A site this near a listed one is that site, to a table of trips and for its name.
_SAME_M = 3.0


class Places:
    """Points in one CRS, among which the nearest on the ground is found."""

    def __init__(self, xy: np.ndarray, crs: str, names: Sequence[str | None]) -> None:
        self.xy, self.crs, self.names = xy, crs, names
        self._at = np.nan_to_num(on_sphere(reproject(xy, crs)))

    def nearest(self, xy: np.ndarray, crs: str) -> tuple[np.ndarray, np.ndarray]:
        """The row of each point's nearest, and how many metres away that is."""
        at = np.nan_to_num(on_sphere(reproject(xy, crs)))
        rows = np.array([np.argmax(self._at @ own) for own in at], np.int64)
        return rows, EARTH_M * np.linalg.norm(self._at[rows] - at, axis=1)

    def name_near(self, xy: np.ndarray, crs: str) -> str | None:
        return self.names[self.nearest(xy, crs)[0][0]]


class NamedShapes:
    def __init__(self, shapes: Shapes, names: Sequence[str | None]) -> None:
        self._crs, self._names = shapes.crs, names
        self._index = QgsSpatialIndex(QgsSpatialIndex.Flag.FlagStoreFeatureGeometries)
        for row in (row for row, name in enumerate(names) if name):
            feature, geometry = QgsFeature(row), QgsGeometry()
            geometry.fromWkb(shapes.wkb[row])
            feature.setGeometry(geometry)
            self._index.addFeature(feature)

    def name_near(self, xy: np.ndarray, crs: str) -> str | None:
        x, y = reproject(xy, crs, self._crs)[0]
        found = self._index.nearestNeighbor(QgsPointXY(x, y), 1) if np.isfinite(x) else []
        return self._names[found[0]] if found else None


@dataclass(frozen=True)
class StudyFacts:
    """`today` are the existing facilities, in the population's `crs`.

    `keyed` are all the sites that a table of trips knows, with their `keys`. `notes` are the log's
    lines, each with whether it is a warning. `closures` are the travel's own.
    """

    crs: str
    is_timed: bool
    has_roads: bool
    closures: Shapes | None
    today: tuple[Site, ...]
    candidate_layer: Points | Shapes | None
    candidates: Places | None
    homes: Places | NamedShapes | None
    zone_names: list[str | None] | None
    zone_shapes: list[QgsGeometry]
    zone_crs: str
    keyed: Places | None
    keys: np.ndarray | None
    notes: list[tuple[str, bool]]

    @property
    def has_map(self) -> bool:
        return self.keys is None

    def plan(self, sites: Sequence[Site], crs: str) -> Plan:
        xy = np.array([(site.x, site.y) for site in sites], float).reshape(-1, 2)
        plan = Plan(xy, crs, np.array([site.status for site in sites], np.int64))
        if self.keyed is None or self.keys is None:
            return plan
        rows, metres = self.keyed.nearest(xy, crs)
        return replace(plan, key=np.where(metres <= _SAME_M, self.keys[rows], -1))

    def rows_today(self, sites: Sequence[Site], crs: str) -> np.ndarray:
        """Each site's row in `today`, or -1. Its place decides, since ids shift with edits."""
        rows = np.full(len(sites), -1, np.int64)
        own = [k for k, site in enumerate(sites) if site.status == Status.EXISTING]
        if not (own and self.today):
            return rows
        today = np.array([(site.x, site.y) for site in self.today])
        xy = np.array([(sites[k].x, sites[k].y) for k in own])
        by_id = {site.id: row for row, site in enumerate(self.today)}
        for k, near, metres in zip(own, *Places(today, self.crs, []).nearest(xy, crs)):
            named = by_id.get(sites[k].id, -1)
            is_twin = named >= 0 and (today[named] == today[near]).all()
            rows[k] = named if is_twin or metres > _SAME_M else near
        return rows

    def name_at(self, x: float, y: float, crs: str) -> str | None:
        """That of the candidate there, or else of the nearest place where people live."""
        xy = np.array([[x, y]])
        if self.candidates:
            (row,), (metres,) = self.candidates.nearest(xy, crs)
            if metres <= _SAME_M and self.candidates.names[row]:
                return self.candidates.names[row]
        return self.homes.name_near(xy, crs) if self.homes else None


def new_run(
    parameters: dict[str, Any],
    transforms: QgsCoordinateTransformContext,
    feedback: QgsProcessingFeedback,
    algorithm: Any = OptimalFacilities,
) -> Run:
    """On the worker's thread, with layers of its own from the snapshots among the parameters."""
    context = QgsProcessingContext()
    context.setTransformContext(transforms)
    made = algorithm().create()
    if TRAVEL not in parameters:  # or messages would look for these in a travel file
        for name, definition in travel_settings().items():
            if made.parameterDefinition(name) is None:
                made.addParameter(definition)
    run = Run(made, opened(parameters), context, feedback)
    # An algorithm's own may refuse the run for what the panel gives it later, such as the limit.
    Algorithm.prepare_run(made, run)
    return run


def read_study(run: Run) -> tuple[Study, Travel, Shapes | None, StudyFacts]:
    check_places(run)
    inputs = read_inputs(run)
    zones = None
    if layer := run.parameters.get("ZONES"):
        zones = read_shapes(run, QgsProcessingFeatureSource(layer, run.context))
    listed = inputs.candidates if inputs.candidates else None
    candidates = None
    if listed and isinstance(listed.data, Points):
        candidates = Places(listed.data.xy, listed.data.crs, read_names(run, listed))
    keyed, keys = _keyed(inputs, candidates)
    facts = StudyFacts(
        crs=inputs.crs,
        is_timed=inputs.travel.is_timed,
        has_roads=run.has(ROADS),
        closures=inputs.travel.roads.closures if inputs.travel.roads else None,
        today=_today(run, inputs),
        candidate_layer=listed.data if listed else None,
        candidates=candidates,
        homes=_named(run, inputs.population.layer),
        zone_names=read_zone_names(run, zones) if zones else None,
        zone_shapes=list(map(geometry_of, zones.data.wkb)) if zones else [],
        zone_crs=zones.data.crs if zones else "",
        keyed=keyed,
        keys=keys,
        notes=[(line.message, line.is_warning) for line in run.log],
    )
    return inputs.population.study, inputs.travel, zones.data if zones else None, facts


def moved(sites: Sequence[Site], source: str, target: str) -> tuple[Site, ...]:
    xy = reproject(np.array([(site.x, site.y) for site in sites]).reshape(-1, 2), source, target)
    return tuple(replace(site, x=x, y=y) for site, (x, y) in zip(sites, xy.tolist()))


def _today(run: Run, inputs: PlanInputs) -> tuple[Site, ...]:
    if not (layer := inputs.existing):
        return ()
    rows = zip(layer.data.xy.tolist(), inputs.site_ids.existing.tolist(), read_names(run, layer))
    sites = [Site(x, y, int(Status.EXISTING), key, name) for (x, y), key, name in rows]
    return moved(sites, layer.data.crs, inputs.crs)


def _named(run: Run, layer: Layer | None) -> Places | NamedShapes | None:
    if layer is None or name_field(layer.source.fields()) < 0:
        return None
    names = read_names(run, layer)
    if not isinstance(layer.data, Points):
        return NamedShapes(layer.data, names)
    rows = [row for row, name in enumerate(names) if name]
    return Places(layer.data.xy[rows], layer.data.crs, [names[k] for k in rows]) if rows else None


def _keyed(
    inputs: PlanInputs, candidates: Places | None
) -> tuple[Places | None, np.ndarray | None]:
    if not (matrix := inputs.travel.matrix):
        return None, None
    xy, keys = [np.empty((0, 2))], [np.empty(0, np.int64)]
    existing = inputs.existing.data if inputs.existing else None
    for layer, own in ((existing, matrix.existing_keys), (candidates, matrix.candidate_keys)):
        if layer is not None and own is not None:
            xy.append(reproject(layer.xy, layer.crs, inputs.crs))
            keys.append(own)
    return Places(np.concatenate(xy), inputs.crs, []), np.concatenate(keys)
