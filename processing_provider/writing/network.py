"""The links and hubs of a network as layers, and what they call the facilities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...algorithms.results import Network, WeakStretches
from ..parameters.form import NAME_FIELD
from ..qgis_compat import is_null
from ..reading.ids import id_text
from ..reading.links import JUNCTION
from ..reading.names import name_field, read_names
from ..reading.own_outputs import FACILITY_ID
from ..reading.site_ids import read_site_ids, whole_id
from ..reading.vectors import Layer, find_field
from ..reports.network import shares
from ..run import Run
from ..styles.network import WEAK_STYLE, hub_style, link_style
from ..text import tr
from .tables import Table
from .vectors import LINE, POINT, points, shapes, type_of, write_layer


@dataclass(frozen=True)
class Nodes:
    """The facilities. `id_field` and `name_field` are the layer's own, or blank if it has none."""

    layer: Layer
    rows: list[list[Any]]
    kind: type
    ids: list[Any]
    id_field: str
    names: list[str | None]
    name_field: str

    @classmethod
    def of(cls, run: Run, layer: Layer, id_field: str) -> Nodes:
        fields, rows = layer.source.fields(), layer.attributes(run)
        named = (
            find_field(fields, run.text(NAME_FIELD)) if run.has(NAME_FIELD) else name_field(fields)
        )
        kind, ids, id_field = _identifiers(run, layer, rows, id_field or FACILITY_ID)
        own_name = fields.at(named).name() if named >= 0 else ""
        return cls(layer, rows, kind, ids, id_field, read_names(run, layer), own_name)

    @property
    def labels(self) -> list[str]:
        return [name or str(key) for key, name in zip(self.ids, self.names)]


def write_links(run: Run, name: str, result: Network, nodes: Nodes, is_measured: bool) -> None:
    junctions = range(1, int(result.links.max()) + 2 - len(nodes.ids))
    ids = nodes.ids + [
        min(0, min(nodes.ids)) - k if nodes.kind is int else f"{JUNCTION}{k}" for k in junctions
    ]
    names = nodes.names + [tr("Junction {}").format(k) for k in junctions]
    start, end = result.links.T.tolist()
    columns = {
        "from_id": (nodes.kind, [ids[k] for k in start]),
        "to_id": (nodes.kind, [ids[k] for k in end]),
        "length_km": result.link_km,
        "flow": result.flow,
        "existing": result.existing,
        "from_name": (str, [names[k] for k in start]),
        "to_name": (str, [names[k] for k in end]),
        "share": shares(result, result.flow),
        "cuts_off": result.cuts_off,
    }
    if result.link_cost is not None:
        columns["minutes"] = result.link_cost
    kind, crs = type_of(result.lines, LINE), nodes.layer.source.sourceCrs()
    write_layer(run, name, Table(columns), shapes(result.lines), kind, crs, link_style(is_measured))


def write_weak_stretches(run: Run, name: str, weak: WeakStretches, nodes: Nodes) -> None:
    columns = {
        "length_km": weak.km,
        "cuts_off": weak.cuts_off,
        "facilities": weak.facilities,
        "off_road": weak.is_off_road,
    }
    kind, crs = type_of(weak.lines, LINE), nodes.layer.source.sourceCrs()
    write_layer(run, name, Table(columns), shapes(weak.lines), kind, crs, WEAK_STYLE)


def write_hubs(
    run: Run, name: str, result: Network, nodes: Nodes, people_field: str | None, is_measured: bool
) -> None:
    """Without a `people_field`, the people were counted for this run."""
    source = nodes.layer.source
    ours: dict[str, Any] = {} if nodes.id_field else {FACILITY_ID: (nodes.kind, nodes.ids)}
    if people_field is None:
        ours["population"] = result.population
    ours.update(
        degree=result.degree, throughput=result.throughput, share=shares(result, result.throughput)
    )
    label = nodes.name_field
    if label and find_field(source.fields(), "name") < 0:
        ours[label := "name"] = (str, nodes.names)
    table = Table(ours).carry(source.fields(), nodes.rows)
    style = hub_style(
        label, nodes.id_field or FACILITY_ID, people_field or "population", is_measured
    )
    write_layer(run, name, table, points(nodes.layer.data.xy), POINT, source.sourceCrs(), style)


def _identifiers(
    run: Run, facilities: Layer, rows: list[list[Any]], field: str
) -> tuple[type, list[Any], str]:
    """What links call the facilities: the type, the values, and the field if they are its."""
    index = find_field(facilities.source.fields(), field)
    if index >= 0:
        own = [row[index] for row in rows]
        if not any(map(is_null, own)) and len(set(map(id_text, own))) == len(own):
            if all(isinstance(value, (int, float)) and value % 1 == 0 for value in own):
                return int, [int(value) for value in own], field
            return str, [str(value) for value in own], field
        # One site that was drawn into a plan, or copied, must not renumber all the others.
        if field == FACILITY_ID and any(whole_id(value) is not None for value in own):
            return int, read_site_ids(run, facilities).existing.tolist(), ""
        run.warn(
            tr(
                "The '{}' values are not all present and different, so links use other ids: see "
                "the hubs layer."
            ).format(field)
        )
    is_unique = len(np.unique(facilities.ids)) == len(rows)
    return int, facilities.ids.tolist() if is_unique else list(range(1, len(rows) + 1)), ""
