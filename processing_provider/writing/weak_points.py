"""Everything that is written of Weak Points."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms.result_frames import harm_columns
from ...algorithms.results import Harm, WeakPoints, WeakRoads
from ..parameters.form import OUTPUT, REPORT
from ..reading.ids import layer_ids
from ..reading.names import name_field, read_names
from ..reading.own_outputs import FACILITY_ID
from ..reading.roads import roads_source
from ..reading.vectors import Layer
from ..reading.weak_points import WeakInputs
from ..reports.weak_points import weak_report, weak_summary
from ..run import Run
from ..styles.weak_points import weak_link_style, weak_site_style
from ..text import tr
from .report import write_report
from .tables import Table
from .vectors import LINE, POINT, points, shapes, write_layer

SITES = "SITES"
_NONE, _NO_COUNTS = np.empty(0), np.empty(0, np.int64)
_NO_HARM = Harm(_NO_COUNTS, _NONE, _NONE, _NONE, _NONE, _NONE)
_NO_LINKS = WeakRoads(_NO_HARM, [], "", _NO_COUNTS, [], [], _NONE, _NONE, _NO_COUNTS)


def write_weak_points(run: Run, inputs: WeakInputs, result: WeakPoints) -> None:
    facilities = inputs.facilities
    if result.links is None and not run.has(SITES):
        run.warn(tr("No road is ranked, so OUTPUT is empty; the facilities are in SITES."))
    _write_links(run, inputs, result)
    if run.has(SITES):
        _write_sites(run, facilities, result)
    names = _site_names(run, facilities)
    if run.has(REPORT):
        write_report(run, weak_report(run, inputs, result, names))
    run.info(weak_summary(inputs, result, names))


def _site_names(run: Run, facilities: Layer) -> list[str]:
    """A plan's site that has no name goes by its facility_id, as on the plan's own map."""
    (ids,) = layer_ids(run, facilities, [FACILITY_ID])
    return [
        name or (tr("Facility {}").format(own) if own else tr("Feature {}").format(key))
        for name, own, key in zip(read_names(run, facilities), ids, facilities.ids.tolist())
    ]


def _figures(harm: Harm, is_timed: bool) -> dict[str, Any]:
    ranks = [rank or None for rank in harm.rank.tolist()]
    return {**harm_columns(harm, is_timed), "rank": (int, ranks)}


def _write_links(run: Run, inputs: WeakInputs, result: WeakPoints) -> None:
    links, roads = result.links or _NO_LINKS, inputs.travel.roads
    ids = np.array([*np.asarray(roads.lines.ids if roads else []).tolist(), None], object)
    columns = {
        "name": (str, [text or None for text in links.name]),
        "class": (str, [text or None for text in links.road_class]),
        **_figures(links.harm, result.trips.is_timed),
        "residents": links.residents,
        "facilities": links.facilities,
        "length_km": links.length_km,
        "source_id": (int, ids[links.feature].tolist()),
    }
    crs = (roads_source(run) if roads else inputs.facilities.source).sourceCrs()
    style = weak_link_style(int(links.harm.rank.max(initial=0)))
    write_layer(run, OUTPUT, Table(columns), shapes(links.lines), LINE, crs, style)


def _write_sites(run: Run, facilities: Layer, result: WeakPoints) -> None:
    fields = facilities.source.fields()
    table = Table(_figures(result.sites, result.trips.is_timed))
    table.carry(fields, facilities.attributes(run))
    named = name_field(fields)
    style = weak_site_style(result.sites, fields.at(named).name() if named >= 0 else "")
    write_layer(run, SITES, table, points(result.xy), POINT, facilities.source.sourceCrs(), style)
