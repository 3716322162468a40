"""The existing facilities' own fields, such as a capacity, in a plan that is handed on."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsField, QgsFields, QgsVectorLayer

from ...algorithms import Points, Status
from ...processing_provider.parameters.form import EXISTING
from ...processing_provider.qgis_compat import field
from ...processing_provider.reading.own_outputs import written_by_us
from ...processing_provider.reading.site_ids import read_site_ids
from ...processing_provider.reading.study import read_sites
from ...processing_provider.reading.vectors import find_field
from ...processing_provider.run import Run
from .places import Places, xy_of
from .sites import Site


def add_own_fields(run: Run, plan: QgsVectorLayer, sites: Sequence[Site], crs: str) -> None:
    """To the `layer_of` these sites. Their own layer would bring back any that were dropped."""
    existing, candidates = read_sites(run) if run.has(EXISTING) else (None, None)
    if not (existing and len(existing.ids)):
        return
    ids = read_site_ids(run, existing, candidates).existing.tolist()
    origins = [(existing, ids, True)]
    offered = QgsFields()
    # A plan's NULL would hide a candidate's value in a field of the same name.
    if candidates and isinstance(candidates.data, Points):
        origins.append((candidates, [], False))
        offered = candidates.source.fields()
    first = plan.fields().count()
    plan.dataProvider().addAttributes(_wanted(existing.source.fields(), offered, plan.fields()))
    plan.updateFields()
    added = list(enumerate(plan.fields().names()))[first:]
    changes = {}
    for layer, known_ids, is_existing in origins:
        places = Places(layer.data.xy, layer.data.crs, ids=known_ids)
        rows = places.rows_at(xy_of(sites), crs, [site.id for site in sites]).tolist()
        columns = {k: find_field(layer.source.fields(), name) for k, name in added}
        values = layer.attributes(run)
        for key, site, row in zip(sorted(plan.allFeatureIds()), sites, rows):
            if row >= 0 and (site.status == Status.EXISTING) == is_existing:
                changes[key] = {k: values[row][own] for k, own in columns.items() if own >= 0}
    plan.dataProvider().changeAttributeValues(changes)


def _wanted(existing: QgsFields, offered: QgsFields, plan: QgsFields) -> list[QgsField]:
    """With no widths or constraints, and of a type that holds the candidates' values too."""
    unwanted = {*written_by_us(existing), find_field(existing, "fid")}
    found = []
    for index, own in enumerate(existing):
        if index in unwanted or find_field(plan, own.name()) >= 0:
            continue
        twin = find_field(offered, own.name())
        other = offered.at(twin) if twin >= 0 else own
        if other.type() == own.type():
            found.append(QgsField(own.name(), own.type(), subType=own.subType()))
        else:
            is_number = own.isNumeric() and other.isNumeric()
            found.append(field(own.name(), "Double" if is_number else "String"))
    return found
