"""Reading a study as Optimal Facilities does, and what the panel keeps of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
)

from ...algorithms import Plan, Points, Shapes, Status, Study, Travel
from ...processing_provider.base import Algorithm
from ...processing_provider.parameters.market import RIVALS
from ...processing_provider.parameters.travel import ROADS, TRAVEL, travel_settings
from ...processing_provider.reading.market import read_rivals
from ...processing_provider.reading.names import name_field, read_names
from ...processing_provider.reading.question import PlanInputs, check_places, read_inputs
from ...processing_provider.reading.vectors import Layer, read_shapes
from ...processing_provider.reading.zones import read_zone_names
from ...processing_provider.reproject import reproject
from ...processing_provider.run import Run
from ...processing_provider.tools.optimal_facilities import OptimalFacilities
from .closed_roads import geometry_of
from .places import NamedShapes, Places, xy_of
from .sites import Site
from .snapshots import opened


@dataclass(frozen=True)
class StudyFacts:
    """`today` are the existing facilities, in the population's `crs`.

    `keyed` are all our sites that a table of trips knows, with their `keys`. `notes` are the log's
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
    rival_keys: np.ndarray | None
    notes: list[tuple[str, bool]]

    @property
    def has_map(self) -> bool:
        return self.keys is None

    def plan(self, sites: Sequence[Site], crs: str) -> Plan:
        xy = xy_of(sites)
        plan = Plan(xy, crs, np.array([site.status for site in sites], np.int64))
        if self.keyed is None or self.keys is None:
            return plan
        rows = self.keyed.rows_at(xy, crs)
        return replace(plan, key=np.where(rows >= 0, self.keys[rows], -1))

    def rows_today(self, sites: Sequence[Site], crs: str) -> np.ndarray:
        """Each site's row in `today`, or -1."""
        if not self.today:
            return np.full(len(sites), -1, np.int64)
        today = Places(xy_of(self.today), self.crs, ids=[site.id for site in self.today])
        rows = today.rows_at(xy_of(sites), crs, [site.id for site in sites])
        return np.where([site.status == Status.EXISTING for site in sites], rows, -1)

    def name_at(self, x: float, y: float, crs: str) -> str | None:
        """That of the candidate there, or else of the nearest place where people live."""
        xy = np.array([[x, y]])
        if self.candidates:
            (row,) = self.candidates.rows_at(xy, crs)
            if row >= 0 and self.candidates.names[row]:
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
    inputs = read_inputs(run, rivals=read_rivals(run) if RIVALS in run.parameters else None)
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
        rival_keys=inputs.rival_keys,
        notes=[(line.message, line.is_warning) for line in run.log],
    )
    return inputs.population.study, inputs.travel, zones.data if zones else None, facts


def moved(sites: Sequence[Site], source: str, target: str) -> tuple[Site, ...]:
    xy = reproject(xy_of(sites), source, target)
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
    return Places(np.concatenate(xy), inputs.crs), np.concatenate(keys)
