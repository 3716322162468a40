"""A trench and its sites as layers."""

from __future__ import annotations

from ...algorithms.results import Trench
from ..reading.names import named_by
from ..reading.vectors import Layer
from ..run import Run
from ..styles.trench import TRENCH_STYLE, site_style
from .tables import Table
from .vectors import LINE, POINT, points, shapes, write_layer


def write_stretches(run: Run, name: str, result: Trench, sites: Layer) -> None:
    columns = {
        "length_km": result.stretch_km,
        "cost": result.stretch_cost,
        "downstream": result.downstream,
        "existing": result.existing,
        "class": (str, [text or None for text in result.road_class]),
        "highway": (str, [text or None for text in result.highway]),
        "access": (str, [text or None for text in result.access]),
    }
    crs = sites.source.sourceCrs()
    write_layer(run, name, Table(columns), shapes(result.lines), LINE, crs, TRENCH_STYLE)


def write_sites(run: Run, name: str, result: Trench, sites: Layer) -> None:
    source, fields = sites.source, sites.source.fields()
    ours = {
        "connected": result.connected,
        "reachable": result.reachable,
        "route_km": result.route_km,
    }
    table = Table(ours).carry(fields, sites.attributes(run))
    named = named_by(run, source)
    style = site_style(fields.at(named).name() if named >= 0 else "")
    write_layer(run, name, table, points(sites.data.xy), POINT, source.sourceCrs(), style)
