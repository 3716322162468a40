"""Trench Network."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterRasterLayer

from ...algorithms.network.trench.settings import MAX_DROP_M as USUAL_DROP_M
from ..base import Algorithm
from ..parameters.form import FACILITIES, LINES, OUTPUT, POINTS, REPORT, Form
from ..parameters.planning import PROVE
from ..parameters.travel import FRICTION, JOIN_CROSSINGS, JOIN_M, ROADS, add_joining
from ..reading.links import EXISTING_LINKS
from ..reading.shifts import datum_shifts
from ..reading.study import read_search
from ..reading.trench import (
    BUDGET,
    CLASS_FIELD,
    COST_FIELD,
    SOURCE,
    VALUE_FIELD,
    check_trench_inputs,
    read_trench_inputs,
)
from ..reports.trench import trench_report, trench_sentences
from ..run import Run
from ..text import tr
from ..writing.report import write_report
from ..writing.trench import write_sites, write_stretches

MAX_DROP_M, NODES = "MAX_DROP_M", "NODES"


class TrenchNetwork(Algorithm):
    GROUP = "link"

    def name(self) -> str:
        return "trenchnetwork"

    def displayName(self) -> str:
        return tr("Trench Network")

    def search_terms(self) -> str:
        return tr(
            "steiner tree, trench, fibre, fiber, ftth, duct, cable, district heating, water, "
            "pipe, grid, electrification, budget, bill of quantities"
        )

    def shortHelpString(self) -> str:
        return tr(
            "Joins sites by the cheapest trench along streets, or over a raster of costs: for "
            "fibre, district heating, water or a rural grid. A stretch is paid for once, however "
            "many sites it feeds, and the trench may fork anywhere.\n"
            "It connects every site, unless you give a budget or a value for each site. Then it "
            "chooses which to connect.\n"
            "Thick lines feed most sites. The report has a bill of quantities by street class."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = Form(self)
        form.layer(
            FACILITIES,
            tr("Sites"),
            tr("The places to connect: points, polygons, or a table with longitude and latitude."),
            POINTS,
            optional=False,
        )
        _add_ground(form)
        _add_choice(form)
        _add_details(form)
        form.sink(
            OUTPUT,
            tr("Trench"),
            tr(
                "Stretches that never overlap, drawn away from the source, with length_km, cost, "
                "downstream (the sites that each feeds), existing, class, highway and access. Off "
                "the streets, class is drop, join (across a gap) or existing duct."
            ),
            LINES,
        )
        form.sink(
            NODES,
            tr("Trench sites"),
            tr(
                "The sites with their own fields, connected, reachable and route_km, the way to "
                "the source along the trench."
            ),
            POINTS,
        )
        form.report(tr("A map, a bill of quantities, and the stretches and sites to check."))
        form.figures(
            LENGTH_KM=tr("Length of new trench (km)"),
            COST=tr("Cost"),
            VALUE=tr("Value connected, or the number of sites"),
            CONNECTED=tr("Sites connected"),
            UNREACHABLE=tr("Sites that cannot be reached"),
            BOUND=tr("With PROVE, the least that connecting everyone could cost"),
            GAP_PERCENT=tr("With PROVE, the most that could be saved in connecting everyone (%)"),
        )

    def check(self, run: Run) -> None:
        check_trench_inputs(run)

    def execute(self, run: Run) -> dict[str, Any]:
        given = read_trench_inputs(run)
        result = run.core.trench_network(
            given.sites.data,
            given.roads,
            cost_raster=given.cost_raster,
            cost_per_km=given.cost_per_km,
            road_class=given.road_class,
            existing_links=given.ducts,
            source=given.source,
            values=given.values,
            budget=given.budget,
            max_drop_m=run.amount(MAX_DROP_M),
            join_m=run.amount(JOIN_M),
            join_crossings=run.flag(JOIN_CROSSINGS),
            names=given.names,
            prove=run.flag(PROVE),
            search=read_search(run),
            datum_shifts=datum_shifts(run),
        )
        write_stretches(run, OUTPUT, result, given.sites)
        if run.has(NODES):
            write_sites(run, NODES, result, given.sites)
        if run.has(REPORT):
            write_report(run, trench_report(result, given))
        for sentence in trench_sentences(result, given):
            run.info(sentence)
        return {
            "LENGTH_KM": result.length_km,
            "COST": result.cost,
            "VALUE": result.value,
            "CONNECTED": result.connected.sum(),
            "UNREACHABLE": (~result.reachable).sum(),
            "BOUND": result.proof and result.proof.bound,
            "GAP_PERCENT": result.proof and result.proof.gap_percent,
        }


def _add_ground(form: Form) -> None:
    form.layer(
        ROADS,
        tr("Streets to dig along"),
        tr(
            "A street can be dug in either direction, whatever it allows to traffic. Give this or "
            "a cost raster."
        ),
        LINES,
    )
    form.field(
        COST_FIELD,
        tr("Field with the cost of a km"),
        tr("A line with NULL cannot be dug. Without a field, a km costs 1 everywhere."),
        ROADS,
    )
    form.add(
        QgsProcessingParameterRasterLayer(FRICTION, tr("Cost raster"), optional=True),
        tr("Each cell holds the cost of a km of trench there. Nodata cannot be dug."),
    )
    form.layer(
        EXISTING_LINKS,
        tr("Existing ducts"),
        tr(
            "Lines that cost nothing to use. The trench of an earlier run will do, to plan the "
            "next phase."
        ),
        LINES,
    )


def _add_choice(form: Form) -> None:
    form.layer(
        SOURCE,
        tr("Source"),
        tr(
            "The exchange, plant or substation. Of several points, each site is connected to one. "
            "Without any, a budget is spent from the first site."
        ),
        POINTS,
    )
    form.field(
        VALUE_FIELD,
        tr("Value field"),
        tr(
            "What connecting each site is worth. Without a budget it must be in the unit of the "
            "costs, and the trench gives the most value less cost."
        ),
        FACILITIES,
    )
    form.number(
        BUDGET,
        tr("Budget"),
        tr(
            "The most to spend: in the unit of the costs, or else in km. It connects the most "
            "value, or without a value field the most sites."
        ),
    )


def _add_details(form: Form) -> None:
    form.number(
        MAX_DROP_M,
        tr("Longest drop from a site to its street (m)"),
        tr("A site that is further from every street is left unconnected."),
        USUAL_DROP_M,
        advanced=True,
    )
    add_joining(form, advanced=True)
    form.field(
        CLASS_FIELD,
        tr("Street class field"),
        tr("What the bill of quantities is split by. Left blank, it is OpenStreetMap's class."),
        ROADS,
        advanced=True,
    )
    form.node_names()
    form.search()
    form.flag(
        PROVE,
        tr("Prove how good the trench is"),
        tr(
            "Also finds a cost below which no trench can connect every site. It says nothing of "
            "which sites a budget or the values chose."
        ),
        advanced=True,
    )
